file(GLOB_RECURSE library CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} cardiotrack/*.py)

slicerMacroBuildScriptedModule(
  NAME CardioTrackCore
  SCRIPTS CardioTrackCore.py ${library}
  )

if(BUILD_TESTING)
  slicer_add_python_unittest(SCRIPT CardioTrackCore.py)
endif()

file(GLOB_RECURSE library CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} cardiotrack/*.py)
file(GLOB_RECURSE thumbnails CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} Resources/Icons/*.png)

slicerMacroBuildScriptedModule(
  NAME CardioTrackCore
  SCRIPTS CardioTrackCore.py ${library}
  RESOURCES ${thumbnails}
  )

if(BUILD_TESTING)
  slicer_add_python_unittest(SCRIPT CardioTrackCore.py)
endif()

slicerMacroBuildScriptedModule(
  NAME AortaTracking
  SCRIPTS AortaTracking.py
  RESOURCES Resources/Icons/AortaTracking.svg
  WITH_GENERIC_TESTS
  )

if(BUILD_TESTING)
  slicer_add_python_unittest(SCRIPT AortaTracking.py)
endif()

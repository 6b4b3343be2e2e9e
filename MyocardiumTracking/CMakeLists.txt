slicerMacroBuildScriptedModule(
  NAME MyocardiumTracking
  SCRIPTS MyocardiumTracking.py
  RESOURCES Resources/Icons/MyocardiumTracking.svg
  WITH_GENERIC_TESTS
  )

if(BUILD_TESTING)
  slicer_add_python_unittest(SCRIPT MyocardiumTracking.py)
endif()

slicerMacroBuildScriptedModule(
  NAME LVSmoothing
  SCRIPTS LVSmoothing.py
  RESOURCES Resources/Icons/LVSmoothing.svg
  WITH_GENERIC_TESTS
  )

if(BUILD_TESTING)
  slicer_add_python_unittest(SCRIPT LVSmoothing.py)
endif()

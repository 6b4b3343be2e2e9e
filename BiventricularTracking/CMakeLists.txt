slicerMacroBuildScriptedModule(
  NAME BiventricularTracking
  SCRIPTS BiventricularTracking.py
  RESOURCES Resources/Icons/BiventricularTracking.svg
  WITH_GENERIC_TESTS
  )

if(BUILD_TESTING)
  slicer_add_python_unittest(SCRIPT BiventricularTracking.py)
endif()

slicerMacroBuildScriptedModule(
  NAME CatheterReconstruction
  SCRIPTS CatheterReconstruction.py
  RESOURCES Resources/Icons/CatheterReconstruction.svg
  WITH_GENERIC_TESTS
  )

if(BUILD_TESTING)
  slicer_add_python_unittest(SCRIPT CatheterReconstruction.py)
endif()

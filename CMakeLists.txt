cmake_minimum_required(VERSION 3.19...3.28.0 FATAL_ERROR)

project(CardioTrack)

# The project has no public address yet. Its one place is scm_url in the catalogue entry.
file(READ Resources/CardioTrack.json entry)
string(JSON address GET "${entry}" scm_url)
set(EXTENSION_HOMEPAGE "${address}")
set(EXTENSION_ICONURL "${address}/raw/main/Resources/CardioTrack.png")
set(EXTENSION_SCREENSHOTURLS "${address}/raw/main/Resources/Screenshots/BiventricularTracking.png")
set(EXTENSION_CONTRIBUTORS "The CardioTrack contributors")
set(EXTENSION_DESCRIPTION "Follows the aorta, the heart and catheters through image sequences, with an uncertainty at every point. For research use.")
set(EXTENSION_DEPENDS "NA")

find_package(Slicer REQUIRED)
include(${Slicer_USE_FILE})

add_subdirectory(CardioTrackCore)
add_subdirectory(AortaTracking)
add_subdirectory(LVSmoothing)
add_subdirectory(CatheterReconstruction)
add_subdirectory(MyocardiumTracking)
add_subdirectory(BiventricularTracking)

# The panels open the manual from here. Its pages link to the pictures by their places in this tree.
install(DIRECTORY docs DESTINATION ${Slicer_INSTALL_QTSCRIPTEDMODULES_LIB_DIR}/CardioTrackManual COMPONENT RuntimeLibraries)
install(DIRECTORY Resources/Screenshots DESTINATION ${Slicer_INSTALL_QTSCRIPTEDMODULES_LIB_DIR}/CardioTrackManual/Resources COMPONENT RuntimeLibraries)

include(${Slicer_EXTENSION_GENERATE_CONFIG})
include(${Slicer_EXTENSION_CPACK})

cmake_minimum_required(VERSION 3.19...3.28.0 FATAL_ERROR)

project(CardioTrack)

# The project has no public address yet. Its one place is scm_url in the catalogue entry.
file(READ Resources/CardioTrack.json entry)
string(JSON address GET "${entry}" scm_url)
set(EXTENSION_HOMEPAGE "${address}")
set(EXTENSION_ICONURL "${address}/raw/main/Resources/CardioTrack.png")
set(EXTENSION_SCREENSHOTURLS "${address}/raw/main/Resources/Screenshots/Samples.png")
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

include(${Slicer_EXTENSION_GENERATE_CONFIG})
include(${Slicer_EXTENSION_CPACK})

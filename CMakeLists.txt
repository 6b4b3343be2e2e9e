cmake_minimum_required(VERSION 3.16.3...3.28.0 FATAL_ERROR)

project(CardioTrack)

# The project has no public address yet. The Extensions Catalog needs these three filled in.
set(EXTENSION_HOMEPAGE "")
set(EXTENSION_ICONURL "")
set(EXTENSION_SCREENSHOTURLS "")
set(EXTENSION_CONTRIBUTORS "The CardioTrack contributors")
set(EXTENSION_DESCRIPTION "Follows the aorta and the heart through image sequences, with an uncertainty at every point. For research use.")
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

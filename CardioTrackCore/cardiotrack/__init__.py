"""Bayesian tracking of the aorta and the heart in image sequences. These names are the public interface."""

from cardiotrack.api import track_aorta
from cardiotrack.errors import InputError
from cardiotrack.files.result_folder import write_result
from cardiotrack.geometry.markups import Marker
from cardiotrack.geometry.mesh import Mesh
from cardiotrack.imaging.grid import Grid
from cardiotrack.imaging.sequence import ImageSequence
from cardiotrack.trackers.result import Result, Structure
from cardiotrack.version import VERSION

__version__ = VERSION
__all__ = [
    "Grid",
    "ImageSequence",
    "InputError",
    "Marker",
    "Mesh",
    "Result",
    "Structure",
    "track_aorta",
    "write_result",
]

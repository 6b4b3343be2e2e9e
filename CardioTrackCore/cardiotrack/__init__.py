"""Bayesian tracking of the aorta, the heart and catheters in image sequences. These names are the public interface."""

from cardiotrack.api.labels import to_labels
from cardiotrack.api.scoring import compare
from cardiotrack.api.tracking import (
    evaluate_echo_prior,
    follow_biventricle,
    follow_catheter,
    learn_echo_prior,
    track_aorta,
    track_biventricle,
    track_catheter,
    track_echo,
    track_myocardium,
)
from cardiotrack.base.errors import InputError
from cardiotrack.files.label_writer import write_labels
from cardiotrack.files.priors import write_echo_prior
from cardiotrack.files.result_folder import write_result
from cardiotrack.files.result_reader import read_result
from cardiotrack.files.wall_folder import write_wall
from cardiotrack.geometry.markups import Contour, Correction, Marker
from cardiotrack.geometry.mesh import Mesh
from cardiotrack.geometry.mesh_sequence import MeshSequence
from cardiotrack.geometry.projection import Projection
from cardiotrack.imaging.grid import Grid
from cardiotrack.imaging.labels import LabelMap, LabelSequence
from cardiotrack.imaging.sequence import ImageSequence
from cardiotrack.imaging.study import CineStudy
from cardiotrack.results.result import Result, Structure
from cardiotrack.trackers.catheter.sightings import MarkerTable
from cardiotrack.version import VERSION

__version__ = VERSION
__all__ = [
    "CineStudy",
    "Contour",
    "Correction",
    "Grid",
    "ImageSequence",
    "InputError",
    "LabelMap",
    "LabelSequence",
    "Marker",
    "MarkerTable",
    "Mesh",
    "MeshSequence",
    "Projection",
    "Result",
    "Structure",
    "compare",
    "evaluate_echo_prior",
    "follow_biventricle",
    "follow_catheter",
    "learn_echo_prior",
    "read_result",
    "to_labels",
    "track_aorta",
    "track_biventricle",
    "track_catheter",
    "track_echo",
    "track_myocardium",
    "write_echo_prior",
    "write_labels",
    "write_result",
    "write_wall",
]

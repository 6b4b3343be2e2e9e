"""Bayesian tracking of the aorta, the heart and catheters in image sequences. These names are the public interface.

Each is imported on first use (PEP 562), because Slicer imports this package at every start.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from cardiotrack.version import VERSION

__version__ = VERSION

if TYPE_CHECKING:
    from cardiotrack.api.labels import to_labels as to_labels
    from cardiotrack.api.scoring import compare as compare
    from cardiotrack.api.tracking import evaluate_echo_prior as evaluate_echo_prior
    from cardiotrack.api.tracking import follow_biventricle as follow_biventricle
    from cardiotrack.api.tracking import follow_catheter as follow_catheter
    from cardiotrack.api.tracking import learn_echo_prior as learn_echo_prior
    from cardiotrack.api.tracking import track_aorta as track_aorta
    from cardiotrack.api.tracking import track_biventricle as track_biventricle
    from cardiotrack.api.tracking import track_catheter as track_catheter
    from cardiotrack.api.tracking import track_echo as track_echo
    from cardiotrack.api.tracking import track_myocardium as track_myocardium
    from cardiotrack.base.errors import InputError as InputError
    from cardiotrack.files.label_writer import write_labels as write_labels
    from cardiotrack.files.priors import write_echo_prior as write_echo_prior
    from cardiotrack.files.result_folder import write_result as write_result
    from cardiotrack.files.result_reader import read_result as read_result
    from cardiotrack.files.wall_folder import write_wall as write_wall
    from cardiotrack.geometry.markups import Contour as Contour
    from cardiotrack.geometry.markups import Correction as Correction
    from cardiotrack.geometry.markups import Marker as Marker
    from cardiotrack.geometry.mesh import Mesh as Mesh
    from cardiotrack.geometry.mesh_sequence import MeshSequence as MeshSequence
    from cardiotrack.geometry.projection import Projection as Projection
    from cardiotrack.imaging.grid import Grid as Grid
    from cardiotrack.imaging.labels import LabelMap as LabelMap
    from cardiotrack.imaging.labels import LabelSequence as LabelSequence
    from cardiotrack.imaging.sequence import ImageSequence as ImageSequence
    from cardiotrack.imaging.study import CineStudy as CineStudy
    from cardiotrack.results.result import Result as Result
    from cardiotrack.results.result import Structure as Structure
    from cardiotrack.trackers.catheter.sightings import MarkerTable as MarkerTable
else:
    _EXPORTS = {
        "api.labels": ["to_labels"],
        "api.scoring": ["compare"],
        "api.tracking": [
            "evaluate_echo_prior",
            "follow_biventricle",
            "follow_catheter",
            "learn_echo_prior",
            "track_aorta",
            "track_biventricle",
            "track_catheter",
            "track_echo",
            "track_myocardium",
        ],
        "base.errors": ["InputError"],
        "files.label_writer": ["write_labels"],
        "files.priors": ["write_echo_prior"],
        "files.result_folder": ["write_result"],
        "files.result_reader": ["read_result"],
        "files.wall_folder": ["write_wall"],
        "geometry.markups": ["Contour", "Correction", "Marker"],
        "geometry.mesh": ["Mesh"],
        "geometry.mesh_sequence": ["MeshSequence"],
        "geometry.projection": ["Projection"],
        "imaging.grid": ["Grid"],
        "imaging.labels": ["LabelMap", "LabelSequence"],
        "imaging.sequence": ["ImageSequence"],
        "imaging.study": ["CineStudy"],
        "results.result": ["Result", "Structure"],
        "trackers.catheter.sightings": ["MarkerTable"],
    }
    _HOMES = {name: f"{__name__}.{module}" for module, names in _EXPORTS.items() for name in names}
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}", name=name)
        globals()[name] = getattr(import_module(_HOMES[name]), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted([*__all__, *(name for name in globals() if name.startswith("__"))])

"""Both ventricles in 3D from cine MRI."""

from cardiotrack.declarations.tracker import Tracker
from cardiotrack.trackers.biventricle.inputs import BiventricleInputs, check
from cardiotrack.trackers.biventricle.sample import sample_inputs
from cardiotrack.trackers.biventricle.settings import BiventricleSettings
from cardiotrack.trackers.biventricle.tracking import track
from cardiotrack.trackers.catalogue import LISTINGS

BIVENTRICLE = Tracker(
    *LISTINGS["biventricle"],
    inputs=BiventricleInputs,
    settings=BiventricleSettings,
    check=check,
    steps=track,
    sample=sample_inputs,
)

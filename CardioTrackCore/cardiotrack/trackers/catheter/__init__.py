"""A catheter's 3D shape from one X-ray view or two, in a vessel that moves."""

from cardiotrack.declarations.tracker import Tracker
from cardiotrack.trackers.catalogue import LISTINGS
from cardiotrack.trackers.catheter.inputs import CatheterInputs, check
from cardiotrack.trackers.catheter.phantom import CatheterPhantom
from cardiotrack.trackers.catheter.settings import CatheterSettings
from cardiotrack.trackers.catheter.tracking import track

CATHETER = Tracker(
    *LISTINGS["catheter"],
    inputs=CatheterInputs,
    settings=CatheterSettings,
    check=check,
    steps=track,
    sample=lambda: CatheterPhantom().inputs(),
    sample_settings={"marker_spacing": 8.0},
)

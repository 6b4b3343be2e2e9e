"""The myocardium's tissue in phase-contrast velocity maps or a plain cine."""

from cardiotrack.declarations.repeats import allowing_a_repeat
from cardiotrack.declarations.tracker import Tracker
from cardiotrack.trackers.catalogue import LISTINGS
from cardiotrack.trackers.myocardium.inputs import MyocardiumInputs, check
from cardiotrack.trackers.myocardium.phantom import MyocardiumPhantom
from cardiotrack.trackers.myocardium.settings import MyocardiumSettings
from cardiotrack.trackers.myocardium.tracking import track

MYOCARDIUM = Tracker(
    *LISTINGS["myocardium"],
    inputs=MyocardiumInputs,
    settings=MyocardiumSettings,
    check=check,
    steps=allowing_a_repeat(track, check),
    sample=lambda: MyocardiumPhantom().inputs(),
)

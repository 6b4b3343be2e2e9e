"""The aortic wall and its flow in phase-contrast MRI."""

from cardiotrack.declarations.repeats import allowing_a_repeat
from cardiotrack.declarations.tracker import Tracker
from cardiotrack.trackers.aorta.inputs import AortaInputs, check
from cardiotrack.trackers.aorta.phantom import AortaPhantom
from cardiotrack.trackers.aorta.settings import AortaSettings
from cardiotrack.trackers.aorta.tracking import track
from cardiotrack.trackers.catalogue import LISTINGS

AORTA = Tracker(
    *LISTINGS["aorta"],
    inputs=AortaInputs,
    settings=AortaSettings,
    check=check,
    steps=allowing_a_repeat(track, check),
    sample=lambda: AortaPhantom().inputs(),
)

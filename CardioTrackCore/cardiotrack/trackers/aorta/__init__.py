"""The aortic wall and its flow in phase-contrast MRI."""

from cardiotrack.declarations.repeats import allowing_a_repeat
from cardiotrack.declarations.tracker import Tracker
from cardiotrack.trackers.aorta.inputs import AortaInputs, check
from cardiotrack.trackers.aorta.phantom import AortaPhantom
from cardiotrack.trackers.aorta.settings import AortaSettings
from cardiotrack.trackers.aorta.tracking import track

AORTA = Tracker(
    command="aorta",
    module="AortaTracking",
    summary="Follow the aortic wall and its flow in 4D-flow or 2D phase-contrast MRI, from a surface or a click.",
    inputs=AortaInputs,
    settings=AortaSettings,
    check=check,
    steps=allowing_a_repeat(track, check),
    sample=lambda: AortaPhantom().inputs(),
)

"""The left ventricle's endocardium in 2D and 3D echo."""

from cardiotrack.declarations.repeats import allowing_a_repeat
from cardiotrack.declarations.tracker import Tracker
from cardiotrack.trackers.catalogue import LISTINGS
from cardiotrack.trackers.echo.inputs import EchoInputs, check
from cardiotrack.trackers.echo.phantom import EchoPhantom
from cardiotrack.trackers.echo.settings import EchoSettings
from cardiotrack.trackers.echo.tracking import track

ECHO = Tracker(
    *LISTINGS["echo"],
    inputs=EchoInputs,
    settings=EchoSettings,
    check=check,
    steps=allowing_a_repeat(track, check),
    sample=lambda: EchoPhantom().inputs(),
)

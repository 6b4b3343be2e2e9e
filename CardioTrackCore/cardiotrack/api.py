"""The trackers as plain functions."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from cardiotrack.files.inputs import read_inputs
from cardiotrack.geometry.markups import Marker
from cardiotrack.geometry.mesh import Mesh
from cardiotrack.imaging.sequence import ImageSequence
from cardiotrack.trackers.aorta import AORTA
from cardiotrack.trackers.result import Result
from cardiotrack.trackers.tracker import Progress, Tracker, finish

File = str | os.PathLike[str]
OnProgress = Callable[[Progress], object] | None


def track_aorta(
    magnitude: ImageSequence | File,
    surface: Mesh | File,
    velocity: ImageSequence | File | None = None,
    sections: Sequence[Marker] | File | None = None,
    *,
    on_progress: OnProgress = None,
    **settings: Any,
) -> Result:
    """Follow the aortic wall. Inputs are files, or objects in RAS mm; docs/aorta.md lists the settings."""
    given = {"magnitude": magnitude, "surface": surface, "velocity": velocity, "sections": sections}
    return _track(AORTA, given, settings, on_progress)


def _track(tracker: Tracker, given: Mapping[str, Any], values: Mapping[str, Any], on_progress: OnProgress) -> Result:
    settings = tracker.settings.of(values)
    return finish(tracker.steps(read_inputs(tracker, given, settings), settings), on_progress)

"""The smoothed and the guided method, each from what was seen to a state on every frame."""

from collections.abc import Sequence

import numpy as np

from cardiotrack.base.arrays import Array
from cardiotrack.base.steps import Progress, Steps
from cardiotrack.engine.cycle import Cycle
from cardiotrack.engine.motion import SmoothMotion
from cardiotrack.engine.smoother import Problem, filtered, smoothed
from cardiotrack.estimation.kalman import update
from cardiotrack.trackers.biventricle.estimate import DRAWS
from cardiotrack.trackers.biventricle.guided import GuidedFilter
from cardiotrack.trackers.biventricle.model import BeatingHeart
from cardiotrack.trackers.biventricle.outlines import Outlines
from cardiotrack.trackers.biventricle.settings import BiventricleSettings
from cardiotrack.trackers.biventricle.sightings import Sighting
from cardiotrack.trackers.biventricle.slices import FIRST_SEARCH, Slices, searched

_LABELS_START = 0.1
"""Of the prior's spread: how far labels on the drawn frame may lie from the drawn shape."""

_BREATH = 0.15
"""In epicardial radii: how far the heart may have moved within a single slice since its shape was drawn."""

Tracked = list[tuple[Array, Array]]
"""Each frame's state (size,), and draws (DRAWS, size) of its error."""


def prior_for(heart: BeatingHeart, first: Sequence[Sighting], duration: float = 0) -> SmoothMotion:
    """Given the first sightings and the s to follow. Followed borders start on the drawn shape; labels need not."""
    if not any(each.has_lids for each in first):
        return heart.starting(0, None, duration)
    within = np.eye(3) - np.outer(first[0].normal, first[0].normal)
    return heart.starting(_LABELS_START, _BREATH * heart.anatomy.radius * within * (len(first) == 1), duration)


def smooth(
    heart: BeatingHeart, frames: Sequence[Outlines], cycle: Cycle, drawn_frame: int, seed: int, may_close: bool
) -> Steps[tuple[Tracked, Cycle]]:
    """The engine's smoother over all the frames, and their cycle."""
    problem = Problem(heart, [Slices(heart, frames)], cycle, drawn_frame, 0, "", may_close=may_close)
    start = heart.prior.start
    start = update(start, searched(heart, start, frames[drawn_frame], FIRST_SEARCH))
    track = yield from filtered(problem, start)
    track = yield from smoothed(problem, track)
    errors = track.posterior.errors(DRAWS, np.random.default_rng(seed))
    return list(zip(track.states, np.swapaxes(errors, 0, 1), strict=True)), track.cycle


def guide(
    heart: BeatingHeart, frames: Sequence[Outlines], times: Array, drawn_frame: int, settings: BiventricleSettings
) -> Steps[Tracked]:
    """The guided filter, from the drawn frame to each end."""
    found: dict[int, tuple[Array, Array]] = {}
    for way in ways_of(times, drawn_frame):
        method = GuidedFilter(heart, heart.prior.start, settings)
        for frame, interval in way:
            yield Progress(len(found) / len(frames), f"Following frame {frame}")
            method.step(interval, frames[frame])
            found[frame] = method.belief.mean, method.errors()
    return [found[frame] for frame in range(len(found))]


def ways_of(times: Array, drawn_frame: int) -> list[list[tuple[int, float]]]:
    """The frames that a filter visits going onward, and then backward, each with the time in s since the last."""
    ways = [way for way in Cycle(times, False).ways_from(drawn_frame) if len(way) > 1]
    return [
        list(zip(way, np.abs(np.diff(times[way], prepend=times[drawn_frame])).tolist(), strict=True)) for way in ways
    ]

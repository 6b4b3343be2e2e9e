"""A table's markers numbered from 0 at the tip, however the table numbered them."""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise

import numpy as np

from cardiotrack.base.arrays import Array, lengths
from cardiotrack.base.errors import InputError

Frames = Sequence[Mapping[int, Sequence[float]]]
"""For each frame, marker number → (column, row)."""

Depths = Callable[[Array], list[Array]]
"""From a frame's markers (m, 2) to how far past the sheath's mouth (n,) in mm each could be."""

_FRAMES_JUDGED = 20
_CLEAR_SHARE = 0.8  # of those frames. A catheter that has doubled back may have its tip nearer the mouth on some


def numbered_from_tip(frames: Frames, tip: int | None, depths: Depths) -> tuple[Frames, list[str]]:
    """The frames, and warnings. `tip` is the setting `tip_marker`."""
    numbers = sorted({number for frame in frames for number in frame})
    if not numbers:
        return frames, []
    lowest, highest = numbers[0], numbers[-1]
    rises_to_tip = _rises_to_tip(frames, depths)
    if tip is not None:
        if lowest < tip < highest:
            raise InputError(
                f"the tip's marker (--tip-marker) is {tip}, but the markers go from {lowest} to {highest}. "
                "Give the number at one end."
            )
        doubts = []
        if rises_to_tip == (tip <= lowest) and lowest < highest:
            doubts = [f"Marker {tip} was given as the tip (--tip-marker), but its end lies nearer the sheath."]
        return _counted_from(frames, [tip] * len(frames)), doubts
    if rises_to_tip:
        # Those who count from the sheath may count each frame afresh.
        ways = [highest] * len(frames), [max(frame, default=0) for frame in frames]
        return min((_counted_from(frames, tips) for tips in ways), key=_travel), [
            "The markers' numbers rise away from the sheath, so the highest was taken as the tip, not marker 0. If "
            "marker 0 is the tip, check that the entry line points the right way and that rows count from the top."
        ]
    if lowest == 1:
        return _counted_from(frames, [1] * len(frames)), [
            "Marker 0, the tip, is in no frame, so the markers were taken to count from 1. Give --tip-marker 1 to "
            "confirm that, or --tip-marker 0 if the tip's marker was never seen."
        ]
    if lowest > 1:
        return frames, [
            f"Marker 0, the tip, is in no frame, so the catheter beyond marker {lowest} is a guess. If that marker is "
            f"the tip, give --tip-marker {lowest}."
        ]
    return frames, []


def check_listed(highest: int, arcs: Array) -> None:
    """Raise an InputError unless each marker up to this many from the tip has a position among the arcs (markers,)."""
    if highest >= len(arcs):
        raise InputError(f"there are {highest + 1} markers, but --marker-positions lists only {len(arcs)}. List all.")


def _counted_from(frames: Frames, tips: Sequence[int]) -> Frames:
    return [{abs(n - tip): pixel for n, pixel in frame.items()} for frame, tip in zip(frames, tips, strict=True)]


def _rises_to_tip(frames: Frames, depths: Depths) -> bool | None:
    """Whether the highest number lies farther along the vessel than the lowest; None if the view does not tell."""
    several = [frame for frame in frames if len(frame) > 1]
    votes = []
    for frame in several[:: 1 + len(several) // _FRAMES_JUDGED]:
        first, *_, last = depths(np.array([frame[number] for number in sorted(frame)], float))
        if len(first) and len(last):
            votes.append([last.min() > first.max(), first.min() > last.max()])
    rising, falling = np.mean(votes or [[0, 0]], axis=0) >= _CLEAR_SHARE
    return bool(rising) if rising or falling else None


def _travel(frames: Frames) -> float:
    """How far in pixels a marker moves from frame to frame, on average."""
    steps = [np.subtract(now[n], last[n]) for last, now in pairwise(frames) for n in now.keys() & last.keys()]
    return float(lengths(np.array(steps)).mean()) if steps else np.inf

"""Velocity that has wrapped in the lumen.

One wrapped pixel errs by twice the VENC, so the flow needs more care than the wall does. A VENC that was not given is
read off the stored values. Unwrapping in time misses a voxel that changes by over the VENC between two frames, so such
voxels then take the turn that their neighbours have. What still leaps after that is reported.
"""

from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter

from cardiotrack.base.arrays import Array, lengths
from cardiotrack.imaging.components import unwrapped
from cardiotrack.imaging.sequence import ImageSequence

_LEAP = 0.7
"""Of the range in which values wrap. Blood does not change by so much from one voxel to the next."""

_MOST_LEAPING = 0.01
"""The share of a frame's voxels that may leap, as noise makes some do."""

_EXTREME_QUANTILE = 0.001
_LEAST_REACH = 0.35  # of the range, to each side of the resting value
_NEIGHBOUR_ROUNDS = 4


def without_wrapping(
    velocity: ImageSequence, magnitude: ImageSequence, in_lumen: Array
) -> tuple[ImageSequence, float | None]:
    """The velocity, unwrapped further if it leaps at the points (frames, n, 3).

    With it comes the VENC in mm/s, if that had to be read off the values and did undo the wrapping.
    """
    venc = None
    if velocity.wraps is None:
        velocity, venc = _unwrapped_by_its_range(velocity, in_lumen)
    if velocity.wraps is None or not (leaping := leaping_frames(velocity, in_lumen)):
        return velocity, venc
    frames = list(velocity.frames)
    for frame in leaping:
        frames[frame] = _like_its_neighbours(frames[frame], magnitude.frames[frame], velocity.wraps)
    velocity = replace(velocity, frames=frames)
    return velocity, None if leaping_frames(velocity, in_lumen) else venc


def leaping_frames(velocity: ImageSequence, in_lumen: Array) -> list[int]:
    """The frames on which voxels at the points (frames, n, 3) differ from their neighbours as wrapped ones do."""
    if velocity.wraps is None:
        return []
    grid, leaping = velocity.grid, []
    for frame, points in enumerate(in_lumen):
        image = velocity.frames[frame]
        beside = [image[grid.nearest(points + axis)] for axis in grid.axes[grid.extended]]
        steps = np.abs(np.asarray(beside, float) - image[grid.nearest(points)])
        if np.mean((steps > _LEAP * velocity.wraps).any((0, 2))) > _MOST_LEAPING:
            leaping.append(frame)
    return leaping


def _unwrapped_by_its_range(velocity: ImageSequence, in_lumen: Array) -> tuple[ImageSequence, float | None]:
    """With the VENC in mm/s, if it wraps. Wrapping values reach both ends of their range, which is twice the VENC."""
    frames = np.asarray(velocity.frames, np.float32)
    values = np.nan_to_num([frame[velocity.grid.nearest(own)] for frame, own in zip(frames, in_lumen, strict=True)])
    low, rest, high = np.quantile(values, [_EXTREME_QUANTILE, 0.5, 1 - _EXTREME_QUANTILE], axis=(0, 1))
    widest = int((high - low).argmax())
    period = float((high - low)[widest])
    periods = np.full(len(low), period)
    reaches_both_ends = min((high - rest)[widest], (rest - low)[widest]) > _LEAST_REACH * period
    if not reaches_both_ends or not leaping_frames(replace(velocity, wraps=periods), in_lumen):
        return velocity, None
    scale = 1.0 if velocity.to_ras is None else float(lengths(velocity.to_ras[widest]))
    return replace(velocity, frames=unwrapped(frames, periods), wraps=periods), scale * period / 2


def _like_its_neighbours(values: Array, signals: Array, periods: Array) -> Array:
    """Values [i, j, k, component], each moved by whole periods (components,) toward the mean of its neighbours.

    Those count by their squared signals [i, j, k], the inverse of their noise's variance.
    """
    weights = np.nan_to_num(np.asarray(signals, float))[..., None] ** 2 * np.isfinite(values)
    box = (3, 3, 3, 1)
    totals = np.maximum(uniform_filter(weights, box), 1e-30)
    for _ in range(_NEIGHBOUR_ROUNDS):
        means = uniform_filter(weights * np.nan_to_num(values), box) / totals
        values = values + periods * np.rint((means - values) / periods)
    return values.astype(np.float32)

"""Velocity that has wrapped in the lumen. One wrapped pixel errs by twice the VENC, so the flow needs more care than
the wall does: a VENC that was not given is read off the stored values, and what unwrapping leaves is looked for.
"""

from dataclasses import replace

import numpy as np

from cardiotrack.base.arrays import Array, lengths
from cardiotrack.imaging.components import unwrapped
from cardiotrack.imaging.sequence import ImageSequence

_LEAP = 0.7
"""Of the range in which values wrap. Blood does not change by so much from one voxel to the next."""

_MOST_LEAPING = 0.01
"""The share of a frame's voxels that may leap, as noise makes some do."""

_EXTREME_QUANTILE = 0.001
_LEAST_REACH = 0.35  # of the range, to each side of the resting value


def without_wrapping(velocity: ImageSequence, in_lumen: Array) -> tuple[ImageSequence, float | None]:
    """A velocity without a VENC, unwrapped if it leaps at the points (frames, n, 3); and the VENC in mm/s that did it.

    Where values wrap they reach both ends of their range, so their spread is twice the VENC.
    """
    if velocity.wraps is not None:
        return velocity, None
    frames = np.asarray(velocity.frames, np.float32)
    values = np.nan_to_num([frame[velocity.grid.nearest(own)] for frame, own in zip(frames, in_lumen, strict=True)])
    low, rest, high = np.quantile(values, [_EXTREME_QUANTILE, 0.5, 1 - _EXTREME_QUANTILE], axis=(0, 1))
    widest = int((high - low).argmax())
    period = float((high - low)[widest])
    wrapping = replace(velocity, wraps=np.full(len(low), period))
    reaches_both_ends = min((high - rest)[widest], (rest - low)[widest]) > _LEAST_REACH * period
    if not reaches_both_ends or not leaping_frames(wrapping, in_lumen):
        return velocity, None
    scale = 1.0 if velocity.to_ras is None else float(lengths(velocity.to_ras[widest]))
    mended = replace(wrapping, frames=unwrapped(frames, np.full(len(low), period)))
    return mended, None if leaping_frames(mended, in_lumen) else scale * period / 2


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

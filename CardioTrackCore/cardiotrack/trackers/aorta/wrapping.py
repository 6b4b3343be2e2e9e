"""Velocity that has wrapped in the lumen. One wrapped pixel errs by twice the VENC, so the flow needs more care than
the wall does: a VENC that was not given is read off the stored values, and what unwrapping leaves is looked for.
"""

from dataclasses import replace

import numpy as np

from cardiotrack.base.arrays import Array
from cardiotrack.imaging.components import unwrapped
from cardiotrack.imaging.sequence import ImageSequence

_LEAP = 0.7
"""Of the range in which values wrap. Blood does not change by so much from one voxel to the next."""

_MOST_LEAPING = 0.01
"""The share of a frame's voxels that may leap, as noise makes some do."""

_EXTREME_QUANTILE = 0.001


def without_wrapping(velocity: ImageSequence, in_lumen: Array) -> tuple[ImageSequence, float | None]:
    """A velocity without a VENC, unwrapped if it leaps at the points (frames, n, 3); and the VENC in mm/s that did it.

    Where values wrap they reach both ends of their range, so their spread is twice the VENC.
    """
    if velocity.wraps is not None:
        return velocity, None
    frames = np.asarray(velocity.frames, np.float32)
    values = frames[(slice(None), *velocity.grid.nearest(in_lumen[0]))]
    spreads = np.ptp(
        np.quantile(np.nan_to_num(values), [_EXTREME_QUANTILE, 1 - _EXTREME_QUANTILE], axis=(0, 1)), axis=0
    )
    # One that is all noise leaps across its own small range too.
    is_widest = spreads > _LEAP * spreads.max()
    periods = np.where(is_widest, spreads, np.inf)
    if not spreads.max() or not leaping_frames(replace(velocity, wraps=periods), in_lumen):
        return velocity, None
    periods = np.full(len(spreads), spreads.max())
    scale = 1.0 if velocity.to_ras is None else float(np.linalg.norm(velocity.to_ras[spreads.argmax()]))
    return replace(velocity, frames=unwrapped(frames, periods), wraps=periods), scale * float(spreads.max()) / 2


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

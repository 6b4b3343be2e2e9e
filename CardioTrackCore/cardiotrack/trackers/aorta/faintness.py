"""How far the magnitude's edge can be trusted to be the lumen's.

With a contrast agent, or with inflow through a thin slice, the step from blood to wall is the only edge nearby. Without
them it is no higher than the tissue's own texture, and the search finds the wall's outside or the lung as readily.

    distinctness = a low quantile of the step / √(noise² + (a share of the tissue's spread)²)
"""

import numpy as np

from cardiotrack.engine.shape import Patch
from cardiotrack.estimation.robust import noise_sd
from cardiotrack.imaging.sequence import ImageSequence

_LOW_QUANTILE = 0.3
"""Beside the lung even a faint lumen shows a high step, so the median would flatter it."""

_TEXTURE_SHARE = 0.25
"""Of the tissue's spread around the whole wall: about what it varies by along one line of search."""

_DEPTH_VOXELS = 2.0  # in the lumen, where the noise is read

# Simulated 4D flow has about 2 without a contrast agent and 15 with one; the real slice has 9, and over 20 in systole.
_DISTINCTNESS = (3.0, 7.0)


def faintness_of(magnitude: ImageSequence, frame: int, wall: Patch) -> float:
    """From 0 for a distinct edge to 1, for the wall's sites on that frame."""
    across = magnitude.grid.voxel_size * wall.normals
    inside = magnitude.sample(frame, wall.points - across)
    outside = magnitude.sample(frame, wall.points + across)
    is_known = np.isfinite(inside + outside)
    if not is_known.any():
        return 0.0
    steps = (inside - outside)[is_known]
    step = np.quantile(steps * np.sign(np.median(steps)), _LOW_QUANTILE)
    blood = [magnitude.sample(each, wall.points - _DEPTH_VOXELS * across) for each in range(len(magnitude))]
    noise = noise_sd(np.array(blood), 1e-30)
    distinctness = step / np.hypot(noise, _TEXTURE_SHARE * outside[is_known].std())
    return float(np.interp(distinctness, _DISTINCTNESS, (1, 0)))

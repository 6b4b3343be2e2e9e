"""A check that the border which was found from clicks is not the pericardium.

Where a wall gives no echo, the first rise out of the blood is the pericardium, a centimetre too far out. It is a clear
edge and is followed well, so nothing else gives it away. But it is thin and among the brightest things in the image,
where muscle is thick, and no brighter than what lies beyond it.
"""

import numpy as np

from cardiotrack.base.arrays import Array
from cardiotrack.engine.doubts import Doubt
from cardiotrack.engine.observer import Observer, Track
from cardiotrack.engine.shape import Shape
from cardiotrack.imaging.blurring import Blurred

# In an adult's mm outside the border
_NEAR_MM = np.array([1.0, 2.0, 3.0])
_FAR_MM = np.array([7.0, 8.5, 10.0])

_WALL_MM = 10.0
"""How far inside the pericardium the true border would lie."""

# Of the grey levels' ranks, which run to 255
_LEAST_LEVEL = 204.0  # the brightest fifth
_LEAST_FALL = 25.0  # from near to far

_MOST_SHARE = 0.15
"""Of the wall. In 12 real 2D cines at most 0.03 looks so, and in simulations with a silent free wall 0.3 or more."""

_FRAMES_LOOKED_AT = 12


class Pericardium(Observer):
    """Observes nothing, and only doubts."""

    def __init__(self, shape: Shape, ranks: Blurred, on_wall: Array, size: float) -> None:
        """`on_wall` (sites,) leaves the valve out. `size` is the ventricle's, relative to an adult's."""
        self._shape = shape
        self._ranks = ranks
        self._on_wall = on_wall
        self._size = size

    def doubts(self, track: Track) -> list[Doubt]:
        """Of every frame, if much of the wall is a thin bright layer on average over the recording."""
        patches = track.patches(self._shape)
        depths = self._size * np.concatenate([_NEAR_MM, _FAR_MM])
        levels = np.array(
            [
                self._ranks.values_at(frame, self._ranks.lines(patches[frame].points, patches[frame].normals, depths))
                for frame in range(0, len(patches), -(-len(patches) // _FRAMES_LOOKED_AT))
            ]
        )
        near, far = map(_mean_of_known, np.split(levels, [len(_NEAR_MM)], axis=1))
        is_sheet = self._on_wall & (near > _LEAST_LEVEL) & (near - far > _LEAST_FALL)
        share = is_sheet.sum() / self._on_wall.sum()
        if share <= _MOST_SHARE:
            return []
        reason = (
            f"{share:.0%} of the border lies on a thin, very bright layer. If that is the pericardium, beyond a wall "
            "that gives no echo, the volumes are far too large"
        )
        # The stretch that is wrong reaches well beyond the brightest part of it.
        spread = np.tile(self._size * _WALL_MM / np.sqrt(2) * self._on_wall, (len(patches), 1))
        return [Doubt(reason, np.ones(len(patches), bool), spread)]


def _mean_of_known(levels: Array) -> Array:
    """For each site, from levels (frames, depths, sites); NaN where all lie outside the image."""
    counts = np.isfinite(levels).sum((0, 1))
    return np.nansum(levels, axis=(0, 1)) / np.where(counts, counts, np.nan)

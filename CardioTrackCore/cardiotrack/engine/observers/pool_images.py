"""The images of a bright pool in a dark wall, read along rays from its centre, on a scale from the wall to the pool."""

from typing import NamedTuple

import numpy as np

from cardiotrack.base.arrays import Array, unit
from cardiotrack.engine.readings import Readings
from cardiotrack.estimation.robust import median, quantile
from cardiotrack.imaging.blurring import Blurred
from cardiotrack.imaging.sequence import ImageSequence

# Lengths are in an adult's mm. All were chosen on the three real cine studies (docs/figures.md).
_WALL_DEPTH_MM = 4.5  # outside the border, where the dark level is read
_REREADING_MOVE_MM = 1.0  # of the border, after which the levels are read again

_CORE = (np.arange(6, 26) + 0.5) / 32
"""Of the way from the centre to the border: where the bright level is read."""

_BRIGHT_QUANTILE = 0.95
_BRIGHT_CHANGE = 1.25
"""The most that the pool's level changes from the drawn frame's. A pool that nearly closes shows no level."""

_LEAST_CONTRAST = 0.25
"""Of the bright level. With less there is no pool to see."""


class Levels(NamedTuple):
    """The grey levels of the wall around a pool, and of the pool."""

    dark: float
    bright: float

    @property
    def has_pool(self) -> bool:
        """Whether the pool stands out."""
        return bool(self.bright - self.dark > _LEAST_CONTRAST * abs(self.bright))

    def shares(self, values: Array) -> Array:
        """Grey levels (...) from 0 at the wall's to 1 at the pool's."""
        return (values - self.dark) / max(self.bright - self.dark, 1e-30)


class PoolImages:
    """A slice's frames. `size` is the anatomy's, relative to an adult's."""

    def __init__(self, images: ImageSequence, drawn_frame: int, drawn_loop: Array, size: float) -> None:
        """`drawn_loop` (n, 3) goes once round the pool on the drawn frame."""
        self._images = Blurred(images, 0)
        self._levels: Readings[Levels] = Readings(_REREADING_MOVE_MM * size)
        self.drawn_frame = drawn_frame
        self.size = size
        self.drawn_levels = self._levels_at(drawn_frame, drawn_loop)

    def along_rays(self, frame: int, loop: Array, rays: Array, shares: Array) -> Array | None:
        """Brightness (s, n) at `shares` (s,) of the way along rays (n, 3) from the centre of a closed curve (n, 3).

        It is 0 at the wall's level and 1 at the pool's; None if this frame or the drawn one shows no pool.
        """
        own, drawn = self._levels_at(frame, loop), self.drawn_levels
        if not own.has_pool or not drawn.has_pool:
            return None
        bright = min(max(own.bright, drawn.bright / _BRIGHT_CHANGE), drawn.bright * _BRIGHT_CHANGE)
        values = self._images.values_at(frame, self._images.lines(centre_of(loop)[None], rays, shares))
        return Levels(own.dark, bright).shares(values)

    def _levels_at(self, frame: int, loop: Array) -> Levels:
        if levels := self._levels.near(frame, loop):
            return levels
        centre = centre_of(loop)
        arms = loop - centre
        inside = self._images.lines(centre[None], arms, _CORE)
        around = self._images.indices(loop + _WALL_DEPTH_MM * self.size * unit(arms))
        values = self._images.values_at(frame, np.concatenate([around[:, None], inside], axis=1))
        values[np.isnan(values)] = 0
        return self._levels.keep(frame, loop, Levels(median(values[0]), quantile(values[1:], _BRIGHT_QUANTILE)))


def centre_of(loop: Array) -> Array:
    """The mean (3,) of its points (n, 3)."""
    return loop.sum(0) / len(loop)

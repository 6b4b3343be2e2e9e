"""A first guess at the vessel's shift: where its shadow must lie on the image to cover the markers."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import distance_transform_edt

from cardiotrack.base.arrays import Array, dot, lengths
from cardiotrack.geometry.projection import Projection
from cardiotrack.geometry.raster import covered
from cardiotrack.trackers.catheter.vessel import Vessel

REACH_MM = 25.0
"""The largest shift across the beam that is looked for: a deep breath and a poor registration."""

_CELL_MM = 0.5
_MOST_CELLS = 1200  # along a side
_SHIFT_STEP_MM = 1.0
_SHIFT_SD_MM = 6.0
_OUTSIDE_SD_MM = 0.7
_MOST_COST = 6.0  # of one marker, which may be false
_SHEATH_MM = 1.0  # the half-width of its shadow
_SHEATH_LENGTH_MM = 120.0  # a table may list markers that far back
_DISTINCT_MM = 4.0  # between two guesses
_WORTH_TRYING = 8.0  # in cost, above the best guess


class Placing(NamedTuple):
    """A shift (3,) in RAS mm, and its `offset` (2,) in pixels.

    `cost` is its negative log posterior, and `uncovered` the share of the markers that it leaves outside the shadow.
    """

    shift: Array
    offset: Array
    cost: float
    uncovered: float


class Shadow:
    """That of the vessel's model and the sheath in one view. `pixel_size` is in mm at the vessel."""

    def __init__(self, vessel: Vessel, projection: Projection) -> None:
        self.pixel_size = projection.pixel_size(vessel.centre)
        self._to_shift = np.linalg.pinv(projection.slopes(vessel.centre)) / self.pixel_size
        sheath = vessel.sheath.at(
            np.arange(-max(vessel.sheath.length, _SHEATH_LENGTH_MM), vessel.free_run + _CELL_MM, _CELL_MM / 2)
        )
        corners, line = (projection(points) * self.pixel_size for points in (vessel.solid.points, sheath))
        both = np.vstack([corners, line])
        self._low = both.min(0) - REACH_MM
        extent = np.ptp(both, axis=0) + 2 * REACH_MM
        self._cell = max(_CELL_MM, extent.max() / _MOST_CELLS)
        shape = tuple((extent / self._cell).astype(int) + 1)
        off_line = np.ones(shape, bool)
        off_line[self._cells(line)] = False
        outside = ~covered((corners - self._low) / self._cell, vessel.solid.cells, shape)
        self._outside = np.minimum(
            self._cell * distance_transform_edt(outside),
            np.maximum(self._cell * distance_transform_edt(off_line) - _SHEATH_MM, 0),
        )

    def outside(self, pixels: Array) -> Array:
        """How far (...) in mm pixels (..., 2) lie outside it, up to a little over the reach."""
        places = pixels * self.pixel_size
        last = self._low + self._cell * (np.array(self._outside.shape) - 1)
        inside = np.clip(places, self._low, last)
        return np.asarray(self._outside[self._cells(inside)] + lengths(places - inside))

    def placings(self, pixels: Array, count: int, reach: float = REACH_MM) -> list[Placing]:
        """Up to `count` distinct shifts within `reach` mm that best cover markers (m, 2), the best first."""
        steps = _SHIFT_STEP_MM * np.arange(-(reach // _SHIFT_STEP_MM), reach // _SHIFT_STEP_MM + 1)
        offsets = np.stack(np.meshgrid(steps, steps), -1).reshape(-1, 2)
        offsets = offsets[lengths(offsets) <= reach]
        outside = self.outside(pixels - offsets[:, None] / self.pixel_size) / _OUTSIDE_SD_MM
        costs = np.minimum(outside**2 / 2, _MOST_COST).sum(1) + dot(offsets, offsets) / (2 * _SHIFT_SD_MM**2)
        found: list[Placing] = []
        least = costs.min()
        while len(found) < count and costs[best := costs.argmin()] < least + _WORTH_TRYING:
            found.append(
                Placing(
                    self._to_shift @ offsets[best],
                    offsets[best] / self.pixel_size,
                    float(costs[best]),
                    float(np.mean(outside[best] > 1)),
                )
            )
            costs[lengths(offsets - offsets[best]) < _DISTINCT_MM] = np.inf
        return found

    def _cells(self, places: Array) -> tuple[Array, ...]:
        return tuple(np.moveaxis(np.rint((places - self._low) / self._cell).astype(int), -1, 0))

"""Signed distance as a look-up. Only the grid points that are asked for are ever computed, so size costs nothing."""

from functools import reduce
from itertools import product

import numpy as np

from cardiotrack.base.arrays import Array, lengths, unit
from cardiotrack.geometry.distance import SignedDistance
from cardiotrack.geometry.mesh import Mesh

_BLOCK = 16  # cells along a side; the faces of smaller ones, which neighbours share, are too often computed twice
_MOST_BLOCKS = 2.5e6
_MARGIN_CELLS = 24
_BLOCK_SIZE = (_BLOCK + 1) ** 3  # it holds its far faces too, so that a cell's eight corners lie in one block
_STRIDES = (_BLOCK + 1) ** np.arange(3)[::-1]
_CORNERS = np.array(list(product((0, 1), repeat=3)))
_CORNER_PLACES = _CORNERS @ _STRIDES
_DIFFERENCES = reduce(np.kron, [np.array([[1.0, 0], [-1, 1]])] * 3)  # from corners to the trilinear coefficients
_SLOPES = np.array([4, 2, 1])  # the corners one step along x, y and z


class DistanceField:
    """Trilinear distance in mm to a closed, outward-wound surface; negative inside."""

    def __init__(self, solid: Mesh, step: float) -> None:
        """`step` is the grid's spacing in mm."""
        extent = np.ptp(solid.points, axis=0)
        self._exact, self._step = SignedDistance(solid), max(step, np.cbrt(extent.prod() / _MOST_BLOCKS) / _BLOCK)
        self._origin = solid.points.min(0) - _MARGIN_CELLS * self._step
        blocks = ((extent / self._step + 2 * _MARGIN_CELLS) // _BLOCK + 1).astype(int)
        self._last = blocks * _BLOCK - 1e-6
        self._block_strides = np.array([blocks[1] * blocks[2], blocks[2], 1])
        # Where each block's values are kept; slot 0 stands for a block that has none yet.
        self._slots = np.zeros(blocks.prod(), np.int32)
        self._values = np.zeros(0, np.float32)
        self._used = 1

    def __call__(self, points: Array) -> tuple[Array, Array]:
        """Distances (...) and outward unit normals (..., 3) at points (..., 3)."""
        index = (points.reshape(-1, 3) - self._origin) / self._step
        inside = np.minimum(np.maximum(index, 0), self._last)
        cells = inside.astype(int)
        x, y, z = (inside - cells).T
        # Each axis in turn becomes the value between two corners, and their difference.
        terms = (_DIFFERENCES @ self._corners(cells).T).reshape(2, 2, 2, -1)
        terms[0] += x * terms[1]
        terms[:, 0] += y * terms[:, 1]
        terms[:, :, 0] += z * terms[:, :, 1]
        distances = terms[0, 0, 0] + self._step * lengths(index - inside)
        slopes = terms.reshape(8, -1).take(_SLOPES, axis=0).T
        return distances.reshape(points.shape[:-1]), unit(slopes).reshape(points.shape)

    def _corners(self, cells: Array) -> Array:
        """The distances (m, 8) at the corners of cells (m, 3)."""
        blocks, within = np.divmod(cells, _BLOCK)
        keys = blocks @ self._block_strides
        if not (slots := self._slots.take(keys)).all():
            new = np.unique(keys[slots == 0])
            self._slots[new] = self._used + np.arange(len(new))
            self._used += len(new)
            if self._used * _BLOCK_SIZE > len(self._values):
                self._values = np.append(self._values, np.full(self._used * _BLOCK_SIZE, np.nan, np.float32))
            slots = self._slots.take(keys)
        places = (slots * np.int64(_BLOCK_SIZE) + within @ _STRIDES)[:, None] + _CORNER_PLACES
        values = self._values.take(places)
        if np.isnan(values.sum()):
            rows, corners = np.nonzero(missing := np.isnan(values))
            wanted, first = np.unique(places[missing], return_index=True)
            grid_points = cells[rows[first]] + _CORNERS[corners[first]]
            self._values[wanted] = self._exact(self._origin + self._step * grid_points)
            values = self._values.take(places)
        return values

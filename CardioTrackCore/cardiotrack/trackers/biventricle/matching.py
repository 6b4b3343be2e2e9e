"""Points against the walls of the heart's surfaces: where each is nearest, and how far outside it lies."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from cardiotrack.base.arrays import Array, dot, lengths, unit
from cardiotrack.geometry.nearest import Nearest
from cardiotrack.trackers.biventricle.spheroids import EPI, SIZE, WALL, wall_normals

_BESIDE_SHARE = 0.05
"""Of the heart's diagonal. A point that is farther than this to the side of its vertex lies beyond a rim or a fold."""


class Matches(NamedTuple):
    """For each point: its nearest vertex (n,), the normal there (n, 3), and how far the point lies outside in mm."""

    vertices: Array
    normals: Array
    gaps: Array


class Surfaces:
    """The walls among all vertices (surfaces × SIZE, 3), ready for any number of matches."""

    def __init__(self, vertices: Array) -> None:
        self._walls = vertices.reshape(-1, SIZE, 3)[:, :WALL]
        self._nearest = [Nearest(wall) for wall in self._walls]
        self._beside = _BESIDE_SHARE * lengths(np.ptp(self._walls[EPI].T.copy(), axis=1))

    @cached_property
    def _normals(self) -> Array:
        return wall_normals(self._walls)

    def match(self, points: Array, structures: Array) -> Matches:
        """Points (n, 3) against the walls of their structures (n,)."""
        nearest = np.zeros(len(points), int)
        for structure, search in enumerate(self._nearest):
            if (is_own := structures == structure).any():
                nearest[is_own] = search(points[is_own])
        offsets, normals = points - self._walls[structures, nearest], self._normals[structures, nearest]
        # Beyond a rim or a fold, the nearest vertex itself is the nearest point.
        is_beyond = dot(offsets, offsets) - dot(offsets, normals) ** 2 > self._beside**2
        normals[is_beyond] = unit(offsets[is_beyond])
        return Matches(structures * SIZE + nearest, normals, dot(offsets, normals))

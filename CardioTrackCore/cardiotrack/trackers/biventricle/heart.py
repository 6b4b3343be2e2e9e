"""The published model of a subject's heart, and where a state puts its tissue."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cardiotrack.base.arrays import Array
from cardiotrack.trackers.biventricle.deformations import (
    RIGID,
    left_ventricle,
    right_ventricle,
    rigidly_moved,
    septum_moved,
)
from cardiotrack.trackers.biventricle.spheroids import RIGHT, SIZE, WALL, Spheroids, closed, on_rims

_IS_RIGHT = np.arange(3 * SIZE) // SIZE == RIGHT


@dataclass(frozen=True)
class Tissue:
    """Points (n, 3) at rest in the model's frame, and which (n,) are of the right ventricle."""

    points: Array
    is_right: Array

    @classmethod
    def of(cls, walls: Array) -> "Tissue":
        """All vertices of the three surfaces with these walls (3, WALL, 3). A lid is no tissue: it moves as its rim."""
        return cls(on_rims(walls).reshape(-1, 3), _IS_RIGHT)

    def only(self, vertices: Array, points: Array | None = None) -> "Tissue":
        """Some vertices (m,), or points (m, 3) that move as they do."""
        return Tissue(self.points.take(vertices, axis=0) if points is None else points, self.is_right[vertices])


@dataclass(frozen=True)
class Heart:
    """The model's `origin` (3,) and `axes` (3, 3) as rows in RAS mm, and its spheroids."""

    origin: Array
    axes: Array
    spheroids: Spheroids

    @cached_property
    def tissue(self) -> Tissue:
        """All its vertices at rest."""
        return Tissue.of(self.spheroids.walls())

    def __call__(self, states: Array, tissue: Tissue | None = None) -> Array:
        """Where the states (batch, size) put some tissue, or all vertices: (batch, n, 3) in RAS mm."""
        if tissue is None:
            walls = self(states, self.tissue).reshape(len(states), 3, SIZE, 3)[:, :, :WALL]
            return closed(walls).reshape(len(states), -1, 3)
        shape = (self.spheroids.roundness, self.spheroids.wall_volume)
        (left,), (right,) = (~tissue.is_right).nonzero(), tissue.is_right.nonzero()
        moved = np.repeat(tissue.points.T[:, None], len(states), axis=1)
        # The first fit tries many poses of a heart that is not deformed at all.
        if states[:, : RIGID.start].any():
            moved[..., left] = left_ventricle(tuple(moved[:, :1].take(left, axis=-1)), states, *shape)
            on_septum = septum_moved(tuple(moved[:, :1].take(right, axis=-1)), states)
            moved[..., right] = right_ventricle(on_septum, states, *shape)
        origins, axes = self.frames(states)
        return np.swapaxes(np.swapaxes(axes, 1, 2) @ np.swapaxes(moved, 0, 1) + origins[..., None], 1, 2)

    def frames(self, states: Array) -> tuple[Array, Array]:
        """Where their rigid parts put the model's origin (batch, 3) and its axes (batch, 3, 3), in RAS mm."""
        tips = rigidly_moved(np.eye(4, 3)[None], states) @ self.axes  # of the three axes, and then the origin
        return self.origin + tips[:, 3], tips[:, :3] - tips[:, 3:]

    def slopes(self, state: Array, steps: Array, tissue: Tissue | None = None) -> tuple[Array, Array]:
        """Positions (n, 3) at a state, and their change (k, n, 3) for each of the steps (k, size), to first order."""
        moved = self(np.vstack([state, state + 1e-3 * steps]), tissue)
        return moved[0], (moved[1:] - moved[0]) * 1e3

    def local(self, points: Array) -> Array:
        """RAS points (..., 3) in the model's frame."""
        return (points - self.origin) @ self.axes.T

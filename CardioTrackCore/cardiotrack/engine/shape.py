"""What the engine asks of a deformable shape."""

from collections.abc import Callable
from functools import cached_property
from typing import Protocol

import numpy as np

from cardiotrack.base.arrays import Array, dot
from cardiotrack.engine.motion import Motion
from cardiotrack.estimation.kalman import Evidence, uncertain_part


class Slopes(Protocol):
    """The derivative of n points by a state, for a shape that can give parts of it more cheaply than the whole."""

    def whole(self) -> Array:
        """(n, 3, size), in RAS mm."""

    def along_each(self, directions: Array) -> Array:
        """(n, size): of each point along a direction (n, 3) of its own."""

    def along_all(self, axes: Array) -> Array:
        """(n, a, size), in single precision: of every point along each of the same axes (a, 3)."""

    def only(self, rows: Array) -> "Slopes":
        """Of some of the points."""


class _PlainSlopes:
    """Slopes from an array, or from a function that gives one."""

    def __init__(self, slopes: Array | Callable[[], Array]) -> None:
        self._slopes = slopes

    def whole(self) -> Array:
        if callable(self._slopes):
            self._slopes = self._slopes()
        return self._slopes

    def along_each(self, directions: Array) -> Array:
        return (directions[:, None] @ self.whole())[:, 0]

    def along_all(self, axes: Array) -> Array:
        return (axes @ self.whole()).astype(np.float32)

    def only(self, rows: Array) -> "_PlainSlopes":
        return _PlainSlopes(lambda: self.whole()[rows])


class Patch:
    """Points and their outward unit normals (n, 3) in RAS mm."""

    def __init__(self, points: Array, normals: Array, slopes: Array | Callable[[], Array] | Slopes) -> None:
        """Slopes (n, 3, size) that are costly may be given as a function, since many callers need only the points."""
        self.points = points
        self.normals = normals
        self._slopes = _PlainSlopes(slopes) if isinstance(slopes, np.ndarray) or callable(slopes) else slopes

    @cached_property
    def slopes(self) -> Array:
        """The points' derivative (n, 3, size) by the state."""
        return self._slopes.whole()

    @cached_property
    def jacobian(self) -> Array:
        """The derivative (n, size) of each point's position along its normal."""
        return self._slopes.along_each(self.normals)

    def gradient(self, by_points: Array) -> Array:
        """A figure's gradient (size,) by the state, from that (n, 3) by the points."""
        rows = np.flatnonzero(dot(by_points, by_points))
        return (
            (self._slopes.only(rows) if len(rows) < len(by_points) else self._slopes).along_each(by_points[rows]).sum(0)
        )

    def slopes_along(self, axes: Array, size: int) -> Array:
        """The derivative (n, a, size) along axes (a, 3), by the state's first entries, in single precision."""
        return np.ascontiguousarray(self._slopes.along_all(axes)[..., :size])

    def variances(self, covariance: Array) -> Array:
        """Of the positions along the normals (n,), in mm²."""
        # A filter holds the still part fixed, and it is the longer part.
        uncertain = uncertain_part(covariance)
        jacobian = self.jacobian[:, uncertain]
        return np.maximum(
            dot(jacobian @ covariance[uncertain, uncertain].astype(jacobian.dtype), jacobian), 0, dtype=float
        )

    def evidence(self, state: Array, offsets: Array, weights: Array) -> Evidence:
        """That the border lies `offsets` (n,) mm outside the points, with inverse variances `weights` (n,).

        `state` is the one that gave the patch. If it is only its first entries, the others count as known.
        """
        jacobian = self.jacobian[:, : len(state)]
        return Evidence.of(jacobian, offsets + jacobian @ state, weights)

    def only(self, rows: Array) -> "Patch":
        """The points with these indices."""
        return Patch(self.points.take(rows, axis=0), self.normals.take(rows, axis=0), self._slopes.only(rows))


class Shape(Protocol):
    """A curve or surface that depends on a state (size,)."""

    @property
    def prior(self) -> Motion:
        """What is expected of the state before any image is seen."""

    def sites(self, state: Array) -> Patch:
        """An even subset of its points, at which the images are read."""

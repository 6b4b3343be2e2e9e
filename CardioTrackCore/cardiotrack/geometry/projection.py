"""An X-ray view: from RAS mm to (column, row) of pixel centres, counted from 0."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from cardiotrack.base.arrays import Array, cross, lengths, unit
from cardiotrack.base.errors import InputError
from cardiotrack.geometry.mesh import Mesh

_LEAST_SPREAD, _LEAST_RANK = 0.01, 0.005  # relative singular values
_SAME_PLACE_DIGITS = 6  # of a mm


@dataclass(frozen=True)
class Projection:
    """`matrix` (3, 4) acts on homogeneous RAS mm. `fit_error` is in pixels, if it was fitted to point pairs.

    A C-arm's view knows its image's `size` in columns and rows, and the `field` (2,) in mm that those span on the
    detector. `notes` are sentences for the result's warnings.
    """

    matrix: Array
    fit_error: float | None = None
    size: tuple[int, ...] | None = None
    field: Array | None = None
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "matrix", np.array(self.matrix, float))
        if self.matrix.shape != (3, 4) or not np.isfinite(self.matrix).all():
            raise InputError("a projection is a matrix of 3 rows of 4 numbers.")
        if np.linalg.matrix_rank(self.matrix) < 3 or np.linalg.matrix_rank(self.matrix[:2, :3]) < 2:
            raise InputError("the projection matrix is singular. Calibrate the view again.")

    @classmethod
    def of_c_arm(
        cls,
        primary: float,
        secondary: float,
        to_detector: float,
        to_patient: float,
        pixel: Array,
        size: Array,
        turn: Array | None = None,
    ) -> "Projection":
        """With the isocentre at the origin. Angles are degrees, LAO and cranial positive; distances from the source.

        `pixel` (mm, at the detector) and `size` (pixels) are along the columns' index, then the rows'.
        `turn` (2, 2) takes a step in the image as seen from the detector, head up, to that step in the stored image.
        """
        axes = c_arm_axes(primary, secondary)
        stored = axes[:2] if turn is None else turn @ axes[:2]
        depth = np.append(axes[2], to_patient)
        lateral = np.pad(stored, ((0, 0), (0, 1))) * (to_detector / np.asarray(pixel))[:, None]
        matrix = np.vstack([lateral + np.outer((np.asarray(size) - 1) / 2, depth), depth])
        return cls(matrix, size=tuple(int(count) for count in size), field=np.multiply(pixel, size))

    @classmethod
    def fit(cls, points: Array, pixels: Array) -> "Projection":
        """The normalised direct linear transform of six or more points (n, 3) and their pixels (n, 2)."""
        if len(np.unique(points, axis=0)) < 6:
            raise InputError(f"it has {len(np.unique(points, axis=0))} distinct points, and a calibration needs six.")
        spread = np.linalg.svd(points - points.mean(0), compute_uv=False)
        (space, from_space), (image, from_image) = _normalised(points), _normalised(pixels)
        rows = np.concatenate([np.kron(np.eye(2), space[:, None]), -image[:, :2, None] * space[:, None]], axis=2)
        _, sizes, vectors = np.linalg.svd(rows.reshape(-1, 12), full_matrices=False)
        if spread[2] < _LEAST_SPREAD * spread[0] or sizes[-2] < _LEAST_RANK * sizes[0]:
            raise InputError(
                "its points are degenerate: all, or all but one, lie in a plane. Add some at other depths."
            )
        fitted = cls(np.linalg.solve(from_image, vectors[-1].reshape(3, 4) @ from_space))
        return cls(fitted.matrix, float(np.sqrt(np.mean(lengths(fitted(points) - pixels) ** 2))))

    def __call__(self, points: Array) -> Array:
        """Pixels (..., 2) of points (..., 3)."""
        image = points @ self.matrix[:, :3].T + self.matrix[:, 3]
        return image[..., :2] / image[..., 2:]

    def resized(self, size: tuple[int, ...]) -> "Projection":
        """A C-arm's view, for its whole image resampled to so many columns and rows."""
        scales = np.divide(size, self.size or size)[:, None]
        lateral = scales * self.matrix[:2] + (scales - 1) / 2 * self.matrix[2]
        return replace(self, matrix=np.vstack([lateral, self.matrix[2]]), size=size)

    def slopes(self, points: Array) -> Array:
        """The derivative (..., 2, 3) of the pixels, per mm."""
        depths = points @ self.matrix[2, :3] + self.matrix[2, 3]
        return self.planes(self(points))[..., :3] / depths[..., None, None]

    def pixel_size(self, point: Array) -> float:
        """The mm that a pixel spans at a point (3,)."""
        return float(lengths(cross(*self.slopes(point))) ** -0.5)

    def planes(self, pixels: Array) -> Array:
        """Two planes (..., 2, 4) that meet in each pixel's ray."""
        return self.matrix[:2] - pixels[..., None] * self.matrix[2]


def c_arm_axes(primary: float, secondary: float) -> Array:
    """Unit rows (3, 3) in RAS: right and down in the image as seen from the detector with the head up, and the beam."""
    left, up = np.radians([primary, secondary])
    beam = np.array([-np.sin(left) * np.cos(up), np.cos(left) * np.cos(up), np.sin(up)])
    across = np.array([-np.cos(left), -np.sin(left), 0])
    return np.array([across, cross(across, beam), beam])


class Silhouette:
    """Where rays pass through a closed, outward-wound surface."""

    def __init__(self, projection: Projection, surface: Mesh) -> None:
        self._projection, self._surface = projection, surface
        corners = projection(surface.points).T.take(surface.cells.T, axis=1)
        self._low, self._high = corners.min(1), corners.max(1)

    def crossings(self, pixel: Array) -> Array:
        """The points (2n, 3) at which each stretch of a pixel's ray inside the surface begins and ends, in order."""
        near = ((self._low[0] <= pixel[0]) & (pixel[0] <= self._high[0])).nonzero()[0]
        near = near[(self._low[1, near] <= pixel[1]) & (pixel[1] <= self._high[1, near])]
        corners, planes = self._surface.points[self._surface.cells[near]], self._projection.planes(pixel)
        shares = cross(*(corners @ planes[:, :3].T + planes[:, 3]).transpose(2, 0, 1))
        # Their sum is negative where a triangle faces the ray, which enters there.
        facing = shares.sum(1)
        hit = (shares * facing[:, None] >= 0).all(1) & (facing != 0)
        points = ((shares[hit] / facing[hit, None])[:, None] @ corners[hit])[:, 0]
        along = np.round(points @ unit(cross(*planes[:, :3])), _SAME_PLACE_DIGITS)
        # A ray through an edge or a corner hits several triangles, and still crosses once.
        crossings = dict(zip(zip(along.tolist(), np.sign(facing[hit]).tolist(), strict=True), points, strict=True))
        ends, winding = [], 0.0
        for (start, leaving), end in pairwise(sorted(crossings)):
            winding -= leaving
            if winding > 0 and end[0] > start:
                ends += [crossings[start, leaving], crossings[end]]
        return np.reshape(ends, (-1, 3))


def _normalised(points: Array) -> tuple[Array, Array]:
    """Homogeneous points with mean 0 and spread 1, and the matrix that made them."""
    centre, size = points.mean(0), points.shape[1]
    scale = 1 / max(float(np.sqrt(np.mean((points - centre) ** 2))), 1e-12)
    matrix = np.vstack([scale * np.column_stack([np.eye(size), -centre]), np.eye(size + 1)[-1]])
    return np.column_stack([points, np.ones(len(points))]) @ matrix.T, matrix

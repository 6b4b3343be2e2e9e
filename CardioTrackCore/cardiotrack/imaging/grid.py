"""Where voxels lie."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from cardiotrack.base.arrays import Array, lengths, unit
from cardiotrack.base.errors import InputError


@dataclass(frozen=True)
class Grid:
    """Voxel (i, j, k) is centred at `origin + (i, j, k) @ axes`, in RAS mm. An axis of size 1 makes it a slice."""

    shape: tuple[int, ...]
    origin: Array
    axes: Array

    def __post_init__(self) -> None:
        object.__setattr__(self, "shape", tuple(int(size) for size in self.shape))
        object.__setattr__(self, "origin", np.asarray(self.origin, float))
        object.__setattr__(self, "axes", np.asarray(self.axes, float))
        if len(self.shape) != 3 or self.origin.shape != (3,) or self.axes.shape != (3, 3):
            raise InputError("a grid needs three sizes, an origin of shape (3,) and axes of shape (3, 3).")
        if not np.isfinite([*self.axes, self.origin]).all() or abs(np.linalg.det(unit(self.axes))) < 1e-6:
            raise InputError("the image's spacing or directions are zero or not numbers. Correct its geometry.")
        if min(self.shape) < 1 or self.extended.sum() < 2:
            raise InputError(f"an image of {self.describe()} is neither a slice nor a volume.")

    @cached_property
    def spacing(self) -> Array:
        """Voxel size (3,) in mm."""
        return lengths(self.axes)

    @cached_property
    def extended(self) -> Array:
        """Which axes (3,) have more than one voxel."""
        return np.array(self.shape) > 1

    @cached_property
    def is_slice(self) -> bool:
        """Whether the grid is one voxel thick."""
        return not self.extended.all()

    @property
    def slice_axis(self) -> int:
        """The axis across its slices: the flat one, else the coarsest, else the third."""
        return int(self.extended.argmin() if self.is_slice else (self.spacing * [1, 1, 1.001]).argmax())

    @cached_property
    def voxel_size(self) -> float:
        """The geometric mean of the spacing in mm, without a slice's thickness."""
        return float(np.exp(np.log(self.spacing[self.extended]).mean()))

    @cached_property
    def directions(self) -> Array:
        """Orthonormal rows (2 or 3, 3) as close as possible to the extended axes."""
        left, _, right = np.linalg.svd(unit(self.axes[self.extended]), full_matrices=False)
        return np.asarray(left @ right)

    @cached_property
    def normal(self) -> Array:
        """A slice's unit normal (3,), on the side of its third axis."""
        return unit(self._inverse[:, int(self.extended.argmin())])

    @cached_property
    def _inverse(self) -> Array:
        return np.linalg.inv(self.axes)

    @cached_property
    def to_extended(self) -> Array:
        """The matrix (axes, 3) that turns a move in RAS mm into one in the indices along the extended axes."""
        return self._inverse.T[self.extended]

    @cached_property
    def extended_shape(self) -> Array:
        """The sizes (axes,) of the extended axes."""
        return np.array(self.shape)[self.extended]

    def index(self, points: Array) -> Array:
        """Continuous voxel indices (..., 3) of points (..., 3)."""
        return (points - self.origin) @ self._inverse

    def extended_indices(self, points: Array) -> Array:
        """The same along the extended axes alone, and with the axis first: (axes, n) for points (n, 3)."""
        return self.to_extended @ (np.ascontiguousarray(points.T) - self.origin[:, None])

    def nearest(self, points: Array) -> tuple[Array, ...]:
        """The i, j and k (...) of the voxel nearest to each point (..., 3), to index an image with."""
        index = np.clip(np.rint(self.index(points)).astype(int), 0, np.array(self.shape) - 1)
        return tuple(np.moveaxis(index, -1, 0))

    def position(self, index: Array) -> Array:
        """Points (..., 3) at voxel indices (..., 3)."""
        return self.origin + index @ self.axes

    def centres(self) -> Array:
        """All voxel centres [i, j, k, 3]."""
        return self.position(np.moveaxis(np.indices(self.shape), 0, -1))

    def layers(self) -> list["Grid"]:
        """Its slices, in order along `slice_axis`."""
        across = self.slice_axis
        shape = tuple(1 if axis == across else size for axis, size in enumerate(self.shape))
        return [Grid(shape, self.origin + n * self.axes[across], self.axes) for n in range(self.shape[across])]

    def contains(self, points: Array) -> Array:
        """Which points (..., 3) lie in some voxel."""
        sizes = np.array(self.shape)
        return np.asarray((np.abs(self.index(points) - (sizes - 1) / 2) <= sizes / 2 + 1e-6).all(-1))

    def matches(self, other: "Grid") -> bool:
        """Whether both have the same voxels, to a twentieth of a voxel."""
        corners = np.array(list(product(*((0, size - 1) for size in self.shape))))
        return self.shape == other.shape and bool(np.abs(self.index(other.position(corners)) - corners).max() < 0.05)

    def describe(self) -> str:
        """The size in words, for messages."""
        sizes, spacing = " x ".join(map(str, self.shape)), " x ".join(f"{step:.3g}" for step in self.spacing)
        return f"{sizes} voxels of {spacing} mm"

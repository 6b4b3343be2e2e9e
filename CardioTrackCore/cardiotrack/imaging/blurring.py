"""Blurred copies of a sequence, for matching from coarse to fine."""

from functools import lru_cache

import numpy as np
from scipy.ndimage import gaussian_filter1d

from cardiotrack.base.arrays import Array
from cardiotrack.imaging.interpolation import Interpolator
from cardiotrack.imaging.sequence import ImageSequence

_LEAST_KNOWN_SHARE = 0.7
"""Of the voxels under the blur. With fewer, as at the rim of an ultrasound sector, the value counts as missing."""

_VOXEL_BLURS = 1.2
"""A pooled voxel's size, in standard deviations of the blur. Little that the blur leaves is finer."""

_KERNEL_SDS = 3.0

_VOXELS_AT_ONCE = 32
"""Along an axis. Each such stretch draws on little more than itself, so the zeros beyond are never multiplied."""


class Pooled:
    """A sequence summed over boxes of voxels, from which any number of blurs start. Frames are made when asked for."""

    def __init__(self, images: ImageSequence, box: float, known: Array | None = None) -> None:
        """A box is about `box` mm wide. Only the voxels [i, j, k] that are `known` take part."""
        self.grid = grid = images.grid
        self._frames = images.frames
        self._sizes = grid.extended_shape
        self.factors = _pooling_factors(box / grid.spacing[grid.extended], self._sizes)
        self._known = np.ones_like(self._voxels(0), bool)
        if known is not None:
            self._known[...] = known.reshape(self._sizes)
        self.counts = self._summed(self._known.view(np.uint8))
        """How many known voxels each box has."""
        self._sums: dict[int, tuple[Array, Array]] = {}

    def sums_and_counts(self, frame: int) -> tuple[Array, Array]:
        """The counts are `counts` itself, unless the frame has voxels that are not numbers."""
        if frame not in self._sums:
            voxels, counts = self._voxels(frame), self.counts
            if voxels.dtype.kind == "f" and not np.isfinite(voxels).all():
                known = self._known & np.isfinite(voxels)
                voxels, counts = np.where(known, voxels, 0), self._summed(known.view(np.uint8))
            self._sums[frame] = self._summed(voxels * self._known.view(np.uint8)), counts
        return self._sums[frame]

    def _voxels(self, frame: int) -> Array:
        return np.asarray(self._frames[frame]).reshape(self._sizes)

    def _summed(self, voxels: Array) -> Array:
        fits_short_integers = voxels.dtype == np.uint8 and self.factors.prod() <= 256
        kind = np.uint16 if fits_short_integers else np.float32
        # The axis that is slowest in memory goes first, since its sums run over contiguous rows.
        for axis in np.argsort(voxels.strides)[::-1]:
            factor = self.factors[axis]
            end = voxels.shape[axis] // factor * factor
            before = (slice(None),) * axis
            sums: Array = voxels[(*before, slice(0, end, factor))].astype(kind)
            for start in range(1, factor):
                sums += voxels[(*before, slice(start, end, factor))]
            voxels = sums
        return np.ascontiguousarray(voxels, np.float32)


class Blurred:
    """A sequence under a Gaussian blur, on voxels about as large as the blur. Frames are made when first asked for.

    It is read at points in RAS mm, or more quickly at `indices`: those of the sequence's own voxels along its extended
    axes, with the axis first. All the blurs of a sequence share them.
    """

    def __init__(self, images: ImageSequence | Pooled, blur: float, known: Array | None = None) -> None:
        """`blur` is the standard deviation in mm. Only a sequence's voxels [i, j, k] that are `known` take part."""
        self.blur = blur
        self._pooled = pooled = images if isinstance(images, Pooled) else Pooled(images, _VOXEL_BLURS * blur, known)
        grid, sizes = pooled.grid, np.array(pooled.counts.shape)
        blurs = blur / (grid.spacing[grid.extended] * pooled.factors)
        further = _pooling_factors(_VOXEL_BLURS * blurs, sizes)
        self._operators = list(map(_axis_blur, sizes, further, blurs)) if blur else []
        self._interpolator = Interpolator(tuple(sizes // further))

        factors = (pooled.factors * further)[:, None]
        self._box_size = factors.prod()
        self._scales = (1 / factors).astype(np.float32)
        self._first_place = (1 - (factors - 1) / (2 * factors)).astype(np.float32)
        self.grid = grid
        self._to_mm = grid.axes[grid.extended]
        self._usual_weights = self._weights(pooled.counts)
        self._frames: dict[int, Array] = {}

    def values(self, frame: int, points: Array) -> Array:
        """Grey levels (...) at points (..., 3) in RAS mm; NaN where the image is missing."""
        return self.values_at(frame, self.indices(points.reshape(-1, 3))).reshape(points.shape[:-1])

    def indices(self, points: Array) -> Array:
        """(axes, n) of points (n, 3) in RAS mm."""
        return self.grid.extended_indices(points).astype(np.float32)

    def lines(self, points: Array, directions: Array, distances: Array) -> Array:
        """The indices (axes, d, n) that lie `distances` (d,) times the directions (n, 3) from points (n, 3)."""
        steps = (self.grid.to_extended @ directions.T).astype(np.float32)
        return self.indices(points)[:, None] + distances.astype(np.float32)[:, None] * steps[:, None]

    def in_mm(self, moves: Array) -> Array:
        """Moves (axes, n) of the indices, as vectors (n, 3) in RAS mm."""
        return moves.T @ self._to_mm

    def length_in_voxels(self, moves: Array) -> float:
        """The root mean square of such moves, in this image's own pooled voxels."""
        pooled = (moves * self._scales).ravel()
        return float(np.sqrt(pooled @ pooled / moves.shape[1]))

    def values_at(self, frame: int, indices: Array) -> Array:
        """Grey levels (...) at indices (axes, ...)."""
        return self._interpolator.values(self._frame(frame), self._places(indices)).reshape(indices.shape[1:])

    def slopes_and_values_at(self, frame: int, indices: Array) -> Array:
        """(axes + 1, ...): the grey level's derivative by each index, and then the level itself."""
        found = self._interpolator.slopes_and_values(self._frame(frame), self._places(indices))
        found[:-1] *= self._scales
        return found.reshape(-1, *indices.shape[1:])

    def _places(self, indices: Array) -> Array:
        places = indices.reshape(len(indices), -1) * self._scales
        places += self._first_place
        return places

    def _frame(self, frame: int) -> Array:
        if frame not in self._frames:
            sums, counts = self._pooled.sums_and_counts(frame)
            weights = self._usual_weights if counts is self._pooled.counts else self._weights(counts)
            self._frames[frame] = self._interpolator.rimmed(self._blurred(sums) * weights)
        return self._frames[frame]

    def _weights(self, counts: Array) -> Array:
        """What turns blurred sums into means; NaN where too little is known."""
        blurred = self._blurred(counts)
        return 1 / np.where(blurred > _LEAST_KNOWN_SHARE * self._box_size, blurred, np.nan)

    def _blurred(self, voxels: Array) -> Array:
        for operator in self._operators:
            voxels = operator(voxels)
        return voxels


def _pooling_factors(boxes: Array, sizes: Array) -> Array:
    """For each axis, from the wanted box's width and the image's, in voxels."""
    return np.clip(np.rint(boxes), 1, np.maximum(sizes // 2, 1)).astype(int)


class _AxisBlur:
    """Sums an image's first axis over boxes and blurs it, by matrix products, which beat a convolution at this size."""

    def __init__(self, size: int, factor: int, blur: float) -> None:
        """The axis has `size` voxels, a box has `factor` of them, and the standard deviation is `blur` of them."""
        self._size = size // factor
        boxes = (np.arange(size)[:, None] // factor == np.arange(self._size)).astype(np.float32)
        weights = gaussian_filter1d(boxes, blur / factor, truncate=_KERNEL_SDS)
        self._stretches = []
        for start in range(0, self._size, _VOXELS_AT_ONCE):
            made = slice(start, start + _VOXELS_AT_ONCE)
            (sources,) = weights[:, made].any(1).nonzero()
            used = slice(sources[0], sources[-1] + 1)
            self._stretches.append((made, used, weights[used, made].copy()))

    def __call__(self, voxels: Array) -> Array:
        """That axis comes out last, so a call for each axis restores their order."""
        rows = voxels.reshape(len(voxels), -1)
        blurred = np.empty((rows.shape[1], self._size), np.float32)
        for made, used, weights in self._stretches:
            np.matmul(rows[used].T, weights, out=blurred[:, made])
        return blurred.reshape(*voxels.shape[1:], -1)


_axis_blur = lru_cache(maxsize=32)(_AxisBlur)  # a live follower asks for the same few with every image

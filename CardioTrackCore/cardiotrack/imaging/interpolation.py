"""Linear interpolation of a 2D or 3D image at many places at once, in a few passes over contiguous arrays.

Places are voxel indices with the axis first, (axes, ...), so that each coordinate is one contiguous array.
"""

from collections.abc import Sequence
from itertools import product
from typing import Literal

import numpy as np
from scipy import sparse

from cardiotrack.base.arrays import Array

_INSIDE_LAST_VOXEL = 0.999


class Interpolator:
    """For images of one shape that have a rim of one voxel, on which all that lies outside them lands."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        """`shape` is without the rim."""
        self._rimmed = tuple(size + 2 for size in shape)
        self._last = (np.array(shape)[:, None] + _INSIDE_LAST_VOXEL).astype(np.float32)
        self._strides = np.cumprod([1, *self._rimmed[:0:-1]], dtype=float)[::-1].copy()
        self._corner_steps = (list(product((0, 1), repeat=len(shape))) @ self._strides).astype(int).tolist()

    def rimmed(self, voxels: Array) -> Array:
        """A copy of an image in single precision, with a rim of NaN."""
        image = np.full(self._rimmed, np.nan, np.float32)
        image[(slice(1, -1),) * image.ndim] = voxels
        return image

    def values(self, image: Array, places: Array) -> Array:
        """Of a rimmed image (...), at places (axes, ...) that count from its rim."""
        corners, fractions = self._cells(image, places)
        for fraction in fractions:
            low, high = corners[: len(corners) // 2], corners[len(corners) // 2 :]
            high -= low
            high *= fraction
            low += high
            corners = low
        return corners.reshape(places.shape[1:])

    def slopes_and_values(self, image: Array, places: Array) -> Array:
        """(axes + 1, ...): the slope per voxel along each axis, and then the value."""
        corners, fractions = self._cells(image, places)
        # Along each axis in turn: interpolate the slopes so far and the values, and keep the values' own slope.
        known = corners[None]
        for fraction in fractions:
            half = known.shape[1] // 2
            low = known[:, :half]
            rises = known[:, half:] - low
            known = np.empty((len(low) + 1, *low.shape[1:]), np.float32)
            known[-2] = rises[-1]
            rises *= fraction
            np.add(low[:-1], rises[:-1], out=known[:-2])
            np.add(low[-1], rises[-1], out=known[-1])
        return known.reshape(-1, *places.shape[1:])

    def _cells(self, image: Array, places: Array) -> tuple[Array, Array]:
        """The values (corners, n) around each place, and where it lies between them (axes, n)."""
        fractions = np.minimum(places.reshape(len(places), -1), self._last)
        np.maximum(fractions, 0, out=fractions)
        below = np.floor(fractions)
        fractions -= below
        first = (self._strides @ below).astype(np.intp)
        voxels = image.ravel()
        corners = np.empty((len(self._corner_steps), len(first)), np.float32)
        for corner, step in zip(corners, self._corner_steps, strict=True):
            voxels[step:].take(first, out=corner, mode="clip")
        return corners, fractions


def at_same_places(images: Sequence[Array], places: Array) -> Array:
    """The values (images, n) of images with no rim at places (axes, n); NaN more than half a voxel outside them."""
    shape = images[0].shape
    last = np.array(shape)[:, None] - 1
    within = np.clip(places, 0, last)
    below = np.minimum(within.astype(int), last - 1)
    order: Literal["C", "F"] = "F" if np.isfortran(images[0]) else "C"
    steps = np.ravel_multi_index(tuple(np.indices((2,) * len(shape)).reshape(len(shape), -1)), shape, order=order)
    corners = steps[:, None] + np.ravel_multi_index(tuple(below), shape, order=order)
    weights = np.ones((1, places.shape[1]), np.float32)
    for fraction in (within - below).astype(np.float32)[::-1]:
        weights = np.vstack([weights * (1 - fraction), weights * fraction])
    # Neighbouring places share their voxels, so each of those is fetched once, and all the images are blended together.
    is_used = np.zeros(images[0].size, bool)
    is_used[corners] = True
    (used,) = is_used.nonzero()
    columns = np.empty(len(is_used), np.int32)
    columns[used] = np.arange(len(used))
    starts = np.arange(0, corners.size + 1, len(steps))
    blending = sparse.csr_matrix((weights.T.ravel(), columns.take(corners.T).ravel(), starts))
    voxels = np.array([image.ravel(order).take(used) for image in images])
    values = blending @ voxels.T.astype(np.float32, order="C")
    values[(np.abs(places - within) > 0.5).any(0)] = np.nan
    return values.T

"""The three surfaces' outlines in a labelled slice."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import find_objects, gaussian_filter, label

from cardiotrack.base.arrays import Array, unit
from cardiotrack.imaging.heart_labels import CAVITY, RIGHT, WALL
from cardiotrack.imaging.labels import LabelMap

_BLUR_PIXELS = 0.7
"""Enough to smooth the pixels' steps away."""

_MARGIN_PIXELS = 3


class Edges(NamedTuple):
    """Points and their outward unit normals in the slice (n, 3) in RAS, and the structure (n,) that each is of."""

    points: Array
    normals: Array
    structures: Array


def masks_of(parts: Array) -> list[Array]:
    """What each surface encloses, in a slice [i, j] of the heart's parts. Papillary muscles count as cavity."""
    return [parts == CAVITY, (parts == CAVITY) | (parts == WALL), parts == RIGHT]


def edges_of(parts: LabelMap) -> Edges:
    """The sub-pixel outlines in a label map that is one voxel thick. The image's own border is no outline."""
    grid = parts.grid
    values, steps = parts.values.reshape(grid.extended_shape), grid.axes[grid.extended]
    to_normals = -np.linalg.pinv(steps).T
    found = [Edges(np.zeros((0, 3)), np.zeros((0, 3)), np.zeros(0, int))]
    for box in find_objects((values > 0).view(np.uint8)):
        low = np.maximum([span.start - _MARGIN_PIXELS for span in box], 0)
        region = values[low[0] : box[0].stop + _MARGIN_PIXELS, low[1] : box[1].stop + _MARGIN_PIXELS]
        filled = np.array([_without_holes(mask) for mask in masks_of(region)], float)
        smooth = gaussian_filter(filled, _BLUR_PIXELS, mode="nearest", axes=(1, 2)) - 0.5
        slopes = np.stack(np.gradient(smooth, axis=(1, 2)), axis=-1)
        for down, across in np.eye(2, dtype=int):
            here, there = smooth[:, : len(region) - down, : region.shape[1] - across], smooth[:, down:, across:]
            crossed = structures, rows, columns = np.nonzero((here > 0) != (there > 0))
            beyond = here[crossed] / (here[crossed] - there[crossed])
            index = low + np.column_stack([rows + beyond * down, columns + beyond * across])
            normals = unit((slopes[crossed] + slopes[:, down:, across:][crossed]) @ to_normals)
            found.append(Edges(grid.origin + index @ steps, normals, structures))
    every = Edges(*map(np.concatenate, zip(*found, strict=True)))
    order = np.argsort(every.structures, kind="stable")
    return Edges(*(part[order] for part in every))


def _without_holes(mask: Array) -> Array:
    """All that cannot be reached from outside the image without crossing the mask [i, j]."""
    is_outside = np.ones(np.add(mask.shape, 2), bool)
    is_outside[1:-1, 1:-1] = ~mask
    pieces = label(is_outside)[0]
    return pieces[1:-1, 1:-1] != pieces[0, 0]

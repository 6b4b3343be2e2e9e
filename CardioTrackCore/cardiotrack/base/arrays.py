"""The array type and the small vector helpers that every layer uses."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

LPS = np.array([-1.0, -1, 1])
"""Multiplies RAS coordinates or vectors into LPS, and back."""

_NEXT, _LAST = np.array([1, 2, 0]), np.array([2, 0, 1])


def lengths(vectors: Array) -> Array:
    """Euclidean length along the last axis."""
    return np.sqrt(dot(vectors, vectors))


def dot(first: Array, second: Array) -> Array:
    """Scalar product along the last axis, broadcast over the others."""
    return np.einsum("...i,...i->...", first, second)


def cross(first: Array, second: Array) -> Array:
    """Vector product along the last axis; on small arrays several times quicker than numpy's."""
    return first[..., _NEXT] * second[..., _LAST] - first[..., _LAST] * second[..., _NEXT]


def cross_of_rows(first: Array, second: Array) -> Array:
    """Vector product along the first axis (3, ...), which is quicker still where the coordinates are contiguous."""
    (x, y, z), (u, v, w) = first, second
    return np.array([y * w - z * v, z * u - x * w, x * v - y * u])


def unit(vectors: Array) -> Array:
    """Vectors scaled to length 1 along the last axis; a zero vector stays zero."""
    return vectors / np.maximum(lengths(vectors), 1e-300)[..., None]


def perpendiculars(directions: Array) -> tuple[Array, Array]:
    """Two unit vectors (..., 3) that make a right-handed frame with each unit direction (..., 3)."""
    first = unit(np.cross(directions, np.eye(3)[np.abs(directions).argmin(-1)]))
    return first, np.cross(directions, first)


def sum_by(groups: Array, values: Array, count: int) -> Array:
    """Sums (count, c) of the rows of `values` (n, c) that share an index in `groups` (n,)."""
    return np.stack([np.bincount(groups, column, count) for column in values.T], axis=1)

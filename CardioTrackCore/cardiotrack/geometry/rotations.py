"""Batches of rotations. Leading axes are batch axes."""

import math

import numpy as np

from cardiotrack.base.arrays import Array, cross, dot, lengths

_LEVI_CIVITA = cross(np.eye(3)[None], np.eye(3)[:, None]).reshape(9, 3).T


def cross_matrices(vectors: Array) -> Array:
    """The matrices (..., 3, 3) that multiply a column as `vector × column` does."""
    return (vectors @ _LEVI_CIVITA).reshape(*vectors.shape, 3)


def rotation_matrix(turn: Array) -> Array:
    """The matrix (3, 3) of one rotation vector (3,) in radians, by its quaternion; quicker than a batch of one."""
    x, y, z = turn.tolist()
    angle = math.hypot(x, y, z)
    scale = math.sin(angle / 2) / angle if angle else 0.5
    w, x, y, z = math.cos(angle / 2), scale * x, scale * y, scale * z
    return np.array(
        [
            [1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)],
            [2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)],
            [2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)],
        ]
    )


def turned(frames: Array, turns: Array) -> Array:
    """Rows of vectors (..., k, 3), each set turned by its rotation vector (..., 3) in radians."""
    angles, generator = lengths(turns)[..., None, None], cross_matrices(-turns)
    once = frames @ generator
    return frames + np.sinc(angles / np.pi) * once + np.sinc(angles / (2 * np.pi)) ** 2 / 2 * (once @ generator)


def turn_between(first: Array, second: Array) -> Array:
    """The rotation vector (..., 3) that takes one orthonormal frame (..., 3, 3) to another."""
    return _with_angle(cross(first, second).sum(-2) / 2, (dot(first, second).sum(-1) - 1) / 2)


def swing_between(first: Array, second: Array) -> Array:
    """The shortest rotation vector (..., 3) that takes one unit vector (..., 3) to another."""
    return _with_angle(cross(first, second), dot(first, second))


def _with_angle(sines: Array, cosines: Array) -> Array:
    size = np.maximum(lengths(sines), 1e-150)
    return sines * (np.arctan2(size, cosines) / size)[..., None]

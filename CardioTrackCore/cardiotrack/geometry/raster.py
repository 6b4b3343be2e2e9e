"""Filling surfaces with voxels, and outlines with pixels."""

import numpy as np

from cardiotrack.base.arrays import Array
from cardiotrack.geometry.mesh import Mesh
from cardiotrack.geometry.sections import cut


def filled(solid: Mesh, shape: tuple[int, ...]) -> Array:
    """Which voxel centres [i, j, k] lie inside a welded, closed surface whose points are given as voxel indices."""
    mask, heights = np.zeros(shape, bool), solid.points[:, 2]
    for layer in range(max(int(np.ceil(heights.min())), 0), min(int(heights.max()) + 1, shape[2])):
        for ring in cut(solid, np.array([0, 0, layer]), np.eye(3)[2]):
            mask[..., layer] ^= enclosed(ring.carry(solid.points)[:, :2], shape[:2])
    return mask


def enclosed(loop: Array, shape: tuple[int, ...]) -> Array:
    """Which pixel centres [i, j] lie inside a closed polyline (n, 2) of pixel indices."""
    return _windings(loop, np.roll(loop, -1, axis=0), np.ones(len(loop), int), shape) % 2 == 1


def covered(corners: Array, triangles: Array, shape: tuple[int, ...]) -> Array:
    """Which pixel centres [i, j] lie under any of the triangles (t, 3), whose corners (n, 2) are pixel indices."""
    starts = corners[triangles]
    ends = np.roll(starts, -1, axis=1)
    steps = ends - starts
    senses = np.sign(steps[:, 0, 0] * steps[:, 1, 1] - steps[:, 0, 1] * steps[:, 1, 0]).astype(int)
    return _windings(starts.reshape(-1, 2), ends.reshape(-1, 2), senses.repeat(3), shape) > 0


def _windings(starts: Array, ends: Array, weights: Array, shape: tuple[int, ...]) -> Array:
    """How often loops of directed edges (m, 2) wind around each pixel centre [i, j]; each counts its weight (m,)."""
    steps = ends - starts
    first, last = np.sort(np.clip(np.ceil([starts[:, 1], ends[:, 1]]), 0, shape[1]).astype(int), axis=0)
    edges = np.arange(len(starts)).repeat(last - first)
    rows = np.arange(len(edges)) + (last - np.cumsum(last - first))[edges]
    columns = np.ceil(starts[edges, 0] + (rows - starts[edges, 1]) / steps[edges, 1] * steps[edges, 0])
    crossings = np.zeros((shape[0] + 1, shape[1]), int)
    entering = -weights[edges] * np.sign(steps[edges, 1]).astype(int)
    np.add.at(crossings, (np.clip(columns, 0, shape[0]).astype(int), rows), entering)
    return np.cumsum(crossings, axis=0)[:-1]

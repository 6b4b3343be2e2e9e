"""Triangle surfaces and closed curves."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from cardiotrack.base.arrays import Array, cross, cross_of_rows, lengths, sum_by
from cardiotrack.base.errors import InputError


@dataclass(frozen=True)
class Mesh:
    """Points (n, 3) in RAS mm, and cells: triangles (m, 3), or the segments (m, 2) of a curve in order."""

    points: Array
    cells: Array

    def __post_init__(self) -> None:
        object.__setattr__(self, "points", np.asarray(self.points, float))
        object.__setattr__(self, "cells", np.asarray(self.cells, np.int64))
        if not self.points.size or not self.cells.size:
            raise InputError("the mesh is empty. Give a surface with triangles, or a closed curve.")
        if self.points.shape[1:] != (3,) or self.cells.shape[1:] not in ((2,), (3,)):
            raise InputError("a mesh needs points of shape (n, 3) and cells of shape (m, 3) or (m, 2).")
        if not np.isfinite(self.points).all():
            raise InputError("some of the mesh's coordinates are not numbers. Export it again.")
        if self.cells.min() < 0 or self.cells.max() >= len(self.points):
            raise InputError("the mesh's cells refer to points that it does not have. Export it again.")

    @classmethod
    def loop(cls, points: Array) -> "Mesh":
        """The closed polyline through points (n, 3)."""
        return cls(points, loop_segments(len(points)))

    @classmethod
    def line(cls, points: Array) -> "Mesh":
        """The open polyline through points (n, 3)."""
        return cls(points, loop_segments(len(points))[:-1])

    @property
    def is_curve(self) -> bool:
        """Whether the cells are segments."""
        return bool(self.cells.shape[1] == 2)

    def directed_edges(self) -> Array:
        """Every cell's edges (e, 2), in the cell's own direction."""
        return self.cells if self.is_curve else self.cells[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)

    def laplacian(self) -> sparse.csr_matrix:
        """The stiffness matrix (n, n) of a unit spring on every edge."""
        links = graph(self.directed_edges(), len(self.points))
        links = ((links + links.T) > 0).astype(float)
        return (sparse.diags(np.asarray(links.sum(axis=1)).ravel()) - links).tocsr()

    def vertex_sizes(self, points: Array | None = None) -> Array:
        """Each vertex's share (n,) of the area (mm²) or length (mm), at its own or at moved points (n, 3)."""
        corners = (self.points if points is None else points)[self.cells]
        sizes = lengths(corners[:, 1] - corners[:, 0] if self.is_curve else area_vectors(corners))
        order = self.cells.shape[1]
        return np.bincount(self.cells.ravel(), np.repeat(sizes / order, order), len(self.points))

    def volume(self) -> float:
        """The volume in mm³ of a closed surface that is wound outward."""
        return float(cone_volumes(self.points - self.points[0], self.cells).sum())

    def welded(self) -> tuple["Mesh", Array]:
        """The mesh without repeated or unused points and collapsed cells, and each point's index (n,) in it.

        An unused point gets the index of the nearest point that is kept.
        """
        _, first, same = np.unique(self.points.round(6) + 0.0, axis=0, return_index=True, return_inverse=True)
        original = first[same.ravel()]
        cells = original[self.cells]
        cells = cells[(cells != np.roll(cells, 1, axis=1)).all(1)]
        kept = np.unique(cells)
        if not len(kept):
            raise InputError("the mesh is empty: all its cells are collapsed. Export it again.")
        index = np.full(len(self.points), -1)
        index[kept] = np.arange(len(kept))
        index = index[original]
        if (unused := index < 0).any():
            index[unused] = cKDTree(self.points[kept]).query(self.points[unused])[1]
        return Mesh(self.points[kept], index[cells]), index


def loop_segments(count: int) -> Array:
    """The segments (count, 2) that join points in order and return to the first."""
    return (np.arange(count)[:, None] + [0, 1]) % max(count, 1)


def area_vectors(corners: Array) -> Array:
    """Normal times area (..., 3) in mm² of triangles (..., 3 corners, 3)."""
    return cross(corners[..., 1, :] - corners[..., 0, :], corners[..., 2, :] - corners[..., 0, :]) / 2


def graph(edges: Array, count: int) -> sparse.csr_matrix:
    """The adjacency matrix (count, count) of directed edges (e, 2)."""
    return sparse.csr_matrix((np.ones(len(edges)), (edges[:, 0], edges[:, 1])), shape=(count, count))


def components(edges: Array, count: int) -> Array:
    """The number (count,) of the connected piece that each vertex belongs to."""
    return np.asarray(connected_components(graph(edges, count), directed=False)[1])


def capped(mesh: Mesh) -> Mesh:
    """A welded, consistently wound surface with each hole closed by a fan of triangles."""
    edges, count = mesh.directed_edges(), len(mesh.points)
    rim = edges[~np.isin(edges[:, 1] * count + edges[:, 0], edges[:, 0] * count + edges[:, 1])]
    if not len(rim):
        return mesh
    holes, hole = np.unique(components(rim, count)[rim[:, 0]], return_inverse=True)
    centres = sum_by(hole, mesh.points[rim[:, 0]], len(holes)) / np.bincount(hole)[:, None]
    fans = np.column_stack([rim[:, ::-1], count + hole])
    return Mesh(np.concatenate([mesh.points, centres]), np.concatenate([mesh.cells, fans]))


def cone_volumes(points: Array, triangles: Array) -> Array:
    """Signed volumes (..., m) in mm³ between the origin and each triangle; a closed surface's add up to its own."""
    first, second, third = (np.moveaxis(points, -1, 0).take(corner, axis=-1) for corner in triangles.T)
    return (first * cross_of_rows(second - first, third - first)).sum(0) / 6


def tube(rings: Array) -> Mesh:
    """The open surface through rings of points (rings, around, 3), keeping their order."""
    index = np.arange(rings.shape[0] * rings.shape[1]).reshape(rings.shape[:2])
    beside = np.roll(index, -1, axis=1)
    triangles = [np.stack([index[:-1], beside[:-1], beside[1:]], -1), np.stack([index[:-1], beside[1:], index[1:]], -1)]
    return Mesh(rings.reshape(-1, 3), np.concatenate(triangles).reshape(-1, 3))

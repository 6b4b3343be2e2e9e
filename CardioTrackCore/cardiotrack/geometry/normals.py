"""Which way is out, for surfaces however they were wound."""

import numpy as np
from scipy import sparse
from vtkmodules.vtkFiltersCore import vtkPolyDataNormals

from cardiotrack.base.arrays import Array, cross_of_rows, lengths, sum_by, unit
from cardiotrack.base.errors import InputError
from cardiotrack.geometry.curves import enclosed_area
from cardiotrack.geometry.mesh import Mesh, area_vectors, capped, components, cone_volumes, graph
from cardiotrack.geometry.polydata import filtered, from_polydata, to_polydata

_MOST_SMOOTHING_PASSES = 200


def wound_outward(surface: Mesh) -> Mesh:
    """A welded surface with each connected piece's triangles wound to face out of what it encloses."""
    winder = vtkPolyDataNormals()
    winder.SplittingOff()
    winder.ConsistencyOn()
    surface = Mesh(surface.points, from_polydata(filtered(winder, to_polydata(surface.points, surface.cells))).cells)
    closed = capped(surface)
    piece = components(closed.directed_edges(), len(closed.points))
    volumes = np.bincount(piece[closed.cells[:, 0]], cone_volumes(closed.points, closed.cells))
    inward = volumes[piece[surface.cells[:, 0]]] < 0
    return Mesh(surface.points, np.where(inward[:, None], surface.cells[:, ::-1], surface.cells))


def solid(surface: Mesh) -> Mesh:
    """The surface's largest piece, welded, wound outward and with its holes closed."""
    if surface.is_curve:
        raise InputError("it is a curve, and a surface is needed. Give a model or a segment.")
    mesh = surface.welded()[0]
    pieces = components(mesh.directed_edges(), len(mesh.points))
    if pieces.any():
        mesh = Mesh(
            mesh.points, mesh.cells[pieces[mesh.cells[:, 0]] == np.bincount(pieces, mesh.vertex_sizes()).argmax()]
        ).welded()[0]
    return capped(wound_outward(mesh))


def vertex_facing(points: Array, triangles: Array) -> Array:
    """The unit normals (n, 3) of a surface's points (n, 3), quickly and with no smoothing."""
    return unit(volume_slopes(points, triangles))


def volume_slopes(points: Array, triangles: Array) -> Array:
    """The derivative (n, 3) in mm² of a closed surface's volume by its points (n, 3)."""
    corners = triangles.T.ravel()
    # Coordinates first, so that every operation runs over contiguous rows.
    first, second, third = np.swapaxes(points.T.take(corners, axis=1).reshape(3, 3, -1), 0, 1)
    doubled_areas = np.tile(cross_of_rows(second - first, third - first), 3)
    return np.array([np.bincount(corners, row, len(points)) for row in doubled_areas]).T / 6


def vertex_normals(mesh: Mesh, smoothing: float = 0.0) -> Array:
    """Unit normals (n, 3), averaged over about `smoothing` mm. A curve's point outward within its plane."""
    corners = mesh.points[mesh.cells]
    if mesh.is_curve:
        facing = np.cross(corners[:, 1] - corners[:, 0], unit(enclosed_area(corners[:, 0], corners[:, 1])))
    else:
        facing = area_vectors(corners)
    normals = sum_by(mesh.cells.ravel(), np.repeat(facing, mesh.cells.shape[1], axis=0), len(mesh.points))
    edges = mesh.directed_edges()
    edge_length = np.sqrt(np.mean(lengths(mesh.points[edges[:, 0]] - mesh.points[edges[:, 1]]) ** 2))
    links = graph(edges, len(mesh.points))
    links = links + links.T + sparse.identity(len(mesh.points))
    degree = np.asarray(links.sum(axis=1))
    for _ in range(min(int(2 * (smoothing / edge_length) ** 2), _MOST_SMOOTHING_PASSES)):
        normals = links @ normals / degree
    return unit(normals)

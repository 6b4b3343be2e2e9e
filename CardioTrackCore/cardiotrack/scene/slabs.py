"""Flat structures as thick as their slices.

A slice view draws where a model cuts it, which a flat one does not; projected instead, it shows on every slice.
"""

from collections.abc import Iterator

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtkIdTypeArray
from vtkmodules.vtkCommonDataModel import VTK_QUAD, VTK_WEDGE, vtkCellArray, vtkUnstructuredGrid

from cardiotrack.base.arrays import Array, cross, unit
from cardiotrack.geometry.polydata import to_polydata
from cardiotrack.imaging.grid import Grid
from cardiotrack.results.result import Structure

_USUAL_THICKNESS_MM = 8.0  # of a cine slice
_SAME_SLICE_MM = 0.5


def flat_normal(structure: Structure) -> Array:
    """The unit normal (3,) of a closed curve's plane, or of a stack of flat rings."""
    corners = structure.points[0][structure.cells[:1] if structure.cells.shape[1] == 3 else structure.cells]
    offsets = corners - corners.mean((0, 1))
    return unit(cross(offsets[:, 0], offsets[:, 1]).sum(0))


def slabs(structure: Structure, grid: Grid | None) -> Iterator[vtkUnstructuredGrid]:
    """On each frame, its triangles as wedges or its segments as upright quadrilaterals, with their arrays."""
    normal, count = flat_normal(structure), structure.points.shape[1]
    half = normal * _thickness(structure.points[0] @ normal, grid) / 2
    is_curve = structure.cells.shape[1] == 2
    corners = np.hstack([structure.cells, count + (structure.cells[:, ::-1] if is_curve else structure.cells)])
    cells = vtkCellArray()
    cells.SetData(corners.shape[1], numpy_to_vtkIdTypeArray(corners.astype(np.int64).ravel(), deep=True))
    for frame, points in enumerate(structure.points):
        point_data = {name: np.concatenate([own[frame]] * 2) for name, own in structure.point_data.items()}
        cell_data = {name: own[frame] for name, own in structure.cell_data.items()}
        faces = to_polydata(np.vstack([points + half, points - half]), structure.cells, point_data, cell_data)
        slab = vtkUnstructuredGrid()
        slab.SetPoints(faces.GetPoints())
        slab.SetCells(VTK_QUAD if is_curve else VTK_WEDGE, cells)
        slab.GetPointData().ShallowCopy(faces.GetPointData())
        slab.GetCellData().ShallowCopy(faces.GetCellData())
        yield slab


def _thickness(heights: Array, grid: Grid | None) -> float:
    """In mm: the images' own, or without them the least gap between the rings."""
    if grid is not None:
        return float(grid.spacing[grid.slice_axis])
    gaps = np.diff(np.sort(heights))
    return float(min(gaps[gaps > _SAME_SLICE_MM], default=_USUAL_THICKNESS_MM))

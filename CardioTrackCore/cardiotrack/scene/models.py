"""The models that show a result."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import repeat
from typing import Any

import numpy as np
from vtkmodules.vtkCommonDataModel import vtkCellArray
from vtkmodules.vtkFiltersCore import vtkCleanPolyData, vtkTubeFilter

from cardiotrack.base.arrays import Array
from cardiotrack.geometry.polydata import filtered, to_polydata
from cardiotrack.imaging.grid import Grid
from cardiotrack.results.result import REPROJECTION, Result
from cardiotrack.results.views import SECOND_STRUCTURE
from cardiotrack.scene.nodes import Node
from cardiotrack.scene.slabs import slabs

ON_IMAGE = "-reprojection"
"""The end of the name of a model that lies on an X-ray, and not in the patient's space."""

_IN_SLICES = "-slices"
_PATHS = "-paths"
_LOOK = "CardioTrack.Look"
_LINE_PIXELS = 3
_OUTER_WALL_OPACITY = 0.25


def model_frames(result: Result, grid: Grid | None) -> Iterator[tuple[str, Iterator[Any]]]:
    """Each model's name and its mesh on every frame: the structures, and what draws them over images on that grid."""
    frames = range(len(result.times))
    for name, structure in result.structures.items():
        yield name, map(structure.polydata, frames)
        is_curve_in_stack = structure.cells.shape[1] == 2 and grid is not None and not grid.is_slice
        if result.tracker == "catheter":
            yield f"{name}-tube", (_tube(line, result.settings["diameter"]) for line in map(structure.polydata, frames))
        elif result.tracker == "myocardium" or is_curve_in_stack:
            yield name + _IN_SLICES, slabs(structure, grid)
        if REPROJECTION in structure.point_data:
            yield name + ON_IMAGE, map(replace(structure, points=structure.point_data[REPROJECTION]).polydata, frames)
        if result.tracker == "myocardium":
            yield name + _PATHS, repeat(_paths(structure.points), len(frames))


def set_look(model: Node, name: str, result: Result, names: Collection[str]) -> bool:
    """Set how one of the models with those `names` is drawn, unless it has been; returns whether it was set now."""
    model.CreateDefaultDisplayNodes()
    display = model.GetDisplayNode()
    is_curve = bool(model.GetPolyData() and model.GetPolyData().GetNumberOfLines())
    has_slabs = name.removesuffix(_PATHS) + _IN_SLICES in names
    look = ("curve" if is_curve else "surface") + " with slabs" * has_slabs
    if display.GetAttribute(_LOOK) == look:
        return False
    display.SetAttribute(_LOOK, look)
    # A catheter and its X-ray image do not lie in one space.
    display.SetVisibility2D(name.endswith(ON_IMAGE) or not (result.tracker == "catheter" or has_slabs))
    display.SetVisibility3D(not name.endswith((ON_IMAGE, _IN_SLICES)))
    # The second view's outline would lie over the first view's image, and the paths over the strain.
    display.SetVisibility(name != SECOND_STRUCTURE and not name.endswith(_PATHS))
    display.SetOpacity(_OUTER_WALL_OPACITY if name == "lv-epicardium" else 1)
    display.SetSliceIntersectionThickness(_LINE_PIXELS)
    display.SetLineWidth(1 if name.endswith(_PATHS) else _LINE_PIXELS)
    display.SetColor(1, 1, 1)
    display.SetBackfaceCulling(False)
    display.SetLighting(not (is_curve or result.tracker == "myocardium"))
    # Shade would otherwise pass for another value on the scale.
    display.SetAmbient(0.35)
    display.SetDiffuse(0.65)
    # What lies in a slice does not cut it.
    display.SetSliceDisplayMode(display.SliceDisplayProjection if is_curve else display.SliceDisplayIntersection)
    return True


def _paths(points: Array) -> Any:
    """A closed polyline for each vertex of points (frames, n, 3)."""
    frames, count, _ = points.shape
    polydata, lines = to_polydata(points.reshape(-1, 3), np.array([[0, 1]])), vtkCellArray()
    for vertex in range(count):
        lines.InsertNextCell(frames + 1, [vertex + count * (frame % frames) for frame in range(frames + 1)])
    polydata.SetLines(lines)
    return polydata


def _tube(line: Any, diameter: float) -> Any:
    tube = vtkTubeFilter()
    tube.SetRadius(diameter / 2)
    tube.SetNumberOfSides(12)
    tube.CappingOn()
    return filtered(tube, filtered(vtkCleanPolyData(), line))

"""The models that show a result."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import repeat
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtkIdTypeArray
from vtkmodules.vtkCommonDataModel import vtkCellArray
from vtkmodules.vtkFiltersCore import vtkCleanPolyData, vtkTubeFilter

from cardiotrack.base.arrays import Array
from cardiotrack.geometry.polydata import filtered, to_polydata
from cardiotrack.imaging.grid import Grid
from cardiotrack.results.result import REPROJECTION, SECOND_REPROJECTION, Result
from cardiotrack.results.views import SECOND_STRUCTURE
from cardiotrack.scene.nodes import Node
from cardiotrack.scene.slabs import slabs

X_RAYS = ("images", "second_images")
"""The inputs with the images of the first and the second X-ray view."""

ROADMAP = "roadmap"
"""The name of the model with the vessel's outline on the first."""

_ON_IMAGE = "-reprojection"
_ON_SECOND_IMAGE = "-second-reprojection"
_SECOND_VIEW = "vtkMRMLSliceNodeGreen"
_ROADMAP_COLOUR = (0.2, 0.9, 1.0)  # in no scale that the catheter takes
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
        for ending, array in ((_ON_IMAGE, REPROJECTION), (_ON_SECOND_IMAGE, SECOND_REPROJECTION)):
            if array in structure.point_data:
                yield name + ending, map(replace(structure, points=structure.point_data[array]).polydata, frames)
        if result.tracker == "myocardium":
            yield name + _PATHS, repeat(_paths(structure.points), len(frames))
    if result.roadmap is not None:
        yield ROADMAP, (_lines(result.roadmap_on(frame)) for frame in frames)


def x_ray_under(name: str) -> str:
    """The one of X_RAYS that the model of that name lies on; empty if it lies in the patient's space."""
    if name.endswith(_ON_SECOND_IMAGE):
        return X_RAYS[1]
    return X_RAYS[0] if name.endswith(_ON_IMAGE) or name == ROADMAP else ""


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
    is_on_x_ray = bool(x_ray_under(name))
    display.SetVisibility2D(is_on_x_ray or not (result.tracker == "catheter" or has_slabs))
    display.SetVisibility3D(not (is_on_x_ray or name.endswith(_IN_SLICES)))
    if name.endswith(_ON_SECOND_IMAGE):
        display.SetViewNodeIDs([_SECOND_VIEW])  # both X-rays lie in one plane, so only the view tells them apart
    # The second view's outline would lie over the first view's image, and the paths over the strain.
    display.SetVisibility(name != SECOND_STRUCTURE and not name.endswith(_PATHS))
    display.SetOpacity(_OUTER_WALL_OPACITY if name == "lv-epicardium" else 1)
    display.SetSliceIntersectionThickness(1 if name == ROADMAP else _LINE_PIXELS)
    display.SetLineWidth(1 if name.endswith(_PATHS) else _LINE_PIXELS)
    display.SetColor(_ROADMAP_COLOUR if name == ROADMAP else (1, 1, 1))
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


def _lines(segments: Array) -> Any:
    """A cell for each of the segments (n, 2, 3)."""
    polydata, lines = to_polydata(segments.reshape(-1, 3), np.array([[0, 1]])), vtkCellArray()
    lines.SetData(2, numpy_to_vtkIdTypeArray(np.arange(2 * len(segments), dtype=np.int64), deep=True))
    polydata.SetLines(lines)
    return polydata


def _tube(line: Any, diameter: float) -> Any:
    tube = vtkTubeFilter()
    tube.SetRadius(diameter / 2)
    tube.SetNumberOfSides(12)
    tube.CappingOn()
    return filtered(tube, filtered(vtkCleanPolyData(), line))

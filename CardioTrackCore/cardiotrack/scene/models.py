"""The models that show a result."""

from collections.abc import Iterator
from typing import Any

from vtkmodules.vtkFiltersCore import vtkCleanPolyData, vtkTubeFilter

from cardiotrack.geometry.polydata import filtered, to_polydata
from cardiotrack.scene.nodes import Node
from cardiotrack.trackers.result import REPROJECTION, Result


def model_frames(result: Result) -> Iterator[tuple[str, Iterator[Any]]]:
    """Each model's name and its polydata on every frame: the structures, and a catheter's tube and reprojection."""
    for name, structure in result.structures.items():

        def frames(points: Any, structure: Any = structure) -> Iterator[Any]:
            return (to_polydata(own, structure.cells, structure.data_at(frame)) for frame, own in enumerate(points))

        yield name, frames(structure.points)
        if diameter := result.settings.get("diameter"):
            yield f"{name}-tube", (_tube(line, diameter) for line in frames(structure.points))
        if REPROJECTION in structure.point_data:
            yield f"{name}-reprojection", frames(structure.point_data[REPROJECTION])


def show_in_views(model: Node, name: str, result: Result) -> None:
    """Set how one of those models is drawn."""
    display, is_curve = model.GetDisplayNode(), bool(model.GetPolyData().GetNumberOfLines())
    # A catheter and its X-ray image do not lie in one space.
    is_on_image = name.endswith("-reprojection")
    display.SetVisibility2D(is_on_image or "diameter" not in result.settings)
    display.SetVisibility3D(not is_on_image)
    display.SetSliceIntersectionThickness(2)
    if is_curve:
        # A curve that lies in a slice does not intersect it.
        display.SetSliceDisplayModeToProjection()
        display.SetLineWidth(3)
        display.SetLighting(False)


def _tube(line: Any, diameter: float) -> Any:
    tube = vtkTubeFilter()
    tube.SetRadius(diameter / 2)
    tube.SetNumberOfSides(12)
    tube.CappingOn()
    return filtered(tube, filtered(vtkCleanPolyData(), line))

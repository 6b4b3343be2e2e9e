"""Which image each slice view shows, and in which plane."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import slicer

from cardiotrack.base.arrays import Array
from cardiotrack.imaging.grid import Grid
from cardiotrack.imaging.stacking import are_parallel, slice_normal
from cardiotrack.scene.nodes import Node
from cardiotrack.scene.sequences import grid_of
from cardiotrack.scene.transforms import to_world
from cardiotrack.scene.views.framing import RESULT_MARGIN, Plane, broadside, frame_slice, turn_slice
from cardiotrack.scene.views.layouts import ONE_SLICE, THREE_SLICES, TWO_SLICES, choose_layout, layers_of, slice_views

_THICK = 1.5  # a stack's slice spacing over its pixel size, at the least
_ALIGNED = np.cos(np.radians(1))
_MOST_VIEWS = 3


def placed_grid(volume: Node) -> Grid:
    """Where a volume's voxels lie in the views."""
    return grid_of(volume, to_world(volume, with_motion=True))


def corners(grid: Grid) -> Array:
    """The outer corners (8, 3) of its voxels."""
    return grid.position(np.array(list(product(*((-0.5, size - 0.5) for size in grid.shape)))))


def layout_for(volumes: Sequence[Node]) -> int:
    """One slice fills one view."""
    return ONE_SLICE if len(volumes) == 1 and placed_grid(volumes[0]).is_slice else THREE_SLICES


def views_showing(volumes: Sequence[Node]) -> list[Node]:
    """The layout's slice views in which any of them can be seen."""
    return [view for view in slice_views() if any(_shows(view, volume) for volume in volumes)]


def show_volumes(volumes: Sequence[Node], points: Array | None = None, is_flat: bool = False) -> None:
    """Show images alone, framed on points (n, 3) or else whole. The first sets the direction of the first view.

    If the points `is_flat`, they lie in the images' slices.
    """
    choose_layout(layout_for(volumes))
    grids = {volume: placed_grid(volume) for volume in volumes}
    shown = _choice(grids, corners(grids[volumes[0]]) if points is None else points)
    for place, view in enumerate(slice_views()[:_MOST_VIEWS]):
        volume = shown[place] if place < len(shown) else shown[0]
        grid = grids[volume]
        if place >= len(shown) and grid.is_slice:
            if any(each.GetID() in _layer_ids(view) for each in volumes):
                _set_layers(view, None)  # it would be a line, or a repeat
            continue
        spacing = np.sort(grid.spacing)
        if is_flat or grid.is_slice or len(volumes) > 1 or spacing[2] > _THICK * spacing[0]:
            axis = (grid.slice_axis - place * (place >= len(shown))) % 3
            if not (_shows(view, volume) and _is_across(view, grid, axis)):  # else the user may have turned it
                turn_slice(view, grid, axis)
        elif not _shows(view, volume):
            view.SetOrientationToDefault()
            view.RotateToVolumePlane(volume)
        _set_layers(view, volume)
        framed = corners(grid) if points is None else points
        through = grid.position(np.array(grid.shape) // 2) if points is None else _middle_point(view, points)
        frame_slice(view, framed, _on_voxel(view, through, grid), 1.0 if points is None else RESULT_MARGIN)


def show_points(points: Array, normal: Array | None = None) -> None:
    """Frame the slice views on points (n, 3), over whatever images they have.

    With a normal (3,) they lie in planes, and get one view.
    """
    choose_layout(THREE_SLICES if normal is None else ONE_SLICE)
    for place, view in enumerate(slice_views()[:_MOST_VIEWS]):
        if normal is not None and place == 0:
            _face(view, normal)
        elif not any(_layer_ids(view)):
            view.SetOrientationToDefault()
        frame_slice(view, points, _middle_point(view, points), RESULT_MARGIN)


def show_side_by_side(pairs: Sequence[tuple[Node | None, Array | None]]) -> None:
    """Give a view each to two pairs of a one-slice image and the points (n, 3) on it to frame; either may be None."""
    choose_layout(TWO_SLICES)
    for view, (volume, points) in zip(slice_views(), pairs, strict=False):
        if volume is not None:
            grid = placed_grid(volume)
            if not _shows(view, volume):
                turn_slice(view, grid, grid.slice_axis)
            _set_layers(view, volume)
            framed, margin = (corners(grid), 1.0) if points is None else (points, RESULT_MARGIN)
            frame_slice(view, framed, grid.origin, margin)
        elif points is not None:
            _face(view, broadside(points).normal)
            frame_slice(view, points, points[0], RESULT_MARGIN)


def clear_layers() -> None:
    """Take all volumes out of every slice view."""
    for layers in slicer.util.getNodesByClass("vtkMRMLSliceCompositeNode"):
        layers.SetBackgroundVolumeID(None)
        layers.SetForegroundVolumeID(None)
        layers.SetLabelVolumeID(None)


def _choice(grids: dict[Node, Grid], points: Array) -> list[Node]:
    """Each direction's cine nearest to the points' middle; then the first direction's, a third of the way out."""
    middle = points.mean(0)

    def distance(volume: Node, point: Array) -> float:
        return min(abs((layer.origin - point) @ slice_normal(layer)) for layer in grids[volume].layers())

    directions: list[list[Node]] = []
    for volume, grid in grids.items():
        if alike := next((own for own in directions if are_parallel(grids[own[0]], grid)), None):
            alike.append(volume)
        else:
            directions.append([volume])
    chosen = [min(own, key=lambda volume: distance(volume, middle)) for own in directions]
    normal = slice_normal(grids[chosen[0]])
    for side in (1, -1):
        point = middle + side * normal * np.ptp(points @ normal) / 3
        if others := [volume for volume in directions[0] if volume not in chosen]:
            chosen.append(min(others, key=lambda volume: distance(volume, point)))
    return chosen


def _face(view: Node, normal: Array) -> None:
    grid = Grid((2, 2, 1), np.zeros(3), np.array([*Plane.facing(normal), normal]))
    if not _is_across(view, grid, 2):
        turn_slice(view, grid, 2)


def _middle_point(view: Node, points: Array) -> Array:
    """The one of middle height, so that a slice through it shows some of them."""
    heights = points @ Plane.of_view(view).normal
    return points[np.abs(heights - heights.mean()).argmin()]


def _on_voxel(view: Node, point: Array, grid: Grid) -> Array:
    """Moved into one of the grid's slices, if the view is parallel to them."""
    index, axis = grid.index(point), grid.slice_axis
    if _is_across(view, grid, grid.slice_axis):
        index[axis] = np.clip(np.rint(index[axis]), 0, grid.shape[axis] - 1)
    return grid.position(index)


def _is_across(view: Node, grid: Grid, axis: int) -> bool:
    return bool(abs(Plane.of_view(view).normal @ slice_normal(grid, axis)) > _ALIGNED)


def _shows(view: Node, volume: Node) -> bool:
    grid = placed_grid(volume)
    return volume.GetID() in _layer_ids(view) and (not grid.is_slice or _is_across(view, grid, grid.slice_axis))


def _layer_ids(view: Node) -> tuple[str | None, str | None]:
    layers = layers_of(view)
    return layers.GetBackgroundVolumeID(), layers.GetLabelVolumeID()


def _set_layers(view: Node, volume: Node | None) -> None:
    layers, is_labels = layers_of(view), volume is not None and volume.IsA("vtkMRMLLabelMapVolumeNode")
    layers.SetBackgroundVolumeID(volume.GetID() if volume and not is_labels else None)
    layers.SetLabelVolumeID(volume.GetID() if volume and is_labels else None)
    layers.SetForegroundVolumeID(None)

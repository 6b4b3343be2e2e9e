"""How far one mesh is from another."""

import numpy as np
from scipy.spatial import cKDTree

from cardiotrack.base.arrays import Array, lengths, perpendiculars, unit
from cardiotrack.geometry.curves import enclosed_area
from cardiotrack.geometry.distance import SignedDistance
from cardiotrack.geometry.mesh import Mesh
from cardiotrack.geometry.normals import solid
from cardiotrack.geometry.raster import enclosed, filled

_VOXELS = 110  # along a surface's longest side
_PIXELS = 500  # along a curve's
_CURVE_STEP = 0.02  # mm


def compared(found: Mesh, reference: Mesh) -> dict[str, float]:
    """Mean and greatest distance both ways in mm. Dice needs volumes or closed curves, else it is NaN."""
    there, back = _distances(found, reference), _distances(reference, found)
    means = [np.average(own, weights=mesh.vertex_sizes() + 1e-30) for own, mesh in ((there, found), (back, reference))]
    dice = volume = true_volume = np.nan
    if _is_loop(found) and _is_loop(reference):
        dice = _dice_of_loops(found, reference)
    elif not (found.is_curve or reference.is_curve):
        solids = solid(found), solid(reference)
        if all(each.volume() > 1e-4 * each.vertex_sizes().sum() ** 1.5 for each in solids):
            dice, volume, true_volume = _dice_of_solids(*solids), *(each.volume() / 1000 for each in solids)
    return {
        "dice": dice,
        "mean_distance_mm": float(np.mean(means)),
        "hausdorff_distance_mm": float(max(there.max(), back.max())),
        "volume_error_ml": volume - true_volume,
        "volume_error_percent": 100 * (volume / true_volume - 1),
    }


def _distances(source: Mesh, target: Mesh) -> Array:
    if not target.is_curve:
        return np.abs(SignedDistance(target)(source.points))
    ends = target.points[target.cells]
    shares = np.linspace(0, 1, 2 + min(int(lengths(ends[:, 1] - ends[:, 0]).max() / _CURVE_STEP), 1000))[:, None, None]
    return np.asarray(cKDTree((ends[:, 0] + shares * (ends[:, 1] - ends[:, 0])).reshape(-1, 3)).query(source.points)[0])


def _is_loop(mesh: Mesh) -> bool:
    return mesh.is_curve and bool(mesh.cells[0, 0] == mesh.cells[-1, 1])


def _dice_of_loops(first: Mesh, second: Mesh) -> float:
    """In the plane of the second."""
    ends = second.points[second.cells]
    axes = np.array(perpendiculars(unit(enclosed_area(ends[:, 0], ends[:, 1])))).T
    loops, shape = _on_one_grid([mesh.points[mesh.cells[:, 0]] @ axes for mesh in (first, second)], _PIXELS)
    return _dice(*(enclosed(loop, shape) for loop in loops))


def _dice_of_solids(first: Mesh, second: Mesh) -> float:
    points, shape = _on_one_grid([first.points, second.points], _VOXELS)
    return _dice(filled(Mesh(points[0], first.cells), shape), filled(Mesh(points[1], second.cells), shape))


def _on_one_grid(sets: list[Array], longest: int) -> tuple[list[Array], tuple[int, ...]]:
    """Sets of points (n, d) as indices of a grid that holds them all, and its shape."""
    low, extent = np.vstack(sets).min(0), np.ptp(np.vstack(sets), axis=0)
    step = max(extent.max(), 1e-9) / longest
    return [(points - low) / step + 0.5 for points in sets], tuple((extent / step).astype(int) + 2)


def _dice(first: Array, second: Array) -> float:
    return float(2 * (first & second).sum() / max(first.sum() + second.sum(), 1))

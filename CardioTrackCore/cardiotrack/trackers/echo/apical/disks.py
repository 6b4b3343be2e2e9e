"""Volumes from outlines, by the method of disks.

The long axis is cut into 20 slabs. In one view each is taken for a round disk as wide as the outline is there; with two
views, for an ellipse with one width from each:

    V = π/4 · Σ aᵢ bᵢ · L / 20
"""

import numpy as np

from cardiotrack.base.arrays import Array, cross, dot, lengths, unit
from cardiotrack.geometry.curves import enclosed_area
from cardiotrack.results.figures import MM3_PER_ML
from cardiotrack.trackers.echo.apical.outline import HINGES, WALL_POINTS, ends_of
from cardiotrack.trackers.echo.endocardium import Endocardium
from cardiotrack.trackers.echo.measurements import Measured

_DISKS = 20
_ML_PER_WIDTHS_AND_LENGTH = np.pi / 4 / _DISKS / MM3_PER_ML


def disk_volume(first: Array, second: Array) -> float:
    """In ml, from two views' outlines (n, 3), which may be the same. The longer axis is the less foreshortened."""
    (widths, other_widths), lengths_of_axes = _widths_and_lengths(np.array([first, second]))
    return float(_ML_PER_WIDTHS_AND_LENGTH * (widths @ other_widths) * lengths_of_axes.max())


def measure_outline(found: Endocardium) -> Measured:
    """One view's volume, wall length, area and long axis."""
    points = found.points
    following, preceding = np.roll(points, -1, axis=1), np.roll(points, 1, axis=1)
    area_vectors = enclosed_area(points, following)
    areas = lengths(area_vectors)
    by_area = cross(following - preceding, unit(area_vectors)[:, None]) / 2

    apexes, bases = ends_of(points)
    axes = points[apexes] - bases
    by_axis = np.zeros(points.shape)
    by_axis[apexes] = unit(axes)
    by_axis[:, HINGES] -= unit(axes)[:, None] / 2

    widths, lengths_of_axes = _widths_and_lengths(points)
    volumes = _ML_PER_WIDTHS_AND_LENGTH * dot(widths, widths) * lengths_of_axes
    # A bullet's volume goes with area² / length, which is close enough to the disks' for carrying errors.
    by_volume = (2 * volumes / areas)[:, None, None] * by_area - (volumes / lengths(axes))[:, None, None] * by_axis

    pieces = np.diff(points[:, :WALL_POINTS], axis=1)
    by_wall = np.zeros(points.shape)
    by_wall[:, 1:WALL_POINTS] += unit(pieces)
    by_wall[:, : WALL_POINTS - 1] -= unit(pieces)
    return Measured(
        found.figure(volumes, by_volume),
        found.wall_figure(lengths(pieces).sum(1), by_wall),
        found.cycle.beats(volumes),
        {"area_mm2": found.figure(areas, by_area), "long_axis_mm": found.figure(lengths(axes), by_axis)},
    )


def _widths_and_lengths(outlines: Array) -> tuple[Array, Array]:
    """In mm: each cavity's width (m, _DISKS) in the middle of each slab, and the length (m,) of its long axis."""
    apexes, bases = ends_of(outlines)
    axes = outlines[apexes] - bases
    along = -unit(axes)
    across = cross(along, unit(enclosed_area(outlines, np.roll(outlines, -1, axis=1))))
    closed = np.concatenate([outlines, outlines[:, :1]], axis=1) - outlines[apexes][:, None]
    sides, depths = np.moveaxis(closed @ np.stack([across, along], axis=-1), -1, 0)
    above = depths[:, None] - np.outer(lengths(axes), (np.arange(_DISKS) + 0.5) / _DISKS)[..., None]
    view, disk, point = np.nonzero(np.diff(above > 0, axis=-1))
    before, after = above[view, disk, point], above[view, disk, point + 1]
    crossings = sides[view, point] + before / (before - after) * (sides[view, point + 1] - sides[view, point])
    # The outline crosses each level once on its way down and once on its way up: +1 and -1.
    widths = np.bincount(view * _DISKS + disk, np.sign(after - before) * crossings, len(outlines) * _DISKS)
    return np.abs(widths).reshape(-1, _DISKS), lengths(axes)

"""Volumes from outlines, by the method of disks.

The long axis is cut into 20 slabs. In one view each is taken for a round disk as wide as the outline is there; with two
views, for an ellipse with one width from each:

    V = π/4 · Σ aᵢ bᵢ · L / 20
"""

import numpy as np

from cardiotrack.base.arrays import Array, cross, dot, lengths, unit
from cardiotrack.geometry.curves import enclosed_area
from cardiotrack.results.figures import MM3_PER_ML
from cardiotrack.trackers.echo.apical.outline import HINGES, WALL_POINTS, axis_of
from cardiotrack.trackers.echo.endocardium import Endocardium
from cardiotrack.trackers.echo.measurements import Measured

_DISKS = 20


def disk_volume(first: Array, second: Array) -> float:
    """In ml, from two views' outlines (n, 3), which may be the same. The longer axis is the less foreshortened."""
    widths = _widths(first)
    other_widths = widths if second is first else _widths(second)
    length = max(axis_of(first).length, axis_of(second).length)
    return float(np.pi / 4 * (widths @ other_widths) * length / _DISKS / MM3_PER_ML)


def measure_outline(found: Endocardium) -> Measured:
    """One view's volume, wall length, area and long axis."""
    points = found.points
    following, preceding = np.roll(points, -1, axis=1), np.roll(points, 1, axis=1)
    area_vectors = enclosed_area(points, following)
    areas = lengths(area_vectors)
    by_area = cross(following - preceding, unit(area_vectors)[:, None]) / 2

    base = points[:, HINGES].mean(1)
    apexes = np.arange(len(points)), lengths(points[:, :WALL_POINTS] - base[:, None]).argmax(1)
    axes = points[apexes] - base
    by_axis = np.zeros(points.shape)
    by_axis[apexes] = unit(axes)
    by_axis[:, HINGES] -= unit(axes)[:, None] / 2

    # A bullet's volume goes with area² / length, which is close enough to the disks' for carrying errors.
    volumes = np.array([disk_volume(outline, outline) for outline in points])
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


def _widths(outline: Array) -> Array:
    """The cavity's width (_DISKS,) in mm at the middle of each slab, square to the long axis."""
    pose = axis_of(outline)
    along = unit(pose.base - pose.apex)
    across = cross(along, unit(enclosed_area(outline, np.roll(outline, -1, axis=0))))
    sides = dot(outline - pose.apex, across)
    above = dot(outline - pose.apex, along) - ((np.arange(_DISKS) + 0.5) / _DISKS * pose.length)[:, None]
    next_above = np.roll(above, -1, axis=1)
    # The outline crosses each level once on its way down and once on its way up: +1 and -1.
    crossing = (next_above > 0).astype(float) - (above > 0)
    shares = above / np.where(crossing, above - next_above, 1)
    return np.abs((crossing * (sides + shares * (np.roll(sides, -1) - sides))).sum(1))

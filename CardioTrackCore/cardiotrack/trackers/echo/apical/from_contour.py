"""The start from a drawn contour: find its two hinges, and keep it as it is."""

import numpy as np

from cardiotrack.base.arrays import Array, cross, dot, lengths, unit
from cardiotrack.base.errors import InputError
from cardiotrack.geometry.curves import enclosed_area, evenly_around, evenly_spaced
from cardiotrack.geometry.mesh import Mesh
from cardiotrack.geometry.sections import largest_outline
from cardiotrack.imaging.grid import Grid
from cardiotrack.trackers.echo.apical.outline import VALVE_POINTS, WALL_POINTS
from cardiotrack.trackers.echo.pose import Pose

_DENSE_POINTS = 360
_TRIANGLE_EVERY = 6

_LEAST_ROUNDNESS = 0.3
"""4π area / perimeter². A circle has 1 and a ventricle about 0.8; a contour that crosses itself has little."""


def drawn_outline(drawn: Mesh, grid: Grid, pose: Pose | None) -> Array:
    """The points (n, 3) of an Outline on a closed curve, or on a segment's cut. Landmarks, if any, show the base."""
    curve = drawn if drawn.is_curve else largest_outline(drawn, grid.origin, grid.normal)[0]
    loop = evenly_around(curve, _DENSE_POINTS)
    following = np.roll(loop, -1, axis=0)
    area = enclosed_area(loop, following)
    if 4 * np.pi * abs(area @ grid.normal) <= _LEAST_ROUNDNESS * lengths(following - loop).sum() ** 2:
        raise InputError("the contour crosses itself, or is not in the image's plane. Draw one loop around the cavity.")
    if area @ grid.normal < 0:
        loop = loop[::-1]
    first, last = _hinges(loop, grid.normal, pose or _rough_axis(loop))
    loop = np.roll(loop, -first, axis=0)
    end = (last - first) % _DENSE_POINTS
    valve = evenly_spaced(np.vstack([loop[end:], loop[:1]]), VALVE_POINTS + 2)[1:-1]
    return np.vstack([evenly_spaced(loop[: end + 1], WALL_POINTS), valve])


def _rough_axis(loop: Array) -> Pose:
    """The largest triangle in a ventricle has its corners at the apex and near the hinges, the closest pair."""
    some = loop[::_TRIANGLE_EVERY]
    sides = some[:, None] - some
    # By Lagrange's identity, |a × b|² = |a|² |b|² − (a · b)².
    squares = dot(sides, sides)
    areas = squares[:, :, None] * squares[:, None] - (sides @ np.swapaxes(sides, 1, 2)) ** 2
    corners = some[list(np.unravel_index(areas.argmax(), areas.shape))]
    apex = lengths(np.roll(corners, 1, axis=0) - np.roll(corners, -1, axis=0)).argmin()
    return Pose(corners[apex], np.delete(corners, apex, axis=0).mean(0))


def _hinges(loop: Array, plane_normal: Array, pose: Pose) -> tuple[int, int]:
    """The corners at the base: the points that reach farthest toward it and to either side."""
    along = unit(pose.base - pose.apex)
    across = cross(plane_normal, along)
    return int(dot(loop, 2 * along + across).argmax()), int(dot(loop, 2 * along - across).argmax())

"""What holds of every heart, made to hold of a tracked one: its wall keeps its volume, and no surfaces cross.

Walls are (surfaces, WALL, 3) in the model's frame, and `radius` is the epicardium's in mm.
"""

from typing import NamedTuple

import numpy as np

from cardiotrack.base.arrays import Array, dot
from cardiotrack.geometry.nearest import Nearest
from cardiotrack.geometry.normals import volume_slopes
from cardiotrack.trackers.biventricle.crescent import opened, sight_lines
from cardiotrack.trackers.biventricle.spheroids import (
    AROUND,
    ENDO,
    EPI,
    ON_SEPTUM,
    RIGHT,
    RIM,
    WALL,
    closed,
    nearest_on,
    surface,
    triangles,
    wall_normals,
)

# In epicardial radii. Each is more than a mesh's facets sag between its vertices.
_THINNEST_WALL = 0.02
_AMPLE_WALL = 0.06
_BESIDE_THE_SEPTUM = 0.015
_BETWEEN_LIDS = 0.005
_RING_STEP = 0.2  # between the right ventricle's rings, at the most

_LEAST_COSINE = 0.4  # keeps a push that runs along the wall short
_ROUNDS = 2


def wall_volume(walls: Array) -> float:
    """Of the left ventricle's wall, in mm³."""
    inner, outer = (surface(points).volume() for points in closed(walls[:RIGHT]))
    return outer - inner


class Partners(NamedTuple):
    """For each wall vertex (WALL,), the nearest on a wall of the left ventricle. A beat changes them little."""

    endocardium_on_epicardium: Array
    epicardium_on_endocardium: Array
    right_on_epicardium: Array

    @classmethod
    def of(cls, walls: Array) -> "Partners":
        """Of a heart with these walls."""
        on_epicardium = Nearest(walls[EPI])
        return cls(on_epicardium(walls[ENDO]), Nearest(walls[ENDO])(walls[EPI]), on_epicardium(walls[-1]))


def made_sound(walls: Array, radius: float, volume: float, partners: Partners) -> Array:
    """With this wall `volume` in mm³. It is the epicardium that gives way, since the images show it less well."""
    for _ in range(_ROUNDS):
        walls = _with_flat_lids(walls, radius)
        outward = wall_normals(walls[EPI])
        inner, outer = closed(walls[:RIGHT])
        slopes = volume_slopes(outer, triangles())
        missing = volume + surface(inner).volume() - np.vdot(slopes, outer) / 3
        walls[EPI] += missing / np.vdot(slopes[:WALL], outward) * outward
        if not _thicken(walls, radius, partners):
            break
    return _with_right_outside(_with_flat_lids(walls, radius), radius, partners)


def separated(walls: Array, radius: float) -> Array:
    """With the epicardium outside the endocardium, and the right ventricle outside that."""
    walls = _with_flat_lids(walls, radius)
    partners = Partners.of(walls)
    _thicken(walls, radius, partners)
    return _with_right_outside(_with_flat_lids(walls, radius), radius, partners)


def _thicken(walls: Array, radius: float, partners: Partners) -> bool:
    """Change the left wall, in place, wherever it is too thin. Returns whether it was so anywhere."""
    heights, outward = _above(walls[EPI], walls[ENDO], radius, partners.epicardium_on_endocardium)
    if heights.min() > _AMPLE_WALL * radius:
        return False
    walls[EPI] += np.maximum(_THINNEST_WALL * radius - heights, 0)[:, None] * outward
    heights, outward = _above(walls[ENDO], walls[EPI], radius, partners.endocardium_on_epicardium)
    walls[ENDO] -= np.maximum(_THINNEST_WALL * radius + heights, 0)[:, None] * outward
    return True


def _with_right_outside(walls: Array, radius: float, partners: Partners) -> Array:
    if len(walls) <= RIGHT:
        return walls
    right = walls[RIGHT]
    guesses = partners.right_on_epicardium
    for round_ in range(_ROUNDS):
        heights, outward = _above(right, walls[EPI], radius, guesses)
        if round_ == _ROUNDS - 1:
            # A ridge of the epicardium may also stand up between two rings, and then both give way.
            between = _above((right[:-AROUND] + right[AROUND:]) / 2, walls[EPI], radius, guesses[AROUND:])[0]
            for ends in (heights[:-AROUND], heights[AROUND:]):
                np.minimum(ends, between, out=ends, where=ON_SEPTUM[AROUND:])
        # Along the lines of sight, so that its two sheets stay face to face.
        lines = sight_lines(right, radius)
        missing = np.maximum(_BESIDE_THE_SEPTUM * radius - heights, 0)
        right = opened(right + (missing / np.maximum(dot(outward, lines), _LEAST_COSINE))[:, None] * lines, radius)
    return np.array([*walls[:RIGHT], right])


def _above(points: Array, wall: Array, radius: float, guesses: Array) -> tuple[Array, Array]:
    """How far (n,) in mm points (n, 3) lie outside a wall of the left ventricle, and its normals (n, 3) there."""
    nearest = nearest_on(wall, points, guesses)
    normals = wall_normals(wall).take(nearest, axis=0)
    offsets = points - wall.take(nearest, axis=0)
    # Well over the lid the wall ends. A point there counts as farther out the higher it is.
    over = (nearest >= RIM.start) * np.maximum(offsets @ _lid(wall)[1] - _RING_STEP * radius, 0)
    return dot(offsets, normals) + over, normals


def _lid(wall: Array) -> tuple[Array, Array]:
    """The centre (3,) and upward normal (3,) of the plane that fits a wall's rim."""
    centre = wall[RIM].sum(0) / AROUND
    arms = wall[RIM] - centre
    normal = np.linalg.eigh(arms.T @ arms)[1][:, 0]
    return centre, normal * np.sign(normal[2])


def _with_flat_lids(walls: Array, radius: float) -> Array:
    """A copy whose left rims lie in parallel planes, the epicardium's just above."""
    walls = walls.copy()
    centre, normal = _lid(walls[ENDO])
    for structure, height in ((ENDO, 0), (EPI, _BETWEEN_LIDS * radius)):
        rings = walls[structure].reshape(-1, AROUND, 3)
        misses = height - (rings[-1] - centre) @ normal
        # The rings below go part of the way, so that none is overtaken.
        rings += (np.linspace(0, 1, len(rings))[:, None] ** 4 * misses)[..., None] * normal
    return walls

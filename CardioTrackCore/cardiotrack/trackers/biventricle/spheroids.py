"""The heart at rest as blended prolate spheroids (Tuna et al. 2023, equations 8 to 11), and its three meshes."""

from functools import cache
from typing import NamedTuple

import numpy as np

from cardiotrack.base.arrays import Array, cross_of_rows
from cardiotrack.geometry.mesh import Mesh, tube
from cardiotrack.geometry.normals import vertex_facing, wound_outward

STRUCTURES = ("lv-endocardium", "lv-epicardium", "rv-endocardium")
ENDO, EPI, RIGHT = range(3)
RINGS = 22
AROUND = 48
_LID = (0.67, 0.33)
"""Each surface is rings from apex to base, two more across its lid, and a point at either end."""

WALL = RINGS * AROUND
SIZE = (RINGS + len(_LID)) * AROUND + 2
LEVEL, TURN = (
    values.ravel() for values in np.meshgrid(np.linspace(0.02, 1, RINGS), np.arange(AROUND) / AROUND, indexing="ij")
)
"""Each wall vertex's place, from 0 to 1. The right ventricle's first half-turn is its free wall, from back to front."""

ON_SEPTUM = TURN > 0.5
ACROSS = np.roll(np.arange(WALL).reshape(RINGS, AROUND)[:, ::-1], 1, axis=1).ravel()
"""For each wall vertex of the right ventricle, the one that faces it on the other of its two sheets."""

RIM = slice(WALL - AROUND, WALL)

WALL_GRID = np.arange(WALL).reshape(RINGS, AROUND)
"""The wall's vertices by ring and column."""

_NEIGHBOURS = [
    np.roll(WALL_GRID, -1, axis=1).ravel(),
    np.roll(WALL_GRID, 1, axis=1).ravel(),
    np.vstack([WALL_GRID[1:], WALL_GRID[-1]]).ravel(),
    np.vstack([WALL_GRID[0], WALL_GRID[:-1]]).ravel(),
]
"""Of each wall vertex: the next and the last in its ring, and those above and below, or itself at an end."""

_AROUND_EACH = np.column_stack(
    [
        np.roll(rows, turn, axis=1).ravel()
        for rows in (WALL_GRID, *(each.reshape(RINGS, AROUND) for each in _NEIGHBOURS[2:]))
        for turn in (0, -1, 1, -4, 4)
    ]
)
"""Each wall vertex (WALL, 15), itself first, and those around it. Steps of four get round the apex's tight rings."""


class Spheroids(NamedTuple):
    """In mm: the left ventricle's focal length and two radii, and how far the right bulges out from the septum.

    `septum` is half the angle that it spans. The heights are from the left ventricle's centre.
    """

    focus: float
    inner: float
    outer: float
    bulge: float
    septum: float
    right_apex: float
    base: float
    right_base: float

    @property
    def roundness(self) -> float:
        """ς, the mean of the two surfaces' length over width."""
        return float(np.mean([np.hypot(self.focus, radius) / radius for radius in (self.inner, self.outer)]))

    @property
    def wall_volume(self) -> float:
        """Between the two whole spheroids, in mm³."""
        inner, outer = (4 / 3 * np.pi * radius**2 * np.hypot(self.focus, radius) for radius in (self.inner, self.outer))
        return float(max(outer - inner, 0.05 * outer))

    def walls(self) -> Array:
        """The wall vertices (3, WALL, 3) of each surface, in the model's frame."""
        levels, angles = LEVEL[::AROUND, None], 2 * np.pi * TURN[:AROUND]
        surfaces = []
        for radius in (self.inner, self.outer):
            length = np.hypot(self.focus, radius)
            latitudes = levels * (np.pi / 2 + np.arcsin(np.clip(self.base / length, -0.9, 0.9))) - np.pi / 2
            surfaces.append(_points(radius * np.cos(latitudes), angles, length * np.sin(latitudes)))
        heights = self.right_apex + levels**1.5 * (self.right_base - self.right_apex)
        septum = self.outer * np.sqrt(np.maximum(1 - (heights / length) ** 2, 0.02))
        growth = np.sqrt(1 - (1 - np.minimum(levels**1.5 / 0.8, 1)) ** 2)
        free = self.bulge * growth * np.maximum(np.sin(angles), 0) ** 1.3
        surfaces.append(_points(septum + free, -self.septum * np.sqrt(growth) * np.cos(angles), heights))
        return np.array(surfaces)


def on_rims(walls: Array) -> Array:
    """Like `closed`, but each vertex of the lid takes the value of the rim beside it."""
    values = closed(walls)
    values[..., WALL:-2, :] = np.tile(walls[..., -AROUND:, :], (len(_LID), 1))
    values[..., -1, :] = walls[..., -AROUND, :]
    return values


def closed(walls: Array) -> Array:
    """Values (..., WALL, c) of wall vertices, extended to all of a surface's (..., SIZE, c)."""
    first, rim = walls[..., :AROUND, :], walls[..., -AROUND:, :]
    # Each lid ring draws in toward the point across from it, which keeps a crescent's lid inside it.
    across = (rim + rim.take(ACROSS[:AROUND], axis=-2)) / 2
    lids = [across + share * (rim - across) for share in _LID]
    middles = [(ring[..., AROUND // 4, None, :] + ring[..., 3 * AROUND // 4, None, :]) / 2 for ring in (first, rim)]
    return np.concatenate([walls, *lids, *middles], axis=-2)


@cache
def triangles() -> Array:
    """Of any of the surfaces, wound outward."""
    cylinder = closed(_points(np.ones(WALL), 2 * np.pi * TURN, LEVEL))
    # The second half of each ring mirrors the first, so that a thin crescent's two sheets fold alike.
    cells = tube(cylinder[:-2].reshape(-1, AROUND, 3)).cells
    half = cells[(cells % AROUND <= AROUND // 2).all(1)]
    mirrored = half // AROUND * AROUND + -half % AROUND
    cells = np.vstack([half, mirrored, _cap(0, SIZE - 2), _cap(SIZE - 2 - AROUND, SIZE - 1)])
    return wound_outward(Mesh(cylinder, cells)).cells


def _cap(first: int, middle: int) -> Array:
    """Triangles across the ring that begins with a vertex, from side to side. A fan would overhang a crescent."""
    half, quarter = AROUND // 2, AROUND // 4
    cells = []
    for step in range(half):
        one, next_one, other, next_other = (first + n % AROUND for n in (step, step + 1, -step, -step - 1))
        if step == quarter - 1:
            cells += [(one, next_one, middle), (one, middle, other), (other, middle, next_other)]
        elif step == quarter:
            cells += [(one, next_one, middle), (next_one, next_other, middle), (next_other, other, middle)]
        else:
            cells += [(one, next_one, next_other), (one, next_other, other)]
    return np.array([cell for cell in cells if len(set(cell)) == 3])


def surface(points: Array) -> Mesh:
    """From one structure's vertices (SIZE, 3)."""
    return Mesh(points, triangles())


def wall_normals(walls: Array) -> Array:
    """Outward unit normals (..., WALL, 3) of wall vertices (..., WALL, 3)."""
    coordinates = np.ascontiguousarray(np.moveaxis(walls, -1, 0))
    ahead, behind, above, below = (coordinates.take(each, axis=-1) for each in _NEIGHBOURS)
    normals = cross_of_rows(ahead - behind, above - below)
    normals /= np.maximum(np.sqrt((normals * normals).sum(0)), 1e-300)
    return np.ascontiguousarray(np.moveaxis(normals, 0, -1))


def nearest_on(wall: Array, points: Array, guesses: Array) -> Array:
    """The nearest vertex (n,) of a wall (WALL, 3) to each point (n, 3), by walking downhill from a guess (n,)."""
    vertices, sought = wall.T.astype(np.float32, order="C"), points.T.astype(np.float32, order="C")
    nearest, walking = guesses.copy(), np.arange(len(points))
    while len(walking):
        tried = _AROUND_EACH.take(nearest[walking], axis=0).T
        offsets = vertices.take(tried, axis=1) - sought.take(walking, axis=1)[:, None]
        steps = np.einsum("itn,itn->tn", offsets, offsets).argmin(0)
        (moved,) = steps.nonzero()
        walking = walking[moved]
        nearest[walking] = tried[steps[moved], moved]
    return nearest


def normals_of(vertices: Array) -> Array:
    """Outward unit normals (n, 3) at the vertices (..., 3) of any number of closed surfaces."""
    surfaces = vertices.reshape(-1, SIZE, 3)
    lids, corners = _lids(len(surfaces))
    facing = vertex_facing(surfaces[:, corners].reshape(-1, 3), lids).reshape(len(surfaces), -1, 3)
    return np.concatenate([wall_normals(surfaces[:, :WALL]), facing[:, WALL - SIZE :]], axis=1).reshape(-1, 3)


@cache
def _lids(count: int) -> tuple[Array, Array]:
    """The triangles that close so many surfaces, and the vertices of each surface that they number."""
    corners, cells = np.unique(triangles()[(triangles() >= WALL).any(1)].ravel(), return_inverse=True)
    return np.vstack([cells.reshape(-1, 3) + number * len(corners) for number in range(count)]), corners


def _points(radii: Array, angles: Array, heights: Array) -> Array:
    x = radii * np.cos(angles)
    points = np.empty((*x.shape, 3))
    points[..., 0] = x
    points[..., 1] = radii * np.sin(angles)
    points[..., 2] = heights
    return points.reshape(-1, 3)

"""The subject's own shape: smooth offsets from the published model to the trusted contours."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from cardiotrack.base.arrays import Array, dot, lengths
from cardiotrack.estimation.kalman import Evidence
from cardiotrack.geometry.fields import SmoothFields, spread_out
from cardiotrack.geometry.nearest import Nearest
from cardiotrack.trackers.biventricle.spheroids import ENDO, EPI, ON_SEPTUM, RIGHT, TURN, wall_normals

# For each surface, (correlation length, standard deviation) in epicardial radii: of any motion, and along the normals
_BROAD = {ENDO: (1.0, 0.03), EPI: (1.0, 0.03), RIGHT: (0.9, 0.2)}
_FINE = {ENDO: [(0.8, 0.08), (0.25, 0.03)], EPI: [(0.8, 0.08), (0.25, 0.03)], RIGHT: [(0.8, 0.1), (0.3, 0.05)]}
_BROAD_FIELDS = 30
_BROAD_ANCHORS = 100
_ANCHORS_PER_FIELD = 8
_MOST_ANCHORS = 400

_POINT_SD = 0.02  # in radii
_LOOSENESS = (8, 6, 4, 3, 2, 1.5, 1, 1)  # the factor on that in each round, as the wall closes in
_SEPTAL = 0.08  # in radii: the right ventricle's points that lie this near the epicardium are of its septum
_SLIDING = 0.1  # the weight, against a point's, with which the septum is held to the epicardium


class _Basis(NamedTuple):
    """Fields (WALL, m) of unit variance: `broad` ones along each axis, and `fine` ones along the `normals`."""

    broad: Array
    fine: Array
    normals: Array

    @property
    def size(self) -> int:
        return 3 * self.broad.shape[1] + self.fine.shape[1]

    def along(self, vertices: Array, directions: Array) -> Array:
        """The moves (n, size) of some vertices along directions (n, 3)."""
        broad = directions.astype(np.float32)[..., None] * self.broad[vertices, None]
        fine = dot(directions, self.normals[vertices]).astype(np.float32)[:, None] * self.fine[vertices]
        return np.hstack([broad.reshape(len(fine), 3 * self.broad.shape[1]), fine])

    def moves(self, weights: Array) -> Array:
        """Of all the vertices (WALL, 3), for the fields' weights (size,)."""
        of_broad, of_fine = np.split(weights, [3 * self.broad.shape[1]])
        return self.broad @ of_broad.reshape(3, -1).T + (self.fine @ of_fine)[:, None] * self.normals


def fitted_wall(walls: Array, structure: int, points: Array, size: float, fields: int) -> tuple[Array, Array]:
    """One of the walls (surfaces, WALL, 3) drawn to its points (n, 3), and its standard deviations (WALL,) in mm.

    The more `fields`, the finer the detail that it takes on.
    """
    rest = wall = walls[structure]
    anchors = rest[spread_out(rest, min(_ANCHORS_PER_FIELD * fields, _MOST_ANCHORS))]
    broad = SmoothFields(anchors[:_BROAD_ANCHORS], size * np.array([_BROAD[structure]]), _BROAD_FIELDS).at(rest)
    fine = SmoothFields(anchors, size * np.array(_FINE[structure]), fields).at(rest)
    basis = _Basis(broad.astype(np.float32), fine.astype(np.float32), wall_normals(rest))
    weights_of_fields: Array = np.zeros(basis.size)
    epicardium, outward = Nearest(walls[EPI]), wall_normals(walls[EPI])

    def above_epicardium(places: Array) -> tuple[Array, Array]:
        nearest = epicardium(places)
        return dot(places - walls[EPI, nearest], outward[nearest]), outward[nearest]

    # The right ventricle's two sheets lie close together at its folds, so each takes only its own points.
    is_septal = (above_epicardium(points)[0] < _SEPTAL * size) & (structure == RIGHT)
    sheets = [(ON_SEPTUM, is_septal), (~ON_SEPTUM, ~is_septal)] if structure == RIGHT else [(TURN >= 0, ~is_septal)]
    density = (
        np.minimum(6 / cKDTree(points).query_ball_point(points, 0.2 * size, return_length=True), 1)
        if len(points)
        else 1
    )
    for looseness in _LOOSENESS:
        nearest = np.zeros(len(points), int)
        for vertices, own in sheets:
            nearest[own] = np.flatnonzero(vertices)[Nearest(wall[vertices])(points[own])]
        offsets, normals, sd = points - wall[nearest], wall_normals(wall)[nearest], looseness * _POINT_SD * size
        gaps = dot(offsets, normals)
        along = offsets - gaps[:, None] * normals
        # A point well to the side of its nearest vertex lies beyond a fold, and draws it out.
        excess = np.maximum(lengths(along) - 0.1 * size, 0)
        rows = [(nearest, normals, gaps, density / (sd**2 + (gaps / 2) ** 2))]
        rows.append(
            (
                nearest,
                along / np.maximum(lengths(along), 1e-9)[:, None],
                excess,
                (excess > 0) * density / (sd**2 + excess**2),
            )
        )
        if structure == RIGHT:
            septum = np.flatnonzero(ON_SEPTUM)[::3]
            heights, directions = above_epicardium(wall[septum])
            rows.append((septum, directions, -heights, np.full(len(septum), _SLIDING / sd**2)))
        vertices, directions, values, weights = map(np.concatenate, zip(*rows, strict=True))
        is_used = weights > 0
        slopes = basis.along(vertices[is_used], directions[is_used])
        seen = Evidence.of(slopes, values[is_used] + slopes @ weights_of_fields, weights[is_used])
        information = seen.information + np.eye(basis.size)
        weights_of_fields = np.linalg.solve(information, seen.pull)
        wall = rest + basis.moves(weights_of_fields)
    slopes = basis.along(np.arange(len(wall)), wall_normals(wall))
    return wall, np.sqrt(np.maximum(dot(slopes @ np.linalg.inv(information), slopes), 0))

"""What is measured on one frame, each with draws of its error."""

from dataclasses import dataclass

import numpy as np

from cardiotrack.base.arrays import Array, dot, lengths
from cardiotrack.geometry.normals import volume_slopes
from cardiotrack.results.figures import MM3_PER_ML, Figure
from cardiotrack.results.segments import SEGMENT_NAMES
from cardiotrack.trackers.biventricle.anatomy import Anatomy
from cardiotrack.trackers.biventricle.estimate import Estimate, standard_draws
from cardiotrack.trackers.biventricle.landmarks import Landmarks
from cardiotrack.trackers.biventricle.spheroids import (
    ENDO,
    EPI,
    SIZE,
    WALL,
    WALL_GRID,
    nearest_on,
    triangles,
    wall_normals,
)

_GIRTH_HEIGHTS = (0.2, 0.9)
"""Of the cavity's length: the rings whose lengths make the circumferential strain."""

_TWIST_HEIGHTS = (1 / 6, 5 / 6)
"""The middles of the apical and basal thirds."""

_BUMP_SHARE = 0.7
"""Of the surfaces' bumps: what is left of them in a segment's mean thickness."""


@dataclass(frozen=True)
class Measures:
    """Of one frame.

    `vertices` and the named `points` are as scanned.
    `volumes` (surfaces,) are in ml, and `thickness` (16,) in mm by segment. `girth` and `length` are the endocardium's
    mean lengths in mm around and along. `twist` is in degrees since the drawn frame: the apex's turn less the base's,
    anticlockwise as seen from the apex. `surface_sd` (n,) is across the surfaces, and `point_sd` in any direction.
    """

    vertices: Array
    surface_sd: Array
    points: Array
    point_sd: Array
    volumes: Figure
    thickness: Figure
    girth: Figure
    length: Figure
    twist: Figure


class Measurer:
    """Measures an anatomy's estimates."""

    def __init__(self, anatomy: Anatomy, landmarks: Landmarks) -> None:
        self._anatomy = anatomy
        self._landmarks = landmarks
        heights = landmarks.heights.mean(-1)
        is_girth = (heights[ENDO] > _GIRTH_HEIGHTS[0]) & (heights[ENDO] < _GIRTH_HEIGHTS[1])
        around = ENDO * SIZE + WALL_GRID[is_girth][::2, ::2]
        self._rings = np.column_stack([around, around[:, 0]])
        self._meridians = ENDO * SIZE + WALL_GRID[::3, ::4].T
        self._turning = (
            EPI * SIZE + WALL_GRID[[np.abs(heights[EPI] - height).argmin() for height in _TWIST_HEIGHTS], ::2]
        )

        areas = lengths(volume_slopes(anatomy.vertices[:SIZE], triangles()))[:WALL]
        members = (landmarks.segments() == np.array(list(SEGMENT_NAMES))[:, None]) * areas
        self.segment_shares = members / np.maximum(members.sum(1, keepdims=True), 1e-30)
        """The weight (16, WALL) of each endocardial vertex in each segment's mean."""
        local_sd = self.segment_shares @ np.hypot(anatomy.sd[ENDO], anatomy.sd[EPI])
        self._drawn_thickness_errors = standard_draws(len(members), stream=3) * local_sd
        self._bump_draws = standard_draws(len(members), stream=4)

    def __call__(self, estimate: Estimate) -> Measures:
        """All of one frame's."""
        across, nearest = estimate.errors_across(), self._landmarks.nearest
        return Measures(
            self._anatomy.as_scanned(estimate.vertices),
            estimate.sd(across),
            self._anatomy.as_scanned(self._landmarks.points(estimate.vertices)),
            estimate.sd(lengths(estimate.errors(nearest)), nearest),
            self._volumes(estimate.vertices, across),
            self._thickness(estimate, across),
            self._mean_length(estimate, self._rings),
            self._mean_length(estimate, self._meridians),
            self._twist(estimate),
        )

    def _volumes(self, vertices: Array, across: Array) -> Figure:
        surfaces = (vertices - self._anatomy.origin).reshape(-1, SIZE, 3)
        slopes = np.array([volume_slopes(points, triangles()) for points in surfaces])
        volumes = dot(slopes, surfaces).sum(1) / 3
        areas = lengths(slopes).astype(across.dtype)
        errors = (areas[:, None] @ across.T.reshape(-1, SIZE, len(across)))[:, 0].T
        return Figure(volumes / MM3_PER_ML, (volumes + errors) / MM3_PER_ML)

    def _thickness(self, estimate: Estimate, across: Array) -> Figure:
        """From the endocardium to the nearest of the epicardium."""
        inner, outer = estimate.vertices.reshape(-1, SIZE, 3)[[ENDO, EPI], :WALL]
        nearest = nearest_on(outer, inner, self._anatomy.partners.endocardium_on_epicardium)
        values = self.segment_shares @ dot(outer[nearest] - inner, wall_normals(outer)[nearest])
        thickening = across.T.take(EPI * SIZE + nearest, axis=0) - across.T[:WALL]
        errors = (self.segment_shares.astype(thickening.dtype) @ thickening).T
        bumps = _BUMP_SHARE * self.segment_shares @ (estimate.bumps * estimate.narrowing)[:WALL]
        return Figure(values, values + errors + self._drawn_thickness_errors + bumps * self._bump_draws)

    @staticmethod
    def _mean_length(estimate: Estimate, lines: Array) -> Figure:
        """Of polylines (m, n) of vertices; to first order in the errors, which could only lengthen them otherwise."""
        steps = np.diff(estimate.vertices[lines], axis=-2)
        errors = dot(np.diff(estimate.errors(lines), axis=-2), steps) / np.maximum(lengths(steps), 1e-9)
        value = lengths(steps).sum(-1).mean()
        return Figure(value, value + errors.sum(-1).mean(-1))

    def _twist(self, estimate: Estimate) -> Figure:
        now = estimate.vertices[self._turning]
        rings = np.array([self._anatomy.vertices[self._turning], now, *(now + estimate.errors(self._turning))])
        flat = self._anatomy.local(rings) @ [1, 1j, 0]
        flat -= flat.mean(-1, keepdims=True)
        apical, basal = np.angle((flat[1:] * flat[0].conjugate()).sum(-1), deg=True).T
        twists = self._anatomy.handedness * (basal - apical)
        return Figure(twists[0], twists[1:])

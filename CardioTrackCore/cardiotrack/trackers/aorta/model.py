"""The default method's wall.

    vertex = where it was drawn + the drawing's error + motion in space + swelling along the normal

Each of the last three is a few smooth fields over the wall. The error is the same on every frame. Keeping swelling
apart from motion lets the prior on sliding and bending be stiff without flattening the pulse.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from cardiotrack.base.arrays import Array, cross, dot, perpendiculars, unit
from cardiotrack.engine.motion import SmoothMotion
from cardiotrack.engine.shape import Patch
from cardiotrack.estimation.kalman import Gaussian
from cardiotrack.geometry.fields import SmoothFields, spread_out
from cardiotrack.imaging.grid import Grid
from cardiotrack.trackers.aorta.wall import Wall

_MOST_SITES = 1200
_MOST_ANCHORS = 300
_SITE_SPACING_VOXELS = 0.8
_CURVE_SITE_SPACING_VOXELS = 0.4

# (correlation length, standard deviation), in vessel radii. The root travels about half a radius in a beat, and a
# healthy aorta's radius pulses by 5 to 10 %.
_MOTION_SCALES = [(3.0, 0.25), (1.5, 0.03)]
_SWELLING_SCALES = [(3.0, 0.05), (1.0, 0.015)]
_DETAIL_LENGTH_RADII = 0.7

_MOST_MOTIONS = 32
_MOST_SWELLINGS = 40
_MOST_DETAILS = 160

_MOVEMENTS_PER_S = 3.0
"""A typical movement takes about a systole."""

_DRAWN_FRAME_SD = 0.03
"""Of a typical movement: the drawn frame is the rest shape, all but exactly."""


@dataclass(frozen=True)
class Basis:
    """The model at some wall points: rest positions and normals (n, 3), and each kind of field there (n, fields)."""

    points: Array
    normals: Array
    axes: Array
    motion: Array
    swelling: Array

    @property
    def size(self) -> int:
        """The length of a state: the motion's coefficients along each axis, then the swelling's."""
        return int(len(self.axes) * self.motion.shape[1] + self.swelling.shape[1])

    def displacement(self, states: Array) -> Array:
        """Displacements (..., n, 3) in mm for states (..., size)."""
        split = self.size - self.swelling.shape[1]
        if states.ndim > 2:  # one large product is quicker than many small ones
            slopes = self.slopes().reshape(-1, self.size).astype(states.dtype)
            return (states.reshape(-1, self.size) @ slopes.T).reshape(*states.shape[:-1], -1, 3)
        along_axes = states[..., :split].reshape(*states.shape[:-1], len(self.axes), -1) @ self.motion.T
        swelling = states[..., split:] @ self.swelling.T
        return np.swapaxes(along_axes, -1, -2) @ self.axes + swelling[..., None] * self.normals

    def slopes(self) -> Array:
        """The derivative (n, 3, size) of the displacements by the state."""
        motion = self.axes.T[None, :, :, None] * self.motion[:, None, None]
        swelling = self.normals[:, :, None] * self.swelling[:, None]
        return np.concatenate([motion.reshape(len(motion), 3, -1), swelling], axis=2)

    def variance(self, covariance: Array) -> Array:
        """Each point's position variance (n,) in mm², summed over the axes, for a state covariance."""
        fields, split = self.motion.shape[1], self.size - self.swelling.shape[1]
        blocks = [slice(axis * fields, (axis + 1) * fields) for axis in range(len(self.axes))]
        own = self.motion @ sum(covariance[block, block] for block in blocks)
        mixed = self.swelling @ covariance[split:]
        for block, axis in zip(blocks, self.axes, strict=True):
            own += 2 * (self.normals @ axis)[:, None] * mixed[:, block]
        swelling = (mixed[:, split:] * self.swelling).sum(1)
        return np.asarray((own * self.motion).sum(1) + swelling * dot(self.normals, self.normals))


class WallModel:
    """A Shape whose state is the wall's `movement` and then, as its still part, the drawn surface's `error`.

    A standard normal state is a typical movement over a heartbeat, or a typical error. The sites are an even subset of
    the vertices off the lids: `nearest_site` (n,) is each vertex's, and `site_sizes` each one's area (mm²) or length.
    """

    def __init__(self, wall: Wall, grid: Grid, surface_error: float, flexibility: float) -> None:
        self._wall = wall
        self._axes = grid.directions
        self._surface_error = surface_error
        points, radius = wall.mesh.points, wall.radius
        spacing = _CURVE_SITE_SPACING_VOXELS if wall.mesh.is_curve else _SITE_SPACING_VOXELS
        walled = np.flatnonzero(~wall.on_lid)
        sites = walled[spread_out(points[walled], _MOST_SITES, spacing * grid.voxel_size)]
        self.nearest_site = cKDTree(points[sites]).query(points)[1]
        self.site_sizes = np.bincount(self.nearest_site, wall.mesh.vertex_sizes() * ~wall.on_lid, len(sites))

        anchors = points[sites[:_MOST_ANCHORS]]
        self._motion, self._swelling = (
            SmoothFields(anchors, [(length * radius, sd * radius) for length, sd in scales], most)
            for scales, most in ((_MOTION_SCALES, _MOST_MOTIONS), (_SWELLING_SCALES, _MOST_SWELLINGS))
        )
        self._detail = SmoothFields(anchors, [(_DETAIL_LENGTH_RADII * radius, surface_error)], _MOST_DETAILS)
        self.movement, self.error = self.bases(sites)
        self._slopes = np.concatenate([self.movement.slopes(), self.error.slopes()], axis=2)
        nudge = 1e-3 * radius
        self._tangents = [
            (tangent, (self._motion.at(points[sites] + nudge * tangent) - self.movement.motion) / nudge)
            for tangent in perpendiculars(self.movement.normals)
        ]

        start_sd = np.append(np.full(self.movement.size, _DRAWN_FRAME_SD), np.ones(self.error.size))
        speed_sd = np.full(self.movement.size, _MOVEMENTS_PER_S * flexibility)
        self.prior = SmoothMotion(Gaussian(np.zeros(len(start_sd)), np.diag(start_sd**2)), speed_sd)

    def sites(self, state: Array) -> Patch:
        """Only motion in space turns the normals."""
        vectors = state[: len(self._axes) * len(self._motion)].reshape(len(self._axes), -1).T @ self._axes
        first, second = (tangent + slope @ vectors for tangent, slope in self._tangents)
        normals = unit(self._in_plane(cross(first, second)))
        moving = self.movement.size
        moves = self.movement.displacement(state[:moving]) + self.error.displacement(state[moving:])
        return Patch(self.movement.points + moves, normals, self._slopes)

    def bases(self, vertices: Array | slice) -> tuple[Basis, Basis]:
        """The movement's and the error's basis at some vertices. The error is a shift plus detail along the normals."""
        points, normals = self._wall.mesh.points[vertices], self._in_plane(self._wall.normals[vertices])
        normals = np.where(self._wall.on_lid[vertices, None], normals, unit(normals))
        shift = np.full((len(points), 1), self._surface_error)
        return (
            Basis(points, normals, self._axes, self._motion.at(points), self._swelling.at(points)),
            Basis(points, normals, self._axes, shift, self._detail.at(points)),
        )

    def site_shares(self, patch: float) -> Array:
        """How much of an independent measurement each site is, if errors are shared over `patch` mm of wall."""
        return np.minimum(self.site_sizes / patch ** (len(self._axes) - 1), 1)

    def _in_plane(self, vectors: Array) -> Array:
        return vectors @ self._axes.T @ self._axes

"""The heart's borders in one slice, as a shape that moves within that slice.

Tissue passes through a slice, so these are not tissue: they are where the surfaces cross it. Their motion is a smooth
field that carries all of them, plus for each border a smooth field along its normals.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from cardiotrack.base.arrays import Array, cross, lengths, unit
from cardiotrack.engine.motion import SmoothMotion
from cardiotrack.engine.shape import Patch
from cardiotrack.estimation.kalman import Gaussian
from cardiotrack.geometry.curves import enclosed_area, evenly_around
from cardiotrack.geometry.fields import SmoothFields
from cardiotrack.geometry.mesh import Mesh
from cardiotrack.geometry.nearest import Nearest
from cardiotrack.geometry.rotations import cross_matrices
from cardiotrack.geometry.sections import cut
from cardiotrack.imaging.grid import Grid
from cardiotrack.trackers.biventricle.anatomy import Anatomy
from cardiotrack.trackers.biventricle.spheroids import ENDO, EPI, RIGHT, RIM, SIZE, WALL, surface
from cardiotrack.trackers.biventricle.valve import SHORT_AXIS_COSINE, heights_above


@dataclass(frozen=True)
class Tuning:
    """In an adult's mm; chosen on the three real cine studies. A field's scale is (correlation length, SD)."""

    carrying: tuple[float, float] = (30.0, 2.0)
    carrying_along: tuple[float, float] = (35.0, 5.0)  # the same, in the direction of the long axis
    swelling: tuple[float, float] = (50.0, 3.0)
    bulging: tuple[float, float] = (15.0, 0.8)
    right_bulging: tuple[float, float] = (15.0, 1.5)
    epicardium_share: float = 0.5  # of the endocardium's own motion
    speed_per_s: float = 10.0
    site_spacing: float = 3.5
    smallest_radius: float = 4.0  # of a border that is worth following
    valve_reach: float = 10.0  # how far from the rim the valve's ring shows in the image


TUNING = Tuning()

_CARRYING_MODES = 8
_OWN_MODES = 12
_FEWEST_SITES = 24


class Section:
    """A Shape whose sites go round each border in turn, anticlockwise about the slice's normal.

    Each site has its `structure`, its nearest `vertex` on the drawn frame, and says whether it is `on_wall`.
    """

    def __init__(self, anatomy: Anatomy, grid: Grid, loops: dict[int, Array]) -> None:
        self.normal = grid.normal
        self._crossing = cross_matrices(self.normal)
        self.is_short_axis = bool(abs(self.normal @ anatomy.axes[2]) > SHORT_AXIS_COSINE)
        self.rest = np.vstack(list(loops.values()))
        self.structures = np.repeat(list(loops), list(map(len, loops.values())))
        self._next = np.concatenate([np.roll(np.flatnonzero(self.structures == own), -1) for own in loops])
        self._previous = np.argsort(self._next)

        surfaces = anatomy.vertices.reshape(-1, SIZE, 3)
        self.vertices = np.concatenate([own * SIZE + Nearest(surfaces[own])(loops[own]) for own in loops])
        self.on_wall = self.vertices % SIZE < WALL
        self.steepness = lengths(cross(anatomy.normals[self.vertices], self.normal))
        """From 1 where the surface crosses the slice squarely to 0 where it lies in it, and shows no border."""
        rims = [cKDTree(surfaces[own, RIM]).query(loops[own])[0] for own in loops]
        self.near_the_rim = np.concatenate(rims) < TUNING.valve_reach * anatomy.size
        self.depths = -heights_above(anatomy.local(self.rest), anatomy.valve.plane)
        """In mm below the mitral valve."""

        self._slopes = self._modes(anatomy, grid)
        count = self._slopes.shape[-1]
        self.prior = SmoothMotion(Gaussian(np.zeros(count), 1e-6 * np.eye(count)), np.full(count, TUNING.speed_per_s))

    @classmethod
    def of(cls, anatomy: Anatomy, grid: Grid) -> "Section | None":
        """None if the slice meets neither cavity."""
        loops = {}
        for structure, points in enumerate(anatomy.vertices.reshape(-1, SIZE, 3)):
            rings = cut(surface(points), grid.origin, grid.normal)
            ring = max(rings, key=lambda each: float(each.area(points)), default=None)
            if ring is not None and ring.area(points) > np.pi * (TUNING.smallest_radius * anatomy.size) ** 2:
                loop = _even_loop(ring.outline(points), grid.normal, TUNING.site_spacing * anatomy.size)
                if grid.contains(loop).mean() > 0.5:
                    loops[structure] = loop
        return cls(anatomy, grid, loops) if {ENDO, RIGHT} & set(loops) else None

    @property
    def shows(self) -> Array:
        """Which sites (n,) the image has anything to follow at. A long-axis view shows the end of the wall, too."""
        return self.on_wall | (self.near_the_rim & (not self.is_short_axis))

    @cached_property
    def around_pool(self) -> Array | None:
        """The endocardium's sites, if they ring the blood."""
        own = np.flatnonzero(self.structures == ENDO)
        return own if self.is_short_axis and len(own) and self.on_wall[own].all() else None

    def sites(self, state: Array) -> Patch:
        """All of them."""
        points = self.rest + (self._slopes.reshape(self.rest.size, -1) @ state).reshape(-1, 3)
        return Patch(points, self._normals(points), self._slopes)

    def wall(self) -> tuple[Array, Array]:
        """The endocardium's points (m, 3) on the drawn frame, and the epicardium's nearest to each. May be empty."""
        inner, outer = (self.rest[self.on_wall & (self.structures == own)] for own in (ENDO, EPI))
        return (inner, outer[Nearest(outer)(inner)]) if len(outer) else (outer, outer)

    def _normals(self, points: Array) -> Array:
        return unit((points.take(self._next, axis=0) - points.take(self._previous, axis=0)) @ self._crossing)

    def _modes(self, anatomy: Anatomy, grid: Grid) -> Array:
        """The sites' moves (n, 3, k) in mm."""

        def fields(anchors: Array, count: int, *scales: tuple[float, float]) -> Array:
            return SmoothFields(anchors, anatomy.size * np.array(scales), count).at(self.rest)[:, None]

        carrying = fields(self.rest[::2], _CARRYING_MODES, TUNING.carrying)
        modes = [direction[:, None] * carrying for direction in grid.directions]
        if not self.is_short_axis:
            along = anatomy.axes[2] - (anatomy.axes[2] @ self.normal) * self.normal
            modes.append(along[:, None] * fields(self.rest[::2], _CARRYING_MODES, TUNING.carrying_along))
        normals = self._normals(self.rest)
        for structure in np.unique(self.structures):
            is_own = self.structures == structure
            shares = is_own + TUNING.epicardium_share * (self.structures == EPI) * (structure == ENDO)
            bulging = TUNING.right_bulging if structure == RIGHT else TUNING.bulging
            modes.append(
                (shares[:, None] * normals)[..., None] * fields(self.rest[is_own], _OWN_MODES, TUNING.swelling, bulging)
            )
        return np.concatenate(modes, axis=-1)


def _even_loop(outline: Mesh, normal: Array, spacing: float) -> Array:
    length = lengths(outline.points - np.roll(outline.points, 1, axis=0)).sum()
    loop = evenly_around(outline, max(round(length / spacing), _FEWEST_SITES))
    return loop if enclosed_area(loop, np.roll(loop, -1, axis=0)) @ normal > 0 else loop[::-1]

"""A subject's ventricles on the frame that was drawn."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from cardiotrack.base.arrays import Array
from cardiotrack.engine.cine import ADULT_RADIUS_MM
from cardiotrack.geometry.nearest import Nearest
from cardiotrack.trackers.biventricle.alignment import Shear, aligned, without_crossings
from cardiotrack.trackers.biventricle.contours import Contours
from cardiotrack.trackers.biventricle.crescent import paired
from cardiotrack.trackers.biventricle.first_fit import Fit
from cardiotrack.trackers.biventricle.matching import Surfaces
from cardiotrack.trackers.biventricle.residual import fitted_wall
from cardiotrack.trackers.biventricle.soundness import Partners, separated
from cardiotrack.trackers.biventricle.spheroids import AROUND, ENDO, RIGHT, RINGS, SIZE, WALL, closed, normals_of
from cardiotrack.trackers.biventricle.valve import Valve, ending_at, heights_above, valve_of

_SMOOTH_FIELDS = 15
_FINE_FIELDS = 250


@dataclass(frozen=True)
class Anatomy:
    """The `walls` (surfaces, WALL, 3) in the model's frame, and their standard deviations (surfaces, WALL) in mm.

    That frame has its `origin` (3,) and `axes` (3, 3) as rows in RAS mm. `radius` is the epicardium's, at its widest.
    The septum's middle is the walls' column `septum_column`. `handedness` is -1 if the coordinates mirror the patient.
    """

    origin: Array
    axes: Array
    radius: float
    walls: Array
    sd: Array
    valve: Valve
    shear: Shear = field(default_factory=Shear.none)
    septum_column: int = 0
    handedness: int = 1

    @classmethod
    def as_published(cls, fit: Fit, contours: Contours) -> "Anatomy":
        """The fitted spheroids themselves."""
        heart, count = fit.heart, contours.surfaces
        walls = heart.local(fit.vertices).reshape(-1, SIZE, 3)[:count, :WALL]
        misfit = np.sqrt(np.mean(fit.match(contours).gaps ** 2))
        valve = valve_of(_in_frame_of(fit, contours.only(contours.structures == ENDO)), heart.spheroids.outer)
        return cls(heart.origin, heart.axes, heart.spheroids.outer, walls, np.full((count, WALL), misfit), valve)

    @classmethod
    def of(cls, fit: Fit, contours: Contours) -> "Anatomy":
        """The spheroids, ended at the valves and drawn to the contours.

        A smooth shape first shows the slices' lesser shifts, which the spheroids were too crude for.
        """
        smooth = cls._drawn_to(fit, contours, _SMOOTH_FIELDS)
        contours, shear = aligned(contours, smooth.surfaces, smooth.axes[2], smooth.radius)
        return replace(cls._drawn_to(fit, contours, _FINE_FIELDS), shear=shear)

    @classmethod
    def _drawn_to(cls, fit: Fit, contours: Contours, fields: int) -> "Anatomy":
        plain, local = cls.as_published(fit, contours), _in_frame_of(fit, contours)
        agreeing = _in_frame_of(fit, without_crossings(contours, plain.axes[2], plain.radius))
        walls, sd = plain.walls.copy(), plain.sd.copy()
        for structure in range(len(walls)):
            own = local.only(local.structures == structure)
            plane = (valve_of(own, plain.radius) if structure == RIGHT else plain.valve).plane
            walls[structure] = ending_at(walls[structure], plane)
            points = agreeing.points[(agreeing.structures == structure) & (heights_above(agreeing.points, plane) < 0)]
            wall, sd[structure] = fitted_wall(walls, structure, points, plain.radius, fields)
            walls[structure] = ending_at(wall, plane)
        if len(walls) > RIGHT:
            unpaired = walls[RIGHT].copy()
            walls[RIGHT] = paired(unpaired, plain.radius)
            sd[RIGHT] = sd[RIGHT, Nearest(unpaired)(walls[RIGHT])]
        return replace(plain, walls=separated(walls, plain.radius), sd=sd)

    @property
    def size(self) -> float:
        """Relative to an adult's."""
        return self.radius / ADULT_RADIUS_MM

    @cached_property
    def vertices(self) -> Array:
        """Of the closed surfaces (surfaces × SIZE, 3), in RAS mm."""
        return self.placed(closed(self.walls).reshape(-1, 3))

    @cached_property
    def surfaces(self) -> Surfaces:
        """Their walls, to match points with."""
        return Surfaces(self.vertices)

    @cached_property
    def partners(self) -> Partners:
        """Between its walls."""
        return Partners.of(self.walls)

    @cached_property
    def normals(self) -> Array:
        """Outward, at the vertices."""
        return normals_of(self.vertices)

    @cached_property
    def centre_line(self) -> Array:
        """The cavity's (RINGS, 3), from apex to base, in the model's frame."""
        centres = self.walls[ENDO].reshape(RINGS, AROUND, 3).mean(1)
        return np.column_stack([centres[:, :2], np.maximum.accumulate(centres[:, 2])])

    def centres_beside(self, points: Array) -> Array:
        """The points of the centre line (..., 3) at the heights of others (..., 3), in the model's frame."""
        line, z = self.centre_line, points[..., 2]
        return np.stack([np.interp(z, line[:, 2], line[:, 0]), np.interp(z, line[:, 2], line[:, 1]), z], axis=-1)

    def local(self, points: Array) -> Array:
        """RAS points (..., 3) in the model's frame."""
        return (points - self.origin) @ self.axes.T

    def placed(self, points: Array) -> Array:
        """Points (..., 3) of the model's frame in RAS."""
        return self.origin + points @ self.axes

    def as_scanned(self, points: Array) -> Array:
        """RAS points (..., 3) of the heart, where the slices show them."""
        return points + self.shear(points)

    def as_modelled(self, points: Array) -> Array:
        """The inverse of that."""
        return points - self.shear(points)

    def moved(self, vertices: Array) -> "Anatomy":
        """As it is on a frame with these vertices (n, 3) in RAS mm, as modelled."""
        return replace(self, walls=self.local(vertices).reshape(-1, SIZE, 3)[:, :WALL])

    def raised(self, rise: float) -> "Anatomy":
        """With the left ventricle's valve `rise` mm farther from the apex."""
        plane = self.valve.plane + np.array([0, 0, rise])
        valve = Valve(plane, float(np.hypot(self.valve.sd, rise / 2)), self.valve.gap)
        walls = np.array([ending_at(wall, plane) if n < RIGHT else wall for n, wall in enumerate(self.walls)])
        return replace(self, walls=separated(walls, self.radius), valve=valve)


def _in_frame_of(fit: Fit, contours: Contours) -> Contours:
    return replace(contours, points=fit.heart.local(contours.points), normals=contours.normals @ fit.heart.axes.T)

"""The ventricle's outline in an apical view: a wall from one mitral hinge over the apex to the other, and the valve.

    point = its place on the drawn frame + Σ (moving modes) x + Σ (still modes) e

The moving modes are the few motions of a whole ventricle, and smooth local ones along and across the wall. The leaflets
open and shut, so the valve is no tissue to follow: it is the line between the hinges, and moves as they do.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d

from cardiotrack.base.arrays import Array, cross, dot, lengths, unit
from cardiotrack.engine.motion import SmoothMotion
from cardiotrack.engine.shape import Patch
from cardiotrack.estimation.kalman import Gaussian
from cardiotrack.geometry.curves import arc_lengths, enclosed_area
from cardiotrack.geometry.fields import SmoothFields
from cardiotrack.geometry.rotations import cross_matrices
from cardiotrack.trackers.echo.pose import Pose

WALL_POINTS = 161
VALVE_POINTS = 31
ON_VALVE = np.arange(WALL_POINTS + VALVE_POINTS) >= WALL_POINTS
HINGES = [0, WALL_POINTS - 1]

_NORMAL_SMOOTHING_POINTS = 3.0
_LOCAL_FIELDS = 18

_DRAWN_FRAME_SD_S = 1e-3
"""The shape on the drawn frame is known to what it moves in this time: all but exactly."""


@dataclass(frozen=True)
class Speeds:
    """How fast an adult's wall usually moves. The rates are of the order of a systole's; none assumes a healthy one.

    The local motions are (correlation length in mm, speed in mm/s), and were chosen on real cines (docs/figures.md).
    """

    shortening_per_s: float = 1.0
    narrowing_per_s: float = 1.5
    swinging_per_s: float = 0.5
    along_axis_mm_per_s: float = 15.0
    across_axis_mm_per_s: float = 25.0
    regional: tuple[float, float] = (25.0, 20.0)
    local: tuple[float, float] = (10.0, 7.0)
    sliding_share: float = 0.4


SPEEDS = Speeds()


@dataclass(frozen=True)
class Outline:
    """A Shape whose sites are all its vertices. `rest` (n, 3) is in RAS mm, and `modes` is (n, 3, size).

    The wall's points come first, and go anticlockwise about the plane's unit `normal` (3,).
    """

    rest: Array
    modes: Array
    normal: Array
    prior: SmoothMotion

    @classmethod
    def of(cls, rest: Array, still: Array, flexibility: float) -> "Outline":
        """From the drawn frame's points, and the modes (WALL_POINTS, 3, m) of their error, each of unit variance."""
        normal = unit(enclosed_area(rest, np.roll(rest, -1, axis=0)))
        moving = flexibility * _moving_modes(rest, normal, SPEEDS)
        modes = with_valve(np.concatenate([moving, still], axis=2))
        sd = np.append(np.full(moving.shape[2], _DRAWN_FRAME_SD_S), np.ones(still.shape[2]))
        start = Gaussian(np.zeros(len(sd)), np.diag(sd**2))
        return cls(rest, modes, normal, SmoothMotion(start, np.ones(moving.shape[2])))

    def starting_from(self, start: Gaussian) -> "Outline":
        """The same, with another belief about the drawn frame."""
        return replace(self, prior=replace(self.prior, start=start))

    @cached_property
    def size(self) -> float:
        """Relative to an adult's ventricle."""
        return axis_of(self.rest).size

    def sites(self, state: Array) -> Patch:
        """The outline for a state (size,)."""
        points = self.rest + (self.modes.reshape(self.rest.size, -1) @ state).reshape(-1, 3)
        at_rest, by_state = self._facing
        return Patch(points, unit((at_rest + by_state @ state).reshape(-1, 3)), self.modes)

    @cached_property
    def _facing(self) -> tuple[Array, Array]:
        """Before they are scaled, the normals (3 n,) are linear in the state: their value at rest, and its slopes."""
        by_mode = _outward(np.moveaxis(self.modes, -1, 0), self.normal)
        return _outward(self.rest, self.normal).ravel(), by_mode.reshape(len(by_mode), -1).T


def axis_of(outline: Array) -> Pose:
    """An outline's long axis: from the middle of the valve to the point of the wall that is farthest from it."""
    (_, apexes), bases = ends_of(outline[None])
    return Pose(outline[apexes[0]], bases[0])


def ends_of(outlines: Array) -> tuple[tuple[Array, Array], Array]:
    """The same for outlines (m, n, 3): the index that picks each one's apex, and their bases (m, 3)."""
    bases = outlines[:, HINGES].mean(1)
    return (np.arange(len(outlines)), lengths(outlines[:, :WALL_POINTS] - bases[:, None]).argmax(1)), bases


def with_valve(wall: Array) -> Array:
    """Values (WALL_POINTS, ...) followed by the valve's, which run evenly from the last hinge back to the first."""
    return np.concatenate([wall, np.linspace(wall[-1], wall[0], VALVE_POINTS + 2)[1:-1]])


def normals_of(outline: Array, plane_normal: Array) -> Array:
    """Outward unit normals (n, 3). The wall's do not turn the corner onto the valve."""
    return unit(_outward(outline, plane_normal))


def _outward(outlines: Array, plane_normal: Array) -> Array:
    """The same (..., n, 3), of any length."""
    return _tangent_operator() @ outlines[..., :WALL_POINTS, :] @ cross_matrices(plane_normal)


@cache
def _tangent_operator() -> Array:
    """The matrix (n, WALL_POINTS) that gives the outline's smoothed direction from the wall's points."""
    each = np.eye(WALL_POINTS)
    along_wall = gaussian_filter1d(np.gradient(each, axis=0), _NORMAL_SMOOTHING_POINTS, axis=0)
    return np.vstack([along_wall, np.tile(each[0] - each[-1], (VALVE_POINTS, 1))])


def fields_along(wall: Array, scales: list[tuple[float, float]]) -> Array:
    """Smooth fields (WALL_POINTS, m) over the distance along a wall, for pairs of (correlation length, size)."""
    unrolled = np.outer(arc_lengths(wall), [1, 0, 0])
    fields = SmoothFields(unrolled, scales, _LOCAL_FIELDS).at(unrolled)
    return fields * np.sign(fields[0])  # an eigenvector's sign is arbitrary


def _moving_modes(outline: Array, plane_normal: Array, speeds: Speeds) -> Array:
    """Velocities (WALL_POINTS, 3, m) in mm/s, each of one standard deviation."""
    wall = outline[:WALL_POINTS]
    pose = axis_of(outline)
    along = unit(pose.base - pose.apex)
    across = cross(along, plane_normal)
    heights = dot(wall - pose.apex, along)
    sideways = dot(wall - pose.apex, across)
    from_midline = sideways - np.polyval(np.polyfit(heights, sideways, 1), heights)
    everywhere = np.full(WALL_POINTS, pose.size)
    whole = [
        np.outer(speeds.shortening_per_s * heights, along),
        np.outer(speeds.narrowing_per_s * from_midline, across),
        np.outer(speeds.swinging_per_s * heights, across),
        np.outer(speeds.along_axis_mm_per_s * everywhere, along),
        np.outer(speeds.across_axis_mm_per_s * everywhere, across),
    ]
    scales = [(length * pose.size, speed * pose.size) for length, speed in (speeds.regional, speeds.local)]
    fields = fields_along(wall, scales)[:, None]
    outward = normals_of(outline, plane_normal)[:WALL_POINTS]
    sliding = speeds.sliding_share * cross(plane_normal, outward)
    return np.concatenate([np.stack(whole, axis=2), outward[..., None] * fields, sliding[..., None] * fields], axis=2)

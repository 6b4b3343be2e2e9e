"""The ventricle's state: a global translation, rotation and scale around a template's local parameters."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cardiotrack.base.arrays import Array, cross, dot, unit
from cardiotrack.engine.motion import SmoothMotion
from cardiotrack.engine.shape import Patch
from cardiotrack.geometry.mesh import Mesh
from cardiotrack.geometry.rotations import cross_matrices, rotation_matrix
from cardiotrack.trackers.echo.pose import Pose
from cardiotrack.trackers.echo.solid.template import Sheet, Template

GLOBAL = 8
"""A state starts with a translation (3, in lengths), a rotation vector (3), and the logarithms of the overall scale
and of a further scale along the axis. All are in the template's frame."""


@dataclass(frozen=True)
class _Placing:
    """What a state's global part does: template point p goes to `centre` + `stretch` p, in RAS mm."""

    centre: Array
    stretch: Array
    shifting: Array  # the points' derivative (3, 3) by the translation
    turning: Array  # the RAS rotation vector's (3, 3) by the state's; exact to first order in the rotation

    @classmethod
    def of(cls, pose: Pose, to_ras: Array, state: Array) -> "_Placing":
        shifting = pose.length * to_ras
        scales = np.exp(state[6] + state[7] * np.array([0, 0, 1]))
        centre = (pose.apex + pose.base) / 2 + shifting @ state[:3]
        turning = to_ras @ (np.eye(3) + cross_matrices(state[3:6]) / 2)
        return cls(centre, shifting @ rotation_matrix(state[3:6]) * scales, shifting, turning)


@dataclass(frozen=True)
class _Slopes:
    """The Slopes of the `rows` of a sheet, whose points (rows, 3) in the template's frame are `shaped`."""

    placing: _Placing
    sheet: Sheet
    shaped: Array
    rows: Array | slice

    def whole(self) -> Array:
        return self.along_all(np.eye(3))

    def along_each(self, directions: Array) -> Array:
        stretched = (directions @ self.placing.stretch).astype(np.float32)
        local = (stretched[:, None] @ self.sheet.slopes[self.rows])[:, 0]
        return np.concatenate([self._global(directions, self.shaped), local], axis=1, dtype=np.float32)

    def along_all(self, axes: Array) -> Array:
        local = (axes @ self.placing.stretch).astype(np.float32) @ self.sheet.slopes[self.rows]
        whole = self._global(np.tile(axes, (len(local), 1)), self.shaped.repeat(len(axes), axis=0))
        return np.concatenate([whole.reshape(-1, len(axes), GLOBAL), local], axis=2, dtype=np.float32)

    def only(self, rows: Array) -> "_Slopes":
        return replace(self, shaped=self.shaped[rows], rows=np.arange(len(self.sheet.rest))[self.rows][rows])

    def _global(self, directions: Array, shaped: Array) -> Array:
        """By the global part (n, GLOBAL), of template points (n, 3) along directions (n, 3) in RAS."""
        placing = self.placing
        arms = shaped @ placing.stretch.T
        lengthening = shaped[:, 2] * (directions @ placing.stretch[:, 2])
        turning = cross(arms, directions) @ placing.turning
        return np.column_stack([directions @ placing.shifting, turning, dot(arms, directions), lengthening])


@dataclass(frozen=True)
class Part:
    """Some of a posed template's vertices."""

    pose: Pose
    sheet: Sheet
    tangents: tuple[Sheet, ...]

    @cached_property
    def _to_ras(self) -> Array:
        return self.pose.axes.T

    def points(self, state: Array) -> Array:
        """Positions (n, 3) in RAS mm."""
        return self(state).points

    def __call__(self, state: Array) -> Patch:
        """The surface for a state (size,)."""
        placing = _Placing.of(self.pose, self._to_ras, state)
        controls = self.sheet.controls_at(state[GLOBAL:])
        stretched = controls @ placing.stretch.T
        normals = unit(cross(*(tangent.weights @ stretched for tangent in self.tangents)))
        slopes = _Slopes(placing, self.sheet, self.sheet.weights @ controls, slice(None))
        return Patch(self.sheet.weights @ (placing.centre + stretched), normals, slopes)


class Ventricle:
    """A Shape: a template placed in the image. `whole` has every vertex and `sites` those that are measured."""

    def __init__(self, template: Template, pose: Pose, prior: SmoothMotion) -> None:
        self.template = template
        self.pose = pose
        self.prior = prior
        self.whole = self.part(np.arange(len(template.points.rest)))
        self.sites = self.part(template.sites)

    def part(self, vertices: Array) -> Part:
        """The vertices with these indices."""
        tangents = tuple(tangent.only(vertices) for tangent in self.template.tangents)
        return Part(self.pose, self.template.points.only(vertices), tangents)

    def mesh(self, state: Array) -> Mesh:
        """The closed surface."""
        return Mesh(self.whole.points(state), self.template.triangles)

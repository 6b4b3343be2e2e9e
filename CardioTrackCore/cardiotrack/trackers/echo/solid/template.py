"""The ventricle's two templates. They are one unit long, from the apex at z = -0.5 to the base at z = 0.5."""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy import sparse

from cardiotrack.base.arrays import Array, cross, unit
from cardiotrack.geometry.fields import SmoothFields, spread_out
from cardiotrack.geometry.mesh import Mesh
from cardiotrack.geometry.normals import vertex_normals
from cardiotrack.geometry.subdivision import Faces, limit_surface

# Rings of control points as (radius, z), from the apex to the base
_COARSE_RINGS = [(0.2, -0.33), (0.33, 0.08), (0.3, 0.5)]
_FINE_RINGS = [
    *[(0.06, -0.485), (0.115, -0.42), (0.165, -0.32), (0.205, -0.2), (0.24, -0.07), (0.265, 0.06), (0.28, 0.19)],
    *[(0.275, 0.31), (0.25, 0.42), (0.205, 0.5), (0.11, 0.5)],
]
_FINE_SHAPES = [(0.3, 0.035), (0.13, 0.018)]  # (correlation length, standard deviation) of a ventricle's bulges
_FINE_FIELDS = 100
_VALVE_FACING = 0.8  # the least cosine between the valve's normals and the long axis


@dataclass(frozen=True)
class Sheet:
    """Points that are sums, with sparse `weights` (n, c), of control points.

    Those lie at `controls` (c, 3), and depend linearly on the local parameters through `moves` (c, 3, parameters).
    """

    weights: sparse.csr_matrix
    controls: Array
    moves: Array

    @cached_property
    def rest(self) -> Array:
        """The points (n, 3) when every parameter is 0."""
        return self.weights @ self.controls

    @cached_property
    def slopes(self) -> Array:
        """Their derivative (n, 3, parameters), in single precision."""
        flat = self.weights @ self.moves.reshape(len(self.moves), -1)
        return flat.reshape(-1, *self.moves.shape[1:]).astype(np.float32)

    def controls_at(self, local: Array) -> Array:
        """The control points (c, 3) for parameters (parameters,)."""
        return self.controls + (self.moves.reshape(self.controls.size, -1) @ local).reshape(-1, 3)

    def only(self, rows: Array) -> "Sheet":
        """Some of the points."""
        return replace(self, weights=self.weights[rows])


@dataclass(frozen=True)
class Template:
    """A Doo-Sabin surface whose control points move along their normals, with a few vertices as measuring `sites`."""

    points: Sheet
    tangents: tuple[Sheet, Sheet]
    triangles: Array
    sites: Array

    @classmethod
    def of(cls, controls: Array, faces: Faces, levels: int, fields: Array, sites: int) -> "Template":
        """`fields` (controls, parameters) says how far each parameter moves each control point."""
        fans = [[face[0], face[corner - 1], face[corner]] for face in faces for corner in range(2, len(face))]
        moves = vertex_normals(Mesh(controls, np.array(fans)))[:, :, None] * fields[:, None]
        limit = limit_surface(faces, levels)
        points, *tangents = (Sheet(sparse.csr_matrix(m), controls, moves) for m in (limit.points, *limit.tangents))
        return cls(points, (tangents[0], tangents[1]), limit.triangles, spread_out(points.rest, sites))

    @property
    def normals(self) -> Array:
        """Outward unit normals (n, 3) at rest."""
        return unit(cross(self.tangents[0].rest, self.tangents[1].rest))

    @cached_property
    def on_valve(self) -> Array:
        """Which vertices (n,) close the base."""
        return self.normals[:, 2] > _VALVE_FACING


@cache
def coarse_template() -> Template:
    """Storve's (2012): 20 control points, of which the apex and the base stay put, and 500 edge detectors."""
    controls, faces = _cage(_COARSE_RINGS, around=6, apex=-0.56)
    return Template.of(controls, faces, levels=3, fields=np.eye(len(controls))[:, 1:-1], sites=500)


@cache
def fine_template() -> Template:
    """156 control points, all free, in about 100 smooth combinations. A standard normal one is a typical ventricle."""
    controls, faces = _cage(_FINE_RINGS, around=14, apex=-0.505)
    fields = SmoothFields(controls, _FINE_SHAPES, _FINE_FIELDS).at(controls)
    return Template.of(controls, faces, levels=2, fields=fields, sites=700)


def _cage(rings: list[tuple[float, float]], around: int, apex: float) -> tuple[Array, Faces]:
    angles = np.arange(around) * 2 * np.pi / around
    circles = [np.column_stack([r * np.cos(angles), r * np.sin(angles), np.full(around, z)]) for r, z in rings]
    index = 1 + np.arange(len(rings) * around).reshape(-1, around)
    beside = np.roll(index, -1, axis=1)
    faces = np.column_stack([0 * index[0], beside[0], index[0]]).tolist()
    faces += np.stack([index[:-1], beside[:-1], beside[1:], index[1:]], -1).reshape(-1, 4).tolist()
    faces += np.column_stack([index[-1], beside[-1], np.full(around, index.size + 1)]).tolist()
    return np.vstack([[0, 0, apex], *circles, [0, 0, 0.5]]), faces

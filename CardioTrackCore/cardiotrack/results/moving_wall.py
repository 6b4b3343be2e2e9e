"""The aorta's wall as a flow solver's boundary: one clean mesh, at evenly spaced times.

Each vertex follows the cubic spline through its places x_f on the frames. A spline is linear in its data, so

    x(t) = x_0 + Σ_f w_f(t) (x_f - x_0),    v(t) = Σ_f w_f'(t) (x_f - x_0),

where w_f is the spline that is 1 on frame f and 0 on the others. Only those weights are kept, and never all the steps.
"""

from dataclasses import dataclass
from numbers import Integral

import numpy as np
from scipy.interpolate import CubicSpline

from cardiotrack.base.arrays import Array
from cardiotrack.base.errors import InputError
from cardiotrack.base.limits import MOST_CINE_FRAMES, MOST_FRAMES, MOST_VERTEX_FRAMES, check_frame_count
from cardiotrack.estimation.timeline import Timeline
from cardiotrack.geometry.mesh import Mesh
from cardiotrack.geometry.normals import wound_outward
from cardiotrack.results.result import Result, Structure

FEWEST_STEPS = 2
"""A single step round a cycle would not move."""

MOST_STEPS = MOST_FRAMES


@dataclass(frozen=True)
class MovingWall:
    """`mesh` is the wall at time 0, welded and wound outward. `times` (steps + 1,) in s count from the first frame.

    `shifts` (frames, n, 3) in RAS mm are the frames' displacements from `mesh`. `weights` (steps + 1, frames) turn
    those into the steps' displacements, and `rates` in 1/s into their velocities.
    """

    mesh: Mesh
    times: Array
    is_periodic: bool
    shifts: Array
    weights: Array
    rates: Array
    warnings: tuple[str, ...]

    def displacement(self, step: int) -> Array:
        """Of every vertex (n, 3) in RAS mm, from step 0."""
        return np.tensordot(self.weights[step], self.shifts, 1)

    def velocity(self, step: int) -> Array:
        """Of every vertex (n, 3) in RAS mm/s."""
        return np.tensordot(self.rates[step], self.shifts, 1)

    def path(self, vertex: int) -> Array:
        """One vertex's displacement (steps + 1, 3) in RAS mm."""
        return np.asarray(self.weights @ self.shifts[:, vertex])


def moving_wall(result: Result, steps: int | None = None) -> MovingWall:
    """An aorta result over one cycle, or else over its recorded span; by default in a step per frame interval."""
    surface = _surface_of(result)
    is_periodic = bool(result.settings.get("closed_cycle"))
    knots, frames = _knots(np.asarray(result.times, float), surface.points, is_periodic)
    mesh, vertices = _solver_mesh(Mesh(surface.points[0], surface.cells))
    steps = max(len(knots) - 1, FEWEST_STEPS) if steps is None else steps
    _check_steps(steps, len(vertices))

    times = np.linspace(0, knots[-1], steps + 1)
    spline = CubicSpline(
        knots, np.eye(len(surface.points))[frames], bc_type="periodic" if is_periodic else "not-a-knot"
    )
    shifts = np.ascontiguousarray(surface.points[:, vertices] - mesh.points)
    warnings = [*result.warnings, *_mesh_warnings(mesh)]
    if not is_periodic:
        warnings.append(
            f"The frames are not a closed cycle, so the wall covers only the recorded {knots[-1]:.4g} s. "
            "A solver that repeats it will make it jump."
        )
    return MovingWall(mesh, times, is_periodic, shifts, spline(times), spline(times, 1), tuple(warnings))


def _surface_of(result: Result) -> Structure:
    if result.tracker != "aorta" or "aorta" not in result.structures:
        raise InputError(f"this {result.tracker} result has no aortic wall. Give a result of the aorta tracker.")
    surface, times = result.structures["aorta"], result.times
    if surface.cells.shape[1] == 2:
        raise InputError("this result is a curve on one slice, and a solver needs a surface. Track a 3D scan.")
    if not np.isfinite(surface.points).all():
        raise InputError("some of the wall's coordinates are not numbers. Track it again.")
    if len(times) < 2 or len(times) != len(surface.points):
        raise InputError("the result needs at least two frames, and a time for each. Track it again.")
    if not np.isfinite(times).all() or (np.diff(times) <= 0).any():
        raise InputError("the result's times do not increase from frame to frame. Track it again.")
    check_frame_count(len(times), MOST_CINE_FRAMES, "the result")
    return surface


def _knots(times: Array, points: Array, is_periodic: bool) -> tuple[Array, Array]:
    """The times (knots,) in s from the first frame that the spline passes through, and the frame (knots,) at each."""
    knots, frames = times - times[0], np.arange(len(times))
    if not is_periodic:
        return knots, frames
    moves = not np.array_equal(points[len(times) // 2], points[0])
    if moves and np.array_equal(points[-1], points[0]):
        # The last frame already closes the cycle; another interval would make the wall stand still.
        return knots, np.append(frames[:-1], 0)
    return np.append(knots, Timeline(times, closed=True).duration), np.append(frames, 0)


def _solver_mesh(drawn: Mesh) -> tuple[Mesh, Array]:
    """Welded, with each triangle once and wound outward; and the drawn vertex (n,) that each of its own follows."""
    welded, index = drawn.welded()
    # A stray point has the index of its nearest vertex, and must not lend that vertex its motion.
    in_place = np.flatnonzero((drawn.points == welded.points[index]).all(axis=1))
    vertices = in_place[np.unique(index[in_place], return_index=True)[1]]
    distinct = np.unique(np.sort(welded.cells, axis=1), axis=0, return_index=True)[1]
    return wound_outward(Mesh(welded.points, welded.cells[np.sort(distinct)])), vertices


def _check_steps(steps: int, vertices: int) -> None:
    if not isinstance(steps, Integral) or not FEWEST_STEPS <= steps <= MOST_STEPS:
        raise InputError(
            f"the number of steps is {steps!r}. Give a whole number from {FEWEST_STEPS} to {MOST_STEPS:,}."
        )
    if steps > (most := MOST_VERTEX_FRAMES // vertices - 1):
        raise InputError(
            f"the wall has {vertices:,} vertices, which allows at most {most:,} steps. "
            "Take fewer steps, or track a decimated surface."
        )


def _mesh_warnings(mesh: Mesh) -> list[str]:
    uses = np.unique(np.sort(mesh.directed_edges(), axis=1), axis=0, return_counts=True)[1]
    if crowded := int((uses > 2).sum()):
        return [f"More than two triangles meet at {crowded:,} of the wall's edges, which a mesher may refuse."]
    return []

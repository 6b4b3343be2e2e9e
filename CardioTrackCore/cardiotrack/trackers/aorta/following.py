"""The default method: the engine's objective, with

    shape       the drawn surface, plus its own error, plus smooth motion and swelling (see `model`)
    observers   corrections; the lumen's edges; and the velocity of the tissue just outside the wall

A drawn aorta is seldom better than a third of a voxel, and its edges are, so the drawn frame is corrected too. Faint
edges still show how the wall moves, but no longer where it is. The end of the flow then says that.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cardiotrack.base.arrays import Array, lengths
from cardiotrack.base.steps import Progress, Steps, spanning
from cardiotrack.engine.filtering import lock_on
from cardiotrack.engine.marks import Mark
from cardiotrack.engine.observers.corrections import Corrections
from cardiotrack.engine.observers.edges import Trust
from cardiotrack.engine.observers.steepest_fall import SteepestFall
from cardiotrack.engine.smoother import Followed, Problem, filtered, follow
from cardiotrack.estimation.kalman import Gaussian
from cardiotrack.trackers.aorta.faintness import faintness_of
from cardiotrack.trackers.aorta.lumen_edges import LumenEdges
from cardiotrack.trackers.aorta.model import WallModel
from cardiotrack.trackers.aorta.settings import OPENING, AortaSettings
from cardiotrack.trackers.aorta.speed_edges import EndOfFlow
from cardiotrack.trackers.aorta.tissue_velocity import TissueVelocity
from cardiotrack.trackers.aorta.wall import DRAWS, Scan, Wall, WallMotion

# In voxels; chosen on simulated 4D flow, and checked on one real slice.
_SEARCH_REACH = 2.5
_DRAWING_SD = 1 / 3
_EDGE_PATCH = 2.5  # over which edges share their errors
_SEARCHING_SD = 0.2
_SMOOTHING_SD = 0.05
_ON_THE_WALL = 0.4
_TOLERANCE = 1.0

# Errors that no averaging removes, of a distinct edge and of a faint one
_EDGE_BIAS_VOXELS = (0.08, 0.5)
_PULSE_SD = (0.07, 0.18)  # of the swelling; inflow hides some of it

_FLOW_BIAS_VOXELS = 0.2
"""On the real slice the flow ends up to this far outside the edge, and in simulations as far inside."""

_SLIDING_SD = 0.17
"""Of a vertex's travel. Twist and sliding show only in the tissue, which follows them less closely than swelling."""

_CUTOFF_SDS = 4.0
_LEAST_AGREEMENT = 0.4
_VERTICES_AT_ONCE = 4000

_REMEDY = "Check the surface's position, its frame and the image quality, or add a correction there."
_FAINT = (
    "The lumen is barely brighter than the tissue around it, and no flow shows where it ends, so the wall may be "
    "{:.1f} mm off. Give the velocity (--velocity), or add corrections."
)


@dataclass(frozen=True)
class _Posed:
    """The whole problem, its parts, the belief on the drawn frame, and how faint the edges are, from 0 to 1."""

    problem: Problem
    model: WallModel
    edges: LumenEdges
    velocity: TissueVelocity
    start: Gaussian
    faintness: float


def follow_smoothly(
    wall: Wall, scan: Scan, marks: list[Mark], settings: AortaSettings, warnings: list[str]
) -> Steps[WallMotion]:
    """Progress runs to 0.9."""
    posed, voxel = _posed(wall, scan, marks, settings), scan.magnitude.grid.voxel_size
    model, start = posed.model, posed.start
    bias = float(np.interp(posed.faintness, (0, 1), _EDGE_BIAS_VOXELS))
    if bias > _FLOW_BIAS_VOXELS:
        if (yield from _deferred_to_flow(posed, wall, scan)):
            start = lock_on(model.prior.start, [posed.edges], settings.surface_frame)
            bias = _FLOW_BIAS_VOXELS
        elif bias > 2 * _FLOW_BIAS_VOXELS:
            warnings.append(_FAINT.format(2 * bias * voxel))
    followed = yield from spanning(follow(posed.problem, start), 0, 0.8)
    warnings += followed.warnings + posed.velocity.warnings

    points, variances = yield from _vertices(model, followed, len(wall.mesh.points))
    variances += (bias * voxel) ** 2
    if wall.tube is not None:
        variances += (_SLIDING_SD * lengths(points - points[settings.surface_frame])) ** 2
    errors = _errors(model, followed, bias * voxel)
    pulse_sd = float(np.interp(posed.faintness, (0, 1), _PULSE_SD))
    return WallMotion(points, scan.cycle.rates(points), variances, errors, pulse_sd)


def velocity_contradiction(wall: Wall, scan: Scan, settings: AortaSettings) -> Steps[str]:
    """How the edges contradict the velocity, if they do; for a method that takes it on trust. Progress stays at 0."""
    if scan.velocity is None or not scan.velocity.measures_along(scan.magnitude.grid.directions):
        return ""
    posed = _posed(wall, scan, [], settings)
    track = yield from spanning(filtered(posed.problem, posed.start), 0, 0)
    list(posed.velocity.terms(track))
    return posed.velocity.contradiction


def _posed(wall: Wall, scan: Scan, marks: list[Mark], settings: AortaSettings) -> _Posed:
    grid, frame = scan.magnitude.grid, settings.surface_frame
    voxel = grid.voxel_size
    model = WallModel(wall, grid, settings.surface_error or _DRAWING_SD * voxel, settings.flexibility)
    detector = SteepestFall(scan.magnitude, settings.search_distance or _SEARCH_REACH * voxel)
    detector.choose_polarity(settings.lumen, frame, model.movement.points, model.movement.normals)
    shares = model.site_shares(_EDGE_PATCH * voxel)
    trust = Trust(shares, _SEARCHING_SD, _SMOOTHING_SD, _CUTOFF_SDS, _ON_THE_WALL, _LEAST_AGREEMENT).scaled(voxel)

    start = lock_on(model.prior.start, [LumenEdges(model, detector, trust, voxel)], frame)
    locked = model.sites(start.mean)
    faintness = faintness_of(scan.magnitude, frame, locked)
    # The direction of a faint edge is mostly noise, and does not tell a wall from a lid.
    seen = np.maximum(detector.faces_alike(frame, locked.points, locked.normals), faintness)
    edges = LumenEdges(model, detector, replace(trust, shares=shares * seen), voxel)
    velocity = TissueVelocity(model, scan, seen)
    observers = [Corrections(model, marks, wall.radius), edges, velocity]
    problem = Problem(model, observers, scan.cycle, frame, _TOLERANCE * voxel, _REMEDY, OPENING)
    return _Posed(problem, model, edges, velocity, start, faintness)


def _deferred_to_flow(posed: _Posed, wall: Wall, scan: Scan) -> Steps[bool]:
    """Whether the flow ends clearly enough along a first track to say where the wall is. Progress stays at 0."""
    if scan.measured is None:
        return False
    rest = posed.model.movement
    witness = EndOfFlow(scan.magnitude, scan.measured, rest.points - wall.radius / 2 * rest.normals)
    track = yield from spanning(filtered(posed.problem, posed.start), 0, 0)
    return posed.edges.defer_to(witness, track)


def _vertices(model: WallModel, followed: Followed, count: int) -> Steps[tuple[Array, Array]]:
    """Every vertex's positions (frames, n, 3), and their variances (frames, n) summed over the axes."""
    states, covariances = followed.track.states, followed.track.posterior.covariances
    moving = model.movement.size
    points = np.empty((len(states), count, 3))
    variances = followed.widening[:, model.nearest_site] ** 2
    for start in range(0, count, _VERTICES_AT_ONCE):
        yield Progress(0.8 + 0.1 * start / count, "Moving the vertices")
        part = slice(start, start + _VERTICES_AT_ONCE)
        movement, error = model.bases(part)
        points[:, part] = (
            error.points + error.displacement(states[0, moving:]) + movement.displacement(states[:, :moving])
        )
        variances[:, part] += [movement.variance(covariance[:moving, :moving]) for covariance in covariances]
        variances[:, part] += error.variance(covariances[0, moving:, moving:])
    return points, variances


def _errors(model: WallModel, followed: Followed, bias_sd: float) -> Callable[[Array], Array]:
    """WallMotion's `errors`: the smoother's, an outward bias of the whole wall in mm, and the doubts on each frame."""
    random = np.random.default_rng(0)
    states = followed.track.posterior.errors(DRAWS, random)
    moving, still = states[..., : model.movement.size].copy(), states[:, :1, model.movement.size :].copy()
    biases = bias_sd * random.standard_normal((DRAWS, 1, 1))
    doubts = random.standard_normal((*states.shape[:2], 1))
    widening = followed.widening

    def errors(vertices: Array) -> Array:
        movement, error = model.bases(vertices)
        outward = biases + doubts * widening[:, model.nearest_site[vertices]]
        return np.asarray(
            movement.displacement(moving) + error.displacement(still) + outward[..., None] * error.normals
        )

    return errors

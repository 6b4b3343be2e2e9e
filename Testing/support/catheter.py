"""Small catheter cases, and their errors."""

from functools import cache

import numpy as np
from scipy.spatial import cKDTree

from cardiotrack.geometry.curves import arc_lengths, interpolated
from cardiotrack.trackers.catheter.beam import Shape
from cardiotrack.trackers.catheter.mechanics import Mechanics, Motion
from cardiotrack.trackers.catheter.phantom import CatheterPhantom
from cardiotrack.trackers.catheter.sheath import Sheath


def at_rest(spacing, nodes, tip=0.0):
    """A batch of one straight catheter that points along x."""
    shape = Shape.through(np.outer(tip - spacing * np.arange(nodes), [1.0, 0, 0]))
    return Motion(Shape(shape.positions[None], shape.frames[None]), np.zeros((1, nodes, 6)))


def cantilever(beam, nodes, tip_load):
    """The settled shape of a beam that is clamped at the origin, under a force and a torque at its tip."""

    def open_space(points):
        return np.full(points.shape[:-1], 1e3), np.zeros(points.shape)

    mechanics = Mechanics(beam, 1.0, 1e9, 0.0, open_space, Sheath(np.zeros(3), np.eye(3)[0], 1.0))
    motion, loads = at_rest(beam.spacing, nodes, beam.spacing * (nodes - 1)), np.zeros((1, nodes, 6))
    stiffness = 3 * beam.modulus * beam.second_moment / (beam.spacing * (nodes - 1)) ** 3
    for step in range(400):
        loads[0, 0] = np.array(tip_load) * min(step / 30, 1)
        motion = mechanics.step(motion._replace(velocities=0 * motion.velocities), (1e-7 / stiffness) ** 0.5, loads)
    return Shape(*(part[0] for part in motion.shape))


@cache
def artery(**changes):
    return CatheterPhantom(**changes)


def errors(curves, truth):
    """Mean tip, distal and Hausdorff errors in mm, as the thesis defines them. Curves are polylines from the tip."""
    rows = []
    for curve, true in zip(curves, truth, strict=True):
        arcs = np.arange(0, max(true.inserted, 1), 0.1)
        found, real = interpolated(np.arange(0, arcs[-1] + 5, 0.02), arc_lengths(curve), curve), true.at(arcs)
        gaps = np.linalg.norm(found[::5][:100][: len(real)] - real[:100], axis=1)
        rows.append([gaps[0], gaps.mean(), cKDTree(found).query(real)[0].max()])
    return np.mean(rows, axis=0)


def scores(result, truth):
    return errors(result.structures["catheter"].points, truth)


def coverage_of(result, truth):
    """The percentage of true points, past the mouth, within the 95 % interval."""
    catheter, hits = result.structures["catheter"], []
    for points, sd, true in zip(catheter.points, catheter.point_data["PositionSD"], truth, strict=True):
        arcs = np.arange(0, true.inserted - 1, 0.5)[: len(points)]
        hits.append(np.linalg.norm(points[: len(arcs)] - true.at(arcs), axis=1) < 1.96 * sd[: len(arcs)])
    return 100 * float(np.concatenate(hits).mean())

"""Closed curves."""

import numpy as np
from scipy.interpolate import CubicSpline

from cardiotrack.arrays import Array, lengths
from cardiotrack.errors import InputError
from cardiotrack.geometry.mesh import Mesh

_FEWEST_POINTS = 64


def closed_spline(controls: Array) -> Mesh:
    """A smooth closed curve of 64 points or more that includes the control points (n, 3), starting at the first."""
    controls = controls[lengths(controls - np.roll(controls, -1, axis=0)) > 1e-9]
    if len(controls) < 3:
        raise InputError(f"the curve has {len(controls)} distinct points. Place at least three around the vessel.")
    closed = np.concatenate([controls, controls[:1]])
    knots = np.append(0, np.cumsum(lengths(np.diff(closed, axis=0))))
    per_span = -(-_FEWEST_POINTS // len(controls))
    places = np.interp(np.arange(len(controls) * per_span) / per_span, np.arange(len(knots)), knots)
    return Mesh.loop(CubicSpline(knots, closed, bc_type="periodic")(places))


def enclosed_area(starts: Array, ends: Array) -> Array:
    """Normal times area (..., 3) in mm² of a loop, from the ends (..., m, 3) of its directed segments."""
    centre = starts.mean(-2, keepdims=True)
    return np.asarray(np.cross(starts - centre, ends - centre).sum(-2) / 2)


def chained(segments: Array) -> Array:
    """The vertices of the one loop that directed segments (m, 2) form, in order."""
    following = dict(segments.tolist())
    order = [int(segments[0, 0])]
    while len(order) <= len(segments) and order[-1] in following and following[order[-1]] != order[0]:
        order.append(following[order[-1]])
    if len(order) != len(segments) or len(order) < 3 or order[-1] not in following:
        raise InputError("the lines do not form one closed loop. Draw a closed curve around the vessel.")
    return np.array(order)

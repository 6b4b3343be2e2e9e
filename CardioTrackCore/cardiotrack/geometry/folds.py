"""How much of an outline or a surface is folded over.

A sound border winds once round every point inside it, and not at all round the rest. Along a ray, each crossing adds
or takes 1 from that count. Where it is neither 0 nor 1, the border passes through itself or is inside out, and its area
or volume is counted wrongly. A border that only touches itself has no such place.
"""

import numpy as np

from cardiotrack.base.arrays import Array, dot, lengths, perpendiculars, unit
from cardiotrack.geometry.mesh import area_vectors

_RAYS_ACROSS = 40
_LINES_ACROSS = 100
_RAY = unit(np.array([0.36, 0.53, 0.77]))
"""Oblique, so that no ray runs along a flat lid."""

_ACROSS_THE_RAY = np.array(perpendiculars(_RAY))

_OFF_THE_LATTICE = 0.4871
"""Of the rays' spacing: no simple fraction, so that they miss the vertices of a regular mesh."""


def miscounted_volume(points: Array, triangles: Array) -> float:
    """The share, from 0 to 1, of what a closed surface (n, 3) encloses that it does not wind round once, outward."""
    flat = _ACROSS_THE_RAY @ points.T
    flat -= flat.min(1, keepdims=True)
    flat = flat * (_RAYS_ACROSS / np.maximum(flat.max(1, keepdims=True), 1e-300)) - _OFF_THE_LATTICE
    corners = flat.take(triangles.T, axis=1)
    low = np.ceil(corners.min(1)).astype(int)
    spans = np.floor(corners.max(1)).astype(int) - low + 1
    counts = spans[0] * spans[1]
    # Each triangle is tried against the rays in its bounding box.
    cell = np.repeat(np.arange(len(triangles)), counts)
    number = np.arange(len(cell)) - np.repeat(np.cumsum(counts) - counts, counts)
    rays = low.take(cell, axis=1) + np.divmod(number, spans[1].take(cell))
    x, y = corners.take(cell, axis=2) - rays[:, None]
    shares = np.array([x[1] * y[2] - y[1] * x[2], x[2] * y[0] - y[2] * x[0], x[0] * y[1] - y[0] * x[1]])
    hits = np.flatnonzero((shares > 0).all(0) | (shares < 0).all(0))
    shares = shares.take(hits, axis=1)
    depths = (shares * (points @ _RAY).take(triangles.T.take(cell[hits], axis=1))).sum(0) / shares.sum(0)
    return _miscounted((rays[0] * (_RAYS_ACROSS + 1) + rays[1])[hits], depths, -np.sign(shares[0]))


def miscounted_area(points: Array, segments: Array) -> float:
    """The same for a closed curve (n, 3) in its own plane, whichever way round it runs."""
    centred = points - points.mean(0)
    along, across = (centred @ np.linalg.eigh(centred.T @ centred)[1][:, :0:-1]).T
    levels = along.min() + np.ptp(along) * (np.arange(_LINES_ACROSS) + _OFF_THE_LATTICE) / _LINES_ACROSS
    line, segment = np.nonzero(np.not_equal(*(along[ends] > levels[:, None] for ends in segments.T)))
    before, after = along[segments[segment]].T - levels[line]
    starts, ends = across[segments[segment]].T
    depths = starts + (ends - starts) * before / (before - after)
    return min(_miscounted(line, depths, way * np.sign(after - before)) for way in (1, -1))


def turned_over(points: Array, triangles: Array, reference: int) -> tuple[Array, Array]:
    """Which triangles (frames, m) face the other way than on the frame `reference`, and their areas (m,) there."""
    rest = area_vectors(points[reference][triangles])
    return np.array([dot(area_vectors(frame[triangles]), rest) < 0 for frame in points]), lengths(rest)


def _miscounted(rays: Array, depths: Array, steps: Array) -> float:
    """From each crossing's ray, its depth along that, and +1 where it leads in or -1 where it leads out."""
    is_balanced = np.bincount(rays, steps)[rays] == 0  # a ray through an edge may lose a crossing
    order = np.lexsort((depths[is_balanced], rays[is_balanced]))
    windings = np.cumsum(steps[is_balanced][order])[:-1]
    spans = np.diff(depths[is_balanced][order])
    whole = np.abs(windings) @ spans
    return float(np.abs(windings - np.clip(windings, 0, 1)) @ spans / whole) if whole > 0 else 1.0

"""All the outlines of one frame against the heart's surfaces: which vertex each edge is of, and how far apart they are.

An edge belongs to the nearest vertex that faces the same way. A gap is measured along that vertex's normal, so it
hardly depends on the pairing, which is kept until the heart has moved.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from cardiotrack.base.arrays import Array, dot, lengths
from cardiotrack.engine.readings import Readings
from cardiotrack.estimation.robust import median
from cardiotrack.geometry.nearest import Nearest
from cardiotrack.trackers.biventricle.anatomy import Anatomy
from cardiotrack.trackers.biventricle.sightings import Gaps, Sighting
from cardiotrack.trackers.biventricle.spheroids import ENDO, RIM, SIZE, WALL, normals_of
from cardiotrack.trackers.biventricle.valve import SHORT_AXIS_COSINE

# In epicardial radii
_NEAR_THE_PLANE = 0.2  # vertices that are this much farther from a slice than the nearest are not searched
_FACING = 0.2  # how much farther a vertex counts for each radian that it faces away from an edge
_REPAIRING_MOVE = 0.025  # of the vertices, after which the edges are paired again; a fifth of their spacing
_OUTLIER = 0.06  # the gap at which an edge's weight has halved
_CLEARANCE = 0.04  # between the valve and a slice that is on one side of it
_CLEARANCE_SD = 0.03
_OFF = 0.1  # the usual gap at which the track no longer fits a slice

_FEWEST_EDGES = 20  # to judge a slice by

_ALONG_THE_SLICE = 0.7
"""The cosine between a lid's normal and a slice's, above which the slice cannot show the lid as an outline."""

_LEAST_FACING = 0.3
"""Of a normal's length. With less of it in the slice, a vertex faces no way in particular there."""

_RIM_VERTICES = ENDO * SIZE + np.arange(RIM.start, RIM.stop, 4)
_SOME_VERTICES = slice(None, None, 11)


class Outlines:
    """The edges of a frame's `sightings`, one slice after the other."""

    def __init__(self, anatomy: Anatomy, sightings: Sequence[Sighting]) -> None:
        self.sightings = sightings
        self._radius = anatomy.radius
        self._axis = anatomy.axes[2]
        self._slices = np.repeat(np.arange(len(sightings)), [len(each.weights) for each in sightings])
        self._points = np.vstack([np.zeros((0, 3)), *(each.edges.points for each in sightings)])
        self._normals = np.vstack([np.zeros((0, 3)), *(each.edges.normals for each in sightings)])
        self._weights = np.concatenate([np.zeros(0), *(each.weights for each in sightings)])
        self._has_lids = np.array([each.has_lids for each in sightings], bool)[self._slices]

        planes = np.array([each.normal for each in sightings]).reshape(-1, 3)
        is_short_axis = np.abs(planes @ self._axis) > SHORT_AXIS_COSINE
        self._stack_normals = (planes * is_short_axis[:, None] * (is_short_axis.sum() > 1))[self._slices]
        """For an edge in one of a stack of slices, the stack's normal (n, 3); else 0."""
        self._pairings: Readings[Array] = Readings(_REPAIRING_MOVE * anatomy.radius)

    def gaps(self, vertices: Array, looseness: float = 1) -> Gaps:
        """All that they ask of the vertices (n, 3). Edges far from their surface count less, unless it is loose."""
        gaps = self._outline_gaps(vertices)
        # A tapering wall could close a gap by sliding through the slice too. But slices that lay too high or too low
        # leave ripples in the drawn shape, which stay where the slices are. In a stack the wall would catch on them,
        # and the base would not come down.
        within = gaps.directions - dot(gaps.directions, self._stack_normals)[:, None] * self._stack_normals
        weights = gaps.weights / (1 + (gaps.values / (looseness * _OUTLIER * self._radius)) ** 2)
        parts = [Gaps(gaps.vertices, within, gaps.values, weights)]
        for each in self.sightings:
            if each.is_ventricle is not None:
                parts.append(self._valve_gaps(each, vertices))
            if (tissue := each.tissue) is not None:
                parts.append(tissue._replace(values=tissue.values - dot(vertices[tissue.vertices], tissue.directions)))
        return Gaps.joined(parts)

    def misfitting(self, vertices: Array) -> list[str]:
        """The names of the slices whose outlines lie far from a heart with these vertices (n, 3)."""
        gaps = self._outline_gaps(vertices)
        is_counted = np.where(self._has_lids, self._weights, gaps.weights) > 0
        sizes = [np.abs(gaps.values[is_counted & (self._slices == number)]) for number in range(len(self.sightings))]
        return [
            each.name
            for each, own in zip(self.sightings, sizes, strict=True)
            if len(own) >= _FEWEST_EDGES and median(own) > _OFF * self._radius
        ]

    def _outline_gaps(self, vertices: Array) -> Gaps:
        """One for each edge."""
        normals, some = normals_of(vertices), vertices[_SOME_VERTICES].copy()
        chosen = self._pairings.near(None, some)
        if chosen is None:
            pairings = [self._paired(each, vertices, normals) for each in self.sightings]
            chosen = self._pairings.keep(None, some, np.concatenate([np.zeros(0, int), *pairings]))
        offsets = self._points - vertices.take(chosen, axis=0)
        outward = normals.take(chosen, axis=0)
        upward = normals.take(chosen // SIZE * SIZE + SIZE - 1, axis=0)
        is_past_the_valve = (chosen % SIZE >= RIM.start) & (dot(offsets, upward) >= _CLEARANCE * self._radius)
        is_used = (dot(outward, self._normals) > 0) & (self._has_lids | ~is_past_the_valve)
        return Gaps(chosen, outward, dot(offsets, outward), self._weights * is_used)

    def _paired(self, sighting: Sighting, vertices: Array, normals: Array) -> Array:
        """The vertex (n,) of each of its edges."""
        points, edge_normals, structures = sighting.edges
        heights = np.abs(vertices @ sighting.normal - sighting.origin @ sighting.normal).reshape(-1, SIZE)
        tilts = normals @ sighting.normal
        # A lid that lies along the slice would be taken for its outline, and hold the base there.
        is_hidden = (np.abs(tilts.reshape(-1, SIZE)[:, WALL:]) > _ALONG_THE_SLICE) | (not sighting.has_lids)
        heights[:, WALL:][is_hidden] = np.inf
        near = np.flatnonzero(heights < heights.min(1, keepdims=True) + _NEAR_THE_PLANE * self._radius)
        flat = normals.take(near, axis=0) - tilts[near, None] * sighting.normal
        flat *= _FACING * self._radius / np.maximum(lengths(flat), _LEAST_FACING)[:, None]
        offered = np.hstack([vertices.take(near, axis=0), flat])
        sought = np.hstack([points, _FACING * self._radius * edge_normals])
        chosen = np.zeros(len(points), int)
        ends = np.searchsorted(near, SIZE * np.arange(len(heights) + 1))
        for structure, (start, stop) in enumerate(pairwise(ends)):
            if (is_own := structures == structure).any():
                chosen[is_own] = near[start + Nearest(offered[start:stop])(sought[is_own])]
        return chosen

    def _valve_gaps(self, sighting: Sighting, vertices: Array) -> Gaps:
        """The rim must clear a slice that shows the ventricle, and its middle lie under one that does not."""
        upward = sighting.normal * np.sign(sighting.normal @ self._axis)
        heights = (vertices[_RIM_VERTICES] - sighting.origin) @ upward
        if sighting.is_ventricle:
            values = np.maximum(_CLEARANCE * self._radius - heights, 0)
        else:
            values = np.full(len(heights), min(-heights.mean(), 0))
        weights = (values != 0) / (_CLEARANCE_SD * self._radius) ** 2
        return Gaps(_RIM_VERTICES, np.tile(upward, (len(heights), 1)), values, weights)

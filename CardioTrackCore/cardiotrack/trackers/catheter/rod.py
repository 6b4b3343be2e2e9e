"""The default method's catheter: a chain of short straight links, clamped in the sheath, that would rather be straight.

Node 0 is the tip, and link j runs from node j + 1 to node j. Each link can stretch, and turn about its rear node, which
moves all that lies ahead of it rigidly. The links give independently, so the rod's compliance at a point is a running
sum over the links behind that point, and no stiffness matrix has to be solved.

A rigid motion is a twist (Ω, V), which moves the point p by Ω × p + V. Along a direction d that is the twist's product
with the wrench (p × d, d). Here p is counted from the sheath's mouth.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cardiotrack.base.arrays import Array, cross, dot, lengths
from cardiotrack.geometry.rotations import cross_matrices, swing_between
from cardiotrack.trackers.catheter.sheath import Sheath
from cardiotrack.trackers.catheter.unknowns import COUNT, ENTRY, SLIDE, STIFFNESS, stiffness_rates

LINK_MM = 1.0

# Both are round figures for a plain rod; the flexibility that is learned scales them.
_PERSISTENCE_MM = 20000.0  # over which the heading strays by a radian
_STRETCH_SD = 0.004  # mm per √mm

# The variances per mm of a link's three turns and its stretch
_BENDING = np.array([1, 1, 1, 0]) / _PERSISTENCE_MM
_STRETCHING = np.array([0, 0, 0, 1]) * _STRETCH_SD**2
_RELAXING = np.append(0, 1 + STIFFNESS)  # the places in (1, unknowns) that the links' own giving depends on
_IDENTITY = np.eye(3)


class Gauges(NamedTuple):
    """Each measures how far one point of a rod moves along one direction, times that direction's length.

    `links` (m,) are those that the points lie on, and `yields` (m, 6) the twists there under the `wrenches` (m, 6).
    `relaxing` (m, 1 + COUNT), times (1, unknowns), is what they read if the rod is let go.
    """

    links: Array
    wrenches: Array
    yields: Array
    relaxing: Array

    def only(self, chosen: Array) -> "Gauges":
        """Those with these indices."""
        return Gauges(*(part.take(chosen, axis=0) for part in self))

    def coupling(self, other: "Gauges") -> Array:
        """The covariance (m, k) of these readings with k others: two points share the links behind both."""
        is_behind = self.links[:, None] >= other.links
        return np.where(is_behind, self.yields @ other.wrenches.T, self.wrenches @ other.yields.T)


def inserted_length(nodes: Array, sheath: Sheath) -> float:
    """The mm of a rod (n, 3) that have left the sheath."""
    return LINK_MM * (len(nodes) - 1) + float(sheath.ahead(nodes[-1]))


def located(nodes: Array, arcs: Array) -> tuple[Array, Array]:
    """The link (m,) and the point (m, 3) at each of some arcs (m,) from the tip of a rod (n, 3), in mm."""
    places = arcs / LINK_MM
    links = np.minimum(places.astype(int), len(nodes) - 2)
    ahead = nodes.take(links, axis=0)
    return links, ahead + (places - links)[:, None] * (nodes.take(links + 1, axis=0) - ahead)


class Rod:
    """Linearised about its `nodes` (n, 3) in RAS mm. `flexibility` scales how far it strays from straight."""

    def __init__(self, nodes: Array, sheath: Sheath, flexibility: float) -> None:
        self.nodes, self._mouth = nodes, sheath.mouth
        self.inserted = inserted_length(nodes, sheath)
        count = len(nodes) - 1
        self._local = nodes - sheath.mouth
        self._chords = nodes[:-1] - nodes[1:]
        sizes = np.maximum(lengths(self._chords), 1e-9)
        self._headings = self._chords / sizes[:, None]
        bends = swing_between(np.concatenate([self._headings[1:], sheath.direction[None]]), self._headings)

        # The twist of each link's freedoms: three turns and a stretch.
        freedoms = np.zeros((count, 6, 4))
        freedoms[:, :3, :3] = _IDENTITY
        freedoms[:, 3:, :3] = cross_matrices(self._local[1:])
        freedoms[:, 3:, 3] = self._headings
        # A joint is freed gradually as it passes the mouth, so that nothing jumps.
        joints, stiffening = _joints(count)
        free = np.minimum(np.maximum((self.inserted - joints) / LINK_MM + 0.5, 0), 1)[:, None]
        variances = flexibility**2 * LINK_MM * (free * _BENDING + _STRETCHING)
        # How far each freedom gives: per unit wrench, when let go, and further per share of stiffness.
        giving = np.zeros((count, 4, 7 + len(STIFFNESS)))
        giving[..., :6] = variances[..., None] * freedoms.swapaxes(1, 2)
        giving[:, :3, 6] = -bends
        giving[:, 3, 6] = LINK_MM - sizes
        giving[:, :3, 7:] = -bends[..., None] * (free * stiffening)[:, None]
        self._own = freedoms @ giving
        self._behind = _summed_from_the_base(self._own)

        # The sheath takes the base to its own line, and the unknowns slide, shift and tilt that line.
        self._clamp = np.zeros((6, 1 + COUNT))
        self._clamp[3:, 0] = -(sheath.across @ self._local[-1]) @ sheath.across
        self._clamp[:, 1:][:, ENTRY] = sheath.twists
        self._clamp[3:, 1 + SLIDE] = sheath.direction

    def gauges(self, links: Array, points: Array, directions: Array) -> Gauges:
        """At points (m, 3) on links (m,), along directions (m, 3)."""
        wrenches = np.concatenate([cross(points - self._mouth, directions), directions], axis=1)
        read = (wrenches[:, None] @ self._behind.take(links, axis=0))[:, 0]
        relaxing = wrenches @ self._clamp
        relaxing[:, _RELAXING] += read[:, 6:]
        return Gauges(links, wrenches, read[:, :6], relaxing)

    def steps(self, pulled: Gauges, forces: Array, values: Array) -> Array:
        """The nodes' linear steps (n, 3) to rest, under forces (m,) along some gauges. `values` is (1, unknowns)."""
        count = len(self._own)
        causes = np.empty((count, self._own.shape[-1]))
        causes[:, :6] = (np.arange(count)[:, None] >= pulled.links) @ (forces[:, None] * pulled.wrenches)
        causes[:, 6:] = values[_RELAXING]
        own = (self._own @ causes[..., None])[..., 0]
        twists = _summed_from_the_base(np.concatenate([own, (self._clamp @ values)[None]]))
        return cross(twists[:, :3], self._local) + twists[:, 3:]

    def moved(self, steps: Array) -> Array:
        """The nodes (n, 3) after linear steps (n, 3). A link that turns does not grow longer by it."""
        chords = self._chords + (steps[:-1] - steps[1:])
        chords *= (dot(chords, self._headings) / np.maximum(lengths(chords), 1e-9))[:, None]
        return _summed_from_the_base(np.concatenate([chords, self.nodes[-1:] + steps[-1:]]))


def _summed_from_the_base(values: Array) -> Array:
    return values[::-1].cumsum(axis=0)[::-1]


@lru_cache(maxsize=64)
def _joints(count: int) -> tuple[Array, Array]:
    """Their arcs (count,) in mm, and the derivative (count, s) of their stiffness by its unknowns."""
    arcs = LINK_MM * np.arange(1, count + 1)
    return arcs, stiffness_rates(arcs)

"""The space in which the catheter's centreline may lie."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from cardiotrack.base.arrays import LPS, Array, lengths
from cardiotrack.base.errors import InputError
from cardiotrack.geometry.curves import arc_lengths, interpolated
from cardiotrack.geometry.distance_field import DistanceField
from cardiotrack.geometry.mesh import Mesh
from cardiotrack.geometry.normals import solid
from cardiotrack.trackers.catheter.sheath import Sheath

_LONGEST_FREE_RUN = 30.0


class Vessel:
    """A vessel with its ends closed, for a catheter of `radius` mm that enters through a sheath.

    `centre` (3,) is the centroid of its wall, and `calibre` its typical radius. The sheath may end outside it or
    against its wall: the wall counts from `free_run` mm past the mouth.
    """

    def __init__(self, surface: Mesh, sheath: Sheath, radius: float) -> None:
        self.solid, self.sheath, self.radius = solid(surface), sheath, radius
        self.centre = np.average(self.solid.points, axis=0, weights=self.solid.vertex_sizes())
        self.calibre = calibre = 2 * self.solid.volume() / self.solid.vertex_sizes().sum()
        if calibre < radius:
            raise InputError(
                f"the vessel is about {2 * calibre:.2g} mm wide, less than the catheter. "
                "Check the diameter (--diameter), and that the vessel is in millimetres."
            )
        self._field = DistanceField(self.solid, float(np.clip(calibre / 7, 0.05, 0.6)))
        ahead = np.arange(0, _LONGEST_FREE_RUN, 0.25)
        if not (is_clear := self.wall(sheath.at(ahead))[0] > 0).any():
            mirrored = (self.wall(sheath.at(ahead) * LPS)[0] > 0).any()
            remedy = "It would with LPS and RAS exchanged." if mirrored else "Its second point is the sheath's mouth."
            raise InputError(f"the entry line does not lead into the vessel. {remedy}")
        self.free_run = float(ahead[is_clear.argmax()])
        self._vertices, edges = cKDTree(self.solid.points), np.unique(self.solid.directed_edges(), axis=0).T
        spans = lengths(self.solid.points[edges[0]] - self.solid.points[edges[1]])
        links = sparse.csr_matrix((spans, tuple(edges)), shape=(len(self.solid.points),) * 2)
        start = self._vertices.query(sheath.at(np.array(self.free_run)))[1]
        self._depths, self._previous = dijkstra(links, False, start, return_predecessors=True)

    def wall(self, points: Array) -> tuple[Array, Array]:
        """A Wall, for the catheter's centreline."""
        distances, normals = self._field(points)
        return -distances - self.radius, -normals

    def confined(self, points: Array, slack: float = 0.0, rounds: int = 8) -> Array:
        """Points (n, 3), with those that reach more than `slack` mm into the wall moved back."""
        for _ in range(rounds):
            gaps, normals = self.wall(points)
            gaps += slack
            if not len(gaps) or gaps.min() > -1e-3:
                break
            points = points - np.minimum(gaps, 0)[:, None] * normals
        return points

    def is_parted(self, first: Array, second: Array) -> bool:
        """Whether there is wall between two points (3,)."""
        ends = self.confined(np.array([first, second]))
        between = np.linspace(ends[0], ends[1], 12)
        return bool(self.wall(between)[0].min() < -self.radius)

    def depth(self, points: Array) -> Array:
        """Roughly how far (n,) in mm points (n, 3) are from the mouth, by way of the vessel."""
        return self._depths[self._vertices.query(points)[1]]

    def least_depth(self, points: Array) -> Array:
        """A lower bound (n,) of that, which still grows along a vessel that has vertices only at its ends."""
        distances, vertices = self._vertices.query(points)
        return np.asarray(np.maximum(self._depths[vertices] - distances, lengths(points - self.sheath.mouth)))

    def way_out(self, point: Array) -> Array:
        """A taut path (n, 3) from a point (3,) in the vessel back to the mouth."""
        entrance = self.sheath.at(np.array(self.free_run))
        path, vertex = [point], self._vertices.query(point)[1]
        if self.wall(np.linspace(point, entrance, 2 + int(2 * lengths(point - entrance))))[0].min() < -self.radius:
            while vertex >= 0:
                path.append(self.solid.points[vertex])
                vertex = self._previous[vertex]
        line = np.array([*path, entrance])
        for _ in range(30 if len(line) > 2 else 0):
            arcs = arc_lengths(line)
            line = interpolated(np.linspace(0, arcs[-1], 3 + int(arcs[-1] / 1.5)), arcs, line)
            line[1:-1] = self.confined((line[:-2] + line[1:-1] + line[2:]) / 3, rounds=1)
        return np.vstack([line, self.sheath.mouth])

"""A first guess with no history: the depths along the markers' rays that make the smoothest chain in the vessel."""

from typing import NamedTuple

import numpy as np

from cardiotrack.base.arrays import Array, cross, dot, lengths, unit
from cardiotrack.geometry.curves import arc_lengths, interpolated
from cardiotrack.geometry.projection import Projection, Silhouette
from cardiotrack.trackers.catheter.sightings import Sightings
from cardiotrack.trackers.catheter.vessel import Vessel

_DEPTH_STEP, _MOST_DEPTHS, _WIDTH, _SHEATH_MM = 0.3, 60, 300, 1.2
_WIDE_MM = 8.0
_CURVATURE_SD, _REWARD, _MISS = 0.04, 8.0, 5.0  # per mm; what a marker gains, and what passing one over costs


class Chain(NamedTuple):
    """Markers from the tip on: arcs (m,) and points (m, 3)."""

    arcs: Array
    points: Array


class _Paths(NamedTuple):
    """Partial chains: cost and arc so far (p,), the last heading (p, 3), and the candidates used (p, stages), or -1."""

    cost: Array
    arc: Array
    heading: Array
    last: Array
    used: Array

    def best(self, chosen: Array) -> "_Paths":
        return _Paths(*(part[chosen] for part in self))


class Chains:
    """Searches one view of one vessel."""

    def __init__(self, vessel: Vessel, projection: Projection) -> None:
        self._vessel, self._projection, self._silhouette = vessel, projection, Silhouette(projection, vessel.solid)

    def passages(self, pixel: Array) -> list[Array]:
        """The ends (2, 3) of each stretch of a pixel's ray that lies in the vessel."""
        return list(self._silhouette.crossings(pixel).reshape(-1, 2, 3))

    def along_sheath(self, pixels: Array, length: float | None = None) -> Array:
        """How far (m,) past the mouth each pixel's ray meets the sheath, or a longer one; NaN if it does not."""
        sheath, planes = self._vessel.sheath, self._projection.planes(pixels)
        planes = planes / lengths(planes[..., :3])[..., None]
        offsets, rates = planes @ np.append(sheath.mouth, 1), planes[..., :3] @ sheath.direction
        ahead = -dot(offsets, rates) / np.maximum(dot(rates, rates), 1e-12)
        meets = lengths(offsets + ahead[:, None] * rates) < _SHEATH_MM
        return np.where(meets & (ahead < self._vessel.free_run) & (ahead > -(length or sheath.length)), ahead, np.nan)

    def depths(self, pixel: Array) -> Array:
        """How far past the mouth (n,) in mm a pixel's ray meets the sheath's line, and each stretch of the vessel."""
        ahead = self.along_sheath(pixel[None], np.inf)
        middles = np.reshape([ends.mean(0) for ends in self.passages(pixel)], (-1, 3))
        return ahead if np.isfinite(ahead[0]) else self._vessel.least_depth(middles)

    def through(self, seen: Sightings, avoid: Array | None = None) -> list[Chain]:
        """The best chain of known markers for each passage that the first may lie in, but the one nearest `avoid`."""
        outside = np.isnan(self.along_sheath(seen.pixels))
        passages = [self.passages(pixel) if is_out else [] for pixel, is_out in zip(seen.pixels, outside, strict=True)]
        stages = [marker for marker, own in enumerate(passages) if own]
        if not stages:
            return self._in_sheath(seen.arcs, seen.pixels, np.flatnonzero(~outside)[:1])
        starts = list(passages[stages[0]])
        if avoid is not None:
            starts.sort(key=lambda ends: float(lengths(np.linspace(ends[0], ends[1], 20) - avoid).min()))
            starts = starts[1:]
        else:
            # In a wide vessel a chain and its mirror image in depth are equally smooth; only the beam can choose.
            cuts = [np.linspace(a, b, 2 + min(int(lengths(b - a) / _WIDE_MM), 3)) for a, b in starts]
            starts = [own[part : part + 2] for own in cuts for part in range(len(own) - 1)]
        chains = []
        for start in starts:
            points, owners = _candidates(
                [[start] if marker == stages[0] else own for marker, own in enumerate(passages)]
            )
            chains.append(self._search(points, owners, seen.arcs[stages], [owners == marker for marker in stages]))
        return chains

    def centreline(self, chain: Chain) -> tuple[Array, Array]:
        """Arcs (n,) and points (n, 3) from the tip, through a chain, to the sheath."""
        sheath, last = self._vessel.sheath, chain.points[-1]
        is_in_sheath = (
            lengths(last - sheath.at(sheath.ahead(last))) < 1e-6 and sheath.ahead(last) < self._vessel.free_run
        )
        way = np.array([last, last - sheath.direction]) if is_in_sheath else self._vessel.way_out(last)
        way = np.vstack([way, way[-1] - sheath.direction])
        arcs = np.append(chain.arcs[:-1], chain.arcs[-1] + arc_lengths(way))
        points = np.vstack([chain.points[:-1], way])
        if arcs[0] > 0:
            tip = points[0] + arcs[0] * unit(points[0] - interpolated(arcs[0] + 1, arcs, points))
            arcs, points = np.append(0, arcs), np.vstack([self._vessel.confined(tip[None]), points])
        return arcs, points

    def _in_sheath(self, arcs: Array, pixels: Array, chosen: Array) -> list[Chain]:
        points = self._vessel.sheath.at(self.along_sheath(pixels[chosen]))
        return [Chain(arcs[chosen], points)] if len(chosen) else []

    def _search(self, points: Array, owners: Array, arcs: Array, allowed: list[Array]) -> Chain:
        """A beam search from the tip, with a stage per marker."""
        first = np.flatnonzero(allowed[0])
        paths = _Paths(
            np.zeros(len(first)), np.full(len(first), arcs[0]), np.zeros((len(first), 3)), first, first[:, None]
        )
        for arc, mask in zip(arcs[1:], allowed[1:], strict=True):
            skipped = paths._replace(
                cost=paths.cost + _MISS, used=np.pad(paths.used, ((0, 0), (0, 1)), constant_values=-1)
            )
            extended = self._extended(paths, points, owners, arc, np.flatnonzero(mask))
            paths = _Paths(
                *map(np.concatenate, zip(extended, skipped.best(np.argsort(skipped.cost)[: _WIDTH // 3]), strict=True))
            )
        used = self._finished(paths, points)
        return Chain(arcs[used >= 0], points[used[used >= 0]])

    def _extended(self, paths: _Paths, points: Array, owners: Array, arc: float, targets: Array) -> _Paths:
        chords, gaps = points[targets] - points[paths.last][:, None], (arc - paths.arc)[:, None]
        sizes = lengths(chords)
        path, target = np.nonzero((sizes < gaps + 3 * _DEPTH_STEP) & (sizes > gaps / 3))
        heading, gap, target = unit(chords[path, target]), gaps[path, 0], targets[target]
        shortfall = gap - lengths(points[target] - points[paths.last[path]])
        slack = np.where(shortfall > 0, _CURVATURE_SD**2 * gap**3 / 24, 0) + _DEPTH_STEP / 2
        cost = paths.cost[path] + (shortfall / slack) ** 2 / 2 + _turning(paths.heading[path], heading, gap) - _REWARD
        # Keep only the best way to each pair of last two markers.
        order = np.argsort(cost)[: 10 * _WIDTH]
        order = order[np.sort(np.unique((paths.last[path] * len(points) + target)[order], return_index=True)[1])]
        used = paths.used[path[order]]
        order = order[((owners[used] != owners[target[order], None]) | (used < 0)).all(1)][:_WIDTH]
        path, target, gap = path[order], target[order], gap[order]
        middles = (points[target] + points[paths.last[path]]) / 2
        outside = np.maximum(-self._vessel.wall(middles)[0], 0) / (_CURVATURE_SD * gap**2 / 8 + _DEPTH_STEP)
        used = np.column_stack([paths.used[path], target])
        return _Paths(cost[order] + outside**2 / 2, np.full(len(path), arc), heading[order], target, used)

    def _finished(self, paths: _Paths, points: Array) -> Array:
        """The candidates of the best path once it has to go on to the sheath, which lies at its far end."""
        sheath, ends = self._vessel.sheath, points[paths.last]
        chords = sheath.at(np.array(-4.0)) - ends
        onward, gap = unit(chords), lengths(chords)
        cost = paths.cost + _turning(paths.heading, onward, gap) + _turning(onward, -sheath.direction, gap / 2)
        cost += 2 * _REWARD * (self._vessel.depth(ends) > self._vessel.depth(points[paths.used[:, 0]]))
        return np.asarray(paths.used[cost.argmin()])


def _turning(before: Array, after: Array, gaps: Array) -> Array:
    """Nothing if there is no heading yet."""
    angles = np.arctan2(lengths(cross(before, after)), dot(before, after) + 1e-12)
    return (angles / (_CURVATURE_SD * gaps)) ** 2 / 2


def _candidates(passages: list[list[Array]]) -> tuple[Array, Array]:
    """Points (n, 3) through each pixel's passages, and the pixel (n,) of each."""
    points, owners = [np.zeros((0, 3))], list[int]()
    for pixel, own in enumerate(passages):
        for ends in own:
            count = min(int(lengths(ends[1] - ends[0]) / _DEPTH_STEP) + 1, _MOST_DEPTHS)
            points.append(np.linspace(ends[0], ends[1], count + 2)[1:-1])
            owners += [pixel] * count
    return np.concatenate(points), np.array(owners, int)

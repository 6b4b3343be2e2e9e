"""The iterated update: the rod's shape at rest against the wall that agrees with one frame's markers.

The rod's energy is the prior, so only the ratios of its stiffnesses matter. The other unknowns, such as how far it is
inserted and how the vessel lies, are set by the markers alone: the rod's wish to relax cannot sway them. Call them u:

    -2 log likelihood(u) = least over shapes of (energy + markers' misfit) - least over shapes of energy.

Once linearised, every residual is a row times (1, u), and so is every step of the shape.
"""

from dataclasses import dataclass
from functools import lru_cache
from statistics import median
from typing import NamedTuple

import numpy as np

from cardiotrack.base.arrays import Array, dot, lengths, perpendiculars, unit
from cardiotrack.estimation.kalman import Evidence, Gaussian, update
from cardiotrack.trackers.catheter.estimate import extended
from cardiotrack.trackers.catheter.rest import Rest
from cardiotrack.trackers.catheter.rod import LINK_MM, Gauges, Rod, inserted_length, located
from cardiotrack.trackers.catheter.sightings import Sightings
from cardiotrack.trackers.catheter.unknowns import BUMPS, COUNT, SHIFT, wall_rates, with_possible_stiffness
from cardiotrack.trackers.catheter.vessel import Vessel
from cardiotrack.trackers.catheter.views import Views

_WALL_SD_MM = 0.014  # by which the wall gives to one node
_STRAY_SD_MM = 2.0  # over 1 mm of catheter, from the path that it lay in before
_ANCHOR_MM = 6.0  # between the points that are held to that path; the rod smooths their pull over some 17 mm
_OUTLIER_SDS = 4.0
_FIRST_OUTLIER_SDS = 40.0  # before the shape has been bent toward the markers at all

_LARGEST_TURN = 0.3  # radians in one iteration
_LARGEST_SHIFT_MM = 2.0  # in one iteration; the wall is not linear over more
_LEAST_SHARE = 0.2  # of a step that swings back
_SETTLED_MM = 0.03  # a step below which another is not worth taking
_SETTLED_SHARE = 0.3  # the same as a share of the wall's error, if that is more
_MOST_ITERATIONS = 12  # from the last frame's shape; three times as many from a rough one
_MOST_CONTACT_ROUNDS = 6
_NEGLIGIBLE_SDS = 1.0  # of the wall's give; contacts that are wrong by less are not worth another round


class Fit(NamedTuple):
    """A rod's nodes (n, 3) in the model's coordinates, and the beliefs about the other unknowns before and after.

    `cost` is the negative log likelihood of the markers, about the nearest shape at rest.
    """

    nodes: Array
    inserted: float
    prior: Gaussian
    posterior: Gaussian
    evidence: Evidence
    cost: float
    used: Sightings
    misses: Array  # (markers, 2) in pixels
    work: float  # twice the energy that the markers put into the rod
    rod: Rod  # as last linearised
    springs: Gauges
    rest: Rest

    def at(self, arcs: Array) -> Array:
        """The points (m, 3) at arcs (m,) in mm."""
        return extended(arcs, LINK_MM * np.arange(len(self.nodes)), self.nodes)

    def uncertainty(self, arcs: Array) -> tuple[Array, Array]:
        """Of the points at arcs (m,): their variance (m,) in mm² given the unknowns, and derivative (m, 3, COUNT)."""
        links, points = located(self.rod.nodes, arcs.repeat(3))
        gauges = self.rod.gauges(links, points, np.tile(np.eye(3), (len(arcs), 1)))
        known, held_back = self.rest.explained(self.springs.coupling(gauges))
        variances = np.maximum(dot(gauges.yields, gauges.wrenches) - known, 0)
        return variances.reshape(-1, 3).sum(1), (gauges.relaxing[:, 1:] - held_back).reshape(-1, 3, COUNT)


class Anchors(NamedTuple):
    """Nodes (m,) that are held to `points` (m, 3) along `directions` (m, 3), whose lengths are in 1/mm."""

    nodes: Array
    points: Array
    directions: Array

    @classmethod
    def along(cls, path: Array, first: float, last: float) -> "Anchors":
        """Those that keep a plain rod (n, 3) from leaving its path sideways, between two arcs in mm."""
        span = max(last - first, 0.0)
        count = int(np.ceil(span / _ANCHOR_MM))
        each = span / max(count, 1)
        nodes = np.minimum(np.rint((first + each * (np.arange(count) + 0.5)) / LINK_MM).astype(int), len(path) - 2)
        across = np.concatenate(perpendiculars(unit(path[np.maximum(nodes - 1, 0)] - path[nodes + 1])))
        nodes = np.concatenate([nodes, nodes])
        return cls(nodes, path[nodes], across * (each**0.5 / _STRAY_SD_MM))


_LOOSE = Anchors(np.zeros(0, int), np.zeros((0, 3)), np.zeros((0, 3)))


@dataclass(frozen=True)
class Equilibrium:
    """Fits shapes in one vessel. `flexibility` scales the prior's standard deviations; `noise` is in pixels."""

    vessel: Vessel
    views: Views
    flexibility: float
    noise: float

    def fit(self, nodes: Array, held: Array, seen: Sightings, prior: Gaussian, anchors: Anchors | None = None) -> Fit:
        """Iterate from a rod's nodes (n, 3) and `held` unknowns."""
        settled = max(_SETTLED_MM, _SETTLED_SHARE * prior.covariance[BUMPS.start, BUMPS.start] ** 0.5)
        touching = np.zeros(0, bool)
        share, before = 1.0, np.zeros(nodes.size)
        for iteration in range(_MOST_ITERATIONS * (3 if anchors is None else 1)):
            rod = Rod(nodes, self.vessel.sheath, self.flexibility)
            cutoff = _OUTLIER_SDS if iteration else _FIRST_OUTLIER_SDS
            gauges, gaps = self._springs(rod, held, seen, anchors or _LOOSE, cutoff)
            guess = (gaps < 0) & _are_deepest(gaps)
            guess[: len(touching)] = touching[: len(guess)]
            rest, springs, values, forces, touching = _against_the_wall(gauges, guess, seen.pixels.size, prior)
            steps, change = rod.steps(springs, forces, values), values[1:] - held
            share = _share_after(before, steps.ravel(), share)
            turn = float(np.abs(steps[1:] - steps[:-1]).max()) / LINK_MM
            shift = float(lengths(change[SHIFT]))
            share = min(share, 1 / max(1, turn / _LARGEST_TURN, shift / _LARGEST_SHIFT_MM))
            nodes, held, before = rod.moved(share * steps), held + share * change, steps.ravel()
            # A fit that is slow to settle is creeping along what the markers leave open, so less is asked of it.
            if iteration and share * np.abs(steps).max() < settled * max(1, iteration / 2):
                break
        misses = self.views.pixels(located(nodes, seen.arcs)[1], seen.views, held) - seen.pixels
        evidence = rest.evidence()
        mean, covariance = update(prior, evidence)
        work = rest.work(with_possible_stiffness(mean))
        cost = _OUTLIER_SDS**2 * np.log1p(dot(misses, misses) / (_OUTLIER_SDS * self.noise) ** 2).sum()
        cost += (mean - prior.mean) @ (evidence.pull - evidence.information @ mean)
        inserted = inserted_length(nodes, self.vessel.sheath)
        posterior = Gaussian(held, covariance)
        return Fit(
            nodes, inserted, prior, posterior, evidence, float(cost + work) / 2, seen, misses, work, rod, springs, rest
        )

    def _springs(self, rod: Rod, held: Array, seen: Sightings, anchors: Anchors, cutoff: float) -> tuple[Gauges, Array]:
        """Gauges of the whitened residuals: the exposed nodes' from the wall, then the anchors', then the markers'.

        Also those nodes' gaps to the wall, with the unknowns as held. A marker `cutoff` SDs off counts half.
        """
        exposed = min(max(int(np.ceil((rod.inserted - self.vessel.free_run) / LINK_MM)), 0), len(rod.nodes) - 1)
        gaps, normals = self.vessel.wall(rod.nodes[:exposed])
        widening = _widening(exposed)
        anchored, across = rod.nodes.take(anchors.nodes, axis=0), anchors.directions / self.flexibility
        links, marked = located(rod.nodes, seen.arcs)
        pixels, slopes, rates = self.views.linearised(marked, seen.views, held)
        misses = pixels - seen.pixels
        weights = self._weights(lengths(misses), seen.views, cutoff).repeat(2)[:, None]
        gauges = rod.gauges(
            np.concatenate([np.arange(exposed), anchors.nodes, links.repeat(2)]),
            np.concatenate([rod.nodes[:exposed], anchored, marked.repeat(2, axis=0)]),
            np.concatenate([normals / _WALL_SD_MM, across, weights * slopes.reshape(-1, 3)]),
        )
        rows, rates = gauges.relaxing, weights * rates.reshape(-1, COUNT)
        gaps = gaps / _WALL_SD_MM
        rows[:, 0] += np.concatenate(
            [gaps, dot(across, anchored - anchors.points), weights[:, 0] * misses.ravel() - rates @ held]
        )
        rows[:exposed, 1:] += widening
        rows[len(rows) - len(rates) :, 1:] += rates
        return gauges, gaps + widening @ held

    def _weights(self, misses: Array, views: Array, cutoff: float) -> Array:
        """In 1/pixel (m,). At first every marker is far off, so an outlier is judged against the others of its view."""
        usual = np.empty(len(misses))
        for view in set(views.tolist()):
            own = views == view
            usual[own] = max(self.noise, median(misses[own].tolist()))
        return np.asarray(1 / (self.noise * np.hypot(1, misses / (cutoff * usual))))


def _against_the_wall(
    gauges: Gauges, touching: Array, markers: int, prior: Gaussian
) -> tuple[Rest, Gauges, Array, Array, Array]:
    """Find which of the leading gauges, the wall's, push on the rod, from a guess (exposed,).

    Returns the rest, its springs, the values of (1, u), the springs' forces, and which nodes then touch.
    """
    exposed = len(touching)
    walls = Gauges(*(part[:exposed] for part in gauges))
    is_spring = np.ones(len(gauges.links), bool)
    values = np.ones(1 + COUNT)
    for _ in range(_MOST_CONTACT_ROUNDS):
        is_spring[:exposed] = touching
        chosen = is_spring.nonzero()[0]
        springs = gauges.only(chosen)
        coupling = gauges.coupling(springs)
        rest = Rest.of(coupling.take(chosen, axis=0), springs.relaxing, markers)
        values[1:] = rest.likeliest(prior)
        forces = rest.forces(values)
        gaps = walls.relaxing @ values + coupling[:exposed] @ forces
        # One push lifts a whole stretch off the wall, so only the deepest node of each is added.
        before, touching = touching, gaps < 0
        if (touching & ~before).any():
            touching &= before | _are_deepest(gaps)
        if not (np.abs(gaps[before != touching]) > _NEGLIGIBLE_SDS).any():
            break
    return rest, springs, values, forces, touching


def _are_deepest(gaps: Array) -> Array:
    """Which gaps (m,) are no wider than their neighbours."""
    padded = np.concatenate([gaps[:1], gaps, gaps[-1:]])
    return np.asarray(gaps <= np.minimum(padded[:-2], padded[2:]))


def _share_after(before: Array, steps: Array, share: float) -> float:
    """The share to take of steps, after that `share` of the steps `before`.

    The linearised wall is flat, so a rod that presses on a curved one overshoots from side to side. The secant through
    the two steps finds the middle (Aitken's relaxation).
    """
    change = before - steps
    if (shortening := float(before @ change)) <= 0:
        return 1.0
    return min(max(share * shortening / float(change @ change), _LEAST_SHARE), 1.0)


@lru_cache(maxsize=64)
def _widening(nodes: int) -> Array:
    return wall_rates(LINK_MM * np.arange(nodes)) / _WALL_SD_MM

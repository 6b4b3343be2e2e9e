"""The iterated update: the beam's shape at rest against the wall that agrees with one frame's markers.

The beam's energy is the prior, so only the ratios of its stiffnesses matter. The other unknowns, such as how far it is
inserted and how the vessel lies, are set by the markers alone: the beam's wish to relax cannot sway them. Call them u:

    -2 log likelihood(u) = least over shapes of (energy + markers' misfit) - least over shapes of energy.

Once linearised, every residual is a row times (1, u), and so is every step of the shape.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cardiotrack.base.arrays import Array, dot, lengths
from cardiotrack.estimation.kalman import Evidence, Gaussian, update
from cardiotrack.trackers.catheter.beam import Beam, Places, Shape
from cardiotrack.trackers.catheter.normal_equations import NormalEquations, Terms
from cardiotrack.trackers.catheter.rest import Rest
from cardiotrack.trackers.catheter.sightings import Sightings
from cardiotrack.trackers.catheter.unknowns import (
    BUMPS,
    COUNT,
    ENTRY,
    SHIFT,
    SLIDE,
    stiffness_rates,
    wall_rates,
    with_possible_stiffness,
)
from cardiotrack.trackers.catheter.vessel import Vessel
from cardiotrack.trackers.catheter.views import Views

SPACING = 2.0
_PERSISTENCE, _STRETCH_SD = 20000.0, 0.004  # mm over which the heading strays by a radian; mm per √mm
_PROBE, _WALL_SD, _GRIP_SD = 0.5, 0.02, 0.003
_STRAY_SD = 2.0  # mm, over 1 mm of catheter, from the path that it lay in before
_OUTLIER_SDS, _LARGEST_TURN, _SETTLED_MM, _MOST_ITERATIONS = 4.0, 0.3, 0.01, 12
_SETTLED_SHARE = 0.1  # of the wall's error, below which a step is not worth another
_LARGEST_SHIFT_MM = 2.0  # in one iteration; the wall is not linear over more


class Fit(NamedTuple):
    """A shape in the model's coordinates, with the beliefs about the other unknowns before and after the markers.

    `cost` is the negative log likelihood of the markers, about the nearest shape at rest.
    """

    shape: Shape
    inserted: float
    prior: Gaussian
    posterior: Gaussian
    evidence: Evidence
    cost: float
    used: Sightings
    misses: Array  # (markers, 2) in pixels
    work: float  # twice the energy that the markers put into the beam
    rest: Rest


@dataclass(frozen=True)
class Equilibrium:
    """Fits shapes in one vessel. `flexibility` scales the prior's standard deviations; `noise` is in pixels."""

    vessel: Vessel
    views: Views
    flexibility: float
    noise: float

    @property
    def beam(self) -> Beam:
        """The beam whose energy is the negative log prior."""
        radius = 2 * _STRETCH_SD * _PERSISTENCE**0.5
        return Beam(SPACING, 4 * _PERSISTENCE / (np.pi * radius**4 * self.flexibility**2), radius)

    def fit(self, shape: Shape, held: Array, seen: Sightings, prior: Gaussian, remembered: Array | None = None) -> Fit:
        """Iterate from a shape and `held` unknowns. `remembered` (n,) weighs each node's wish to stay on its path."""
        beam, nodes, start = self.beam, len(shape.positions), shape
        probes = np.arange(0, SPACING * (nodes - 1), _PROBE)
        widening = wall_rates(probes)[:, None] / _WALL_SD
        settled = max(_SETTLED_MM, _SETTLED_SHARE * np.sqrt(prior.covariance[BUMPS, BUMPS].max()))
        for iteration in range(_MOST_ITERATIONS * (3 if remembered is None else 1)):
            inserted = SPACING * (nodes - 1) + float(self.vessel.sheath.ahead(shape.positions[-1]))
            mechanics = self._rod(beam, shape, inserted)
            if remembered is not None:
                mechanics = mechanics.plus(NormalEquations.of(self._history(shape, start, remembered), nodes))
            markers, rows = self._markers(beam.at(shape, seen.arcs), seen, held, iteration)
            columns = markers.columns(nodes)
            exposed = probes < inserted - self.vessel.free_run
            walls, room = self._walls(beam.at(shape, probes[exposed])), widening[exposed]
            touching = (walls.residuals + room @ held)[:, 0] < 0
            for _ in range(4):
                contacts = NormalEquations.of(walls.only(touching), nodes, room[touching])
                rest = Rest.of(mechanics.plus(contacts), columns, rows)
                posterior = update(prior, rest.evidence())
                steps = rest.steps(np.append(1, posterior.mean)[:, None])
                gaps = walls.residuals + room @ posterior.mean + walls.after(steps)[..., 0]
                before, touching = touching, gaps[:, 0] < 0
                if (before == touching).all():
                    break
            steps, change = steps.reshape(-1, 6), posterior.mean - held
            share = 1 / max(1, np.abs(steps[:, 3:]).max() / _LARGEST_TURN, lengths(change[SHIFT]) / _LARGEST_SHIFT_MM)
            shape, held = shape.moved(share * steps), held + share * change
            if share * np.abs(steps[:, :3]).max() < settled and iteration > 1:
                break
        misses = self.views.linearised(beam.at(shape, seen.arcs).points, seen.views, held)[0] - seen.pixels
        evidence, work = rest.evidence(), rest.work(with_possible_stiffness(posterior.mean))
        cost = _OUTLIER_SDS**2 * np.log1p(dot(misses, misses) / (_OUTLIER_SDS * self.noise) ** 2).sum()
        cost += (posterior.mean - prior.mean) @ (evidence.pull - evidence.information @ posterior.mean)
        return Fit(
            shape,
            inserted + float(posterior.mean[SLIDE]),
            prior,
            Gaussian(held, posterior.covariance),
            evidence,
            float(cost + work) / 2,
            seen,
            misses,
            work,
            rest,
        )

    def uncertainty(self, fit: Fit, arcs: Array) -> tuple[Array, Array]:
        """Of the points at arcs (m,): their covariance (m, 3, 3) in mm² given the unknowns, and derivative by those."""
        places, nodes = self.beam.at(fit.shape, arcs), len(fit.shape.positions)
        terms = Terms(np.zeros((len(arcs), 3)), places.elements, places.rows(np.tile(np.eye(3), (len(arcs), 1, 1))))
        own = 6 * places.elements[:, None] + np.arange(12), np.arange(len(arcs))[:, None]
        solved = fit.rest.yielding(terms.columns(nodes)).reshape(6 * nodes, len(arcs), 3)
        return terms.slopes @ solved[own], terms.after(fit.rest.steps(np.eye(1 + COUNT)[:, 1:]))

    def _rod(self, beam: Beam, shape: Shape, inserted: float) -> NormalEquations:
        """The beam's energy and the sheath's hold."""
        nodes = len(shape.positions)
        strains, slopes = beam.strains(shape)
        # Stiffening by a share w multiplies the bending forces by 1 + w. Stretch and twist come first, and stay.
        bends = strains * (np.arange(strains.shape[1]) > 1)
        stiffening = bends[..., None] * stiffness_rates(SPACING * (np.arange(nodes - 1) + 0.5))[:, None]
        grip, coupling = self._grip(beam, shape, inserted)
        energy = NormalEquations.of(Terms(strains, np.arange(nodes - 1), slopes), nodes, stiffening)
        return energy.plus(NormalEquations.of(grip, nodes, coupling))

    def _grip(self, beam: Beam, shape: Shape, inserted: float) -> tuple[Terms, Array]:
        """The sheath's hold with no slide, offset or tilt, and its derivative (m, 3, COUNT) by the unknowns."""
        sheath = self.vessel.sheath
        arcs, firmness = sheath.grip(np.array(inserted), SPACING, len(shape.positions))
        places, roots = beam.at(shape, arcs[firmness > 0]), np.sqrt(firmness[firmness > 0])[:, None] / _GRIP_SD
        roots = roots * np.column_stack([np.arange(len(roots)) == len(roots) - 1, np.ones((len(roots), 2))])
        axes = np.vstack([sheath.direction, sheath.across])
        residuals, coupling = (places.points - sheath.mouth) @ axes.T, np.zeros((len(roots), 3, COUNT))
        coupling[:, 0, SLIDE] = -1
        coupling[:, 1:, ENTRY] = -np.eye(2, 4) - residuals[:, :1, None] * np.eye(2, 4, 2)
        residuals[:, 0] = 0
        slopes = places.rows(roots[..., None] * axes)
        # Nothing else keeps the beam from spinning about its own axis.
        slopes[0, 0, 3:6] = shape.frames[places.elements[0], 0] / _GRIP_SD
        return Terms(roots * residuals, places.elements, slopes), roots[..., None] * coupling

    def _history(self, shape: Shape, start: Shape, remembered: Array) -> Terms:
        across = (
            start.frames[:-1, 1:] * (np.sqrt(remembered[:-1] * SPACING) / (_STRAY_SD * self.flexibility))[:, None, None]
        )
        residuals = dot(across, (shape.positions - start.positions)[:-1, None])
        return Terms(residuals, np.arange(len(across)), np.pad(across, ((0, 0), (0, 0), (0, 9))))

    def _markers(self, places: Places, seen: Sightings, held: Array, iteration: int) -> tuple[Terms, Array]:
        """Their terms with the unknowns as held, and their residuals as rows (2m, 1 + COUNT)."""
        pixels, slopes, rates = self.views.linearised(places.points, seen.views, held)
        misses = pixels - seen.pixels
        sizes = lengths(misses)
        # At first every marker is far off, so an outlier is judged against the others of its view.
        usual = np.full(len(sizes), self.noise)
        for view in set(seen.views.tolist()):
            usual[seen.views == view] = max(self.noise, float(np.median(sizes[seen.views == view])))
        cutoffs = _OUTLIER_SDS * usual * (10 if iteration < 2 else 1)
        roots = 1 / (self.noise * np.hypot(1, sizes / cutoffs))[:, None, None]
        rows = roots * np.concatenate([(misses - rates @ held)[..., None], rates], axis=-1)
        return Terms(roots[..., 0] * misses, places.elements, places.rows(roots * slopes)), rows.reshape(-1, 1 + COUNT)

    def _walls(self, places: Places) -> Terms:
        gaps, normals = self.vessel.wall(places.points)
        return Terms(gaps[:, None] / _WALL_SD, places.elements, places.rows(normals[:, None] / _WALL_SD))

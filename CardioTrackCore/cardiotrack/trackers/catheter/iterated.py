"""The default method: slide the last shape along its own path, fit it and the vessel's pose, and try other branches."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from cardiotrack.base.arrays import Array, lengths
from cardiotrack.estimation.kalman import Evidence, Gaussian, transposed
from cardiotrack.geometry.curves import interpolated
from cardiotrack.trackers.catheter.alignment import Alignment
from cardiotrack.trackers.catheter.beam import Shape
from cardiotrack.trackers.catheter.equilibrium import SPACING, Equilibrium, Fit
from cardiotrack.trackers.catheter.estimate import ARC_STEP, Estimate, Spread
from cardiotrack.trackers.catheter.pose import PoseFilter
from cardiotrack.trackers.catheter.room import Room
from cardiotrack.trackers.catheter.scatter import POOR_SDS, Scatter
from cardiotrack.trackers.catheter.settings import CatheterSettings
from cardiotrack.trackers.catheter.sightings import Sightings
from cardiotrack.trackers.catheter.speed import Speed
from cardiotrack.trackers.catheter.unknowns import (
    ENTRY,
    LASTING,
    SHIFT,
    WIDENING,
    for_one_frame,
    frames_own,
    lasting_evidence,
)

_TAIL = 6.0  # mm kept in the sheath
_DECISIVE = 12.0  # in log posterior
_SD_PLACES = 30
_MODEL_SD = 0.03  # mm
_ASTRAY_MM = 5.0  # from the line of a sheath, which may curve
_TIGHTEST_BEND_MM = 5.0  # in radius, that is usual
_PLACINGS = 3  # shifts from which a fresh search starts
_FORGETTING = 30.0  # in log posterior: what a pose must gain to overrule all the earlier frames
_LEAST_FLEXIBILITY = 1.0  # with a free pose, which can hide how far the catheter strays; chosen on simulations
_STRAYING_S = 1.3  # for which it strays in the same way: some 20 mm of insertion
_LEAST_REPEATS = 10.0
_WALL_SDS = 3.0  # how far the catheter may lie beyond an uncertain wall


class IteratedFilter:
    """A Method. Its owner advances the `pose` to each frame."""

    def __init__(self, room: Room, pose: PoseFilter, alignment: Alignment, settings: CatheterSettings) -> None:
        self._room, self._vessel, self._pose, self._settings = room, room.vessel, pose, settings
        self._last: Estimate | None = None
        self._speed = Speed()
        self.alignment = alignment
        self._scatter = Scatter()

    @property
    def noise(self) -> float:
        """A marker's standard deviation in pixels: as set, or from the residuals so far."""
        return self._settings.marker_error or self._scatter.noise

    @property
    def flexibility(self) -> float:
        """How far the catheter strays from a plain rod: as set, or from the fits so far."""
        least = 0.0 if self._pose.account.is_exact else _LEAST_FLEXIBILITY
        return self._settings.flexibility or max(self._scatter.flexibility, least)

    @property
    def _equilibrium(self) -> Equilibrium:
        return Equilibrium(self._vessel, self._room.views, self.flexibility, self.noise)

    def step(self, interval: float, seen: Sightings) -> Estimate | None:
        """See Method."""
        pose, account = self._pose, self._pose.account
        repeats = max(_STRAYING_S / interval, _LEAST_REPEATS)
        prior = self._prior()
        best, others = self._fits(interval, seen, prior, repeats)
        if best is None:
            return None
        said = self._said_by(best, repeats)
        pose.observe(said)
        if (best.prior is not prior or pose.account != account) and not pose.is_surprised_by(said):
            with suppress(np.linalg.LinAlgError):
                stricter = self._equilibrium.fit(best.shape, best.posterior.mean, best.used, self._prior())
                best = stricter if stricter.cost < best.cost + _DECISIVE else best
        self._speed.add(interval, best.inserted, bool(len(seen.arcs)))
        self._last = self._estimate(best, next((fit for fit in others if self._are_apart(fit, best)), None))
        self.alignment.observe(best.used.in_view(0), best.inserted, self.noise)
        self._scatter.learn(best, self._equilibrium)
        return self._last

    def _fits(self, interval: float, seen: Sightings, prior: Gaussian, repeats: float) -> tuple[Fit | None, list[Fit]]:
        """The best, and the others that are nearly as good. The search widens for as long as the markers are missed."""
        lenient = self._lenient_prior()
        slid = next(self._slid(interval, seen, prior), None)
        if (
            slid
            and not self._pose.lenient.is_exact
            and (self._is_poor(slid) or self._pose.is_surprised_by(self._said_by(slid, repeats)))
        ):
            slid = next(self._slid(interval, seen, lenient), slid)
            if not self._settings.flexibility and self._scatter.loosen_for(slid):
                slid = next(self._slid(interval, seen, lenient), slid)
        fits = [slid] if slid else []
        if slid and not self._is_poor(slid):
            fits += self._in_other_branches(slid, seen)
        else:
            fits += self._through(seen, lenient, lenient.mean)
            afresh = [] if any(map(self._is_close, fits)) else list(self._afresh(seen))
            if self._last is None:
                fits += afresh
            elif _least_cost(afresh) + _FORGETTING < _least_cost(fits):
                self._pose.forget()
                fits, slid = afresh, None
        if not fits:
            return None, []
        best = slid if slid and slid.cost < _least_cost(fits) + _DECISIVE else min(fits, key=lambda fit: fit.cost)
        return best, [fit for fit in fits if fit is not best and fit.cost < best.cost + _DECISIVE]

    def trial(self, seen: Sightings) -> float:
        """See Reconstruction."""
        costs = []
        for fit in self._without_history(seen):
            # Markers that were left out for lying far back in the sheath must at least lie along it.
            unused = seen.only(np.arange(len(seen.arcs)) >= len(fit.used.arcs))
            along = self._room.views.posed(fit.posterior.mean)(self._vessel.sheath.at(fit.inserted - unused.arcs))
            astray = np.count_nonzero(lengths(along - unused.pixels) * self._room.views.pixel_sizes[0] > _ASTRAY_MM)
            # Markers read from the wrong end fit a catheter that has doubled back, which can be at rest too.
            curvatures = lengths(np.diff(fit.shape.positions, 2, axis=0)) / SPACING**2
            kinked = np.count_nonzero(curvatures > 1 / _TIGHTEST_BEND_MM)
            costs.append(fit.cost + POOR_SDS**2 * (astray + kinked))
        return float(min(costs, default=np.inf))

    def guess(self, interval: float, seen: Sightings) -> tuple[Estimate, Gaussian] | None:
        """See Reconstruction."""
        fits = list(self._slid(interval, seen, self._lenient_prior())) or self._without_history(seen)
        if not fits:
            return None
        best = min(fits, key=lambda fit: fit.cost)
        mean, covariance = best.posterior
        return self._estimate(best, None), Gaussian(mean[:LASTING], covariance[:LASTING, :LASTING])

    def _without_history(self, seen: Sightings) -> list[Fit]:
        lenient = self._lenient_prior()
        fits = list(self._through(seen, lenient, lenient.mean))
        return fits if any(map(self._is_close, fits)) else [*fits, *self._afresh(seen)]

    def _prior(self, entry: Gaussian | None = None) -> Gaussian:
        """By the account in use. With an exact model, the straight markers tell the entry's error best."""
        account = self._pose.account
        if not account.is_exact:
            return for_one_frame(self._pose.expected(), account.wall)
        mean, covariance = np.zeros(LASTING), np.zeros((LASTING, LASTING))
        entry = entry or self.alignment.belief
        mean[ENTRY], covariance[ENTRY, ENTRY] = entry.mean[1:], entry.covariance[1:, 1:]
        covariance[WIDENING, WIDENING] = account.wall**2
        return for_one_frame(Gaussian(mean, covariance), account.wall)

    def _lenient_prior(self) -> Gaussian:
        lenient = self._pose.lenient
        return self._prior() if lenient.is_exact else for_one_frame(self._pose.expected(leniently=True), lenient.wall)

    def _said_by(self, fit: Fit, repeats: float) -> Evidence:
        """Of the lasting unknowns. Neighbouring frames share their errors, so each gets its share of a say."""
        return lasting_evidence(
            for_one_frame(self._pose.unprejudiced(), self._pose.wall_error), fit.rest.evidence(repeats), repeats
        )

    def _is_poor(self, fit: Fit) -> bool:
        return bool(lengths(fit.misses).max(initial=0) > POOR_SDS * self.noise)

    def _is_close(self, fit: Fit) -> bool:
        """Whether most markers are met, at no more cost than their noise explains."""
        return fit.cost < _DECISIVE + fit.misses.size

    def _slid(self, interval: float, seen: Sightings, prior: Gaussian) -> Iterator[Fit]:
        """From the last shape, if there is one."""
        if (last := self._last) is not None:
            slide = self._speed.slide(interval)
            arcs = np.append(-abs(slide) - 1, last.arcs)
            yield from self._fit(arcs + slide, last.at(arcs), last.inserted + slide, seen, prior, prior.mean, slide)

    def _in_other_branches(self, slid: Fit, seen: Sightings) -> Iterator[Fit]:
        """Where the tip's ray crosses the vessel more than once."""
        first = self._equilibrium.beam.at(slid.shape, seen.in_view(0).arcs[:1]).points
        if len(first) and self._room.is_overlapped(first[0]):
            # A rival is not held to the entry line as it was given, which is what would rule the other branch out.
            prior = self._prior(self.alignment.doubt) if self._pose.account.is_exact else self._lenient_prior()
            yield from self._through(seen, prior, slid.posterior.mean, first)

    def _afresh(self, seen: Sightings) -> Iterator[Fit]:
        """With nothing known of the pose."""
        lenient, pixels = self._pose.lenient, seen.in_view(0).pixels
        if lenient.is_exact or not len(pixels):
            return
        prior = for_one_frame(self._pose.unprejudiced(), lenient.wall)
        for placing in self._room.shadows[0].placings(pixels, _PLACINGS):
            start = prior.mean.copy()
            start[SHIFT] = placing.shift
            yield from self._through(seen, prior, start)

    def _through(self, seen: Sightings, prior: Gaussian, start: Array, avoid: Array | None = None) -> Iterator[Fit]:
        """From the chains along the first view's rays, with the vessel posed as in `start`."""
        if not len(seen.in_view(0).arcs):
            return
        chains = self._room.chains(start)
        for chain in chains.through(seen.in_view(0), avoid):
            arcs, points = chains.centreline(chain)
            inserted = arcs[-1] + float(self._vessel.sheath.ahead(points[-1]))
            yield from self._fit(arcs, points, inserted, seen, prior, start)

    def _fit(
        self,
        arcs: Array,
        points: Array,
        inserted: float,
        seen: Sightings,
        prior: Gaussian,
        start: Array,
        new: float | None = None,
    ) -> Iterator[Fit]:
        """From a rough centreline. If it is the last frame's, the first `new` mm have no history."""
        sheath = self._vessel.sheath
        usable = seen.arcs <= max(inserted + sheath.length, seen.arcs.min(initial=np.inf))
        nodes = np.arange(0, max(inserted, seen.arcs[usable].max(initial=0)) + _TAIL + SPACING, SPACING)
        positions = interpolated(nodes, arcs, points) - np.maximum(nodes - arcs[-1], 0)[:, None] * sheath.direction
        for _ in range(4 if new is None else 0):
            positions[1:-1] = (positions[:-2] + 2 * positions[1:-1] + positions[2:]) / 4
        remembered = None if new is None else ((nodes >= new) & (nodes < inserted)).astype(float)
        with suppress(np.linalg.LinAlgError):  # a shape that has folded on itself has no rest near it
            yield self._equilibrium.fit(Shape.through(positions), start, seen.only(usable), prior, remembered)

    def _are_apart(self, first: Fit, second: Fit) -> bool:
        """Whether they end in different branches: there is wall between each tip and the nearest of the other."""
        lines = first.shape.positions, second.shape.positions
        return all(
            self._vessel.is_parted(own[0], other[lengths(other - own[0]).argmin()])
            for own, other in (lines, lines[::-1])
        )

    def _estimate(self, fit: Fit, rival: Fit | None) -> Estimate:
        beam, length = self._equilibrium.beam, SPACING * (len(fit.shape.positions) - 1)
        arcs = np.arange(0, length + 1e-6, ARC_STEP)
        places = np.linspace(0, length, min(_SD_PLACES, len(fit.shape.positions)))
        covariances, following = self._equilibrium.uncertainty(fit, places)
        own, gain = frames_own(fit.prior, fit.evidence)
        by_own = following[..., LASTING:]
        variances = np.einsum("mii->m", covariances + by_own @ own @ transposed(by_own))
        variances = np.interp(arcs, places, variances) + _MODEL_SD**2
        points = beam.at(fit.shape, arcs).points
        if rival is not None:
            variances += lengths(beam.at(rival.shape, arcs).points - points) ** 2 / 2 * (arcs < rival.inserted)
        unknowns = fit.posterior.mean[:LASTING]
        spread = Spread(variances, places, following[..., :LASTING] + by_own @ gain)
        exposed = arcs < fit.inserted - self._vessel.free_run
        points[exposed] = self._vessel.confined(points[exposed], _WALL_SDS * self._pose.account.wall)
        return Estimate(
            arcs,
            points,
            np.sqrt(variances),
            fit.inserted,
            lengths(fit.misses),
            rival=None if rival is None else rival.shape.positions[0],
            pose=self._room.views.pose(unknowns),
            unknowns=unknowns,
            spread=spread,
        )


def _least_cost(fits: list[Fit]) -> float:
    return min((fit.cost for fit in fits), default=np.inf)

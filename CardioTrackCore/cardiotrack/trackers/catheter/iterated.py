"""The default method: slide the last shape along its own path, fit it and the vessel's pose, and try other branches."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from cardiotrack.base.arrays import Array, dot, lengths
from cardiotrack.estimation.kalman import Evidence, Gaussian
from cardiotrack.trackers.catheter.alignment import Alignment
from cardiotrack.trackers.catheter.equilibrium import Anchors, Equilibrium, Fit
from cardiotrack.trackers.catheter.estimate import ARC_STEP, Estimate, Spread, extended
from cardiotrack.trackers.catheter.pose import PoseFilter
from cardiotrack.trackers.catheter.rivals import DECISIVE, Rival, Rivals, are_apart
from cardiotrack.trackers.catheter.rod import LINK_MM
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

_TAIL_MM = 6.0  # kept in the sheath
_SMOOTHINGS = 16  # of a chain's corners, which spread each over some 3 mm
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
    """A Method. Its owner advances the `pose` to each frame, and has it `remember` each frame's estimate."""

    def __init__(self, room: Room, pose: PoseFilter, alignment: Alignment, settings: CatheterSettings) -> None:
        self._room, self._vessel, self._pose, self._settings = room, room.vessel, pose, settings
        self.last: Estimate | None = None
        self.speed = Speed()
        self.alignment = alignment
        self._scatter = Scatter()
        self._rivals = Rivals()
        self._unprejudiced = for_one_frame(pose.unprejudiced(), pose.wall_error)
        self._said: tuple[Fit, Evidence] | None = None  # the latest answer of _said_by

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
                stricter = self._equilibrium.fit(best.nodes, best.posterior.mean, best.used, self._prior())
                best = stricter if stricter.cost < best.cost + DECISIVE else best
        estimate = self._estimate(best, next((fit for fit in others if are_apart(fit, best, self._vessel)), None))
        self.alignment.observe(best.used.in_view(0), best.inserted, self.noise)
        self._scatter.learn(best, self._equilibrium)
        return estimate

    def remember(self, interval: float, estimate: Estimate, is_seen: bool) -> None:
        """Take a frame's estimate, by this method or another, as the one to go on from."""
        self.speed.add(interval, estimate.inserted, is_seen)
        self.last = estimate

    def _fits(self, interval: float, seen: Sightings, prior: Gaussian, repeats: float) -> tuple[Fit | None, list[Fit]]:
        """The best, and the others that are nearly as good. The search widens for as long as the markers are missed."""
        slid = next(self._slid(interval, seen, prior), None)
        if slid and not self._pose.lenient.is_exact and (self._is_poor(slid) or self._is_surprising(slid, repeats)):
            lenient = self._lenient_prior()
            slid = next(self._slid(interval, seen, lenient), slid)
            if not self._settings.flexibility and self._scatter.loosen_for(slid):
                slid = next(self._slid(interval, seen, lenient), slid)
        fits = [slid] if slid else []
        if slid and not self._is_poor(slid):
            fits += self._in_other_branches(slid, interval, seen)
        else:
            lenient = self._lenient_prior()
            fits += self._through(seen, lenient, lenient.mean)
            afresh = [] if any(map(self._is_close, fits)) else list(self._afresh(seen))
            if self.last is None:
                fits += afresh
            elif _least_cost(afresh) + _FORGETTING < _least_cost(fits):
                self._pose.forget()
                fits, slid = afresh, None
        if not fits:
            return None, []
        best = slid if slid and slid.cost < _least_cost(fits) + DECISIVE else min(fits, key=lambda fit: fit.cost)
        if best is not slid:
            self._rivals = Rivals()
        return best, [fit for fit in fits if fit is not best and fit.cost < best.cost + DECISIVE]

    def trial(self, seen: Sightings) -> float:
        """See Reconstruction."""
        costs = []
        for fit in self._without_history(seen):
            # Markers that were left out for lying far back in the sheath must at least lie along it.
            unused = seen.only(np.arange(len(seen.arcs)) >= len(fit.used.arcs))
            along = self._room.views.posed(fit.posterior.mean)(self._vessel.sheath.at(fit.inserted - unused.arcs))
            astray = np.count_nonzero(lengths(along - unused.pixels) * self._room.views.pixel_sizes[0] > _ASTRAY_MM)
            # Markers read from the wrong end fit a catheter that has doubled back, which can be at rest too.
            curvatures = lengths(np.diff(fit.nodes[::2], 2, axis=0)) / (2 * LINK_MM) ** 2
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
        if self._said is None or self._said[0] is not fit:
            self._said = fit, lasting_evidence(self._unprejudiced, fit.rest.evidence(repeats), repeats)
        return self._said[1]

    def _is_surprising(self, fit: Fit, repeats: float) -> bool:
        return self._pose.account != self._pose.lenient and self._pose.is_surprised_by(self._said_by(fit, repeats))

    def _is_poor(self, fit: Fit) -> bool:
        return bool(lengths(fit.misses).max(initial=0) > POOR_SDS * self.noise)

    def _is_close(self, fit: Fit) -> bool:
        """Whether most markers are met, at no more cost than their noise explains."""
        return fit.cost < DECISIVE + fit.misses.size

    def _slid(self, interval: float, seen: Sightings, prior: Gaussian) -> Iterator[Fit]:
        """From the last shape, if there is one."""
        if (last := self.last) is None:
            return
        slide = self.speed.slide(interval)
        nodes, seen = self._laid_out(last.at, slide, last.inserted + slide, seen)
        anchors = Anchors.along(nodes, max(slide, 0), last.inserted + slide)
        yield from self._fit(nodes, prior.mean, seen, prior, anchors)

    def _in_other_branches(self, slid: Fit, interval: float, seen: Sightings) -> list[Fit]:
        """Where the tip's ray crosses the vessel more than once."""
        first, rivals = slid.at(seen.in_view(0).arcs[:1]), self._rivals
        passages = self._room.passage_count(first[0]) if len(first) else 0
        rivals.advance(interval, (passages, self._pose.account))
        resting = [rival for rival in rivals.kept if rival.is_ruled_out(slid)]
        due = [rival for rival in rivals.kept if not rival.is_ruled_out(slid)]
        if passages < 2 or (resting and not due):
            return []
        # A rival is not held to the entry line as it was given, which is what would rule the other branch out.
        prior = self._prior(self.alignment.doubt) if self._pose.account.is_exact else self._lenient_prior()
        fits = [fit for rival in due for fit in self._followed(rival, slid, seen, prior)]
        apart = [fit for fit in fits if are_apart(fit, slid, self._vessel)]
        if not due or len(apart) < len(due):
            resting, fits = [], list(self._through(seen, prior, slid.posterior.mean, first))
            apart = [fit for fit in fits if are_apart(fit, slid, self._vessel)]
        rivals.kept = resting + [Rival(fit, slid) for fit in apart]
        return fits

    def _followed(self, rival: Rival, slid: Fit, seen: Sightings, prior: Gaussian) -> Iterator[Fit]:
        """From a rival's last fit, slid and shifted as the catheter's own has been since."""
        slide = slid.inserted - rival.own.inserted
        start = rival.fit.posterior.mean + slid.posterior.mean - rival.own.posterior.mean
        nodes, seen = self._laid_out(rival.fit.at, slide, rival.fit.inserted + slide, seen)
        yield from self._fit(nodes, start, seen, prior)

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
            nodes, usable = self._laid_out(partial(extended, knots=arcs, points=points), 0, inserted, seen)
            for _ in range(_SMOOTHINGS):
                nodes[1:-1] = (nodes[:-2] + 2 * nodes[1:-1] + nodes[2:]) / 4
            yield from self._fit(nodes, start, usable, prior)

    def _laid_out(
        self, path: Callable[[Array], Array], slide: float, inserted: float, seen: Sightings
    ) -> tuple[Array, Sightings]:
        """A rod's nodes (n, 3) `slide` mm along a path, and the markers that are not too far back in the sheath."""
        usable = seen.only(seen.arcs <= max(inserted + self._vessel.sheath.length, seen.arcs.min(initial=np.inf)))
        length = max(inserted, usable.arcs.max(initial=0)) + _TAIL_MM
        return path(np.arange(0, length + LINK_MM, LINK_MM) - slide), usable

    def _fit(
        self, nodes: Array, start: Array, seen: Sightings, prior: Gaussian, anchors: Anchors | None = None
    ) -> Iterator[Fit]:
        with suppress(np.linalg.LinAlgError):  # a shape that has folded on itself has no rest near it
            yield self._equilibrium.fit(nodes, start, seen, prior, anchors)

    def _estimate(self, fit: Fit, rival: Fit | None) -> Estimate:
        length = LINK_MM * (len(fit.nodes) - 1)
        arcs = np.arange(0, length + 1e-6, ARC_STEP)
        places = np.linspace(0, length, min(_SD_PLACES, len(fit.nodes) // 2 + 1))
        variances, following = fit.uncertainty(places)
        own, gain = frames_own(fit.prior, fit.evidence)
        by_own = following[..., LASTING:]
        variances += dot(by_own @ own, by_own).sum(1)
        variances = np.interp(arcs, places, variances) + _MODEL_SD**2
        points = fit.at(arcs)
        if rival is not None:
            variances += lengths(rival.at(arcs) - points) ** 2 / 2 * (arcs < rival.inserted)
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
            rival=None if rival is None else rival.nodes[0],
            pose=self._room.views.pose(unknowns),
            unknowns=unknowns,
            spread=spread,
        )


def _least_cost(fits: list[Fit]) -> float:
    return min((fit.cost for fit in fits), default=np.inf)

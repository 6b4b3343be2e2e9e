"""Appearance: follow whatever the image shows in a band around the border, be it an edge or not.

Tissue keeps its grey level from one frame to the next. So the change u of the state from frame a to frame b minimises

    Σ ρ( I_a(p) − I_b(p + J u) )  +  |u|² over its prior

over the points p of the band, where J is the shape's derivative and ρ is Cauchy's loss. Gauss-Newton solves it, on a
strongly blurred image first and then on finer ones (Lucas and Kanade's method, with the shape's few modes as the warp).

Errors add up from frame to frame. So wherever the heart returns to how it looked on the drawn frame, a beat later,
that frame is matched to it directly.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.signal import find_peaks

from cardiotrack.base.arrays import Array
from cardiotrack.engine.doubts import Doubt
from cardiotrack.engine.motion import Term
from cardiotrack.engine.observer import Observer, Step, Track
from cardiotrack.engine.readings import Readings
from cardiotrack.engine.shape import Shape
from cardiotrack.estimation.kalman import Evidence, Gaussian, updated_mean
from cardiotrack.estimation.robust import robust_sd
from cardiotrack.geometry.mesh import components
from cardiotrack.imaging.blurring import Blurred

_CAUCHY_SDS = 2.0
"""The misfit at which a sample's weight has halved."""

_LEAST_NOISE = 0.02
"""Of the band's contrast. It keeps identical frames from being trusted without limit."""

_MOST_STEPS_PER_BLUR = 2

_SETTLED_VOXELS = 0.1
_ROUGHLY_SETTLED_VOXELS = 0.35
"""A Gauss-Newton step that moves the sites by less, in the blurred image's voxels, is the last on that image.

The second is for an image that a finer one follows.
"""

_CONVERGED_VOXELS = 0.04
"""A match is kept for the smoother only if its last step was this short. Longer ones add up to a drift."""

_REMATCHING_BLURS = 1.0
"""Of the finest blur. Two frames are matched again once the track has moved this far from their last match."""

_FEWEST_SAMPLES = 20

_LEAST_LIKENESS = 0.5
"""The correlation under which two frames do not show the same thing. Neighbouring frames of real echo are over 0.9."""

_LIKENESS_DROP = 0.3
"""How far under the recording's usual correlation a pair of frames may fall."""

_SHORTEST_BEAT_S = 0.25
"""240 beats a minute."""

_RETURN_SHARE = 0.6
"""How much of its lost likeness to the drawn frame the image must regain for the heart to have returned."""


@dataclass(frozen=True)
class Band:
    """Where to look: at `depths` (d,) mm outside each site.

    `shares` (sites,) is how much of an independent measurement each of a site's samples is; 0 leaves a site out.
    """

    depths: Array
    shares: Array


class Match(NamedTuple):
    """Evidence on the change between two frames, and the correlation of their bands once it is made."""

    evidence: Evidence
    likeness: float


class Appearance(Observer):
    """Observes changes, never positions: the border stays wherever in the tissue it was drawn."""

    def __init__(self, shape: Shape, images: Sequence[Blurred], band: Band, known: Collection[int] = ()) -> None:
        """`images` are one sequence, from its strongest blur to its weakest.

        If the border is `known` only on some frames, one that no chain of matches joins to any of those is lost.
        """
        self._known = list(known)
        self._links: list[tuple[int, int]] = []
        self._shape = shape
        self._images = images
        self._sites = np.flatnonzero(band.shares)
        self._shares = band.shares[self._sites].astype(np.float32)
        self._depths = band.depths
        self._likenesses: dict[tuple[int, int], float] = {}
        self._matches: Readings[Match] = Readings(_REMATCHING_BLURS * images[-1].blur)

    def change(self, step: Step) -> Evidence | None:
        """From coarse to fine, beginning where the change is expected."""
        match = self._match(step.before, step.frame, step.state, step.change, step.change.mean, self._images)
        return match.evidence if match.likeness > _LEAST_LIKENESS else None

    def terms(self, track: Track) -> Iterator[Term]:
        """Each frame against the next, on the finest image; then across spoilt frames, and from beat to beat."""
        cycle, states = track.cycle, track.states
        moving = len(self._shape.prior.speed_sd)
        self._likenesses = {}
        self._links = []
        sites = [patch.points[self._sites] for patch in track.patches(self._shape)]
        last_matched = None
        for before, interval in enumerate(cycle.gaps):
            frame = (before + 1) % len(cycle)
            match = self._matches.near((before, frame), np.vstack([sites[before], sites[frame]]))
            if match is None:
                # No filter has crossed from the last frame to the first, so there the states differ by all the drift.
                guess = (states[frame] - states[before])[:moving] * (frame > 0)
                images = self._images if frame == 0 else self._images[-1:]
                match = self._match(before, frame, states[before], self._expected(interval), guess, images)
            self._likenesses[before, frame] = match.likeness
            if match.likeness <= _LEAST_LIKENESS:
                continue
            yield Term(frame, match.evidence, since=before)
            if last_matched not in (None, before):
                yield from self._link(track, last_matched, before, cycle.times[before] - cycle.times[last_matched])
            last_matched = frame
        yield from self._beat_links(track)

    def doubts(self, track: Track) -> list[Doubt]:
        """The frames that match neither neighbour, and those that are cut off from every known one."""
        if not self._likenesses:
            return []
        least = max(_LEAST_LIKENESS, float(np.median(list(self._likenesses.values()))) - _LIKENESS_DROP)
        matched = [pair for pair, likeness in self._likenesses.items() if likeness > least]
        is_lost = ~np.isin(np.arange(len(track.cycle)), matched)
        if self._known:
            pieces = components(np.array(matched + self._links, int).reshape(-1, 2), len(track.cycle))
            is_lost |= ~np.isin(pieces, pieces[self._known])
        is_lost[[track.drawn_frame, *self._known]] = False
        return [Doubt("the image around the border stops matching from frame to frame", is_lost)]

    def _beat_links(self, track: Track) -> Iterator[Term]:
        """Terms for the returns. Tying them all to the drawn frame's unknowns would make the solver quadratic."""
        drawn, interval = track.drawn_frame, float(track.cycle.gaps.max())
        if drawn not in self._known:
            for before, frame in pairwise(sorted([drawn, *self._returns(track)])):
                yield from self._link(track, before, frame, interval)
            return
        # The moving part is fixed on a known frame, so a change since then is a position.
        for frame in self._returns(track):
            for term in self._link(track, drawn, frame, interval):
                information, pull = term.evidence
                yield Term(frame, Evidence(information, pull + information @ track.states[drawn, : len(pull)]))

    def _link(self, track: Track, before: int, frame: int, interval: float) -> Iterator[Term]:
        """A term between two frames that are not neighbours but look alike, if they do match."""
        expected = self._expected(interval)
        match = self._match(before, frame, track.states[before], expected, expected.mean, self._images)
        if match.likeness > _LEAST_LIKENESS:
            self._links.append((before, frame))
            yield Term(frame, match.evidence, since=before)

    def _returns(self, track: Track) -> list[int]:
        """The frames, one a beat, on which the drawn frame's band looks as it did then without being moved."""
        times, drawn = track.cycle.times, track.drawn_frame
        patch = track.patches(self._shape)[drawn].only(self._sites)
        band = self._images[0].lines(patch.points, patch.normals, self._depths)
        views = [self._images[0].values_at(frame, band) for frame in range(len(times))]
        likeness = np.array([_correlation(views[drawn], view) for view in views])
        usual = likeness[max(drawn - 1, 0) : drawn + 2].min()
        needed = likeness.min() + _RETURN_SHARE * (usual - likeness.min())
        peaks = find_peaks(
            np.pad(likeness, 1, constant_values=likeness.min()),
            height=needed,
            prominence=_RETURN_SHARE * (usual - likeness.min()),
            distance=max(_SHORTEST_BEAT_S / float(np.median(np.diff(times))), 1),
        )[0]
        return [frame for frame in (peaks - 1).tolist() if abs(times[frame] - times[drawn]) > _SHORTEST_BEAT_S]

    def _expected(self, interval: float) -> Gaussian:
        sd = self._shape.prior.speed_sd * interval
        return Gaussian(np.zeros_like(sd), np.diag(sd**2))

    def _match(
        self, before: int, frame: int, state: Array, prior: Gaussian, change: Array, images: Sequence[Blurred]
    ) -> Match:
        """Gauss-Newton from a guess of the `change`, with the shape in this state on the frame `before`."""
        patch = self._shape.sites(state).only(self._sites)
        band = images[0].lines(patch.points, patch.normals, self._depths)
        slopes = patch.slopes_along(images[0].grid.to_extended, len(change))

        def moves_of(change: Array) -> Array:
            return (slopes.reshape(-1, len(change)) @ change.astype(np.float32)).reshape(len(slopes), -1).T

        moves = moves_of(change)
        for image in images:
            settled = _SETTLED_VOXELS if image is images[-1] else _ROUGHLY_SETTLED_VOXELS
            learned = image.slopes_and_values_at(before, band)
            for _ in range(_MOST_STEPS_PER_BLUR):
                seen = image.slopes_and_values_at(frame, band + moves[:, None])
                evidence = self._evidence(slopes, change, learned, seen)
                change = updated_mean(prior, evidence)
                earlier, moves = moves, moves_of(change)
                if (last_step := image.length_in_voxels(moves - earlier)) < settled:
                    break
        match = Match(evidence, _correlation(learned[-1], seen[-1]))
        # With no known frame, another observer places the border on every frame, and nothing can drift.
        if match.likeness > _LEAST_LIKENESS and (last_step < _CONVERGED_VOXELS or not self._known):
            self._keep(before, frame, patch.points, patch.points + images[0].in_mm(moves), match)
        return match

    def _keep(self, before: int, frame: int, start: Array, end: Array, match: Match) -> None:
        """A match that takes the sites from `start` to `end` (n, 3) holds the other way round too."""
        information, pull = match.evidence
        self._matches.keep((before, frame), np.vstack([start, end]), match)
        self._matches.keep(
            (frame, before), np.vstack([end, start]), Match(Evidence(information, -pull), match.likeness)
        )

    def _evidence(self, slopes: Array, change: Array, learned: Array, seen: Array) -> Evidence:
        """Each sample says: gradient · slopes · (the true change − `change`) = learned − seen.

        `slopes` (sites, axes, size) are the sites' own. The samples (axes + 1, depths, sites) are gradients and levels.
        """
        # The mean of both frames' gradients converges faster than either, and treats the two alike.
        samples = learned + seen
        samples *= 0.5
        misfits = np.subtract(learned[-1], seen[-1], out=samples[-1])
        is_known = np.isfinite(misfits)
        levels = learned[-1][is_known]
        if len(levels) < _FEWEST_SAMPLES:
            return Evidence(np.zeros((len(change),) * 2), np.zeros(len(change)))
        noise = robust_sd(misfits, max(_LEAST_NOISE * _spread(levels), 1e-30))
        if len(levels) < misfits.size:
            np.copyto(samples, 0, where=~is_known)
        samples /= noise
        weights = self._shares / (1 + (misfits / _CAUCHY_SDS) ** 2)
        # A site's samples all move together, so they are summed before they meet the many modes.
        sums = np.einsum("ads,bds->abs", samples[:-1] * weights, samples).transpose(2, 0, 1)
        rows = slopes.reshape(-1, len(change))
        information = (rows.T @ (np.ascontiguousarray(sums[..., :-1]) @ slopes).reshape(rows.shape)).astype(float)
        return Evidence(information, sums[..., -1].ravel() @ rows + information @ change)


def _centred(values: Array) -> Array:
    """Values (n,) less their mean, in double precision."""
    return values - values.sum(dtype=float) / len(values)


def _spread(values: Array) -> float:
    """Their standard deviation."""
    deviations = _centred(values)
    return float(np.sqrt(deviations @ deviations / len(values)))


def _correlation(first: Array, second: Array) -> float:
    """Over the samples that both have; 0 if there are few, or if either is flat."""
    is_known = np.isfinite(first - second)
    if np.count_nonzero(is_known) < _FEWEST_SAMPLES:
        return 0.0
    one, other = _centred(first[is_known]), _centred(second[is_known])
    return float(one @ other / max(np.sqrt((one @ one) * (other @ other)), 1e-30))

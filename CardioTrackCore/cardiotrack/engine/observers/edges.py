"""Edges: a detector looks along each site's normal, and the edges that it finds are weighed together.

A site's edge lies z mm outside it, and counts with the inverse variance

    share · ρ(z) / (scatter² / clarity² + its own variance)

The scatter is that of all the frame's edges about the shape, so no noise level has to be given. ρ is Tukey's biweight,
which drops an edge that lies far from where the others put the border. Neighbours share their errors, hence the share.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from cardiotrack.base.arrays import Array
from cardiotrack.engine.doubts import Doubt
from cardiotrack.engine.motion import Term
from cardiotrack.engine.observer import Observer, Track
from cardiotrack.engine.shape import Patch, Shape
from cardiotrack.estimation.kalman import Evidence, Gaussian, update
from cardiotrack.estimation.robust import biweight, robust_sd

CLEAR = 0.5
"""The clarity from which an edge counts as seen. The usual edge of a frame has 1."""

_RIVAL_SHARE = 0.2
"""Of the border: how much of it must have a second edge that fits about as well before a frame is named."""


class Found(NamedTuple):
    """What a detector gives for each site (n,).

    `offsets`: mm from the point to its edge, outward; NaN if there is none. `clarity`: the edge's strength relative to
    the frame's usual one. `variances`: mm², of where on the line it lies. `rivals`: mm to another edge that fits about
    as well, or 0. `stands_out`: whether the edge is more than the image's own texture. `ramps`, if the
    detector knows them: the slope just inside the edge, over the edge's own.
    """

    offsets: Array
    clarity: Array
    variances: Array
    rivals: Array
    stands_out: Array
    ramps: Array | None = None


class Detector(Protocol):
    """Finds one kind of edge."""

    def find(self, frame: int, points: Array, normals: Array, spread: Array) -> Found:
        """Search from points (n, 3) along normals (n, 3). The edge is expected within about `spread` (n,) mm."""


@dataclass(frozen=True)
class Trust:
    """How far edges are believed. `shares` (sites,) is how much of an independent measurement each site is.

    In mm: the least scatter that is assumed while searching and when smoothing, and how `near` an edge must be to bear
    the track out. A frame on which less than `least_agreement` of the border has such an edge is lost. A stretch that
    never has one, and is only bridged by the shape, may be `unseen_sd` mm off.
    """

    shares: Array
    searching_sd: float
    smoothing_sd: float
    cutoff_sds: float
    near: float
    least_agreement: float
    unseen_sd: float = 0.0

    def scaled(self, size: float) -> "Trust":
        """With its lengths multiplied."""
        lengths = ("searching_sd", "smoothing_sd", "near", "unseen_sd")
        return replace(self, **{name: size * getattr(self, name) for name in lengths})


class Edges(Observer):
    """Observes positions along the normals."""

    def __init__(self, shape: Shape, detector: Detector, trust: Trust) -> None:
        self.shape = shape
        self.detector = detector
        self.trust = trust
        self._usual_offsets = np.zeros(len(trust.shares))
        self._usual_clarity = np.ones(len(trust.shares))
        self._start: Found | None = None
        self._is_drawn = False

    def learn(self, frame: int, state: Array, is_drawn: bool) -> None:
        """Take the border as it is on this frame. From now on the edges only hold it at the offsets that they have.

        Unless the user has drawn it, the choice between edges that was made there stays in doubt on every frame.
        """
        patch = self.shape.sites(state)
        no_spread = np.zeros(len(patch.points))
        self._start = found = self._search(frame, patch, no_spread)
        self._usual_offsets = np.nan_to_num(found.offsets)
        # A search leans toward where it began, so it is made again from the edge itself.
        found = self._search(frame, patch, no_spread)
        self._usual_offsets += np.nan_to_num(found.offsets)
        self._usual_clarity = np.minimum(found.clarity, 1)
        self._is_drawn = is_drawn

    def position(self, frame: int, belief: Gaussian) -> Evidence:
        """The edges around the belief."""
        patch = self.shape.sites(belief.mean)
        spread = np.sqrt(patch.variances(belief.covariance))
        found = self._search(frame, patch, spread)
        return patch.evidence(belief.mean, found.offsets, self._weights(found, spread, self.trust.searching_sd))

    def terms(self, track: Track) -> Iterator[Term]:
        """What a site's edges have in common over the frames mends the still part, and the rest is motion.

        A site sees much the same error on every frame, so for the still part all its frames count as one.
        """
        searches, spreads = self._search_all(track)
        weights = np.array(
            [self._weights(*pair, self.trust.smoothing_sd) for pair in zip(searches, spreads, strict=True)]
        )
        offsets = self.unbiased(searches, weights)
        moving = len(self.shape.prior.speed_sd)
        drawn = track.states[track.drawn_frame]
        if len(drawn) > moving:
            jacobian = track.patches(self.shape)[track.drawn_frame].jacobian.copy()
            jacobian[:, :moving] = 0
            still = Evidence.of(jacobian, mean_over_frames(offsets, weights) + jacobian @ drawn, weights.mean(0))
            yield Term(track.drawn_frame, still)
            offsets = offsets - jacobian @ (update(self.shape.prior.start, still).mean - drawn)
        for frame, patch in enumerate(track.patches(self.shape)):
            yield Term(frame, patch.evidence(track.states[frame, :moving], offsets[frame], weights[frame]))

    def unbiased(self, searches: Sequence[Found], weights: Array) -> Array:
        """The offsets (frames, sites) in mm. A subclass may take out a bias that only all the frames together show."""
        return np.array([found.offsets for found in searches])

    def doubts(self, track: Track) -> list[Doubt]:
        """Frames with few edges on the border, and frames on which much of it could as well lie elsewhere."""
        searches = self._search_all(track)[0]
        sizes = self.trust.shares * self._usual_clarity + 1e-30
        agrees = [(np.abs(found.offsets) < self.trust.near) & found.stands_out for found in searches]
        agreement = np.average(agrees, axis=1, weights=sizes)
        few = few_edges(agreement, self.trust.least_agreement)
        if self._is_drawn:  # the user has said which border is meant
            return [few]
        unseen = np.tile(self.trust.unseen_sd * (1 - np.mean(agrees, axis=0)), (len(searches), 1))
        bridged = Doubt("some of the border never shows an edge", np.zeros(len(searches), bool), unseen)
        return [few, bridged, self._two_borders(np.array([(self._start or found).rivals for found in searches]))]

    def _two_borders(self, rivals: Array) -> Doubt:
        """From the distances (frames, sites) in mm to rival edges."""
        shares = np.average(rivals > 0, axis=1, weights=self.trust.shares + 1e-30)
        is_split = shares > _RIVAL_SHARE
        reason = f"two borders fit about equally well along up to {shares.max():.0%} of it"
        return Doubt(reason, is_split, rivals / np.sqrt(2) * is_split[:, None])

    def _search(self, frame: int, patch: Patch, spread: Array) -> Found:
        points = patch.points + self._usual_offsets[:, None] * patch.normals
        found = self.detector.find(frame, points, patch.normals, spread)
        return found._replace(clarity=found.clarity * self._usual_clarity)

    def _search_all(self, track: Track) -> tuple[list[Found], list[Array]]:
        searches, spreads = [], []
        for frame, patch in enumerate(track.patches(self.shape)):
            spreads.append(np.sqrt(patch.variances(track.posterior.covariances[frame])))
            searches.append(self._search(frame, patch, spreads[-1]))
        return searches, spreads

    def _weights(self, found: Found, spread: Array, least_sd: float) -> Array:
        """Inverse variances (sites,) in 1/mm²."""
        clarity = found.clarity
        scatter = robust_sd((found.offsets * clarity)[clarity > CLEAR], least_sd)
        kept = biweight(found.offsets * np.maximum(clarity, CLEAR), self.trust.cutoff_sds * np.hypot(scatter, spread))
        return self.trust.shares * kept * clarity**2 / (scatter**2 + clarity**2 * found.variances)


def few_edges(agreement: Array, least: float) -> Doubt:
    """For the frames on which too small a share (frames,) of the border lies on an edge."""
    return Doubt(f"as little as {agreement.min():.0%} of the border lies on an edge", agreement < least)


def mean_over_frames(values: Array, weights: Array) -> Array:
    """The weighted mean (n,) of values (frames, n); 0 where nothing has weight."""
    return np.asarray((weights * np.nan_to_num(values)).sum(0) / np.maximum(weights.sum(0), 1e-30))

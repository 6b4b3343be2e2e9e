"""Corrections, as the smoother sees them: the border passes near the user's points.

They go before the other observers, so that those search from the corrected place, and a lost track is found again. They
are believed only as far as the images' border and the user's can be expected to agree; `mending` closes the rest.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.spatial.distance import cdist

from cardiotrack.base.arrays import Array
from cardiotrack.engine.marks import Mark, paired
from cardiotrack.engine.motion import Term
from cardiotrack.engine.observer import Observer, Track
from cardiotrack.engine.shape import Patch, Shape
from cardiotrack.estimation.kalman import Evidence, Gaussian, updated_mean

_ROUNDS = 3
"""Of pairing points with sites, as the shape comes closer."""

_AGREEMENT_SHARE = 0.04
"""Of the reach: the standard deviation between a user's border and the smoother's, averaged over that reach."""


class Corrections(Observer):
    """Observes positions, on the frames that have marks."""

    def __init__(self, shape: Shape, marks: Sequence[Mark], reach: float, borders: Sequence[Array] = ()) -> None:
        """Points within `reach` mm share their error. `borders` is as for `paired`, and counts sites."""
        self._shape = shape
        self._marks = marks
        self._reach = reach
        self._borders = borders
        self.corrected_frames = frozenset(mark.frame for mark in marks)

    def position(self, frame: int, belief: Gaussian) -> Evidence | None:
        """Iterative closest points."""
        marks = [mark for mark in self._marks if mark.frame == frame]
        if not marks:
            return None
        state = belief.mean
        for _ in range(_ROUNDS):
            evidence = self._evidence(marks, state)
            state = updated_mean(belief, evidence)
        return evidence

    def terms(self, track: Track) -> Iterator[Term]:
        """On the corrected frames alone, which spares a track without any the cost of its covariances."""
        for frame in sorted(self.corrected_frames):
            if evidence := self.position(frame, track.belief(frame)):
                yield Term(frame, evidence)

    def _evidence(self, marks: Sequence[Mark], state: Array) -> Evidence:
        patch = self._shape.sites(state)
        every = [paired(mark, patch.points, patch.normals, self._borders) for mark in marks]
        points, sites, directions = map(np.concatenate, zip(*every, strict=True))
        gaps = np.concatenate([pairs.gaps(patch.points) for pairs in every])
        company = np.exp(-0.5 * cdist(points, points, "sqeuclidean") / self._reach**2).sum(1)
        weights = 1 / (company * (_AGREEMENT_SHARE * self._reach) ** 2)
        return Patch(points, directions, patch.slopes[sites]).evidence(state, gaps, weights)

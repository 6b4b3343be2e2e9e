"""Finding the catheter in the images, and holding on to it from frame to frame."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from cardiotrack.base.arrays import Array, lengths
from cardiotrack.base.errors import InputError
from cardiotrack.imaging.spots import Spots
from cardiotrack.trackers.catheter.detection import Look, MarkerDetector, Match
from cardiotrack.trackers.catheter.placing import REACH_MM
from cardiotrack.trackers.catheter.proof import Proof, is_evident
from cardiotrack.trackers.catheter.reconstruction import Reconstruction
from cardiotrack.trackers.catheter.sightings import NOTHING, Sightings
from cardiotrack.trackers.catheter.strings import String, strings_among

_BLURS = (1.3, 2.0, 3.0, 4.5, 7.0)  # pixels
_WIDEST_BLUR = 0.25  # of the smallest gap between markers; more would run them together
_SIGNS = {"dark": (1,), "bright": (-1,), "auto": (1, -1)}
_CLICK_MM = 3.0
_PATIENCE = 4  # frames for which the numbering may look wrong before it is searched for again
_LEAST_KEPT = 0.4  # of the markers last seen; fewer are more likely other spots
_STRINGS_PLACED = 12
_STRINGS_FITTED = 4
_MISFIT_WEIGHT = 3.0  # log odds lost for each factor e in a fit's cost per marker
_CLEAR_SPOT = 10.0  # times the noise; more makes a spot no likelier to be a marker


class _Candidate(NamedTuple):
    score: float
    look: Look
    string: String
    spots: Spots

    @property
    def match(self) -> Match:
        return Match(
            self.string.markers,
            self.spots.only(self.string.spots),
            np.delete(self.spots.positions, self.string.spots, axis=0),
        )


class MarkerFinder:
    """`proof` says whether the markers last found are known to be a catheter's, and is replaced when they are others.

    `retracted` are the frames on which they have since turned out to be numbered wrongly.
    """

    def __init__(self, reconstruction: Reconstruction, arcs: Array, shade: str) -> None:
        self._reconstruction, self._arcs = reconstruction, arcs
        room = reconstruction.room
        self._detectors = [MarkerDetector(room, view, arcs) for view in range(len(room.views.projections))]
        widest = max(_WIDEST_BLUR * self._detectors[0].gap / self._detectors[0].pixel_size, _BLURS[0])
        self._looks = [Look(sign, blur) for sign in _SIGNS[shade] for blur in _BLURS if blur <= widest]
        self._look: Look | None = None
        self._usual_count = 0
        self._doubts = 0
        self._frame = -1
        self.retracted: set[int] = set()
        self.proof = Proof(False)

    def in_first_view(self, image: Array, tip: Array | None) -> Sightings:
        """The markers in an image [column, row]. `tip` (2,) is roughly where the first is, if the user has said."""
        known, detector = self._reconstruction, self._detectors[0]
        self._frame += 1
        match = None
        if known.last is not None and self._look is not None:
            match = detector.follow(image, self._look, known.last, known.pose.expected(), known.slide)
            match = match if len(match.markers) >= _LEAST_KEPT * self._usual_count else None
        self._doubts = (self._doubts + 1) * (match is None or match.is_doubtful or not self.proof.is_enough)
        if match is None or self._doubts > _PATIENCE:
            self._doubts = 0
            match = self._better(match, self._search(image, tip), tip is not None)
        if match is None:
            # A catheter that is being withdrawn, or leaves the image, has fewer markers to show.
            self._usual_count -= self._usual_count > _PATIENCE
            return NOTHING
        self.proof = self.proof.after(match)
        detector.learn(match)
        self._usual_count = len(match.markers)
        return Sightings.of(self._arcs[match.markers], match.spots.positions)

    def in_second_view(self, image: Array, first: Sightings) -> Sightings:
        """The markers in the other view's image, matched to the shape that those of the first view give."""
        known, detector = self._reconstruction, self._detectors[1]
        # The shape and pose that the first view gives on this very frame leave only depths to be searched.
        if (guess := known.guess(first)) is None:
            return NOTHING
        if self._look is None:  # the first view's markers came from a table
            looks = self._looks
        else:
            looks = [Look(self._look.sign, self._look.blur * self._detectors[0].pixel_size / detector.pixel_size)]
        matches = (detector.follow(image, look, *guess) for look in looks)
        match = max(matches, key=lambda each: np.log(each.spots.strengths / each.spots.noise).sum())
        if len(match.markers) < _LEAST_KEPT * (len(first.arcs) or self._usual_count):
            return NOTHING
        detector.learn(match)
        return Sightings.of(self._arcs[match.markers], match.spots.positions, 1)

    def _better(self, followed: Match | None, found: _Candidate | None, is_clicked: bool) -> Match | None:
        """A string that was searched for takes over if it has more of the markers, and is the same or no less sure."""
        if found is None:
            return followed
        is_sure = is_clicked or is_evident(found.string, found.spots)
        is_same = False
        if followed is not None:
            own, other = np.nonzero(cdist(followed.spots.positions, found.match.spots.positions) < found.look.blur)
            if 2 * np.count_nonzero(followed.markers[own] == found.string.markers[other]) > len(followed.markers):
                self.proof.is_enough |= is_sure
                return max(followed, found.match, key=lambda match: len(match.markers))
            is_same = 2 * len(own) > len(followed.markers)
            is_longer = len(found.string.markers) + (0 not in followed.markers) > len(followed.markers)
            if (self.proof.is_enough or self.proof.is_growing) and not (is_longer or is_sure > self.proof.is_enough):
                return followed
        if not self.proof.is_enough:
            self._reconstruction.restart()
            self.proof = Proof(is_sure, self._detectors[0].pixel_size)
        elif not (is_sure or is_same):
            return followed
        elif followed is not None:
            self.retracted.update(range(self._frame - _PATIENCE, self._frame))
        self._look = found.look
        self._reconstruction.forget_speed()
        return found.match

    def _search(self, image: Array, tip: Array | None) -> _Candidate | None:
        """Of the strings of spots, the one that best fits a catheter in the vessel."""
        known = self._reconstruction
        shadow, reach = known.room.shadows[0], 0.0 if known.pose.lenient.is_exact else REACH_MM
        looks = [self._look] if self._look and self.proof.is_enough else self._looks
        candidates = [each for look in looks for each in self._candidates(image, look, tip, reach)]
        if tip is not None and not candidates:
            raise InputError(
                "no marker was found at the tip that was clicked. Click the tip's marker on the first image."
            )
        placed = [
            each._replace(score=each.score - shadow.placings(each.match.spots.positions, 1, reach)[0].cost)
            for each in _distinct(candidates)[:_STRINGS_PLACED]
        ]
        best = None
        for each in _distinct(placed)[:_STRINGS_FITTED]:
            if best is None or each.score > best.score:
                seen = Sightings.of(self._arcs[each.string.markers], each.match.spots.positions)
                score = each.score - _MISFIT_WEIGHT * np.log1p(known.trial(seen) / len(seen.arcs))
                if score > (best.score if best else -np.inf):
                    best = each._replace(score=score)
        return best

    def _candidates(self, image: Array, look: Look, tip: Array | None, reach: float) -> Iterator[_Candidate]:
        detector = self._detectors[0]
        spots = detector.spots_near_vessel(image, look, reach)
        tips = np.arange(len(spots.strengths))
        if tip is not None:
            tips = tips[lengths(spots.positions - tip) * detector.pixel_size < _CLICK_MM]
        for string in strings_among(spots, detector.pixel_size, self._arcs, tips)[:_STRINGS_PLACED]:
            clarity = spots.strengths[string.spots] / spots.noise / _CLEAR_SPOT
            # The last term only chooses among the scales at which one string is seen.
            score = string.score + np.log(np.minimum(clarity, 1)).sum() + np.log(clarity).mean()
            yield _Candidate(float(score), look, string, spots)


def _distinct(candidates: list[_Candidate]) -> list[_Candidate]:
    """The best for each tip, the best first."""
    kept: list[_Candidate] = []
    for each in sorted(candidates, key=lambda each: -each.score):
        tip = each.match.spots.positions[0]
        if all(
            lengths(other.match.spots.positions[0] - tip) > 2 * min(each.look.blur, other.look.blur) for other in kept
        ):
            kept.append(each)
    return kept

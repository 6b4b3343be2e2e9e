"""Whether the spots that are being followed are a catheter's markers.

Any X-ray has spots, and a few of them will fit some catheter in some pose. They are believed if they are too many and
too evenly strung out for chance, if they are the only strong spots, if the user clicked them, or once they have slid
along their own line while the spots around them did not.
"""

import numpy as np
from scipy.spatial.distance import cdist

from cardiotrack.base.arrays import Array, dot, lengths, unit
from cardiotrack.imaging.spots import Spots
from cardiotrack.trackers.catheter.detection import Match
from cardiotrack.trackers.catheter.strings import String

_CERTAIN_SCORE = 14.0  # log odds
_LEAST_ALONE = 3  # markers
_STANDING_OUT = 1.4  # the weakest marker's strength over the strongest other spot's
_CLEARLY_SEEN = 8.0  # times the noise
_MOVE_MM = 1.5
_LONGEST_MOVE_MM = 12.0  # between frames
_ALONG = 0.7  # the cosine between a marker's step and the catheter
_MOST_PER_MOVE = 2.0
_ENOUGH_MOVES = 5.0


def is_evident(string: String, spots: Spots) -> bool:
    """Whether one image is enough to show that a string among its spots is a catheter."""
    weakest = spots.strengths[string.spots].min()
    others = max(np.delete(spots.strengths, string.spots).max(initial=0) * _STANDING_OUT, _CLEARLY_SEEN * spots.noise)
    is_whole = len(string.markers) == string.markers[-1] + 1
    return bool(string.score > _CERTAIN_SCORE or (is_whole and len(string.spots) >= _LEAST_ALONE and weakest > others))


class Proof:
    """Grows for as long as one string of spots is followed. `pixel_size` is in mm."""

    def __init__(self, is_given: bool, pixel_size: float = 1.0) -> None:
        self.is_enough = is_given
        self._pixel_size = pixel_size
        self._moves = 0.0
        self._rested: dict[int, Array] = {}
        self._others = np.zeros((0, 2))

    @property
    def is_growing(self) -> bool:
        """Whether the spots have begun to move as markers do."""
        return self._moves >= _MOST_PER_MOVE

    def after(self, match: Match) -> "Proof":
        """This one with the next frame taken in, or a new one if the spots so far have come to nothing.

        A slide counts for each marker that made it, and against each that did not.
        """
        if self.is_enough:
            return self
        now = dict(zip(match.markers.tolist(), match.spots.positions * self._pixel_size, strict=True))
        others = match.others * self._pixel_size
        kept = sorted(now.keys() & self._rested.keys())
        if len(kept) > 1:
            places = np.array([now[marker] for marker in kept])
            steps = places - [self._rested[marker] for marker in kept]
            if np.median(lengths(steps)) < _MOVE_MM:
                return self
            is_along = np.abs(dot(unit(steps), unit(np.gradient(places, axis=0)))) > _ALONG
            is_sliding = is_along & (lengths(steps) > _MOVE_MM / 2) & (lengths(steps) < _LONGEST_MOVE_MM)
            slid = 0 if self._is_sway(np.median(steps, axis=0), others) else int(is_sliding.sum())
            # One marker of any string can always be put on some spot.
            self._moves = max(self._moves + min(slid - 1, _MOST_PER_MOVE) - (len(self._rested) - slid), 0)
            self.is_enough |= self._moves >= _ENOUGH_MOVES
        else:
            self._moves = 0.0
        proof = self if self._moves else Proof(False, self._pixel_size)
        proof._rested, proof._others = now, others
        return proof

    def _is_sway(self, step: Array, others: Array) -> bool:
        """Whether the other spots (n, 2) have made the same step (2,) in mm, as calcium does in breathing."""
        followers = (cdist(self._others + step, others) < _MOVE_MM / 3).any(1)
        return bool(followers.sum() > len(followers) / 2)

"""The observer of the heart in 3D: what the slices' outlines say of its state."""

from collections.abc import Iterator, Sequence

from cardiotrack.base.arrays import Array
from cardiotrack.engine.motion import Term
from cardiotrack.engine.observer import Observer, Track
from cardiotrack.estimation.kalman import Evidence, Gaussian, updated_mean
from cardiotrack.trackers.biventricle.model import BeatingHeart
from cardiotrack.trackers.biventricle.outlines import Outlines

# Each search is the factors on the gap at which an edge is an outlier, round by round as the state closes in.
FIRST_SEARCH = (5, 5, 5, 5, 2, 1)  # while the heart's place is not yet known
THOROUGH_SEARCH = (5, 2, 1)  # for labels, whose lids and stray pieces may be paired wrongly at first
QUICK_SEARCH = (4, 1)  # for followed borders, and for a filter that must keep up with a scanner


def searched(heart: BeatingHeart, belief: Gaussian, outlines: Outlines, search: Sequence[float]) -> Evidence:
    """What a frame says of the state, searched for from the belief."""
    keeping_volume = heart.keeping_volume(belief.mean)
    evidence = _seen(heart, belief.mean, outlines, search[0]).plus(keeping_volume)
    for looseness in search[1:]:
        state = updated_mean(belief, evidence)
        if search != QUICK_SEARCH:  # over so few rounds the wall's volume is as good as linear
            keeping_volume = heart.keeping_volume(state)
        evidence = _seen(heart, state, outlines, looseness).plus(keeping_volume)
    return evidence


def _seen(heart: BeatingHeart, state: Array, outlines: Outlines, looseness: float) -> Evidence:
    """Linearised at this state."""
    gaps = outlines.gaps(heart(state), looseness)
    jacobian = heart.slopes(state, gaps.vertices, gaps.directions)
    return Evidence.of(jacobian, gaps.values + jacobian @ state.astype(jacobian.dtype), gaps.weights)


class Slices(Observer):
    """Observes positions, from each frame's outlines."""

    def __init__(self, heart: BeatingHeart, frames: Sequence[Outlines]) -> None:
        self._heart = heart
        self._frames = frames

    def position(self, frame: int, belief: Gaussian) -> Evidence:
        """From wherever the filter expects the heart."""
        outlines = self._frames[frame]
        is_labelled = any(each.has_lids for each in outlines.sightings)
        return searched(self._heart, belief, outlines, THOROUGH_SEARCH if is_labelled else QUICK_SEARCH)

    def terms(self, track: Track) -> Iterator[Term]:
        """The track is already close, so one round is enough."""
        for frame, outlines in enumerate(self._frames):
            state = track.states[frame]
            seen = _seen(self._heart, state, outlines, looseness=1)
            yield Term(frame, seen.plus(self._heart.keeping_volume(state)))

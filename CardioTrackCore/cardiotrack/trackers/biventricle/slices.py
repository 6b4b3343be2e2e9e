"""The observer of the heart in 3D: what the slices' outlines say of its state."""

from collections.abc import Iterator, Sequence

from cardiotrack.base.arrays import Array
from cardiotrack.engine.motion import Term
from cardiotrack.engine.observer import Observer, Track
from cardiotrack.estimation.kalman import Evidence, Gaussian, updated_mean
from cardiotrack.trackers.biventricle.model import BeatingHeart
from cardiotrack.trackers.biventricle.outlines import Outlines

_LOOSENESS = (4, 1)
"""The factors on the gap at which an edge is an outlier, as a search closes in."""

_FIRST_LOOSENESS = (5, 5, 5, 5, 2, 1)
"""The same while the heart's place is not yet known."""


def searched(heart: BeatingHeart, belief: Gaussian, outlines: Outlines, is_first: bool = False) -> Evidence:
    """What a frame says of the state, as that closes in from the belief. A first search reaches farther."""
    loosest, *tighter = _FIRST_LOOSENESS if is_first else _LOOSENESS
    # The heart moves little in a search, so the wall's volume is as good as linear.
    keeping_volume = heart.keeping_volume(belief.mean)
    evidence = _seen(heart, belief.mean, outlines, loosest).plus(keeping_volume)
    for looseness in tighter:
        state = updated_mean(belief, evidence)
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
        return searched(self._heart, belief, self._frames[frame])

    def terms(self, track: Track) -> Iterator[Term]:
        """The track is already close, so one round is enough."""
        for frame, outlines in enumerate(self._frames):
            state = track.states[frame]
            seen = _seen(self._heart, state, outlines, _LOOSENESS[-1])
            yield Term(frame, seen.plus(self._heart.keeping_volume(state)))

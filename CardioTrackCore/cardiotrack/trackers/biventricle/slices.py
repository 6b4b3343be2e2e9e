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
    evidence = _evidence(heart, belief.mean, outlines, loosest)
    for looseness in tighter:
        evidence = _evidence(heart, updated_mean(belief, evidence), outlines, looseness)
    return evidence


def _evidence(heart: BeatingHeart, state: Array, outlines: Outlines, looseness: float) -> Evidence:
    """With the wall keeping its volume; linearised at this state."""
    vertices = heart(state)
    gaps = outlines.gaps(vertices, looseness)
    jacobian = heart.slopes(state, gaps.vertices, gaps.directions)
    seen = Evidence.of(jacobian, gaps.values + jacobian @ state.astype(jacobian.dtype), gaps.weights)
    return seen.plus(heart.keeping_volume(state, vertices))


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
            yield Term(frame, _evidence(self._heart, track.states[frame], outlines, _LOOSENESS[-1]))

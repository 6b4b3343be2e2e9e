"""What the engine asks of an observer, and the track that it shows to one."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from cardiotrack.base.arrays import Array
from cardiotrack.engine.cycle import Cycle
from cardiotrack.engine.doubts import Doubt
from cardiotrack.engine.motion import Posterior, Term
from cardiotrack.engine.shape import Patch, Shape
from cardiotrack.estimation.kalman import Evidence, Gaussian


@dataclass(frozen=True)
class Track:
    """The states on every frame of a cycle, followed from the frame that the user drew on."""

    cycle: Cycle
    drawn_frame: int
    posterior: Posterior
    _patches: dict[int, list[Patch]] = field(default_factory=dict, init=False, repr=False, compare=False)

    @property
    def states(self) -> Array:
        """The means (frames, size)."""
        return self.posterior.states

    def patches(self, shape: Shape) -> list[Patch]:
        """The sites of the track's shape on every frame, made once for all the observers."""
        if id(shape) not in self._patches:
            self._patches[id(shape)] = [shape.sites(state) for state in self.states]
        return self._patches[id(shape)]

    def belief(self, frame: int) -> Gaussian:
        """One frame's mean and covariance."""
        return Gaussian(self.states[frame], self.posterior.covariances[frame])


@dataclass(frozen=True)
class Step:
    """From the frame `before`, where the shape has this `state`, to the `frame` beside it, `interval` s later.

    `change` is the belief about how the state's moving part changes on the way.
    """

    before: int
    frame: int
    interval: float
    state: Array
    change: Gaussian

    def reached(self, change: Array) -> Array:
        """The whole state after a change (moving,)."""
        state = self.state.copy()
        state[: len(change)] += change
        return state


class Observer:
    """Reads one kind of data. Each overrides what it can say; by default it says nothing."""

    corrected_frames: frozenset[int] = frozenset()
    """The frames on which it knows the border from the user."""

    def position(self, frame: int, belief: Gaussian) -> Evidence | None:
        """What a frame says of its own state, searched for around the belief and linearised at its mean."""
        return None

    def change(self, step: Step) -> Evidence | None:
        """What two frames say of the change between them."""
        return None

    def terms(self, track: Track) -> Iterator[Term]:
        """All that it says of a whole track, read again from where that lies."""
        for frame in range(len(track.cycle)):
            if evidence := self.position(frame, track.belief(frame)):
                yield Term(frame, evidence)

    def doubts(self, track: Track) -> list[Doubt]:
        """Where the data do not bear the finished track out."""
        return []

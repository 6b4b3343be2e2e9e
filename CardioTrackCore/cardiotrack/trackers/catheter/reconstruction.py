"""The catheter and the vessel's pose from named markers: frame by frame, and then again with hindsight."""

import numpy as np

from cardiotrack.base.arrays import Array, lengths
from cardiotrack.estimation.kalman import Gaussian
from cardiotrack.trackers.catheter.accounts import accounts_for
from cardiotrack.trackers.catheter.alignment import Alignment
from cardiotrack.trackers.catheter.estimate import Estimate, Method
from cardiotrack.trackers.catheter.iterated import IteratedFilter
from cardiotrack.trackers.catheter.pose import PoseFilter
from cardiotrack.trackers.catheter.published import ConstrainedSimulation, UnscentedSimulation
from cardiotrack.trackers.catheter.room import Room
from cardiotrack.trackers.catheter.settings import CatheterSettings
from cardiotrack.trackers.catheter.sightings import Sightings
from cardiotrack.trackers.catheter.speed import Speed

MOST_PASSES = 4

_SIMULATIONS = {"constrained": ConstrainedSimulation, "unscented": UnscentedSimulation}
_NEGLIGIBLE_MM = 0.1  # of a shift, and of the entry's error at the mouth or 20 mm from it
_SETTLED_MM = 0.5  # the RMS by which a pass has moved the tip
_TENABLE = 3.0  # log odds behind the best account
_MOST_STRAINS = (1.5, 1.2)  # of flexibility and of noise, over a rival reconstruction's


class Reconstruction:
    """For each frame call `advance`, then `step`. `last` is the latest estimate, if there has been one.

    If it `is_trusting`, it takes the vessel's model as exact, and doubts that only in its intervals.
    """

    last: Estimate | None
    _speed: Speed
    _strains: list[list[float]]  # each frame's flexibility and noise

    def __init__(self, room: Room, settings: CatheterSettings, is_trusting: bool = False) -> None:
        self.room, self.settings = room, settings
        self.pose = PoseFilter(accounts_for(settings), room.vessel.sheath, is_trusting)
        self._interval = np.inf
        self._passes: list[dict[int, Array]] = [{}]  # the tip by frame
        self._frame = -1
        self._has_moved = False
        self.restart()

    @property
    def slide(self) -> float:
        """How many mm the catheter has probably been pushed since the last frame."""
        return self._speed.slide(self._interval)

    def advance(self, interval: float) -> None:
        """Go on to the frame `interval` s later."""
        self._interval = interval
        self._frame += 1
        self.pose.advance(interval)

    def step(self, seen: Sightings) -> Estimate | None:
        """The catheter on this frame, from the frames so far; None until it has been found."""
        if (estimate := self._method.step(self._interval, seen)) is None:
            return None
        self._speed.add(self._interval, estimate.inserted, bool(len(seen.arcs)))
        self._passes[-1][self._frame] = estimate.points[0].copy()
        self._has_moved |= bool(lengths(estimate.shift) > _NEGLIGIBLE_MM)
        self._strains.append([self._default.flexibility, self._default.noise])
        self.last = estimate.doubted(self.pose.doubt())
        return self.last

    def trial(self, seen: Sightings) -> float:
        """The least cost of a catheter that had these markers and no history. Nothing is learned."""
        return self._default.trial(seen)

    def guess(self, seen: Sightings) -> tuple[Estimate, Gaussian] | None:
        """The catheter and the lasting unknowns on this frame, from some of its markers. Nothing is learned."""
        return self._default.guess(self._interval, seen)

    def forget_speed(self) -> None:
        """The markers have been numbered afresh, so the next change of length is no slide."""
        self._speed = Speed()

    def restart(self) -> None:
        """Drop all that was learned so far, which was not of the catheter."""
        self.pose.forget()
        self._alignment = Alignment(self.room.vessel, self.room.views.projections[0], self.settings.entry_error)
        self._begin()

    def rewind(self, is_needed: bool = False) -> bool:
        """If the later frames would correct the earlier, or it `is_needed`, go back to the start; True if so."""
        if len(self._passes) == MOST_PASSES or not (is_needed or self._would_change()):
            return False
        self._alignment.is_learning = False
        self.pose.rewind()
        self._passes.append({})
        self._frame = -1
        self._begin()
        return True

    def holds_against(self, other: "Reconstruction") -> bool:
        """Whether its own frames bear its account out, with a catheter and markers no more unruly than the other's."""
        if self.pose.lag > _TENABLE or not self._strains:
            return False
        own, others = (np.log(each._strains).mean(0) for each in (self, other))
        return bool((own < others + np.log(_MOST_STRAINS)).all())

    def _would_change(self) -> bool:
        if len(self._passes) == 1:
            entry = np.abs(self._alignment.belief.mean * [0, 1, 1, 20, 20]).max()
            return self._has_moved or entry > _NEGLIGIBLE_MM
        if self.pose.lenient.is_exact:
            return False
        if not self.pose.is_settled:
            return True
        before, after = self._passes[-2:]
        moves = [float(lengths(after[frame] - before[frame])) for frame in before.keys() & after.keys()]
        return not self.pose.account.is_exact and bool(np.sqrt(np.mean(np.square(moves or [0]))) > _SETTLED_MM)

    def _begin(self) -> None:
        self._default = IteratedFilter(self.room, self.pose, self._alignment, self.settings)
        self._method: Method = self._default
        if simulation := _SIMULATIONS.get(self.settings.method):
            self._method = simulation(self.room.vessel, self.room.views.projections[0], self._default, self.settings)
        self._strains = []
        self.last = None
        self._speed = Speed()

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
_HOPELESS = 15.0  # log odds behind it
_FRAMES_OF_GRACE = 15  # over which a bad start may yet be averaged away
_MOST_STRAINS = (1.5, 1.2)  # of flexibility and of noise, over a rival reconstruction's


class Reconstruction:
    """For each frame call `advance`, then `step`.

    Given the `entry` that another has learned, it takes the vessel's model as exact, and doubts that only in its
    intervals.
    """

    _strains: dict[int, Array]  # by frame, the logarithms of the flexibility and the noise

    def __init__(self, room: Room, settings: CatheterSettings, entry: Alignment | None = None) -> None:
        self.room, self.settings = room, settings
        self.pose = PoseFilter(accounts_for(settings), room.vessel.sheath, is_trusting=entry is not None)
        self._interval = np.inf
        self._pass_count = 1
        self._tips: dict[int, Array] = {}  # by frame, in this pass
        self._tips_before: dict[int, Array] = {}
        self._frame = -1
        self._has_moved = False
        self._begin(entry or self._unlearned_entry())

    @property
    def last(self) -> Estimate | None:
        """The latest estimate, if there has been one."""
        return self._default.last

    @property
    def slide(self) -> float:
        """How many mm the catheter has probably been pushed since the last frame."""
        return self._default.speed.slide(self._interval)

    def trusting(self) -> "Reconstruction":
        """Another for the same frames, with the entry line that these have shown and an exact model."""
        self._default.alignment.is_learning = False
        return Reconstruction(self.room, self.settings, self._default.alignment)

    def advance(self, interval: float) -> None:
        """Go on to the frame `interval` s later."""
        self._interval = interval
        self._frame += 1
        self.pose.advance(interval)

    def step(self, seen: Sightings) -> Estimate | None:
        """The catheter on this frame, from the frames so far; None until it has been found."""
        default = self._default
        if (estimate := self._method.step(self._interval, seen)) is None:
            return None
        default.remember(self._interval, estimate, bool(len(seen.arcs)))
        self._tips[self._frame] = estimate.points[0].copy()
        self._has_moved |= bool(lengths(estimate.shift) > _NEGLIGIBLE_MM)
        self._strains[self._frame] = np.log([default.flexibility, default.noise])
        return estimate.doubted(self.pose.doubt())

    def trial(self, seen: Sightings) -> float:
        """The least cost of a catheter that had these markers and no history. Nothing is learned."""
        return self._default.trial(seen)

    def guess(self, seen: Sightings) -> tuple[Estimate, Gaussian] | None:
        """The catheter and the lasting unknowns on this frame, from some of its markers. Nothing is learned."""
        return self._default.guess(self._interval, seen)

    def forget_speed(self) -> None:
        """The markers have been numbered afresh, so the next change of length is no slide."""
        self._default.speed = Speed()

    def restart(self) -> None:
        """Drop all that was learned so far, which was not of the catheter."""
        self.pose.forget()
        self._begin(self._unlearned_entry())

    def rewind(self, is_needed: bool = False) -> bool:
        """If the later frames would correct the earlier, or it `is_needed`, go back to the start; True if so."""
        if self._pass_count == MOST_PASSES or not (is_needed or self._would_change()):
            return False
        self._default.alignment.is_learning = False
        self.pose.rewind()
        self._pass_count += 1
        self._tips_before, self._tips = self._tips, {}
        self._frame = -1
        self._begin(self._default.alignment)
        return True

    def holds_against(self, other: "Reconstruction") -> bool:
        """Whether its own frames bear its account out, with a catheter and markers no more unruly than the other's."""
        return self.pose.lag <= _TENABLE and bool(self._strains) and not self._is_more_unruly(other)

    def has_lost_to(self, other: "Reconstruction") -> bool:
        """Whether, part of the way through the other's frames, it has no hope left of holding against that."""
        return self.pose.lag > _HOPELESS or self._is_more_unruly(other)

    def _is_more_unruly(self, other: "Reconstruction") -> bool:
        """On average, if it does just as well as the other on the next few frames that it has not reached."""
        excess = sum(own - other._strains.get(frame, own) for frame, own in self._strains.items())
        frames = min(len(self._strains) + _FRAMES_OF_GRACE, len(other._strains))
        return bool((excess > frames * np.log(_MOST_STRAINS)).any())

    def _would_change(self) -> bool:
        if self._pass_count == 1:
            entry = np.abs(self._default.alignment.belief.mean * [0, 1, 1, 20, 20]).max()
            return self._has_moved or entry > _NEGLIGIBLE_MM
        if self.pose.lenient.is_exact:
            return False
        if not self.pose.is_settled:
            return True
        before, after = self._tips_before, self._tips
        moves = [float(lengths(after[frame] - before[frame])) for frame in before.keys() & after.keys()]
        return not self.pose.account.is_exact and bool(np.sqrt(np.mean(np.square(moves or [0]))) > _SETTLED_MM)

    def _unlearned_entry(self) -> Alignment:
        return Alignment(self.room.vessel, self.room.views.projections[0], self.settings.entry_error)

    def _begin(self, entry: Alignment) -> None:
        self._default = IteratedFilter(self.room, self.pose, entry, self.settings)
        self._method: Method = self._default
        if simulation := _SIMULATIONS.get(self.settings.method):
            self._method = simulation(self.room.vessel, self.room.views.projections[0], self._default, self.settings)
        self._strains = {}

"""The vessel's pose, and the other lasting unknowns, learned from frame to frame.

A Kalman filter runs for each account, and each is scored by how well it has predicted the markers. The model is taken
as exact while that scores best.
"""

import numpy as np

from cardiotrack.base.arrays import Array
from cardiotrack.estimation.kalman import Evidence, Gaussian, predicted_covariance, update
from cardiotrack.estimation.markov import Step, conditioned
from cardiotrack.trackers.catheter.accounts import (
    Account,
    handicaps_of,
    readers,
    stationary_covariance,
    transition_over,
)
from cardiotrack.trackers.catheter.sheath import Sheath
from cardiotrack.trackers.catheter.unknowns import LASTING

_SURPRISING = 2.0  # log odds
_NO_EVIDENCE = Evidence(np.zeros((LASTING, LASTING)), np.zeros(LASTING))


class PoseFilter:
    """Beliefs about the lasting unknowns. For each frame call `advance`, then `observe`."""

    _beliefs: Gaussian
    _scores: Array
    _intervals: list[float]
    _evidence: list[Evidence]
    _expected: dict[int, Gaussian]  # on this frame, by account

    def __init__(self, accounts: list[Account], sheath: Sheath, is_trusting: bool = False) -> None:
        """If it `is_trusting`, only accounts with an exact model are used. The others still judge them."""
        self._usable = np.array([account.is_exact or not is_trusting for account in accounts])
        self._lenient = int(np.flatnonzero(self._usable)[-1])
        self._accounts = accounts
        covariances = np.array([stationary_covariance(account, sheath) for account in accounts])
        self._start = Gaussian(np.zeros(covariances.shape[:2]), covariances)
        self._handicaps = handicaps_of(accounts)
        self._true, self._apparent = readers()
        most = accounts[-1]
        self._allowing = np.array(
            [(own.registration, own.breathing) == (most.registration, most.breathing) for own in accounts]
        )
        self._last_step: tuple[float, Step] | None = None
        self._settled: int | None = None
        self._future: dict[int, list[Evidence]] = {}
        self._begin()

    @property
    def account(self) -> Account:
        """The one in use."""
        return self._accounts[self._chosen]

    @property
    def lenient(self) -> Account:
        """The one that allows most."""
        return self._accounts[self._lenient]

    @property
    def may_be_exact(self) -> bool:
        """Whether the vessel was found to lie off its model, though the settings would let it be exact."""
        return not self.account.is_exact and any(own.is_exact for own in self._accounts)

    @property
    def wall_error(self) -> float:
        """The most that any account allows, in mm."""
        return self._accounts[-1].wall

    def advance(self, interval: float) -> None:
        """Go on to the next frame, `interval` s later."""
        self._intervals.append(interval)
        self._evidence.append(_NO_EVIDENCE)
        self._predicted = self._step(interval).ahead(self._beliefs) if len(self._intervals) > 1 else self._start
        self._beliefs = self._predicted
        self._earlier_scores = self._scores
        self._expected = {}

    def expected(self, leniently: bool = False) -> Gaussian:
        """On this frame, from all the others that have been seen: by the account in use, or the most lenient."""
        chosen = self._lenient if leniently else self._chosen
        if chosen not in self._expected:
            belief = _one(self._predicted, chosen)
            if (frame := len(self._intervals) - 1) < len(future := self._future.get(chosen, [])):
                belief = update(belief, future[frame])
            self._expected[chosen] = _read(belief, self._apparent)
        return self._expected[chosen]

    def unprejudiced(self) -> Gaussian:
        """Before any frame, by the most lenient account."""
        return _read(_one(self._start, self._lenient), self._apparent)

    def observe(self, evidence: Evidence) -> None:
        """Take in what this frame says of the lasting unknowns, in place of anything that it said before."""
        self._evidence[-1] = evidence
        self._beliefs, scores = conditioned(self._predicted, self._of_state(evidence))
        self._scores = self._earlier_scores + scores

    def is_surprised_by(self, evidence: Evidence) -> bool:
        """Whether this frame alone shows the account in use to be too strict."""
        scores = [conditioned(self.expected(leniently), evidence)[1] for leniently in (True, False)]
        return bool(scores[0] - scores[1] > _SURPRISING)

    def forget(self) -> None:
        """Drop what the other frames said: they were fitted in a wrong pose, or the patient has been moved."""
        self._evidence = [_NO_EVIDENCE] * len(self._evidence)
        self._predicted = self._beliefs = self._start
        self._scores = self._earlier_scores = -self._handicaps
        self._future = {}
        self._expected = {}
        self._settled = None

    def doubt(self) -> Gaussian:
        """The belief on this frame that intervals come from: by the best account that trusts the model least."""
        return _read(_one(self._beliefs, self._doubting), self._true)

    def doubts(self) -> list[Gaussian]:
        """The same for each frame so far, in the light of them all."""
        chosen, doubts = self._doubting, []
        belief = _one(self._start, chosen)
        for frame, (evidence, later) in enumerate(zip(self._evidence, self._later(chosen), strict=True)):
            if frame:
                belief = self._step(self._intervals[frame], chosen).ahead(belief)
            belief = update(belief, self._of_state(evidence))
            doubts.append(_read(update(belief, later), self._true))
        return doubts

    def rewind(self) -> None:
        """Begin again at the first frame, with the best account and with what the later frames said."""
        self._settled = self._preferred
        self._future = {chosen: self._later(chosen) for chosen in {self._settled, self._lenient}}
        self._begin()

    @property
    def lag(self) -> float:
        """The log odds by which the account in use is behind the best, in the light of the frames so far."""
        return float(self._scores.max() - self._scores[self._chosen])

    @property
    def is_settled(self) -> bool:
        """Whether the frames so far lead to the account that they were fitted by."""
        return self._chosen == self._preferred

    def _begin(self) -> None:
        self._predicted = self._beliefs = self._start
        self._scores = self._earlier_scores = -self._handicaps
        self._intervals = []
        self._evidence = []
        self._expected = {}

    @property
    def _chosen(self) -> int:
        return self._preferred if self._settled is None else self._settled

    @property
    def _preferred(self) -> int:
        # Breathing along a straight catheter does not show. So a model that is off is taken to breathe, too.
        best = self._best(self._usable)
        return best if self._accounts[best].is_exact else self._doubting

    @property
    def _doubting(self) -> int:
        return self._best(self._allowing)

    def _best(self, among: Array) -> int:
        return int(np.where(among, self._scores, -np.inf).argmax())

    def _later(self, chosen: int) -> list[Evidence]:
        """What the frames after each frame say of its state."""
        later = [Evidence(0 * self._start.covariance[chosen], self._start.mean[chosen])]
        for interval, evidence in zip(self._intervals[:0:-1], self._evidence[:0:-1], strict=True):
            later.append(self._step(interval, chosen).back(later[-1].plus(self._of_state(evidence))))
        return later[::-1]

    def _step(self, interval: float, chosen: int | slice = slice(None)) -> Step:
        """The noise is what keeps the covariance stationary."""
        interval = round(interval, 6)
        if self._last_step is None or self._last_step[0] != interval:
            transition, covariance = transition_over(interval), self._start.covariance
            noise = covariance - predicted_covariance(covariance, transition, np.zeros(1))
            self._last_step = interval, Step(transition, noise)
        transition, noise = self._last_step[1]
        return Step(transition, noise[chosen])

    def _of_state(self, evidence: Evidence) -> Evidence:
        return Evidence(self._apparent.T @ evidence.information @ self._apparent, evidence.pull @ self._apparent)


def _one(beliefs: Gaussian, account: int) -> Gaussian:
    return Gaussian(beliefs.mean[account], beliefs.covariance[account])


def _read(belief: Gaussian, reader: Array) -> Gaussian:
    return Gaussian(reader @ belief.mean, reader @ belief.covariance @ reader.T)

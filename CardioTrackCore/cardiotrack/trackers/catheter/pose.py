"""The vessel's pose, and the other lasting unknowns, learned from frame to frame.

    shift(t) = registration error + breathing(t) + heartbeat(t)

The registration error, the turn, the wall's widening and the entry line's error are fixed. Breathing is a smooth random
process, and the heartbeat a damped oscillation. A Kalman filter runs for each of a few accounts of how large these are,
and each is scored by how well it has predicted the markers. The model is taken as exact while that scores best.
"""

from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from cardiotrack.base.arrays import Array
from cardiotrack.estimation.kalman import Evidence, Gaussian, predicted_covariance
from cardiotrack.estimation.markov import Drift, Step, conditioned
from cardiotrack.trackers.catheter.alignment import ENTRY_ERRORS_MM, entry_covariance
from cardiotrack.trackers.catheter.settings import CatheterSettings
from cardiotrack.trackers.catheter.sheath import Sheath
from cardiotrack.trackers.catheter.unknowns import ENTRY, LASTING, SECOND_VIEW, SHIFT, SOFT_TIP, TURN, WIDENING

# Sizes are standard deviations along each axis. They are round figures for a CT that was registered to the C-arm.
_REGISTRATIONS_MM = (0.0, 1.0, 3.0)
_TURN_PER_MM = np.radians(1 / 3)  # of registration error
_SECOND_VIEW_SHARE = 0.3  # of registration error
_WALL_MM = 0.3  # about half a voxel
_CLICKED_ENTRY_MM = 0.5  # the least error of an entry line that was placed in an inexact model
_SOFT_TIP_SD = 0.7
_MOTIONS_MM = {"still": (0.0, 0.0), "breathing": (5.0, 0.0), "beating": (5.0, 1.5)}  # of breathing, of the heartbeat
_BREATHING_SHARES = np.array([0.5, 0.5, 1.0])  # along R, A and S: the diaphragm moves mostly along the body

_BREATHING = Drift.with_poles(-1.2, -1.2, -1.2)  # 1/s; its spectrum takes in breaths of 3 s and more
_HEARTBEAT = Drift.with_poles(-2 + 7.5j, -2 - 7.5j)  # 1/s; 50 to 90 beats a minute at half power

# A catheter is no ideal rod, and its departure looks like a shift. That lasts, so frames do not average it away.
_MISFIT = Drift.with_poles(-1.0)  # 1/s
_MISFIT_MM = 0.15

_DRIFTS = (_BREATHING, _HEARTBEAT, _MISFIT)
_HANDICAPS = np.array([3.0, 1.0, 3.0])  # the log odds to earn for a wrong entry line, breathing and a heartbeat
_SURPRISING = 2.0  # log odds
_NO_EVIDENCE = Evidence(np.zeros((LASTING, LASTING)), np.zeros(LASTING))


class Account(NamedTuple):
    """How large the errors and motions are, in mm."""

    entry: float
    registration: float
    wall: float
    breathing: float
    heartbeat: float

    @property
    def is_exact(self) -> bool:
        """Whether the vessel lies still, just where its model does."""
        return not (self.registration or self.breathing)


def accounts_for(settings: CatheterSettings) -> list[Account]:
    """Those that the settings leave open, the most lenient last."""
    entries = (settings.entry_error,) if settings.entry_error else ENTRY_ERRORS_MM
    if settings.method != "iterated":
        return [Account(entry, 0.0, 0.0, 0.0, 0.0) for entry in entries]
    given = settings.registration_error
    registrations = _REGISTRATIONS_MM if given is None else (given,)
    motions = list(_MOTIONS_MM.values()) if settings.vessel_motion == "auto" else [_MOTIONS_MM[settings.vessel_motion]]
    accounts = []
    for entry, registration, motion in product(entries, registrations, motions):
        if given is None and any(motion) and registration < _REGISTRATIONS_MM[-1]:
            continue  # a model of something that moves was taken at some unknown point of that motion
        wall = _WALL_MM * bool(registration) if settings.wall_error is None else settings.wall_error
        if registration and not settings.entry_error:
            entry = max(entry, _CLICKED_ENTRY_MM)
        accounts.append(Account(entry, registration, wall, *motion))
    return accounts


class PoseFilter:
    """Beliefs about the lasting unknowns. For each frame call `advance`, then `observe`."""

    _beliefs: Gaussian
    _scores: Array
    _intervals: list[float]
    _evidence: list[Evidence]

    def __init__(self, accounts: list[Account], sheath: Sheath, is_trusting: bool = False) -> None:
        """If it `is_trusting`, only accounts with an exact model are used. The others still judge them."""
        self._usable = np.array([account.is_exact or not is_trusting for account in accounts])
        self._lenient = int(np.flatnonzero(self._usable)[-1])
        self._accounts = accounts
        covariances = np.array([_stationary_covariance(account, sheath) for account in accounts])
        self._start = Gaussian(np.zeros(covariances.shape[:2]), covariances)
        kinds = [
            (own.entry > max(accounts[0].entry, _CLICKED_ENTRY_MM), own.breathing, own.heartbeat) for own in accounts
        ]
        self._handicaps = np.array(kinds, bool) @ _HANDICAPS
        self._true, self._apparent = _readers()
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
        """Whether the vessel was found to lie still, and off its model, though the settings would let it be exact."""
        is_still = not self._accounts[self._scores.argmax()].breathing
        return is_still and not self.account.is_exact and any(own.is_exact for own in self._accounts)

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

    def expected(self, leniently: bool = False) -> Gaussian:
        """On this frame, from all the others that have been seen: by the account in use, or the most lenient."""
        chosen = self._lenient if leniently else self._chosen
        belief = _one(self._predicted, chosen)
        if (frame := len(self._intervals) - 1) < len(future := self._future.get(chosen, [])):
            belief = conditioned(belief, future[frame])[0]
        return _read(belief, self._apparent)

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
            belief = conditioned(belief, self._of_state(evidence))[0]
            doubts.append(_read(conditioned(belief, later)[0], self._true))
        return doubts

    def rewind(self) -> None:
        """Begin again at the first frame, with the best account and with what the later frames said."""
        self._settled = self._preferred
        self._future = {chosen: self._later(chosen) for chosen in (self._settled, self._lenient)}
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
        most = self._accounts[-1]
        allowing = [(own.registration, own.breathing) == (most.registration, most.breathing) for own in self._accounts]
        return self._best(np.array(allowing))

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
        transition, covariance = _transition(round(interval, 6)), self._start.covariance[chosen]
        return Step(transition, covariance - predicted_covariance(covariance, transition, np.zeros(1)))

    def _of_state(self, evidence: Evidence) -> Evidence:
        return Evidence(self._apparent.T @ evidence.information @ self._apparent, evidence.pull @ self._apparent)


@lru_cache(maxsize=16)
def _transition(interval: float) -> Array:
    """The state is the fixed errors, then each drift's values along the three axes, its rates, and so on."""
    return np.asarray(
        block_diag(np.eye(LASTING), *(np.kron(drift.transition(interval), np.eye(3)) for drift in _DRIFTS))
    )


def _stationary_covariance(account: Account, sheath: Sheath) -> Array:
    sd = np.zeros(LASTING)
    sd[SHIFT] = account.registration
    sd[TURN] = account.registration * _TURN_PER_MM
    sd[WIDENING] = account.wall
    sd[SECOND_VIEW] = account.registration * _SECOND_VIEW_SHARE
    sd[SOFT_TIP] = _SOFT_TIP_SD
    fixed = np.diag(sd**2)
    fixed[ENTRY, ENTRY] = entry_covariance(sheath, account.entry)
    sizes = (account.breathing * _BREATHING_SHARES, account.heartbeat, _MISFIT_MM)
    drifts = (np.kron(drift.covariance, size**2 * np.eye(3)) for drift, size in zip(_DRIFTS, sizes, strict=True))
    return np.asarray(block_diag(fixed, *drifts))


def _readers() -> tuple[Array, Array]:
    """Matrices from the state to the lasting unknowns: as they are, and as the markers make them appear."""
    shifting = [np.eye(LASTING)[:, SHIFT] @ np.eye(3, 3 * len(drift.rates)) for drift in _DRIFTS]
    return np.hstack([np.eye(LASTING), *shifting[:-1], 0 * shifting[-1]]), np.hstack([np.eye(LASTING), *shifting])


def _one(beliefs: Gaussian, account: int) -> Gaussian:
    return Gaussian(beliefs.mean[account], beliefs.covariance[account])


def _read(belief: Gaussian, reader: Array) -> Gaussian:
    return Gaussian(reader @ belief.mean, reader @ belief.covariance @ reader.T)

"""Accounts of how the vessel's model may be wrong, each a prior on the lasting unknowns over time.

    shift(t) = registration error + breathing(t) + heartbeat(t)

The registration error, the turn, the wall's widening and the entry line's error are fixed. Breathing is a smooth random
process, and the heartbeat a damped oscillation.
"""

from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from cardiotrack.base.arrays import Array
from cardiotrack.estimation.markov import Drift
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


def handicaps_of(accounts: list[Account]) -> Array:
    """The log odds (accounts,) that each must earn, so that the simpler wins a tie."""
    trusted = max(accounts[0].entry, _CLICKED_ENTRY_MM)
    return np.asarray(
        np.array([(own.entry > trusted, own.breathing, own.heartbeat) for own in accounts], bool) @ _HANDICAPS
    )


@lru_cache(maxsize=16)
def transition_over(interval: float) -> Array:
    """The state is the fixed errors, then each drift's values along the three axes, its rates, and so on."""
    return np.asarray(
        block_diag(np.eye(LASTING), *(np.kron(drift.transition(interval), np.eye(3)) for drift in _DRIFTS))
    )


def stationary_covariance(account: Account, sheath: Sheath) -> Array:
    """Of the state, before any frame has been seen."""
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


def readers() -> tuple[Array, Array]:
    """Matrices from the state to the lasting unknowns: as they are, and as the markers make them appear."""
    shifting = [np.eye(LASTING)[:, SHIFT] @ np.eye(3, 3 * len(drift.rates)) for drift in _DRIFTS]
    return np.hstack([np.eye(LASTING), *shifting[:-1], 0 * shifting[-1]]), np.hstack([np.eye(LASTING), *shifting])

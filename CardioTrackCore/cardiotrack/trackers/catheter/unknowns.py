"""What is unknown on a frame besides the catheter's shape, as places in one vector.

The lasting unknowns come first. Those that are new on every frame follow.
"""

import numpy as np

from cardiotrack.base.arrays import Array
from cardiotrack.estimation.kalman import Evidence, Gaussian, symmetric

ENTRY = slice(0, 4)  # the sheath's offset at its mouth (2, mm) and its tilt (2, radians)
SHIFT = slice(4, 7)  # of the vessel model's centre, in RAS mm
TURN = slice(7, 10)  # of the model about its centre, as a rotation vector in radians
WIDENING = 10  # how far outside the model's wall the true wall lies, in mm
SECOND_VIEW = slice(11, 13)  # the error of that view's calibration along its columns and rows, in mm at the vessel
SOFT_TIP = 13  # the share by which the tip is stiffer than the shaft; negative as a rule
LASTING = 14

SLIDE = 14  # how much further the catheter is inserted than was guessed, in mm
BUMPS = slice(15, 23)  # the wall's local errors beside the catheter, in mm, from the tip on
KINKS = slice(23, 26)  # further shares of stiffness near the tip, which stand in for friction there
COUNT = 26
STIFFNESS = np.r_[SOFT_TIP, KINKS]

_SLIDE_SD_MM = 5.0
_BUMP_SPACING_MM = 10.0
_KINK_SD = 0.2
_KINK_SPACING_MM = 15.0
_SOFTEST_TIP = -0.7
_SOFT_TIP_MM = 30.0  # over which the tip's softness fades by a factor e


def for_one_frame(lasting: Gaussian, wall_error: float) -> Gaussian:
    """A belief about the lasting unknowns, with the frame's own added. `wall_error` is in mm."""
    variances = np.zeros(COUNT)
    variances[SLIDE] = _SLIDE_SD_MM**2
    variances[BUMPS] = wall_error**2
    if lasting.covariance[SOFT_TIP, SOFT_TIP]:
        variances[KINKS] = _KINK_SD**2
    covariance = np.diag(variances)
    covariance[:LASTING, :LASTING] = lasting.covariance
    return Gaussian(np.append(lasting.mean, np.zeros(COUNT - LASTING)), covariance)


def frames_own(prior: Gaussian, evidence: Evidence) -> tuple[Array, Array]:
    """If the lasting unknowns were known: the covariance of the frame's own, and their derivative by the lasting."""
    own = prior.covariance[LASTING:, LASTING:]
    covariance = symmetric(np.linalg.solve(np.eye(len(own)) + own @ evidence.information[LASTING:, LASTING:], own))
    return covariance, -covariance @ evidence.information[LASTING:, :LASTING]


def lasting_evidence(prior: Gaussian, evidence: Evidence, repeats: float) -> Evidence:
    """What a frame says of the lasting unknowns, whatever its own are, if `repeats` frames share those."""
    own_sd = np.sqrt(repeats * np.diag(prior.covariance)[LASTING:])
    information, pull = evidence.with_shared_error(np.append(np.zeros(LASTING), own_sd))
    return Evidence(information[:LASTING, :LASTING], pull[:LASTING])


def with_possible_stiffness(unknowns: Array) -> Array:
    """A linearised beam can rest in any shape if its stiffness falls to nothing. A catheter's does not."""
    possible = unknowns.copy()
    possible[SOFT_TIP] = max(possible[SOFT_TIP], _SOFTEST_TIP)
    possible[KINKS] = np.clip(possible[KINKS], -_KINK_SD, _KINK_SD)
    return possible


def stiffness_rates(arcs: Array) -> Array:
    """The derivative (m, s) by the STIFFNESS unknowns of the bending stiffness at arcs (m,), as a share of itself."""
    kinks = np.exp(-((arcs[:, None] / _KINK_SPACING_MM - np.arange(KINKS.stop - KINKS.start)) ** 2))
    return np.column_stack([np.exp(-arcs / _SOFT_TIP_MM), kinks])


def wall_rates(arcs: Array) -> Array:
    """The derivative (m, COUNT) of the wall's place beside arcs (m,) in mm. Far bumps repeat near ones."""
    count = BUMPS.stop - BUMPS.start
    apart = (arcs[:, None] / _BUMP_SPACING_MM - np.arange(count) + count / 2) % count - count / 2
    rates = np.zeros((len(arcs), COUNT))
    rates[:, BUMPS] = np.cos(np.pi / 2 * np.minimum(np.abs(apart), 1))  # the squares of two neighbours add up to 1
    rates[:, WIDENING] = 1
    return rates

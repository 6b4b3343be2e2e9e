"""Linear Gaussian chains, x(t + Δ) = F x(t) + noise, whose frames are each observed as `Evidence`.

Covariances may be singular: a part of the state that is known exactly has variance 0. Leading axes are batch axes.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import expm, solve_continuous_lyapunov

from cardiotrack.base.arrays import Array, dot
from cardiotrack.estimation.kalman import Evidence, Gaussian, predicted_covariance, symmetric, transposed


class Step(NamedTuple):
    """The transition F (..., n, n) and the noise's covariance Q (..., n, n) from one frame to the next."""

    transition: Array
    noise: Array

    def ahead(self, belief: Gaussian) -> Gaussian:
        """A belief about one frame, as a belief about the next."""
        return Gaussian(_times(self.transition, belief.mean), predicted_covariance(belief.covariance, *self))

    def back(self, evidence: Evidence) -> Evidence:
        """Evidence about one frame, as evidence about the frame before."""
        fading = np.linalg.inv(np.eye(self.noise.shape[-1]) + evidence.information @ self.noise)
        carried = transposed(self.transition) @ fading
        return Evidence(symmetric(carried @ evidence.information @ self.transition), _times(carried, evidence.pull))


class Drift(NamedTuple):
    """A stationary process dx = A x dt + noise of variance 1: `rates` is A, and x holds a value and its derivatives."""

    rates: Array
    covariance: Array

    @classmethod
    def with_poles(cls, *poles: complex) -> "Drift":
        """White noise through a filter with these poles in 1/s. A repeated real pole gives a Matérn process."""
        rates = np.eye(len(poles), k=1)
        rates[-1] = -np.real(np.poly(poles))[:0:-1]
        covariance = solve_continuous_lyapunov(rates, -np.diag(np.arange(len(poles)) == len(poles) - 1).astype(float))
        return cls(rates, symmetric(covariance) / covariance[0, 0])

    def transition(self, interval: float) -> Array:
        """F over `interval` s."""
        return np.asarray(expm(self.rates * interval))


def conditioned(belief: Gaussian, evidence: Evidence) -> tuple[Gaussian, Array]:
    """The belief after the evidence, and the evidence's log likelihood (...), less a term that no belief changes."""
    mean, covariance = belief
    spread = np.eye(mean.shape[-1]) + covariance @ evidence.information
    shrunk = symmetric(np.linalg.solve(spread, covariance))
    surprise = evidence.pull - _times(evidence.information, mean)
    step = _times(shrunk, surprise)
    score = (dot(evidence.pull + surprise, mean) + dot(surprise, step) - np.linalg.slogdet(spread)[1]) / 2
    return Gaussian(mean + step, shrunk), score


def _times(matrices: Array, vectors: Array) -> Array:
    return np.asarray((matrices @ vectors[..., None])[..., 0])

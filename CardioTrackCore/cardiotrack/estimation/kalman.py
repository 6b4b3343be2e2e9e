"""Steps of the linear Kalman filter. Leading axes of every argument are batch axes."""

from typing import NamedTuple

import numpy as np

from cardiotrack.base.arrays import Array


class Gaussian(NamedTuple):
    """A belief about a state: mean (..., n) and covariance (..., n, n)."""

    mean: Array
    covariance: Array


class Evidence(NamedTuple):
    """Measurements z = Hx + noise of covariance R, as `information` HᵀR⁻¹H (n, n) and `pull` HᵀR⁻¹z (n,)."""

    information: Array
    pull: Array

    @classmethod
    def of(cls, jacobian: Array, values: Array, weights: Array) -> "Evidence":
        """From independent measurements: H (m, n), z (m,) and inverse variances (m,). Weight 0 ignores a value."""
        root = np.sqrt(weights)
        precision = np.float32 if jacobian.dtype == np.float32 else float
        scaled = jacobian * root.astype(precision)[:, None]
        pull = np.where(weights > 0, values * root, 0.0).astype(precision) @ scaled
        return cls((scaled.T @ scaled).astype(float, copy=False), pull.astype(float, copy=False))

    def plus(self, other: "Evidence") -> "Evidence":
        """Both sets of measurements, taken as independent."""
        return Evidence(self.information + other.information, self.pull + other.pull)

    def with_shared_error(self, sd: Array) -> "Evidence":
        """The same, if the measurements saw the state plus one error with these standard deviations (n,)."""
        shared = np.flatnonzero(sd)
        rows = self.information[shared]
        gain = np.linalg.solve(rows[:, shared] + np.diag(sd[shared] ** -2.0), rows).T
        return Evidence(symmetric(self.information - gain @ rows), self.pull - gain @ self.pull[shared])


def transposed(matrices: Array) -> Array:
    """Each matrix of a batch (..., m, n), transposed."""
    return np.swapaxes(matrices, -1, -2)


def symmetric(matrices: Array) -> Array:
    """The symmetric part, which stops rounding errors from accumulating in a covariance."""
    return (matrices + transposed(matrices)) / 2


def predicted_covariance(covariance: Array, transition: Array, noise: Array) -> Array:
    """F P Fᵀ + Q."""
    return symmetric(transition @ covariance @ transposed(transition) + noise)


def direct_gain(covariance: Array, noise: Array) -> tuple[Array, Array]:
    """Gain and updated covariance when the whole state is observed (H = I) with noise covariance R."""
    gain = transposed(np.linalg.solve(covariance + noise, covariance))
    return gain, symmetric(gain @ noise)


def uncertain_part(covariance: Array) -> slice:
    """The state without those of its last entries that are known exactly."""
    uncertain = covariance.diagonal().nonzero()[0]
    return slice(uncertain[-1] + 1 if len(uncertain) else 0)


def update(belief: Gaussian, evidence: Evidence) -> Gaussian:
    """Condition one belief on evidence. The covariance may be singular, and the cost ignores the measurement count."""
    mean, covariance = belief
    block = (uncertain_part(covariance),) * 2
    system = covariance[block] @ evidence.information[block]
    system.flat[:: len(system) + 1] += 1
    shrunk = np.zeros(covariance.shape)
    shrunk[block] = symmetric(np.linalg.solve(system, covariance[block]))
    return Gaussian(mean + shrunk @ (evidence.pull - evidence.information @ mean), shrunk)


def updated_mean(belief: Gaussian, evidence: Evidence) -> Array:
    """The mean that `update` gives, at a fraction of its cost."""
    mean, covariance = belief
    system = evidence.information @ covariance
    system.flat[:: len(mean) + 1] += 1
    return mean + covariance @ np.linalg.solve(system, evidence.pull - evidence.information @ mean)

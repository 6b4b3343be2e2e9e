"""Two estimates of one state, made into one. Means may be a batch (..., n) with one covariance or a batch of them."""

import numpy as np

from cardiotrack.estimation.kalman import Gaussian, direct_gain


def fuse_independent(first: Gaussian, second: Gaussian) -> Gaussian:
    """For estimates with independent errors: equation 17 of Storve (2012). One covariance may be singular."""
    gain, covariance = direct_gain(first.covariance, second.covariance)
    return Gaussian(first.mean + (gain @ (second.mean - first.mean)[..., None])[..., 0], covariance)


def fuse_correlated(first: Gaussian, second: Gaussian) -> Gaussian:
    """Covariance intersection, consistent whatever the errors' correlation: equations 18 and 19 of Storve (2012)."""
    share = np.trace(second.covariance) / (np.trace(first.covariance) + np.trace(second.covariance))
    return fuse_independent(
        Gaussian(first.mean, first.covariance / share), Gaussian(second.mean, second.covariance / (1 - share))
    )

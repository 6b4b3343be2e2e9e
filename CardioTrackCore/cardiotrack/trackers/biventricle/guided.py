"""The filter that never looks ahead: a Gaussian particle filter whose particles are proposed toward the outlines."""

import numpy as np

from cardiotrack.base.arrays import Array
from cardiotrack.estimation.autoregression import Autoregression
from cardiotrack.estimation.kalman import Gaussian, update
from cardiotrack.estimation.particles import matched_samples, moments, tempered_weights
from cardiotrack.trackers.biventricle.estimate import standard_draws
from cardiotrack.trackers.biventricle.model import BeatingHeart
from cardiotrack.trackers.biventricle.outlines import Outlines
from cardiotrack.trackers.biventricle.settings import BiventricleSettings
from cardiotrack.trackers.biventricle.slices import FIRST_SEARCH, QUICK_SEARCH, searched

_MEMORY_S = 0.4  # for which a departure from rest lasts
_ORDER = 3
_PARTICLES = 200
_LEAST_EFFECTIVE = 0.7  # of the particles


class GuidedFilter:
    """Its `belief` is over the weights of the prior's modes."""

    def __init__(self, heart: BeatingHeart, start: Gaussian, settings: BiventricleSettings) -> None:
        self.belief = start
        self._heart = heart
        self._settings = settings
        self._random = np.random.default_rng(settings.seed)
        self._elapsed = 0.0
        self._rhythm = Autoregression(len(heart.spread), settings.order or _ORDER, shared=True, ridge=0.1)
        self._draws = standard_draws(len(heart.spread))
        self._is_first = True

    def errors(self) -> Array:
        """Draws (DRAWS, size) of the state's error."""
        return self._draws @ np.linalg.cholesky(self.belief.covariance + 1e-12 * np.eye(len(self.belief.mean))).T

    def step(self, interval: float, outlines: Outlines) -> None:
        """Predict over `interval` s, and correct with whatever was seen."""
        before, kept = self.belief, np.exp(-interval / _MEMORY_S)
        self._elapsed += interval
        spread = np.diag(self._heart.spread_over(self._elapsed) ** 2)
        drift = self._rhythm.predict() if self._settings.motion == "adaptive" else 0
        predicted = Gaussian(kept * before.mean + drift, kept**2 * before.covariance + (1 - kept**2) * spread)
        if not outlines.sightings:
            self.belief = predicted
            self._rhythm.remember(predicted.mean - before.mean)
            return
        self.belief = self._corrected(predicted, outlines)
        if not self._is_first:
            # Only what the slice saw is extrapolated; the rest would feed on its own predictions.
            increment = self.belief.mean - before.mean
            self._rhythm.learn(increment - self.belief.covariance @ np.linalg.solve(predicted.covariance, increment))
        self._is_first = False

    def _corrected(self, predicted: Gaussian, outlines: Outlines) -> Gaussian:
        heart = self._heart
        search = FIRST_SEARCH if self._is_first else QUICK_SEARCH
        proposal = update(predicted, searched(heart, predicted, outlines, search))
        # The proposal is exact for a linear model, so a particle's weight is what the true model adds to that.
        particles = matched_samples(proposal, self._settings.particles or _PARTICLES, self._random)
        gaps = outlines.gaps(heart(proposal.mean))
        places = heart.along(np.vstack([proposal.mean, particles]), gaps.vertices, gaps.directions)
        true = gaps.values - (places[1:] - places[0])
        slopes = heart.slopes(proposal.mean, gaps.vertices, gaps.directions)
        linear = gaps.values - (particles - proposal.mean).astype(slopes.dtype) @ slopes.T
        return moments(particles, tempered_weights((linear**2 - true**2) @ gaps.weights / 2, _LEAST_EFFECTIVE))

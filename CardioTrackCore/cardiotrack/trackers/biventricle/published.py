"""The particle filter of Tuna et al. (2023)."""

import numpy as np

from cardiotrack.estimation.autoregression import Autoregression
from cardiotrack.estimation.particles import resampled, tempered_weights
from cardiotrack.imaging.heart_labels import PARTS, RIGHT
from cardiotrack.imaging.labels import LabelMap
from cardiotrack.trackers.biventricle.anatomy import Anatomy
from cardiotrack.trackers.biventricle.correlation import correlations
from cardiotrack.trackers.biventricle.deformations import NAMES, state_of
from cardiotrack.trackers.biventricle.estimate import Estimate, Patterns, standard_draws
from cardiotrack.trackers.biventricle.first_fit import Fit
from cardiotrack.trackers.biventricle.settings import BiventricleSettings

_ORDER = 10  # of the autoregression, unless the settings give one
_PARTICLES = 1000  # likewise
_SHARPNESS = 2000.0  # a particle's log-likelihood, per unit of its correlation with the slice
_LEAST_EFFECTIVE = 0.05  # of the particles
_SD_PARTICLES = 24  # that the intervals are taken from


class BootstrapFilter:
    """Its `state` (26,) is the particles' weighted mean."""

    def __init__(self, fit: Fit, anatomy: Anatomy, settings: BiventricleSettings) -> None:
        heart, start = fit.heart, fit.state
        self._anatomy = anatomy
        self._heart, self._settings, self._random = heart, settings, np.random.default_rng(settings.seed)
        self._particles, self.state = np.tile(start, (settings.particles or _PARTICLES, 1)), start
        size = heart.spheroids.outer
        # How fast each parameter changes, per second
        self._rates = state_of(
            k1=2.5,
            k2=0.15 * settings.twist,
            k3=0.12,
            k4=0.15,
            k8=0.04,
            l1=2.5,
            l2=0.12,
            l3=0.2,
            l9=0.3,
            l11=0.04,
            sa=0.2,
        )
        self._rates += 0.02 / size * np.isin(NAMES, ("k5", "k6", "k7", "l4", "l5", "l6", "l7", "l8", "l10"))
        self._rates += settings.rigid_motion * state_of(
            g1=0.03, g2=0.03, g3=0.03, g4=0.3 * size, g5=0.3 * size, g6=0.1 * size
        )
        self._rhythm = Autoregression(len(NAMES), settings.order or _ORDER, shared=False, ridge=200.0)

    def estimate(self) -> Estimate:
        """The heart in its state, with the spread of a few of the particles."""
        some = self._particles[np.linspace(0, len(self._particles) - 1, _SD_PARTICLES).astype(int)]
        vertices = self._heart(np.vstack([self.state, some]))[:, : len(self._anatomy.vertices)]
        deviations = np.moveaxis(vertices[1:] - vertices[1:].mean(0), 0, -1) / np.sqrt(len(some))
        return Estimate.of(vertices[0], Patterns(self._anatomy, deviations), standard_draws(len(some)))

    def step(self, interval: float, parts: LabelMap | None) -> None:
        """Equations 43 to 45, then weighting and resampling."""
        steps, random = self._rates * interval * self._settings.process_noise, self._random
        drift = self._rhythm.predict() if self._settings.motion == "adaptive" else 0
        particles = self._particles + steps * (drift + random.standard_normal(self._particles.shape))
        if parts is not None and len(self._anatomy.walls) < len(PARTS):
            parts = LabelMap(parts.values * (parts.values != RIGHT), parts.grid)
        scores = np.zeros(len(particles)) if parts is None else correlations(self._heart, particles, parts)
        weights, before = tempered_weights(_SHARPNESS * scores, _LEAST_EFFECTIVE), self.state
        self.state, self._particles = weights @ particles, particles[resampled(weights, random)]
        increment = np.divide(self.state - before, steps, out=np.zeros(len(steps)), where=steps > 0)
        (self._rhythm.remember if parts is None else self._rhythm.learn)(increment)

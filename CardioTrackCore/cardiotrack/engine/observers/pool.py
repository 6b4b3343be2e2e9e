"""A bright pool with dark inclusions, as blood with papillary muscles and trabeculae, inside a closed border.

The inclusions keep their area while the pool empties and they crowd against the border. So the border lies where

    the area that it encloses − the area of the bright pool

is what it was on the drawn frame. An edge would follow the pool's rim inward, past the true border. This needs no
chain of frames, so it does not drift either.
"""

import numpy as np

from cardiotrack.base.arrays import Array, cross, lengths
from cardiotrack.engine.observer import Observer
from cardiotrack.engine.observers.pool_images import PoolImages, centre_of
from cardiotrack.engine.readings import Readings
from cardiotrack.engine.shape import Patch, Shape
from cardiotrack.estimation.kalman import Evidence, Gaussian, updated_mean
from cardiotrack.estimation.robust import biweight

# Lengths are in an adult's mm. All were chosen on the three real cine studies (docs/figures.md).
_MARGIN_MM = 2.0  # beyond the border, to take in its blurred rim
_MEAN_SD_MM = 0.25  # of the border's mean offset
_WAVE_SD_MM = 1.0  # of each wave in its offset; inclusions wander from sector to sector
_WAVES = 3
_FARTHEST_MM = 8.0  # a larger mean offset comes of a spoilt frame
_REREADING_MOVE_MM = 0.3  # of the border, after which the frame is read again

_RAMP = (0.2, 0.8)
"""Of the contrast: from all inclusion to all pool. Noise and flow stay outside it."""

_RAY = (np.arange(32) + 0.5) / 32
_RAY_AREAS = _RAY / _RAY.sum()
"""A sample stands for more of its sector the farther out it lies."""

_ROUNDS = 2


class Pool(Observer):
    """Observes the mean and a few waves of one border's position along its normals."""

    def __init__(self, shape: Shape, images: PoolImages, sites: Array) -> None:
        """The `sites` (n,) go once round the border."""
        self._shape = shape
        self._images = images
        self._sites = sites
        self._size = size = images.size
        self._next = np.roll(np.arange(len(sites)), -1)
        self._previous = np.roll(np.arange(len(sites)), 1)
        self._drawn_inclusions = self._inclusions(images.drawn_frame, shape.sites(shape.prior.start.mean).points[sites])
        self._read: Readings[Evidence] = Readings(_REREADING_MOVE_MM * size)

        angles = np.outer(np.arange(1, _WAVES + 1), np.arange(len(sites)) * 2 * np.pi / len(sites))
        self._waves = np.vstack([np.ones(len(sites)), 2**0.5 * np.cos(angles), 2**0.5 * np.sin(angles)]) / len(sites)
        self._weights = (size * np.array([_MEAN_SD_MM, *[_WAVE_SD_MM] * 2 * _WAVES])) ** -2.0

    def position(self, frame: int, belief: Gaussian) -> Evidence | None:
        """Read at the belief, and again where that reading puts the border."""
        evidence = None
        for _ in range(_ROUNDS):
            state = updated_mean(belief, evidence) if evidence else belief.mean
            patch = self._shape.sites(state).only(self._sites)
            if kept := self._read.near(frame, patch.points):
                return kept
            if not (evidence := self._evidence(frame, patch, state)):
                return None
            self._read.keep(frame, patch.points, evidence)
        return evidence

    def _evidence(self, frame: int, patch: Patch, state: Array) -> Evidence | None:
        """Each sector's missing inclusions, spread along its stretch of the border, are how far out that should go."""
        stretch = lengths(patch.points - patch.points[self._previous]).sum() / len(self._sites)
        waves = self._waves @ (self._drawn_inclusions - self._inclusions(frame, patch.points)) / max(stretch, 1e-9)
        if not np.isfinite(waves).all():
            return None
        belief_in = biweight(waves[0], _FARTHEST_MM * self._size)
        jacobian = self._waves @ patch.jacobian
        return Evidence.of(jacobian, waves + jacobian @ state, belief_in * self._weights)

    def _inclusions(self, frame: int, loop: Array) -> Array:
        """The area (n,) in mm² of each point's sector, less that of the pool in it; NaN if the frame shows none."""
        arms = loop - centre_of(loop)
        reaches = 1 + _MARGIN_MM * self._size / np.maximum(lengths(arms), 1e-9)
        brightness = self._images.along_rays(frame, loop, reaches[:, None] * arms, _RAY)
        if brightness is None:
            return np.full(len(loop), np.nan)
        sectors = lengths(cross(arms, arms[self._next] - arms[self._previous])) / 4
        in_pool = np.minimum(np.maximum((brightness - _RAMP[0]) / (_RAMP[1] - _RAMP[0]), 0), 1)
        return sectors * (1 - reaches**2 * (_RAY_AREAS @ in_pool))

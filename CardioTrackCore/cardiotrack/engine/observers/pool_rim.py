"""The rim of a bright pool, as a witness of the shape of the border around it, but not of its size.

Dark inclusions only ever dent the rim. So each site looks to the farthest bulge of the pool beside it, as a reader
bridges a papillary muscle, and keeps the distance from that which it had on the drawn frame. The mean of those
distances grows as the inclusions close up, and is left to `Pool`.
"""

import numpy as np
from scipy.spatial.distance import cdist

from cardiotrack.base.arrays import Array, dot, lengths
from cardiotrack.engine.observer import Observer
from cardiotrack.engine.observers.pool_images import PoolImages, centre_of
from cardiotrack.engine.readings import Readings
from cardiotrack.engine.shape import Patch, Shape
from cardiotrack.estimation.kalman import Evidence, Gaussian
from cardiotrack.estimation.robust import median

# Lengths are in an adult's mm. All were chosen on the three real cine studies (docs/figures.md).
_MARGIN_MM = 3.0  # beyond the border; a pool that reaches farther is open there
_SD_MM = 1.0  # of one site's distance
_OUTLIER_MM = 2.0  # at which its weight has halved
_REREADING_MOVE_MM = 0.7  # of the border, after which the frame is read again

_RIM_LEVEL = 0.3
"""Of the contrast. It is low, so that blood between trabeculae counts as pool."""

_BRIDGE_CURVATURE = 0.5
_BRIDGE_REACH = 0.9
"""A dent is bridged by an arc of this share of the border's curvature, from up to this many radii away."""

_RAY = (np.arange(40) + 0.5) / 40
_FEWEST_SITES = 8


class PoolRim(Observer):
    """Observes one border's positions along its normals, apart from their mean."""

    def __init__(self, shape: Shape, images: PoolImages, sites: Array) -> None:
        """The `sites` (n,) go once round the border."""
        self._shape = shape
        self._images = images
        self._sites = sites
        self._size = images.size
        self._drawn_distances = self._distances(images.drawn_frame, shape.sites(shape.prior.start.mean).only(sites))
        self._read: Readings[Evidence] = Readings(_REREADING_MOVE_MM * images.size)

    def position(self, frame: int, belief: Gaussian) -> Evidence | None:
        """Robustly, and with the weighted mean taken out of both the offsets and their slopes."""
        patch = self._shape.sites(belief.mean).only(self._sites)
        if kept := self._read.near(frame, patch.points):
            return kept
        offsets = self._distances(frame, patch) - self._drawn_distances
        is_found = np.isfinite(offsets)
        if is_found.sum() < _FEWEST_SITES:
            return None
        offsets, jacobian = offsets[is_found], patch.jacobian[is_found]
        strays = (offsets - median(offsets)) / (_OUTLIER_MM * self._size)
        weights = 1 / (1 + strays**2) / (_SD_MM * self._size) ** 2
        values = offsets + jacobian @ belief.mean
        shares = weights / weights.sum()
        evidence = Evidence.of(jacobian - shares @ jacobian, values - shares @ values, weights)
        return self._read.keep(frame, patch.points, evidence)

    def _distances(self, frame: int, patch: Patch) -> Array:
        """How far (n,) in mm the bridged rim lies outside each site; NaN where there is none."""
        arms = patch.points - centre_of(patch.points)
        radii = np.maximum(lengths(arms), 1e-9)
        rays = (1 + _MARGIN_MM * self._size / radii)[:, None] * arms
        brightness = self._images.along_rays(frame, patch.points, rays, _RAY)
        if brightness is None:
            return np.full(len(arms), np.nan)
        last = len(_RAY) - 1 - (brightness[::-1] > _RIM_LEVEL).argmax(0)
        is_ending = last < len(_RAY) - 1
        (ending,) = is_ending.nonzero()
        before, after = (brightness[last[ending] + step, ending] for step in (0, 1))
        beyond = np.fmax((before - _RIM_LEVEL) / (before - after), 0) / len(_RAY)  # 0 where the image ends
        rim = (_RAY[last[ending]] + beyond)[:, None] * rays[ending]

        radius = radii.sum() / len(radii)
        squares = cdist(rim, arms, "sqeuclidean")
        heights = rim @ patch.normals.T - dot(arms, patch.normals) + _BRIDGE_CURVATURE / (2 * radius) * squares
        distances = np.where(squares < (_BRIDGE_REACH * radius) ** 2, heights, -np.inf).max(0, initial=-np.inf)
        return np.where(np.isfinite(distances) & is_ending, distances, np.nan)

"""The eddy currents' offset inside a vessel, and how well the tissue around it shows that.

An offset of 10 mm/s is a few percent of a stroke volume, so dim tissue far from the coil is needed too. Each voxel's
mean over the beat is a measurement of

    offset(x) = a plane in x,    with the variance (its variation over the beat)² / frames + a floor²

The true offset bends a little. How far a quadratic fit lies from the plane is taken for the plane's error.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from cardiotrack.base.arrays import Array, dot, lengths
from cardiotrack.imaging.eddy_currents import FEWEST_VOXELS, tissue_samples
from cardiotrack.imaging.labels import LabelMap
from cardiotrack.imaging.sequence import ImageSequence

USUAL_OFFSET_MM_PER_S = 15.0
"""Its standard deviation if nothing is known. In 12 scanners the worst was 27 on average (Gatehouse et al., 2010)."""

_FLOOR_MM_PER_S = 3.0
"""What even a noiseless voxel of tissue departs from the plane by."""

_MOST_VARIATION = 0.25
"""Of the blood's peak speed. Air and pulsing blood vary by more."""

_LEAST_STATIC = 0.05  # of the image; fewer voxels are only the luckiest of the air
_STEADY_QUANTILE = 0.2
_UNSTEADIEST = 1.6  # times that quantile of variation · signal, which is the same wherever only noise varies
_OUTLIER_SDS = 2.0  # of the misses, at which a voxel's weight is halved
_ROBUST_ROUNDS = 8

_NOISIEST_PLANE_MM_PER_S = 3.0
"""A fit with more noise at the vessel would spoil a scan that has little offset."""

# Beyond these, what looked static was steady flow.
_MOST_MISS_SDS = 4.0
_LARGEST_OFFSET = 0.4  # of the blood's peak speed


@dataclass(frozen=True)
class _Fit:
    """A polynomial of degree 1 or 2 in (x − centre) @ axes, whose coefficients (terms, 3) give RAS mm/s."""

    centre: Array
    axes: Array
    degree: int
    coefficients: Array
    covariance: Array
    miss: float

    def terms(self, points: Array) -> Array:
        return _terms((points - self.centre) @ self.axes, self.degree)

    def at(self, points: Array) -> Array:
        return np.asarray(self.terms(points) @ self.coefficients)

    def variance(self, points: Array) -> Array:
        terms = self.terms(points)
        return dot(terms @ self.covariance, terms)


@dataclass(frozen=True)
class VelocityOffset:
    """What static tissue shows of the offset."""

    _plane: _Fit
    _bent: _Fit

    def at(self, points: Array) -> Array:
        """The offset (..., 3) in RAS mm/s at points (..., 3)."""
        return self._plane.at(points)

    def sd(self, points: Array, directions: Array) -> Array:
        """Its standard deviation (...) in mm/s along unit directions (..., 3)."""
        bend = self._bent.at(points) - self._plane.at(points)
        return np.asarray(np.sqrt(self._plane.variance(points) + dot(bend, directions) ** 2))


def velocity_offset(
    velocity: ImageSequence,
    magnitude: ImageSequence,
    mask: LabelMap | None,
    in_lumen: Array,
    is_vessel: Callable[[Array], Array],
) -> VelocityOffset | None:
    """From the mask's tissue, or else from what is steady. None if there is too little of it.

    The points `in_lumen` (n, 3) show the blood's speed, and `is_vessel` says which points (m, 3) to leave out.
    """
    points, vectors = tissue_samples(velocity, mask)
    signals = np.nan_to_num(magnitude.sample(0, points))
    variations = lengths(vectors.std(0))
    blood = np.nan_to_num([velocity.sample(frame, in_lumen) for frame in range(len(velocity))])
    peak = float(np.median(lengths(blood), axis=1).max())
    is_static = np.isfinite(variations) & ~is_vessel(points)
    if mask is None:
        is_static &= (variations < _MOST_VARIATION * peak) & (signals > 0)
        # Scanners may write zeros in place of the air's noise.
        is_blanked = ~(variations > 0)
        if (is_static & ~is_blanked).sum() >= FEWEST_VOXELS:
            is_static &= ~is_blanked
        if is_static.any():
            noise = variations * signals
            is_static &= noise <= _UNSTEADIEST * np.quantile(noise[is_static], _STEADY_QUANTILE)
    if is_static.sum() < (FEWEST_VOXELS if mask else max(FEWEST_VOXELS, _LEAST_STATIC * len(points))):
        return None
    means = vectors[:, is_static].mean(0)
    sds = np.hypot(variations[is_static] / np.sqrt(len(vectors)), _FLOOR_MM_PER_S)
    axes = velocity.grid.directions.T / np.ptp(points, axis=0).max()
    plane, bent = (_fitted(points[is_static], means, sds, axes, degree) for degree in (1, 2))
    offset = VelocityOffset(plane, bent)
    is_flow = bent.miss > _MOST_MISS_SDS or np.median(lengths(offset.at(in_lumen))) > _LARGEST_OFFSET * peak
    is_vague = np.sqrt(np.median(plane.variance(in_lumen))) > _NOISIEST_PLANE_MM_PER_S
    return None if (is_flow or is_vague) and mask is None else offset


def _terms(coordinates: Array, degree: int) -> Array:
    """The monomials (..., terms) of coordinates (..., d)."""
    factors = [np.ones(coordinates.shape[:-1]), *np.moveaxis(coordinates, -1, 0)]
    return np.stack([np.prod(each, axis=0) for each in combinations_with_replacement(factors, degree)], axis=-1)


def _fitted(points: Array, means: Array, sds: Array, axes: Array, degree: int) -> _Fit:
    """With Cauchy's weights, which pass over veins and tissue that has folded in from outside the field of view."""
    centre = points.mean(0)
    design = _terms((points - centre) @ axes, degree)
    weights = sds**-2.0
    for _ in range(_ROBUST_ROUNDS):
        covariance = np.linalg.pinv(design.T @ (weights[:, None] * design), hermitian=True)
        coefficients = covariance @ design.T @ (weights[:, None] * means)
        misses = lengths(means - design @ coefficients) / sds
        usual = max(float(np.median(misses)), 1e-9)
        weights = sds**-2.0 / (1 + (misses / (_OUTLIER_SDS * usual)) ** 2)
    return _Fit(centre, axes, degree, coefficients, covariance * max(usual, 1) ** 2, usual)

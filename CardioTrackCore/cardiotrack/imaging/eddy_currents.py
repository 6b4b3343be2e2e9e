"""The offset that eddy currents add to phase-contrast velocity, as a linear function of position."""

from dataclasses import replace

import numpy as np

from cardiotrack.base.arrays import Array, lengths
from cardiotrack.base.errors import InputError
from cardiotrack.imaging.labels import LabelMap
from cardiotrack.imaging.sequence import ImageSequence

_MOST_VOXELS = 6000
FEWEST_VOXELS = 30
_DIMMEST = 0.25  # of the brighter tissue's signal
_UNSTEADIEST = 1.6  # of the steadiest tissue's variation


def tissue_samples(velocity: ImageSequence, mask: LabelMap | None) -> tuple[Array, Array]:
    """Some voxels (n, 3) of the mask, or of the whole image, and their velocities (frames, n, 3) in RAS mm/s."""
    grid = velocity.grid if mask is None else mask.grid
    candidates = np.arange(np.prod(grid.shape)) if mask is None else np.flatnonzero(mask.values)
    chosen = np.random.default_rng(0).choice(candidates, min(len(candidates), _MOST_VOXELS), replace=False)
    points = grid.position(np.column_stack(np.unravel_index(chosen, grid.shape)))
    vectors = np.array([velocity.sample(frame, points) for frame in range(len(velocity))])
    has_values = np.isfinite(vectors).any((1, 2))
    # A frame without any would leave no tissue static.
    return points, vectors[has_values] if has_values.any() else vectors


def without_eddy_currents(
    velocity: ImageSequence, magnitude: ImageSequence, mask: LabelMap | None = None
) -> ImageSequence:
    """The velocity less a robust linear fit over static tissue: the mask's, or else what is bright and steady."""
    points, vectors = tissue_samples(velocity, mask)
    is_static = np.isfinite(vectors).all((0, 2))
    if mask is None:
        signal = np.nan_to_num(magnitude.sample(0, points))
        is_static &= signal > _DIMMEST * np.quantile(signal, 0.95)
        if is_static.any():
            variation = lengths(vectors.std(0))
            is_static &= variation <= _UNSTEADIEST * np.quantile(variation[is_static], 0.2)
    if is_static.sum() < FEWEST_VOXELS:
        raise InputError(
            "too little static tissue lies in the image to correct for eddy currents. "
            "Give a larger mask (--static-tissue), or use --no-eddy-correction."
        )
    centre, means = points[is_static].mean(0), vectors[:, is_static].mean(0)
    design, weights = np.column_stack([points[is_static] - centre, np.ones(len(means))]), np.ones((len(means), 1))
    for _ in range(5):
        slopes = np.linalg.lstsq(design * weights, means * weights, rcond=1e-6)[0]
        misses = lengths(means - design @ slopes)[:, None]
        weights = 1 / (1 + (misses / max(2 * float(np.median(misses)), 1e-9)) ** 2)
    slopes[3] -= centre @ slopes[:3]
    return replace(velocity, offset=slopes + (0 if velocity.offset is None else velocity.offset))

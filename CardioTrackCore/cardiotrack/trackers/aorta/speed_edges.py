"""The blood's speed as a witness of the lumen: the wall lies where the flow ends.

Blood does not slip along the wall, and gains speed over a boundary layer of thickness δ. At a depth x in the lumen

    signal · speed = A · (1 − exp(−x / δ)),    and 0 outside it,

blurred by the voxels. Each site has its own A and its own place of the wall; a frame's sites share δ. The speed is
weighted by the signal because the phase of air is random. Lengths here are in voxels.
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from cardiotrack.base.arrays import Array, dot, lengths, unit
from cardiotrack.imaging.profiles import peak_places
from cardiotrack.imaging.sequence import ImageSequence

SAMPLED_BLUR = 0.55
"""The standard deviation of a step once a voxel has averaged it (0.29), interpolation (0.41) and the scanner too."""

_SAMPLES = np.arange(-3.0, 2.1, 0.5)  # along the outward normal
_PLACE_STEP = 0.125
_PLACES = np.arange(-12, 13) * _PLACE_STEP
_LAYERS = np.geomspace(0.2, 8, 17)  # δ, from plug flow to a parabola
_DEPTHS = np.linspace(0, 8, 161)
_IN_THE_BLOOD = _SAMPLES <= -1.5

_FLOWING_SHARE = 0.5
"""Of the peak speed. Slower blood has not filled the lumen, or is already turning round at the wall."""

_LEAST_FIT = 0.8
"""The share of a line's squared signal that the model must explain."""


def _shapes() -> Array:
    """The model (layers, places, samples), each row of length 1."""
    rises = -np.diff(np.exp(-_DEPTHS / _LAYERS[:, None]))
    depths = (_DEPTHS[1:] + _DEPTHS[:-1]) / 2
    steps = ndtr((_PLACES[:, None, None] - _SAMPLES[:, None] - depths) / SAMPLED_BLUR)
    return unit(np.einsum("ld,psd->lps", rises, steps))


class EndOfFlow:
    """Finds the wall on the frames on which the blood flows."""

    def __init__(self, magnitude: ImageSequence, velocity: ImageSequence, in_lumen: Array) -> None:
        """The two sequences share a grid. The points `in_lumen` (n, 3) say when the blood flows."""
        self._voxel = magnitude.grid.voxel_size
        self._shapes = _shapes()
        stored = np.asarray(velocity.frames, np.float32)
        # Eddy currents add the same to every frame.
        pulses = stored - np.median(stored, axis=0)
        plain = replace(velocity, frames=pulses, offset=None)
        speeds = np.array([np.median(lengths(np.nan_to_num(plain.sample(n, in_lumen)))) for n in range(len(plain))])
        self._flowing = speeds > _FLOWING_SHARE * speeds.max()
        self._weighted = replace(plain, frames=pulses * np.asarray(magnitude.frames, np.float32)[..., None])

    def offsets(self, frame: int, points: Array, normals: Array) -> Array:
        """How far (n,) in mm along the normals from points (n, 3) the model fits best; NaN where it does not fit."""
        if not self._flowing[frame]:
            return np.full(len(points), np.nan)
        lines = points[:, None] + self._voxel * _SAMPLES[:, None] * normals[:, None]
        vectors = np.nan_to_num(self._weighted.sample(frame, lines))
        profiles = dot(vectors, unit(vectors[:, _IN_THE_BLOOD].sum(1))[:, None])
        fits = np.einsum("ns,lps->lnp", unit(profiles), self._shapes, optimize=True)
        fits = fits[np.median(fits.max(2), axis=1).argmax()]
        best = fits.argmax(1)
        is_found = (fits.max(1) ** 2 > _LEAST_FIT) & (best > 0) & (best < len(_PLACES) - 1)
        return np.where(is_found, self._voxel * _PLACE_STEP * peak_places(fits, best), np.nan)

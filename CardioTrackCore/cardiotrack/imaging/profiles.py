"""Edges in rows of samples (lines, samples). Places are in samples from the row's middle; NaN means none."""

import numpy as np

from cardiotrack.base.arrays import Array


def best_steps(profiles: Array) -> tuple[Array, Array]:
    """Places and heights (lines,) of the rise from one level to another that fits each whole row best."""
    count = profiles.shape[1]
    before, sums = np.arange(1, count), np.cumsum(profiles, axis=1)
    heights = (sums[:, -1:] - sums[:, :-1]) / (count - before) - sums[:, :-1] / before
    return _best(heights * np.sqrt(before * (count - before)), heights)


def steepest_rises(profiles: Array) -> tuple[Array, Array]:
    """Places and heights (lines,) of the largest rise from one sample to the next."""
    heights = np.diff(profiles, axis=1)
    return _best(heights, heights)


def windows(samples: int, start: int, stop: int) -> Array:
    """For each gap between samples, 1 for those from `start` to `stop` samples after it (samples - 1, samples)."""
    apart = np.arange(samples) - np.arange(1, samples)[:, None]
    return ((apart >= start) & (apart < stop)).astype(np.float32)


def peak_places(scores: Array, chosen: Array) -> Array:
    """The places (lines,) of chosen columns of scores (lines, places), refined by a parabola."""
    rows, last = np.arange(len(scores)), scores.shape[1] - 1
    before, at, after = (scores[rows, np.clip(chosen + shift, 0, last)] for shift in (-1, 0, 1))
    shift = (after - before) / (2 * np.maximum(2 * at - before - after, 1e-30))
    return chosen - last / 2 + np.clip(np.nan_to_num(shift), -0.5, 0.5)


def _best(scores: Array, heights: Array) -> tuple[Array, Array]:
    chosen = np.nan_to_num(scores).argmax(1)
    height = heights[np.arange(len(chosen)), chosen]
    return np.where(height > 0, peak_places(scores, chosen), np.nan), np.where(height > 0, height, 0)

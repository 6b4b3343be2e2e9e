"""Round numbers for axes and colour scales."""

import numpy as np

from cardiotrack.base.arrays import Array


def round_ticks(low: float, high: float) -> Array:
    """About five round numbers that span the range."""
    span = max(high - low, 1e-6 * abs(high)) or 1.0
    steps = 10.0 ** np.floor(np.log10(span / 5)) * np.array([1, 2, 5, 10])
    step = steps[np.argmax(span / steps <= 6)]
    return np.asarray(np.arange(np.floor(low / step), np.ceil((low + span) / step) + 1) * step + 0.0)

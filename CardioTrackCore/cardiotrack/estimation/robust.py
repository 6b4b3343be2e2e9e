"""Scale estimates and weights that outliers cannot sway."""

import numpy as np

from cardiotrack.arrays import Array

_SD_PER_MEDIAN_DEVIATION = 1.4826


def robust_sd(residuals: Array, floor: float) -> float:
    """Standard deviation of zero-mean residuals from their median size; at least `floor`. NaN is ignored."""
    sizes = np.abs(residuals[np.isfinite(residuals)])
    return max(_SD_PER_MEDIAN_DEVIATION * float(np.median(sizes)), floor) if sizes.size else floor


def biweight(residuals: Array, cutoff: float | Array) -> Array:
    """Tukey's weight: 1 at zero, falling smoothly to 0 at the cutoff and beyond. NaN gets 0."""
    return np.fmax(1 - (residuals / cutoff) ** 2, 0) ** 2

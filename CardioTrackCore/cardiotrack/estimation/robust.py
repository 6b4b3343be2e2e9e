"""Scale estimates and weights that outliers cannot sway."""

import numpy as np

from cardiotrack.base.arrays import Array

_SD_PER_MEDIAN_DEVIATION = 1.4826
_KEPT = 0.9


def quantile(values: Array, share: float) -> float:
    """As numpy's, of all the values, none of them NaN. On short arrays it is ten times quicker."""
    place = share * (values.size - 1)
    below = int(place)
    ordered = np.partition(values, below, axis=None)
    low = float(ordered[below])
    return low + (place - below) * (float(ordered[below + 1 :].min()) - low) if place > below else low


def median(values: Array) -> float:
    """The same for the middle."""
    return quantile(values, 0.5)


def robust_sd(residuals: Array, floor: float) -> float:
    """Standard deviation of zero-mean residuals from their median size; at least `floor`. NaN is ignored."""
    sizes = np.abs(residuals[np.isfinite(residuals)])
    return max(_SD_PER_MEDIAN_DEVIATION * median(sizes), floor) if sizes.size else floor


def noise_sd(series: Array, floor: float) -> float:
    """Of white noise on smooth series (frames, ...), whose second differences have 6 times its variance."""
    return robust_sd(np.diff(series, 2, axis=0) / np.sqrt(6), floor)


def biweight(residuals: Array, cutoff: float | Array) -> Array:
    """Tukey's weight: 1 at zero, falling smoothly to 0 at the cutoff and beyond. NaN gets 0."""
    return np.fmax(1 - (residuals / cutoff) ** 2, 0) ** 2


class RunningScale:
    """A standard deviation from sums of squares and their degrees of freedom, of which older ones fade."""

    def __init__(self, guess: float, freedoms: float, limits: tuple[float, float]) -> None:
        self._squares, self._freedoms, self._limits = freedoms * guess**2, freedoms, limits

    @property
    def value(self) -> float:
        """The estimate, within the limits."""
        return float(np.clip(np.sqrt(self._squares / self._freedoms), *self._limits))

    def scale(self, factor: float) -> None:
        """Multiply the estimate."""
        self._squares = (factor * self.value) ** 2 * self._freedoms

    def add(self, squares: float, freedoms: float) -> None:
        """Take in one more sum."""
        self._squares = _KEPT * self._squares + max(squares, 0)
        self._freedoms = _KEPT * self._freedoms + max(freedoms, 0.01)

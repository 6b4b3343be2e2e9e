"""How noisy the markers are, and how far the catheter strays from a plain rod, learned from the fits."""

import numpy as np

from cardiotrack.base.arrays import Array, dot
from cardiotrack.estimation.robust import RunningScale
from cardiotrack.trackers.catheter.equilibrium import Equilibrium, Fit

POOR_SDS = 5.0
"""The miss, in standard deviations, that noise does not explain."""

_BIASED_SDS = 3.0


class Scatter:
    """Both are sums of squares over the degrees of freedom that fall to them."""

    def __init__(self) -> None:
        self._noise = RunningScale(0.25, 4, (0.03, 20))
        self._flexibility = RunningScale(1, 2, (0.15, 50))
        self._misses: dict[tuple[int, float], Array] = {}

    @property
    def noise(self) -> float:
        """A marker's standard deviation in pixels."""
        return self._noise.value

    @property
    def flexibility(self) -> float:
        """The factor on the standard deviations of a plain rod's shape."""
        return self._flexibility.value

    def loosen_for(self, fit: Fit) -> bool:
        """If no pose explains a fit's bend, the catheter has a shape of its own: allow more at once, and say so."""
        if is_bent := fit.work > POOR_SDS**2 * fit.misses.size:
            self._flexibility.scale(3)
        return is_bent

    def learn(self, fit: Fit, equilibrium: Equilibrium) -> None:
        """Take in one frame's fit."""
        if not len(fit.misses):
            return
        noise, used = equilibrium.noise, fit.used
        shaped, posed = fit.rest.freedoms_used(fit.posterior.covariance)
        # A marker that is missed to the same side frame after frame is no noise: the catheter is bent of itself.
        names = zip(used.views.tolist(), used.arcs.tolist(), strict=True)
        before, self._misses = self._misses, dict(zip(names, fit.misses, strict=True))
        if max(miss @ before.get(key, np.zeros(2)) for key, miss in self._misses.items()) > (_BIASED_SDS * noise) ** 2:
            self._flexibility.scale(2)
        else:
            squares = np.minimum(dot(fit.misses, fit.misses), (POOR_SDS * noise) ** 2).sum()
            self._noise.add(float(squares), fit.misses.size - shaped - posed)
        self._flexibility.add(min(fit.work, POOR_SDS**2 * fit.misses.size) * equilibrium.flexibility**2, shaped)

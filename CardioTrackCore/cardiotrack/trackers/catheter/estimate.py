"""What every method says of one frame."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

import numpy as np

from cardiotrack.base.arrays import Array, dot
from cardiotrack.estimation.kalman import Gaussian
from cardiotrack.trackers.catheter.sightings import Sightings
from cardiotrack.trackers.catheter.unknowns import LASTING, SHIFT

ARC_STEP = 0.5
"""The mm between an estimate's points."""


class Spread(NamedTuple):
    """The points' variances (n,) in mm² if the lasting unknowns were known.

    `rates` (p, 3, LASTING) is how the points at a few arcs, `places` (p,), would move with those unknowns.
    """

    variances: Array
    places: Array
    rates: Array


@dataclass(frozen=True)
class Estimate:
    """The centreline's points (n, 3) in RAS mm from the tip into the sheath, at increasing `arcs` (n,) in mm.

    `sd` (n,) is their uncertainty and `inserted` the length past the sheath's mouth, in mm. `residuals` (markers,) are
    in pixels. If the markers fit another branch as well, `rival` (3,) is where the tip would be in it.

    The points are in the vessel model's coordinates. `pose` (4, 4) takes those to where the vessel is on this frame.
    `shift` (3,) is how far that moves the model's centre in RAS mm, and `shift_sd` (3,) its uncertainty.
    """

    arcs: Array
    points: Array
    sd: Array
    inserted: float
    residuals: Array
    rival: Array | None = None
    pose: Array = field(default_factory=lambda: np.eye(4))
    shift_sd: Array = field(default_factory=lambda: np.zeros(3))
    unknowns: Array = field(default_factory=lambda: np.zeros(LASTING), repr=False)
    spread: Spread | None = field(default=None, repr=False)

    @property
    def shift(self) -> Array:
        """See the class."""
        return self.unknowns[SHIFT]

    def doubted(self, doubt: Gaussian) -> "Estimate":
        """With the uncertainty that it has if that is the belief about the lasting unknowns."""
        if self.spread is None:
            return self
        variances, places, rates = self.spread
        apart = doubt.mean - self.unknowns
        squares = doubt.covariance + np.outer(apart, apart)
        added = np.interp(self.arcs, places, dot(rates @ squares, rates).sum(1))
        shift_variances = np.maximum(np.diag(squares)[SHIFT], 0)  # that of an exact model rounds to either side of 0
        return replace(self, sd=np.sqrt(variances + added), shift_sd=np.sqrt(shift_variances))

    def at(self, arcs: Array) -> Array:
        """The points (..., 3) at arcs (...), going straight on beyond either end."""
        return extended(arcs, self.arcs, self.points)


def extended(arcs: Array, knots: Array, points: Array) -> Array:
    """The points (..., 3) at arcs (...) of a polyline (n, 3) with increasing `knots` (n,), straight on beyond it."""
    first = np.minimum(np.maximum(np.searchsorted(knots, arcs) - 1, 0), len(knots) - 2)
    shares = (arcs - knots[first]) / np.maximum(knots[first + 1] - knots[first], 1e-12)
    starts = points.take(first, axis=0)
    return np.asarray(starts + shares[..., None] * (points.take(first + 1, axis=0) - starts))


class Method(Protocol):
    """A way of following the catheter."""

    def step(self, interval: float, seen: Sightings) -> Estimate | None:
        """The catheter `interval` s after the last frame; None until it has been found."""

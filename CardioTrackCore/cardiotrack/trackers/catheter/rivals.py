"""The fits in other branches than the catheter's own, kept from frame to frame because a search for them is slow."""

from typing import NamedTuple

from cardiotrack.base.arrays import lengths
from cardiotrack.trackers.catheter.equilibrium import Fit
from cardiotrack.trackers.catheter.vessel import Vessel

DECISIVE = 12.0
"""The log posterior by which a fit rules another out."""

_SEARCH_S = 0.5  # after which they are searched for afresh in any case
_GAIN_PER_MM = 4.0  # in log posterior, as the tip moves; a wrong branch of the simulated Y changes by about half that


class Rival(NamedTuple):
    """A fit in another branch, and the catheter's `own` on the same frame."""

    fit: Fit
    own: Fit

    def is_ruled_out(self, now: Fit) -> bool:
        """Whether it was too far behind to have caught up while the catheter moved to where it is `now`."""
        moved = float(lengths(now.nodes[0] - self.own.nodes[0]))
        return self.fit.cost - self.own.cost > DECISIVE + _GAIN_PER_MM * max(moved, 1)


class Rivals:
    """`kept` are those of the last search, each as it was last fitted."""

    def __init__(self) -> None:
        self.kept: list[Rival] = []
        self._circumstances: object = None
        self._age = 0.0  # s

    def advance(self, interval: float, circumstances: object) -> None:
        """Go on by `interval` s. They are dropped when they are old, or the `circumstances` of their search change."""
        self._age += interval
        if not self.kept or self._age > _SEARCH_S or circumstances != self._circumstances:
            self.kept = []
            self._age = 0.0
        self._circumstances = circumstances


def are_apart(first: Fit, second: Fit, vessel: Vessel) -> bool:
    """Whether they end in different branches: there is wall between each tip and the nearest of the other."""
    lines = first.nodes, second.nodes
    return all(vessel.is_parted(own[0], other[lengths(other - own[0]).argmin()]) for own, other in (lines, lines[::-1]))

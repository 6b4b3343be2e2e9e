"""The vessel and the views of it, with what is worked out from them once."""

from functools import cached_property

import numpy as np

from cardiotrack.base.arrays import Array
from cardiotrack.geometry.projection import Projection
from cardiotrack.trackers.catheter.chains import Chains
from cardiotrack.trackers.catheter.placing import Shadow
from cardiotrack.trackers.catheter.unknowns import SHIFT, TURN
from cardiotrack.trackers.catheter.vessel import Vessel
from cardiotrack.trackers.catheter.views import Views


class Room:
    """The catheter laboratory, as far as the tracker knows it."""

    def __init__(self, vessel: Vessel, projections: tuple[Projection, ...]) -> None:
        self.vessel = vessel
        self.views = Views(projections, vessel.centre)
        self._unmoved = [Chains(vessel, projection) for projection in projections]

    @cached_property
    def shadows(self) -> list[Shadow]:
        """The model's in each view."""
        return [Shadow(self.vessel, projection) for projection in self.views.projections]

    def chains(self, unknowns: Array) -> Chains:
        """The search along the first view's rays, with the vessel posed by these unknowns."""
        is_moved = np.any(unknowns[SHIFT]) or np.any(unknowns[TURN])
        return Chains(self.vessel, self.views.posed(unknowns)) if is_moved else self._unmoved[0]

    def depths(self, pixels: Array, view: int = 0) -> list[Array]:
        """How far past the mouth (n,) in mm each of a frame's markers (m, 2) could be, once the vessel covers them."""
        offset = self.shadows[view].placings(pixels, 1)[0].offset
        return [self._unmoved[view].depths(pixel - offset) for pixel in pixels]

    def passage_count(self, point: Array) -> int:
        """How many stretches of the vessel the first view sees along the ray through a model point (3,)."""
        return len(self._unmoved[0].passages(self.views.projections[0](point)))

"""The lumen's edge, with the one bias that is peculiar to it: inflow.

Fast blood is brighter, so in systole the grey level keeps rising inside the edge. To first order such a ramp moves the
steepest point inward by

    shift = ½ · the edge's width · the ramp's slope / the edge's slope

Only the change of that shift over the beat is taken out; its mean belongs to the surface.
"""

from collections.abc import Sequence

import numpy as np

from cardiotrack.base.arrays import Array
from cardiotrack.engine.observer import Track
from cardiotrack.engine.observers.edges import Edges, Found, Trust, mean_over_frames
from cardiotrack.engine.observers.steepest_fall import EDGE_WIDTH, SteepestFall
from cardiotrack.engine.shape import Shape
from cardiotrack.trackers.aorta.speed_edges import EndOfFlow

_RAMP_LIMITS = (-0.5, 1.0)
"""Beyond these ratios the first order does not hold."""

_LEAST_WITNESSED = 0.6  # of the sites


class LumenEdges(Edges):
    """Edges whose offsets are freed of inflow."""

    def __init__(self, shape: Shape, detector: SteepestFall, trust: Trust, voxel: float) -> None:
        super().__init__(shape, detector, trust)
        self._edge_width = EDGE_WIDTH * voxel

    def unbiased(self, searches: Sequence[Found], weights: Array) -> Array:
        """The offsets (frames, sites), each moved out by its shift less that site's mean shift."""
        ramps = np.clip([found.ramps for found in searches], *_RAMP_LIMITS)
        return super().unbiased(searches, weights) + self._edge_width / 2 * (ramps - mean_over_frames(ramps, weights))

    def defer_to(self, witness: EndOfFlow, track: Track) -> bool:
        """From now on, hold the wall at the edges' usual offsets from where a surer witness finds it.

        Nothing changes, and the answer is False, if the witness finds too little of it.
        """
        patches = [self.shape.sites(state) for state in track.states]
        no_spread = np.zeros(len(self.trust.shares))
        own = np.array([self._search(frame, patch, no_spread).offsets for frame, patch in enumerate(patches)])
        others = np.array([witness.offsets(frame, patch.points, patch.normals) for frame, patch in enumerate(patches)])
        is_found = np.isfinite(others)
        # On most of the frames on which the witness finds anything; noise fits it now and then.
        is_witnessed = (2 * is_found.sum(0) > is_found.any(1).sum()) & np.isfinite(own).any(0)
        if is_witnessed.mean() < _LEAST_WITNESSED:
            return False
        own_place, true_place = (np.nanmedian(each[:, is_witnessed], axis=0) for each in (own, others))
        self._usual_offsets[is_witnessed] = own_place - true_place
        return True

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
from cardiotrack.engine.observers.edges import Detector, Edges, Found, Trust, mean_over_frames
from cardiotrack.engine.observers.steepest_fall import EDGE_WIDTH, SteepestFall
from cardiotrack.engine.shape import Shape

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

    def defer_to(self, witness: Detector, track: Track) -> bool:
        """From now on, hold the wall at the edges' usual offsets from where a surer witness finds it.

        Nothing changes, and the answer is False, if the witness finds too little of it.
        """
        own, others = [], []
        for frame, state in enumerate(track.states):
            patch = self.shape.sites(state)
            no_spread = np.zeros(len(patch.points))
            own.append(self._search(frame, patch, no_spread).offsets)
            others.append(witness.find(frame, patch.points, patch.normals, no_spread).offsets)
        offsets = _median_over_frames(own) - _median_over_frames(others)
        if offsets.count() < _LEAST_WITNESSED * len(offsets):
            return False
        self._usual_offsets = offsets.filled(0)
        return True


def _median_over_frames(offsets: list[Array]) -> np.ma.MaskedArray:
    """Of each site's (frames, sites), masked where no frame has one."""
    return np.ma.masked_array(np.ma.median(np.ma.masked_invalid(offsets), axis=0))

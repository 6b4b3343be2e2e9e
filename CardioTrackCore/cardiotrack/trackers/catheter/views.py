"""The one or two X-ray views of a vessel that does not lie where its model does.

A point x of the model is at R (x - c) + c + s in the patient: c is the model's centre, s its shift and R its turn.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cardiotrack.base.arrays import Array, cross, unit
from cardiotrack.geometry.projection import Projection
from cardiotrack.geometry.rotations import cross_matrices, turned
from cardiotrack.trackers.catheter.unknowns import COUNT, SECOND_VIEW, SHIFT, TURN


@dataclass(frozen=True)
class Views:
    """`centre` (3,) is the model's, in RAS mm. Each method takes a vector of `unknowns`, or its lasting part."""

    projections: tuple[Projection, ...]
    centre: Array

    def pose(self, unknowns: Array) -> Array:
        """The rigid matrix (4, 4) from the model's coordinates to the patient's."""
        pose = np.eye(4)
        pose[:3, :3] = turned(np.eye(3), unknowns[TURN]).T
        pose[:3, 3] = self.centre - pose[:3, :3] @ self.centre + unknowns[SHIFT]
        return pose

    def posed(self, unknowns: Array, view: int = 0) -> Projection:
        """From the model's coordinates to one view's pixels."""
        return replace(self.projections[view], matrix=self._matrices(unknowns)[view])

    def linearised(self, points: Array, views: Array, unknowns: Array) -> tuple[Array, Array, Array]:
        """Model points (m, 3), each in its view (m,): pixels (m, 2), and derivatives (m, 2, 3) and (m, 2, COUNT).

        The first derivative is by the point and the second by the unknowns, for a small turn.
        """
        matrices = self._matrices(unknowns)[views]
        image = (matrices[..., :3] @ points[..., None])[..., 0] + matrices[..., 3]
        pixels = image[:, :2] / image[:, 2:]
        slopes = (matrices[:, :2, :3] - pixels[..., None] * matrices[:, 2:, :3]) / image[:, 2:, None]
        rates = np.zeros((len(points), 2, COUNT))
        rates[..., SHIFT] = slopes @ turned(np.eye(3), unknowns[TURN])
        rates[..., TURN] = slopes @ cross_matrices(self.centre - points)
        rates[views == 1, :, SECOND_VIEW] = np.eye(2) / self.pixel_sizes[-1]
        return pixels, slopes, rates

    @cached_property
    def pixel_sizes(self) -> Array:
        """The mm (views,) that a pixel spans at the vessel."""
        return np.array([projection.pixel_size(self.centre) for projection in self.projections])

    @property
    def angle(self) -> float:
        """Between the first view's ray through the centre and the last view's, from 0 to 90 degrees."""
        first, last = (unit(cross(*self.projections[view].slopes(self.centre))) for view in (0, -1))
        return float(np.degrees(np.arccos(min(abs(float(first @ last)), 1.0))))

    def _matrices(self, unknowns: Array) -> Array:
        matrices = np.array([projection.matrix for projection in self.projections]) @ self.pose(unknowns)
        matrices[1:, :2] += unknowns[SECOND_VIEW, None] / self.pixel_sizes[-1] * matrices[1:, 2:]
        return matrices

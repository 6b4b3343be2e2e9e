"""The one or two X-ray views of a vessel that does not lie where its model does.

A point x of the model is at R (x - c) + c + s in the patient: c is the model's centre, s its shift and R its turn.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cardiotrack.base.arrays import Array, cross, unit
from cardiotrack.geometry.projection import Projection
from cardiotrack.geometry.rotations import cross_matrices, rotation_matrix
from cardiotrack.trackers.catheter.unknowns import COUNT, SECOND_VIEW, SHIFT, TURN


@dataclass(frozen=True)
class Views:
    """`centre` (3,) is the model's, in RAS mm. Each method takes a vector of `unknowns`, or its lasting part."""

    projections: tuple[Projection, ...]
    centre: Array

    def pose(self, unknowns: Array) -> Array:
        """The rigid matrix (4, 4) from the model's coordinates to the patient's."""
        rotation, pose = rotation_matrix(unknowns[TURN]), np.zeros((4, 4))
        pose[:3, :3] = rotation
        pose[:3, 3] = self.centre - rotation @ self.centre + unknowns[SHIFT]
        pose[3, 3] = 1
        return pose

    def posed(self, unknowns: Array, view: int = 0) -> Projection:
        """From the model's coordinates to one view's pixels."""
        return replace(self.projections[view], matrix=self._matrices(unknowns, self.pose(unknowns))[view])

    def pixels(self, points: Array, views: Array, unknowns: Array) -> Array:
        """The pixels (m, 2) of model points (m, 3), each in its view (m,)."""
        return _projected(self._matrices(unknowns, self.pose(unknowns)).take(views, axis=0), points)[0]

    def linearised(self, points: Array, views: Array, unknowns: Array) -> tuple[Array, Array, Array]:
        """The same pixels, and their derivatives (m, 2, 3) by the point and (m, 2, COUNT) by the unknowns.

        The turn is taken to be small.
        """
        pose = self.pose(unknowns)
        matrices = self._matrices(unknowns, pose).take(views, axis=0)
        pixels, depths = _projected(matrices, points)
        slopes = (matrices[:, :2, :3] - pixels[..., None] * matrices[:, 2:, :3]) / depths[..., None]
        rates = np.zeros((len(points), 2, COUNT))
        rates[..., SHIFT] = slopes @ pose[:3, :3].T
        rates[..., TURN] = slopes @ cross_matrices(self.centre - points)
        if len(self.projections) > 1:
            rates[views == 1, :, SECOND_VIEW] = np.eye(2) / self.pixel_sizes[1]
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

    @cached_property
    def _unposed(self) -> Array:
        return np.array([projection.matrix for projection in self.projections])

    def _matrices(self, unknowns: Array, pose: Array) -> Array:
        matrices = self._unposed @ pose
        if len(matrices) > 1:
            matrices[1, :2] += unknowns[SECOND_VIEW, None] / self.pixel_sizes[1] * matrices[1, 2]
        return np.asarray(matrices)


def _projected(matrices: Array, points: Array) -> tuple[Array, Array]:
    """Pixels (m, 2) and homogeneous depths (m, 1) of points (m, 3), each by its own matrix (m, 3, 4)."""
    image = (matrices[..., :3] @ points[..., None])[..., 0] + matrices[..., 3]
    return image[:, :2] / image[:, 2:], image[:, 2:]

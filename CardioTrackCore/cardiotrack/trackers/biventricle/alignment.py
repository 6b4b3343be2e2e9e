"""The lesser shifts between a stack's breath-holds.

A shift belongs to a slice and not to the tissue, which passes through many slices in a beat. So the heart is modelled
without the shifts, and the small ones are put back into the result, which then lies where each slice shows it.
"""

from dataclasses import dataclass, replace

import numpy as np

from cardiotrack.base.arrays import Array, lengths
from cardiotrack.geometry.curves import interpolated
from cardiotrack.trackers.biventricle.contours import Contours
from cardiotrack.trackers.biventricle.matching import Surfaces
from cardiotrack.trackers.biventricle.screening import shift_onto
from cardiotrack.trackers.biventricle.valve import SHORT_AXIS_COSINE

# In epicardial radii
_SMALL_SHIFT = 0.06  # a larger one is not put back
_MATCHING_SCALE = 0.07
_SLICE_REACH = 0.14  # to either side of a short-axis slice, where long-axis contours give way to it


@dataclass(frozen=True)
class Shear:
    """The `shifts` (m, 3) in RAS mm of parallel slices at increasing `heights` (m,) along their `normal`.

    It moves points within those planes, so it changes no volume and makes no surfaces cross.
    """

    normal: Array
    heights: Array
    shifts: Array

    @classmethod
    def none(cls) -> "Shear":
        """That moves nothing."""
        return cls(np.eye(3)[2], np.zeros(1), np.zeros((1, 3)))

    def __call__(self, points: Array) -> Array:
        """The shift (..., 3) at points (..., 3). It is the same before and after they are moved by it."""
        return interpolated(points @ self.normal, self.heights, self.shifts)


def aligned(contours: Contours, surfaces: Surfaces, axis: Array, radius: float) -> tuple[Contours, Shear]:
    """With each slice moved within its plane on to smooth surfaces; and the shear that moves the stack back."""
    points, small = contours.points.copy(), {}
    for number in np.unique(contours.slices[contours.slices >= 0]):
        own = contours.slices == number
        back = shift_onto(surfaces, contours.only(own), contours.normals[number], _MATCHING_SCALE * radius)[0]
        points[own] += back
        if abs(contours.normals[number] @ axis) > SHORT_AXIS_COSINE:
            small[number] = -back * (lengths(back) < _SMALL_SHIFT * radius)
    if not small:
        return replace(contours, points=points), Shear.none()
    normal = contours.normals[next(iter(small))]
    heights = np.array([np.mean(points[contours.slices == number] @ normal) for number in small])
    shifts = np.array([shift - (shift @ normal) * normal for shift in small.values()])
    return replace(contours, points=points), Shear(normal, np.sort(heights), shifts[heights.argsort()])


def without_crossings(contours: Contours, axis: Array, radius: float) -> Contours:
    """Without the long-axis points that lie in a short-axis slice. Two breath-holds never quite agree there."""
    is_short = np.append(np.abs(contours.normals @ axis) > SHORT_AXIS_COSINE, True)[contours.slices]
    is_kept = np.ones(len(is_short), bool)
    for number in np.unique(contours.slices[is_short & (contours.slices >= 0)]):
        own = contours.slices == number
        heights = (contours.points - contours.points[own][0]) @ contours.normals[number]
        is_near = (np.abs(heights) < _SLICE_REACH * radius) & np.isin(contours.structures, contours.structures[own])
        is_kept &= is_short | ~is_near
    return contours.only(is_kept)

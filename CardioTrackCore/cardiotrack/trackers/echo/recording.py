"""One recording with what the user marked on it, checked and in true millimetres."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from cardiotrack.base.arrays import Array, lengths
from cardiotrack.engine.marks import Corrections
from cardiotrack.geometry.markups import Contour, Correction, Marker
from cardiotrack.geometry.mesh import Mesh
from cardiotrack.imaging.blurring import Blurred, Pooled
from cardiotrack.imaging.ranks import ranked
from cardiotrack.imaging.sector import scanned_voxels
from cardiotrack.imaging.sequence import ImageSequence
from cardiotrack.trackers.echo.pose import Pose

_MARGIN_SHARE = 0.7
"""Of the long axis: how far around it the images are kept."""

_RANKED_SEMI_AXES = np.array([0.5, 0.5, 0.65])
"""Of the long axis: an ellipsoid that holds the cavity, the wall and the pericardium."""

_RANKED_STEPS = 24


@dataclass(frozen=True)
class Recording:
    """The images, if there are any, and the ventricle on their `frame`.

    `drawn` is the user's border there, if they gave one: a solid in 3D, and an Outline's loop in 2D. `hinge` (3,) is
    the third click.
    """

    images: ImageSequence | None
    frame: int
    pose: Pose
    drawn: Mesh | None
    hinge: Array | None
    corrections: Corrections


class Crop:
    """A private copy of the images around a ventricle.

    What it gives on request is blurred, leaves out all that lies outside the sector, and has ranks for grey levels, so
    that neither the scanner's gain nor its grey map matters, and a bright pericardium does not outweigh a dim wall.
    """

    def __init__(self, images: ImageSequence, pose: Pose, box: float) -> None:
        """Voxels are pooled to about `box` mm. That and the blurs are in an adult's mm."""
        ends = np.array(pose)
        self.images = images.around(ends, _MARGIN_SHARE * pose.length)
        self._scanned = scanned_voxels(images).around(ends, _MARGIN_SHARE * pose.length).frames[0]
        self._pose = pose
        self._box = box
        self._blurred: dict[float, Blurred] = {}

    def blurred(self, blur: float) -> Blurred:
        """The same copy for each call with one blur."""
        if blur not in self._blurred:
            self._blurred[blur] = Blurred(self._pooled, blur * self._pose.size)
        return self._blurred[blur]

    @cached_property
    def _pooled(self) -> Pooled:
        return Pooled(self._ranked(), self._box * self._pose.size, self._scanned)

    def _ranked(self) -> ImageSequence:
        pose, grid = self._pose, self.images.grid
        ticks = np.linspace(-1, 1, _RANKED_STEPS)
        cube = np.stack(np.meshgrid(ticks, ticks, ticks), axis=-1).reshape(-1, 3)
        # A slice takes the whole ellipsoid's shadow.
        points = pose.place(cube[lengths(cube) <= 1] * _RANKED_SEMI_AXES)
        voxels = grid.nearest(points[grid.is_slice | grid.contains(points)])
        voxels = tuple(index[self._scanned[voxels] > 0] for index in voxels)
        return ranked(self.images, np.concatenate([frame[voxels] for frame in self.images.frames]))


def calibrated(marked: Marker | Contour | Correction | Mesh, images: ImageSequence | None) -> Any:
    """Something that was placed on the images as they are stored, moved to where the user's pixel size puts it."""
    if images is None or images.stored_grid is None:
        return marked
    if isinstance(marked, Marker):
        return replace(marked, position=images.calibrated(np.asarray(marked.position, float)))
    if isinstance(marked, Correction):
        return replace(marked, border=calibrated(marked.border, images))
    return replace(marked, points=images.calibrated(np.asarray(marked.points, float)))

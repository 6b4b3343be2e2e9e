"""Where each image slice meets the drawn heart, and whether the drawing belongs to those images at all."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from cardiotrack.base.arrays import Array, lengths
from cardiotrack.engine.cine import MARGIN_MM
from cardiotrack.engine.drawn_frame import DOUBTFUL_SHARE, wall_fit
from cardiotrack.imaging.grid import Grid
from cardiotrack.imaging.sequence import ImageSequence
from cardiotrack.trackers.biventricle.anatomy import Anatomy
from cardiotrack.trackers.biventricle.contours import Contours
from cardiotrack.trackers.biventricle.screening import shift_onto
from cardiotrack.trackers.biventricle.section import Section
from cardiotrack.trackers.biventricle.surroundings import Surroundings

_IN_PLANE_MM = 1.0  # between a contour and the slice that it was drawn in
_FEWEST_POINTS = 12
_TRIED_FRAMES = 6

# In an adult's mm
_MATCHING_SCALE_MM = 2.0
_TRIED_SHIFTS_MM = np.arange(-12, 12.1, 1.5)
_USUAL_SHIFT_MM = 25.0  # a shift this large must fit twice as well to be believed


@dataclass(frozen=True)
class PlacedSlice:
    """A slice's `images` around the heart, moved back by the `shift` (3,) in RAS mm that its breath-hold gave it."""

    name: str
    images: ImageSequence
    section: Section
    drawn_frame: int
    shift: Array
    is_contoured: bool
    size: float

    @cached_property
    def surroundings(self) -> Surroundings:
        """Of the cavity, if the section rings the blood."""
        return Surroundings(self.images, self.section, self.drawn_frame, self.size)

    def fits(self, frames: Sequence[int]) -> Array | None:
        """How well each of these frames shows the drawn wall; None if the slice does not cross that."""
        inner, outer = self.section.wall()
        if len(inner) < _FEWEST_POINTS:
            return None
        return np.array([wall_fit(self.images, frame, inner, outer, self.size) for frame in frames])


def placed(
    name: str, images: ImageSequence, drawn_frame: int, anatomy: Anatomy, contours: Contours
) -> PlacedSlice | None:
    """None if it misses the cavities. The contours that were drawn in it give its shift, or else the image does."""
    grid, size = images.grid, anatomy.size
    section = Section.of(anatomy, grid)
    if section is None:
        return None
    own = _drawn_in(contours, grid)
    if len(own.points):
        shift = -shift_onto(anatomy.surfaces, own, grid.normal, _MATCHING_SCALE_MM * size)[0]
    else:
        shift = _best_shift(images, drawn_frame, section, size)
    near = images.around(section.rest + shift, MARGIN_MM * size)
    moved_back = replace(near, grid=Grid(near.grid.shape, near.grid.origin - shift, grid.axes))
    return PlacedSlice(name, moved_back, section, drawn_frame, shift, bool(len(own.points)), size)


def _drawn_in(contours: Contours, grid: Grid) -> Contours:
    """The points of the contours that lie in a slice, and not those that only cross it."""
    is_near = np.abs((contours.points - grid.origin) @ grid.normal) < _IN_PLANE_MM
    numbers = [n for n in np.unique(contours.slices[contours.slices >= 0]) if is_near[contours.slices == n].all()]
    return contours.only(np.isin(contours.slices, numbers))


def _best_shift(images: ImageSequence, drawn_frame: int, section: Section, size: float) -> Array:
    """On the drawn frame, unless another fits far better: a shift must not hide that the frame is the wrong one."""
    inner, outer = section.wall()
    if len(inner) < _FEWEST_POINTS:
        return np.zeros(3)
    shifts = size * np.array(list(product(_TRIED_SHIFTS_MM, repeat=2))) @ images.grid.directions
    frames = [drawn_frame, *range(len(images))[:: -(-len(images) // _TRIED_FRAMES)]]
    inner, outer = inner + shifts[:, None], outer + shifts[:, None]
    fits = np.array([wall_fit(images, frame, inner, outer, size) for frame in frames])
    fits /= 1 + lengths(shifts) / (_USUAL_SHIFT_MM * size)
    fits[1:] *= DOUBTFUL_SHARE
    return shifts[fits.max(0).argmax()] * (fits.max() > 0)

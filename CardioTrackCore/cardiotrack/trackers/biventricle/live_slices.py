"""Images that arrive one at a time, each followed from the last one in its plane."""

from dataclasses import dataclass, replace

import numpy as np

from cardiotrack.base.arrays import Array
from cardiotrack.base.errors import InputError
from cardiotrack.engine.cycle import Cycle
from cardiotrack.engine.drawn_frame import NO_FIT
from cardiotrack.engine.filtering import filter_along
from cardiotrack.estimation.kalman import Gaussian
from cardiotrack.imaging.grid import Grid
from cardiotrack.imaging.sequence import ImageSequence
from cardiotrack.trackers.biventricle.anatomy import Anatomy
from cardiotrack.trackers.biventricle.contours import Contours
from cardiotrack.trackers.biventricle.followed_slice import observers_for, sighting_of
from cardiotrack.trackers.biventricle.labelled_slices import EMPTY, MISSES
from cardiotrack.trackers.biventricle.placement import PlacedSlice, placed
from cardiotrack.trackers.biventricle.sightings import LOST, Sighting

NEW_PLANE = "new plane"

_MOST_PLANES = 8
_LEAST_LIKENESS = 0.5
"""The correlation with the plane's last image, under which an image is spoilt."""

_FIRST, _LAST, _NOW = range(3)


@dataclass
class _Plane:
    """A plane's first image with the heart as it was then; and its last image, with the belief there."""

    grid: Grid
    first: PlacedSlice
    anatomy: Anatomy
    last: Array
    time: float
    belief: Gaussian


class LiveSlices:
    """Remembers the last few planes."""

    def __init__(self, contours: Contours) -> None:
        self._contours = contours
        self._planes: list[_Plane] = []

    def add(self, time: float, pixels: Array, grid: Grid, heart: Anatomy) -> tuple[list[Sighting], str]:
        """What an image shows, or else the trouble with it. `heart` is as it was last estimated."""
        if np.size(pixels) != np.prod(grid.shape) or np.squeeze(pixels).shape != tuple(grid.extended_shape):
            raise InputError(f"the image has the shape {np.shape(pixels)}, but its grid has {grid.describe()}.")
        image = ImageSequence([np.asarray(pixels, np.float32).reshape(grid.shape)], grid, np.zeros(1))
        if not np.ptp(np.nan_to_num(image.frames[0])):
            return [], EMPTY
        plane = next((each for each in self._planes if each.grid.matches(grid)), None)
        return self._begin(time, image, heart) if plane is None else self._follow(plane, time, image)

    def _begin(self, time: float, image: ImageSequence, heart: Anatomy) -> tuple[list[Sighting], str]:
        """Only the very first image tells anything by itself, since it is of the frame that was drawn."""
        is_first = not self._planes
        contours = self._contours if is_first else self._contours.only(np.zeros(0, int))
        first = placed("the slice", image, 0, heart, contours)
        if first is None or ((fits := first.fits([0])) is not None and fits[0] < NO_FIT):
            return [], MISSES
        start = first.section.prior.start
        self._planes = [
            *self._planes[1 - _MOST_PLANES :],
            _Plane(image.grid, first, heart, first.images.frames[0], time, start),
        ]
        return ([sighting_of(first, heart, 0, start.mean)], "") if is_first else ([], NEW_PLANE)

    def _follow(self, plane: _Plane, time: float, image: ImageSequence) -> tuple[list[Sighting], str]:
        first = plane.first
        now = image.sample(0, first.images.grid.centres() + first.shift)
        frames = [first.images.frames[0], plane.last, now]
        like_first, like_last = np.corrcoef(np.nan_to_num(frames).reshape(3, -1))[_NOW, :_NOW]
        if not max(like_first, like_last) > _LEAST_LIKENESS:
            return [], LOST
        # Going on from the first image, whenever the heart is back there, sheds the drift.
        if like_first > like_last:
            frames[_LAST], plane.belief = frames[_FIRST], first.section.prior.start
        images = ImageSequence(frames, first.images.grid, np.arange(3) * (time - plane.time))
        observers = observers_for(first, images, _FIRST)
        steps = filter_along([_LAST, _NOW], plane.belief, first.section.prior, observers, Cycle(images.times, False))
        plane.belief = next(steps)[1]
        plane.last, plane.time = now, time
        return [sighting_of(replace(first, images=images), plane.anatomy, _NOW, plane.belief.mean)], ""

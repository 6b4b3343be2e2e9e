"""How borders are followed through one slice of a cine MRI, whatever shape they belong to.

observers   the appearance of a band around every border; and, for a border that closes round the blood, the
            pool's rim for its shape and the pool's area for its size
"""

import numpy as np

from cardiotrack.base.arrays import Array
from cardiotrack.engine import doubts
from cardiotrack.engine.observer import Observer
from cardiotrack.engine.observers.appearance import Appearance, Band
from cardiotrack.engine.observers.pool import Pool
from cardiotrack.engine.observers.pool_images import PoolImages
from cardiotrack.engine.observers.pool_rim import PoolRim
from cardiotrack.engine.shape import Shape
from cardiotrack.imaging.blurring import Blurred, Pooled
from cardiotrack.imaging.sequence import ImageSequence

# In an adult's mm; chosen on the three real cine studies (docs/figures.md)
_BLURS_MM = (2.5, 1.2, 0.6)  # from coarse to fine
_BAND_MM = np.arange(-5.5, 4, 1.0)  # outside each border
_SAMPLE_SHARE = 0.05  # of an independent measurement

_FEWEST_TO_CLOSE = 6
"""Frames. Among fewer, every step is like the others."""

MARGIN_MM = 25.0
"""Around the drawn borders: they stay within it, with their bands."""

ADULT_RADIUS_MM = 35.0
"""Of the left ventricle's epicardium, at its widest."""


def cine_observers(
    shape: Shape, images: ImageSequence, drawn_frame: int, size: float, seen: Array, around_pool: Array | None
) -> list[Observer]:
    """For a shape in the images' slice. `size` is the heart's, relative to an adult's.

    Only the sites that are `seen` (sites,) show in the image. Those `around_pool` (n,) go once round the blood.
    """
    # A blur that is finer than the pixels would only sharpen their noise.
    blurs = [max(size * blur, 0.3 * images.grid.voxel_size) for blur in _BLURS_MM]
    pooled = Pooled(images, min(blurs))
    blurred = [Blurred(pooled, blur) for blur in blurs]
    observers: list[Observer] = [Appearance(shape, blurred, Band(size * _BAND_MM, _SAMPLE_SHARE * seen), {drawn_frame})]
    if around_pool is not None:
        pool = PoolImages(images, drawn_frame, shape.sites(shape.prior.start.mean).points[around_pool], size)
        observers += [PoolRim(shape, pool, around_pool), Pool(shape, pool, around_pool)]
    return observers


def images_close(images: ImageSequence) -> bool:
    """Whether the first frame follows the last as smoothly as the others follow each other."""
    pixels = np.nan_to_num(np.array(images.frames, np.float32)).reshape(len(images), -1)
    return len(images) >= _FEWEST_TO_CLOSE and doubts.closes(pixels)

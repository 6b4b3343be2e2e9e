"""The part of an ultrasound volume that was scanned."""

import numpy as np

from cardiotrack.imaging.sequence import ImageSequence


def scanned_voxels(images: ImageSequence) -> ImageSequence:
    """One frame that is 1 inside the sector and 0 in the padding around it.

    Padding keeps the lowest value in every frame. So may black blood, but that has tissue on both sides.
    """
    brightest = np.array(images.frames[0])
    for frame in images.frames[1:]:
        np.fmax(brightest, frame, out=brightest)
    lit = brightest > np.nan_to_num(brightest, nan=np.inf).min()
    enclosed = [
        np.logical_or.accumulate(lit, axis) & np.flip(np.logical_or.accumulate(np.flip(lit, axis), axis), axis)
        for axis in range(3)
    ]
    return ImageSequence([np.any(enclosed, axis=0).astype(np.uint8)], images.grid, images.times[:1])

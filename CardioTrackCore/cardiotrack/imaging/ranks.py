"""Grey levels replaced by their ranks, which no grey map of a scanner can change."""

from dataclasses import replace

import numpy as np

from cardiotrack.base.arrays import Array
from cardiotrack.imaging.sequence import ImageSequence

_LEVELS = 256


def ranked(images: ImageSequence, reference: Array) -> ImageSequence:
    """Each voxel as the share of the `reference` values (n,) that are darker, from 0 to 255. NaN stays NaN."""
    # For short integers the stable sort is a radix sort, which is far quicker.
    reference = np.sort(reference[np.isfinite(reference)], kind="stable" if reference.itemsize <= 2 else None)
    if not reference.size:
        return images
    levels = np.unique(reference[np.linspace(0, len(reference) - 1, _LEVELS).astype(int)])
    # A level that many voxels share, such as clipped black, gets the middle of their ranks.
    middles = (np.searchsorted(reference, levels, "left") + np.searchsorted(reference, levels, "right")) / 2
    ranks = (_LEVELS - 1) * middles / len(reference)
    if images.frames[0].dtype == np.uint8:
        table = np.rint(np.interp(np.arange(_LEVELS), levels, ranks)).astype(np.uint8)
        return replace(images, frames=[_looked_up(frame, table) for frame in images.frames])
    return replace(images, frames=[np.interp(frame, levels, ranks).astype(np.float32) for frame in images.frames])


def _looked_up(frame: Array, table: Array) -> Array:
    """`table[frame]` for bytes, several times quicker than indexing."""
    order = np.argsort(frame.strides)[::-1]
    stored = frame.transpose(order)
    found = np.frombuffer(stored.tobytes().translate(table.tobytes()), np.uint8)
    return found.reshape(stored.shape).transpose(np.argsort(order))

"""The part of an ultrasound image that was scanned.

The padding around a sector keeps one dark value. So may blood, but that lies between echoes. A 2D cine is often a copy
of the scanner's screen, where lettering, depth marks and the ECG are thin, and banners and the grey bar never change.
Its sector is the convex hull of what is left.
"""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.ndimage import label

from cardiotrack.base.arrays import Array
from cardiotrack.imaging.masks import between, convex_hull, thick_parts
from cardiotrack.imaging.sequence import ImageSequence

_FRAMES_LOOKED_AT = 8  # one for each bit of a byte
_VOXELS_LOOKED_AT = 20_000  # in each frame, for the grey levels
_RIPPLE_SHARE = 0.015  # of the grey range: most of JPEG's ripple, yet under the dim tissue of real apical cines
_LIGHTEST_PADDING_SHARE = 0.25  # of the grey range; some scanners pad with a dark grey
_STROKE_RADIUS_SHARE = 0.005  # of the screen's longer side; strokes on 800 pixels are under 9 wide
_SMEAR_RADIUS_PIXELS = 4  # JPEG smears a stroke over its block of 8
_MOST_SMEAR_RADIUS_SHARE = 0.01  # of the longer side, so that a small image keeps its walls
_LEAST_PIECE_SHARE = 0.01  # of the largest piece of tissue; an icon of 20 x 20 pixels is about 0.003
_LEAST_MOTION_SHARE = 0.2  # of the largest piece's share of changing pixels; graphics have next to none


class Levels(NamedTuple):
    """A cine's grey levels: its padding's, which may be NaN, and the width of their range."""

    padding: float
    span: float


def scanned_voxels(images: ImageSequence) -> ImageSequence:
    """One frame that is 1 inside the sector and 0 in the padding and the graphics around it."""
    frames = some_frames(images.frames)
    if images.grid.is_slice:
        sector = sector_of([frame.squeeze() for frame in frames]).reshape(images.grid.shape)
    else:
        sector = between(_lit(frames, levels_of(frames).padding, 0) > 0)
    return ImageSequence([sector.astype(np.uint8)], images.grid, images.times[:1])


def some_frames(frames: Sequence[Array] | Array) -> list[Array]:
    """A few frames from all through a sequence."""
    numbers = np.linspace(0, len(frames) - 1, min(len(frames), _FRAMES_LOOKED_AT))
    return [frames[round(number)] for number in numbers]


def sector_of(frames: Sequence[Array]) -> Array:
    """Which pixels [i, j] were scanned, from `some_frames` of a 2D cine."""
    levels = levels_of(frames)
    lit = _lit(frames, levels.padding, _RIPPLE_SHARE * levels.span)
    changes = reduce(np.logical_or, (frame != frames[0] for frame in frames)) & (lit > 0)
    is_rough = _rough(frames[0])
    if 2 * np.count_nonzero(is_rough & changes) > np.count_nonzero(changes):
        # Where tissue has speckle, whatever is both even and still is a banner or a bar, even if it touches the sector.
        lit *= changes | ~thick_parts(~is_rough, 1)
    # Each frame is thinned alone, because a trace that scrolls would cover a broad band in time.
    solid = thick_parts(lit, smear_radius(lit)) > 0
    tissue = _moving_pieces(solid, changes) if solid.any() else lit > 0
    return convex_hull(tissue) if tissue.any() else tissue


def stroke_radius(image: Array) -> int:
    """The radius in pixels of a box that fits in no letter or line on a screen of this size."""
    return max(1, round(_STROKE_RADIUS_SHARE * max(image.shape)))


def smear_radius(image: Array) -> int:
    """The same for a stroke that compression has smeared. The sector's corners are rounded by about twice as much."""
    smear = min(_SMEAR_RADIUS_PIXELS, int(_MOST_SMEAR_RADIUS_SHARE * max(image.shape)))
    return max(stroke_radius(image), smear)


def levels_of(frames: Sequence[Array]) -> Levels:
    """The padding is the commonest still value, if that is dark and lies beside speckle, else the lowest."""
    step = max(1, round((frames[0].size / _VOXELS_LOOKED_AT) ** (1 / frames[0].ndim)))
    values = np.array([frame[(slice(None, None, step),) * frame.ndim].ravel() for frame in frames], float)
    is_known = np.isfinite(values)
    if not is_known.any():
        return Levels(np.nan, 0)
    lowest = values[is_known].min()
    span = values[is_known].max() - lowest
    still, counts = np.unique(values[0, (values == values[0]).all(0)], return_counts=True)
    if np.count_nonzero(~is_known.any(0)) >= counts.max(initial=0):
        return Levels(np.nan, span)
    commonest = still[counts.argmax()]
    others = values[0, values[0] != commonest]
    is_speckled = 2 * np.count_nonzero(others[1:] != others[:-1]) > len(others)
    is_dark = commonest - lowest < _LIGHTEST_PADDING_SHARE * span
    return Levels(commonest if is_dark and is_speckled else lowest, span)


def _lit(frames: Sequence[Array], padding: float, ripple: float) -> Array:
    """Bit n is set where frame n is a number that differs from the padding."""
    bits = np.zeros_like(frames[0], np.uint8)
    for number, frame in enumerate(frames):
        if np.isnan(padding):
            is_lit = np.isfinite(frame)
        else:
            is_lit = (frame > np.float32(padding + ripple)) | (frame < np.float32(padding - ripple))
        bits |= is_lit.view(np.uint8) * np.uint8(1 << number)
    return bits


def _rough(image: Array) -> Array:
    """The pixels that differ from the next one along both axes, as in speckle but not in a grey bar."""
    is_rough = np.zeros_like(image, bool)
    is_rough[:-1, :-1] = (image[:-1, :-1] != image[1:, :-1]) & (image[:-1, :-1] != image[:-1, 1:])
    return is_rough


def _moving_pieces(solid: Array, changes: Array) -> Array:
    """The connected piece that changes most, and the others that are like it; black blood may part them."""
    pieces, count = label(solid)
    areas = np.bincount(pieces[solid], minlength=count + 1)
    changing = np.bincount(pieces[solid & changes], minlength=count + 1)
    main = changing.argmax() if changing.any() else areas.argmax()
    is_large = areas >= _LEAST_PIECE_SHARE * areas[main]
    is_moving = changing >= _LEAST_MOTION_SHARE * areas * changing[main] / areas[main]
    is_tissue = is_large & is_moving if changing.any() else np.arange(count + 1) == main
    return is_tissue[pieces]

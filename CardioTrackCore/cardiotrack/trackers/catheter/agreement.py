"""Whether the projection is that of these images, or of this table of markers."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from cardiotrack.base.arrays import LPS, Array, cross
from cardiotrack.base.errors import InputError
from cardiotrack.geometry.mesh import Mesh
from cardiotrack.geometry.projection import Projection
from cardiotrack.imaging.grid import Grid
from cardiotrack.trackers.catheter.placing import REACH_MM, Shadow
from cardiotrack.trackers.catheter.room import Room

_Change = Callable[[Array], Array]

_SAME_SHARE = 0.01  # of the field's width; headers round the pixel's size
_MOST_MISSING = 0.25  # of the markers' rays
_FEW_MISSING = _MOST_MISSING / 4
_USUAL_SHIFT_MM = 8.0
_OFF_CENTRE = 1.3  # the size that would centre a matrix's beam over the images', or the reverse
_EVENLY = 0.1  # the most that this ratio differs between columns and rows, if the images were resized
_WHOLE_PIXELS = 0.01  # what a matrix loses by being written with a few digits
_CENTRING_PIXELS = 3.5  # conventions differ by up to that on the size that a centre implies

_SCALES = (2.0, 0.5, 4.0, 0.25)  # of binning


def fitted_to(projection: Projection, grid: Grid, may_scale: bool = True) -> Projection:
    """For images on this grid: as it is, or scaled if their pixels show that they were resized and not cropped."""
    size = _size_of(grid)
    if projection.size is None:
        return replace(projection, notes=(*projection.notes, *_doubts_about_matrix(projection, size)))
    if size == projection.size:
        return projection
    spacing = grid.spacing[grid.extended]
    is_stated = not np.allclose(spacing, 1)  # which a file that has lost its pixel size says
    spans_the_field = projection.field is not None and np.allclose(spacing * size, projection.field, rtol=_SAME_SHARE)
    if not (may_scale and is_stated and spans_the_field):
        raise InputError(other_size(size, projection.size))
    note = (
        f"The images have {_in_words(size)} pixels and the projection's header {_in_words(projection.size)}. They span "
        "the same field, so the projection was scaled to them."
    )
    return replace(projection.resized(size), notes=(*projection.notes, note))


def other_size(size: tuple[int, ...], expected: tuple[int, ...]) -> str:
    """The refusal of images whose size is not the header's."""
    return (
        f"the images' size is {_in_words(size)} pixels, but the projection's header is for {_in_words(expected)}: they "
        "were resized, cropped or turned, or are of another run. Give the images that the header came with, or a "
        "projection matrix for these."
    )


def check_in_view(vessel: Mesh, projection: Projection, grid: Grid) -> None:
    """Raise an InputError if none of the vessel falls on the images."""
    pixels, size = projection(vessel.points)[vessel.cells], np.array(_size_of(grid))
    if not ((pixels.max(1) >= 0) & (pixels.min(1) < size)).all(1).any():
        column, row = np.median(pixels, axis=(0, 1))
        raise InputError(
            f"the vessel projects outside the images, around column {column:.0f} and row {row:.0f} of their "
            f"{_in_words(_size_of(grid))} pixels. Check that the projection is for images of this size, and that it "
            "and the vessel are both in LPS, not RAS."
        )


def outside_image(pixels: Array, projection: Projection, grid: Grid | None) -> list[str]:
    """A warning if any markers (n, 2) lie beyond the images, or beyond those of the projection's header."""
    size = projection.size if grid is None else _size_of(grid)
    if size is None or not (count := int(((pixels < -1) | (pixels > size)).any(1).sum())):
        return []
    return [
        f"{count} of the {len(pixels)} marker positions lie outside the X-ray's size of {_in_words(size)} pixels. "
        "Check that they were measured on that image, as column and row."
    ]


def check_rays(frames: Sequence[Array], room: Room, view: int, may_move: bool) -> None:
    """Raise an InputError if many of some frames' markers (m, 2) miss the vessel, however far it `may_move`."""
    frames = [pixels for pixels in frames if len(pixels)]
    if not frames:
        return

    def missing(shadow: Shadow, change: _Change = np.asarray, reach: float = 0.0) -> float:
        shares = [shadow.placings(change(pixels), 1, reach)[0].uncovered for pixels in frames]
        return float(np.average(shares, weights=[len(pixels) for pixels in frames]))

    shadow, projection = room.shadows[view], room.views.projections[view]
    share = missing(shadow)
    if share <= _MOST_MISSING or (may_move and missing(shadow, reach=_USUAL_SHIFT_MM) < _FEW_MISSING):
        return
    # A mistake that explains the markers is likelier than a shift so large.
    for cause, mended, change in _mistakes(projection):
        if missing(shadow if mended is projection else Shadow(room.vessel, mended), change) < _FEW_MISSING:
            raise InputError(f"the rays of {share:.0%} of the markers miss the vessel. {cause}")
    if may_move and missing(shadow, reach=REACH_MM) <= _MOST_MISSING:
        return
    sentences = [
        f"the rays of {share:.0%} of the markers miss the vessel.",
        *[f"They fit it in no pose within {REACH_MM:g} mm."] * may_move,
        *outside_image(np.vstack(frames), projection, None),
        "Check the projection's calibration, and that it and the vessel are both in LPS, not RAS.",
    ]
    raise InputError(" ".join(sentences))


def _mistakes(projection: Projection) -> Iterator[tuple[str, Projection, _Change]]:
    """Common ones in words, each with the view and the change of pixels (n, 2) that undo it."""
    would = "They would meet it"
    if projection.size is None:
        mirrored = Projection(projection.matrix * np.append(LPS, 1))
        yield f"{would} with LPS and RAS exchanged: the projection must take LPS mm.", mirrored, np.asarray
    yield f"{would} with columns and rows exchanged in the markers or the calibration.", projection, np.fliplr
    for scale in _SCALES:
        yield (
            f"{would} at {scale:g} times their columns and rows: they are of an image of another size than the "
            "calibration's. Scale them to that.",
            projection,
            partial(_stretched, np.full(2, scale), np.full(2, (scale - 1) / 2)),
        )
    if projection.size is not None:
        for flips, words in (
            ([1, 0], "flipped left to right"),
            ([0, 1], "flipped upside down"),
            ([1, 1], "turned 180°"),
        ):
            yield (
                f"{would} with the image {words}. Count them from the stored image's top left; if they are, check "
                "that the vessel is in LPS, and give a projection matrix in place of the header.",
                projection,
                partial(_stretched, np.where(flips, -1, 1), np.where(flips, np.array(projection.size) - 1, 0)),
            )


def _stretched(scales: Array, offsets: Array, pixels: Array) -> Array:
    return np.asarray(scales * pixels + offsets)


def _doubts_about_matrix(projection: Projection, size: tuple[int, ...]) -> list[str]:
    """A C-arm's beam meets its detector in the middle, so an exact matrix tells the size of its images."""
    rows = projection.matrix[:, :3]
    if projection.fit_error is not None or not cross(rows[0], rows[1]) @ rows[2]:
        return []
    implied = 2 * rows[:2] @ rows[2] / (rows[2] @ rows[2]) + 1
    ratios = implied / size
    is_scaled = np.ptp(ratios) < _EVENLY * ratios.max() and not 1 / _OFF_CENTRE < ratios.mean() < _OFF_CENTRE
    # A matrix that was built from a C-arm's geometry, and not calibrated, gives a whole number of pixels.
    is_whole = np.abs(implied - np.rint(implied)).max() < _WHOLE_PIXELS
    is_cropped = is_whole and np.abs(implied - size).max() > _CENTRING_PIXELS
    if implied.min() <= _CENTRING_PIXELS or not (is_scaled or is_cropped):
        return []
    return [
        f"The projection matrix seems to be for images of about {_in_words(tuple(np.rint(implied).astype(int)))} "
        f"pixels, but their size is {_in_words(size)}. If they were resized or cropped, the matrix must allow for that."
    ]


def _size_of(grid: Grid) -> tuple[int, ...]:
    return tuple(size for size in grid.shape if size > 1)


def _in_words(size: tuple[int, ...]) -> str:
    return " x ".join(map(str, size))

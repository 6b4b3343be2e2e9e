"""The catheter tracker's inputs, and whether they fit together."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cardiotrack.base.arrays import Array, lengths, unit
from cardiotrack.base.errors import InputError, naming
from cardiotrack.declarations.tracker import Kind, given
from cardiotrack.geometry.markups import Marker
from cardiotrack.geometry.mesh import Mesh
from cardiotrack.geometry.projection import Projection
from cardiotrack.imaging.sequence import ImageSequence
from cardiotrack.trackers.catheter.agreement import check_in_view, fitted_to
from cardiotrack.trackers.catheter.calibration import projection_from, projection_text
from cardiotrack.trackers.catheter.numbering import check_listed
from cardiotrack.trackers.catheter.settings import CatheterSettings
from cardiotrack.trackers.catheter.sheath import Sheath
from cardiotrack.trackers.catheter.sightings import MarkerTable

SECOND_VIEW = "The second view"


@dataclass(frozen=True)
class CatheterInputs:
    """See docs/catheter.md."""

    vessel: Mesh = given(Kind.SURFACE, "Vessel", "The lumen, as a model or segment; it may branch and have open ends.")
    projection: Projection = given(
        Kind.GEOMETRY,
        "Projection",
        "A 3 x 4 matrix from LPS mm to pixels, a table of x, y, z, column and row, or the X-ray's DICOM.",
        parse=projection_from,
        to_text=projection_text,
    )
    entry: tuple[Marker, ...] = given(
        Kind.POINTS,
        "Entry",
        "Two points along the sheath in the direction of travel; the second is its mouth.",
        points=("sheath", "mouth"),
        prompts=("a point along the sheath", "the sheath's mouth, in the middle of the lumen"),
        inside="vessel",
    )
    images: ImageSequence | None = given(Kind.IMAGES, "Images", "The fluoroscopy sequence.", optional=True)
    markers: MarkerTable | None = given(
        Kind.TABLE,
        "Markers",
        "In place of detection: a table of frame, time_s, marker, column and row; marker 0 is the tip.",
        optional=True,
        parse=MarkerTable.from_text,
    )
    tip: tuple[Marker, ...] | None = given(
        Kind.POINTS,
        "Tip",
        "The tip's marker, clicked on the first image.",
        optional=True,
        points=("tip",),
        prompts=("the marker at the catheter's tip",),
        frame=0,
    )
    second_projection: Projection | None = given(
        Kind.GEOMETRY,
        "Second projection",
        "That of a biplane system's other view, in the same forms.",
        optional=True,
        parse=projection_from,
        to_text=projection_text,
        advanced=True,
    )
    second_images: ImageSequence | None = given(
        Kind.IMAGES, "Second images", "The other view's fluoroscopy, frame for frame.", optional=True, advanced=True
    )
    second_markers: MarkerTable | None = given(
        Kind.TABLE,
        "Second markers",
        "In place of detection in the other view: a table of the same markers and frames.",
        optional=True,
        parse=MarkerTable.from_text,
        advanced=True,
    )


def sheath_of(entry: Sequence[Marker]) -> Sheath:
    """From the entry line's two points."""
    if len(entry) != 2 or not lengths(entry[1].position - entry[0].position) > 0.5:
        raise InputError("the entry needs two points some mm apart: one along the sheath, then its mouth.")
    back, mouth = (np.array(marker.position, float) for marker in entry)
    return Sheath(mouth, unit(mouth - back), float(lengths(mouth - back)))


class Recording(NamedTuple):
    """What was given of one view. Its projection is for its images, if it has any."""

    projection: Projection
    images: ImageSequence | None
    table: MarkerTable | None

    @classmethod
    def of(cls, projection: Projection, images: ImageSequence | None, table: MarkerTable | None) -> "Recording":
        """The projection is not scaled for a table, which may be of either size."""
        if images is None:
            return cls(projection, images, table)
        if not images.grid.is_slice or images.components != 1:
            raise InputError(f"the images have {images.grid.describe()}. Give a sequence of grey 2D X-ray images.")
        if table is not None and (count := len(table.frames)) != len(images):
            raise _unequal(
                f"the markers cover {count} frames, but there are {len(images)} images",
                count < len(images),
                "Remove the rows of frames that are not among the images.",
            )
        return cls(fitted_to(projection, images.grid, may_scale=table is None), images, table)

    @property
    def frame_count(self) -> int:
        """Of frames."""
        return len(self.table.frames) if self.table else len(self.images or ())


def recordings_of(inputs: CatheterInputs) -> list[Recording]:
    """One for each view."""
    recordings = [Recording.of(inputs.projection, inputs.images, inputs.markers)]
    has_frames = inputs.second_images is not None or inputs.second_markers is not None
    if has_frames != (inputs.second_projection is not None):
        raise InputError(
            "a second view needs its projection (--second-projection), and its images (--second-images) or markers "
            "(--second-markers)."
        )
    if inputs.second_projection is not None:
        with naming(SECOND_VIEW):
            recordings.append(Recording.of(inputs.second_projection, inputs.second_images, inputs.second_markers))
    return recordings


def in_view(view: int) -> AbstractContextManager[None]:
    """Errors within it say so if they are about the second view."""
    return naming(SECOND_VIEW) if view else nullcontext()


def check(inputs: CatheterInputs, settings: CatheterSettings) -> Array:
    """The frames' times in s, or an InputError if the inputs cannot be tracked."""
    arcs = settings.marker_arcs()
    sheath_of(inputs.entry)
    if inputs.vessel.is_curve:
        raise InputError("the vessel is a curve. Give a model or a segment of its lumen.")
    if settings.inner_diameter >= settings.diameter:
        raise InputError("the inner diameter (--inner-diameter) must be less than the diameter.")
    first, *others = recordings = recordings_of(inputs)
    for view, (projection, images, table) in enumerate(recordings):
        with in_view(view):
            if table is not None and (numbers := [number for frame in table.frames for number in frame]):
                check_listed(max(numbers) - min(numbers), arcs)
            if images is not None:
                check_in_view(inputs.vessel, projection, images.grid)
    times = _times(first, settings)
    for second in others:
        _check_pair(first, second, times, settings)
    return times


def check_takes_two_views(settings: CatheterSettings) -> None:
    """Raise an InputError unless the method does."""
    if settings.method != "iterated":
        raise InputError("the methods of Trivisonne (2020) take one view. For two, use --method iterated.")


def _unequal(counts: str, is_table_short: bool, other_remedy: str) -> InputError:
    """The refusal of two frame counts. A table falls short if it does not list the frames without markers."""
    empty_row = "For a first or last image without markers, add a row whose column and row are empty."
    return InputError(f"{counts}. {empty_row if is_table_short else other_remedy}")


def _times(first: Recording, settings: CatheterSettings) -> Array:
    if first.images is not None:
        return first.images.times
    if first.table is None:
        raise InputError("choose the X-ray images (--images), or a table of markers (--markers).")
    if (times := settings.reading.known_times(first.frame_count, first.table.times)) is None:
        raise InputError("the markers have no column time_s. Add it, or set the frame interval (--frame-interval).")
    return times


def _check_pair(first: Recording, second: Recording, times: Array, settings: CatheterSettings) -> None:
    check_takes_two_views(settings)
    if second.frame_count != first.frame_count:
        shorter = min(first, second, key=lambda recording: recording.frame_count)
        raise _unequal(
            f"the first view has {first.frame_count} frames, and the second {second.frame_count}",
            shorter.images is None,
            "Give both views of one biplane run.",
        )
    own = second.images.times if second.images is not None else second.table.times if second.table else None
    if own is not None and len(times) > 1 and settings.frame_interval is None:
        drift = np.abs(own - own[0] - times + times[0]).max()
        if drift > np.median(np.diff(times)):
            raise InputError(
                f"the two views' frames drift {drift:.2g} s apart, so they were not taken together. Give both views "
                "of one biplane run, or set the frame interval (--frame-interval) if their times are wrong."
            )

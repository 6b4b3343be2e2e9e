"""The catheter tracker's inputs, and whether they fit together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cardiotrack.base.arrays import Array, lengths, unit
from cardiotrack.base.errors import InputError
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


def sheath_of(entry: Sequence[Marker]) -> Sheath:
    """From the entry line's two points."""
    if len(entry) != 2 or not lengths(entry[1].position - entry[0].position) > 0.5:
        raise InputError("the entry needs two points some mm apart: one along the sheath, then its mouth.")
    back, mouth = (np.array(marker.position, float) for marker in entry)
    return Sheath(mouth, unit(mouth - back), float(lengths(mouth - back)))


def projection_of(inputs: CatheterInputs) -> Projection:
    """For the images, if there are any. It is not scaled for a table, which may be of either size."""
    if inputs.images is None:
        return inputs.projection
    return fitted_to(inputs.projection, inputs.images.grid, may_scale=inputs.markers is None)


def check(inputs: CatheterInputs, settings: CatheterSettings) -> Array:
    """The frames' times in s, or an InputError if the inputs cannot be tracked."""
    images, table, arcs = inputs.images, inputs.markers, settings.marker_arcs()
    sheath_of(inputs.entry)
    if inputs.vessel.is_curve:
        raise InputError("the vessel is a curve. Give a model or a segment of its lumen.")
    if settings.inner_diameter >= settings.diameter:
        raise InputError("the inner diameter (--inner-diameter) must be less than the diameter.")
    if table is not None and (numbers := [number for frame in table.frames for number in frame]):
        check_listed(max(numbers) - min(numbers), arcs)
    if images is not None:
        if not images.grid.is_slice or images.components != 1:
            raise InputError(f"the images have {images.grid.describe()}. Give a sequence of grey 2D X-ray images.")
        if table is not None and len(table.frames) != len(images):
            remedy = "Remove the rows of frames that are not among the images."
            if len(table.frames) < len(images):
                remedy = "For a first or last image without markers, add a row whose column and row are empty."
            raise InputError(
                f"the markers cover {len(table.frames)} frames, but there are {len(images)} images. {remedy}"
            )
        check_in_view(inputs.vessel, projection_of(inputs), images.grid)
        return images.times
    if table is None:
        raise InputError("choose the X-ray images (--images), or a table of markers (--markers).")
    if (times := settings.reading.known_times(len(table.frames), table.times)) is None:
        raise InputError("the markers have no column time_s. Add it, or set the frame interval (--frame-interval).")
    return times

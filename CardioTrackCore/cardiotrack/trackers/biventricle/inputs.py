"""The biventricular tracker's inputs, and whether they fit together."""

from dataclasses import dataclass

import numpy as np

from cardiotrack.base.arrays import Array, lengths
from cardiotrack.base.errors import InputError, naming
from cardiotrack.declarations.corrections import corrections_input
from cardiotrack.declarations.labels import insertion_input
from cardiotrack.declarations.tracker import Kind, given
from cardiotrack.engine.marks import Corrections, check_corrections
from cardiotrack.geometry.markups import Marker
from cardiotrack.imaging.checks import check_cine, check_frame_number
from cardiotrack.imaging.heart_labels import CAVITY, PARTS, RIGHT, WALL, heart_parts
from cardiotrack.imaging.labels import LabelMap, LabelSequence
from cardiotrack.imaging.study import CineStudy
from cardiotrack.trackers.biventricle.contours import Initial, check_points, drawn_map, initial_from, initial_text
from cardiotrack.trackers.biventricle.settings import BiventricleSettings


@dataclass(frozen=True)
class BiventricleInputs:
    """See docs/biventricle.md."""

    initial: Initial = given(
        Kind.TABLE_OR_LABELS,
        "Initial shape",
        "The heart on one frame: a table of structure, x, y and z, or a labelled volume.",
        parse=initial_from,
        to_text=initial_text,
    )
    slices: LabelSequence | None = given(
        Kind.LABELS, "Slices", "In place of images: a segmented slice or stack for each frame.", optional=True
    )
    targets: tuple[Marker, ...] | None = given(
        Kind.POINTS, "Targets", "Points on the initial frame to follow.", optional=True, frame="initial_frame"
    )
    corrections: Corrections | None = corrections_input()
    images: CineStudy | None = given(
        Kind.STUDY, "Images", "Cine MRI: one slice, a short-axis stack, or a study with long-axis views.", optional=True
    )
    insertion: tuple[Marker, ...] | None = insertion_input(
        "Where the right ventricle's front meets the septum. It names the segments if no right ventricle is drawn, "
        "or the images may be mirrored.",
        "initial_frame",
        advanced=True,
        optional_point="inferior",
    )


def check_initial(initial: Initial, settings: BiventricleSettings) -> tuple[str, list[str]]:
    """The label values to read it with, and warnings; an InputError unless it has the left ventricle's two surfaces."""
    if not isinstance(initial, LabelSequence):
        check_points(initial)
        return settings.label_values, []
    labels = drawn_map(initial, settings.initial_frame)
    name = "the initial shape" + f" on frame {settings.initial_frame}" * (len(initial) > 1)
    settings, warnings = settings.for_labels([labels], name)
    _check_nested(labels, settings.label_values, name)
    return settings.label_values, warnings


def slice_values(slices: LabelSequence, settings: BiventricleSettings) -> tuple[str, list[str]]:
    """The same for the slices, whose numbers need not be those of the initial shape."""
    settings, warnings = settings.for_labels(slices.maps, "the slices")
    fullest = max(slices.maps, key=lambda each: np.count_nonzero(each.values))
    _check_nested(fullest, settings.label_values, "the slices")
    return settings.label_values, warnings


def check(inputs: BiventricleInputs, settings: BiventricleSettings) -> Array:
    """The frames' times in s, or an InputError if the inputs cannot be tracked."""
    check_initial(inputs.initial, settings)
    if inputs.images is not None and inputs.slices is None:
        times = _image_times(inputs.images, settings)
    elif inputs.slices is not None and inputs.images is None:
        times = _label_times(inputs.slices, settings)
    else:
        raise InputError("choose either the images (--images) or the segmented slices (--slices).")
    check_frame_number(settings.initial_frame, "the initial frame (--initial-frame)", len(times))
    check_corrections(inputs.corrections, len(times), borders=len(PARTS))
    return times


def _image_times(study: CineStudy, settings: BiventricleSettings) -> Array:
    if settings.method == "published":
        raise InputError("the published method needs segmented slices (--slices). Choose another method (--method).")
    for name, cine in study.cines.items():
        check_cine(cine, name)
    return study.times.copy()


def _label_times(slices: LabelSequence, settings: BiventricleSettings) -> Array:
    if len(slices) < 2:
        raise InputError("the slices are a single image. Give all the frames, or use --third-axis-is-time.")
    if settings.method == "published" and not all(each.grid.is_slice for each in slices.maps):
        raise InputError("the published method takes one slice per frame. For a stack, choose another (--method).")
    slice_values(slices, settings)
    with naming("the slices"):
        return settings.reading.times(len(slices), slices.times)


def _check_nested(labels: LabelMap, label_values: str, name: str) -> None:
    """The myocardium goes round the LV cavity, and not round the RV's."""
    parts = heart_parts(labels, label_values).values
    places = {part: np.argwhere(parts == part) @ labels.grid.axes for part in PARTS}
    if len(places[WALL]) and len(places[CAVITY]):
        apart = {part: float(lengths(own - places[WALL].mean(0)).mean()) for part, own in places.items() if len(own)}
        if apart[CAVITY] > min(apart[WALL], apart.get(RIGHT, np.inf)):
            raise InputError(
                f"the labels of {name} do not fit the mapping: the LV myocardium does not go round the LV cavity. "
                "Say which is the LV cavity, the LV myocardium and the RV cavity (--label-values)."
            )

"""The cines among the DICOM files of a study."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cardiotrack.base.errors import InputError, naming
from cardiotrack.base.limits import check_image_size
from cardiotrack.base.words import first_few
from cardiotrack.files.choosing import number_range
from cardiotrack.files.dicom import is_scout, parsing_headers
from cardiotrack.files.dicom_images import DicomImage, DicomSeries, contents_of, has_pixel_size
from cardiotrack.files.dicom_slices import FEWEST_FRAMES, DicomSlice, fault_of, slices_of
from cardiotrack.files.vendors import period_of
from cardiotrack.imaging.reading import Reading
from cardiotrack.imaging.sequence import ImageSequence
from cardiotrack.imaging.stated_flow import Role
from cardiotrack.imaging.study import unused_name

_MOST_NAMED = 3


def read_dicom_cines(files: Sequence[Path], reading: Reading) -> tuple[dict[str, ImageSequence], list[str]]:
    """Every whole cine slice by name, and sentences on what was left out. An InputError if there is none."""
    notes: list[str] = []
    with parsing_headers():
        slices = _cine_slices(_series(files, reading.series, notes), notes)
        _check_one_study(slices)
        check_image_size([sum(len(own) * own.plane.shape[0] * own.plane.shape[1] for own in slices)], 4)
        cines = {}
        for own in slices:
            fault = fault_of(own, slices)
            try:
                with parsing_headers():
                    frames = [] if fault else [image.pixels() for image in own.in_order()]
            except InputError:
                fault = "one of its files is damaged or cut short"
            if fault:
                notes.append(f"{own.name.capitalize()} was left out: {fault}. Export the series again to use it.")
                continue
            with naming(own.name):
                cines[own.name] = reading.sequence(frames, own.plane, own.times, period=period_of(own.header))
    if not cines:
        advice = f"A cine has {FEWEST_FRAMES} or more grey images of one plane. Give the study's folder."
        raise InputError(f"its DICOM files hold no whole cine. {' '.join(notes[:_MOST_NAMED]) or advice}")
    return cines, notes


def _series(files: Sequence[Path], wanted: Sequence[str], notes: list[str]) -> dict[str, list[DicomImage]]:
    """The images that could be frames of a cine, by their series' names in the order of their numbers."""
    contents = contents_of(files)
    if contents.damage:
        notes.append(f"The headers of {len(contents.damage)} of the DICOM files are damaged, so those were left out.")
    named: dict[str, list[DicomImage]] = {}
    flow_scans = []
    phase_marks = {_mark(image) for own in contents.series for image in own.placed if image.role is Role.PHASE}
    for series in _wanted_among(contents.series, wanted):
        if images := list(filter(_may_be_frame, series.placed)):
            name = unused_name(f"series {series.number}", list(named))
            named[name] = images
            flow_scans += [name] if all(_mark(image) in phase_marks for image in images) else []
    if not wanted and len(flow_scans) < len(named):
        named = {name: images for name, images in named.items() if name not in flow_scans}
    if unsized := [name for name, images in named.items() if not all(has_pixel_size(each.header) for each in images)]:
        notes.append(f"Images with no pixel size in their headers were left out: {first_few(unsized)}.")
    return {name: images for name, images in named.items() if name not in unsized}


def _wanted_among(series: list[DicomSeries], wanted: Sequence[str]) -> list[DicomSeries]:
    """Those that some value of --series names by number or description; all, if it has none."""

    def is_named(own: DicomSeries, value: str) -> bool:
        if numbers := number_range(value):
            return numbers[0] <= own.number <= numbers[1]
        return any(value.casefold() in str(each.header.get("SeriesDescription")).casefold() for each in own.placed[:1])

    for value in wanted:
        if not any(is_named(own, value) for own in series):
            numbers = ", ".join(str(own.number) for own in series if own.placed)
            raise InputError(f"it has no series '{value}' (--series). Its series are {numbers}.")
    return [own for own in series if not wanted or any(is_named(own, value) for value in wanted)]


def _mark(image: DicomImage) -> tuple[Any, ...]:
    """What the magnitude and phase images of a flow scan share."""
    return image.time, image.plane.shape, *image.plane.origin.round(1)


def _may_be_frame(image: DicomImage) -> bool:
    """Whether it is a grey magnitude image."""
    is_grey = str(image.header.get("PhotometricInterpretation")).startswith("MONOCHROME")
    return is_grey and image.role in (Role.MAGNITUDE, Role.OTHER) and not is_scout(image.header)


def _cine_slices(series: Mapping[str, Sequence[DicomImage]], notes: list[str]) -> list[DicomSlice]:
    """The slices of the series that are cines, whole or not. Those without trigger times count if no others do."""
    slices = [own for name, images in series.items() for own in slices_of(name, images)]
    repeated = [own for own in slices if len(own) >= FEWEST_FRAMES]
    cines = [own for own in repeated if own.times is not None] or repeated
    kept = [own for own in slices if any(_is_rest_of(own, cine) for cine in cines)]
    names = {own.name for own in kept}
    if untimed := list(dict.fromkeys(own.series for own in repeated if own.name not in names)):
        notes.append(f"Images whose trigger times do not run through a beat were left out: {first_few(untimed)}.")
    return kept


def _is_rest_of(own: DicomSlice, cine: DicomSlice) -> bool:
    """Whether the slice is that cine, or what is left of another like it."""
    if len(own) >= FEWEST_FRAMES:
        return own is cine
    return own.series == cine.series or own.promised == len(cine)


def _check_one_study(slices: Sequence[DicomSlice]) -> None:
    """Positions can be compared only within one study and one frame of reference."""
    studies = _series_by("StudyInstanceUID", slices)
    if len(studies) > 1:
        raise InputError(f"it holds cines of {len(studies)} studies: {_contrasted(studies)}. Give those of one study.")
    references = _series_by("FrameOfReferenceUID", slices)
    # Some anonymisers give every file or every series a frame of reference of its own, which then says nothing.
    is_scrambled = len(references) > 2 and all(len(names) == 1 for names in references)
    if len(references) > 1 and not is_scrambled:
        raise InputError(
            f"its cines are in {len(references)} frames of reference, so the patient may have moved between them: "
            f"{_contrasted(references)}. Choose the series of one (--series)."
        )


def _series_by(tag: str, slices: Sequence[DicomSlice]) -> list[list[str]]:
    """The names of the series that share each value of the tag. One whose own files disagree is not counted."""
    values: dict[str, set[str]] = {}
    for own in slices:
        values.setdefault(own.series, set()).update(str(image.header.get(tag) or "") for image in own.images)
    sharing: dict[str, list[str]] = {}
    for series, (value, *others) in values.items():
        if value and not others:
            sharing.setdefault(value, []).append(series)
    return list(sharing.values())


def _contrasted(groups: Sequence[Sequence[str]]) -> str:
    return " against ".join(first_few(names) for names in groups[:_MOST_NAMED])

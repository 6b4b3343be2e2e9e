"""The images in DICOM files. A frame of an enhanced multi-frame file is an image like any other."""

import filecmp
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from cardiotrack.base.arrays import LPS, Array, cross
from cardiotrack.base.errors import InputError, naming
from cardiotrack.base.limits import check_image_size
from cardiotrack.base.units import MS_PER_S
from cardiotrack.files.dicom import (
    FUNCTIONAL_GROUPS,
    check_has_pixels,
    frame_count,
    parsing_headers,
    pixels_of,
    read_header,
    rescaled,
    stored_pixels_of,
)
from cardiotrack.files.ultrasound import is_ultrasound
from cardiotrack.files.vendors import role_of
from cardiotrack.imaging.grid import Grid
from cardiotrack.imaging.stated_flow import Role

_TRIGGER_TAGS = ("NominalCardiacTriggerDelayTime", "ActualCardiacTriggerDelayTime", "TriggerTime")
_IDENTITY_TAGS = ("SOPInstanceUID", "SeriesInstanceUID", "SeriesNumber", "InstanceNumber")
_PIXEL_GROUP = 0x7FE0


@dataclass(frozen=True)
class DicomImage:
    """An image with a place in the patient. `time` is its trigger time in s; `promised` its Cardiac Number of Images.

    `pixels()` reads it as [column, row, 1].
    """

    file: Path
    header: Any
    plane: Grid
    number: int
    time: float | None
    promised: int
    role: Role
    pixels: Callable[[], Array]

    @classmethod
    def of(cls, file: Path, header: Any, pixels: Callable[[], Array]) -> "DicomImage":
        """From a header that has a position and an orientation."""
        triggers_ms = [value for tag in _TRIGGER_TAGS if (value := header.get(tag)) not in (None, "")]
        time = float(triggers_ms[0]) / MS_PER_S if triggers_ms else None
        number = int(header.get("InstanceNumber") or 0)
        promised = int(header.get("CardiacNumberOfImages") or 0)
        header.get("FrameOfReferenceUID")  # parsed here, so that damage to it costs only this file
        return cls(file, header, plane_of(header), number, time, promised, role_of(header), pixels)


@dataclass
class DicomSeries:
    """Its images that have a place, and its other files of images (X-ray, ultrasound) with their headers."""

    number: int
    placed: list[DicomImage] = field(default_factory=list)
    unplaced: list[tuple[Path, Any]] = field(default_factory=list)
    copies: int = 0  # files that repeat another, and were passed over


@dataclass(frozen=True)
class DicomContents:
    """Series in the order of their numbers, and what is wrong with each file that could not be read."""

    series: list[DicomSeries]
    damage: list[str]


def contents_of(files: Sequence[Path]) -> DicomContents:
    """From the headers alone."""
    by_identity: dict[tuple[int, str, str], DicomSeries] = {}
    seen: dict[Any, Path] = {}
    damage = []
    for file in files:
        try:
            with naming(file.name), parsing_headers():
                header = read_header(file, defers_pixels=True)
                if not _is_image(header):
                    continue
                check_has_pixels(header)
                placed = list(_placed_images(file, header))
                number = int(header.get("SeriesNumber") or 0)
                identity = number, str(header.get("SeriesInstanceUID")), str(header.get("StudyInstanceUID"))
                # Some anonymisers give every file the same UID.
                where = (placed[0].time, placed[0].role, *placed[0].plane.origin) if placed else ()
                instance = identity, str(header.get("SOPInstanceUID")), int(header.get("InstanceNumber") or 0), where
        except InputError as error:
            damage.append(str(error))
            continue
        series = by_identity.setdefault(identity, DicomSeries(number))
        if instance in seen and (placed or filecmp.cmp(file, seen[instance], shallow=False)):
            series.copies += 1
        elif placed:
            series.placed += placed
        else:
            series.unplaced.append((file, header))
        seen[instance] = file
    return DicomContents([_with_frames_numbered(by_identity[each]) for each in sorted(by_identity)], damage)


def plane_of(header: Any) -> Grid:
    """Where one image lies, [column, row, 1]. Slice Location is not used, as scanners disagree on what it means."""
    along = np.array(header.ImageOrientationPatient, float).reshape(2, 3)
    thickness = float(header.get("SliceThickness") or 1)
    spacing = np.array(header.PixelSpacing, float)[::-1] if has_pixel_size(header) else np.ones(2)
    axes = np.vstack([along * spacing[:, None], cross(*along) * thickness])
    return Grid((header.Columns, header.Rows, 1), np.array(header.ImagePositionPatient, float) * LPS, axes * LPS)


def has_pixel_size(header: Any) -> bool:
    """Whether Pixel Spacing is there, and is not zero."""
    spacing = np.array(header.get("PixelSpacing") or (), float)
    return spacing.shape == (2,) and bool((spacing > 0).all())


def _is_image(header: Any) -> bool:
    """Reports and DICOMDIR are none. A file that was cut before its size is known by its class."""
    kind = header.get("SOPClassUID") or header.file_meta.get("MediaStorageSOPClassUID")
    return "Image Storage" in getattr(kind, "name", "") or ("Rows" in header and "SpectroscopyData" not in header)


def _placed_images(file: Path, header: Any) -> Iterator[DicomImage]:
    if "PerFrameFunctionalGroupsSequence" in header and not is_ultrasound(header):
        check_image_size([frame_count(header), header.Rows, header.Columns], 4)
        frames = list(frame_headers(header))
        if all(map(_has_place, frames)):
            stored = cache(partial(stored_pixels_of, file, header))
            for index, own in enumerate(frames):
                yield DicomImage.of(file, own, partial(_frame_pixels, stored, index, own))
    elif frame_count(header) == 1 and _has_place(header):
        yield DicomImage.of(file, header, partial(pixels_of, file, header))


def _has_place(header: Any) -> bool:
    return bool(header.get("ImagePositionPatient") and header.get("ImageOrientationPatient"))


def frame_headers(header: Any) -> Iterator[Any]:
    """For each frame of an enhanced file, a flat data set such as a file of its own would have (PS3.3 C.7.6.16)."""
    from pydicom import Dataset

    if len(header.PerFrameFunctionalGroupsSequence) != frame_count(header):
        raise InputError("its header does not describe each of its frames. Export it again.")
    common = {}
    for tag, _ in list(header.items()):  # iterating over the data set itself would read its pixels
        if tag.group != _PIXEL_GROUP and tag not in FUNCTIONAL_GROUPS:
            with suppress(InputError), parsing_headers():  # a fault in an element that no one needs
                common[tag] = header[tag]
    identity = {header[tag].tag: header[tag] for tag in _IDENTITY_TAGS if tag in header}
    for group in header.get("SharedFunctionalGroupsSequence") or ():
        common |= _elements_in(group)
    for group in header.PerFrameFunctionalGroupsSequence:
        yield Dataset(common | _elements_in(group) | identity)


def _elements_in(group: Any) -> dict[Any, Any]:
    """The contents of a functional group's macros by tag. The standard's come last, and so overrule a vendor's."""
    macros = sorted((each for each in group if each.VR == "SQ" and each.value), key=lambda each: not each.is_private)
    return {element.tag: element for macro in macros for element in macro.value[0]}


def _frame_pixels(stored: Callable[[], Array], index: int, header: Any) -> Array:
    return rescaled(stored()[:, :, index : index + 1], header)


def _with_frames_numbered(series: DicomSeries) -> DicomSeries:
    """The frames of an enhanced file share its instance number, so they get numbers in the order of time."""
    if not any(frame_count(image.header) > 1 for image in series.placed):
        return series

    def order(image: DicomImage) -> tuple[int, int]:
        return int(image.header.get("TemporalPositionIndex") or 0) if image.time is None else 0, image.number

    with parsing_headers():
        ordered = sorted(series.placed, key=order)
    return replace(series, placed=[replace(image, number=number) for number, image in enumerate(ordered, 1)])

"""Image sequences from one file, a ParaView collection, or a scanner's export."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cardiotrack.base.errors import InputError
from cardiotrack.files.choosing import check_has_images, chosen_images, chosen_velocity, listing, named_by, phases_of
from cardiotrack.files.contents import Contents
from cardiotrack.files.dicom import parsing_headers, words_of
from cardiotrack.files.export import dicom_files, is_export, top_of
from cardiotrack.files.found import Found
from cardiotrack.files.series import collection_beside, series_at
from cardiotrack.files.sidecars import sidecar_of
from cardiotrack.files.vendors import flow_of_sidecar, role_of_sidecar
from cardiotrack.files.volumes import SUFFIXES, Frames, read_each, read_volume
from cardiotrack.imaging.pixel_size import Calibration
from cardiotrack.imaging.reading import Reading, as_grey, with_flow_attributes
from cardiotrack.imaging.screen import echo_only
from cardiotrack.imaging.sequence import ImageSequence
from cardiotrack.imaging.stated_flow import Role, StatedFlow
from cardiotrack.imaging.velocity import with_stated_flow

_MAGNITUDE_WORDS = {"M", "MAG", "MAGNITUDE"}


def read_sequence(path: Path, reading: Reading = Reading()) -> ImageSequence:
    """A sequence of grey images."""
    with SequenceReader(reading) as reader:
        return reader.images(path)


def read_velocity(path: Path, reading: Reading = Reading()) -> ImageSequence:
    """A sequence of vectors or of one component, as it is stored."""
    with SequenceReader(reading) as reader:
        return reader.velocity(path, most=1)[0]


class SequenceReader(ExitStack):
    """Reads the sequences of one run, which may lie in one export.

    Each input that has a choice takes the next value of --series. The velocity takes all that are left, or else pairs
    itself with the images that were read first.
    """

    def __init__(self, reading: Reading) -> None:
        super().__init__()
        self._reading = reading
        self._wanted = list(reading.series)
        self._used: list[str] = []
        self._contents: dict[Path, Contents] = {}
        self._taken: list[tuple[Contents, Found]] = []
        self._taken_as: dict[str, tuple[Contents, Found]] = {}

    def images(self, path: Path, name: str = "images") -> ImageSequence:
        """A sequence of grey images, for the input of that name."""
        if not _has_choices(path):
            if role_of_sidecar(sidecar_of(path)) is Role.PHASE:
                raise InputError("its JSON file says that it holds phase. Give the magnitude images of that scan.")
            return grey_sequence(read_frames(path), self._reading)
        contents = self.contents(path)
        found = self._choose(contents)
        self._taken_as.setdefault(name, (contents, found))
        frames = _read(found, contents, False)
        if found.role is Role.COMPLEX_DIFFERENCE:
            note = f"Series {found.key} is a complex difference, in which the lumen shows only while blood flows."
            frames = replace(frames, notes=(*frames.notes, note))
        return grey_sequence(frames, self._reading)

    def header(self, path: Path, name: str = "images") -> Any:
        """The DICOM header of the images of that name if they are from that export, else of its series that fits."""
        contents = self.contents(path)
        taken = self._taken_as.get(name)
        found = taken[1] if taken and taken[0] is contents else self._choose(contents)
        if found.header is None:
            raise InputError("it holds no DICOM images. Give the X-ray's DICOM, or a file with the matrix.")
        return found.header

    def velocity(self, path: Path, most: int = 3) -> list[ImageSequence]:
        """One sequence of vectors, or up to `most` of a component each, as they are stored."""
        if not _has_choices(path):
            sidecar = sidecar_of(path)
            frames = read_frames(path, wants_vectors=True)
            _check_is_velocity(frames, {str(word).upper() for word in sidecar.get("ImageType") or ()})
            return [self._component(frames, flow_of_sidecar(sidecar, frames.grid))]
        contents = self.contents(path)
        parts = []
        for found in (chosen := self._choose_velocity(contents, most)):
            frames = _read(found, contents, True)
            if found.header is not None and found.role is not Role.PHASE:
                with parsing_headers():
                    _check_is_velocity(frames, words_of(found.header, "ImageType"))
            parts.append(self._component(frames, found.flow))
        if len(chosen) > 1 and not all(each.flow.axis or each.flow.direction is not None for each in chosen):
            keys = ", ".join(each.key for each in chosen)
            note = f"The headers name no directions, so series {keys} were taken as the components in that order."
            parts[0] = replace(parts[0], notes=(*parts[0].notes, note))
        return parts

    def unused_velocity(self) -> list[Found]:
        """The phase series that lie beside the first images, and belong to them."""
        return phases_of(*self._taken[0]) if self._taken else []

    def check_all_used(self) -> None:
        """No value of --series is left over."""
        if self._wanted:
            held = [each for contents in self._contents.values() for each in contents.found]
            raise InputError(f"no input takes '{self._wanted[0]}' of --series. Leave that out.{listing(held)}")

    def contents(self, path: Path) -> Contents:
        """An export's series; its headers are read once."""
        key = top_of(path).resolve()
        if key not in self._contents:
            self._contents[key] = Contents(path, self.enter_context(dicom_files(path)))
        check_has_images(self._contents[key])
        return self._contents[key]

    def _next_named(self, contents: Contents) -> list[Found]:
        """What the next value of --series names, if the export has it. One with no choice leaves it for the next."""
        found = named_by(contents, self._wanted[0]) if self._wanted else []
        if found:
            self._used.append(self._wanted.pop(0))
        elif self._wanted and len(contents.found) > 1:
            raise InputError(f"it has no series '{self._wanted[0]}' (--series). It holds:{listing(contents.found)}")
        return found

    def _choose(self, contents: Contents) -> Found:
        taken = [found for own, found in self._taken if own is contents]
        free = [each for each in contents.found if not any(map(each.is_same, taken))]
        before = self._used.copy()
        among = self._next_named(contents) or free or contents.found
        found = chosen_images(contents, among, self._reading, before)
        self._taken.append((contents, found))
        return found

    def _choose_velocity(self, contents: Contents, most: int) -> list[Found]:
        magnitude = self._taken[0][1] if self._taken else None
        chosen: list[Found] = []
        while len(chosen) < most and (found := self._next_named(contents)):
            chosen += chosen_velocity(contents, found, None, self._used[:-1])
        if not chosen:
            has_magnitude = bool(self._taken) and self._taken[0][0] is contents
            before = self._used or ([magnitude.key] if magnitude and has_magnitude else [])
            chosen = chosen_velocity(contents, contents.found, magnitude, before)
        if len(chosen) > most:
            raise InputError(
                f"it holds {len(chosen)} components. Give it as --velocity alone, or a folder for each."
                + listing(chosen)
            )
        return chosen

    def _component(self, frames: Frames, stated: StatedFlow) -> ImageSequence:
        images = with_flow_attributes(_sequence(frames, self._reading, frames.to_ras), "", frames.attributes)
        return with_stated_flow(images, [stated]) if images.components == 1 else images


def grey_sequence(found: Frames, reading: Reading) -> ImageSequence:
    """Frames that have been read, as grey images with times."""
    images = _sequence(found, reading)
    doubt = "its header has no pixel size" if found.lacks_pixel_size else ""
    images = reading.in_millimetres(images, found.calibration or Calibration(doubt=doubt))
    is_screen = images.grid.is_slice and (found.calibration or reading.expects_ultrasound)
    return echo_only(images) if is_screen else as_grey(images)


def read_frames(path: Path, wants_vectors: bool = False) -> Frames:
    """The frames of one file that is not DICOM, or of a collection or a folder with a numbered file per frame."""
    series = series_at(path, SUFFIXES)
    return read_volume(path, wants_vectors) if series is None else read_each(series, wants_vectors)


def _has_choices(path: Path) -> bool:
    """A folder with a collection of its name beside it goes by that."""
    return is_export(path) and not collection_beside(path)


def _sequence(found: Frames, reading: Reading, to_ras: Any = None) -> ImageSequence:
    images = reading.sequence(found.frames, found.grid, found.times, to_ras, found.period)
    time_notes = found.time_notes if reading.times_a_beat_by_header else ()
    return replace(images, notes=(*found.notes, *time_notes, *images.notes))


def _read(found: Found, contents: Contents, wants_vectors: bool) -> Frames:
    damage = f" Of its files, {len(contents.damage)} cannot be read." if contents.damage else ""
    if found.fault:
        raise InputError(f"{found.fault}{damage} {''.join(contents.damage[:1])}".strip())
    frames = found.read(wants_vectors)
    if not damage:
        return frames
    note = f"{len(contents.damage)} damaged file(s) were left out. If they are of these images, frames are missing."
    return replace(frames, notes=(*frames.notes, note))


def _check_is_velocity(frames: Frames, image_type: set[str]) -> None:
    """Converters may leave a magnitude's Image Type on a velocity, so the values must agree with it."""
    if _MAGNITUDE_WORDS & image_type and all(np.nanmin(frame) >= 0 for frame in frames.frames):
        raise InputError("it holds magnitude images, not velocity. Give the phase images of that scan, or no velocity.")

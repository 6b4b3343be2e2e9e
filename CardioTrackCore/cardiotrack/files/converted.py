"""The sequences among image files that are not DICOM, told apart by their names, JSON files and headers.

dcm2niix names a file <name>[_c<coil>][_e<echo>][_i<image>][_real|_imaginary|_ph][_t<ms>][<letter>]. It leaves out _t
for a trigger time under 1 ms, and adds the letter where the name is taken (its FILENAMING.md and nii_createFilename).
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cardiotrack.base.arrays import Array
from cardiotrack.base.errors import InputError, naming
from cardiotrack.base.grouping import grouped
from cardiotrack.files.bundles import is_bundle, read_bundle
from cardiotrack.files.nifti_reader import VOXEL_SUFFIXES
from cardiotrack.files.nrrd import EmptySegmentationError
from cardiotrack.files.series import Series, check_numbers, collection_beside, name_pattern, numbers_in, series_at
from cardiotrack.files.sidecars import number_in, sidecar_of, stem_of, trigger_time
from cardiotrack.files.volumes import SUFFIXES, Frames, Layout, read_each, read_layout, read_volume
from cardiotrack.imaging.grid import Grid

_TRIGGER_ENDING = re.compile(r"_t(\d+)([a-z]?)$")
_IMAGE_NUMBER = re.compile(r"_i\d{5}")
_SHORTEST_STEP_S = 0.005  # numbers that are closer in a name count frames; a cine's are 15 to 60 ms apart
_SHORTEST_CINE_S = 0.2  # numbers that end sooner are percentages of the beat
_LONGEST_CINE_S = 3.0  # a beat at 20 a minute
_ROUNDING_S = 0.0011  # two trigger times, each in whole ms
_MISSING_STEPS = 1.6  # a gap of this many usual steps has lost a frame; rounding to whole ms makes far less


@dataclass(frozen=True)
class ConvertedSeries:
    """One file with all its frames, or a file per frame in order. `sidecar` is the first frame's JSON.

    `times` (frames,) in s are those that names, JSON files or a collection give. `read` refuses one with a `fault`.
    """

    name: str
    files: tuple[Path, ...]
    sidecar: Mapping[str, Any]
    grid: Grid
    frame_count: int
    components: int
    times: Array | None = None
    fault: str = ""
    notes: tuple[str, ...] = ()

    def read(self, wants_vectors: bool = False) -> Frames:
        """Its voxels."""
        if self.fault:
            raise InputError(self.fault)
        if len(self.files) == 1:
            return read_volume(self.files[0], wants_vectors)
        found = read_each(Series(list(self.files), self.times), wants_vectors)
        return replace(found, notes=(*found.notes, *self.notes))


@dataclass(frozen=True)
class _File:
    path: Path
    layout: Layout
    sidecar: Mapping[str, Any]

    @property
    def ending(self) -> re.Match[str] | None:
        """The _t123 or _t123a of its name."""
        return _TRIGGER_ENDING.search(stem_of(self.path))

    @property
    def base(self) -> str:
        """What its name shares with the other trigger times'."""
        return _IMAGE_NUMBER.sub("", _TRIGGER_ENDING.sub("", stem_of(self.path)))

    @property
    def time(self) -> float:
        """Its trigger time in s."""
        if (stated := trigger_time(self.sidecar)) is not None:
            return stated
        return int(self.ending[1]) / 1000 if self.ending else 0.0

    @property
    def kind(self) -> str:
        """What tells magnitude from phase, and echo from echo."""
        return str([self.sidecar.get(key) for key in ("ImageType", "EchoNumber")])

    @property
    def scan(self) -> str:
        """What tells series of one name apart."""
        return str([self.kind, *(self.sidecar.get(key) for key in ("SeriesNumber", "SeriesInstanceUID"))])


def converted_series(files: Sequence[Path]) -> list[ConvertedSeries]:
    """Every sequence and lone volume among the files, none spanning folders. Files of other formats are passed over."""
    images = sorted({file for file in files if _is_image(file)})
    found = [each for own in grouped(images, lambda file: file.parent) for each in _in_folder(own)]
    return sorted(
        found, key=lambda each: (each.files[0].parent, name_pattern(each.files[0]), numbers_in(each.files[0]))
    )


def _is_image(file: Path) -> bool:
    """A bundle may as well hold models or segmentations, and other formats have .hdr files too."""
    if file.name[0] == "." or not file.name.lower().endswith(SUFFIXES):
        return False
    if file.suffix.lower() == ".hdr":
        return any(file.with_suffix(suffix).exists() for suffix in (*VOXEL_SUFFIXES, ".IMG"))
    if not is_bundle(file):
        return True
    with naming(file.name):
        bundle = read_bundle(file)
    return bundle.holds(SUFFIXES) and not bundle.holds([".seg.nrrd"])


def _in_folder(paths: list[Path]) -> list[ConvertedSeries]:
    folder = paths[0].parent
    if collection_beside(folder) and (listed := series_at(folder, SUFFIXES)):
        return [_series(folder.name, [_opened(path) for path in listed.files], listed.times)]
    files = []
    for path in paths:
        with suppress(EmptySegmentationError):
            files.append(_opened(path))
    found = [_series(file.path.name, [file]) for file in files if file.layout.frame_count > 1]
    volumes = [file for file in files if file.layout.frame_count == 1]
    triggered = _by_trigger_time(volumes)
    taken = {path for each in triggered for path in each.files}
    found += triggered + _by_number([file for file in volumes if file.path not in taken])
    names = Counter(each.name for each in found)
    return [
        replace(each, name=f"{each.name} from {each.files[0].name}") if names[each.name] > 1 else each for each in found
    ]


def _opened(path: Path) -> _File:
    sidecar = sidecar_of(path)
    try:
        return _File(path, read_layout(path), sidecar)
    except InputError as error:
        raise type(error)(f"{path.name}: {error}") from error


def _series(name: str, files: list[_File], times: Array | None = None, fault: str = "") -> ConvertedSeries:
    first = files[0]
    return ConvertedSeries(
        name if len(files) > 1 else first.path.name,
        tuple(file.path for file in files),
        first.sidecar,
        first.layout.grid,
        len(files) if len(files) > 1 else first.layout.frame_count,
        first.layout.components,
        times,
        fault,
    )


def _by_trigger_time(files: list[_File]) -> list[ConvertedSeries]:
    found = []
    for timed in grouped([file for file in files if file.ending], lambda file: (file.base, file.scan)):
        if not _are_trigger_times(timed):
            continue
        base, scan = timed[0].base, timed[0].scan
        at_r_wave = [
            file
            for file in files
            if not file.ending and file.scan == scan and re.fullmatch(re.escape(base) + "[a-z]?", file.base)
        ]
        for plane in _planes(at_r_wave + timed):
            for letter, copy in _copies(plane, base).items():
                found.append(_timed_series(f"{base}_t#{letter}", copy))
    return found


def _are_trigger_times(files: list[_File]) -> bool:
    """Other programs count frames after _t, or give percentages of the beat."""
    if any(trigger_time(file.sidecar) is not None for file in files):
        return True
    times = np.unique([file.time for file in files])
    is_a_beat = len(times) > 1 and _SHORTEST_CINE_S <= times[-1] <= _LONGEST_CINE_S
    return is_a_beat and bool(np.median(np.diff(times)) >= _SHORTEST_STEP_S)


def _planes(files: list[_File]) -> list[list[_File]]:
    """The files of each grid, if each has a sequence's worth. A stray file stays in, to be named when it is read."""
    planes: list[list[_File]] = []
    for file in files:
        if (plane := next((own for own in planes if own[0].layout.grid.matches(file.layout.grid)), None)) is None:
            planes.append(plane := [])
        plane.append(file)
    is_numbered_by_plane = all(_IMAGE_NUMBER.search(file.path.name) for file in files)
    return planes if is_numbered_by_plane or all(len(plane) > 1 for plane in planes) else [files]


def _copies(files: list[_File], base: str) -> dict[str, list[_File]]:
    """The files by their letter, if every trigger time comes equally often, as it does for a flow scan's directions."""
    counts = set(Counter(file.time for file in files).values())
    if len(counts) > 1 or counts == {1}:
        return {"": files}
    lettered: dict[str, list[_File]] = {}
    for file in files:
        lettered.setdefault(file.ending[2] if file.ending else file.base.removeprefix(base), []).append(file)
    return lettered


def _timed_series(name: str, files: list[_File]) -> ConvertedSeries:
    files = sorted(files, key=lambda file: file.time)
    times = np.array([file.time for file in files])
    if len(files) == 1:
        return _series(name, files)
    steps = np.diff(times)
    usual = np.quantile(steps, 0.5, method="lower")
    expected = number_in(files[0].sidecar, "CardiacNumberOfImages") or 0
    fault = ""
    if steps.min() == 0:
        first, second = (file.path.name for file in files[steps.argmin() :][:2])
        fault = f"a frame is repeated: {first} and {second} have the same trigger time. Remove one of them."
    elif steps.max() > _MISSING_STEPS * usual:
        first, second = (file.path.name for file in files[steps.argmax() :][:2])
        fault = f"a frame is missing between {first} and {second}. Copy or convert the whole series again."
    elif len(files) < expected:
        fault = f"frames are missing: it has {len(files)} of {expected:g}. Copy or convert the whole series again."
    series = _series(name, files, times, fault)
    if abs(times[0] - usual) > _ROUNDING_S:
        return series
    note = "The first frame is exactly one step after the R wave, so the file before it, with no _t, may be missing."
    return replace(series, notes=(note,))


def _by_number(files: list[_File]) -> list[ConvertedSeries]:
    found = []
    for alike in grouped(files, lambda file: (name_pattern(file.path), file.kind)):
        for run in _runs(sorted(alike, key=lambda file: numbers_in(file.path))):
            found += [_numbered_series(own) for own in _scans(run)]
    return found


def _runs(files: list[_File]) -> list[list[_File]]:
    """Names such as slice2_frame07 hold several runs. Frames are counted by a number along which the grid stays."""
    table = np.array([numbers_in(file.path) for file in files], object).reshape(len(files), -1)
    counts = [len(set(column)) for column in table.T]
    repeating = [place for place, count in enumerate(counts) if 1 < count < len(files)]
    for counter in sorted(range(len(counts)), key=lambda place: (counts[place], place), reverse=True):
        others = [place for place in repeating if place != counter]
        runs = grouped(files, partial(_numbers_at, others))
        if counts[counter] > 1 and all(_share_a_grid(run) for run in runs):
            return runs
    return [files]


def _numbers_at(places: list[int], file: _File) -> tuple[int, ...]:
    return tuple(numbers_in(file.path)[place] for place in places)


def _scans(files: list[_File]) -> list[list[_File]]:
    """A number may count scans, or a localiser's planes, and not frames."""
    if _share_a_grid(files):
        return [files]
    return [plane for scan in grouped(files, lambda file: file.scan) for plane in _planes(scan)]


def _numbered_series(files: list[_File]) -> ConvertedSeries:
    columns = zip(*(re.split(r"(\d+)", file.path.name) for file in files), strict=True)
    name = "".join(parts[0] if len({part.lower() for part in parts}) == 1 else "#" for parts in columns)
    stated = [trigger_time(file.sidecar) for file in files]
    if stated.count(None) <= 1 and len(set(stated)) > 1:
        return _timed_series(name, files)
    try:
        check_numbers([file.path for file in files])
    except InputError as error:
        return _series(name, files, fault=str(error))
    return _series(name, files)


def _share_a_grid(files: list[_File]) -> bool:
    return all(file.layout.grid.matches(files[0].layout.grid) for file in files)

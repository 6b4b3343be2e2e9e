"""The series in an export, DICOM or converted, from their headers."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

from cardiotrack.base.errors import InputError
from cardiotrack.files.converted import ConvertedSeries, converted_series
from cardiotrack.files.converted_stacks import joined
from cardiotrack.files.dicom import parsing_headers
from cardiotrack.files.dicom_images import contents_of
from cardiotrack.files.dicom_recordings import recordings_in
from cardiotrack.files.dicom_stacks import slices_in, stacks_of
from cardiotrack.files.export import files_under, top_of
from cardiotrack.files.found import Found
from cardiotrack.files.vendors import flow_of_sidecar, period_of, role_of_sidecar
from cardiotrack.imaging.grid import Grid
from cardiotrack.imaging.stated_flow import Role, StatedFlow


class Contents:
    """`found` has every series under a key of its own, and `converted` those that are not DICOM, before any is joined.

    `damage` says what is wrong with each unreadable file.
    """

    def __init__(self, path: Path, dicom_files: Sequence[Path]) -> None:
        self.top = top_of(path)
        dicom = contents_of(dicom_files)
        self.damage = list(dicom.damage)
        self._series = dicom.series
        with parsing_headers():
            self._slices = slices_in(dicom.series)
            self._recordings = [each for series in dicom.series for each in recordings_in(series)]
        self.converted = self._converted(dicom_files)
        self.found = _with_own_keys(self._regrouped(lambda numbers, grid: True))

    def of_numbers(self, first: int, last: int) -> list[Found]:
        """As if only the series with numbers in that range were there."""
        return self._as_listed(self._regrouped(lambda numbers, _: any(first <= each <= last for each in numbers)))

    def on_grid(self, grid: Grid) -> list[Found]:
        """Those with that grid's voxels, as if no other slices were there."""
        planes = [Grid((*grid.shape[:2], 1), grid.origin + k * grid.axes[2], grid.axes) for k in range(grid.shape[2])]
        found = self._regrouped(lambda _, own: any(each.matches(own) for each in (grid, *planes)))
        return [each for each in self._as_listed(found) if grid.matches(each.grid)]

    def _regrouped(self, is_kept: Callable[[Sequence[int], Grid], bool]) -> list[Found]:
        """The series that are made of the parts whose numbers and grid are kept."""
        with parsing_headers():
            slices = [own for own in self._slices if is_kept([int(own.header.get("SeriesNumber") or 0)], own.plane)]
            stacks = stacks_of(slices, self._series)
        recordings = [each for each in self._recordings if is_kept(each.numbers, each.grid)]
        return stacks + recordings + joined([each for each in self.converted if is_kept(each.numbers, each.grid)])

    def _as_listed(self, stacks: list[Found]) -> list[Found]:
        """A stack that `found` has too keeps its key from there."""
        return [next((listed for listed in self.found if listed.is_same(each)), each) for each in stacks]

    def _converted(self, dicom_files: Sequence[Path]) -> list[Found]:
        """Beside DICOM they are mostly its labels or copies. Only a file per frame above it counts then."""
        if any(self.top in (file, file.parent) for file in dicom_files):
            return []
        files = [file for file in files_under(self.top) if not dicom_files or file.parent == self.top]
        found = []
        for _, own in groupby(files, lambda file: file.parent):
            try:
                found += [self._found(each) for each in converted_series(list(own))]
            except InputError as error:
                self.damage.append(str(error))
        return [each for each in found if not dicom_files or len(each.files) > 1]

    def _found(self, series: ConvertedSeries) -> Found:
        role = role_of_sidecar(series.sidecar)
        folder = self.top if self.top.is_dir() else self.top.parent
        number = series.sidecar.get("SeriesNumber")
        return Found(
            (series.files[0].parent.relative_to(folder) / series.name).as_posix(),
            series.grid,
            series.frame_count,
            series.files,
            series.read,
            (number,) if isinstance(number, int) else (),
            str(series.sidecar.get("Modality") or ""),
            str(series.sidecar.get("SeriesDescription") or ""),
            role,
            flow_of_sidecar(series.sidecar, series.grid) if role in (Role.PHASE, Role.OTHER) else StatedFlow(),
            series.components,
            series.times,
            period_of(series.sidecar),
            fault=series.fault,
        )


def _with_own_keys(found: list[Found]) -> list[Found]:
    """In the order of their numbers. Those that share a key, such as 5, become 5.1, 5.2 and so on."""
    found = sorted(found, key=lambda each: each.numbers[:1])
    counts = Counter(each.key for each in found)
    seen: Counter[str] = Counter()
    keyed = []
    for each in found:
        seen[each.key] += 1
        keyed.append(replace(each, key=f"{each.key}.{seen[each.key]}") if counts[each.key] > 1 else each)
    return keyed

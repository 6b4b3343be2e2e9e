"""The last check on a result: a figure that cannot be true is withheld, with a warning.

A fault spoils a region on some frames. Its figures there become NaN, and so does whatever is derived from them: a
curve that counts from such a frame, a rate beside one, and each figure of the summary that rests on one. The meshes
stay as they are, so that the fault can be seen and corrected.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

from cardiotrack.base.words import first_few
from cardiotrack.results.columns import interval_column, shown_columns, title
from cardiotrack.results.faults import SECOND_VIEW, Fault, border_faults, is_impossible, is_size, reference_frame
from cardiotrack.results.result import Result, Row
from cardiotrack.results.segments import SEGMENT_NAMES
from cardiotrack.results.troubles import frames_in_words
from cardiotrack.results.views import SECOND_FRAME

Spoiled = Mapping[str, set[int]]
"""The frames that are spoiled, by region."""

_RELATIVE = ("_percent", "_degrees")  # curves that are 0 on the frame that they count from
_RATE = "_per_s"
_OVER_ALL_FRAMES = ("peak_", "min_", "max_", "mean_", "greatest_")
_EJECTION = ("edv_ml", "esv_ml", "stroke_volume_ml", "ejection_fraction_percent")

_REMEDY = "Look at the result there, and check the inputs or add a correction."


def vetted(result: Result) -> Result:
    """The result as it may be reported; the same object if nothing is wrong with it."""
    faults = [fault for fault in border_faults(result) if fault.frames and fault.regions]
    faults += _figure_faults(result.measurements, _spoiled(faults))
    spoiled = _spoiled(faults)
    warnings = _warnings(faults)
    summary = []
    for row in result.summary:
        row = _blanked(row, _resting_on(row, spoiled, result)) if spoiled else row
        if impossible := [column for column in row if is_impossible(column, row[column])]:
            warnings.append(_summary_warning(row, impossible))
            row = _blanked(row, _with_derived(row, impossible))
        summary.append(row)
    if not warnings:
        return result
    measurements = _vetted_measurements(result.measurements, spoiled)
    return replace(result, measurements=measurements, summary=tuple(summary), warnings=(*result.warnings, *warnings))


def _spoiled(faults: Iterable[Fault]) -> Spoiled:
    frames: dict[str, set[int]] = defaultdict(set)
    for fault in faults:
        for region in fault.regions:
            frames[region].update(fault.frames)
    return dict(frames)


def _figure_faults(rows: Iterable[Row], known: Spoiled) -> list[Fault]:
    """One for each region and column with impossible values, on frames that no other fault explains."""
    rows = list(rows)
    columns = shown_columns(list(dict.fromkeys(column for row in rows for column in row)))
    sizes = [column for column in columns if is_size(column)]
    measured = {(row["region"], column) for row in rows for column in sizes if _is_number(row.get(column))}
    frames: dict[tuple[str, str], list[int]] = defaultdict(list)
    for row in rows:
        region = row["region"]
        if row["frame"] in known.get(region, ()):
            continue
        for column in columns:
            value = row.get(column)
            if is_impossible(column, value) or ((region, column) in measured and not _is_number(value)):
                frames[region, column].append(row["frame"])
                break
    return [Fault((region,), own, f"{_named(column)} is impossible") for (region, column), own in frames.items()]


def _warnings(faults: Iterable[Fault]) -> list[str]:
    """One for each cause."""
    by_cause: dict[str, list[Fault]] = defaultdict(list)
    for fault in faults:
        by_cause[fault.cause].append(fault)
    warnings = []
    for cause, own in by_cause.items():
        regions = list(dict.fromkeys(region for fault in own for region in fault.regions))
        frames = frames_in_words(sorted({frame for fault in own for frame in fault.frames}))
        names = first_few(regions)
        warnings.append(
            f"Figures of {names} are left blank, with those derived from them: {cause} in {frames}. {_REMEDY}"
        )
    return warnings


def _summary_warning(row: Row, impossible: list[str]) -> str:
    frames = sorted(_beat_frames(row).values())
    where = f" in {frames_in_words(dict.fromkeys(frames))}" if frames else ""
    column = shown_columns(impossible)[0]
    return f"Figures of {row['region']} are left blank: {_named(column)} is impossible{where}. {_REMEDY}"


def _named(column: str) -> str:
    """'edv_ml' as 'the EDV'."""
    words = title(column).split(" (")[0]
    return f"the {words if words[:2].isupper() else words[0].lower() + words[1:]}"


def _vetted_measurements(rows: tuple[Row, ...], spoiled: Spoiled) -> tuple[Row, ...]:
    unanchored = {
        (row["region"], column)
        for row in rows
        if row["frame"] in spoiled.get(row["region"], ())
        for column in _figures(row)
        if column.endswith(_RELATIVE) and row[column] == 0
    }
    count = 1 + max((row["frame"] for row in rows), default=0)

    def withheld(row: Row) -> Iterator[str]:
        frame, frames = row["frame"], spoiled.get(row["region"], set())
        is_beside = bool(frames & {(frame - 1) % count, (frame + 1) % count})
        for column in _figures(row):
            # A strain rate is that of a strain, which may have lost its reference.
            source = column.replace("_rate_per_s", "_percent")
            if frame in frames or (row["region"], source) in unanchored or (is_beside and column.endswith(_RATE)):
                yield column

    return tuple(_blanked(row, withheld(row)) if row["region"] in spoiled else row for row in rows)


def _resting_on(row: Row, spoiled: Spoiled, result: Result) -> list[str]:
    """The columns of a row of the summary that rest on a spoiled frame."""
    frames = _spoiled_for(row["region"], spoiled, result)
    is_segment = result.tracker == "biventricle" and row["region"] in SEGMENT_NAMES.values()
    left = next((each for each in result.summary if each["region"] == "LV"), {})
    beat = _beat_frames(left if is_segment else row)
    # The left ventricle's volume says when the others' end-diastole and end-systole are.
    if result.tracker == "biventricle":
        frames |= spoiled.get("LV", set()) & set(beat.values() if beat else range(len(result.times)))
    if not frames:
        return []
    drawn = {reference_frame(structure) for structure in result.structures.values()}

    def is_spoiled(column: str) -> bool:
        if column == "mass_g":
            return bool(frames & drawn)
        if len(beat) < 2 or column.startswith(_OVER_ALL_FRAMES) or "_peak_" in column:
            return True
        if column.endswith("edv_ml") or column == "wall_thickness_mm":
            return beat["diastole"] in frames
        if column.endswith("esv_ml") or column == "end_systolic_wall_thickness_mm":
            return beat["systole"] in frames
        return bool(frames & set(beat.values()))

    return [column for column in _figures(row) if is_spoiled(column)]


def _spoiled_for(name: str, spoiled: Spoiled, result: Result) -> set[int]:
    """The spoiled frames of a row of the summary, which may be one beat or view of a region."""
    if result.tracker != "echo":
        return set(spoiled.get(name, spoiled.get(name.partition(", beat ")[0], ())))
    first, second = spoiled.get("LV", set()), spoiled.get(SECOND_VIEW, set())
    if name.startswith(SECOND_VIEW):  # its rows count its own frames
        return {int(row[SECOND_FRAME]) for row in result.measurements if row["frame"] in second}
    return first | second if name.startswith("Biplane") else set(first)


def _beat_frames(row: Row) -> dict[str, int]:
    frames = {phase: row.get(f"end_{phase}_frame") for phase in ("diastole", "systole")}
    return {phase: int(frame) for phase, frame in frames.items() if frame is not None and _is_number(frame)}


def _with_derived(row: Row, impossible: list[str]) -> list[str]:
    """A mass or a strain stands alone. The other figures of a row are made from each other."""
    if all(column == "mass_g" or "strain" in column for column in impossible):
        return impossible
    ejection = [column for column in _figures(row) if column.endswith(_EJECTION)]
    return [*impossible, *ejection] if ejection else _figures(row)


def _figures(row: Row) -> list[str]:
    """The columns that hold measured numbers, without their intervals."""
    return [
        column
        for column, value in row.items()
        if isinstance(value, float) and column != "time_s" and not column.endswith("frame") and "_ci95" not in column
    ]


def _blanked(row: Row, columns: Iterable[str]) -> Row:
    both = (own for column in columns for own in (column, interval_column(column)))
    return {**row, **{column: math.nan for column in both if column in row}}


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not math.isnan(value)

"""What cannot be true of a result: a border that is folded, and a figure that no anatomy has."""

import math
import re
from collections.abc import Iterator
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from cardiotrack.base.arrays import Array
from cardiotrack.geometry.folds import miscounted_area, miscounted_volume, turned_over
from cardiotrack.results.result import Result, Structure
from cardiotrack.results.segments import SEGMENT_NAMES
from cardiotrack.results.views import SECOND_STRUCTURE

_MOST_FOLDED = 0.01
"""The share of a border's volume or area that may be folded. Less changes no figure by much of its interval."""

_CLOSED_SURFACES = ("lv-endocardium", "lv-epicardium", "rv-endocardium")

SECOND_VIEW = "Second view"
"""The region of the faults of a biplane result's second outline."""

_SIZES = re.compile(
    r"(?<!stroke_)(?<!ward_)(?<!net_)(volume|edv|esv)_ml$|mass_g$|area_mm2$|(diameter|thickness|long_axis)_mm$"
)


class Fault(NamedTuple):
    """Some regions' figures cannot be trusted on some frames, because of the `cause`, which lacks only 'in frame 3'."""

    regions: tuple[str, ...]
    frames: list[int]
    cause: str


def is_impossible(column: str, value: Any) -> bool:
    """Whether a table's value cannot be true. An interval and a missing value never are."""
    if not isinstance(value, Real) or "_ci95" in column or math.isnan(value):
        return False
    number = float(value)
    if math.isinf(number) or (number <= 0 and _SIZES.search(column)):
        return True
    if column.endswith("ejection_fraction_percent"):
        return not 0 <= number <= 100
    if column.endswith("strain_percent"):
        return number <= -100
    return number < 0 and column.endswith("stroke_volume_ml")


def is_size(column: str) -> bool:
    """Whether a column holds a volume, area, mass or width, which a region has on every frame or on none."""
    return bool(_SIZES.search(column))


def reference_frame(structure: Structure) -> int:
    """The frame that a structure's displacement counts from."""
    moves = structure.point_data.get("DisplacementMagnitude")
    return 0 if moves is None else int(np.nan_to_num(moves, nan=np.inf).max(1).argmin())


def border_faults(result: Result) -> Iterator[Fault]:
    """Of every structure."""
    for name, structure in result.structures.items():
        yield from _structure_faults(name, structure, _resting_on(name, result))


def is_ever_folded(structure: Structure) -> bool:
    """Whether an outline, or a surface that may be open, has a fault for which its summary would be withheld."""
    return any(fault.frames for fault in _structure_faults("", structure, ()))


def _resting_on(name: str, result: Result) -> tuple[str, ...]:
    """The regions whose figures are measured on a structure."""
    regions = tuple(dict.fromkeys(row["region"] for row in result.measurements))
    if name == SECOND_STRUCTURE:
        return (SECOND_VIEW,)
    if name == "rv-endocardium":
        return ("RV",)
    if name in _CLOSED_SURFACES:
        return ("LV", *(region for region in regions if region in SEGMENT_NAMES.values()))
    if len(result.structures) > 1:  # the vessels of a slice, each with a region of its own
        number = list(result.structures).index(name)
        return regions[number : number + 1]
    return regions


def _structure_faults(name: str, structure: Structure, regions: tuple[str, ...]) -> Iterator[Fault]:
    is_finite = np.asarray(np.isfinite(structure.points).all((1, 2)))
    if not is_finite.all():
        yield Fault(regions, _frames(~is_finite), f"the positions of {name} are not numbers")
    points, cells = np.nan_to_num(structure.points, posinf=0, neginf=0), structure.cells
    if cells.shape[1] == 2:
        if np.array_equal(np.sort(cells[:, 0]), np.sort(cells[:, 1])):  # a catheter may cross itself
            is_folded = np.array([miscounted_area(frame, cells) for frame in points]) > _MOST_FOLDED
            yield Fault(regions, _frames(is_folded & is_finite), f"the outline {name} crosses itself")
    elif name in _CLOSED_SURFACES:
        is_folded = np.array([miscounted_volume(frame, cells) for frame in points]) > _MOST_FOLDED
        yield Fault(regions, _frames(is_folded & is_finite), f"the surface {name} is folded or inside out")
    else:
        yield from _sheet_faults(name, structure, points, regions)


def _sheet_faults(name: str, structure: Structure, points: Array, regions: tuple[str, ...]) -> Iterator[Fault]:
    """Of a surface that may be open and wound either way, segment by segment if it has them."""
    is_turned, areas = turned_over(points, structure.cells, reference_frame(structure))
    cause = f"the mesh {name} is folded"

    def folded(cells: Array | slice) -> list[int]:
        return _frames(is_turned[:, cells] @ areas[cells] > _MOST_FOLDED * areas[cells].sum())

    numbers = structure.cell_data.get("Segment", np.zeros((1, len(areas))))[0]
    segments = {own: numbers == number for number, own in SEGMENT_NAMES.items() if own in regions}
    if not any(cells.any() for cells in segments.values()):
        segments = {}
    yield Fault(tuple(region for region in regions if region not in segments), folded(slice(None)), cause)
    for region, cells in segments.items():
        yield Fault((region,), folded(cells), cause)


def _frames(flags: Array) -> list[int]:
    return list(np.flatnonzero(flags).tolist())

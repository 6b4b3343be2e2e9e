"""Strain and rotation, by cell and by segment of the American Heart Association."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from cardiotrack.arrays import Array
from cardiotrack.estimation.timeline import Timeline
from cardiotrack.trackers.result import Row

ARRAYS = {
    "CircumferentialStrain": "circumferential_strain_percent",
    "RadialStrain": "radial_strain_percent",
    "Rotation": "rotation_degrees",
    "CircumferentialStrainRate": "circumferential_strain_rate_per_s",
    "RadialStrainRate": "radial_strain_rate_per_s",
}
"""The cell arrays, and their columns."""

_SIX = ("anterior", "anteroseptal", "inferoseptal", "inferior", "inferolateral", "anterolateral")
_FOUR = ("anterior", "septal", "inferior", "lateral")
_LEVELS = {"basal": (1, _SIX), "mid": (7, _SIX), "apical": (13, _FOUR)}
_NAMES = {
    first + n: f"{first + n} {level} {name}"
    for level, (first, names) in _LEVELS.items()
    for n, name in enumerate(names)
}


class Paths(NamedTuple):
    """Node positions (frames, rings, nodes) in their plane, their variances in mm², and the share of pixels used."""

    points: Array
    variances: Array
    accepted: Array | None = None


def cell_motion(points: Array, timeline: Timeline) -> tuple[dict[str, Array], Array]:
    """Each of ARRAYS (frames, layers, nodes), relative to the first frame, and the cells' areas there in mm²."""
    middles, sides = (points[:, 1:] + points[:, :-1]) / 2, np.diff(points, axis=1)
    around, across = np.roll(middles, -1, -1) - middles, (np.roll(sides, -1, -1) + sides) / 2
    areas, arms = (across.conjugate() * around).imag, middles + around / 2 - points.mean((1, 2), keepdims=True)
    stretch = np.abs(around) / np.abs(around[0])
    thickening = areas / areas[0] / stretch
    values = (
        100 * (stretch - 1),
        100 * (thickening - 1),
        np.degrees(np.angle(arms / arms[0])),
        timeline.rates(stretch),
        timeline.rates(thickening),
    )
    return dict(zip(ARRAYS, values, strict=True)), areas[0]


def segments_around(nodes: int, level: str) -> Array:
    """The segment (nodes,) of each cell, going anticlockwise from the anterior insertion as seen from the apex."""
    first, names = _LEVELS[level]
    from_the_front = (np.arange(nodes) + 0.5) / nodes + 1 / 12
    return first + np.floor(from_the_front * len(names) + 0.5).astype(int) % len(names)


def strain_tables(
    times: Array, cells: Mapping[str, Array], areas: Array, segments: Array, are_named: bool
) -> tuple[tuple[Row, ...], tuple[Row, ...]]:
    """The measurements and the summary, from the arrays (frames, cells), and each cell's area and segment."""
    regions = {"Global": np.ones(len(areas), bool)}
    for count, number in enumerate(np.unique(segments).tolist(), 1):
        regions[_NAMES[number] if are_named else f"Sector {count}"] = segments == number
    curves = {
        region: {column: cells[name][:, own] @ areas[own] / areas[own].sum() for name, column in ARRAYS.items()}
        for region, own in regions.items()
    }
    measurements = tuple(
        {"frame": frame, "time_s": float(time), "region": region}
        | {column: float(curve[frame]) for column, curve in own.items()}
        for frame, time in enumerate(times)
        for region, own in curves.items()
    )
    columns: Sequence[str] = list(ARRAYS.values())[:3]
    return measurements, tuple(
        {"region": region} | {f"peak_{column}": float(max(own[column], key=abs)) for column in columns}
        for region, own in curves.items()
    )

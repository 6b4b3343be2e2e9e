"""What is measured on the tracked wall, and the result's two tables."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from cardiotrack.base.arrays import Array
from cardiotrack.geometry.mesh import Mesh
from cardiotrack.results.figures import Figure, percent_change, with_intervals
from cardiotrack.results.result import Row

FLOW = "flow_ml_per_s"
_WALL_CURVES = ("area_mm2", "diameter_mm", "area_change_percent")


@dataclass(frozen=True)
class Measured:
    """One section's `curves` (frames,) by column, and the columns of its row in the summary."""

    curves: Mapping[str, Figure] = field(default_factory=dict)
    summary: Row = field(default_factory=dict)

    def plus(self, other: "Measured") -> "Measured":
        """With the other's columns after its own."""
        return Measured({**self.curves, **other.curves}, {**self.summary, **other.summary})


def area_strain(mesh: Mesh, points: Array, reference: int) -> Array:
    """Relative change (frames, n) of the wall area around each vertex, or of its length on a curve."""
    sizes = np.array([mesh.vertex_sizes(frame) for frame in points])
    return np.divide(sizes, sizes[reference], out=np.ones_like(sizes), where=sizes[reference] > 1e-12) - 1


def wall_figures(area: Figure, pulse_pressure: float | None) -> Measured:
    """From a section's area (frames,) in mm², and the pulse pressure in mmHg."""
    diameter = Figure(*(2 * np.sqrt(np.maximum(each, 0) / np.pi) for each in area))
    smallest, largest = int(area.values.argmin()), int(area.values.argmax())
    figures = {
        "min_area_mm2": area.on(smallest),
        "max_area_mm2": area.on(largest),
        "min_diameter_mm": diameter.on(smallest),
        "max_diameter_mm": diameter.on(largest),
    }
    figures["relative_area_change_percent"] = change = percent_change(figures["min_area_mm2"], figures["max_area_mm2"])
    if pulse_pressure:
        figures["distensibility_per_mmHg"] = Figure(*(each / 100 / pulse_pressure for each in change))
    curves = dict(zip(_WALL_CURVES, (area, diameter, percent_change(area.on([smallest]), area)), strict=True))
    return Measured(curves, with_intervals(figures))


def tables(sections: Mapping[str, Measured], times: Array) -> tuple[tuple[Row, ...], tuple[Row, ...], tuple[str, ...]]:
    """The measurements, the summary, and the curves to plot: the flow first, if every section has one."""
    rows = [
        {"frame": frame, "time_s": float(time), "region": name}
        | with_intervals({column: curve.on(frame) for column, curve in own.curves.items()})
        for frame, time in enumerate(times)
        for name, own in sections.items()
    ]
    has_flow = [FLOW in own.curves for own in sections.values()]
    curves = _WALL_CURVES if not any(has_flow) else (FLOW, *_WALL_CURVES) if all(has_flow) else (*_WALL_CURVES, FLOW)
    return _alike(rows), _alike([{"region": name, **own.summary} for name, own in sections.items()]), curves


def _alike(rows: list[dict[str, object]]) -> tuple[Row, ...]:
    """Each with all the columns that any has."""
    blank = {column: "" if isinstance(value, str) else math.nan for row in rows for column, value in row.items()}
    return tuple(blank | row for row in rows)

"""What is measured on the reconstructed catheter, and of the vessel's motion."""

from collections.abc import Sequence

import numpy as np

from cardiotrack.base.arrays import Array, lengths
from cardiotrack.estimation.timeline import Timeline
from cardiotrack.results.columns import interval_column
from cardiotrack.results.result import INTERVAL_95, Row
from cardiotrack.trackers.catheter.estimate import Estimate
from cardiotrack.trackers.catheter.room import Room
from cardiotrack.trackers.catheter.unknowns import WIDENING
from cardiotrack.trackers.catheter.vessel import Vessel

_SHIFTS = tuple(f"vessel_shift_{direction}_mm" for direction in ("right", "anterior", "superior"))
CURVES = ("inserted_length_mm", "tip_speed_mm_per_s", "reprojection_error_px", "tip_sd_mm", "contacts", *_SHIFTS)
_TOUCHING_MM = 0.1


def catheter_tables(estimates: Sequence[Estimate], times: Array, room: Room) -> tuple[tuple[Row, ...], tuple[Row, ...]]:
    """The measurements and the summary."""
    tips = np.array([estimate.points[0] for estimate in estimates])
    speeds = lengths(Timeline(times, False).rates(tips)) if len(times) > 1 else np.zeros(1)
    measurements = tuple(
        {
            "frame": frame,
            "time_s": float(times[frame]),
            "region": "Catheter",
            "inserted_length_mm": estimate.inserted,
            "inserted_length_ci95_mm": _length_interval(estimate),
            "tip_speed_mm_per_s": float(speeds[frame]),
            "tip_sd_mm": float(estimate.sd[0]),
            "contacts": _contacts(estimate, room.vessel),
            "markers": len(estimate.residuals),
            "reprojection_error_px": _rms(estimate.residuals),
            **_shift_columns(estimate),
        }
        for frame, estimate in enumerate(estimates)
    )
    deepest = max(estimates, key=lambda estimate: estimate.inserted)
    summary = {
        "region": "Catheter",
        "greatest_inserted_length_mm": deepest.inserted,
        "greatest_inserted_length_ci95_mm": _length_interval(deepest),
        "peak_tip_speed_mm_per_s": float(speeds.max()),
        "mean_tip_sd_mm": float(np.mean([estimate.sd[0] for estimate in estimates])),
        "reprojection_error_px": _rms(np.concatenate([estimate.residuals for estimate in estimates])),
    }
    if (fit_error := room.views.projections[0].fit_error) is not None:
        summary["calibration_error_px"] = fit_error
    return measurements, (summary,)


def _length_interval(estimate: Estimate) -> float:
    return INTERVAL_95 * float(np.interp(estimate.inserted, estimate.arcs, estimate.sd))


def _shift_columns(estimate: Estimate) -> dict[str, float]:
    columns: dict[str, float] = {}
    for name, shift, sd in zip(_SHIFTS, estimate.shift.tolist(), estimate.shift_sd.tolist(), strict=True):
        columns |= {name: shift, interval_column(name): INTERVAL_95 * sd}
    return columns


def _contacts(estimate: Estimate, vessel: Vessel) -> int:
    """How many separate stretches touch the wall, where that has been found to lie."""
    exposed = estimate.points[estimate.arcs < estimate.inserted - vessel.free_run]
    gaps = vessel.wall(exposed)[0] + estimate.unknowns[WIDENING]
    return int((np.diff(gaps < _TOUCHING_MM, prepend=False, append=False)).sum() // 2)


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2))) if len(values) else np.nan

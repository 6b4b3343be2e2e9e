"""The units of time and velocity that files and scenes use, resolved in one place for both."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cardiotrack.arrays import Array
from cardiotrack.errors import InputError
from cardiotrack.imaging.sequence import ImageSequence

SECONDS = {"s": 1.0, "sec": 1.0, "second": 1.0, "seconds": 1.0, "ms": 1e-3, "msec": 1e-3, "milliseconds": 1e-3}
MM_PER_SECOND = {"mm/s": 1.0, "cm/s": 10.0, "m/s": 1000.0}
UNIT_ATTRIBUTE = "SlicerHeart.velocityUnit"


def frame_times(values: Sequence[str], unit: str, count: int, frame_interval: float | None) -> Array:
    """Times (count,) in s from a sequence's index. A given interval wins; a bare index is never taken for seconds."""
    if frame_interval is not None or count == 1:
        return np.arange(count) * (frame_interval or 0.0)
    scale = SECONDS.get(unit.strip().lower())
    if scale is None or len(values) != count:
        raise InputError("its frames have no times in s or ms. Set the frame interval (--frame-interval).")
    try:
        return np.array([float(value) for value in values]) * scale
    except ValueError:
        raise InputError("its frame times are not numbers. Set the frame interval (--frame-interval).") from None


def as_velocity(sequence: ImageSequence, labelled_unit: str, chosen_unit: str) -> ImageSequence:
    """A sequence of stored velocities that samples as RAS mm/s. A slice's one component is through-plane."""
    unit = (labelled_unit.strip().lower() or "mm/s") if chosen_unit == "auto" else chosen_unit
    if unit not in MM_PER_SECOND:
        raise InputError(f"its unit '{unit}' is unknown. Set the velocity unit (--velocity-unit).")
    if sequence.components == 3:
        frames, directions = sequence.frames, np.eye(3) if sequence.to_ras is None else sequence.to_ras
    elif sequence.components == 1 and sequence.grid.is_slice:
        frames = [frame.reshape(*sequence.grid.shape, 1) for frame in sequence.frames]
        directions = sequence.grid.normal[None]
    else:
        raise InputError(
            f"it has {sequence.components} value(s) per voxel, and a velocity needs 3 (or 1 on a single slice). "
            "Give a vector sequence, or leave the velocity out."
        )
    return replace(sequence, frames=frames, to_ras=directions * MM_PER_SECOND[unit], stored_unit=unit)

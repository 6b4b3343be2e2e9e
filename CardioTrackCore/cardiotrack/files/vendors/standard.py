"""What the DICOM standard's own elements state, whoever made the scanner."""

from typing import Any

import numpy as np

from cardiotrack.base.arrays import LPS, Array, unit
from cardiotrack.files.vendors.elements import item_of, number_of, numbers_of, text_of, words_of
from cardiotrack.files.vendors.planes import name_of
from cardiotrack.imaging.stated_flow import Role, StatedFlow
from cardiotrack.imaging.velocity_units import PHASES, SPEEDS, UNKNOWN

CM_S = SPEEDS["cm/s"]

_UNITS = {name: name for name in SPEEDS} | {"rad": "radians", "mrad": "milliradians", "milliradials": "milliradians"}
_SAME_RANGE = 0.01  # an intercept is rounded to a few digits
_SHORTEST_BEAT_S = 0.06  # a mouse's, at 1000 a minute; scanners write 0 or 1 ms for none
_LONGEST_BEAT_S = 3.0  # 20 a minute


def role_of(header: Any, words: list[str]) -> Role:
    """From Complex Image Component, else from the words of an image type."""
    component = text_of(header, "ComplexImageComponent")
    is_difference = bool({"MAG", "MSUM", "M_PCA"} & set(words))
    if component == "magnitude":
        return Role.COMPLEX_DIFFERENCE if is_difference else Role.MAGNITUDE
    if component == "phase" or "P" in words:
        return Role.PHASE
    if is_difference:
        return Role.COMPLEX_DIFFERENCE
    if {"M", "M_FFE"} & set(words):
        return Role.MAGNITUDE
    if {"PHASE", "PHASE MAP", "VELOCITY", "VELOCITY MAP"} & set(words):
        return Role.PHASE
    return Role.MAGNITUDE if "MAGNITUDE" in words else Role.OTHER


def type_words(header: Any) -> list[str]:
    """Those of the frame's type, and of the image's unless that speaks for frames of several types."""
    words = words_of(header, "ImageType")
    return words_of(header, "FrameType") + ([] if "MIXED" in words else words)


def flow_of(header: Any) -> StatedFlow:
    """From the MR Velocity Encoding macro and the rescale."""
    venc = venc_of(header)
    direction = direction_of(header)
    name, scale = unit_of(header)
    if not name and venc:
        name = _unit_of_range(-number_of(header, "RescaleIntercept"), venc)
    return StatedFlow(name, venc, direction, "" if direction is None else name_of(direction), scale)


def venc_of(header: Any) -> float | None:
    """In mm/s."""
    return CM_S * abs(number_of(_velocity_macro(header), "VelocityEncodingMaximumValue")) or None


def direction_of(header: Any) -> Array | None:
    """Velocity Encoding Direction as a RAS unit vector (3,)."""
    cosines = numbers_of(_velocity_macro(header), "VelocityEncodingDirection")
    return unit(cosines * LPS) if len(cosines) == 3 and cosines.any() else None


def unit_of(header: Any) -> tuple[str, float]:
    """The unit that Rescale Type or a real world value mapping names, and the factor from rescaled values to it."""
    if name := _known_unit(text_of(header, "RescaleType")):
        return name, 1.0
    mapping = item_of(header, "RealWorldValueMappingSequence") or header
    name = _known_unit(text_of(item_of(mapping, "MeasurementUnitsCodeSequence"), "CodeValue"))
    # The mapping starts from the stored values, so it can follow the rescale only if both put rest at the same one.
    slope = number_of(mapping, "RealWorldValueSlope")
    scale = slope / (number_of(header, "RescaleSlope") or 1)
    shift = number_of(mapping, "RealWorldValueIntercept") - scale * number_of(header, "RescaleIntercept")
    return (name, scale) if name and scale > 0 and abs(shift) <= slope else ("", 1.0)


def period_of(header: Any) -> float | None:
    """The heartbeat's length in s, if a data set or a JSON file with DICOM's keywords states one.

    What was measured comes before what was planned.
    """
    keys = ("RRIntervalTimeNominal", "NominalInterval", "CardiacRRIntervalSpecified")
    periods = [number_of(header, key) / 1000 for key in keys]
    if rate := number_of(header, "HeartRate"):
        periods.append(60 / rate)
    return next((period for period in periods if _SHORTEST_BEAT_S <= period <= _LONGEST_BEAT_S), None)


def _velocity_macro(header: Any) -> Any:
    return item_of(header, "MRVelocityEncodingSequence") or header


def _known_unit(text: str) -> str:
    return _UNITS.get(text.replace("/sec", "/s"), "")


def _unit_of_range(half: float, venc: float) -> str:
    """The unit in which rescaled values from -half to half span the VENC (mm/s)."""
    halves = {name: venc / size for name, size in SPEEDS.items()}
    halves |= {name: full for name, (rest, full) in PHASES.items() if not rest}
    return next((name for name, own in halves.items() if np.isclose(half, own, _SAME_RANGE, 0)), UNKNOWN)

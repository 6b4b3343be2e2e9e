"""The JSON file that dcm2niix writes beside an image."""

import json
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cardiotrack.base.arrays import Array
from cardiotrack.base.errors import InputError
from cardiotrack.files.text import read_text

_BACKSLASH = re.compile(r'(\\(?:["\\/bfnrt]|u[0-9a-fA-F]{4}))|\\')  # one of JSON's escapes, or a stray one
_TRIGGER_KEYS = ("TriggerDelayTime", "TriggerTime")  # dcm2niix's key and DICOM's keyword, in ms
_LONGEST_REPETITION_S = 0.015  # between pulses; a longer repetition time is that of a whole frame


def stem_of(path: Path) -> str:
    """An image's name without its format's suffix, be that .nrrd or .nii.gz."""
    return Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem


def sidecar_of(path: Path) -> Mapping[str, Any]:
    """What the JSON file of an image's name holds; empty if there is none that can be read."""
    return sidecar_with_notes(path)[0]


def sidecar_with_notes(path: Path) -> tuple[Mapping[str, Any], tuple[str, ...]]:
    """The same, with a warning if there is one that cannot be read. The image can do without it."""
    try:
        return _parsed(path), ()
    except InputError as error:
        return {}, (f"The JSON file beside the images was not used: {error}",)


def _parsed(path: Path) -> Mapping[str, Any]:
    beside = (path.parent / (stem_of(path) + suffix) for suffix in (".json", ".JSON"))
    if (file := next((own for own in beside if own.is_file()), None)) is None:
        return {}
    # Converters copy DICOM's text as it is, with any tabs, line breaks and backslashes in it.
    text = _BACKSLASH.sub(lambda found: found[1] or r"\\", read_text(file))
    try:
        content = json.loads(text.strip() or "{}", strict=False)
    except (ValueError, RecursionError) as error:
        place = f" at line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise InputError(f"it is not valid JSON{place}.") from None
    return content if isinstance(content, dict) else {}


def number_in(sidecar: Mapping[str, Any], *keys: str) -> float | None:
    """The value of the first of the keys that has a number."""
    for key in keys:
        try:
            number = float(str(sidecar.get(key)))
        except ValueError:
            continue
        if math.isfinite(number):
            return number
    return None


def trigger_time(sidecar: Mapping[str, Any]) -> float | None:
    """The time since the R wave in s. dcm2niix leaves it out when it is 0."""
    milliseconds = number_in(sidecar, *_TRIGGER_KEYS)
    return None if milliseconds is None else milliseconds / 1000


def checked_times(times: Array | None, sidecar: Mapping[str, Any]) -> tuple[Array | None, tuple[str, ...]]:
    """A header's times (frames,) in s, and any doubt about them. dcm2niix writes the repetition time as their step."""
    repetition = number_in(sidecar, "RepetitionTime")
    if times is None or repetition is None or len(times) < 2 or not np.allclose(np.diff(times), repetition, rtol=0.01):
        return times, ()
    if repetition < _LONGEST_REPETITION_S:
        return None, ()
    if sidecar.get("ConversionSoftware") != "dcm2niix":
        return times, ()
    doubt = (
        f"The time step of {1000 * repetition:.3g} ms is the scan's repetition time, which is not the time between "
        "frames if the gating was retrospective. In that case give the heart rate (--heart-rate)."
    )
    return times, (doubt,)

"""Column names and values as people read them."""

import math
import re
from collections.abc import Sequence
from typing import Any

from cardiotrack.base.words import capitalised

_UNITS = {
    "_per_mmHg": "1/mmHg",
    "_mm_per_s": "mm/s",
    "_m_per_s": "m/s",
    "_ml_per_s": "ml/s",
    "_l_per_min": "l/min",
    "_per_s": "1/s",
    "_percent": "%",
    "_degrees": "°",
    "_mm2": "mm²",
    "_mm": "mm",
    "_ml": "ml",
    "_px": "pixels",
    "_g": "g",
    "_s": "s",
}
_WORDS = {word: word.upper() for word in ("edv", "esv", "lv", "rv", "sd", "rms")}
_WORDS["torsion"] = (
    "twist"  # the first release's word for the apex's turn against the base; torsion is twist per length
)


def _split(column: str) -> tuple[str, str]:
    suffix = next((suffix for suffix in _UNITS if column.endswith(suffix)), "")
    return column.removesuffix(suffix), suffix


def title(column: str) -> str:
    """'area_mm2' as 'Area (mm²)'."""
    name, suffix = _split(column)
    words = " ".join(_WORDS.get(word, word) for word in name.split("_"))
    words = re.sub(r"\bend (?=systol|diastol)", "end-", words)
    words = capitalised(words)
    return f"{words} ({_UNITS[suffix]})" if suffix else words


def interval_column(column: str) -> str:
    """The column that holds the half-width of another's 95 % interval: 'edv_ci95_ml' for 'edv_ml'."""
    return "_ci95".join(_split(column))


_RENAMED = {
    "volume_ml": "model_estimated_volume_ml",
    "twist_degrees": "torsion_degrees",
}
FORMER_NAMES = {
    **_RENAMED,
    **{interval_column(new): interval_column(former) for new, former in _RENAMED.items()},
    "edv_ml": "model_estimated_edv_ml",
    "esv_ml": "model_estimated_esv_ml",
    "ejection_fraction_percent": "model_estimated_ejection_fraction_percent",
    "peak_twist_degrees": "peak_torsion_degrees",
}
"""The biventricular columns that the first release named otherwise. Results hold both; people are shown the new."""


def readable(value: Any) -> str:
    """A table's value, with numbers to four digits."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    return f"{value:.4g}" if isinstance(value, float) and abs(value) < 1e4 else str(value)


def shown_columns(columns: Sequence[str]) -> list[str]:
    """Without each former name that stands beside its new one."""
    hidden = {FORMER_NAMES.get(column) for column in columns}
    return [column for column in columns if column not in hidden]

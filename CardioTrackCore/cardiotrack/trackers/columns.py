"""Column names and values as people read them."""

from collections.abc import Mapping, Sequence
from typing import Any

_UNITS = {
    "_per_mmHg": "1/mmHg",
    "_percent": "%",
    "_mm2": "mm²",
    "_mm": "mm",
    "_ml": "ml",
    "_s": "s",
}


def title(column: str) -> str:
    """'area_mm2' as 'Area (mm²)'."""
    suffix = next((suffix for suffix in _UNITS if column.endswith(suffix)), "")
    words = column.removesuffix(suffix).replace("_", " ").capitalize()
    return f"{words} ({_UNITS[suffix]})" if suffix else words


def readable(value: Any) -> str:
    """A table's value, with numbers to four digits."""
    return f"{value:.4g}" if isinstance(value, float) and abs(value) < 1e4 else str(value)


def summary_lines(rows: Sequence[Mapping[str, Any]]) -> list[list[str]]:
    """A summary as cells of text, turned so that its longer side runs down the page."""
    lines = [[title(column), *(readable(row[column]) for row in rows)] for column in (rows[0] if rows else ())]
    return lines if len(rows) <= len(lines) else [list(cells) for cells in zip(*lines, strict=True)]

"""A summary as tables of text, for the report, the panel and the terminal."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from cardiotrack.results.columns import interval_column, readable, shown_columns, title
from cardiotrack.results.result import Row

BASES = ("measured", "inferred")
"""The text columns that list which of a row's figures the images gave, and which the model filled in."""

NOTE = "note"
"""The text column for a sentence that goes under the table."""

_LEAST_SINGLE_DIGIT = 2.95


class SummaryTable(NamedTuple):
    """Lines of cells, the header first, and the sentences that go under them."""

    lines: list[list[str]]
    notes: list[str]


def summary_tables(rows: Sequence[Row]) -> list[SummaryTable]:
    """A table for each group of rows that fill the same kind of columns. A row's first column is its name."""
    groups: list[tuple[set[str], list[Row]]] = []
    for row in rows:
        if not (own := set(figures_in(row))):
            continue
        for columns, members in groups:
            if 2 * len(own & columns) >= min(len(own), len(columns)):
                columns |= own
                members.append(row)
                break
        else:
            groups.append((own, [row]))
    return [_table(members, columns) for columns, members in groups]


def figures_in(row: Row) -> list[str]:
    """The columns in which a row has a figure to show, without its name and the intervals."""
    columns = shown_columns(list(row))[1:]
    texts = (*BASES, NOTE)
    return [column for column in columns if "_ci95" not in column and column not in texts and readable(row[column])]


def with_interval(row: Row, column: str) -> str:
    """A figure as '142 ± 12', to the digit that its interval supports, or else to three; empty if there is none."""
    value, half = row.get(column), row.get(interval_column(column))
    if not isinstance(value, float) or not math.isfinite(value):
        return readable(value)
    if half is None or not 0 < half < math.inf:
        text = f"{value + 0.0:.0f}" if abs(value) >= 99.95 or value.is_integer() else f"{value:#.3g}"
        return f"{text} ± {readable(half)}" if readable(half) else text
    # One digit of the interval, or two where one would be too coarse: 0.8, 1.3, 2.4, 3, 12.
    decimals = max(0, -math.floor(math.log10(half / _LEAST_SINGLE_DIGIT)))
    return f"{round(value, decimals) + 0.0:.{decimals}f} ± {half:.{decimals}f}"


def _table(rows: Sequence[Row], filled: set[str]) -> SummaryTable:
    """Turned so that its longer side runs down the page."""
    name, *columns = dict.fromkeys(column for row in rows for column in row)
    lines = [[title(name), *(readable(row[name]) for row in rows)]]
    lines += [[title(column), *(with_interval(row, column) for row in rows)] for column in columns if column in filled]
    bases = [[basis for basis in BASES if readable(row.get(basis))] for row in rows]
    notes = []
    if all(len(own) == 1 for own in bases):
        lines.append(["Basis", *(basis for (basis,) in bases)])
    else:
        notes = _notes(rows, name)
    notes += dict.fromkeys(filter(None, (readable(row.get(NOTE)) for row in rows)))
    if len(rows) > len(lines):
        lines = [list(cells) for cells in zip(*lines, strict=True)]
    return SummaryTable(lines, notes)


def _notes(rows: Sequence[Row], name: str) -> list[str]:
    """What was measured and what inferred, said once for all the rows that agree."""
    names: dict[tuple[str, str], list[str]] = {}
    for basis in BASES:
        for row in rows:
            if figures := readable(row.get(basis)):
                names.setdefault((basis, figures), []).append(readable(row[name]))
    return [f"{basis.capitalize()} ({'; '.join(own)}): {figures}." for (basis, figures), own in names.items()]

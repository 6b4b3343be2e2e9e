"""Tables and warnings on the terminal."""

import sys
from collections.abc import Iterable, Sequence
from textwrap import fill

from cardiotrack.results.result import Row
from cardiotrack.results.summaries import summary_tables

_NOTE_WIDTH = 100  # characters


def print_warnings(warnings: Iterable[str]) -> None:
    """A line for each, on standard error."""
    for warning in warnings:
        print(f"cardiotrack: warning: {warning}", file=sys.stderr)


def print_table(rows: Sequence[Row]) -> None:
    """Print rows with readable titles, in aligned columns; rows of another kind get a table of their own."""
    for number, (lines, notes) in enumerate(summary_tables(rows)):
        if number:
            print()
        widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
        for name, *cells in lines:
            print("  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip())
        for note in notes:
            print(fill(note, _NOTE_WIDTH, subsequent_indent="  "))

"""Timing, coverage and tables."""

import math
import textwrap
import time
import tracemalloc
from pathlib import Path

import numpy as np

SHARED = Path(__file__).parents[3] / "shared"
RADIUS = "PositionRadius95"
UNCERTAINTY = ["Coverage (%)", "95 % radius (mm)"]
is_trial = False  # set by --trial


def some(subjects):
    """All of them, or in a trial only the first."""
    return list(subjects)[: 1 if is_trial else None]


def seeds():
    return some((1, 2, 3))


def timed(work, repeats=1):
    """What `work()` returns, and its shortest processor time in s."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        value = work()
        times.append(time.process_time() - start)
    return value, min(times)


def peak_megabytes(work):
    """The most memory that Python and numpy hold during `work()`, beyond what they held before."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def radii_of(result, structure):
    """The 95 % radius (frames, n) in mm."""
    return result.structures[structure].point_data[RADIUS]


def uncertainty(errors, radii):
    """The cells under UNCERTAINTY, for errors and radii of one shape in mm."""
    return [100 * float(np.mean(np.asarray(errors) <= radii)), float(np.mean(radii))]


def held_still(points, frames):
    """No tracking: points (n, 3) on every frame."""
    return np.tile(points, (frames, 1, 1))


def count_of(are_true):
    return f"{np.sum(are_true)} of {len(are_true)}"


def prose(text):
    return textwrap.fill(" ".join(text.split()), 120, break_on_hyphens=False, break_long_words=False)


def number(value):
    """To three digits, but no finer than a thousandth."""
    if not math.isfinite(value):
        return ""
    return f"{value:.{sum(abs(value) < limit for limit in (99.95, 9.995, 0.9995))}f}"


def table(header, rows, labels=1):
    """The first `labels` columns are words. A short row ends in empty cells."""

    def cell(value):
        if isinstance(value, float | np.floating):
            return number(value)
        return "" if value is None else str(value)

    rule = ["---"] * labels + ["--:"] * (len(header) - labels)
    lines = [[*line, *[None] * (len(header) - len(line))] for line in (header, rule, *rows)]
    return "\n".join("| " + " | ".join(map(cell, line)) + " |" for line in lines)

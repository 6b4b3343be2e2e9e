"""Where markers were seen."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cardiotrack.base.arrays import Array
from cardiotrack.base.errors import InputError
from cardiotrack.base.limits import MOST_MARKERS, check_frame_count
from cardiotrack.base.tables import read_table

_MOST_MISSING_FRAMES = 1000


class Sightings(NamedTuple):
    """One frame's markers: their arcs from the tip (m,) in mm, their pixels (m, 2), and the view (m,) of each.

    The first view's come first, and each view's arcs increase.
    """

    arcs: Array
    pixels: Array
    views: Array

    @classmethod
    def of(cls, arcs: Array, pixels: Array, view: int = 0) -> "Sightings":
        """In one view."""
        return cls(arcs, pixels, np.full(len(arcs), view))

    def plus(self, other: "Sightings") -> "Sightings":
        """With those of a later view."""
        return Sightings(*map(np.concatenate, zip(self, other, strict=True)))

    def in_view(self, view: int) -> "Sightings":
        """Those of one view."""
        return self.only(self.views == view)

    def only(self, chosen: Array) -> "Sightings":
        """Some of them."""
        return Sightings(*(part[chosen] for part in self))


NOTHING = Sightings.of(np.zeros(0), np.zeros((0, 2)))


@dataclass(frozen=True)
class MarkerTable:
    """For each frame, marker number → (column, row). `times` (frames,) are in s, or None if the table has none."""

    frames: Sequence[Mapping[int, Sequence[float]]]
    times: Array | None

    @classmethod
    def from_text(cls, text: str) -> "MarkerTable":
        """From the columns frame, time_s, marker, column and row. A frame with no rows had no marker in view."""
        table = read_table(text, ("frame", "marker", "column", "row"))
        frames, markers = table.counts("frame"), table.counts("marker")
        pixels = np.column_stack([table.numbers("column", blank=True), table.numbers("row", blank=True)])
        present, first, index = np.unique(frames, return_index=True, return_inverse=True)
        if np.diff(present).max(initial=0) > _MOST_MISSING_FRAMES or markers.max() >= MOST_MARKERS:
            raise InputError("its frame or marker numbers jump by over 1,000. Number both from 0.")
        check_frame_count(int(np.ptp(present)) + 1)
        seen: list[dict[int, Sequence[float]]] = [{} for _ in range(present[0], present[-1] + 1)]
        for line, frame, marker, pixel in zip(table.lines, frames.tolist(), markers.tolist(), pixels, strict=True):
            if marker in seen[frame - present[0]]:
                raise InputError(f"line {line} repeats marker {marker} of frame {frame}. Keep one row for each.")
            if np.isfinite(pixel).all():
                seen[frame - present[0]][marker] = tuple(pixel)
        unit = next((name for name in ("time_s", "time_ms") if name in table), None)
        if unit is None:
            return cls(seen, None)
        times = table.numbers(unit) * (1e-3 if unit == "time_ms" else 1)
        if np.abs(times - times[first][index]).max() > 1e-6 or (np.diff(times[first]) <= 0).any():
            raise InputError("its times differ within a frame, or do not increase. Correct them, or remove the column.")
        return cls(seen, np.interp(np.arange(present[0], present[-1] + 1), present, times[first]))

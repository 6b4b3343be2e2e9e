"""How fast the catheter is being pushed."""

from math import exp
from statistics import median

_FRAMES = 3
_COASTING_S = 0.4  # over which an unseen catheter is taken to slow by a factor e


class Speed:
    """The median of the last few frames' in mm/s, so that one jump, as when markers are renumbered, is not repeated."""

    def __init__(self) -> None:
        self._inserted: float | None = None
        self._recent: list[float] = []

    def slide(self, interval: float) -> float:
        """The mm that it is expected to be pushed in the next `interval` s."""
        return median(self._recent) * interval if self._recent else 0.0

    def add(self, interval: float, inserted: float, is_seen: bool) -> None:
        """Take in a frame's inserted length in mm."""
        if not is_seen:
            self._recent = [speed * exp(-interval / _COASTING_S) for speed in self._recent]
        elif self._inserted is not None:
            self._recent = [*self._recent, (inserted - self._inserted) / interval][-_FRAMES:]
        self._inserted = inserted

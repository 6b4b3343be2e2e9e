"""What an observer has read from the images, kept for as long as the shape stays near to where it was read.

Filtering, each pass of smoothing and the checks all ask about the same frames, mostly from nearly the same places.
"""

from collections.abc import Hashable
from typing import Generic, TypeVar

from cardiotrack.base.arrays import Array

Reading = TypeVar("Reading")


class Readings(Generic[Reading]):
    """The latest reading for each key, such as a frame, with the points (n, 3) in mm that it was made from."""

    def __init__(self, reach: float) -> None:
        """A reading holds while the points' root mean square move is under `reach` mm."""
        self._reach = reach
        self._kept: dict[Hashable, tuple[Array, Reading]] = {}

    def near(self, key: Hashable, points: Array) -> Reading | None:
        """The reading, if one still holds for these points."""
        if key not in self._kept:
            return None
        read_at, reading = self._kept[key]
        moves = (points - read_at).ravel()
        return reading if moves @ moves < len(points) * self._reach**2 else None

    def keep(self, key: Hashable, points: Array, reading: Reading) -> Reading:
        """Store a reading, and return it."""
        self._kept[key] = points, reading
        return reading

"""Points and planes that a user placed."""

from dataclasses import dataclass

from cardiotrack.arrays import Array


@dataclass(frozen=True)
class Marker:
    """A named position (3,) in RAS mm; with a `normal` (3,), a plane through it."""

    label: str
    position: Array
    normal: Array | None = None

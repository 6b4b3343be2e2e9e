"""What slices show of the heart on one frame, labelled or followed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cardiotrack.base.arrays import Array
from cardiotrack.engine.cycle import Cycle
from cardiotrack.trackers.biventricle.anatomy import Anatomy
from cardiotrack.trackers.biventricle.edges import Edges

LOST = "lost"


class Gaps(NamedTuple):
    """That `vertices` (n,) should move by `values` (n,) mm along `directions` (n, 3), with inverse variances (n,)."""

    vertices: Array
    directions: Array
    values: Array
    weights: Array

    @classmethod
    def joined(cls, parts: Sequence["Gaps"]) -> "Gaps":
        """All of them that have any weight."""
        empty = cls(np.zeros(0, int), np.zeros((0, 3)), np.zeros(0), np.zeros(0))
        every = cls(*map(np.concatenate, zip(empty, *parts, strict=True)))
        return cls(*(part[every.weights > 0] for part in every))


@dataclass(frozen=True)
class Sighting:
    """One slice on one frame: its plane through `origin` (3,), and its `edges` with inverse variances (n,) in 1/mm².

    Labels outline the lids too; a border that was followed does not, and means nothing once the valve has passed it.
    `is_ventricle` is whether a short-axis slice lies below the mitral valve, if it tells.
    `tissue` is where some vertices have gone, each as its height along a direction: Gaps from the origin of RAS.
    """

    name: str
    origin: Array
    normal: Array
    edges: Edges
    weights: Array
    has_lids: bool
    is_ventricle: bool | None = None
    tissue: Gaps | None = None


@dataclass(frozen=True)
class Seen:
    """Each frame's sightings of an anatomy, and each slice's shift (3,) in RAS mm by name.

    If `is_in_doubt`, the drawing may not be of this frame or study.
    """

    anatomy: Anatomy
    frames: Sequence[Sequence[Sighting]]
    cycle: Cycle
    warnings: list[str]
    shifts: Mapping[str, Array]
    is_in_doubt: bool = False

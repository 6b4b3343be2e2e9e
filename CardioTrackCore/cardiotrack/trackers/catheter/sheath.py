"""The straight sheath through which the catheter enters."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cardiotrack.base.arrays import Array, cross, perpendiculars


@dataclass(frozen=True)
class Sheath:
    """Its mouth (3,) in RAS mm, the unit direction of travel (3,), and how far back it is known to be straight."""

    mouth: Array
    direction: Array
    length: float

    @cached_property
    def across(self) -> Array:
        """Two unit vectors (2, 3) square to it."""
        return np.array(perpendiculars(self.direction))

    @cached_property
    def twists(self) -> Array:
        """The rotations and translations (6, 4), about the mouth, of its two offsets and its two tilts."""
        twists = np.zeros((6, 4))
        twists[3:, :2] = self.across.T
        twists[:3, 2:] = cross(self.direction, self.across).T
        return twists

    def ahead(self, points: Array) -> Array:
        """How far (...) points (..., 3) lie past the mouth along its axis, in mm."""
        return (points - self.mouth) @ self.direction

    def at(self, ahead: Array) -> Array:
        """The points (..., 3) of its axis that lie so far (...) past the mouth."""
        return self.mouth + ahead[..., None] * self.direction

    def grip(self, inserted: Array, spacing: float, nodes: int) -> tuple[Array, Array]:
        """The arcs (..., nodes + 1) at which it holds a beam, the mouth first, and how firmly, from 0 to 1.

        The hold on a node fades as it nears the mouth, so that nothing jumps when it leaves.
        """
        arcs = np.arange(nodes) * spacing + 0 * inserted[..., None]
        firmness = np.clip((arcs - inserted[..., None]) / spacing, 0, 1) ** 4
        firmness[..., -1] = 1
        mouth = np.maximum(inserted, 0)[..., None]
        return np.concatenate([mouth, arcs], -1), np.concatenate([np.ones_like(mouth), firmness], -1)

"""The heart on one frame, with draws of its error; what every method gives.

The error is a sum of patterns. A method knows only part of it. Three more parts are added:

- The drawn shape is off, on every frame alike: each surface as a whole, and the valve's height.
- A slice errs in the same way on all its frames, which a method takes for independent. So a share of each mode's prior
  spread always remains, and grows with the motion.
- The surface has bumps that no mode holds, the more so where no slice sees it. They cancel in a volume.
"""

from dataclasses import dataclass

import numpy as np

from cardiotrack.base.arrays import Array, lengths
from cardiotrack.trackers.biventricle.anatomy import Anatomy
from cardiotrack.trackers.biventricle.model import BeatingHeart
from cardiotrack.trackers.biventricle.prior import RIGHT_SHORTENING, RIGHT_SYSTOLE, SHORTENING, SYSTOLE, TWIST
from cardiotrack.trackers.biventricle.soundness import made_sound
from cardiotrack.trackers.biventricle.spheroids import ENDO, LEVEL, RIGHT, SIZE, WALL, closed

DRAWS = 64

_WHOLE_SHARE = 0.4
"""Of the drawn shape's error: the part that is the same all over a surface."""

_RIGHT_WHOLE_SD = 0.007
"""In radii, besides. The right ventricle's sharp corners are rounded off, by 4 % of its volume on simulation."""

_UNSEEN_BUMPS = 1.5
"""Of the error that the method knows of, which is large only away from the slices."""

_UNSEEN_SHARE = 1.1
"""Of the spread of twist, and of an unseen shortening. Outlines seem to tell of both, but mislead about as often."""

_UNSEEN_RIGHT_SHARES = (1.5, 2.5)
"""The same for the right ventricle. A stack does not show where it ends and its atrium begins."""

_FULL_TRAVEL = 0.12
"""In epicardial radii: the endocardium's travel across itself from which the remaining spread counts in full."""


@dataclass(frozen=True)
class Remaining:
    """The shares of the prior's spread that remain, of the systole's and of each other mode's; and the bumps' size.

    That is in epicardial radii, where a slice sees the surface.
    """

    systole: float
    others: float
    bumps: float


FROM_LABELS = Remaining(0.02, 0.2, 0.015)
FROM_IMAGES = Remaining(0.05, 0.3, 0.033)
"""Chosen so that the intervals hold on the real subjects (docs/figures.md)."""

IN_DOUBT = Remaining(0.3, 1.0, 0.08)


class Patterns:
    """Ways in which the vertices may be off: a method's own (n, 3, k) in mm, and then the drawn shape's."""

    def __init__(self, anatomy: Anatomy, own: Array) -> None:
        count = len(anatomy.walls)
        self.shape_sd = closed(anatomy.sd[..., None]).ravel()
        is_of = np.eye(count).repeat(SIZE, axis=0)
        lost_corners = _RIGHT_WHOLE_SD * anatomy.radius * (np.arange(count) == RIGHT)
        offsets = np.hypot(_WHOLE_SHARE * self.shape_sd[:, None], lost_corners) * is_of
        whole = anatomy.normals[..., None] * offsets[:, None]
        rising = np.tile(closed(LEVEL[:, None] ** 4), (count, 1)) * anatomy.valve.sd * anatomy.axes[2]
        self.moves = np.concatenate([own, whole, rising[..., None]], axis=-1, dtype=np.float32)
        self.across = (anatomy.normals[:, None].astype(np.float32) @ self.moves)[:, 0]
        self._shape_draws = standard_draws(count + 1, stream=1)

    def weights(self, own: Array) -> Array:
        """Draws (DRAWS, all patterns) from those (DRAWS, k) of a method's own."""
        return np.hstack([own, self._shape_draws], dtype=np.float32)


@dataclass(frozen=True)
class Estimate:
    """All vertices (n, 3) in RAS mm, as modelled; with weights (DRAWS, k) of the patterns and the bumps' SD (n,) in mm.

    Corrections leave the share `narrowing` (n,) of each vertex's error.
    """

    vertices: Array
    patterns: Patterns
    weights: Array
    bumps: Array
    narrowing: Array

    @classmethod
    def of(cls, vertices: Array, patterns: Patterns, own_draws: Array, bumps: Array | float = 0.0) -> "Estimate":
        """With draws (DRAWS, k) of the method's own patterns."""
        ones = np.ones(len(vertices), np.float32)
        return cls(vertices, patterns, patterns.weights(own_draws), bumps * ones, ones)

    def errors(self, rows: Array) -> Array:
        """Draws (DRAWS, ..., 3) in mm for some vertices (...)."""
        return np.tensordot(self.weights, self.patterns.moves[rows], (1, -1)) * self.narrowing[rows][..., None]

    def errors_across(self) -> Array:
        """Draws (DRAWS, n) in mm along the normals; each vertex's lie together in memory."""
        return (self.patterns.across @ self.weights.T).T * self.narrowing

    def sd(self, errors: Array, rows: Array | slice = slice(None)) -> Array:
        """Of some vertices (m,), from the sizes (DRAWS, m) of their errors, with the bumps and the drawing's."""
        local = np.hypot(self.patterns.shape_sd, self.bumps) * self.narrowing
        return np.sqrt(np.einsum("dn,dn->n", errors, errors) / len(errors) + local[rows] ** 2)


class Estimator:
    """Makes estimates from a BeatingHeart's states."""

    def __init__(self, heart: BeatingHeart) -> None:
        self._heart = heart
        self._patterns = Patterns(heart.anatomy, heart.all_slopes(heart.prior.start.mean))
        self._across = self._patterns.across[:, : len(heart.spread)]
        self._lasting = standard_draws(len(heart.spread), stream=2) * heart.spread

    def __call__(self, state: Array, errors: Array, remaining: Remaining, sees_descent: bool) -> Estimate:
        """From a state (size,) and draws (DRAWS, size) of its error, and whether any slice shows the valve descend."""
        anatomy = self._heart.anatomy
        walls = made_sound(
            anatomy.moved(self._heart(state)).walls, anatomy.radius, self._heart.wall_volume, anatomy.partners
        )
        vertices = anatomy.placed(closed(walls)).reshape(-1, 3)

        cavity = slice(ENDO * SIZE, ENDO * SIZE + WALL)
        travel = np.sqrt(np.mean((self._across[cavity] @ state.astype(np.float32)) ** 2))
        growth = 1.0 if remaining is IN_DOUBT else min(np.sqrt(travel / (_FULL_TRAVEL * anatomy.radius)), 1.0)
        shares = np.where(np.arange(len(state)) == SYSTOLE, remaining.systole, remaining.others)
        shares[[TWIST] if sees_descent else [TWIST, SHORTENING]] = _UNSEEN_SHARE
        if not sees_descent and len(anatomy.walls) > RIGHT:
            shares[[RIGHT_SYSTOLE, RIGHT_SHORTENING]] = _UNSEEN_RIGHT_SHARES
        known = lengths(self._across @ errors.T.astype(np.float32)) / DRAWS**0.5
        bumps = np.hypot(growth * remaining.bumps * anatomy.radius, _UNSEEN_BUMPS * known)
        return Estimate.of(vertices, self._patterns, errors + growth * shares * self._lasting, bumps)


def standard_draws(size: int, stream: int = 0) -> Array:
    """Standard normal draws (DRAWS, size), each column of mean square 1. They are the same at every call."""
    draws = np.random.default_rng(stream).standard_normal((DRAWS, size))
    return draws / lengths(draws.T) * DRAWS**0.5

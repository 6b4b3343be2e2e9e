"""The fixed-interval smoother in information form, which can also close a cycle.

Priors and measurements each concern a few neighbouring frames, so the joint information matrix is block-banded
apart from a corner. Block elimination solves it in time linear in the frames.
"""

import numpy as np

from cardiotrack.base.arrays import Array
from cardiotrack.estimation.kalman import Evidence, symmetric
from cardiotrack.estimation.timeline import Stencil, Timeline


class Trajectory:
    """The posterior of a state (n,) at every frame. Add terms, call `solve` once, then ask for covariances."""

    def __init__(self, frames: int, size: int) -> None:
        self._pull = np.zeros((frames, size))
        self._rows: list[dict[int, Array]] = [{frame: np.zeros((size, size))} for frame in range(frames)]

    def observe(self, stencil: Stencil, evidence: Evidence) -> None:
        """Add evidence about a weighted sum of the frames' states."""
        self.penalise(stencil, evidence.information)
        for frame, coefficient in stencil.items():
            self._pull[frame] += coefficient * evidence.pull

    def penalise(self, stencil: Stencil, information: Array) -> None:
        """Add the prior that a weighted sum of the frames' states is zero, with this inverse covariance (n, n)."""
        for row, first in stencil.items():
            for column, second in stencil.items():
                if column >= row:
                    self._add(row, column, first * second * information)

    def expect_smooth(self, timeline: Timeline, information: Array, memory: float) -> None:
        """Add the prior that velocity is an Ornstein-Uhlenbeck process.

        `information` (n, n) is the inverse of the velocity's covariance, and `memory` its correlation time in s.
        """
        for gap, interval in enumerate(timeline.gaps):
            self.penalise(timeline.slope(gap), information * (interval / (2 * memory)))
        for stencil, span in timeline.bends():
            self.penalise(stencil, information * (span * memory / 2))

    def solve(self) -> Array:
        """The posterior means (frames, n)."""
        for frame, row in enumerate(self._rows):
            inverse = symmetric(np.linalg.inv(row.pop(frame)))
            gains = {later: inverse @ block for later, block in row.items()}
            for first, block in row.items():
                for second, gain in gains.items():
                    if second >= first:
                        self._add(first, second, -(block.T @ gain))
            self._rows[frame] = {**gains, frame: inverse}
        return self.times_covariance(self._pull)

    def times_covariance(self, vectors: Array) -> Array:
        """The joint posterior covariance of all frames times vectors (frames, n) or (frames, n, columns)."""
        product = np.array(vectors)
        for frame, row in enumerate(self._rows):
            for later, gain in self._gains(frame).items():
                product[later] -= gain.T @ product[frame]
            product[frame] = row[frame] @ product[frame]
        for frame in reversed(range(len(product))):
            for later, gain in self._gains(frame).items():
                product[frame] -= gain @ product[later]
        return product

    def error_samples(self, count: int, random: np.random.Generator) -> Array:
        """Draws (frames, n, count) of the states' error from the joint posterior, each frame given the later ones.

        They are in single precision.
        """
        draws = random.standard_normal((*self._pull.shape, count)).astype(np.float32)
        for frame in reversed(range(len(draws))):
            draws[frame] = np.linalg.cholesky(self._rows[frame][frame]).astype(np.float32) @ draws[frame]
            for later, gain in self._gains(frame).items():
                draws[frame] -= gain.astype(np.float32) @ draws[later]
        return draws

    def covariances(self) -> Array:
        """Each frame's posterior covariance (frames, n, n), by Takahashi's recursion."""
        known: dict[tuple[int, int], Array] = {}
        for frame in reversed(range(len(self._rows))):
            gains, own = self._gains(frame), self._rows[frame][frame]
            for column in gains:
                cross = -sum(
                    gain @ (known[via, column] if via <= column else known[column, via].T)
                    for via, gain in gains.items()
                )
                known[frame, column] = np.asarray(cross)
                own = own - known[frame, column] @ gains[column].T
            known[frame, frame] = symmetric(own)
        return np.array([known[frame, frame] for frame in range(len(self._rows))])

    def _gains(self, frame: int) -> dict[int, Array]:
        return {later: gain for later, gain in self._rows[frame].items() if later != frame}

    def _add(self, row: int, column: int, block: Array) -> None:
        if column in self._rows[row]:
            self._rows[row][column] += block
        else:
            self._rows[row][column] = block

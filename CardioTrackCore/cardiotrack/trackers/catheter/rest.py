"""A beam at rest, linearised, and what its markers then say of its shape and of the other unknowns u.

A is the beam's stiffness, which is the prior's information, and J the markers' whitened derivative by its freedoms.

    The shape at rest is a step -A⁻¹ G (1, u) away, where G holds the forces.
    The markers miss that shape by R (1, u).
    Those misses have the covariance I + J A⁻¹ Jᵀ: the markers' noise, and how far a catheter strays from a rod.
"""

from typing import NamedTuple

import numpy as np

from cardiotrack.base.arrays import Array
from cardiotrack.estimation.kalman import Evidence, symmetric
from cardiotrack.trackers.catheter.normal_equations import BandedRoot, NormalEquations


class Rest(NamedTuple):
    """With A = L Lᵀ: `forces` is L⁻¹ G, `reach` L⁻¹ Jᵀ, `misses` R, and `straying` J A⁻¹ Jᵀ."""

    root: BandedRoot
    forces: Array
    reach: Array
    misses: Array
    straying: Array

    @classmethod
    def of(cls, beam: NormalEquations, columns: Array, rows: Array) -> "Rest":
        """From the beam's equations, Jᵀ (6n, k), and the markers' present residuals as rows (k, 1 + unknowns)."""
        root = BandedRoot(beam.bands)
        solved = root.forward(np.hstack([beam.gradient, beam.loads, columns]))
        forces, reach = np.hsplit(solved, [rows.shape[1]])
        return cls(root, forces, reach, rows - reach.T @ forces, reach.T @ reach)

    def evidence(self, repeats: float = 1.0) -> Evidence:
        """About u. If so many frames stray from a rod in the same way, this is one frame's share of what they say."""
        misfit = symmetric(self.misses.T @ self._left(self.misses, repeats))
        return Evidence(misfit[1:, 1:], -misfit[1:, 0])

    def steps(self, values: Array) -> Array:
        """The steps (6n, c) to the likeliest shape for each column (1 + unknowns, c) of values of (1, u)."""
        return -self.root.backward(self.forces @ values + self.reach @ self._left(self.misses @ values))

    def work(self, unknowns: Array) -> float:
        """Twice the energy that the markers put into the beam."""
        left = self._left(self.misses @ np.append(1, unknowns))
        return float(left @ self.straying @ left)

    def yielding(self, columns: Array) -> Array:
        """The shape's covariance given u, (A + JᵀJ)⁻¹, times columns (6n, c)."""
        half = self.root.forward(columns)
        return self.root.backward(half - self.reach @ self._left(self.reach.T @ half))

    def _left(self, misses: Array, repeats: float = 1.0) -> Array:
        """What remains of misses (k, ...) once the beam has bent toward the markers."""
        return np.linalg.solve(np.eye(len(self.straying)) + repeats * self.straying, misses)

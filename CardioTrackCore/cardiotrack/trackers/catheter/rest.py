"""A rod at rest, linearised, and what its markers then say of its shape and of the other unknowns u.

Springs of unit stiffness hold the rod: the wall and its old path first, the markers last. If it were let go, they would
be stretched by R (1, u). G is the covariance of those stretches, from how far a catheter strays from a plain rod.

    With I + G = L Lᵀ and Z = L⁻¹ R, the least sum of squares is |Z (1, u)|².
    Without the markers it is the same over Z's leading rows. So the markers say what its last rows do.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from cardiotrack.base.arrays import Array
from cardiotrack.estimation.kalman import Evidence, Gaussian


class Rest(NamedTuple):
    """`root` is L and `whitened` Z. The markers' rows begin at `first`."""

    root: Array
    whitened: Array
    first: int

    @classmethod
    def of(cls, coupling: Array, stretches: Array, markers: int) -> "Rest":
        """From G (k, k) and R (k, 1 + unknowns), whose last rows, so many, are the markers'."""
        root = _root_with_identity(coupling)
        return cls(root, _solved(root, stretches), len(root) - markers)

    def likeliest(self, prior: Gaussian) -> Array:
        """The posterior mean of u."""
        said = self.whitened[self.first :]
        rates = said[:, 1:]
        shared = rates @ prior.covariance
        root = _root_with_identity(shared @ rates.T)
        return np.asarray(prior.mean - _divided(root, said[:, 0] + rates @ prior.mean) @ shared)

    def evidence(self, repeats: float = 1.0) -> Evidence:
        """About u. If so many frames stray from a rod in the same way, this is one frame's share of what they say."""
        said = self.whitened[self.first :]
        if repeats != 1:
            said = _solved(_root_with_identity(repeats * self._straying), self._markers_root @ said)
        misfit = said.T @ said
        return Evidence(misfit[1:, 1:], -misfit[1:, 0])

    def forces(self, values: Array) -> Array:
        """With which each spring (k,) pulls the likeliest shape, for values of (1, u)."""
        return -_solved(self.root, (self.whitened @ values)[:, None], is_transposed=True)[:, 0]

    def work(self, unknowns: Array) -> float:
        """Twice the energy that the markers put into the rod."""
        left = self._left() @ np.append(1, unknowns)
        return float(left @ self._straying @ left)

    def freedoms_used(self, covariance: Array) -> tuple[float, float]:
        """How many of the markers' degrees of freedom go to the shape, and to u if that is its posterior covariance."""
        count = len(self._markers_root)
        rates = self._left()[:, 1:]
        kept = np.square(_solved(self._markers_root, np.eye(count))).sum()
        return float(count - kept), float((rates @ covariance * rates).sum())

    def explained(self, coupling: Array) -> tuple[Array, Array]:
        """What the springs take from the variances (m,) of m readings, and from their derivative (m, unknowns) by u.

        `coupling` (k, m) is the readings' covariance with the springs.
        """
        half = _solved(self.root, coupling)
        return np.square(half).sum(0), half.T @ self.whitened[:, 1:]

    @property
    def _markers_root(self) -> Array:
        return self.root[self.first :, self.first :]

    @property
    def _straying(self) -> Array:
        """The covariance that the rod, held by the other springs, adds to the markers' noise."""
        return np.asarray(self._markers_root @ self._markers_root.T - np.eye(len(self._markers_root)))

    def _left(self) -> Array:
        """What remains of the markers' misses once the rod has bent toward them, as rows that multiply (1, u)."""
        return _solved(self._markers_root, self.whitened[self.first :], is_transposed=True)


# LAPACK is called directly: on matrices this small, scipy's checks take longer than the work.
def _root_with_identity(matrix: Array) -> Array:
    """The lower Cholesky factor of I + matrix."""
    if not len(matrix):
        return matrix
    total = matrix.copy()
    total.ravel()[:: len(total) + 1] += 1
    root, failure = lapack.dpotrf(total.T, lower=True, overwrite_a=True)
    if failure or not np.isfinite(root[-1, -1]):
        raise np.linalg.LinAlgError("the rod has no rest near this shape.")
    return np.asarray(root)


def _solved(root: Array, columns: Array, is_transposed: bool = False) -> Array:
    """L⁻¹ columns, or L⁻ᵀ columns."""
    if not columns.size:
        return columns
    return np.asarray(blas.dtrsm(1.0, root, columns.T, side=1, lower=True, trans_a=not is_transposed).T)


def _divided(root: Array, vector: Array) -> Array:
    """(L Lᵀ)⁻¹ vector."""
    return np.asarray(lapack.dpotrs(root, vector, lower=True)[0]) if len(vector) else vector

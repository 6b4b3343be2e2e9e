"""Least squares over a beam's freedoms, in time linear in its nodes."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky_banded, lapack

from cardiotrack.base.arrays import Array
from cardiotrack.estimation.kalman import transposed


class Terms(NamedTuple):
    """Whitened residuals (m, k), the element (m,) that each row depends on, and their derivatives (m, k, 12)."""

    residuals: Array
    elements: Array
    slopes: Array


class NormalEquations(NamedTuple):
    """JᵀJ as its lower bands (6n, 12), and the gradient Jᵀr (6n,)."""

    bands: Array
    gradient: Array

    @classmethod
    def of(cls, terms: Terms, nodes: int) -> "NormalEquations":
        """From one set of terms."""
        rows, columns = _triangle()
        products = (transposed(terms.slopes).copy() @ terms.slopes).reshape(-1, 144).take(12 * rows + columns, axis=1)
        places = 72 * terms.elements[:, None] + (11 * columns + rows)
        bands = np.bincount(places.ravel(), products.ravel(), 72 * nodes).reshape(-1, 12)
        freedoms = 6 * terms.elements[:, None] + np.arange(12)
        forces = transposed(terms.slopes) @ terms.residuals[..., None]
        return cls(bands, np.bincount(freedoms.ravel(), forces.ravel(), 6 * nodes))

    def plus(self, other: "NormalEquations") -> "NormalEquations":
        """With both sets of terms."""
        return NormalEquations(self.bands + other.bands, self.gradient + other.gradient)


class BandedRoot:
    """The Cholesky factor L of a positive definite matrix that is given by its lower bands (size, 12)."""

    def __init__(self, bands: Array) -> None:
        self._bands = cholesky_banded(bands.T, lower=True, check_finite=False)

    def forward(self, columns: Array) -> Array:
        """L⁻¹ columns (size, c)."""
        return lapack.dtbtrs(self._bands, columns, uplo="L")[0]

    def backward(self, columns: Array) -> Array:
        """L⁻ᵀ columns (size, c)."""
        return lapack.dtbtrs(self._bands, columns, uplo="L", trans="T")[0]


@cache
def _triangle() -> tuple[Array, Array]:
    return np.tril_indices(12)

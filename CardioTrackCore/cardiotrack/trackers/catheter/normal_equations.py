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

    def only(self, chosen: Array) -> "Terms":
        """Some of the rows."""
        return Terms(*(part[chosen] for part in self))

    def after(self, steps: Array) -> Array:
        """The residuals (m, k, columns) that linearly follow steps (6n, columns), less their present values."""
        return self.slopes @ steps[6 * self.elements[:, None] + np.arange(12)]

    def columns(self, nodes: int) -> Array:
        """Jᵀ (6n, m k)."""
        count, each, _ = self.slopes.shape
        columns = np.zeros((6 * nodes, count, each))
        columns[6 * self.elements[:, None] + np.arange(12), np.arange(count)[:, None]] = transposed(self.slopes)
        return columns.reshape(6 * nodes, -1)

    def spread(self, values: Array, nodes: int) -> Array:
        """Jᵀ values (6n, columns), for values (m, k, columns)."""
        columns = values.shape[-1]
        places = (6 * self.elements[:, None] + np.arange(12))[..., None] * columns + np.arange(columns)
        return np.bincount(places.ravel(), (transposed(self.slopes) @ values).ravel(), 6 * nodes * columns).reshape(
            -1, columns
        )


class NormalEquations(NamedTuple):
    """JᵀJ as its lower bands (6n, 12), and the gradient Jᵀr (6n, 1).

    `loads` (6n, c) is the gradient's derivative by c other unknowns, or 0 if it depends on none.
    """

    bands: Array
    gradient: Array
    loads: Array | float = 0.0

    @classmethod
    def of(cls, terms: Terms, nodes: int, rates: Array | None = None) -> "NormalEquations":
        """From one set of terms, and their residuals' derivative (m, k, c) by the other unknowns."""
        rows, columns = _triangle()
        products = (transposed(terms.slopes).copy() @ terms.slopes).reshape(-1, 144).take(12 * rows + columns, axis=1)
        places = 72 * terms.elements[:, None] + (11 * columns + rows)
        bands = np.bincount(places.ravel(), products.ravel(), 72 * nodes).reshape(-1, 12)
        return cls(
            bands, terms.spread(terms.residuals[..., None], nodes), 0.0 if rates is None else terms.spread(rates, nodes)
        )

    def plus(self, other: "NormalEquations") -> "NormalEquations":
        """With both sets of terms."""
        return NormalEquations(self.bands + other.bands, self.gradient + other.gradient, self.loads + other.loads)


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

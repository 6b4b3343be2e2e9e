"""The nearest of a set of points, by whichever search is quicker for the sizes at hand."""

from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from cardiotrack.base.arrays import Array, dot

_MOST_PAIRS = 250_000
"""Up to this many pairs, trying them all in one matrix product beats building a tree."""


class Nearest:
    """Searches among points (m, d)."""

    def __init__(self, among: Array) -> None:
        self._among = among

    def __call__(self, points: Array) -> Array:
        """The index (n,) of the nearest to each point (n, d)."""
        if len(points) * len(self._among) > _MOST_PAIRS:
            return self._tree.query(points)[1]
        # |p − a|² is least where p · a − |a|² / 2 is greatest.
        return (np.column_stack([points - self._among[0], np.ones(len(points))]) @ self._scoring).argmax(1)

    @cached_property
    def _tree(self) -> cKDTree:
        return cKDTree(self._among, balanced_tree=False, compact_nodes=False)

    @cached_property
    def _scoring(self) -> Array:
        centred = self._among - self._among[0]
        return np.vstack([centred.T, -dot(centred, centred) / 2])

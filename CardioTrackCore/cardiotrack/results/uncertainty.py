"""What a vertex's uncertainty means, and the radius that holds 95 % of its error.

`PositionSD` is the root-mean-square length of the error e that the tracker models:

    tracker              e is                                     its covariance C comes from
    echo, biventricle    along the normal: the gap to the border  PositionSD alone, since e has one direction
    myocardium           of the tissue, in the slice's plane      draws of the error at every vertex
    aorta                of the wall, in space or in its slice    draws of the error at a few vertices
    catheter             of the material, in space                nowhere: e is taken to have one direction

`PositionRadius95` is the length that e stays below with 95 % probability. For a Gaussian e, |e|² / PositionSD² is close
to χ²(ν) / ν (Satterthwaite 1946), where ν = (tr C)² / tr C² counts the dimensions that e spreads over. The radius is
1.96, 1.73 and 1.61 times PositionSD for ν = 1, 2 and 3. No C needs more than 1.96, so one direction is the safe choice,
and it is near the truth for a catheter in one view, whose error is mostly in depth.
"""

from collections.abc import Callable

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import chdtri

from cardiotrack.base.arrays import Array
from cardiotrack.geometry.fields import spread_out

ONE_DIRECTION = 1.0
"""The ν of an error along the normal, and the safe one for an error whose directions are not known."""

_SAMPLED_VERTICES = 48
"""ν changes slowly along a wall, and draws for every vertex would take longer than the tracking."""

_DIMENSIONS = np.linspace(1, 3, 41)
_RADII_IN_SD = np.sqrt(chdtri(_DIMENSIONS, 0.05) / _DIMENSIONS)


def radius_95(sd: Array, dimensions: Array | float) -> Array:
    """In the unit of the RMS lengths `sd` (...), for errors with the ν `dimensions` (...)."""
    return np.asarray(sd * np.interp(dimensions, _DIMENSIONS, _RADII_IN_SD))


def error_dimensions(draws: Array, variances: Array) -> Array:
    """The ν (...) of errors with mean squared lengths `variances` (...), from draws (draws, ..., axes).

    Draws (draws, ...) in a plane may be complex. Whatever variance they lack is counted as if it lay along their
    longest axis.
    """
    if np.iscomplexobj(draws):
        draws = np.stack([draws.real, draws.imag], axis=-1)
    by_vertex = np.moveaxis(draws, 0, -1)
    covariances = by_vertex @ np.swapaxes(by_vertex, -1, -2) / len(draws)
    drawn = np.trace(covariances, axis1=-2, axis2=-1)
    lacking = np.maximum(variances - drawn, 0)
    norms = np.linalg.norm(covariances, axis=(-2, -1)) + lacking
    return np.asarray(np.divide(drawn + lacking, norms, out=np.ones_like(norms), where=norms > 0) ** 2)


def sampled_dimensions(points: Array, draws_at: Callable[[Array], Array], variances: Array) -> Array:
    """`error_dimensions` (frames, n) for the vertices at `points` (n, 3), each from the nearest of a few of them.

    `draws_at` gives the draws (draws, frames, m, 3) of some vertices (m,).
    """
    sampled = spread_out(points, _SAMPLED_VERTICES)
    nearest = cKDTree(points[sampled]).query(points)[1]
    return error_dimensions(draws_at(sampled), variances[:, sampled])[:, nearest]

"""The radius that holds 95 % of a vertex's error, against errors drawn at random."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from cardiotrack import read_result, write_result
from cardiotrack.base.arrays import lengths
from cardiotrack.results.uncertainty import ONE_DIRECTION, error_dimensions, radius_95, sampled_dimensions
from support.cases import tracked

AXES_SD = [(1, 0, 0), (1, 1, 0), (1, 1, 1), (1, 0.5, 0), (1, 0.3, 0.3), (1, 0.6, 0.6), (1, 0.8, 0.4), (1, 0.1, 0.05)]
TURN = Rotation.from_rotvec([0.4, -0.9, 0.3]).as_matrix()


def errors(axes_sd, count=100_000, seed=0):
    return (np.random.default_rng(seed).standard_normal((count, *np.shape(axes_sd))) * axes_sd) @ TURN


def coverage(drawn, radius):
    return np.mean(lengths(drawn) < radius, axis=0)


@pytest.mark.parametrize("axes_sd", AXES_SD)
def test_the_radius_holds_95_percent_whatever_the_shape_of_the_error(axes_sd):
    rms = np.linalg.norm(axes_sd)
    dimensions = error_dimensions(errors(axes_sd, 5000, seed=1), rms**2)
    assert coverage(errors(axes_sd), radius_95(rms, dimensions)) == pytest.approx(0.95, abs=0.006)


@pytest.mark.parametrize("axes_sd", AXES_SD)
def test_one_direction_never_holds_too_little(axes_sd):
    assert coverage(errors(axes_sd), radius_95(np.linalg.norm(axes_sd), ONE_DIRECTION)) > 0.948


@pytest.mark.parametrize("undrawn_sd", [(2, 0, 0), (0, 0, 2), (0.7, 0, 0)])
def test_an_error_that_the_draws_lack_is_held_in_any_direction(undrawn_sd):
    drawn_sd = (1, 0.8, 0.6)
    axes_sd = np.hypot(drawn_sd, undrawn_sd)
    rms = np.linalg.norm(axes_sd)
    dimensions = error_dimensions(errors(drawn_sd, 5000, seed=1), rms**2)
    assert coverage(errors(axes_sd), radius_95(rms, dimensions)) > 0.946


def test_draws_in_a_plane_may_be_complex_and_draws_of_nothing_are_safe():
    pairs = np.random.default_rng(0).standard_normal((5000, 2))
    draws = np.column_stack([pairs @ [1, 1j], pairs @ [1 + 1j, 0], pairs @ [0, 0], pairs @ [0, 0]])
    np.testing.assert_allclose(error_dimensions(draws, np.array([2, 2, 2, 0])), [2, 1, 1, 1], atol=0.05)


def test_each_vertex_takes_the_shape_of_the_errors_near_it():
    along = np.linspace(0, 1, 300)
    axes_sd = np.column_stack([np.ones_like(along), along, along**2])
    drawn, rms = errors(axes_sd, 5000, seed=1)[:, None], lengths(axes_sd)[None]
    dimensions = sampled_dimensions(np.outer(along, [100, 0, 0]), lambda vertices: drawn[:, :, vertices], rms**2)
    np.testing.assert_allclose(coverage(errors(axes_sd, 20_000), radius_95(rms, dimensions)[0]), 0.95, atol=0.01)


@pytest.mark.parametrize(
    ("command", "least", "most_usual"),
    [
        ("aorta", 1.61, 1.8),
        ("myocardium", 1.73, 1.8),
        ("echo", 1.959, 1.961),
        ("biventricle", 1.959, 1.961),
        ("catheter", 1.959, 1.961),
    ],
)
def test_every_tracker_saves_a_radius_that_fits_its_kind_of_error(command, least, most_usual, tmp_path):
    for structure in read_result(write_result(tracked(command), tmp_path)).structures.values():
        factors = structure.point_data["PositionRadius95"] / structure.point_data["PositionSD"]
        assert least < factors.min() <= factors.max() < 1.961
        assert np.median(factors) < most_usual

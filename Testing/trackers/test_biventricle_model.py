import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cardiotrack.estimation.autoregression import Autoregression
from cardiotrack.estimation.kalman import Gaussian
from cardiotrack.estimation.particles import matched_samples, moments, resampled, tempered_weights
from cardiotrack.trackers.biventricle import deformations
from cardiotrack.trackers.biventricle.correlation import correlations
from cardiotrack.trackers.biventricle.deformations import NAMES, state_of
from cardiotrack.trackers.biventricle.edges import masks_of
from support.biventricle import beating

POINTS = np.random.default_rng(0).uniform(25, 50, (20, 3)) * [1, -1, 1]
QUADRATIC = ("k5", "k6", "k7", "l4", "l5", "l6", "l7", "l8", "l10")


def determinants(move):
    def moved(points):
        return np.array(move(tuple(points.T[:, None])))[:, 0].T

    return np.linalg.det(np.stack([moved(POINTS + h) - moved(POINTS - h) for h in 1e-4 * np.eye(3)], -1) / 2e-4)


@pytest.mark.parametrize("name", [*NAMES[:19], "all"])
def test_each_deformation_moves_points_and_keeps_volume(name):
    sizes = {each: 1e-3 if each in QUADRATIC else -0.15 for each in NAMES[:19]}
    state = state_of(**(sizes if name == "all" else {name: sizes[name]}))[None]
    maps = {"k": [deformations.left_ventricle], "l": [deformations.right_ventricle]}
    for deform in maps.get(name[0], maps["k"] + maps["l"]):
        np.testing.assert_allclose(determinants(lambda p, deform=deform: deform(p, state, 2.0, 1.5e5)), 1, atol=1e-6)
        assert np.abs(np.array(deform(tuple(POINTS.T[:, None]), state, 2.0, 1.5e5))[:, 0].T - POINTS).max() > 0.1


def test_the_septums_span_is_the_one_parameter_that_changes_volume():
    np.testing.assert_allclose(
        determinants(lambda p: deformations.septum_moved(p, state_of(sa=0.1, k2=0.2)[None])), 1.1
    )


def test_rigid_motion_turns_about_x_then_y_then_z():
    state = state_of(g1=np.pi / 2, g2=np.pi / 2, g6=5)[None]
    np.testing.assert_allclose(deformations.rigidly_moved(np.array([[[0.0, 1, 0]]]), state), [[[1, 0, 5]]], atol=1e-12)


@pytest.mark.parametrize("view", ["mid", "changing"])
def test_correlations_are_those_of_the_drawn_masks(view):
    phantom, inputs = beating(view=view)
    seen, frames = inputs.slices.maps[6], [4, 5, 6, 7]
    drawn = [masks_of(phantom.labels(frame, seen.grid).values) for frame in frames]
    expected = [
        np.mean(
            [
                np.corrcoef(a.ravel(), b.ravel())[0, 1]
                for a, b in zip(own, masks_of(seen.values), strict=True)
                if b.any()
            ]
        )
        for own in drawn
    ]
    found = correlations(phantom.heart, phantom.states[frames], seen)
    np.testing.assert_allclose(found, expected, atol=0.025 if view == "mid" else 0.035)
    assert found.argmax() == 2 or view != "mid"


@given(st.integers(0, 999))
def test_low_variance_resampling_is_within_one_of_each_share(seed):
    random = np.random.default_rng(seed)
    weights = tempered_weights(50 * random.normal(size=100), 0.3)
    assert 30 <= 1 / (weights @ weights) < 45
    assert np.abs(np.bincount(resampled(weights, random), minlength=100) - 100 * weights).max() < 1


@given(st.integers(0, 999))
def test_matched_samples_have_the_beliefs_moments(seed):
    random = np.random.default_rng(seed)
    root = random.normal(size=(6, 9))
    particles = matched_samples(belief := Gaussian(random.normal(size=6), root @ root.T), 10, random)
    for found, expected in zip(moments(particles, np.full(len(particles), 1 / len(particles))), belief, strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-8)


def test_recursive_least_squares_is_ridge_regression():
    increments = np.random.default_rng(0).normal(size=(30, 2))
    model = Autoregression(2, 2, shared=False, forgetting=1.0, ridge=0.5)
    for increment in increments:
        model.learn(increment)
    padded = np.vstack([np.zeros((2, 2)), increments])
    past = np.hstack([padded[1:], padded[:-1]])
    weights = np.linalg.solve(past[:-1].T @ past[:-1] + 0.5 * np.eye(4), past[:-1].T @ increments)
    np.testing.assert_allclose(model.predict(), past[-1] @ weights)


def test_shared_weights_learn_a_sinusoid():
    waves, model = np.sin(0.3 * np.arange(41)[:, None] + [0, 1, 2]), Autoregression(3, 2, shared=True, ridge=1e-3)
    for increment in waves[:-1]:
        model.learn(increment)
    np.testing.assert_allclose(model.predict(), waves[-1], atol=0.05)

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from cardiotrack.estimation.kalman import Evidence, Gaussian, update
from cardiotrack.estimation.robust import biweight, robust_sd
from cardiotrack.estimation.timeline import Timeline
from cardiotrack.estimation.trajectory import Trajectory

seeds = st.integers(0, 10**6)


@given(seeds, st.integers(3, 9), st.booleans())
def test_equals_one_dense_least_squares_problem(seed, frames, closed):
    random, size = np.random.default_rng(seed), 3
    timeline = Timeline(np.cumsum(random.uniform(0.5, 1.5, frames)), closed)
    trajectory, rows, values = Trajectory(frames, size), [], []
    stencils = [{frame: 1.0} for frame in range(frames)] + [timeline.rate(frame) for frame in range(frames)]
    for stencil in stencils + [bend for bend, _ in timeline.bends()]:
        jacobian, measured = random.normal(size=(4, size)), random.normal(size=4)
        trajectory.observe(stencil, Evidence.of(jacobian, measured, np.ones(4)))
        rows.append(np.kron([stencil.get(frame, 0) for frame in range(frames)], jacobian))
        values.append(measured)
    design = np.concatenate(rows)
    covariance = np.linalg.inv(design.T @ design)
    np.testing.assert_allclose(trajectory.solve().ravel(), covariance @ design.T @ np.concatenate(values), atol=1e-9)
    blocks = covariance.reshape(frames, size, frames, size)[range(frames), :, range(frames)]
    np.testing.assert_allclose(trajectory.covariances(), blocks, atol=1e-9)


@given(seeds, st.integers(1, 12))
def test_the_information_update_equals_the_gain_form(seed, count):
    random = np.random.default_rng(seed)
    root, jacobian = random.normal(size=(5, 3)), random.normal(size=(count, 5))
    mean, covariance = random.normal(size=5), root @ root.T
    measured, variances = random.normal(size=count), random.uniform(0.1, 2, count)
    gain = covariance @ jacobian.T @ np.linalg.inv(jacobian @ covariance @ jacobian.T + np.diag(variances))
    found = update(Gaussian(mean, covariance), Evidence.of(jacobian, measured, 1 / variances))
    np.testing.assert_allclose(found.mean, mean + gain @ (measured - jacobian @ mean), atol=1e-9)
    np.testing.assert_allclose(found.covariance, covariance - gain @ jacobian @ covariance, atol=1e-9)


@given(seeds)
def test_rates_are_exact_for_a_parabola_on_uneven_frames(seed):
    times = np.cumsum(np.random.default_rng(seed).uniform(0.1, 1, 7))
    np.testing.assert_allclose(Timeline(times, False).rates(times**2)[1:-1], 2 * times[1:-1])


@given(st.integers(0, 5), st.booleans())
def test_a_filter_visits_every_other_frame_once(start, closed):
    steps = Timeline(np.arange(6.0), closed).steps_from(start)
    assert sorted([start, *(step.frame for step in steps)]) == list(range(6))
    assert all((step.interval < 0) == (not closed and step.frame < start) for step in steps)


def test_outliers_sway_neither_the_scale_nor_get_weight():
    residuals = np.append(np.random.default_rng(0).normal(0, 2, 2000), [1e3] * 20 + [np.nan])
    assert abs(robust_sd(residuals, 0) - 2) < 0.12
    assert not biweight(residuals, 8)[2000:].any()

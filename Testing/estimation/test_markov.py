import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import multivariate_normal

from cardiotrack.estimation.kalman import Evidence, Gaussian
from cardiotrack.estimation.markov import Drift, Step, conditioned


@given(st.floats(0.2, 5), st.floats(0, 3))
def test_a_triple_pole_has_materns_correlation(rate, lag):
    drift, scaled = Drift.with_poles(-rate, -rate, -rate), rate * lag
    correlation = (drift.transition(lag) @ drift.covariance)[0, 0]
    np.testing.assert_allclose(correlation, (1 + scaled + scaled**2 / 3) * np.exp(-scaled), atol=1e-8)


@given(st.integers(0, 1000))
def test_scores_differ_as_the_measurements_likelihoods_do(seed):
    random = np.random.default_rng(seed)
    jacobian, values = random.normal(size=(5, 3)), random.normal(size=5)
    means, roots = random.normal(size=(2, 3)), random.normal(size=(2, 3, 2))
    covariances = roots @ roots.transpose(0, 2, 1)  # singular
    scores = conditioned(Gaussian(means, covariances), Evidence.of(jacobian, values, np.ones(5)))[1]
    dense = [
        multivariate_normal(jacobian @ mean, jacobian @ covariance @ jacobian.T + np.eye(5)).logpdf(values)
        for mean, covariance in zip(means, covariances, strict=True)
    ]
    np.testing.assert_allclose(np.diff(scores), np.diff(dense), atol=1e-8)


@given(st.integers(0, 1000))
def test_evidence_carried_back_is_that_of_the_later_measurements(seed):
    random = np.random.default_rng(seed)
    transition, root, jacobian, values = (random.normal(size=shape) for shape in [(3, 3), (3, 1), (2, 3), 2])
    carried = Step(transition, root @ root.T).back(Evidence.of(jacobian, values, np.ones(2)))
    weighted = np.linalg.solve(np.eye(2) + jacobian @ root @ root.T @ jacobian.T, jacobian @ transition).T
    np.testing.assert_allclose(carried.information, weighted @ jacobian @ transition, atol=1e-8)
    np.testing.assert_allclose(carried.pull, weighted @ values, atol=1e-8)

"""The quick forms against numpy's and the textbook's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cardiotrack.estimation.kalman import Evidence, Gaussian, update, updated_mean
from cardiotrack.estimation.robust import quantile


@given(st.lists(st.integers(-5, 5), min_size=1, max_size=30), st.floats(0, 1))
def test_a_quantile_is_numpys(values, share):
    assert quantile(np.array(values, float), share) == pytest.approx(np.quantile(values, share), abs=1e-9)


@given(st.integers(0, 999), st.integers(0, 6))
def test_an_update_is_the_textbooks_when_part_of_the_state_is_known(seed, known):
    random = np.random.default_rng(seed)
    root = random.normal(size=(6, 6)) * (np.arange(6) < 6 - known)[:, None]
    belief = Gaussian(random.normal(size=6), root @ root.T)
    jacobian, values, weights = random.normal(size=(4, 6)), random.normal(size=4), random.uniform(0.5, 2, 4)
    gain = (
        belief.covariance @ jacobian.T @ np.linalg.inv(jacobian @ belief.covariance @ jacobian.T + np.diag(1 / weights))
    )
    mean = belief.mean + gain @ (values - jacobian @ belief.mean)

    evidence = Evidence.of(jacobian, values, weights)
    found = update(belief, evidence)
    np.testing.assert_allclose([found.mean, updated_mean(belief, evidence)], [mean, mean], atol=1e-8)
    np.testing.assert_allclose(found.covariance, belief.covariance - gain @ jacobian @ belief.covariance, atol=1e-8)

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from cardiotrack.estimation.kalman import Gaussian
from cardiotrack.estimation.unscented import sigma_points, unscented_predict, unscented_update


@given(st.integers(0, 999), st.integers(1, 12))
def test_on_a_linear_model_it_is_the_textbook_filter(seed, size):
    random = np.random.default_rng(seed)
    root = random.normal(size=(size, size + 2))
    step = random.normal(size=(size, size))
    view = random.normal(size=(2, size))
    belief, measured = Gaussian(random.normal(size=size), root @ root.T), random.normal(size=2)
    assert len(sigma_points(belief)) == size + 1
    predicted = unscented_predict(belief, lambda x: x @ step.T, np.eye(size))
    found = unscented_update(predicted, lambda x: x @ view.T, measured, np.eye(2))
    mean, covariance = step @ belief.mean, step @ belief.covariance @ step.T + np.eye(size)
    gain = covariance @ view.T @ np.linalg.inv(view @ covariance @ view.T + np.eye(2))
    np.testing.assert_allclose(found.mean, mean + gain @ (measured - view @ mean), atol=1e-5)
    np.testing.assert_allclose(found.covariance, covariance - gain @ view @ covariance, atol=1e-5)
    assert np.linalg.eigvalsh(found.covariance).min() > 0

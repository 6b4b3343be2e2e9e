import numpy as np
import pytest

from cardiotrack.estimation import matrix_functions
from cardiotrack.estimation.elastic import ElasticFilter, ElasticModel
from cardiotrack.trackers.aorta.phantom import AortaPhantom
from support.aorta import circle
from support.dense_filter import DenseFilter


@pytest.mark.parametrize("by_polynomial", [False, True])
@pytest.mark.parametrize(("implicitness", "substeps"), [(1.0, 1), (0.5, 1), (0.5, 4)])
@pytest.mark.parametrize(("mesh", "axes"), [(AortaPhantom(rings=5, around=7).surface(), 3), (circle(9, 16), 2)])
def test_equals_the_dense_filter(mesh, axes, implicitness, substeps, by_polynomial, monkeypatch):
    if by_polynomial:
        monkeypatch.setattr(matrix_functions, "LARGEST_EIGENDECOMPOSITION", 0)
    spacing = np.array([[1.5, 1], [2, 1], [3, 1]])[:axes]
    model = ElasticModel(5e3, implicitness, substeps, 1e4, spacing * [2, 500], spacing * [1, 100])
    fast, dense = (kind(mesh.laplacian(), model, 0.04) for kind in (ElasticFilter, DenseFilter))
    random = np.random.default_rng(0)
    for interval in (0.04, 0.03, 0.035, 0.04, -0.02, 0.04):
        observed = random.normal(0, [1, 30], dense.state.shape)
        for each in (fast, dense):
            each.predict(interval)
            each.correct(observed)
        np.testing.assert_allclose(fast.state, dense.state, atol=1e-8, rtol=0)
        np.testing.assert_allclose(fast.position_variance(), dense.position_variance(), 0.02 if by_polynomial else 1e-9)


def test_crank_nicolson_keeps_the_energy_that_backward_euler_loses():
    def energy(implicitness):
        model = ElasticModel(100.0, implicitness, 1, 1.0, np.ones((1, 2)), np.ones((1, 2)))
        position, velocity = np.linalg.matrix_power(model.transition(np.ones(1), 0.05)[0, 0], 40) @ [1, 0]
        return position**2 + velocity**2 / 100

    assert energy(0.5) == pytest.approx(1)
    assert energy(1.0) == pytest.approx(1.25**-40)

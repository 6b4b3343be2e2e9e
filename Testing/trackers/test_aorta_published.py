import numpy as np
import pytest

from cardiotrack import track_aorta
from cardiotrack.trackers.aorta import published
from cardiotrack.trackers.aorta.phantom import AortaPhantom
from support import vesicle
from support.aorta import arch, circle
from support.dense_filter import DenseFilter


@pytest.mark.parametrize("scheme", ["backward-euler", "crank-nicolson"])
def test_the_whole_algorithm_equals_the_dense_filter(scheme, monkeypatch):
    inputs = vars(arch()) | {"surface": AortaPhantom(rings=10, around=6).surface()}
    fast = track_aorta(**inputs, method="published", scheme=scheme).structures["aorta"]
    monkeypatch.setattr(published, "ElasticFilter", DenseFilter)
    dense = track_aorta(**inputs, method="published", scheme=scheme).structures["aorta"]
    np.testing.assert_allclose(fast.points, dense.points, atol=1e-8, rtol=0)
    np.testing.assert_allclose(fast.point_data["PositionSD"], dense.point_data["PositionSD"], atol=1e-8, rtol=0)


@pytest.mark.parametrize(("blur", "bar"), [(2, 0.94), (6, 0.88)])
def test_the_vesicle_is_found_from_a_wrong_start(blur, bar):
    magnitude, velocity, outlines = vesicle.simulate(vesicle.cavity, blur)
    curves = vesicle.track(magnitude, velocity, vesicle.START, blur)
    assert vesicle.dice(curves[0], outlines[0]) == pytest.approx(0.72, abs=0.02)
    assert np.mean([vesicle.dice(curves[frame], outlines[frame]) for frame in range(19, 200, 5)]) >= bar


def test_the_rotation_of_a_circle_that_looks_still_is_recovered():
    magnitude, velocity, _ = vesicle.simulate(vesicle.spin, 2, frames=60)
    curves = vesicle.track(magnitude, velocity, circle(0.2, 16, (0.6, 0.5, 0)), 2) - [0.6, 0.5, 0]
    angles = np.unwrap(np.arctan2(curves[..., 1], curves[..., 0]), axis=0)
    assert (angles[-1] - angles[0]).mean() == pytest.approx(0.3 * 5.9, rel=0.1)

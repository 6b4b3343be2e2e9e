import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cardiotrack import InputError, Projection
from cardiotrack.geometry.distance_field import DistanceField
from cardiotrack.geometry.isosurface import level_surface
from cardiotrack.geometry.normals import solid
from cardiotrack.geometry.projection import Silhouette

VIEW = Projection.of_c_arm(30, -20, 1000, 700, [0.3, 0.3], [512, 512])


def ball(radius=10):
    places = np.moveaxis(np.indices((49,) * 3), 0, -1) / 2 - 12
    return level_surface(radius - np.linalg.norm(places, axis=-1), np.full(3, -12.0), np.eye(3) / 2)


@given(st.integers(0, 999))
def test_point_pairs_give_back_the_view_and_their_error(seed):
    random = np.random.default_rng(seed)
    points = random.uniform(-50, 50, (40, 3))
    fitted = Projection.fit(points, VIEW(points) + random.normal(0, 0.3, (40, 2)))
    assert 0.25 < fitted.fit_error < 0.55
    assert np.abs(fitted(points) - VIEW(points)).max() < 0.8


@pytest.mark.parametrize("off_plane", [0, 1])
def test_points_in_a_plane_are_refused(off_plane):
    random = np.random.default_rng(0)
    points = random.uniform(-50, 50, (12, 3))
    points[off_plane:, 2] = points[off_plane:, 0] / 2
    with pytest.raises(InputError, match="degenerate"):
        Projection.fit(points, VIEW(points) + random.normal(0, 0.2, (12, 2)))
    with pytest.raises(InputError, match="needs six"):
        Projection.fit(points[:5], VIEW(points[:5]))


def test_slopes_are_the_derivative():
    point = np.array([10.0, -20, 30])
    np.testing.assert_allclose(VIEW.slopes(point), (VIEW(point + 1e-5 * np.eye(3)) - VIEW(point)).T / 1e-5, atol=1e-5)
    assert VIEW.pixel_size(np.zeros(3)) == pytest.approx(0.21)


def test_a_ray_crosses_a_ball_twice_or_not_at_all():
    silhouette, inside = Silhouette(VIEW, ball()), np.array([1.1, 2.2, 3.3])
    crossings = silhouette.crossings(VIEW(inside))
    np.testing.assert_allclose(np.linalg.norm(crossings, axis=1), [10, 10], atol=0.02)
    np.testing.assert_allclose(VIEW(crossings), [VIEW(inside)] * 2)
    assert not len(silhouette.crossings(np.array([0.0, 0])))


def test_the_distance_field_of_a_ball():
    random = np.random.default_rng(0)
    normals = random.normal(size=(500, 3))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    radii, field = random.uniform(5, 14, 500), DistanceField(solid(ball()), 0.5)
    distances, found = field(radii[:, None] * normals)
    np.testing.assert_allclose(distances, radii - 10, atol=0.03)
    np.testing.assert_allclose(found, normals, atol=0.1)
    assert field(np.array([500.0, 0, 0]))[0] == pytest.approx(490, abs=0.1)

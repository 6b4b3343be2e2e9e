import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from scipy.special import ndtr

from cardiotrack import Grid, ImageSequence
from cardiotrack.imaging.edges import EdgeSearch
from cardiotrack.imaging.gradient_search import squared_gradient, strongest_gradient


@given(st.integers(0, 1000), st.sampled_from([1, -1]))
def test_a_linear_image_is_sampled_exactly_on_any_grid(seed, handedness):
    random = np.random.default_rng(seed)
    axes = np.diag([handedness, 2, 3.5]) @ Rotation.random(random_state=seed).as_matrix()
    grid, slope = Grid((9, 8, 7), random.normal(0, 50, 3), axes), random.normal(size=3)
    images, points = ImageSequence([grid.centres() @ slope], grid, [0]), grid.position(random.uniform(2, 5, (20, 3)))
    for each in (images, images.around(points, 1.0)):
        np.testing.assert_allclose(each.sample(0, points), points @ slope, atol=1e-4)
    assert np.isnan(images.sample(0, grid.position(np.array([[-0.6, 3, 3]]))))


@given(st.floats(-2.5, 2.5))
def test_an_edge_is_found_to_a_twentieth_of_a_voxel(place):
    grid = Grid((30, 5, 5), [-22, -3, -3], np.eye(3) * 1.5)
    images, search = ImageSequence([100 * ndtr((place - grid.centres()[..., 0]) / 1.3)], grid, [0]), EdgeSearch(4, 0.75)
    offsets, _ = search.find(search.falls(images, 0, np.zeros((1, 3)), np.eye(3)[:1]))
    assert abs(offsets[0] - place) < 0.1


@pytest.mark.parametrize("scale", [None, 3.0])
def test_the_gradient_search_equals_a_plain_loop(scale):
    random, grid = np.random.default_rng(0), Grid((12, 11, 10), np.zeros(3), np.diag([1, 2, 1.5]))
    strength = squared_gradient(random.normal(size=grid.shape), grid)
    points = grid.position(random.uniform(3, 6, (9, 3)))
    for point, found in zip(points, strongest_gradient(strength, grid, points, 2, 20, scale), strict=True):
        window = [tuple(np.rint(grid.index(point)).astype(int) + shift - 2) for shift in np.ndindex(5, 5, 5)]
        largest = scale or max(strength[voxel] for voxel in window)
        costs = [((v - point / grid.spacing) ** 2).sum() - 20 * strength[v] / largest for v in window]
        np.testing.assert_allclose(found, window[np.argmin(costs)] * grid.spacing)

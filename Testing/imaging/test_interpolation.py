import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import map_coordinates

from cardiotrack import Grid, ImageSequence
from cardiotrack.imaging.interpolation import Interpolator


@given(st.integers(0, 999), st.sampled_from([(7, 9), (5, 6, 4)]))
def test_values_and_slopes_are_scipys_and_missing_outside(seed, shape):
    random = np.random.default_rng(seed)
    image, interpolator = random.normal(size=shape), Interpolator(shape)
    places = random.integers(0, np.subtract(shape, 1), (20, len(shape))).T + random.uniform(0.1, 0.9, (len(shape), 20))
    values = map_coordinates(image, places, order=1)
    slopes = [
        (map_coordinates(image, places + 0.01 * axis[:, None], order=1) - values) / 0.01 for axis in np.eye(len(shape))
    ]

    rimmed, from_rim = interpolator.rimmed(image), (places + 1).astype(np.float32)
    np.testing.assert_allclose(interpolator.values(rimmed, from_rim), values, atol=1e-4)
    np.testing.assert_allclose(interpolator.slopes_and_values(rimmed, from_rim), [*slopes, values], atol=1e-4)
    assert np.isnan([interpolator.values(rimmed, from_rim + away) for away in (-20, 20)]).all()


@given(
    st.integers(0, 999), st.sampled_from([(7, 1, 9), (5, 6, 4)]), st.sampled_from("CF"), st.sampled_from(["u1", "f8"])
)
def test_sampling_many_frames_is_sampling_each(seed, shape, order, dtype):
    random = np.random.default_rng(seed)
    frames = [np.array(random.uniform(0, 255, shape), dtype, order=order) for _ in range(3)]
    images = ImageSequence(frames, Grid(shape, [3, -2, 5], np.diag([1, -2, 1.5])), [0, 1, 2])
    points = images.grid.position(random.uniform(-1, shape, (6, 5, 3)))
    expected = [images.sample(frame, points) for frame in (2, 0)]
    np.testing.assert_allclose(images.sample_each([2, 0], points), expected, atol=1e-3)

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from scipy.stats import rankdata

from cardiotrack import Grid, ImageSequence
from cardiotrack.imaging.blurring import Blurred, Pooled
from cardiotrack.imaging.ranks import ranked


@given(st.integers(0, 999), st.sampled_from([(40, 44, 36), (50, 1, 60)]), st.floats(0.4, 2.0))
def test_a_ramp_keeps_its_values_and_its_gradient_on_any_grid(seed, shape, blur):
    random = np.random.default_rng(seed)
    grid = Grid(
        shape, random.normal(0, 50, 3), random.uniform(0.7, 1.3, (3, 1)) * Rotation.random(None, random).as_matrix()
    )
    slope = random.normal(size=len(grid.directions)) @ grid.directions
    images = ImageSequence([(grid.centres() - grid.origin) @ slope], grid, [0])
    points = grid.position((np.array(shape) - 1) * random.uniform(0.45, 0.55, (5, 3)))
    for blurred in Blurred(images, blur), Blurred(Pooled(images, blur / 2), blur):
        *slopes, values = blurred.slopes_and_values_at(0, blurred.indices(points))
        np.testing.assert_allclose(values, (points - grid.origin) @ slope, atol=1e-3)
        np.testing.assert_allclose(blurred.values(0, points), values, atol=1e-4)
        np.testing.assert_allclose(np.transpose(slopes) @ grid.to_extended, np.tile(slope, (5, 1)), atol=1e-3)


def test_what_is_unknown_neither_bleeds_in_nor_is_read():
    grid = Grid((40, 40, 1), np.zeros(3), np.eye(3))
    known = grid.centres()[..., 0] < 20
    image = np.where(known, 7.0, 1000)
    image[10, 10] = np.nan
    points = np.array([[10, 10, 0], [15, 20, 0], [25, 20, 0], [-5, 20, 0]], float)
    values = Blurred(ImageSequence([image], grid, [0]), 2.0, known).values(0, points)
    np.testing.assert_allclose(values, [7, 7, np.nan, np.nan], rtol=1e-5)


@given(st.integers(0, 999), st.floats(0.3, 3))
def test_ranks_are_the_same_under_any_grey_map(seed, gamma):
    grey = np.random.default_rng(seed).integers(0, 256, (1, 40, 40, 1)).astype(np.uint8)
    grey[grey < 60] = 0
    expected = 255 * (rankdata(grey).reshape(grey.shape) - 0.5) / grey.size
    for frames in (grey, grey.astype(float) ** gamma):
        images = ImageSequence(frames, Grid((40, 40, 1), np.zeros(3), np.eye(3)), [0])
        np.testing.assert_allclose(ranked(images, frames.ravel()).frames, expected, atol=1.5)

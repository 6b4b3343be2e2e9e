import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from cardiotrack.geometry.nearest import Nearest


@given(st.integers(0, 999), st.sampled_from([1, 30, 900]), st.sampled_from([2, 3, 6]))
def test_either_search_finds_the_nearest_far_from_the_origin(seed, count, dimensions):
    random = np.random.default_rng(seed)
    among, points = (random.normal(1e4, 20, (size, dimensions)) for size in (400, count))
    np.testing.assert_array_equal(Nearest(among)(points), cdist(points, among).argmin(1))

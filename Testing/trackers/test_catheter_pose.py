"""The pieces that put the vessel's pose into the state, each against a plain calculation."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag
from scipy.spatial import Delaunay

from cardiotrack import Projection
from cardiotrack.base.arrays import dot, unit
from cardiotrack.estimation.kalman import Evidence, Gaussian, update
from cardiotrack.geometry.raster import covered
from cardiotrack.trackers.catheter.accounts import Account
from cardiotrack.trackers.catheter.pose import PoseFilter
from cardiotrack.trackers.catheter.rest import Rest
from cardiotrack.trackers.catheter.rod import Rod, located
from cardiotrack.trackers.catheter.sheath import Sheath
from cardiotrack.trackers.catheter.unknowns import COUNT, LASTING, SHIFT
from cardiotrack.trackers.catheter.views import Views

SHEATH = Sheath(np.zeros(3), np.eye(3)[2], 10.0)


@given(st.integers(0, 1000))
def test_the_pixels_derivatives_are_their_differences(seed):
    random = np.random.default_rng(seed)
    cameras = tuple(Projection.of_c_arm(angle, 10, 1000, 750, [0.3, 0.3], [512, 512]) for angle in (-30, 60))
    views, which = Views(cameras, random.normal(0, 20, 3)), np.array([0, 1, 1])
    points, unknowns = random.normal(0, 30, (3, 3)), np.zeros(COUNT)
    unknowns[SHIFT] = random.normal(0, 5, 3)
    pixels, slopes, rates = views.linearised(points, which, unknowns)
    np.testing.assert_allclose(pixels[1:], cameras[1](points[1:] + unknowns[SHIFT]))
    nudge, step = 1e-6 * random.normal(size=COUNT), 1e-6 * random.normal(size=3)
    change = views.linearised(points + step, which, unknowns + nudge)[0] - pixels
    np.testing.assert_allclose(change, slopes @ step + rates @ nudge, atol=1e-8)


@given(st.integers(0, 1000))
def test_what_the_markers_say_is_the_rise_in_the_least_sum_of_squares(seed):
    random = np.random.default_rng(seed)
    slopes, rows, unknowns = random.normal(size=(9, 12)), random.normal(size=(9, 3)), random.normal(size=2)
    rest = Rest.of(slopes @ slopes.T, rows, 4)

    def solved(values, with_markers):
        count = None if with_markers else -4
        design, residuals = np.vstack([np.eye(12), slopes]), np.append(np.zeros(12), rows @ np.append(1, values))
        return np.linalg.lstsq(design[:count], -residuals[:count])[:2]

    def rise(values):
        return (solved(values, True)[1] - solved(values, False)[1]).item()

    information, pull = rest.evidence()
    expected = unknowns @ information @ unknowns - 2 * pull @ unknowns
    np.testing.assert_allclose(rise(unknowns) - rise(np.zeros(2)), expected, atol=1e-7)
    np.testing.assert_allclose(rest.forces(np.append(1, unknowns)) @ slopes, solved(unknowns, True)[0], atol=1e-8)
    prior = Gaussian(unknowns, np.diag([2.0, 0]))
    np.testing.assert_allclose(rest.likeliest(prior), update(prior, rest.evidence()).mean, atol=1e-8)


def test_a_straight_rod_gives_as_a_cantilever_and_not_within_the_sheath():
    rod, ahead = Rod(SHEATH.at(np.arange(60.0, -11, -1)), SHEATH, 2.0), np.array([60.0, 30, -5])
    gauges = rod.gauges(*located(rod.nodes, 60 - ahead), np.tile([1.0, 0, 0], (3, 1)))
    near, far = (extreme.outer(*[np.maximum(ahead, 0)] * 2) for extreme in (np.minimum, np.maximum))
    np.testing.assert_allclose(gauges.coupling(gauges), near**2 * (3 * far - near) / 6 * 2**2 / 20000, rtol=1e-3)


@given(st.integers(0, 1000))
def test_a_bent_rod_moves_as_its_gauges_say_and_straightens_along_the_sheath_when_let_go(seed):
    random = np.random.default_rng(seed)
    headings = unit(np.cumsum(random.normal(0, 0.02, (40, 3)), axis=0) + SHEATH.direction)
    nodes = (np.cumsum(headings, axis=0) - [0, 0, 8])[::-1]
    rod, links, directions = Rod(nodes, SHEATH, 3.0), random.integers(0, 39, 5), random.normal(size=(5, 3))
    gauges = rod.gauges(links, nodes[links], directions)
    forces, values = random.normal(size=5), np.append(1, random.normal(0, 0.1, COUNT))
    moved = dot(rod.steps(gauges, forces, values)[links], directions)
    np.testing.assert_allclose(moved, gauges.relaxing @ values + gauges.coupling(gauges) @ forces, atol=1e-9)
    for _ in range(4):
        rod = Rod(rod.moved(rod.steps(gauges, 0 * forces, np.eye(1 + COUNT)[0])), SHEATH, 3.0)
    np.testing.assert_allclose(rod.nodes, SHEATH.at(rod.inserted - np.arange(40)), atol=1e-6)


def test_the_smoothed_shift_is_a_dense_gaussian_process_regression():
    random = np.random.default_rng(0)
    times, seen = np.cumsum(random.uniform(0.05, 0.4, 15)), random.normal(0, 2, 15)
    pose, row = PoseFilter([Account(0.5, 3.0, 0.3, 5.0, 0.0)], SHEATH), np.eye(LASTING)[[SHIFT.stop - 1]]
    for interval, value in zip(np.diff(times, prepend=-np.inf), seen, strict=True):
        pose.advance(interval)
        pose.observe(Evidence.of(row, np.array([value]), np.array([4.0])))
    lags = np.abs(times - times[:, None])
    prior = 3.0**2 + 5.0**2 * (1 + 1.2 * lags + (1.2 * lags) ** 2 / 3) * np.exp(-1.2 * lags)
    gain = np.linalg.solve(prior + 0.15**2 * np.exp(-lags) + np.eye(15) / 4, prior).T
    doubts = pose.doubts()
    np.testing.assert_allclose([(row @ own.mean).item() for own in doubts], gain @ seen, atol=1e-4)
    variances = np.diag(block_diag(*(row @ own.covariance @ row.T for own in doubts)))
    np.testing.assert_allclose(variances, np.diag(prior - gain @ prior), atol=1e-4)


@given(st.integers(0, 1000))
def test_triangles_cover_their_hull_however_they_are_wound(seed):
    random = np.random.default_rng(seed)
    corners = random.uniform(-5, 25, (12, 2))
    hull = Delaunay(corners)
    inside = hull.find_simplex(np.moveaxis(np.indices((20, 18)), 0, -1)) >= 0
    np.testing.assert_array_equal(covered(corners, random.permuted(hull.simplices, axis=1), (20, 18)), inside)

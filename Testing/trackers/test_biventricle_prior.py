"""The default methods' model, against finite differences, published ranges and plain geometry."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from cardiotrack.base.steps import finish
from cardiotrack.trackers.biventricle.alignment import Shear
from cardiotrack.trackers.biventricle.contours import Contours, contours_of
from cardiotrack.trackers.biventricle.model import BeatingHeart
from cardiotrack.trackers.biventricle.soundness import made_sound
from cardiotrack.trackers.biventricle.spheroids import SIZE, closed, nearest_on, surface
from cardiotrack.trackers.biventricle.start import start_from
from cardiotrack.trackers.biventricle.valve import valve_of
from support.cine_heart import crossings, heart


@cache
def model():
    start = finish(start_from(contours_of(heart().contours(0), ""), is_published=False))
    return BeatingHeart(start.anatomy, twists=True, moves_rigidly=True)


def volumes(vertices):
    return np.array([surface(points).volume() for points in vertices.reshape(-1, SIZE, 3)])


def test_the_normal_systole_ejects_as_published_and_keeps_the_walls_volume():
    rest, emptied = map(volumes, model()(np.outer([0, 1], np.eye(len(model().spread))[0])))
    assert 1 - emptied[0] / rest[0] == pytest.approx(0.6, abs=0.02)
    assert 1 - emptied[2] / rest[2] == pytest.approx(0.6, abs=0.07)
    assert emptied[1] - emptied[0] == pytest.approx(rest[1] - rest[0], rel=0.05)


@settings(max_examples=3)
@given(st.integers(0, 999))
def test_the_slopes_are_the_finite_differences(seed):
    state, step = np.random.default_rng(seed).normal(size=(2, len(model().spread)))
    exact = BeatingHeart(model().anatomy, twists=True, moves_rigidly=True, precision=float)
    expected = (exact(state + 1e-5 * step) - exact(state - 1e-5 * step)) / 2e-5
    np.testing.assert_allclose(exact.all_slopes(state) @ step, expected, atol=1e-5)
    np.testing.assert_allclose(model()(state), exact(state), atol=1e-4)
    np.testing.assert_allclose(model().all_slopes(state), exact.all_slopes(state), atol=1e-4)


@settings(max_examples=3)
@given(st.integers(0, 999))
def test_a_walk_over_the_wall_ends_at_the_nearest_vertex(seed):
    state = np.random.default_rng(seed).normal(size=len(model().spread))
    inner, outer, _ = model().anatomy.moved(model()(state)).walls
    found = nearest_on(outer, inner, model().anatomy.partners.endocardium_on_epicardium)
    excess = np.linalg.norm(outer[found] - inner, axis=1) - cdist(inner, outer).min(1)
    assert np.quantile(excess, 0.98) < 1e-4
    assert excess.max() < 0.5  # mm; from the cavity's axis, another side of the wall may be a little nearer


@settings(max_examples=3)
@given(st.integers(0, 999))
def test_any_likely_state_is_made_sound(seed):
    anatomy, random = model().anatomy, np.random.default_rng(seed)
    state = np.append(random.uniform(0, 1), random.normal(size=len(model().spread) - 1))
    walls = made_sound(anatomy.moved(model()(state)).walls, anatomy.radius, model().wall_volume, anatomy.partners)
    inner, outer, right = map(surface, closed(walls))
    assert outer.volume() - inner.volume() == pytest.approx(model().wall_volume, rel=0.01)
    assert [len(crossings(*pair)) for pair in ((inner, outer), (outer, inner), (right, outer))] == [0, 0, 0]


@given(st.integers(0, 999))
def test_a_shear_is_undone_exactly(seed):
    random = np.random.default_rng(seed)
    shear = Shear(np.eye(3)[2], np.arange(5) * 10.0, random.normal(size=(5, 3)) * [1, 1, 0])
    points = random.uniform(-20, 60, (30, 3))
    np.testing.assert_allclose(shear(points + shear(points)), shear(points))


def stack(*more):
    """Rings 10 mm apart up to a height of 30, and then long-axis contours."""
    ring = 25 * np.exp(2j * np.pi * np.arange(40) / 40)
    parts = [np.column_stack([ring.real, ring.imag, np.full(40, z)]) for z in (0, 10, 20, 30)] + list(more)
    numbers = np.repeat(np.arange(len(parts)), list(map(len, parts)))
    return Contours(np.vstack(parts), 0 * numbers, numbers, np.eye(3)[[2, 2, 2, 2, 1, 0]])


def test_the_valve_lies_half_a_slice_above_a_stack():
    valve = valve_of(stack(), 35)
    np.testing.assert_allclose([*valve.plane, valve.gap], [0, 0, 35, 10], atol=1e-6)


def test_the_valve_passes_through_the_ends_of_long_axis_contours():
    def wall(x, y):
        return np.linspace([x, y, 0], [x, y, 40 + 0.2 * x], 200)

    valve = valve_of(stack(np.vstack([wall(25, 0), wall(-25, 0)]), np.vstack([wall(0, 25), wall(0, -25)])), 35)
    np.testing.assert_allclose([*valve.plane, valve.gap], [0.2, 0, 40, 0], atol=0.3)
    assert valve.plane[0] == pytest.approx(0.2, abs=0.02)

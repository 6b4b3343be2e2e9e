"""A disc of blood that narrows around inclusions of fixed area, where the right border is known exactly."""

import numpy as np
import pytest

from cardiotrack import Grid, ImageSequence
from cardiotrack.engine.motion import SmoothMotion
from cardiotrack.engine.observers.pool import Pool
from cardiotrack.engine.observers.pool_images import PoolImages
from cardiotrack.engine.observers.pool_rim import PoolRim
from cardiotrack.engine.shape import Patch
from cardiotrack.estimation.kalman import Gaussian, update

GRID = Grid((160, 160, 1), [-40, -40, 0], np.diag([0.5, 0.5, 8]))
ANGLES = np.arange(48) * 2 * np.pi / 48
OUTWARD = np.column_stack([np.cos(ANGLES), np.sin(ANGLES), 0 * ANGLES])
WIDE = Gaussian(np.zeros(3), 100 * np.eye(3))


class Circle:
    """Its state is the change of its radius from 25 mm, and its centre."""

    prior = SmoothMotion(WIDE, np.ones(3))

    def sites(self, state):
        slopes = np.dstack([OUTWARD, np.tile(np.eye(3)[:, :2], (48, 1, 1))])
        return Patch(25 * OUTWARD + slopes @ state, OUTWARD, slopes)


def image(blood_radius, centre=0j, muscles=()):
    places = GRID.centres() @ [1, 1j, 0] - centre
    is_blood = np.all([np.abs(places) < blood_radius, *(np.abs(places - each) > 5 for each in muscles)], axis=0)
    return np.where(is_blood, 200.0, 50.0)


def found(kind, second, start):
    images = ImageSequence([image(25, 0, (12, -12)), second], GRID, [0, 1])
    observer = kind(Circle(), PoolImages(images, 0, 25 * OUTWARD, 1.0), np.arange(48))
    state = np.array(start, float)
    for _ in range(4):
        if (evidence := observer.position(1, Gaussian(state, WIDE.covariance))) is None:
            return None
        state = update(Gaussian(state, WIDE.covariance), evidence).mean
    return state


def test_muscle_that_has_merged_with_the_wall_still_counts_to_the_cavity():
    radius = 25 + found(Pool, image(15), [-9, 0, 0])[0]
    assert radius == pytest.approx(np.sqrt(15**2 + 2 * 5**2), abs=0.15)


def test_the_rim_finds_the_centre_past_a_dent_and_leaves_the_size_alone():
    state = found(PoolRim, image(20, 1.5 - 1j, [19j]), [-4, 0, 0])
    np.testing.assert_allclose(state, [-4, 1.5, -1], atol=0.3)


@pytest.mark.parametrize("kind", [Pool, PoolRim])
def test_a_blank_frame_says_nothing(kind):
    assert found(kind, image(0), [0, 0, 0]) is None

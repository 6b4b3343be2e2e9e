"""The myocardium's phantom: its maps and labels against its own paths, and those against physiology."""

import numpy as np
import pytest

from cardiotrack.base.arrays import lengths
from cardiotrack.imaging.eddy_currents import without_eddy_currents
from cardiotrack.trackers.myocardium.phantom import MyocardiumPhantom
from support.myocardium import ring


def circle(grid, radius):
    angles = np.linspace(0, 2 * np.pi, 90, endpoint=False)
    return radius * np.column_stack([np.cos(angles), np.sin(angles)]) @ (grid.axes[:2] / grid.spacing[:2, None])


def test_the_maps_show_the_speed_of_the_paths():
    inputs = ring()[1]
    finer = MyocardiumPhantom(frames=240)
    paths = finer.paths(circle(inputs.magnitude.grid, 30))
    true = np.gradient(paths, finer.times, axis=0)[::10]
    velocity = without_eddy_currents(inputs.velocity, inputs.magnitude, None)
    seen = np.array([velocity.sample(frame, points) for frame, points in enumerate(paths[::10])])
    assert np.vdot(seen, true) / np.vdot(true, true) == pytest.approx(1, abs=0.02)
    # Noise of 0.05 in two phases, at a VENC of 200 mm/s, is 4.5 mm/s on each axis before interpolation.
    assert (seen - true).std() < 4.5


def test_the_labels_go_with_the_tissue():
    phantom, inputs = ring()
    paths = phantom.paths(circle(inputs.magnitude.grid, 30))
    assert {int(label) for own, points in zip(inputs.labels.maps, paths, strict=True) for label in own.at(points)} == {
        2
    }


@pytest.mark.parametrize("seed", range(3))
def test_the_wall_contracts_as_a_normal_one_does_but_for_one_sector(seed):
    grid, phantom = ring()[1].magnitude.grid, MyocardiumPhantom(seed)
    inner, middle, outer = (phantom.paths(circle(grid, radius)) for radius in (26, 30, 34))
    np.testing.assert_allclose(middle[0], circle(grid, 30), atol=1e-9)
    arcs = lengths(middle - np.roll(middle, 1, axis=1))
    strains = 100 * (arcs / arcs[0] - 1).min(0)
    assert -25 < np.median(strains) < -15
    assert strains.max() > -5
    thickness = lengths(outer - inner).mean(1)
    assert 1.25 < thickness.max() / thickness[0] < 1.6

"""The area's intervals, and a lumen that is barely brighter than tissue."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.special import ndtr

from cardiotrack import Grid, ImageSequence, track_aorta
from cardiotrack.base.arrays import lengths
from cardiotrack.results.result import INTERVAL_95
from support.aorta import circle
from support.flow_tubes import RADIUS, FlowTube

TUBE = FlowTube()
AREAS = np.pi * TUBE.radius(TUBE.times) ** 2
CHANGE = 100 * (AREAS.max() / AREAS.min() - 1)


@cache
def tracked(pixels, noise, seed=0):
    magnitude, _ = FlowTube(pixels, noise=noise, seed=seed).images()
    return track_aorta(magnitude, circle(RADIUS + 0.4), pulse_pressure=40)


@pytest.mark.parametrize(("pixels", "noise"), [(4, 0.03), (6, 0.12), (10, 0.06)])
def test_the_intervals_of_area_and_its_change_hold_the_truth(pixels, noise):
    areas, changes = [], []
    for result in (tracked(pixels, noise, seed) for seed in range(6)):
        (row,) = result.summary
        areas.append((result.curve("area_mm2")["Section 1"] - AREAS) / result.curve("area_ci95_mm2")["Section 1"])
        changes.append((row["relative_area_change_percent"] - CHANGE) / row["relative_area_change_ci95_percent"])
        assert row["distensibility_ci95_per_mmHg"] == pytest.approx(row["relative_area_change_ci95_percent"] / 4000)
        assert row["relative_area_change_ci95_percent"] < CHANGE / 2
    assert np.mean(np.abs(areas) < 1) > 0.9
    assert np.mean(np.abs(changes) < 1) > 0.8


def test_a_change_of_area_is_surer_than_the_areas_since_the_frames_share_their_error():
    (row,) = tracked(4, 0.03).summary
    assert row["relative_area_change_ci95_percent"] < 0.5 * 100 * row["min_area_ci95_mm2"] / row["min_area_mm2"]


def test_noise_widens_the_interval():
    quiet, noisy = (tracked(6, noise).summary[0]["relative_area_change_ci95_percent"] for noise in (0.03, 0.12))
    assert noisy > 1.1 * quiet


@cache
def faint_scan():
    """Blood, a slightly darker wall of 2 mm, and beyond it tissue on one side and lung on the other."""
    grid, random = Grid((30, 30, 1), [-29.2, -29.3, 0], np.diag([2.0, 2, 6])), np.random.default_rng(0)
    centres = grid.centres()
    depths = TUBE.radius(TUBE.times)[:, None, None, None] - lengths(centres)
    beyond = np.where(centres[..., 0] > -4, 10, 170)
    magnitude = beyond + (145 - beyond) * ndtr((depths + 2) / 0.7) + 30 * ndtr(depths / 0.7)
    speeds = 3 * TUBE.flow(TUBE.times)[:, None, None, None] * (1 - np.exp(-np.maximum(depths, 0) / 2))
    noise = random.normal(0, 1, (2, *depths.shape))
    frames = magnitude + 8 * noise[0], speeds + 5000 / magnitude * noise[1]
    return [ImageSequence(each.astype(np.float32), grid, TUBE.times) for each in frames]


def radial_errors(result):
    aorta = result.structures["aorta"]
    return np.abs(lengths(aorta.points) - TUBE.radius(TUBE.times)[:, None]), aorta.point_data["PositionSD"]


def test_the_flow_finds_a_faint_lumen_and_without_it_there_is_a_warning():
    magnitude, velocity = faint_scan()
    helped, alone = (track_aorta(magnitude, circle(RADIUS + 0.4), each) for each in (velocity, None))
    (errors, sds), (lone_errors, lone_sds) = radial_errors(helped), radial_errors(alone)
    assert errors.mean() < 0.4 < 0.8 < lone_errors.mean()
    assert np.mean(errors < INTERVAL_95 * sds) > 0.9
    assert np.mean(lone_errors < INTERVAL_95 * lone_sds) > 0.9
    assert sds.mean() < 0.6 * lone_sds.mean()
    assert helped.warnings == ()
    assert "barely brighter" in alone.warnings[0]


def test_a_velocity_of_noise_is_no_witness():
    magnitude, velocity = faint_scan()
    noise = replace(velocity, frames=np.random.default_rng(1).normal(0, 300, velocity.frames.shape))
    assert "barely brighter" in " ".join(track_aorta(magnitude, circle(RADIUS + 0.4), noise).warnings)

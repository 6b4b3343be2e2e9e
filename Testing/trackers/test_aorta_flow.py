"""Flow, against tubes whose flow is known exactly."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cardiotrack import Grid, ImageSequence, LabelMap, LabelSequence, Marker, read_result, track_aorta, write_result
from cardiotrack.base.arrays import lengths
from cardiotrack.engine.cycle import Cycle
from cardiotrack.geometry.sections import Ring
from cardiotrack.results.figures import Figure
from cardiotrack.trackers.aorta.beat_volumes import beat_figures, beat_of
from cardiotrack.trackers.aorta.cross_section import cross_section
from cardiotrack.trackers.aorta.flow_curve import WeightedVelocity, flow_curve
from cardiotrack.trackers.aorta.wall import WallMotion
from support.aorta import arch, circle, tracked_arch
from support.flow_tubes import PERIOD, RADIUS, FlowTube
from support.vessels import Vessel

TUBE = FlowTube(womersley=15)
CIRCLE = circle(RADIUS)


@cache
def scan(tube=TUBE):
    return tube.inputs()


def measured(tube=TUBE, **changes):
    result = track_aorta(**(scan(tube) | changes))
    return result.summary[0], " ".join(result.warnings)


def with_frames(frames, tube=TUBE, **details):
    return {
        name: replace(images, frames=images.frames[frames % tube.frames], times=frames * tube.times[1], **details)
        for name, images in scan(tube).items()
        if name != "vessels"
    }


def assert_holds(row, column, truth):
    name, unit = column.rsplit("_", 1)
    assert abs(row[column] - truth) < row[f"{name}_ci95_{unit}"]


@pytest.mark.parametrize("womersley", [0, 15])
@pytest.mark.parametrize(
    ("pixels", "tilt", "length", "tissue"),
    [(4, 0, 0, 0.9), (4, 30, 0, 0.4), (8, 30, 0, 0.9), (15, 0, 0, 0.4), (15, 30, 0, 0.4), (4, 30, 24, 0.4)],
)
def test_the_net_volume_is_within_three_percent(womersley, pixels, tilt, length, tissue):
    tube = FlowTube(pixels, womersley, tilt, length, tissue, offset=15)
    row, warnings = measured(tube, section_count=1)
    assert row["net_volume_ml"] == pytest.approx(tube.net_volume, rel=0.03)
    assert_holds(row, "net_volume_ml", tube.net_volume)
    assert row["net_volume_ci95_ml"] < 0.07 * tube.net_volume
    assert not warnings


@pytest.mark.parametrize("womersley", [0, 15])
def test_a_tube_in_air_is_measured_without_a_correction_and_says_so(womersley):
    tube = FlowTube(4, womersley, tissue=0.02)
    row, warnings = measured(tube)
    assert row["net_volume_ml"] == pytest.approx(tube.net_volume, rel=0.03)
    assert row["net_volume_ci95_ml"] > 0.15 * tube.net_volume
    assert "not corrected for eddy currents" in warnings


def test_the_curve_and_the_figures_of_a_leaking_valve():
    tube = FlowTube(leak=25)
    result = track_aorta(**scan(tube))
    (row,), (forward, backward) = result.summary, tube.volumes
    errors = np.abs(result.curve("flow_ml_per_s")["Tube"] - tube.flow(tube.times))
    assert errors.max() < 8
    assert np.mean(errors < result.curve("flow_ci95_ml_per_s")["Tube"]) > 0.85
    assert result.curves[0] == "flow_ml_per_s"
    assert row["forward_volume_ml"] == pytest.approx(forward, rel=0.03)
    assert row["backward_volume_ml"] == pytest.approx(backward, rel=0.05)
    assert row["regurgitant_fraction_percent"] == pytest.approx(100 * backward / forward, abs=2)
    assert row["cardiac_output_l_per_min"] == pytest.approx(tube.net_volume * 60 / PERIOD / 1000, rel=0.04)
    assert row["peak_velocity_m_per_s"] == pytest.approx(tube.speeds(tube.times).max() / 1000, rel=0.03)


def test_forward_is_the_way_of_systole():
    velocity = scan()["velocity"]
    reverse = measured(velocity=replace(velocity, frames=-velocity.frames))[0]
    assert reverse["net_volume_ml"] == pytest.approx(measured()[0]["net_volume_ml"], rel=1e-3)


def test_noise_widens_the_interval_and_it_still_holds():
    rows = [measured(FlowTube(noise=0.09, seed=seed))[0] for seed in range(8)]
    scores = [(row["net_volume_ml"] - TUBE.net_volume) / row["net_volume_ci95_ml"] for row in rows]
    assert 0.15 < np.sqrt(np.mean(np.square(scores))) < 0.7
    assert np.mean([row["net_volume_ci95_ml"] for row in rows]) > 1.5 * measured()[0]["net_volume_ci95_ml"]


def uniform_flow(lift, outward_sd, tissue):
    """Through a ring that rises at `lift` mm/s, in blood that flows at 100 mm/s."""
    grid, times = Grid((41, 41, 21), [-20.3, -20.4, -10], np.eye(3)), np.arange(4) * 0.05
    is_blood = np.tile(lengths(grid.centres()[..., :2]) < RADIUS, (4, 1, 1, 1))
    velocity = np.where(is_blood | (tissue < 0.1), 100.0, lift)[..., None] * [0, 0, 1]
    images = [ImageSequence(each, grid, times) for each in (np.where(is_blood, 1, tissue), velocity)]
    points = CIRCLE.points + np.outer(times, [0, 0, lift])[:, None]
    draws = outward_sd * np.array([-1.0, 1])[:, None, None, None] * np.ones((4, 1, 1)) * CIRCLE.points / RADIUS
    motion = WallMotion(points, 0 * points, np.zeros(points.shape[:2]), lambda vertices: draws[:, :, vertices])
    section = cross_section(Ring.of_curve(CIRCLE), motion, Cycle(times, False), np.random.default_rng(0))
    return section, flow_curve(section, WeightedVelocity(*images), None, False, np.random.default_rng(0)).flow


@pytest.mark.parametrize("lift", [0, 40, -40])
def test_flow_is_relative_to_the_moving_section(lift):
    np.testing.assert_allclose(uniform_flow(lift, 0, 1.0)[1].values, np.pi * RADIUS**2 * (100 - lift) / 1000, 0.015)


@pytest.mark.parametrize(("tissue", "share"), [(0.001, 1), (1.0, 0)])
def test_the_walls_error_reaches_the_flow_only_beside_air(tissue, share):
    (_, sure), (section, unsure) = (uniform_flow(0, sd, tissue) for sd in (0, 0.5))
    rim = 2 * np.pi * RADIUS * 0.5
    np.testing.assert_allclose(section.area.drawn[1] - section.area.values, rim, 0.01)
    np.testing.assert_allclose(unsure.drawn[1] - sure.drawn[1], share * rim * 100 / 1000, atol=0.3)


def test_the_eddy_correction_is_reported_and_can_be_turned_off():
    tube = FlowTube(offset=25)
    corrected, (raw, warnings) = measured(tube)[0], measured(tube, eddy_correction=False)
    assert corrected["eddy_correction_ml"] == pytest.approx(corrected["net_volume_ml"] - raw["net_volume_ml"], abs=0.01)
    assert raw["net_volume_ml"] > 1.2 * tube.net_volume
    assert_holds(raw, "net_volume_ml", tube.net_volume)
    assert f"would change the net volume of 'Tube' by {corrected['eddy_correction_ml']:+.1f} ml" in warnings


def test_a_mask_says_which_tissue_is_static():
    velocity = scan()["velocity"]
    is_marked = velocity.grid.centres()[..., 0] < -15
    creeping = replace(velocity, frames=velocity.frames + 20 * (~is_marked & (lengths(velocity.grid.centres()) > 17)))
    mask = LabelSequence([LabelMap(is_marked.astype(np.uint8), velocity.grid)])
    assert measured(velocity=creeping)[0]["eddy_correction_ml"] < -3
    assert abs(measured(velocity=creeping, static_tissue=mask)[0]["eddy_correction_ml"]) < 2


@pytest.mark.parametrize(("venc", "words"), [("100", ""), ("", "unwrapped with a VENC of (9[5-9]|100) cm/s")])
def test_wrapping_is_undone(venc, words):
    tube = FlowTube(8, venc=1000, frames=30)
    row, warnings = measured(tube, venc=venc)
    assert row["net_volume_ml"] == pytest.approx(tube.net_volume, rel=0.03)
    assert row["peak_velocity_m_per_s"] == pytest.approx(tube.speeds(tube.times).max() / 1000, rel=0.06)
    assert re.search(words, warnings) if words else not warnings


def test_voxels_that_wrap_too_fast_for_the_frames_follow_their_neighbours():
    tube = FlowTube(8, 15, venc=700)
    velocity = scan(tube)["velocity"]
    frames = velocity.frames.copy()
    frames[2, ::3, ::3] -= 450  # the next step then seems to be a wrap, which leaves the real one in place
    row, warnings = measured(tube, velocity=replace(velocity, frames=frames), venc="70")
    shifted = scan(FlowTube(8, 15))["velocity"]
    shifted = replace(shifted, frames=shifted.frames + frames - velocity.frames)
    assert row["net_volume_ml"] == pytest.approx(measured(FlowTube(8, 15), velocity=shifted)[0]["net_volume_ml"], 0.02)
    assert not warnings


def test_wrapping_that_cannot_be_undone_gives_no_flow():
    row, warnings = measured(FlowTube(8, venc=450, frames=12), venc="45", surface=CIRCLE, vessels=None)
    assert "net_volume_ml" not in row
    assert "still leaps" in warnings


def test_a_frame_that_is_reversed_as_a_whole_gives_no_flow():
    frames = scan()["velocity"].frames.copy()
    frames[4] *= -1
    row, warnings = measured(velocity=replace(scan()["velocity"], frames=frames))
    assert "net_volume_ml" not in row
    assert "turns round abruptly in frame 4" in warnings


@pytest.mark.parametrize(("change", "words"), [("noise", "stand out from the noise"), ("gap", "velocity is missing")])
def test_no_flow_is_made_of_noise_or_of_missing_values(change, words):
    velocity = scan()["velocity"]
    frames = np.random.default_rng(0).normal(0, 30, velocity.frames.shape)
    if change == "gap":
        frames = np.where(velocity.grid.centres()[..., 0] > 0, np.nan, velocity.frames)
    row, warnings = measured(velocity=replace(velocity, frames=frames), surface=CIRCLE, vessels=None)
    assert "net_volume_ml" not in row
    assert words in warnings


@pytest.mark.parametrize(("factors", "words"), [([1, -1, 1], "cross the wall"), ([10, 10, 10], "faster than")])
def test_no_flow_is_made_of_a_misread_velocity(factors, words):
    tube = FlowTube(4, tilt=30, length=24)
    velocity = scan(tube)["velocity"]
    row, warnings = measured(tube, velocity=replace(velocity, frames=velocity.frames * factors), section_count=1)
    assert "net_volume_ml" not in row
    assert words in row["note"]
    assert "velocity" in warnings


@pytest.mark.parametrize(("count", "period"), [(40, None), (40, PERIOD), (17, PERIOD), (29, PERIOD), (34, None)])
def test_volumes_are_per_beat_however_many_frames_there_are(count, period):
    row, _ = measured(**with_frames(np.arange(count), period=period), closed_cycle=count == 40)
    assert row["net_volume_ml"] == pytest.approx(TUBE.net_volume, rel=0.03)
    assert row["cardiac_output_l_per_min"] == pytest.approx(TUBE.net_volume * 60 / PERIOD / 1000, rel=0.04)


def test_part_of_a_beat_gives_only_what_it_shows():
    row, warnings = measured(**with_frames(np.arange(14)), closed_cycle=False)
    assert row["net_volume_ml"] == pytest.approx(TUBE.net_volume, rel=0.04)
    assert np.isnan(row["cardiac_output_l_per_min"])
    assert "those of the frames alone" in warnings
    row, warnings = measured(**with_frames(np.arange(4, 20), period=PERIOD))
    assert "net_volume_ml" not in row
    assert "No volumes are given" in warnings


@settings(max_examples=25)
@given(st.integers(0, 999), st.integers(8, 40))
def test_volumes_match_the_trapezoid_rule_on_uneven_frames(seed, count):
    random = np.random.default_rng(seed)
    cycle = Cycle(np.cumsum(random.uniform(0.01, 0.04, count)), True)
    cycle = replace(cycle, stated_period=cycle.duration)
    flow = random.normal(50, 100, count)
    figures = beat_figures(Figure(flow, flow[None]), beat_of(cycle, flow), random)
    assert figures["net_volume_ml"].values == pytest.approx((flow + np.roll(flow, -1)) / 2 @ cycle.gaps)
    assert min(figures["forward_volume_ml"].values, figures["backward_volume_ml"].values) >= 0


@pytest.mark.parametrize("branch", [False, True])
def test_neighbours_that_disagree_are_named_unless_a_branch_lies_between(branch):
    vessel, times = Vessel(70, branch=branch, spacing=(2, 2, 2)), np.arange(12) * PERIOD / 12
    velocity = vessel.velocity(times)
    velocity.frames[..., 2] *= np.where(vessel.grid.centres()[..., 2] > 0, 0.75, 1)
    markers = [Marker("Before", np.array([0, 0, -20.0])), Marker("After", np.array([0, 0, 20.0]))]
    result = track_aorta(vessel.magnitude(times), vessel.segment(), velocity, markers)
    assert result.summary[1]["net_volume_ml"] / result.summary[0]["net_volume_ml"] == pytest.approx(0.75, abs=0.02)
    assert ["disagree" in warning for warning in result.warnings] == [True] * (not branch)


def test_a_folded_wall_gives_no_flow():
    result = track_aorta(**vars(arch()), method="published")
    assert "is folded" in result.warnings[-1]
    assert "flow_ml_per_s" not in result.curves


def test_the_sample_conserves_its_flow_and_the_report_shows_it(tmp_path):
    result = tracked_arch()
    volumes = [row["net_volume_ml"] for row in result.summary]
    assert np.ptp(volumes) < 0.1 * np.mean(volumes)
    page = (write_result(result, tmp_path / "result") / "report.html").read_text("utf-8")
    for words in ("Flow (ml/s), with its 95 % interval", "Net volume (ml)", "Cardiac output (l/min)"):
        assert words in page
    assert page.count("No pulse wave velocity is given: the frames, 64 ms apart, are too coarse") == 1
    assert read_result(tmp_path / "result").summary == result.summary

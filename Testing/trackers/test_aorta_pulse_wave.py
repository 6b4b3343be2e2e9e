"""The pulse wave's velocity, along a tube and between two vessels of a slice."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cardiotrack import InputError, track_aorta
from cardiotrack.engine.cycle import Cycle
from cardiotrack.results.figures import Figure
from cardiotrack.trackers.aorta.pulse_wave import UnresolvedError, pulse_wave
from support.flow_tubes import PERIOD, FlowTube, two_vessels


@pytest.mark.parametrize(("speed", "tilt"), [(5, 0), (10, 180)])
def test_along_a_tube_it_is_within_fifteen_percent(speed, tilt):
    tube = FlowTube(4, 15, tilt, length=200, frames=25, wave_speed=speed)
    for row in track_aorta(**tube.inputs(), section_count=2).summary:
        assert row["pulse_wave_velocity_m_per_s"] == pytest.approx(speed, rel=0.15)
        assert abs(row["pulse_wave_velocity_m_per_s"] - speed) < row["pulse_wave_velocity_ci95_m_per_s"] < 0.4 * speed


@pytest.mark.parametrize(("speed", "order"), [(5, 1), (10, -1)])
def test_between_two_vessels_it_is_within_fifteen_percent(speed, order):
    inputs = two_vessels(delay=0.15 / speed, frames=40)
    result = track_aorta(**(inputs | {"vessels": inputs["vessels"][::order]}), path_length=150)
    assert result.warnings == ()
    assert [row["pulse_wave_velocity_m_per_s"] for row in result.summary] == pytest.approx([speed] * 2, rel=0.15)


@pytest.mark.parametrize(("delay", "frames", "words"), [(0.03, 12, "upstroke"), (0.006, 25, "delay over 150 mm")])
def test_coarse_frames_are_refused(delay, frames, words):
    result = track_aorta(**two_vessels(delay, frames), path_length=150)
    (warning,) = result.warnings
    assert "too coarse" in warning
    assert words in warning
    assert ["net_volume_ml" in row and "pulse_wave_velocity_m_per_s" not in row for row in result.summary] == [True] * 2


def test_a_path_length_needs_two_vessels():
    with pytest.raises(InputError, match=r"--path-length.*two vessels"):
        track_aorta(**FlowTube().inputs(), path_length=150)


def timed(delays, start=0.0, noise=0.0, closed=True, beats=1):
    random, times = np.random.default_rng(0), np.arange(32 * beats) * PERIOD / 32
    flows = [(1 - 5 * delay) * FlowTube().flow(times + start - delay) for delay in delays]
    figures = [Figure(flow, flow + random.normal(0, noise, (200, len(times)))) for flow in flows]
    return pulse_wave(figures, np.linspace(0, 200, len(delays)), Cycle(times, closed), random)


@settings(max_examples=25)
@given(st.floats(0, PERIOD), st.floats(0.012, 0.06), st.integers(1, 4))
def test_the_delay_depends_on_neither_the_trigger_nor_the_flows_size(start, delay, beats):
    transit = timed([0, delay / 2, delay], start, beats=beats)["transit_time_s"]
    assert transit.values == pytest.approx(delay, abs=0.001)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"delays": [0.03, 0]}, "downstream first"),
        ({"delays": [0, 0.012], "noise": 40}, "uncertain by over half"),
        ({"delays": [0, 0.03], "start": 0.12, "closed": False}, "whole upstroke"),
    ],
)
def test_what_the_curves_do_not_show_is_refused(changes, words):
    with pytest.raises(UnresolvedError, match=words):
        timed(**changes)

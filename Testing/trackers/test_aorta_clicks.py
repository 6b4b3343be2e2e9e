"""Vessels of a slice, from one click each."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cardiotrack import InputError, Marker, read_result, track_aorta
from cardiotrack.base.arrays import lengths
from cardiotrack.cli.main import main
from cardiotrack.results.vetting import vetted
from cardiotrack.trackers.aorta.clicked import outline_around
from support.aorta import arch, circle
from support.flow_tubes import RADIUS, FlowTube, two_vessels
from support.writers import write_markups, write_sequence

TUBE = FlowTube()
scan = cache(two_vessels)


@cache
def tracked():
    return track_aorta(**scan())


def test_each_vessel_has_its_structure_and_its_figures():
    result = tracked()
    assert (list(result.structures), result.warnings) == (["aorta", "aorta-2"], ())
    assert [row["region"] for row in result.summary] == ["Up", "Down"]
    assert [row["net_volume_ml"] / TUBE.net_volume for row in result.summary] == pytest.approx([1, 0.7], rel=0.03)
    np.testing.assert_allclose(result.curve("area_mm2")["Up"], np.pi * TUBE.radius(TUBE.times) ** 2, 0.03)
    assert not any(each.point_data["Displacement"][0].any() for each in result.structures.values())


@settings(max_examples=10)
@given(st.floats(0, 0.8), st.floats(0, 2 * np.pi), st.booleans())
def test_anywhere_in_the_lumen_will_do_and_the_blood_may_be_dark(share, angle, dark):
    magnitude = scan()["magnitude"]
    magnitude = replace(magnitude, frames=700 - magnitude.frames) if dark else magnitude
    click = share * RADIUS * np.array([np.cos(angle), np.sin(angle), 0])
    found = outline_around(click, "Click", magnitude, None, dark)
    assert np.abs(lengths(found.outline.points) - TUBE.radius(TUBE.times[found.frame])).max() < 1


def test_a_mouses_aorta_is_found_too():
    magnitude = scan()["magnitude"]
    grid = replace(magnitude.grid, origin=magnitude.grid.origin / 20, axes=magnitude.grid.axes / 20)
    found = outline_around(np.zeros(3), "Click", replace(magnitude, grid=grid), None, False)
    assert np.abs(20 * lengths(found.outline.points) - TUBE.radius(TUBE.times[found.frame])).max() < 1


def test_a_drawn_curve_and_a_click_go_together():
    result = track_aorta(**(scan() | {"vessels": scan()["vessels"][1:]}), surface=circle(RADIUS))
    assert [row["region"] for row in result.summary] == ["Section 1", "Down"]
    assert result.summary[1]["net_volume_ml"] == pytest.approx(tracked().summary[1]["net_volume_ml"])


def test_a_correction_moves_only_its_own_vessel():
    before = tracked().structures
    outline = before["aorta-2"].points[9]
    point = outline[0] + 0.1 * (outline[0] - outline.mean(0))
    after = track_aorta(**scan(), corrections=[Marker("frame 9", point)]).structures
    np.testing.assert_array_equal(after["aorta"].points, before["aorta"].points)
    assert lengths(after["aorta-2"].points[9] - outline.mean(0))[0] == pytest.approx(1.1 * RADIUS, abs=1)
    assert lengths(after["aorta-2"].points[9] - outline).max() > 0.8


def test_a_broken_outline_blanks_only_its_own_figures():
    second = tracked().structures["aorta-2"]
    points = second.points.copy()
    points[3] = np.nan
    result = vetted(replace(tracked(), structures={**tracked().structures, "aorta-2": replace(second, points=points)}))
    assert [np.isnan(row["net_volume_ml"]) for row in result.summary] == [False, True]


def test_the_command_takes_a_point_list(tmp_path, capsys):
    files = {name: write_sequence(tmp_path / f"{name}.seq.nrrd", scan()[name]) for name in ("magnitude", "velocity")}
    files["vessels"] = write_markups(tmp_path / "clicks.mrk.json", {m.label: m.position for m in scan()["vessels"]})
    assert main(["aorta", *(f"--{name}={path}" for name, path in files.items()), f"--output={tmp_path / 'out'}"]) == 0
    assert "Net volume (ml)" in capsys.readouterr().out
    result = read_result(tmp_path / "out")
    assert list(result.structures) == ["aorta", "aorta-2"]
    assert result.summary[1]["net_volume_ml"] == pytest.approx(tracked().summary[1]["net_volume_ml"], rel=0.01)


def clicks(*positions):
    return {"vessels": [Marker(f"P{n}", np.array(each, float)) for n, each in enumerate(positions, 1)]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (lambda: {"vessels": None}, r"Choose the surface.*--vessels"),
        (lambda: clicks([-22, -22, 0]), "no vessel was found around the point 'P1'"),
        (lambda: clicks([0, 0, 0], [5, 0, 0]), "'P1' and 'P2' are the same vessel"),
        (lambda: clicks([900, 0, 0]), "'P1' lies outside"),
        (lambda: clicks(*[[0, 0, 0]] * 13), "up to 12 vessels"),
        (lambda: {"magnitude": arch().magnitude, "velocity": None}, "for a single slice"),
    ],
)
def test_bad_clicks_name_their_cause(changes, message):
    with pytest.raises(InputError, match=message):
        track_aorta(**(scan() | changes()))

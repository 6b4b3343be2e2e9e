from dataclasses import replace
from functools import cache
from unittest.mock import patch

import numpy as np
import pytest

from cardiotrack import InputError, Marker, MarkerTable, Mesh, Projection, follow_catheter, track_catheter
from cardiotrack.geometry.curves import arc_lengths, interpolated
from cardiotrack.geometry.distance import SignedDistance
from cardiotrack.geometry.mesh import tube
from support import bifurcation
from support.catheter import artery, coverage_of, scores


def run(inputs, **changes):
    return track_catheter(**(vars(inputs) | {"marker_spacing": 8} | changes))


@cache
def tracked():
    return run(artery().inputs(False))


@cache
def filmed():
    return artery().inputs()


def part(table, frames):
    return MarkerTable(table.frames[frames], table.times[frames])


def test_pushing_pausing_and_pulling_back_are_followed():
    result, truth = tracked(), artery().truth
    assert (scores(result, truth) < [0.2, 0.2, 0.3]).all()
    assert coverage_of(result, truth) > 85
    inserted = result.curve("inserted_length_mm")["Catheter"]
    np.testing.assert_allclose(inserted, [true.inserted for true in truth], atol=0.3)
    speeds, contacts = (result.curve(name)["Catheter"] for name in ("tip_speed_mm_per_s", "contacts"))
    assert (speeds[26] < 4, 25 < speeds[2] < 35, contacts[0], contacts[-1] >= 2) == (True, True, 0, True)
    assert result.warnings == ()


def test_a_model_that_is_declared_exact_has_the_narrow_interval_of_one():
    result = run(artery().inputs(False), registration_error=0, vessel_motion="still")
    assert 85 < coverage_of(result, artery().truth) < 99.5
    assert result.summary[0]["mean_tip_sd_mm"] < tracked().summary[0]["mean_tip_sd_mm"] / 3
    np.testing.assert_allclose(result.curve("vessel_shift_superior_ci95_mm")["Catheter"], 0, atol=1e-6)
    np.testing.assert_allclose(result.poses, np.tile(np.eye(4), (60, 1, 1)), atol=1e-12)


@pytest.mark.parametrize("method", ["iterated", "constrained", "unscented"])
def test_each_method_follows_the_catheter_and_keeps_it_inside(method):
    inputs = artery().inputs(False)
    result = run(inputs, markers=part(inputs.markers, slice(30)), method=method)
    assert (scores(result, artery().truth[:30]) < [0.5, 0.5, 0.8]).all()
    points = result.structures["catheter"].points[::3]
    between = np.concatenate([points, (points[:, 1:] + points[:, :-1]) / 2], axis=1)
    assert SignedDistance(inputs.vessel)(between.reshape(-1, 3)).max() < -0.3


@pytest.mark.parametrize("shade", [1, -1])
def test_markers_are_found_among_specks_whether_dark_or_bright(shade):
    images = replace(filmed().images, frames=[shade * frame.astype(np.int16) for frame in filmed().images.frames])
    result = run(filmed(), images=images)
    assert (scores(result, artery().truth) < [0.2, 0.2, 0.3]).all()
    on_image = images.grid.index(result.structures["catheter"].point_data["Reprojection"][:, 0])[:, :2]
    tips = filmed().projection(np.array([true.points[0] for true in artery().truth]))
    assert np.median(np.linalg.norm(on_image - tips, axis=1)) < 0.3


def test_blank_images_are_coasted_through_and_named():
    frames = [0 * f if n in (0, 20, 21, 22) else f for n, f in enumerate(filmed().images.frames)]
    result = run(filmed(), images=replace(filmed().images, frames=frames))
    assert "frames 0, 20-22" in result.warnings[0]
    assert np.linalg.norm(result.structures["catheter"].points[26, 0] - artery().truth[26].points[0]) < 0.5


def test_a_run_may_begin_deep_in_the_vessel_with_the_tip_clicked():
    images, truth = filmed().images, artery().truth[50:]
    click = images.grid.position(np.append(filmed().projection(truth[0].points[0]) + 2, 0))
    late = replace(images, frames=images.frames[50:], times=images.times[50:])
    assert (scores(run(filmed(), images=late, tip=[Marker("tip", click)]), truth) < [0.3, 0.3, 0.5]).all()
    with pytest.raises(InputError, match="tip that was clicked"):
        run(filmed(), images=late, tip=[Marker("tip", click + 30)])


def test_few_unevenly_spaced_markers_will_do():
    phantom = artery()
    arcs = np.array([2.0, 9, 30])
    frames = [dict(enumerate(phantom.projection(true.at(arcs)))) for true in phantom.truth]
    result = run(phantom.inputs(False), markers=MarkerTable(frames, phantom.times), marker_positions="2, 9, 30")
    assert (scores(result, phantom.truth) < [0.4, 0.4, 0.7]).all()


def test_a_false_marker_is_outvoted():
    table = artery().table()
    table.frames[45][3] = table.frames[45][3] + [15, 0]
    result = run(artery().inputs(False), markers=table)
    points = result.structures["catheter"].points
    assert np.linalg.norm(points[45, 48] - artery().truth[45].at(np.array(24.0))) < 0.7


def test_frames_fed_one_at_a_time_give_the_same_tips():
    inputs = artery().inputs(False)
    follower = follow_catheter(inputs.vessel, inputs.projection, inputs.entry, marker_spacing=8)
    assert follower.add_markers(-1.0, {}) is None
    for frame in range(10):
        estimate = follower.add_markers(inputs.markers.times[frame], inputs.markers.frames[frame])
        np.testing.assert_allclose(estimate.points[0], tracked().structures["catheter"].points[frame, 0], atol=1e-6)
    with pytest.raises(InputError, match="does not come after"):
        follower.add_markers(0.0, {})


def test_a_wrong_entry_line_is_corrected_and_the_right_branch_found():
    inputs = bifurcation.inputs(95, (-2, 0, 0))
    result = run(inputs, markers=part(inputs.markers, slice(50)), **bifurcation.SETTINGS)
    assert np.linalg.norm(result.structures["catheter"].points[-1, 0] - bifurcation.truth()[49].points[0]) < 0.2


def test_a_wrong_entry_line_is_not_taken_for_breathing_deep_in_the_other_branch():
    assert (scores(run(bifurcation.inputs(95, (-2, 0, 0)), **bifurcation.SETTINGS), bifurcation.truth()) < 0.3).all()


@pytest.mark.parametrize(("view", "is_ambiguous"), [([0, 1, 0], True), ([1, 0, 0], False)])
def test_branches_that_the_view_cannot_tell_apart_are_reported(view, is_ambiguous):
    parallel = Projection([[*(5 * np.array(view)), 300], [0, 0, 5, 300], [0, 0, 0, 1]])
    frames = [dict(enumerate(parallel(true.at(np.arange(10) * 100 / 9)))) for true in bifurcation.truth()[30:60:2]]
    table = MarkerTable(frames, np.arange(15) / 15)
    result = run(bifurcation.inputs(0), projection=parallel, markers=table, marker_error=0.2, **bifurcation.SETTINGS)
    assert any("cannot tell two branches apart" in warning for warning in result.warnings) == is_ambiguous
    assert (result.curve("tip_sd_mm")["Catheter"][-1] > 5) == is_ambiguous


def test_following_the_other_branch_names_the_same_frames_as_searching_for_it_on_each():
    inputs, frames = bifurcation.inputs(90), [*range(22, 64, 3), *range(64, 36, -2)]
    table = MarkerTable([inputs.markers.frames[frame] for frame in frames], np.arange(len(frames)) / 30)

    def has_rival():
        follower = follow_catheter(inputs.vessel, inputs.projection, inputs.entry, **bifurcation.SETTINGS)
        return [follower.add_markers(*frame).rival is not None for frame in zip(table.times, table.frames, strict=True)]

    followed = has_rival()
    with patch("cardiotrack.trackers.catheter.rivals._SEARCH_S", 0):
        assert followed == has_rival()
    assert set(followed) == {False, True}


def straight_vessel(length=60.0):
    """Open at both ends, wound inward, and with every triangle on points of its own."""
    angles, heights = np.meshgrid(np.arange(16) * np.pi / 8, np.linspace(0, length, 7))
    mesh = tube(np.stack([5 * np.cos(angles), 5 * np.sin(angles), heights], axis=-1))
    return Mesh(mesh.points[mesh.cells[:, ::-1].ravel()], np.arange(mesh.cells.size).reshape(-1, 3))


def test_a_shaped_tip_comes_out_of_a_sheath_that_ends_before_an_untidy_vessel():
    projection, frames, tips = Projection.of_c_arm(0, 0, 1000, 750, [0.3, 0.3], [512, 512]), [], []
    for inserted in np.arange(-3, 40, 1.5):
        heights = np.linspace(inserted, -30, 400)
        line = np.column_stack([0.02 * np.maximum(heights - max(inserted - 12, 0), 0) ** 2, 0 * heights, heights - 4])
        markers = interpolated(np.arange(0, 21, 4.0), arc_lengths(line), line)
        frames.append(dict(enumerate(projection(markers))))
        tips.append(markers[0])
    entry = [Marker("", np.array([0, 0, -30.0])), Marker("", np.array([0, 0, -4.0]))]
    table = MarkerTable(frames, np.arange(len(frames)) / 15)
    result = track_catheter(straight_vessel(), projection, entry, markers=table, marker_spacing=4)
    assert np.linalg.norm(result.structures["catheter"].points[:, 0] - tips, axis=1).mean() < 0.3
    assert result.curve("inserted_length_mm")["Catheter"][0] == pytest.approx(-3, abs=0.1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda i: {"projection": Projection(i.projection.matrix * [-1, -1, 1, 1])}, "LPS and RAS exchanged"),
        (lambda i: {"projection": Projection(i.projection.matrix[[1, 0, 2]])}, "columns and rows exchanged"),
        (lambda i: {"projection": Projection(np.diag([2, 2, 1]) @ i.projection.matrix)}, "calibration"),
        (lambda i: {"entry": [replace(m, position=m.position + 40) for m in i.entry]}, "does not lead into the vessel"),
        (lambda i: {"entry": i.entry[:1]}, "two points"),
        (lambda i: {"vessel": Mesh(i.vessel.points / 1000, i.vessel.cells)}, "in millimetres"),
        (lambda i: {"markers": None}, "--images"),
        (lambda i: {"markers": replace(i.markers, times=None)}, "--frame-interval"),
        (lambda i: {"marker_spacing": None}, "--marker-spacing"),
        (lambda i: {"marker_positions": "0 8"}, "lists only 2"),
        (lambda i: {"method": "constrained", "length": 30}, "Raise --length"),
    ],
)
def test_inputs_that_do_not_fit_are_named(change, message):
    inputs = artery().inputs(False)
    with pytest.raises(InputError, match=message):
        run(inputs, **change(inputs))


def test_a_wrong_marker_spacing_is_not_passed_over():
    inputs = artery().inputs(False)
    result = run(inputs, markers=part(inputs.markers, slice(20)), marker_spacing=6)
    assert any("spacing" in warning for warning in result.warnings)

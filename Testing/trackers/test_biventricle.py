from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from cardiotrack import Grid, InputError, LabelMap, LabelSequence, Marker, follow_biventricle, track_biventricle
from cardiotrack.geometry.distance import SignedDistance
from cardiotrack.trackers.biventricle.spheroids import SIZE, STRUCTURES, WALL
from support.biventricle import beating, emptied, marked_points, point_errors, rms, tracked_beat
from support.cine_heart import heart, labelled, summary_errors, tissue_errors

RELEASED = ("edv_ml", "esv_ml", "ejection_fraction_percent")


def run(**changes):
    return track_biventricle(**(vars(beating()[1]) | changes))


def first_error(initial, **settings):
    """The RMS distance in mm from the true walls to the first fit, away from the base, and the fit's warnings."""
    follower, model = follow_biventricle(initial, **settings), beating()[0].heart
    found = follower.add_slice(0, emptied(beating()[1].slices, [0]).maps[0]).surfaces
    truth = model(np.zeros((1, 26)))[0].reshape(3, SIZE, 3)[:, : WALL - 200 : 5]
    return rms(
        [SignedDistance(found[name])(points) for name, points in zip(STRUCTURES, truth, strict=True)]
    ), follower.warnings


@cache
def tracked_labels(view, method="smoothed", **changes):
    phantom = heart(shift=0, **changes)
    frame = phantom.end_diastole
    result = track_biventricle(phantom.contours(frame), labelled(phantom, view), initial_frame=frame, method=method)
    return result, phantom


@pytest.mark.parametrize(("view", "method"), [("mid", "smoothed"), ("mid", "guided"), ("changing", "smoothed")])
def test_one_slice_carries_the_left_ventricles_points_as_closely_as_the_paper_says(view, method):
    result, phantom = tracked_labels(view, method, frames=20, pixel=1.5)
    errors, (points, sd) = tissue_errors(result, phantom), marked_points(result)
    assert rms(errors[:, :32]) < 1.11
    assert rms(errors[:, 32:]) < 0.5 * rms(np.linalg.norm(points - points[0], axis=-1)[:, 32:])
    assert np.mean(errors < 1.96 * sd) > 0.85
    assert list(result.curve("x_lps_mm"))[::13] == ["LV1 endocardium", "LV14 endocardium", "LV11 epicardium", "RV8"]
    assert result.warnings == ()


def test_the_volumes_intervals_hold_the_truth_and_still_say_something():
    result, phantom = tracked_labels("mid", "smoothed", frames=20, pixel=1.5)
    truth = np.array([phantom.figures.lv_volume, phantom.figures.rv_volume])
    found, halves = (np.array(list(result.curve(f"volume{kind}_ml").values())) for kind in ("", "_ci95"))
    np.testing.assert_allclose(found[0], truth[0], rtol=0.08)
    assert (np.abs(found - truth) < halves).mean() > 0.85
    assert halves[0].mean() < 12
    assert 4 < result.summary[0]["peak_twist_degrees"] < 12


def test_the_released_columns_stay_first_and_equal_their_new_names():
    result = tracked_beat()
    former = [f"model_estimated_{name}" for name in RELEASED]
    assert list(result.summary[0])[:5] == ["region", *former, "peak_torsion_degrees"]
    for row in result.summary[:2]:
        assert [row[name] for name in RELEASED] == [row[name] for name in former]
    np.testing.assert_array_equal(result.curve("torsion_degrees")["LV"], result.curve("twist_degrees")["LV"])


def test_the_seen_slice_scales_the_prior_for_a_failing_heart():
    errors = summary_errors(*tracked_labels("mid", ejection_fraction=0.25))
    assert abs(errors["LV", "ejection_fraction_percent"][0]) < 4
    # The right ventricle has a strength of its own, which one slice tells less well. A normal one would be 37 too high.
    error, half = errors["RV", "ejection_fraction_percent"]
    assert abs(error) < min(half, 10)


def test_a_stack_of_labels_drawn_on_a_late_frame():
    result, phantom = tracked_labels("stack", first_phase=0.2)
    assert phantom.end_diastole > 8
    assert all(abs(error) < half for error, half in summary_errors(result, phantom).values())
    assert abs(summary_errors(result, phantom)["LV", "ejection_fraction_percent"][0]) < 3
    assert result.summary[0]["inferred"] == "longitudinal strain, twist"
    assert not result.structures["lv-endocardium"].point_data["Displacement"][phantom.end_diastole].any()


def test_each_beat_has_its_own_figures():
    result, phantom = tracked_labels("mid", beats=3, irregular=True)
    rows = [row for row in result.summary if row["region"].startswith("LV, beat")]
    volumes = phantom.figures.lv_volume
    truth = [100 * (1 - volumes[r["end_systole_frame"]] / volumes[r["end_diastole_frame"]]) for r in rows]
    found = [row["ejection_fraction_percent"] for row in rows]
    assert len(rows) == 3
    assert np.ptp(truth) > 5
    np.testing.assert_allclose(found, truth, atol=4)
    assert result.summary[0]["ejection_fraction_percent"] == pytest.approx(np.mean(found))


def test_a_drawing_of_another_frame_is_named():
    phantom = heart(shift=0)
    result = track_biventricle(phantom.contours(phantom.end_systole), labelled(phantom, "mid"))
    assert f"fits frame {phantom.end_systole} best" in " ".join(result.warnings)


@pytest.mark.parametrize("anchored", [True, False])
def test_the_papers_phantom_is_followed_though_it_moves_unlike_the_prior(anchored):
    phantom, inputs = beating(anchored=anchored)
    result = track_biventricle(**vars(inputs), rigid_motion=anchored)
    points = marked_points(result)[0][:, :32]
    assert rms(point_errors(result, phantom)[:, :32]) < 0.5 * rms(np.linalg.norm(points - points[0], axis=-1))


def test_the_unseen_base_comes_down_and_is_less_certain():
    points, sd = marked_points(tracked_beat())
    heights = beating()[0].heart.local(points)[..., 2]
    assert (heights[0, :6] - heights[12, :6]).min() > 8
    assert sd[12, :6].min() > sd[12, 6:12].max()


def test_the_published_filter_follows_the_seen_slice():
    phantom, inputs = beating(anchored=False)
    result = track_biventricle(**vars(inputs), method="published", rigid_motion=False, particles=400)
    points = marked_points(result)[0]
    assert rms(point_errors(result, phantom)) < 0.6 * rms(np.linalg.norm(points - points[0], axis=-1))


def test_a_seed_repeats_a_run_and_slices_may_come_one_at_a_time():
    inputs = beating()[1]
    follower = follow_biventricle(inputs.initial)
    first, *_, found = (follower.add_slice(inputs.slices.times[frame], inputs.slices.maps[frame]) for frame in range(5))
    whole = run(method="guided")
    np.testing.assert_array_equal(found.surfaces["rv-endocardium"].points, whole.structures["rv-endocardium"].points[4])
    assert 1.96 * found.volume_sd["lv-endocardium"] == pytest.approx(whole.curve("volume_ci95_ml")["LV"][4])
    twists = whole.curve("twist_degrees")["LV"]  # from end-diastole, and the follower's from the drawn shape
    assert found.torsion - first.torsion == pytest.approx(twists[4] - twists[0])
    assert found.torsion_sd > first.torsion_sd
    assert not np.array_equal(marked_points(run(method="guided", seed=1))[0], marked_points(whole)[0])


def test_without_twist_there_is_no_torsion():
    assert abs(run(twist=False).summary[0]["peak_torsion_degrees"]) < 1


@pytest.mark.parametrize("method", ["guided", "published"])
def test_targets_start_where_they_were_marked(method):
    phantom = heart(shift=0)
    start = phantom.rings(0, phantom.slice_grid("apical"))[1][40] + 0.5
    truth = np.array([phantom.moved(start, frame) for frame in range(phantom.frames)])
    targets = [Marker("scar", start)]
    result = track_biventricle(phantom.contours(0), labelled(phantom, "mid"), targets, method=method, particles=200)
    points = marked_points(result)[0][:, 40]
    np.testing.assert_allclose(points[0], start, atol=0.3)
    assert rms(np.linalg.norm(points - truth, axis=-1)) < (1.5 if method == "guided" else 8)


def test_the_first_fit_takes_a_label_volume():
    heart = beating()[0].heart
    axes = np.diag([1.6, 1.6, 8]) @ heart.axes
    volume = beating()[0].labels(0, Grid((100, 80, 14), heart.origin - [40, 40, 8.4] @ axes, axes))
    error, warnings = first_error(LabelSequence([volume]))
    assert (error < 0.6, warnings) == (True, [])


def test_shifted_ragged_and_mislabelled_slices_are_mended_and_named():
    phantom, random = beating()[0], np.random.default_rng(0)
    heart, initial = phantom.heart, phantom.contours()
    local = {name: heart.local(points) for name, points in initial.items()}
    for points in local.values():
        points[np.isclose(points[:, 2], 2)] += [12, -9, 0]
        points[np.isclose(points[:, 2], -31)] += [0, 18, 0]
        points[np.isclose(points[:, 2], 24), :2] += random.normal(0, 2, (np.isclose(points[:, 2], 24).sum(), 2))
    endo, epi = local["lv-endocardium"], local["lv-epicardium"]
    (inner, outer) = (np.isclose(points[:, 2], -9) for points in (endo, epi))
    local["lv-endocardium"] = np.vstack([endo[~inner], epi[outer]])
    local["lv-epicardium"] = np.vstack([epi[~outer], endo[inner]])
    error, warnings = first_error({name: heart.origin + points @ heart.axes for name, points in local.items()})
    assert error < 0.6
    named = sorted((text.split()[2], "mislabelled" in text or text.split("by ")[1][:2]) for text in warnings)
    assert named == [("3", "15"), ("4", True), ("6", "18")]


@pytest.mark.parametrize("method", ["smoothed", "guided"])
def test_empty_slices_are_coasted_through(method):
    phantom = heart(shift=0, frames=20, pixel=1.5)
    result = track_biventricle(phantom.contours(0), emptied(labelled(phantom, "mid"), [5, 6]), method=method)
    assert result.warnings == ("The slice is empty in frames 5-6; the heart there is only predicted.",)
    errors, sd = tissue_errors(result, phantom)[:, :32], result.structures["lv-endocardium"].point_data["PositionSD"]
    unbroken = tissue_errors(*tracked_labels("mid", method, frames=20, pixel=1.5))[:, :32]
    assert errors[6].mean() < 3
    assert errors[8].mean() < 1.1 * unbroken[8].mean()
    assert sd[6].mean() > 1.5 * sd[4].mean()


def moved(shift, frames=range(99)):
    slices = beating()[1].slices
    grids = [Grid(m.grid.shape, *shift(m.grid)) if n in frames else m.grid for n, m in enumerate(slices.maps)]
    return replace(slices, maps=[LabelMap(m.values, grid) for m, grid in zip(slices.maps, grids, strict=True)])


def test_a_stray_slice_is_named_and_passed_over():
    result = run(slices=moved(lambda grid: (grid.origin + 150, grid.axes), [5]))
    assert "miss the heart in frame 5" in result.warnings[0]


def relabelled(table):
    slices = beating()[1].slices
    return replace(slices, maps=[LabelMap(np.array(table)[m.values], m.grid) for m in slices.maps])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda i: {"slices": moved(lambda grid: (grid.origin + 150, grid.axes))}, "slices miss the heart"),
        (lambda i: {"initial": {name: points * [-1, -1, 1] for name, points in i.initial.items()}}, "LPS and RAS"),
        (lambda i: {"slices": relabelled([0, 3, 2, 1]), "label_values": "1,2,3"}, "Try --label-values 3,2,1"),
        (lambda i: {"slices": relabelled([0, 2, 1, 3]), "label_values": "3,2,1"}, "Try --label-values 2,1,3"),
        (lambda i: {"slices": relabelled([0, 0, 170, 255])}, "LV cavity is missing.*170, 255"),
        (lambda i: {"slices": replace(i.slices, times=None)}, "--frame-interval"),
        (lambda i: {"initial": dict(list(i.initial.items())[1:])}, "0 points of lv-endocardium"),
        (lambda i: {"initial": i.initial | {"rv-endocardium": np.eye(3)}}, "3 points of rv-endocardium"),
        (lambda i: {"initial_frame": 26}, "initial frame .* is 26"),
        (lambda i: {"slices": None}, "either the images"),
        (lambda i: {"initial": {name: points / 1000 for name, points in i.initial.items()}}, "in millimetres"),
        (lambda i: {"targets": [Marker("far", np.full(3, 300.0))]}, "target 'far'"),
    ],
)
def test_inputs_that_do_not_fit_are_named(change, message):
    with pytest.raises(InputError, match=message):
        run(**change(beating()[1]))


@pytest.mark.parametrize("method", ["smoothed", "published"])
def test_the_right_ventricle_may_be_absent_from_the_drawing(method):
    left = dict(list(beating()[1].initial.items())[:2])
    result = run(initial=left, method=method, particles=100)
    assert list(result.structures) == list(left)
    assert list(result.curve("volume_ml")) == ["LV"]
    assert result.summary[0]["edv_ml"] == pytest.approx(tracked_beat().summary[0]["edv_ml"], rel=0.1)
    assert "No right ventricle was drawn" in result.warnings[0]


def test_breathing_moves_the_unseen_apex_too():
    phantom = heart(shift=0, beats=3, irregular=True)
    slices = labelled(phantom, "mid")
    breath = 8 * np.sin(np.linspace(0, 2 * np.pi, len(slices)))
    grid = slices.maps[0].grid
    grids = [replace(grid, origin=grid.origin + step * phantom.axes[1]) for step in breath]
    maps = [LabelMap(each.values, grid) for each, grid in zip(slices.maps, grids, strict=True)]
    result = track_biventricle(phantom.contours(0), replace(slices, maps=maps))
    apex = result.structures["lv-endocardium"].point_data["Displacement"][:, -2]
    np.testing.assert_allclose(apex @ phantom.axes[1], breath, atol=1.5)


def cone(slices):
    """Labels of a ventricle that is as wide as it is long, on some of seven slices."""
    grid = Grid((64, 64, 7), [-48, -48, 0], np.diag([1.5, 1.5, 10]))
    radii = np.linalg.norm(grid.centres()[..., :2], axis=-1)
    inner = np.array([27, 25, 22, 16, 10, 6, 4])
    return LabelSequence([LabelMap(np.select([radii < inner, radii < inner + 8], [1, 2]) * slices, grid)])


def test_a_short_conical_ventricle_is_fitted_the_right_way_up():
    initial = cone(np.ones(7, int))
    follower = follow_biventricle(initial)
    found = follower.add_slice(0, initial.maps[0].layers()[2]).surfaces["lv-endocardium"].volume()
    assert found == pytest.approx((initial.maps[0].values == 1).sum() * 1.5**2 * 10, rel=0.08)
    assert len(follower.warnings) == 1  # of the missing right ventricle


def test_too_few_slices_for_a_shape_are_said_to_be():
    assert "far from any contour" in follow_biventricle(cone(np.arange(7) < 3)).warnings[-1]

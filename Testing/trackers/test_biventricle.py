from dataclasses import replace

import numpy as np
import pytest

from cardiotrack import Grid, InputError, LabelMap, LabelSequence, Marker, follow_biventricle, track_biventricle
from cardiotrack.geometry.distance import SignedDistance
from cardiotrack.trackers.biventricle.spheroids import SIZE, STRUCTURES, WALL, surface
from support.biventricle import beating, emptied, marked_points, point_errors, rms, tracked_beat, volume_errors


def run(**changes):
    return track_biventricle(**(vars(beating()[1]) | changes))


def first_error(initial, **settings):
    """The RMS distance in mm from the true walls to the first fit, away from the base, and the fit's warnings."""
    follower, heart = follow_biventricle(initial, **settings), beating()[0].heart
    found = follower.add_slice(0, emptied(beating()[1].slices, [0]).maps[0]).surfaces
    truth = heart(np.zeros((1, 26)))[0].reshape(3, SIZE, 3)[:, : WALL - 200 : 5]
    return rms(
        [SignedDistance(found[name])(points) for name, points in zip(STRUCTURES, truth, strict=True)]
    ), follower.warnings


def test_the_points_of_interest_volumes_and_torsion():
    result, phantom = tracked_beat(), beating()[0]
    assert rms(point_errors(result, phantom)) < 1.11
    assert list(result.curve("x_lps_mm"))[::13] == ["LV1 endocardium", "LV14 endocardium", "LV11 epicardium", "RV8"]
    volumes = [surface(vertices[:SIZE]).volume() / 1000 for vertices in phantom.heart(phantom.states)]
    np.testing.assert_allclose(result.curve("model_estimated_volume_ml")["LV"], volumes, rtol=0.08)
    assert 4 < result.summary[0]["peak_torsion_degrees"] < 12
    assert result.warnings == ()


def test_the_papers_phantom_has_no_rigid_motion():
    phantom, inputs = beating(anchored=False)
    assert rms(point_errors(track_biventricle(**vars(inputs), rigid_motion=False), phantom)) < 1.11


def test_the_unseen_base_comes_down_and_is_less_certain():
    points, sd = marked_points(tracked_beat())
    heights = beating()[0].heart.local(points)[..., 2]
    assert (heights[0, :6] - heights[12, :6]).min() > 8
    assert sd[12, :6].min() > sd[12, 6:12].max()


def test_the_slice_may_change_at_every_frame():
    phantom, inputs = beating(view="changing")
    assert rms(point_errors(track_biventricle(**vars(inputs)), phantom)) < 1.3


def test_the_published_filter_follows_the_seen_slice():
    phantom, inputs = beating(anchored=False)
    result = track_biventricle(**vars(inputs), method="published", rigid_motion=False, particles=400)
    points = marked_points(result)[0]
    assert rms(point_errors(result, phantom)) < 0.6 * rms(np.linalg.norm(points - points[0], axis=-1))


def test_a_seed_repeats_a_run_and_slices_may_come_one_at_a_time():
    inputs = beating()[1]
    follower = follow_biventricle(inputs.initial)
    for frame in range(5):
        found = follower.add_slice(inputs.slices.times[frame], inputs.slices.maps[frame])
    np.testing.assert_array_equal(
        found.surfaces["rv-endocardium"].points, tracked_beat().structures["rv-endocardium"].points[4]
    )
    assert not np.array_equal(marked_points(run(seed=1))[0], marked_points(tracked_beat())[0])


def test_without_twist_there_is_no_torsion():
    assert abs(run(twist=False).summary[0]["peak_torsion_degrees"]) < 1


@pytest.mark.parametrize("method", ["guided", "published"])
def test_targets_start_where_they_were_marked(method):
    phantom = beating()[0]
    truth = phantom.heart(phantom.states)[:, SIZE + 500]
    points = marked_points(run(targets=[Marker("scar", truth[0] + 0.5)], method=method, particles=200))[0][:, 40]
    np.testing.assert_allclose(points[0], truth[0] + 0.5, atol=0.3)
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


def test_empty_slices_are_coasted_through():
    result = run(slices=emptied(beating()[1].slices, [7, 8]))
    assert result.warnings == ("The slice is empty in frames 7-8; the heart there is only predicted.",)
    errors, sd = point_errors(result, beating()[0]), marked_points(result)[1]
    assert (errors[8].mean() < 3, errors[10].mean() < 1.5, sd[8].mean() > 1.5 * sd[6].mean()) == (True, True, True)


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
        (lambda i: {"slices": relabelled([0, 3, 2, 1])}, "do not fit the mapping"),
        (lambda i: {"slices": relabelled([0, 2, 1, 3])}, "do not fit the mapping"),
        (lambda i: {"slices": relabelled([0, 85, 170, 255])}, "LV cavity is missing.*170, 255, 85"),
        (lambda i: {"slices": replace(i.slices, times=None)}, "--frame-interval"),
        (lambda i: {"initial": dict(list(i.initial.items())[:2])}, "0 points of rv-endocardium"),
        (lambda i: {"initial": {name: points / 1000 for name, points in i.initial.items()}}, "in millimetres"),
        (lambda i: {"targets": [Marker("far", np.full(3, 300.0))]}, "target 'far'"),
    ],
)
def test_inputs_that_do_not_fit_are_named(change, message):
    with pytest.raises(InputError, match=message):
        run(**change(beating()[1]))


def test_the_volumes_intervals_hold_the_truth_and_still_say_something():
    errors, halves = volume_errors(tracked_beat(), beating()[0])
    assert (errors < halves).mean() > 0.85
    assert halves[0].mean() < 12

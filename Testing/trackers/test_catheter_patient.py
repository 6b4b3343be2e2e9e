"""A vessel that breathes, under a model that is a little wrong."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from scipy.spatial import cKDTree

from cardiotrack import Grid, ImageSequence, InputError, MarkerTable, Mesh, follow_catheter, track_catheter
from cardiotrack.trackers.catheter.settings import DEVICES
from support.catheter import artery
from support.patient import SIZE, Patient

SHORT = Patient(frames=6, second=90)


@cache
def tracked(second=None):
    patient = Patient(second=second, frames=45)
    return patient, track_catheter(**patient.inputs(), marker_spacing=8)


def shifts(result, suffix=""):
    directions = ("right", "anterior", "superior")
    return np.column_stack([result.curve(f"vessel_shift_{own}{suffix}_mm")["Catheter"] for own in directions])


def test_the_catheter_is_found_in_the_models_coordinates_and_its_interval_holds():
    patient, result = tracked()
    errors, intervals = patient.tip_errors(result)
    assert errors.mean() < 1
    assert np.mean(errors < intervals) > 0.88
    assert intervals.mean() < 3
    assert result.warnings == ()


def test_the_poses_put_the_catheter_on_its_markers():
    patient, result = tracked()
    for frame, (pose, points) in enumerate(zip(result.poses, result.structures["catheter"].points, strict=True)):
        seen = patient.view(0)(patient.moved(patient.truth[frame].points[0], frame))
        assert np.linalg.norm(patient.view(0)(pose[:3, :3] @ points[0] + pose[:3, 3]) - seen) < 2


def test_a_shift_along_the_beam_is_left_open_until_a_second_view_shows_it():
    (patient, one), (_, two) = tracked(), tracked(90)
    centre = np.average(patient.model.points, axis=0, weights=patient.model.vertex_sizes())
    true = np.array([patient.moved(centre, frame) - centre for frame in range(patient.frames)])
    for result in (one, two):
        assert np.mean(np.abs(shifts(result) - true) < shifts(result, "_ci95")) > 0.9
    _, along_beam, across = shifts(one, "_ci95").mean(0)
    assert along_beam > across
    assert shifts(two, "_ci95")[:, 1].mean() < 0.7 * along_beam
    assert two.summary[0]["mean_tip_sd_mm"] < 0.95 * one.summary[0]["mean_tip_sd_mm"]


def test_the_follower_learns_the_pose_as_the_frames_arrive():
    patient = Patient(second=90, frames=45)
    follower, first, second = follow_catheter(**patient.geometry(), marker_spacing=8), *map(patient.table, (0, 1))
    found = [follower.add_markers(*frame) for frame in zip(first.times, first.frames, second.frames, strict=True)]
    errors = [np.linalg.norm(each.points[0] - true.points[0]) for each, true in zip(found, patient.truth, strict=True)]
    assert np.mean([error < 1.96 * each.sd[0] for error, each in zip(errors, found, strict=True)]) > 0.88
    assert found[-1].shift_sd[2] < found[0].shift_sd[2] / 3
    assert np.linalg.norm((found[-1].pose @ [0, 0, 0, 1])[:3] - patient.shifts[-1]) < 2


def test_a_greater_wall_error_widens_the_interval():
    inputs = Patient(frames=25, breathing=0).inputs() | {"vessel_motion": "still"}
    narrow, wide = (track_catheter(**inputs, marker_spacing=8, wall_error=error) for error in (0, 1))
    assert wide.summary[0]["mean_tip_sd_mm"] > 1.5 * narrow.summary[0]["mean_tip_sd_mm"]


@pytest.mark.parametrize(("device", "diameter"), [("sizing-10", 1.7), ("decapolar-2-5-2", 2.0)])
def test_a_devices_bands_are_found_in_both_views(device, diameter):
    patient = Patient(second=90, frames=24, arcs=DEVICES[device])
    inputs = patient.inputs(True, diameter=diameter)
    result = track_catheter(**inputs, device=device)
    errors, intervals = patient.tip_errors(result)
    assert np.mean(errors < intervals) > 0.88
    for view, (array, images) in enumerate([("Reprojection", "images"), ("SecondReprojection", "second_images")]):
        drawn = inputs[images].grid.index(result.structures["catheter"].point_data[array][:, 0])[:, :2]
        tips = [patient.view(view)(patient.moved(true.points[0], frame)) for frame, true in enumerate(patient.truth)]
        assert np.median(np.linalg.norm(drawn - tips, axis=1)) < 1


def cluttered(seed, frames):
    """Noisy X-rays of specks, some on a line, that sway together as in breathing."""
    random = np.random.default_rng(seed)
    specks = np.vstack([random.uniform(120, 260, (25, 2)), random.uniform([190, 130], [190, 300], (5, 2))])
    pixels, images = np.moveaxis(np.indices((SIZE, SIZE)), 0, -1), []
    tissue = gaussian_filter(random.normal(0, 8, (SIZE, SIZE)), 12)
    for frame in range(frames):
        apart = cKDTree(specks + np.array([0, 2.0 * frame])).query(pixels, distance_upper_bound=8)[0]
        images.append(random.poisson(400 * np.exp(tissue - 0.4 * np.exp(-(apart**2) / 6)))[..., None])
    return ImageSequence(images, Grid((SIZE, SIZE, 1), np.zeros(3), np.diag([0.46, 0.46, 1])), np.arange(frames) / 15)


@pytest.mark.parametrize("seed", [0, 1])
def test_specks_are_no_catheter_even_if_they_move(seed):
    with pytest.raises(InputError, match="no catheter was found"):
        track_catheter(**Patient().geometry(), images=cluttered(seed, 12), marker_spacing=8)


def test_the_follower_shows_nothing_for_specks():
    follower, images = follow_catheter(**Patient().geometry(), marker_spacing=8), cluttered(2, 3)
    assert [
        follower.add_image(time, frame[..., 0]) for time, frame in zip(images.times, images.frames, strict=True)
    ] == [None] * 3


def test_a_frame_whose_click_was_refused_may_be_given_again():
    patient = Patient(frames=1)
    follower, image = follow_catheter(**patient.geometry(), marker_spacing=8), patient.images().frames[0][..., 0]
    with pytest.raises(InputError, match="tip that was clicked"):
        follower.add_image(0.0, image, (20, 20))
    estimate = follower.add_image(0.0, image, patient.view(0)(patient.moved(patient.truth[0].points[0], 0)))
    assert np.linalg.norm(estimate.points[0] - patient.truth[0].points[0]) < 1.96 * estimate.sd[0]


def test_markers_that_fit_in_no_pose_are_refused():
    inputs = Patient(frames=12).inputs()
    frames = [
        {number: np.add(pixel, [150, 0]) for number, pixel in frame.items()} for frame in inputs["markers"].frames
    ]
    with pytest.raises(InputError, match="in no pose"):
        track_catheter(**inputs | {"markers": replace(inputs["markers"], frames=frames)}, marker_spacing=8)


def test_a_catheter_from_another_vessel_is_not_passed_over():
    patient = Patient(breathing=0, registration=0)
    mirrored = Mesh((patient.model.points - [0.4, -0.5, 0]) * [-1, -1, 1] + [0.4, -0.5, 0], patient.model.cells)
    inputs = patient.inputs() | {"vessel": mirrored}
    inputs["markers"] = MarkerTable(inputs["markers"].frames[20:45:2], patient.times[20:45:2])
    try:
        said = track_catheter(**inputs, marker_spacing=8).warnings
    except InputError as error:
        said = [str(error)]
    assert any("no pose" in each or "LPS" in each for each in said)


def test_a_length_that_jumps_by_one_marker_is_named():
    table = artery().table()
    frames = [
        own if n < 8 else {m - 1: pixel for m, pixel in own.items() if m} for n, own in enumerate(table.frames[:14])
    ]
    inputs = vars(artery().inputs(False)) | {"markers": MarkerTable(frames, table.times[:14])}
    assert any("jumps in frame 8" in each for each in track_catheter(**inputs, marker_spacing=8).warnings)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda i: {"second_projection": None}, "--second-projection"),
        (lambda i: {"second_markers": None}, "--second-markers"),
        (lambda i: {"second_markers": MarkerTable(i["markers"].frames[:4], None)}, "and the second 4"),
        (lambda i: {"second_markers": replace(i["second_markers"], times=2 * SHORT.times)}, "not taken together"),
        (lambda i: {"second_markers": MarkerTable([{0: (900, 900)}] * 6, None)}, "The second view.*miss the vessel"),
        (lambda i: {"method": "unscented"}, "take one view"),
    ],
)
def test_a_second_view_that_does_not_fit_is_named(change, message):
    inputs = SHORT.inputs()
    with pytest.raises(InputError, match=message):
        track_catheter(**inputs | change(inputs), marker_spacing=8)


def test_a_second_view_that_adds_little_is_named():
    inputs = replace(SHORT, second=5).inputs()
    inputs["second_markers"].frames[3] = {}
    warnings = " ".join(track_catheter(**inputs, marker_spacing=8).warnings)
    assert "Only one of the two views shows markers in frame 3" in warnings
    assert "5° apart" in warnings

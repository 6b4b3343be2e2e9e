"""Poses, the roadmap and a second X-ray view in the result folder, its report, and an export."""

import json
from dataclasses import replace

import numpy as np
import pytest

from cardiotrack import InputError, Projection, read_result, write_result
from cardiotrack.files.inputs import read_inputs
from cardiotrack.files.report.player import ROADMAP, outlines, player, roadmap_lines
from cardiotrack.results.result import REPROJECTION, SECOND_REPROJECTION
from cardiotrack.results.views import with_views
from cardiotrack.trackers.catheter import CATHETER
from support.breathing import FRAMES, biplane_inputs, breathing_result, posed, poses
from support.cases import assert_same_result
from support.dicom import XA, write_dicom

LPS = np.array([-1, -1, 1])


def folder_with(tmp_path, **changes):
    folder = write_result(breathing_result(), tmp_path / "out")
    (folder / "run.json").write_text(json.dumps(json.loads((folder / "run.json").read_text()) | changes))
    return folder


def test_a_folder_keeps_them_in_lps(tmp_path):
    result, folder = breathing_result(), folder_with(tmp_path)
    run, point = json.loads((folder / "run.json").read_text()), np.array([3.0, 5, 7])
    np.testing.assert_allclose(posed(point * LPS, np.array(run["poses"][4])), posed(point, poses()[4]) * LPS)
    placed = np.array(run["roadmap"]["to_image"]) @ run["poses"][4] @ [*run["roadmap"]["segments"][0][0], 1]
    np.testing.assert_allclose(placed[:3] / placed[3], result.roadmap_on(4)[0, 0] * LPS, atol=2e-3)
    found = read_result(folder)
    assert_same_result(found, result)
    np.testing.assert_array_equal(found.poses, poses())
    np.testing.assert_allclose(found.roadmap_on(5), result.roadmap_on(5), atol=2e-3)


def test_a_result_without_them_has_neither_key(tmp_path):
    folder = write_result(replace(breathing_result(), poses=None, roadmap=None), tmp_path / "out")
    assert not {"poses", "roadmap"} & set(json.loads((folder / "run.json").read_text()))
    assert (read_result(folder).poses, read_result(folder).roadmap) == (None, None)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        *(
            ({"poses": wrong}, "poses are not a 4 x 4 matrix of numbers for each of its 6 frames")
            for wrong in ("text", {}, [], 3, [[1], [1, 2]], poses()[1:].tolist(), (poses() * np.nan).tolist())
        ),
        *(
            ({"poses": wrong.tolist()}, "pose on frame 0 is not a rotation and a shift")
            for wrong in (poses() * [2, 1, 1, 1], poses() * [-1, 1, 1, 1], poses().transpose(0, 2, 1))
        ),
        *(
            ({"roadmap": wrong}, "roadmap is not a list of segments")
            for wrong in ([], {}, {"segments": [[[0, 0, 0]] * 2], "to_image": [[0] * 4] * 4})
        ),
    ],
)
def test_malformed_values_are_named(tmp_path, changes, words):
    with pytest.raises(InputError, match=words):
        read_result(folder_with(tmp_path, **changes))


def test_the_report_draws_each_reprojection_over_its_own_images():
    result = with_views(breathing_result(), biplane_inputs())
    assert [view.title for view in result.views] == ["First view", "Second view"]
    for view in result.views:
        for place in range(FRAMES):
            (lines,) = outlines(result, view, place)
            assert view.pixels[place][tuple(np.rint(lines[:, 0]).astype(int).T)].max() < 110  # in the shadow
    assert [len(roadmap_lines(result, view, 0)) > 0 for view in result.views] == [True, False]
    assert player(result).count(ROADMAP) == FRAMES
    first, last = (roadmap_lines(result, result.views[0], place).mean((0, 1)) for place in (0, FRAMES - 1))
    assert np.linalg.norm(last - first) > 5


@pytest.mark.parametrize(
    ("arrays", "changes", "titles"),
    [
        ([REPROJECTION], {"second_images": None}, ["Image", "Along"]),
        ([SECOND_REPROJECTION], {"images": None}, ["Second view", "Along"]),
        ([REPROJECTION], {}, ["First view", "Along"]),
    ],
)
def test_a_view_without_images_is_left_out(arrays, changes, titles):
    result = with_views(breathing_result(arrays), replace(biplane_inputs(), **changes))
    assert [view.title for view in result.views] == titles
    assert player(result).count(ROADMAP) == FRAMES * (REPROJECTION in arrays)


@pytest.mark.parametrize(
    ("images", "series", "expected"),
    [
        (("images", "second_images"), "1,2", (1, 2)),
        (("images", "second_images"), "2", (2, 1)),
        (("images",), "2", (2, 1)),
        (("second_images",), "1", (2, 1)),
        ((), "2,1", (2, 1)),
    ],
)
def test_each_projection_goes_with_its_own_run_of_an_export(tmp_path, images, series, expected):
    tags = {"PositionerSecondaryAngle": 0, "ImagerPixelSpacing": [0.3, 0.3], "FrameTime": 100}
    tags |= {"DistanceSourceToDetector": 1000, "DistanceSourceToPatient": 700}
    for number in (1, 2):
        own = {"SeriesInstanceUID": f"1.{number}", "SeriesNumber": number, "PositionerPrimaryAngle": 40 * number}
        write_dicom(tmp_path / f"{number}.dcm", np.full((6, 8, 10), number, np.uint8), XA, **tags, **own)
    given = dict.fromkeys(("projection", "second_projection", *images), tmp_path)
    inputs = read_inputs(CATHETER, given, CATHETER.settings.of({"series": series, "marker_spacing": 8}))
    for start, number in zip(("", "second_"), expected, strict=True):
        true = Projection.of_c_arm(40 * number, 0, 1000, 700, [0.3, 0.3], [10, 8])
        np.testing.assert_allclose(getattr(inputs, f"{start}projection").matrix, true.matrix)
        if f"{start}images" in images:
            assert getattr(inputs, f"{start}images").frames[0].max() == number

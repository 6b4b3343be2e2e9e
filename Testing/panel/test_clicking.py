"""Place and Draw, with real clicks in Slicer's views."""

from dataclasses import replace

import numpy as np
import pytest

from cardiotrack.scene.inputs import add_inputs
from cardiotrack.scene.result_writer import write_result
from cardiotrack.scene.surfaces import read_markers
from cardiotrack.trackers.catheter import CATHETER
from cardiotrack.trackers.echo import ECHO
from support.echo import apical, outline_gaps, tracked_view
from support.pictures import drawn
from support.scene import add_markups, node_ids, slicer

APEX, BASE = (marker.position for marker in apical()[1].landmarks)
PIXEL_MM = 0.5


@pytest.fixture
def panel(views, open_panel):
    panel = open_panel("LVSmoothing")
    panel.choose(**add_inputs(ECHO, apical()[1], "Cine"))
    return panel


def is_placing():
    mode = slicer.app.applicationLogic().GetInteractionNode()
    return mode.GetCurrentInteractionMode() == mode.Place


def points_in(selector):
    return {marker.label: marker.position for marker in read_markers(selector.currentNode())}


def test_old_points_stay_until_the_last_new_one_and_then_placing_ends(panel, views):
    node, before = panel["landmarks"].currentNode(), node_ids()
    slicer.util.getNode("Cine browser").SetSelectedItemNumber(3)
    panel.click("landmarksPlace")
    assert panel.status.startswith("In the Red view, click the apex")
    panel.click_in(views["Red"], APEX + np.array([1, 0, 0]))  # on the old point
    assert "mitral valve" in panel.status
    np.testing.assert_array_equal(list(points_in(panel["landmarks"]).values()), [APEX, BASE])
    panel.click_in(views["Red"], BASE + np.array([4, 0, 0]))
    assert (is_placing(), panel.status, panel["landmarks"].currentNode()) == (False, "", node)
    expected = np.add([APEX, BASE], [[1, 0, 0], [4, 0, 0]])
    np.testing.assert_allclose(list(points_in(panel["landmarks"]).values()), expected, atol=PIXEL_MM)
    assert panel["start_frame"].value() == 3
    assert {each for each in node_ids() - before if "Markups" in each} == set()


@pytest.mark.parametrize("has_points", [True, False])
def test_a_right_click_cancels_and_changes_nothing(panel, views, has_points):
    node = panel["landmarks"].currentNode() if has_points else None
    panel.choose(landmarks=node)
    panel.click("landmarksPlace")
    panel.click_in(views["Red"], BASE + np.array([9, 0, 0]))
    panel.click_in(views["Red"], APEX + np.array([20, 20, 0]), button="Right")
    assert ("cancelled" in panel.status, is_placing(), panel["landmarks"].currentNode()) == (has_points, False, node)
    (landmarks,) = slicer.util.getNodesByClass("vtkMRMLMarkupsNode")
    np.testing.assert_array_equal(slicer.util.arrayFromMarkupsControlPoints(landmarks), [APEX, BASE])


def test_the_third_click_is_added_to_the_two_and_can_be_placed_again(panel, views):
    for hinge in apical()[2][0, [0, -1]]:
        panel.click("landmarksOptional")
        panel.click_in(views["Red"], hinge)
        points = points_in(panel["landmarks"])
        assert (list(points), is_placing()) == (["apex", "base", "hinge"], False)
        np.testing.assert_allclose(list(points.values()), [APEX, BASE, hinge], atol=PIXEL_MM)


@pytest.mark.parametrize(
    ("kind", "labels", "expected"),
    [
        ("Fiducial", ["F-1", "F-2"], ["apex", "base"]),
        ("Fiducial", ["LV base", "mine", "LV apex"], ["LV base", "mine", "LV apex"]),
        ("Fiducial", ["a", "b", "c"], ["a", "b", "c", "apex", "base"]),
        ("Line", ["L-1", "L-2"], ["apex", "base"]),
    ],
)
def test_new_points_replace_only_those_that_they_stand_for(open_panel, kind, labels, expected):
    panel = open_panel("LVSmoothing")
    panel.choose(landmarks=add_markups(kind, {label: [number, 0, 0] for number, label in enumerate(labels)}))
    panel.click("landmarksPlace")
    panel.place([APEX, BASE])
    points = points_in(panel["landmarks"])
    assert list(points) == expected
    for label, point in points.items():
        wanted = APEX if "apex" in label else BASE if "base" in label else [labels.index(label), 0, 0]
        np.testing.assert_allclose(point, wanted)


def test_closing_the_scene_while_placing_is_harmless(panel, views):
    panel.click("landmarksPlace")
    panel.click_in(views["Red"], APEX)
    slicer.mrmlScene.Clear()
    panel.settle()
    assert "images" in panel.status


def test_the_second_views_points_are_clicked_on_its_own_images(panel, views):
    second = add_inputs(ECHO, replace(apical(view=90, frames=25, phase=0.6)[1], landmarks=None), "Other")["images"]
    panel["advancedSection"].setChecked(True)
    panel.choose(second_images=second)
    panel.click("second_landmarksPlace")
    assert views["Red"].layers.GetBackgroundVolumeID() == second.GetID()
    assert not panel["landmarks"].currentNode().GetDisplayVisibility()


def test_the_entry_is_clicked_in_the_vessel_and_the_tip_on_the_first_x_ray(views, open_panel):
    panel = open_panel("CatheterReconstruction")
    panel.click("sampleButton")
    panel.click("entryPlace")
    assert panel.status.startswith("In the Green or Yellow view")
    assert drawn(views["Green"], panel["vessel"].currentNode()).any()
    entry = [marker.position for marker in CATHETER.sample().entry]
    panel.click_in(views["Green"], *entry)
    np.testing.assert_allclose(list(points_in(panel["entry"]).values()), entry, atol=1)
    browser = slicer.util.getNode("Catheter sample browser")
    browser.SetSelectedItemNumber(9)
    panel.click("tipPlace")
    assert (panel.status.startswith("In the Red view"), browser.GetSelectedItemNumber()) == (True, 0)


def test_from_a_warning_to_its_frame_to_a_drawing_to_the_mended_result(panel, views):
    doubted = replace(tracked_view(), warnings=("The track may be lost in frames 8-9, 14: <b>few</b> edges.",))
    browser = write_result(doubted, panel["images"].currentNode(), "").browser
    panel.settle()
    assert panel.text("warningsLabel") == doubted.warnings[0]
    assert [f'href="#{frame}"' in panel["warningsLabel"].text() for frame in (8, 9, 14)] == [True] * 3
    browser.SetPlaybackActive(True)
    panel["warningsLabel"].linkActivated.emit("#14")
    assert (browser.GetSelectedItemNumber(), browser.GetPlaybackActive(), "Draw" in panel.status) == (14, False, True)
    panel.click("correctionsDraw")
    truth = np.add(apical()[2], [3, 0, 0])
    outline = np.vstack([truth[14, ::4], np.linspace(truth[14, -1], truth[14, 0], 6)[1:-1]])
    for point in outline:
        views["Red"].click(point)
    result = panel.apply()  # without ending the curve first
    assert (is_placing(), browser.GetSelectedItemNumber()) == (False, 14)
    assert outline_gaps(result.toResult(), truth)[14].mean() < 0.6
    curve = slicer.util.getNode("Contour frame 14")
    assert drawn(views["Red"], curve).any()
    browser.SetSelectedItemNumber(2)
    assert not drawn(views["Red"], curve).any()


def test_a_drawing_that_is_given_up_leaves_no_curve(panel, views):
    panel.click("correctionsDraw")
    panel.click_in(views["Red"], APEX + np.array([15, 0, 0]))
    panel.click_in(views["Red"], BASE + np.array([15, 0, 0]), button="Right")
    assert (slicer.util.getNodesByClass("vtkMRMLMarkupsClosedCurveNode"), is_placing()) == ([], False)
    assert panel["applyButton"].isEnabled()

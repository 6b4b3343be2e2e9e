from dataclasses import replace

import numpy as np
import pytest

from cardiotrack import Grid, read_result
from cardiotrack.geometry.raster import enclosed
from cardiotrack.scene.inputs import add_inputs
from cardiotrack.scene.tables import table_rows
from cardiotrack.trackers.echo import ECHO
from support.cases import moved
from support.echo import apical, outline_gaps, tracked_view
from support.scene import add_markups, node_ids, reopen, slicer


def placing():
    return slicer.mrmlScene.GetNodeByID(
        slicer.mrmlScene.GetNodeByID("vtkMRMLSelectionNodeSingleton").GetActivePlaceNodeID()
    )


def curve_through(outline):
    # Points close beside the hinges keep the spline's corners.
    valve = np.linspace(outline[-1], outline[0], 12)[1:-1]
    return np.vstack([outline[::2], valve])


@pytest.fixture
def panel(open_panel):
    _, inputs, truth = apical()
    panel = open_panel("LVSmoothing")
    contour = add_markups("ClosedCurve", dict(enumerate(curve_through(truth[0]))))
    panel.choose(images=add_inputs(ECHO, inputs, "Cine")["images"], surface=contour)
    return panel


def test_a_contour_gives_the_cines_figures(panel):
    (summary,) = table_rows(panel.apply().summary)
    assert summary["edv_ml"] == pytest.approx(tracked_view().summary[0]["edv_ml"], rel=0.02)
    assert "Global longitudinal strain" in panel["summaryLabel"].text()
    assert not panel["calibrateButton"].isVisible()


def test_drawn_contours_and_points_correct_together_and_are_saved(panel, tmp_path):
    truth, browser = apical()[2].copy(), slicer.util.getNode("Cine browser")
    for frame in (6, 14):
        truth[frame] += [2, 0, 0]
        browser.SetSelectedItemNumber(frame)
        panel.click("correctionsDraw")
        assert (placing().GetName(), placing().GetClassName()) == (
            f"Contour frame {frame}",
            "vtkMRMLMarkupsClosedCurveNode",
        )
        for point in curve_through(truth[frame]):
            placing().AddControlPoint(point.tolist())
    browser.SetSelectedItemNumber(10)
    panel.click("correctionsPlace")
    point = truth[10, 20] + [3, 0, 0]
    placing().AddControlPoint(point.tolist())
    reopen(tmp_path / "scene.mrb")
    result = panel.apply().toResult()
    assert outline_gaps(result, truth)[[6, 14]].mean() < 0.2
    assert np.linalg.norm(result.structures["lv-endocardium"].points[10] - point, axis=1).min() < 0.7


def test_overlapping_segments_correct_the_frames_that_they_name(panel):
    (_, inputs, truth), node = apical(), slicer.mrmlScene.AddNewNodeByClass("vtkMRMLSegmentationNode")
    grid, truth = inputs.images.grid, np.add(truth, [0, 2, 0])
    for frame in (7, 15):
        mask = enclosed(grid.index(truth[frame])[:, :2], grid.shape[:2]).T[None].astype(np.uint8)
        key = node.GetSegmentation().AddEmptySegment("", f"LV frame {frame}")
        slicer.util.updateSegmentBinaryLabelmapFromArray(mask, node, key, panel["images"].currentNode())
    panel.choose(corrections=node)
    assert outline_gaps(panel.apply().toResult(), truth)[[7, 15]].mean() < 0.25


def test_a_cine_in_pixels_is_calibrated_with_its_landmarks(open_panel):
    inputs = apical()[1]
    in_pixels = moved(inputs, np.eye(3) / 0.7, np.zeros(3))
    grid = in_pixels.images.grid
    in_pixels = replace(
        in_pixels, images=replace(in_pixels.images, grid=Grid(grid.shape, grid.origin, np.sign(grid.axes)))
    )
    panel = open_panel("LVSmoothing")
    panel.choose(**add_inputs(ECHO, in_pixels, "Cine"))
    before = node_ids()
    assert (panel["applyButton"].isEnabled(), "no calibration" in panel.status) == (False, True)
    panel.click("calibrateButton")
    assert "Enter the width of a pixel" in panel.status
    panel["pixel_size"].setValue(0.7)
    panel.click("calibrateButton")
    assert node_ids() == before
    (summary,) = table_rows(panel.apply().summary)
    assert summary["edv_ml"] == pytest.approx(tracked_view().summary[0]["edv_ml"], rel=0.12)


def test_a_second_view_is_hidden_in_the_scene_and_shown_in_the_report(panel, tmp_path):
    second = add_inputs(ECHO, apical(view=90, frames=25, phase=0.6)[1], "Other")
    panel.choose(second_images=second["images"], second_landmarks=second["landmarks"])
    result = panel.apply()
    assert [model.GetDisplayVisibility() for model in result.models.values()] == [1, 0]
    assert "Biplane" in panel["summaryLabel"].text()
    folder = panel.widget.logic.saveResult(result, tmp_path / "result")
    assert (folder / "report.html").read_text("utf-8").count("data:image/jpeg") == 40
    assert len(read_result(folder).summary) == 3

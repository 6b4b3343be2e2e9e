import shutil

import numpy as np
import pytest

from cardiotrack import read_result
from cardiotrack.scene.parameters import Parameters
from cardiotrack.scene.sequences import read_sequence
from cardiotrack.trackers.catalogue import TRACKERS
from support.released import RELEASED, STRUCTURES, assert_holds_all_of, stored_json, stored_points
from support.scene import played, reopen, slicer

SCENE = stored_json("scene.json")


@pytest.fixture
def panel_on_scene(open_panel, tmp_path):
    """A tracker's panel, after the released scene was opened under it."""

    def opened(command):
        panel = open_panel(TRACKERS[command].module)
        assert slicer.mrmlScene.ReadFromMRB(str(shutil.copy(RELEASED / "scene.mrb", tmp_path)))
        panel.settle()
        return panel

    return opened


def shown_in(widget):
    return next(
        getattr(widget, name)() for name in ("currentText", "isChecked", "value", "text") if hasattr(widget, name)
    )


@pytest.mark.parametrize("command", STRUCTURES)
def test_a_released_folder_plays_in_the_scene_and_saves_again(command, open_panel, tmp_path):
    logic = open_panel(TRACKERS[command].module).widget.logic
    result = logic.loadResult(RELEASED / command)
    for name in STRUCTURES[command]:
        np.testing.assert_allclose(played(result, name), stored_points(command, name), atol=1e-4)
    assert "PositionSD" in result.colourings
    assert "PositionRadius95" not in result.colourings
    assert_holds_all_of(read_result(logic.saveResult(result, tmp_path / "again")), command)


@pytest.mark.parametrize("command", SCENE["settings"])
def test_each_panel_shows_the_saved_settings(command, panel_on_scene):
    panel = panel_on_scene(command)
    settings = Parameters(TRACKERS[command]).settings
    for name, value in SCENE["settings"][command].items():
        assert getattr(settings, name) == value, name
        assert shown_in(panel[name]) == value, name


def test_the_panel_shows_the_saved_inputs(panel_on_scene):
    panel = panel_on_scene("echo")
    assert {name: panel[name].currentNode().GetName() for name in SCENE["inputs"]} == SCENE["inputs"]
    for name, points in SCENE["points_ras"].items():
        node = panel[name].currentNode()
        assert [node.GetNthControlPointLabel(n) for n in range(node.GetNumberOfControlPoints())] == list(points)
        np.testing.assert_allclose(slicer.util.arrayFromMarkupsControlPoints(node), list(points.values()), atol=1e-5)
    images, stored = read_sequence(panel["images"].currentNode()), SCENE["images"]
    assert [frame.sum() for frame in images.frames] == stored["sums"]
    assert list(images.grid.shape) == stored["shape"]
    np.testing.assert_allclose(images.grid.origin, stored["origin_ras"])
    np.testing.assert_allclose(images.grid.axes, stored["voxel_size_mm"] * np.eye(3))


def test_the_panel_shows_the_saved_result_and_saves_it_again(panel_on_scene, tmp_path):
    panel, run = panel_on_scene("echo"), stored_json("echo/run.json")
    assert_holds_all_of(panel.result.toResult(), "echo")
    np.testing.assert_allclose(played(panel.result, "lv-endocardium"), stored_points("echo", "lv-endocardium"), 0, 1e-4)
    assert panel.text("warningsLabel") == run["warnings"][0].replace("--cycle open", "“Cycle: open”")
    assert f"{run['summary'][0]['ejection_fraction_percent']:.0f} ±" in panel.text("summaryLabel")
    assert panel.result.models["lv-endocardium"].GetDisplayNode().GetActiveScalarName() == SCENE["colouring"]
    assert panel.result.chart is not None
    reopen(tmp_path / "again.mrb")
    assert_holds_all_of(read_result(panel.widget.logic.saveResult(panel.result, tmp_path / "again")), "echo")


def test_apply_replaces_the_saved_result(panel_on_scene):
    panel = panel_on_scene("echo")
    earlier = played(panel.result, "lv-endocardium")
    result = panel.apply()
    assert panel.status.startswith("Done")
    assert not np.array_equal(played(result, "lv-endocardium"), earlier)
    assert len(slicer.util.getNodesByClass("vtkMRMLModelNode")) == 1
    legend = slicer.vtkSlicerColorLogic.GetColorLegendDisplayNode(result.models["lv-endocardium"])
    assert legend.GetTitleText() == result.colourings[SCENE["colouring"]]
    assert result.settings["flexibility"] == SCENE["settings"]["echo"]["flexibility"]
    assert len(played(result, "lv-endocardium")) == len(SCENE["images"]["sums"])

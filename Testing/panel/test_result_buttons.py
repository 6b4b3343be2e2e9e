import numpy as np
import pytest
from PySide6 import QtWidgets
from scipy.spatial import cKDTree

from cardiotrack import InputError, read_result, write_result
from cardiotrack.geometry.polydata import from_polydata
from cardiotrack.scene.inputs import add_inputs
from cardiotrack.scene.results import SceneResult
from cardiotrack.trackers.aorta import AORTA
from cardiotrack.trackers.catalogue import TRACKERS
from support.aorta import arch, tracked_arch
from support.cases import assert_same_result, tracked
from support.scene import node_ids, played, reopen, slicer


@pytest.fixture
def choose_folder(monkeypatch):
    """Sets what the user picks in the next folder dialogs."""
    return lambda path: monkeypatch.setattr(QtWidgets.QFileDialog, "getExistingDirectory", lambda *_: str(path))


@pytest.fixture
def opened(open_panel, choose_folder, tmp_path):
    """A tracker's panel, after its result folder was opened there."""

    def panel_of(command):
        panel = open_panel(TRACKERS[command].module)
        choose_folder(write_result(tracked(command), tmp_path / "first"))
        panel.click("openButton")
        return panel

    return panel_of


@pytest.mark.parametrize("command", TRACKERS)
def test_a_folder_opens_as_a_sequence_and_survives_the_saved_scene(command, opened, tmp_path):
    panel, expected = opened(command), tracked(command)
    assert panel.status.startswith("Opened")
    for name, structure in expected.structures.items():
        np.testing.assert_allclose(played(panel.result, name), structure.points, atol=1e-4)
    reopen(tmp_path / "scene.mrb")
    (browser,) = slicer.util.getNodesByClass("vtkMRMLSequenceBrowserNode")
    folder = panel.widget.logic.saveResult(SceneResult(browser, command), tmp_path / "second")
    assert_same_result(read_result(folder), expected)


def test_save_writes_the_result_with_its_images_and_replaces_nothing(open_panel, choose_folder, tmp_path):
    panel, folder = open_panel("AortaTracking"), tmp_path / "results"
    panel.choose(**add_inputs(AORTA, arch(), "Scan"))
    panel.apply()
    folder.mkdir()
    (folder / "notes.txt").write_text("mine")
    choose_folder(folder)
    panel.click("saveButton")
    panel.click("saveButton")
    assert {path.name for path in folder.iterdir()} == {"notes.txt", "aorta", "aorta-2"}
    assert "aorta-2" in panel.status
    found = read_result(folder / "aorta").structures["aorta"].points
    np.testing.assert_allclose(found, tracked_arch().structures["aorta"].points, atol=1e-3)
    assert "data:image/jpeg" in (folder / "aorta/report.html").read_text("utf-8")


@pytest.mark.parametrize(("folder", "message"), [("", ""), ("elsewhere", "not a result folder")])
def test_a_cancelled_or_wrong_choice_adds_nothing(open_panel, choose_folder, tmp_path, folder, message):
    panel, before = open_panel("AortaTracking"), node_ids()
    choose_folder(folder and tmp_path / folder)
    panel.click("openButton")
    assert (message in panel.status, panel.result, node_ids()) == (True, None, before)


def test_a_result_with_a_part_deleted_is_not_saved(opened, choose_folder, tmp_path):
    panel = opened("echo")
    slicer.mrmlScene.RemoveNode(panel.result.measurements)
    (tmp_path / "empty").mkdir()
    choose_folder(tmp_path / "empty")
    panel.click("saveButton")
    assert ("deleted" in panel.status, list((tmp_path / "empty").iterdir())) == (True, [])


@pytest.mark.parametrize("command", ["aorta", "echo", "biventricle"])
def test_one_click_makes_a_segmentation_that_plays(command, opened, tmp_path):
    opened(command).click("segmentButton")
    reopen(tmp_path / "scene.mrb")
    (node,), (browser,) = map(slicer.util.getNodesByClass, ("vtkMRMLSegmentationNode", "vtkMRMLSequenceBrowserNode"))
    assert list(node.GetSegmentation().GetSegmentIDs()) == list(tracked(command).structures)
    for frame in (0, 4):
        browser.SetSelectedItemNumber(frame)
        for name, structure in tracked(command).structures.items():
            mesh = from_polydata(node.GetClosedSurfaceInternalRepresentation(name))
            assert cKDTree(mesh.points).query(structure.points[frame])[0].max() < 1e-3
    if command == "echo":
        node.CreateBinaryLabelmapRepresentation()
        voxels = node.GetBinaryLabelmapInternalRepresentation(name)
        volume = np.count_nonzero(voxels.point_data.scalars) * np.prod(voxels.GetSpacing()) / 1000
        assert volume == pytest.approx(next(iter(tracked(command).curve("volume_ml").values()))[4], rel=0.02)


@pytest.mark.parametrize("command", ["catheter", "myocardium"])
def test_a_result_without_a_volume_offers_no_segmentation(command, opened):
    panel = opened(command)
    assert not panel["segmentButton"].isVisible()
    with pytest.raises(InputError, match="no surface"):
        panel.result.toSegmentation()

from types import SimpleNamespace

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from cardiotrack import Projection
from cardiotrack.scene.inputs import add_inputs
from cardiotrack.scene.texts import add_text, read_geometry
from cardiotrack.trackers.catheter import CATHETER
from cardiotrack.trackers.catheter.calibration import projection_from
from support.catheter import artery
from support.dicom import XA, write_dicom
from support.scene import node_ids, played, reopen, slicer


@pytest.fixture
def nodes(slicer_app):
    return add_inputs(CATHETER, artery(frames=12).inputs(), "Run")


def test_the_catheter_is_a_tube_and_lies_over_its_image(open_panel, nodes):
    panel = open_panel("CatheterReconstruction")
    panel.choose(**nodes)
    assert "marker spacing" in panel.status
    QTest.keyClicks(panel["marker_positions"], "0 8 16 24 32 40")
    QTest.keyClick(panel["marker_positions"], Qt.Key_Return)
    result = panel.apply()
    line, drawn = played(result, "catheter")[-1], played(result, "catheter-reprojection")
    assert np.linalg.norm(line[0] - artery(frames=12).truth[-1].points[0]) < 0.4
    tube = slicer.util.arrayFromModelPoints(result.models["catheter-tube"])
    np.testing.assert_allclose(np.linalg.norm(tube[:, None] - line, axis=-1).min(1), 0.4, atol=0.03)
    np.testing.assert_allclose(drawn[..., 2], nodes["images"].GetOrigin()[2])


def test_a_table_gets_a_browser_of_its_own_that_is_saved(open_panel, nodes, tmp_path):
    table = artery(frames=12).table()
    rows = [f"{f},{f / 15},{m},{c},{r}" for f, frame in enumerate(table.frames) for m, (c, r) in frame.items()]
    (tmp_path / "markers.csv").write_text("\n".join(["frame,time_s,marker,column,row", *rows]))
    markers, reader = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLTableNode"), slicer.vtkMRMLTableStorageNode()
    reader.SetFileName(str(tmp_path / "markers.csv"))
    assert reader.ReadData(markers)
    panel = open_panel("CatheterReconstruction")
    panel.choose(**(nodes | {"images": None, "markers": markers}))
    panel["marker_spacing"].setValue(8)
    tips, count = played(panel.apply(), "catheter")[:, 0], len(node_ids())
    assert np.abs(tips - [true.points[0] for true in artery(frames=12).truth]).max() < 0.6
    panel.apply()
    assert len(node_ids()) == count
    reopen(tmp_path / "scene.mrb")
    panel.settle()
    np.testing.assert_allclose(played(panel.result, "catheter")[:, 0], tips, atol=1e-3)


def test_an_x_ray_from_the_dicom_database_gives_its_own_geometry(nodes, tmp_path, monkeypatch):
    tags = {"PositionerPrimaryAngle": 20, "PositionerSecondaryAngle": 5, "ImagerPixelSpacing": [0.2, 0.3]}
    distances = {"DistanceSourceToDetector": 1000, "DistanceSourceToPatient": 700}
    path = write_dicom(tmp_path / "x.dcm", np.zeros((1, 8, 10), np.uint8), XA, **tags, **distances)
    monkeypatch.setattr(slicer, "dicomDatabase", SimpleNamespace(fileForInstance={"1.2": str(path)}.get), raising=False)
    slicer.util.getNode("Run browser").GetMasterSequenceNode().GetNthDataNode(0).SetAttribute(
        "DICOM.instanceUIDs", "1.2"
    )
    expected = Projection.of_c_arm(20, 5, 1000, 700, [0.3, 0.2], [10, 8])
    np.testing.assert_allclose(projection_from(read_geometry(nodes["images"])).matrix, expected.matrix)
    assert read_geometry(add_text("matrix", "1 2 3")) == "1 2 3"

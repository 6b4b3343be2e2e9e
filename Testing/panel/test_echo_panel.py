import numpy as np
import pytest

from cardiotrack.scene.inputs import add_inputs
from cardiotrack.scene.tables import table_rows
from cardiotrack.trackers.echo import ECHO
from support.echo import heart, tracked_heart
from support.scene import played, slicer


@pytest.fixture
def panel(open_panel):
    panel = open_panel("LVSmoothing")
    panel.choose(images=add_inputs(ECHO, heart()[0], "Echo")["images"])
    return panel


def test_two_clicks_give_the_ventricle(panel):
    assert "apex and base" in panel.status
    panel.click("landmarksPlace")
    panel.place(marker.position for marker in heart()[0].landmarks)
    expected = tracked_heart().structures["lv-endocardium"].points
    np.testing.assert_allclose(played(panel.apply(), "lv-endocardium"), expected, atol=0.01)
    assert "±" in panel["summaryLabel"].text()


def test_a_correction_is_named_for_the_frame_on_view(panel):
    panel.click("correctionsPlace")
    slicer.util.getNode("Echo browser").SetSelectedItemNumber(7)
    node = panel["corrections"].currentNode()
    node.AddControlPoint([1, 2, 3])
    assert node.GetNthControlPointLabel(0) == "frame 7"


def test_a_result_can_be_smoothed_again_and_stays_in_the_scene(panel):
    nodes = {"images": panel["images"].currentNode(), "landmarks": slicer.util.getNode("Echo landmarks")}
    first = panel.widget.logic.run(**nodes).models["lv-endocardium"]
    panel.choose(images=None, meshes=first)
    (summary,) = table_rows(panel.apply().summary)
    assert summary["edv_ml"] == pytest.approx(tracked_heart().summary[0]["edv_ml"], rel=0.03)
    assert slicer.mrmlScene.IsNodePresent(first)

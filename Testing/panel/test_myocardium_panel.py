import numpy as np
import pytest

from cardiotrack import track_myocardium
from cardiotrack.scene.inputs import add_inputs
from cardiotrack.trackers.myocardium import MYOCARDIUM
from support.myocardium import cine_case, nodes_of, path_percent, ring, tracked_ring
from support.scene import add_markups, played, slicer
from support.writers import write_markups


@pytest.fixture
def nodes(slicer_app):
    return add_inputs(MYOCARDIUM, ring()[1], "Slice")


@pytest.fixture
def panel(open_panel, nodes):
    panel = open_panel("MyocardiumTracking")
    panel.choose(**nodes)
    return panel


def error(points):
    return path_percent(points, ring()[0].paths(points[0]))


def test_strain_colours_the_cells_and_the_paths_are_there(panel):
    result = panel.apply()
    np.testing.assert_allclose(played(result, "myocardium"), nodes_of(tracked_ring()), atol=1e-3)
    display = result.models["myocardium"].GetDisplayNode()
    assert display.GetActiveScalarArray().GetName() == "CircumferentialStrain"
    assert display.GetScalarRange()[0] < -15
    assert result.models["myocardium-paths"].GetPolyData().GetNumberOfLines() == 192
    panel["colouring"].setCurrentText("AHA segment")
    assert display.GetActiveScalarArray().GetRange() == (7, 12)


def test_a_sequence_of_overlapping_segments_on_some_frames(panel, nodes):
    browser, sequence = slicer.util.getNode("Slice browser"), slicer.mrmlScene.AddNewNodeByClass("vtkMRMLSequenceNode")
    for frame in (2, 9):
        node = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLSegmentationNode")
        values = ring()[1].labels.maps[frame].values.T
        for name, mask in {"Endo": values == 1, "Epi": (values == 1) | (values == 2)}.items():
            key = node.GetSegmentation().AddEmptySegment("", name)
            slicer.util.updateSegmentBinaryLabelmapFromArray(mask.astype(np.uint8), node, key, nodes["magnitude"])
        sequence.SetDataNodeAtValue(node, browser.GetMasterSequenceNode().GetNthIndexValue(frame))
    panel.choose(labels=sequence)
    assert error(played(panel.apply(), "myocardium")) < 2.5


def test_closed_curves_in_the_scene_and_in_files(panel, tmp_path):
    rings = nodes_of(tracked_ring())[6].reshape(4, 48, 3)[[0, -1], ::4]
    drawn = dict(zip(("endocardium", "epicardium"), (dict(enumerate(own)) for own in rings), strict=True))
    curves = {name: add_markups("ClosedCurve", points) for name, points in drawn.items()}
    for name, node in curves.items():
        node.SetName(f"{name} frame 6")
    panel.choose(labels=None, **curves)
    points = played(panel.apply(), "myocardium")
    assert error(points) < 2.5
    files = {n: write_markups(tmp_path / f"{n}.mrk.json", own, "ClosedCurve") for n, own in drawn.items()}
    from_files = track_myocardium(ring()[1].magnitude, ring()[1].velocity, **files, contour_frame=6)
    np.testing.assert_allclose(nodes_of(from_files), points, atol=1e-3)
    panel.choose(endocardium=add_markups("Curve", drawn["endocardium"]))
    assert "not a closed curve" in panel.status


def test_a_plain_cine_needs_no_velocity(open_panel, slicer_app):
    phantom, inputs = cine_case(seed=1)
    nodes = add_inputs(MYOCARDIUM, MYOCARDIUM.inputs(inputs["magnitude"]), "Cine")
    for name in ("endocardium", "epicardium"):
        nodes[name] = add_markups("ClosedCurve", dict(enumerate(inputs[name][0].points[::4])))
    panel = open_panel("MyocardiumTracking")
    panel.choose(**nodes)
    found = played(panel.apply(), "myocardium")[phantom.end_systole, :48]
    true = phantom.rings(phantom.end_systole, inputs["magnitude"].grid)[0]
    assert np.linalg.norm(found[:, None] - true, axis=-1).min(1).mean() < 1
    assert "mm/s" not in panel.status

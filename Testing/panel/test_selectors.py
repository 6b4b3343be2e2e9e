import numpy as np
import pytest

from cardiotrack.scene.inputs import add_inputs
from cardiotrack.scene.parameters import Parameters
from cardiotrack.scene.result_writer import write_result
from cardiotrack.scene.sequences import sequence_and_browser
from cardiotrack.trackers.aorta import AORTA
from cardiotrack.trackers.myocardium import MYOCARDIUM
from support.cases import case, tracked
from support.scene import slicer


@pytest.fixture
def nodes(slicer_app):
    return add_inputs(AORTA, case("aorta"), "Scan")


def names(selector):
    return [node.GetName() for node in selector.listed()]


def test_the_stand_in_picks_a_neighbour_as_the_real_selector_does(slicer_app):
    selector, scene = slicer.qMRMLNodeComboBox(), slicer.mrmlScene
    selector.nodeTypes, selector.noneEnabled = ["vtkMRMLModelNode"], True
    selector.setMRMLScene(scene)
    first, second = (scene.AddNewNodeByClass("vtkMRMLModelNode") for _ in range(2))
    selector.setCurrentNodeID(first.GetID())
    scene.RemoveNode(first)
    assert selector.currentNode() is second
    selector.setMRMLScene(None)


@pytest.mark.parametrize("is_shown", [True, False])
def test_deleting_a_chosen_node_clears_that_input(open_panel, nodes, is_shown):
    panel = open_panel("AortaTracking")
    panel.choose(**nodes)
    write_result(tracked("aorta"), nodes["magnitude"], "")
    panel.settle()
    if not is_shown:
        panel.widget.exit()
    slicer.mrmlScene.RemoveNode(nodes["surface"])
    panel.settle()
    assert (panel["surface"].currentNode(), Parameters(AORTA).inputs["surface"]) == (None, None)
    assert (panel.status, panel["magnitude"].currentNode()) == ("Choose the surface.", nodes["magnitude"])


def test_a_sequence_is_listed_once_and_only_where_it_fits(open_panel, slicer_app):
    panel, nodes = open_panel("MyocardiumTracking"), add_inputs(MYOCARDIUM, case("myocardium"), "Slice")
    write_result(tracked("myocardium"), nodes["magnitude"], "")
    slicer.mrmlScene.AddNewNodeByClass("vtkMRMLTransformNode", "Registration")
    slicer.util.addVolumeFromArray(np.arange(64, dtype=np.int16).reshape(4, 4, 4) % 3, name="Labels as a volume")
    panel.settle()
    assert names(panel["magnitude"]) == ["Slice magnitude", "Labels as a volume"]
    assert names(panel["labels"]) == ["Slice labels", "Labels as a volume"]
    assert names(panel["endocardium"]) == []
    assert "Slice velocity" in names(panel["velocity"])
    assert not {"Registration", "Slice labels"} & set(names(panel["velocity"]))
    assert names(panel["corrections"]) == ["Slice labels", "Slice magnitude myocardium"]
    assert names(open_panel("BiventricularTracking")["initial"]) == ["Slice labels"]


def test_a_sequence_that_a_scene_had_chosen_stays_chosen_and_is_listed_once(open_panel, nodes):
    sequence = sequence_and_browser(nodes["magnitude"])[0]
    Parameters(AORTA).set_input("magnitude", sequence)
    selector = open_panel("AortaTracking")["magnitude"]
    assert (selector.currentNode(), selector.listed()) == (sequence, [sequence])


def test_a_sequence_that_no_browser_plays_is_listed(open_panel, nodes):
    sequence = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLSequenceNode", "Alone")
    sequence.SetDataNodeAtValue(nodes["magnitude"], "0")
    assert names(open_panel("AortaTracking")["magnitude"]) == ["Scan magnitude", "Alone"]

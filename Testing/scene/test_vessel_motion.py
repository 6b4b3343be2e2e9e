"""A result's poses as a transform in the scene."""

from dataclasses import replace

import numpy as np
import pytest

from cardiotrack import InputError
from cardiotrack.scene import result_writer
from cardiotrack.scene.inputs import add_inputs, read_inputs
from cardiotrack.scene.result_writer import write_result
from cardiotrack.scene.results import results_in_scene
from cardiotrack.scene.surfaces import read_markers
from cardiotrack.scene.transforms import matrix_from
from cardiotrack.trackers.catheter import CATHETER
from support.breathing import FRAMES, biplane_inputs, breathing_result, posed, poses
from support.scene import add_markups, node_ids, played, reopen, slicer


@pytest.fixture
def nodes(slicer_app):
    return add_inputs(CATHETER, biplane_inputs(), "Run")


def played_poses(result):
    matrices = []
    for frame in range(FRAMES):
        result.browser.SetSelectedItemNumber(frame)
        matrices.append(matrix_from(result.motion.GetMatrixTransformToWorld))
    return np.array(matrices)


def assert_read_at_rest(nodes, registration=None):
    registration = np.eye(4) if registration is None else registration
    found, given = read_inputs(CATHETER, nodes, CATHETER.settings(marker_spacing=8)), biplane_inputs()
    np.testing.assert_allclose(found.vessel.points, posed(given.vessel.points, registration), atol=1e-4)
    np.testing.assert_allclose(found.entry[1].position, posed(given.entry[1].position, registration), atol=1e-4)


def test_the_transform_and_the_roadmap_play_with_the_images(nodes):
    result = write_result(breathing_result(), nodes["images"], "")
    assert result.motion.IsLinear()
    np.testing.assert_allclose(played_poses(result), poses())
    expected = [breathing_result().roadmap_on(frame).reshape(-1, 3) for frame in range(FRAMES)]
    np.testing.assert_allclose(played(result, "roadmap"), expected)
    assert (result.structures, list(result.points())) == (["catheter"], ["catheter"])
    assert not any(node.GetParentTransformNode() for node in (nodes["vessel"], nodes["entry"]))
    tree = slicer.vtkMRMLSubjectHierarchyNode.ResolveSubjectHierarchy(slicer.mrmlScene)
    poses_node = result.browser.GetSequenceNode(result.motion)
    for pair in ((result.motion, result.models["catheter"]), (poses_node, result.sequences["catheter"])):
        assert len({tree.GetItemParent(tree.GetItemByDataNode(node)) for node in pair}) == 1


def test_a_second_result_refills_the_transform_or_removes_it(nodes):
    still = replace(breathing_result(), poses=None, roadmap=None)
    assert write_result(still, nodes["images"], "").motion is None
    without = node_ids()
    motion, before = write_result(breathing_result(), nodes["images"], "").motion, node_ids()
    result = write_result(replace(breathing_result(), poses=poses()[::-1]), nodes["images"], "")
    assert (result.motion, node_ids()) == (motion, before)
    np.testing.assert_allclose(played_poses(result), poses()[::-1])
    nodes["vessel"].SetAndObserveTransformNodeID(motion.GetID())
    result = write_result(still, nodes["images"], "")
    assert (result.motion, result.toResult().poses, result.toResult().roadmap) == (None, None, None)
    assert node_ids() == without
    assert_read_at_rest(nodes)


def test_a_deleted_transform_comes_back_with_the_next_result(nodes):
    result = write_result(breathing_result(), nodes["images"], "")
    for node in (result.browser.GetSequenceNode(result.motion), result.motion):
        slicer.mrmlScene.RemoveNode(node)
    assert result.motion is None
    np.testing.assert_array_equal(result.toResult().poses, poses())
    np.testing.assert_allclose(played_poses(write_result(breathing_result(), nodes["images"], "")), poses())


def test_a_failure_leaves_no_nodes(nodes, monkeypatch):
    before = node_ids()
    with pytest.raises(InputError, match="poses"):
        write_result(replace(breathing_result(), poses=poses()[1:]), nodes["images"], "")
    monkeypatch.setattr(result_writer, "fill_plot", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        write_result(breathing_result(), nodes["images"], "")
    assert node_ids() == before


@pytest.mark.parametrize("has_images", [True, False])
def test_a_saved_scene_plays_in_step_and_still_reads_inputs_at_rest(nodes, tmp_path, has_images):
    motion = write_result(breathing_result(), nodes["images"] if has_images else "Folder", "").motion
    for name in ("vessel", "entry"):
        nodes[name].SetAndObserveTransformNodeID(motion.GetID())
    ids = {name: node.GetID() for name, node in nodes.items()}
    reopen(tmp_path / "scene.mrb")
    (result,), nodes = results_in_scene(), {name: slicer.mrmlScene.GetNodeByID(own) for name, own in ids.items()}
    np.testing.assert_allclose(played_poses(result), poses(), atol=1e-6)
    np.testing.assert_array_equal(result.toResult().poses, poses())
    np.testing.assert_allclose(result.toResult().roadmap_on(2), breathing_result().roadmap_on(2), atol=2e-3)
    assert nodes["vessel"].GetParentTransformNode() is result.motion
    assert_read_at_rest(nodes)
    if has_images:
        before = node_ids()
        np.testing.assert_allclose(played_poses(write_result(breathing_result(), nodes["images"], "")), poses())
        assert node_ids() == before


@pytest.mark.parametrize("is_above", [True, False])
def test_the_users_own_transform_still_counts(nodes, is_above):
    result = write_result(breathing_result(), nodes["images"], "")
    own, registration = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLLinearTransformNode"), np.linalg.inv(poses()[2])
    own.SetMatrixTransformToParent(slicer.util.vtkMatrixFromArray(registration))
    inner, outer = (result.motion, own) if is_above else (own, result.motion)
    inner.SetAndObserveTransformNodeID(outer.GetID())
    for name in ("vessel", "entry"):
        nodes[name].SetAndObserveTransformNodeID(inner.GetID())
    result.browser.SetSelectedItemNumber(FRAMES - 1)
    assert_read_at_rest(nodes, registration)


def test_a_plane_under_the_transform_is_read_at_rest(nodes):
    plane = add_markups("Plane", {"centre": (1, 2, 3)})
    (before,) = read_markers(plane)
    plane.SetAndObserveTransformNodeID(write_result(breathing_result(), nodes["images"], "").motion.GetID())
    (after,) = read_markers(plane)
    np.testing.assert_allclose([after.position, after.normal], [before.position, before.normal], atol=1e-6)

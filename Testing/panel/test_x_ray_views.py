"""The roadmap and a second X-ray in Slicer's views. A result built by hand stands in for the tracker's."""

from dataclasses import replace

import numpy as np
import pytest

from cardiotrack import write_result
from cardiotrack.base.steps import Progress
from cardiotrack.results.result import REPROJECTION, SECOND_REPROJECTION
from cardiotrack.scene.inputs import add_inputs
from cardiotrack.scene.nodes import add_node
from cardiotrack.scene.sequences import add_sequence
from cardiotrack.scene.surfaces import read_markers
from cardiotrack.trackers.catheter import CATHETER
from support.breathing import FRAMES, biplane_inputs, breathing_result, posed, poses
from support.pictures import drawn, share_covered, spread, without_legends
from support.scene import add_markups, slicer

ON_X_RAYS = ("catheter-reprojection", "roadmap", "catheter-second-reprojection")


@pytest.fixture
def nodes(views):
    return add_inputs(CATHETER, biplane_inputs(), "Run")


@pytest.fixture
def runs():
    """The inputs of each Apply."""
    return []


@pytest.fixture
def panel(nodes, open_panel, runs):
    def steps(inputs, _):
        runs.append(inputs)
        yield Progress(0, "Following")
        arrays = {REPROJECTION: inputs.images, SECOND_REPROJECTION: inputs.second_images}
        return breathing_result([name for name, images in arrays.items() if images])

    panel = open_panel("CatheterReconstruction")
    panel.widget.logic.tracker = replace(CATHETER, steps=steps, check=lambda *_: None)
    panel.choose(**nodes)
    panel["marker_spacing"].setValue(8)
    return panel


def seen_in(view, result):
    without_legends()
    return [name for name in ON_X_RAYS if name in result.models and drawn(view, result.models[name]).any()]


def assert_side_by_side(views, result):
    assert [seen_in(view, result) for view in views.slices] == [list(ON_X_RAYS[:2]), [ON_X_RAYS[2]]]
    result.browser.SetSelectedItemNumber(FRAMES - 1)
    for view, name in zip(views.slices, ON_X_RAYS[::2], strict=True):
        mask = drawn(view, result.models[name])
        assert spread(mask) > 0.4
        assert share_covered(view, mask, slicer.util.arrayFromModelPoints(result.models[name])) == 1
    assert not seen_in(views["1"], result)


def test_each_x_ray_has_a_view_with_its_own_catheter(panel, nodes, views, slicer_app):
    panel.choose(tip=(tip := add_markups("Fiducial", {"tip": (-60, -60, 0)})))
    tip.CreateDefaultDisplayNodes()
    result = panel.apply()
    assert not slicer_app.dialogs
    assert_side_by_side(views, result)
    shown = [view.layers.GetBackgroundVolumeID() for view in views.slices]
    assert shown == [nodes["images"].GetID(), nodes["second_images"].GetID()]
    for node, expected in ((nodes["vessel"], [False, False]), (tip, [True, False])):
        assert [node.GetDisplayNode().IsDisplayableInView(view.node.GetID()) for view in views.slices] == expected
    result.colourBy("PositionSD")
    assert not result.models["roadmap"].GetDisplayNode().GetScalarVisibility()
    before = views.picture()
    panel.apply()
    assert (views.picture() != before).any(-1).mean() < 0.001


def test_the_layout_follows_the_views_that_are_chosen(panel, nodes, views):
    panel.choose(second_images=None)
    result = panel.apply()
    assert [seen_in(view, result) for view in views.slices] == [list(ON_X_RAYS[:2])]
    panel.choose(second_images=nodes["second_images"])
    assert_side_by_side(views, panel.apply())
    panel.choose(second_images=None)
    result = panel.apply()
    assert [seen_in(view, result) for view in views.slices] == [list(ON_X_RAYS[:2])]


def test_the_second_images_alone_get_the_one_view(panel, nodes, views):
    panel.choose(images=None)
    result = panel.apply()
    assert [seen_in(view, result) for view in views.slices] == [[ON_X_RAYS[2]]]
    assert views["Red"].layers.GetBackgroundVolumeID() == nodes["second_images"].GetID()


def test_a_users_layout_with_one_slice_never_mixes_the_views(panel, views):
    views.layout.SetViewArrangement(views.layout.SlicerLayoutOneUpRedSliceView)
    assert seen_in(views["Red"], panel.apply()) == list(ON_X_RAYS[:2])


def test_second_images_in_another_browser_follow_the_frame(panel):
    other = add_node("vtkMRMLSequenceBrowserNode", "Lateral browser")
    panel.choose(second_images=add_sequence("Lateral", biplane_inputs().second_images, other))
    panel.apply().browser.SetSelectedItemNumber(4)
    assert other.GetSelectedItemNumber() == 4


def test_a_saved_result_has_both_views_and_opens_side_by_side(panel, views, tmp_path):
    logic = panel.widget.logic
    report = (logic.saveResult(panel.apply(), tmp_path / "saved") / "report.html").read_text("utf-8")
    assert report.count("<image ") == 2 * FRAMES
    slicer.mrmlScene.Clear()
    logic.showResult(result := logic.loadResult(write_result(breathing_result(), tmp_path / "out")))
    assert_side_by_side(views, result)


@pytest.mark.parametrize("moving", [("vessel",), ("vessel", "entry")])
def test_a_breathing_vessel_is_clicked_and_tracked_in_its_own_coordinates(panel, nodes, views, runs, moving):
    result = panel.apply()
    for name in moving:
        nodes[name].SetAndObserveTransformNodeID(result.motion.GetID())
    result.browser.SetSelectedItemNumber(FRAMES - 1)
    panel.apply()
    np.testing.assert_allclose(runs[1].vessel.points, runs[0].vessel.points)
    np.testing.assert_allclose(runs[1].entry[1].position, runs[0].entry[1].position)
    panel.click("entryPlace")
    view = views["Yellow"]
    assert view.in_view([posed(runs[0].entry[1].position, poses()[-1])])[0, 2] == pytest.approx(0, abs=1e-3)
    clicked = view.node.GetXYToRAS().MultiplyPoint([100, 100, 0, 1])[:3] + np.outer([0, 1], [0, 0, 6])
    panel.click_in(view, *clicked)
    found = np.array([marker.position for marker in read_markers(nodes["entry"])])
    np.testing.assert_allclose(posed(found, poses()[-1]), clicked, atol=0.6)

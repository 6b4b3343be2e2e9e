"""A result's folder, legend and colours, and what a second run keeps of them."""

from dataclasses import replace

import numpy as np
import pytest

from cardiotrack import Grid, Mesh
from cardiotrack.results.result import Structure
from cardiotrack.scene.inputs import add_inputs
from cardiotrack.scene.result_writer import write_result
from cardiotrack.scene.results import results_in_scene
from cardiotrack.trackers.aorta import AORTA
from support.cases import case, tracked
from support.pictures import legends
from support.scene import node_ids, played, reopen, slicer


@pytest.fixture
def images(slicer_app):
    return add_inputs(AORTA, case("aorta"), "Scan")["magnitude"]


def livelier(result):
    (name, own), *_ = result.structures.items()
    points = own.points[0] + 3 * (own.points - own.points[0])
    return replace(result, structures={name: Structure.tracked(own.cells, points, own.point_data["PositionSD"], 0)})


def folder_of(node):
    tree = slicer.vtkMRMLSubjectHierarchyNode.ResolveSubjectHierarchy(slicer.mrmlScene)
    return tree.GetItemName(tree.GetItemParent(tree.GetItemByDataNode(node)))


def filed(result):
    return [*result.models.values(), result.measurements, result.summary, result.chart]


def test_a_results_nodes_sit_in_one_folder_that_is_saved(images, tmp_path):
    result = write_result(tracked("aorta"), images, "")
    assert set(map(folder_of, [*filed(result), result.toSegmentation()])) == {"Scan magnitude aorta"}
    other = write_result(tracked("catheter"), "Other", "")
    assert set(map(folder_of, filed(other))) == {"Other catheter"}
    reopen(tmp_path / "scene.mrb")
    result = write_result(tracked("aorta"), results_in_scene()[0].browser.GetMasterSequenceNode(), "")
    assert set(map(folder_of, filed(result))) == {"Scan magnitude aorta"}


def test_deleting_the_folder_deletes_the_result_and_no_more(images):
    before, result = node_ids(), write_result(tracked("aorta"), images, "")
    tree = slicer.vtkMRMLSubjectHierarchyNode.ResolveSubjectHierarchy(slicer.mrmlScene)
    tree.RemoveItem(tree.GetItemParent(tree.GetItemByDataNode(result.chart)))
    result.browser.SetSelectedItemNumber(3)
    left = [slicer.mrmlScene.GetNodeByID(each) for each in node_ids() - before]
    assert [node.GetName() for node in left if not node.GetHideFromEditors()] == ["CardioTrack rising"]
    assert (results_in_scene(), before <= node_ids()) == ([], True)


def test_a_second_run_keeps_names_and_display_and_changes_the_values(images):
    first = write_result(tracked("aorta"), images, "")
    nodes = [*filed(first), *first.sequences.values()]
    for number, node in enumerate(nodes):
        node.SetName(f"Mine {number}")
    display, series = first.models["aorta"].GetDisplayNode(), first.chart.GetNthPlotSeriesNode(1)
    display.SetOpacity(0.4)
    display.SetScalarRange(0, 1.5)
    display.SetAndObserveColorNodeID("vtkMRMLColorTableNodeRainbow")
    series.SetColor(0, 0, 0)
    legends()[0].SetVisibility(False)
    before, again = node_ids(), livelier(tracked("aorta"))
    second = write_result(again, images, "")
    assert [node.GetName() for node in [*filed(second), *second.sequences.values()]] == [
        f"Mine {number}" for number in range(len(nodes))
    ]
    assert (node_ids(), second.models["aorta"].GetDisplayNode()) == (before, display)
    assert (display.GetOpacity(), display.GetScalarRange()) == (0.4, (0, 1.5))
    assert (display.GetColorNodeID(), legends()[0].GetVisibility()) == ("vtkMRMLColorTableNodeRainbow", 0)
    assert (second.chart.GetNthPlotSeriesNode(1), series.GetColor()) == (series, (0, 0, 0))
    np.testing.assert_allclose(played(second, "aorta"), again.structures["aorta"].points, atol=1e-3)


def test_a_range_that_the_user_left_alone_follows_the_new_values(images):
    display = write_result(tracked("aorta"), images, "").models["aorta"].GetDisplayNode()
    again = livelier(tracked("aorta"))
    largest = again.structures["aorta"].point_data["DisplacementMagnitude"].max()
    assert display.GetScalarRange()[1] < largest
    write_result(again, images, "")
    assert largest <= display.GetScalarRange()[1] < 1.5 * largest


def test_curves_and_structures_that_a_second_run_lacks_go(slicer_app):
    source, whole = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLTableNode"), tracked("biventricle")
    write_result(whole, source, "")
    left = replace(
        whole,
        structures={name: own for name, own in whole.structures.items() if name != "rv-endocardium"},
        measurements=tuple(row for row in whole.measurements if row["region"] != "RV"),
    )
    for result in (left, whole):
        shown = write_result(result, source, "")
        assert len(slicer.util.getNodesByClass("vtkMRMLModelNode")) == len(result.structures)
        curves = list(result.curve(result.curves[0]))
        assert [shown.chart.GetNthPlotSeriesNode(n).GetName() for n in range(len(curves))] == curves
        assert shown.chart.GetNumberOfPlotSeriesNodes() == len(curves)
        assert len({model.GetDisplayNode().GetScalarRange() for model in shown.models.values()}) == 1


@pytest.mark.parametrize("part", ["Sequences", "Models", "Summary", "Plot"])
def test_a_deleted_part_comes_back(images, part):
    first = write_result(tracked("aorta"), images, "")
    slicer.mrmlScene.RemoveNode(first.part(part)[0])
    second = write_result(tracked("aorta"), images, "")
    assert second.toResult().summary[0] == pytest.approx(tracked("aorta").summary[0])
    assert (second.colouring, second.chart.GetNumberOfPlotSeriesNodes()) == ("DisplacementMagnitude", 5)
    assert len(slicer.util.getNodesByClass("vtkMRMLModelNode")) == 2


def test_the_legend_follows_the_colouring_even_from_the_models_module(open_panel, images):
    panel = open_panel("AortaTracking")
    panel.choose(magnitude=images)
    result = write_result(tracked("aorta"), images, "")
    result.colourBy("PositionSD")
    panel.settle()
    assert (legends()[0].GetTitleText(), panel["colouring"].currentText()) == ("Uncertainty (mm)",) * 2
    result.models["aorta"].GetDisplayNode().SetActiveScalarName("DisplacementMagnitude")
    assert legends()[0].GetTitleText() == "Displacement (mm)"
    result.models["aorta"].GetDisplayNode().SetScalarVisibility(False)
    assert not legends()[0].GetVisibility()


def test_the_radius_is_offered_as_a_colouring(open_panel, images):
    panel = open_panel("AortaTracking")
    panel.choose(magnitude=images)
    result = write_result(tracked("aorta"), images, "")
    panel.settle()
    panel["colouring"].setCurrentText("95 % radius (mm)")
    assert (result.colouring, legends()[0].GetTitleText()) == ("PositionRadius95", "95 % radius (mm)")


def test_a_curve_in_a_volume_is_drawn_only_in_its_own_slice(slicer_app):
    angles = np.linspace(0, 2 * np.pi, 20, endpoint=False)
    loop = Mesh.loop(np.column_stack([np.cos(angles), np.sin(angles), 0 * angles + 1]) * 8)
    points = np.repeat(loop.points[None], len(tracked("aorta").times), axis=0)
    flat = replace(tracked("aorta"), structures={"aorta": Structure.tracked(loop.cells, points, points[..., 2], 0)})
    result = write_result(flat, "Loop", "", grids=[Grid((9, 9, 5), np.zeros(3), np.diag([1, 1, 4]))])
    assert [model.GetDisplayNode().GetVisibility2D() for model in result.models.values()] == [0, 1]
    assert result.models["aorta-slices"].GetMesh().GetBounds()[4:] == pytest.approx((6, 10))
    assert result.surfaces == {}

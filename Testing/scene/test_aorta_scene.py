import numpy as np
import pytest
from scipy.spatial import cKDTree

from cardiotrack import InputError
from cardiotrack.geometry.mesh import capped
from cardiotrack.geometry.normals import wound_outward
from cardiotrack.geometry.polydata import to_polydata
from cardiotrack.scene import result_writer
from cardiotrack.scene.inputs import add_inputs
from cardiotrack.scene.logic import TrackerLogic
from cardiotrack.scene.parameters import Parameters
from cardiotrack.scene.sequences import sequence_and_browser
from cardiotrack.scene.surfaces import read_surface
from cardiotrack.scene.tables import table_rows
from cardiotrack.scene.velocity import read_velocity
from cardiotrack.trackers.aorta import AORTA
from support.aorta import TRUTH, arch, circle, motion_error, pulsing_slice, tracked_arch
from support.scene import add_markups, node_ids, played, reopen, slicer
from support.writers import write_sequence


class Logic(TrackerLogic):
    tracker = AORTA


@pytest.fixture
def nodes(slicer_app):
    return add_inputs(AORTA, arch(), "Scan")


def test_the_result_plays_in_the_inputs_browser_with_a_table_and_a_plot(nodes):
    result, expected = Logic().run(**nodes), tracked_arch()
    assert result.browser is sequence_and_browser(nodes["magnitude"])[1]
    np.testing.assert_allclose(played(result, "aorta"), expected.structures["aorta"].points, atol=1e-3)
    display = result.models["aorta"].GetDisplayNode()
    assert (display.GetVisibility2D(), display.GetScalarVisibility()) == (1, 1)
    assert display.GetActiveScalarName() == "DisplacementMagnitude"
    series = result.chart.GetNthPlotSeriesNode(2)
    plotted = slicer.util.arrayFromTableColumn(series.GetTableNode(), series.GetYColumnName())
    np.testing.assert_allclose(plotted, expected.curve("flow_ml_per_s")["Section 3"], atol=0.05)


def test_applying_again_replaces_the_result(nodes):
    Logic().run(**nodes)
    names = sorted(node.GetName() for node in slicer.mrmlScene.GetNodes() if not node.GetHideFromEditors())
    count = len(node_ids())
    result = Logic().run(**nodes, pulse_pressure=40)
    assert len(node_ids()) == count
    assert sorted(node.GetName() for node in slicer.mrmlScene.GetNodes() if not node.GetHideFromEditors()) == names
    assert "distensibility_per_mmHg" in table_rows(result.summary)[0]


def test_a_failure_at_the_last_step_of_a_first_result_adds_nothing(nodes, monkeypatch):
    Parameters(AORTA).set_colouring("")  # the parameter node is made on first use
    before = node_ids()
    monkeypatch.setattr(result_writer, "fill_plot", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        Logic().run(**nodes)
    assert node_ids() == before


@pytest.mark.parametrize("step", ["summary_arrays", "fill_plot"])
def test_a_failure_while_writing_keeps_the_last_result_and_adds_nothing(nodes, monkeypatch, step):
    earlier, before = Logic().run(**nodes), node_ids()
    monkeypatch.setattr(result_writer, step, lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        Logic().run(**nodes)
    assert node_ids() == before
    assert motion_error(played(earlier, "aorta"), TRUTH) < 0.4


def test_a_result_that_is_the_next_runs_input_is_kept(nodes):
    surface = Logic().run(**nodes).models["aorta"]
    assert Logic().run(nodes["magnitude"], surface).models["aorta"] is not surface
    assert slicer.mrmlScene.IsNodePresent(surface)


def test_a_saved_scene_opens_whole(nodes, tmp_path):
    parameters = Parameters(AORTA)
    for name, node in nodes.items():
        parameters.set_input(name, node)
    parameters.set_value("pulse_pressure", 45.0)
    result = Logic().run(**nodes, velocity_unit="m/s")
    points, summary, warnings = played(result, "aorta"), table_rows(result.summary), result.warnings
    reopen(tmp_path / "scene.mrb")
    result = Logic().resultFor(parameters.inputs)
    np.testing.assert_allclose(played(result, "aorta"), points, atol=1e-3)
    for row, saved in zip(table_rows(result.summary), summary, strict=True):
        assert [row.pop(text) for text in ("region", "note")] == [saved.pop(text) for text in ("region", "note")]
        assert row == pytest.approx(saved, rel=1e-5)
    assert (result.warnings, parameters.settings.pulse_pressure) == (warnings, 45)
    assert slicer.util.arrayFromModelPointData(result.models["aorta"], "PositionSD").min() > 0
    again = Logic().run(**parameters.inputs)
    np.testing.assert_allclose(played(again, "aorta"), tracked_arch().structures["aorta"].points, atol=1e-2)
    assert len(slicer.util.getNodesByClass("vtkMRMLPlotChartNode")) == 1


def test_velocity_loaded_by_slicer_is_in_ras(slicer_app, tmp_path):
    path = write_sequence(tmp_path / "v.seq.nrrd", arch().velocity)
    found = read_velocity(slicer.modules.sequences.logic().AddSequence(str(path)))
    np.testing.assert_allclose(found.sample(3, TRUTH[3]), arch().velocity.sample(3, TRUTH[3]), atol=1e-2)


def test_a_segment_is_tracked_and_its_node_left_alone(nodes):
    closed, node = capped(wound_outward(arch().surface)), slicer.mrmlScene.AddNewNodeByClass("vtkMRMLSegmentationNode")
    node.SetReferenceImageGeometryParameterFromVolumeNode(nodes["magnitude"])
    node.GetSegmentation().AddEmptySegment("other", "Other")
    node.AddSegmentFromClosedSurfaceRepresentation(to_polydata(closed.points, closed.cells), "Aorta")
    assert cKDTree(read_surface(node, "Aorta").points).query(arch().surface.points)[0].mean() < 1.2
    result = Logic().run(nodes["magnitude"], node, segment="Aorta")
    assert [12 < row["relative_area_change_percent"] < 20 for row in table_rows(result.summary)[:2]] == [True, True]
    assert not node.GetSegmentation().ContainsRepresentation("Closed surface")


def test_a_closed_curve_on_a_slice(slicer_app):
    inputs, radii = pulsing_slice()
    nodes = add_inputs(AORTA, inputs, "Slice") | {
        "surface": add_markups("ClosedCurve", dict(enumerate(circle(12, 8).points)))
    }
    np.testing.assert_allclose(np.linalg.norm(played(Logic().run(**nodes), "aorta"), axis=2).mean(1), radii, atol=0.15)


def test_a_single_volume_is_refused_by_name(nodes):
    with pytest.raises(InputError, match="Magnitude 'Still': it is a single image"):
        Logic().run(slicer.util.addVolumeFromArray(np.zeros((4, 4, 4)), name="Still"), nodes["surface"])

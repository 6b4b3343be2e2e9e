"""The flow of a slice's vessels, from clicks in a view."""

import pytest
import slicer

from cardiotrack.scene.inputs import add_inputs
from cardiotrack.scene.parameters import Parameters
from cardiotrack.trackers.aorta import AORTA
from cardiotrack.trackers.aorta.inputs import AortaInputs
from support.flow_tubes import FlowTube, two_vessels


def test_a_click_in_each_vessel_gives_its_outline_and_its_flow(views, open_panel):
    scan, panel = two_vessels(), open_panel("AortaTracking")
    nodes = add_inputs(AORTA, AortaInputs(scan["magnitude"], velocity=scan["velocity"]), "Slice")
    panel.choose(**nodes)
    assert "Vessel points" in panel.status
    panel.click("vesselsPlace")
    for marker in scan["vessels"]:
        panel.click_in(views["Red"], marker.position)
    panel.apply()
    result = panel.widget.result
    assert list(result.models) == ["aorta", "aorta-2"]
    assert result.chart.GetYAxisTitle() == "Flow (ml/s)"
    volumes = slicer.util.arrayFromTableColumn(result.summary, "net_volume_ml")
    assert volumes / FlowTube().net_volume == pytest.approx([1, 0.7], rel=0.03)


def test_the_eddy_correction_shows_as_on_until_it_is_turned_off(open_panel):
    panel = open_panel("AortaTracking")
    assert panel["eddy_correction"].isChecked()
    panel["eddy_correction"].setChecked(False)
    assert Parameters(AORTA).settings.eddy_correction is False


def test_the_vessel_points_come_under_the_surface():
    assert [each.name for each in AORTA.shown_inputs[:4]] == ["magnitude", "surface", "vessels", "velocity"]

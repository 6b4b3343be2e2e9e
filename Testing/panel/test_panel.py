import numpy as np
import pytest
from PySide6.QtTest import QTest

from cardiotrack.scene.inputs import add_inputs
from cardiotrack.trackers.aorta import AORTA, tracking
from support.aorta import arch, tracked_arch
from support.scene import node_ids, played, reopen, slicer


@pytest.fixture
def nodes(slicer_app):
    return add_inputs(AORTA, arch(), "Scan")


@pytest.fixture
def panel(open_panel, nodes):
    panel = open_panel("AortaTracking")
    panel.choose(**nodes)
    return panel


def start(panel):
    panel.click("applyButton")
    while panel["progressBar"].value() == 0:
        QTest.qWait(0)


def test_apply_is_disabled_with_a_reason_until_the_inputs_fit(open_panel, nodes):
    panel = open_panel("AortaTracking")
    assert (panel["applyButton"].isEnabled(), panel.status) == (False, "Choose the magnitude.")
    panel.choose(magnitude=nodes["magnitude"])
    assert panel.status == "Choose the surface."
    panel.choose(surface=nodes["surface"])
    assert (panel["applyButton"].isEnabled(), panel.status) == (True, "")
    slicer.util.arrayFromModelPoints(nodes["surface"])[:] += 500
    slicer.util.arrayFromModelPointsModified(nodes["surface"])
    panel.settle()
    assert not panel["applyButton"].isEnabled()
    assert "outside the image" in panel.status


def test_apply_shows_the_result_and_its_colouring_can_be_changed(panel, slicer_app):
    assert not panel["resultSection"].isVisible()
    result = panel.apply()
    np.testing.assert_allclose(played(result, "aorta"), tracked_arch().structures["aorta"].points, atol=1e-3)
    assert "Relative area change (%)" in panel["summaryLabel"].text()
    assert slicer_app.shown == [result.browser]
    panel["colouring"].setCurrentText("Uncertainty (mm)")
    assert result.models["aorta"].GetDisplayNode().GetActiveScalarName() == "PositionSD"


def test_warnings_are_shown(panel):
    panel["velocity_unit"].setCurrentText("m/s")
    panel.apply()
    assert panel["warningsLabel"].isVisible()
    assert "velocity was not used" in panel["warningsLabel"].text()


def test_cancel_leaves_nothing_behind(panel):
    before = node_ids()
    start(panel)
    assert not panel["magnitude"].isEnabled()
    panel.click("cancelButton")
    panel.settle()
    assert (node_ids(), panel.status, panel["applyButton"].isEnabled()) == (before, "Cancelled.", True)


def test_an_error_is_shown_and_leaves_nothing_behind(panel, slicer_app, monkeypatch):
    before = node_ids()
    monkeypatch.setattr(tracking, "area_strain", lambda *_: 1 / 0)
    assert panel.apply() is None
    (dialog,) = slicer_app.dialogs
    assert "ZeroDivisionError" in panel.status
    assert (dialog.text, "Traceback" in dialog.detailedText) == (panel.status, True)
    assert node_ids() == before


def test_closing_the_scene_stops_the_run(panel):
    start(panel)
    slicer.mrmlScene.Clear()
    panel.settle()
    assert (node_ids(), panel.status) == (set(), "Choose the magnitude.")


def test_only_the_chosen_methods_settings_show_once_unfolded(panel):
    assert not panel["flexibility"].isVisible()
    panel["advancedSection"].setChecked(True)
    assert (panel["flexibility"].isVisible(), panel["stiffness"].isVisible()) == (True, False)
    panel["method"].setCurrentText("published")
    assert (panel["flexibility"].isVisible(), panel["stiffness"].isVisible()) == (False, True)
    assert "1/s²" in panel["stiffness"].toolTip()


def test_choices_and_the_result_come_back_with_the_scene(panel, tmp_path):
    panel["pulse_pressure"].setValue(42)
    panel["closed_cycle"].setChecked(False)
    panel.apply()
    reopen(tmp_path / "scene.mrb")
    panel.settle()
    assert (panel["pulse_pressure"].value(), panel["closed_cycle"].isChecked()) == (42, False)
    assert panel["surface"].currentText() == "Scan surface"
    assert "Distensibility" in panel["summaryLabel"].text()


def test_the_stand_in_refuses_what_pythonqt_would(slicer_app):
    import qt

    box = qt.QSpinBox()
    with pytest.raises(TypeError):
        box.value()
    with pytest.raises(AttributeError):
        box.mine = 1
    with pytest.raises(ValueError, match="no signal"):
        box.connect("valueChanged(double)", print)

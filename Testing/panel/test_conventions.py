"""What users of other Slicer extensions expect."""

import re
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest
from PySide6 import QtCore, QtGui, QtWidgets

from cardiotrack.scene.inputs import add_inputs
from cardiotrack.scene.parameters import Parameters
from cardiotrack.scene.result_writer import write_result
from cardiotrack.trackers.aorta import AORTA
from cardiotrack.trackers.catalogue import TRACKERS
from standin import i18n
from standin.driver import load_module
from support.cases import case, tracked
from support.scene import slicer

MODULES = [tracker.module for tracker in TRACKERS.values()]


def texts_of(panel):
    widgets = panel.window.findChildren(QtWidgets.QWidget)
    texts = [each.text() for each in widgets if isinstance(each, QtWidgets.QLabel | QtWidgets.QAbstractButton)]
    texts += [each.title() for each in widgets if isinstance(each, QtWidgets.QGroupBox)]
    return list(filter(None, [*texts, *(each.toolTip() for each in widgets)]))


@pytest.mark.parametrize("name", MODULES)
def test_every_label_button_and_tool_tip_is_translated_and_names_no_option(name, open_panel, monkeypatch):
    monkeypatch.setattr(i18n, "translator", lambda text: f"«{text}»")
    panel = open_panel(name)
    assert [text for text in texts_of(panel) if "«" not in text] == [panel.status]
    assert [text for text in texts_of(panel) if re.search("--[a-z]", text)] == []


@pytest.mark.parametrize("command", TRACKERS)
def test_the_help_and_the_button_open_the_modules_page(command, open_panel):
    name, entry = TRACKERS[command].module, SimpleNamespace()
    getattr(load_module(name), name)(entry)
    page = Path(QtCore.QUrl(re.search(r'href="(.*?)"', entry.helpText)[1]).toLocalFile())
    assert page.read_text("utf-8").startswith(f"# {entry.title}\n")
    panel = open_panel(name)
    panel.click("manualButton")
    window = panel["manualWindow"]
    assert (window.isWindow(), window.isVisible(), window.toPlainText().splitlines()[0]) == (True, True, entry.title)
    picture = re.search(r"!\[.*?\]\((.*?)\)", page.read_text("utf-8"))[1]
    assert window.loadResource(QtGui.QTextDocument.ImageResource, QtCore.QUrl(picture))


def test_each_sample_has_a_thumbnail(slicer_app):
    load_module("CardioTrackCore").registerSamples()
    pictures = [QtGui.QImage(each.thumbnailFileName) for each in slicer.modules.sampleDataSources["CardioTrack"]]
    assert [picture.width() > 100 for picture in pictures] == [True] * 5


def test_restore_defaults_resets_the_settings_and_keeps_the_inputs(open_panel):
    panel, nodes = open_panel("AortaTracking"), add_inputs(AORTA, case("aorta"), "Scan")
    panel.choose(**nodes)
    panel["pulse_pressure"].setValue(42)
    panel["closed_cycle"].setChecked(False)
    Parameters(AORTA).node.SetParameter("flexibility", "{damaged")
    panel.click("defaultsButton")
    assert (Parameters(AORTA).settings, panel["closed_cycle"].isChecked()) == (AORTA.settings(), True)
    assert (panel["surface"].currentNode(), panel["applyButton"].isEnabled()) == (nodes["surface"], True)


def test_errors_and_warnings_name_the_fields(open_panel, slicer_app):
    panel, nodes = open_panel("AortaTracking"), add_inputs(AORTA, case("aorta"), "Scan")
    panel.choose(**nodes)
    panel["surface_frame"].setValue(500)
    assert ("surface frame" in panel.status, "--" in panel.status) == (True, False)
    write_result(replace(tracked("aorta"), warnings=("In that case use --no-closed-cycle.",)), nodes["magnitude"], "")
    panel.settle()
    assert (panel.text("warningsLabel"), slicer_app.dialogs) == ("In that case use “Closed cycle: off”.", [])


def test_an_unexpected_failure_of_any_button_opens_a_dialog(open_panel, slicer_app, monkeypatch):
    panel = open_panel("AortaTracking")
    monkeypatch.setattr(panel.widget.logic, "loadSample", lambda: 1 / 0)
    panel.click("sampleButton")
    assert ["ZeroDivisionError" in dialog.text for dialog in slicer_app.dialogs] == [True]


def test_a_wide_summary_does_not_widen_the_panel(open_panel):
    panel, tracker = open_panel("MyocardiumTracking"), TRACKERS["myocardium"]
    nodes = add_inputs(tracker, case("myocardium"), "Slice")
    panel.choose(**nodes)
    write_result(tracked("myocardium"), nodes["magnitude"], "")
    panel.settle()
    assert all(row["region"] in panel.text("summaryLabel") for row in tracked("myocardium").summary)
    assert panel.window.minimumSizeHint().width() < 560

import json

import numpy as np
import pytest
from PySide6 import QtCore, QtWidgets

from cardiotrack import Mesh, write_result
from cardiotrack.results import moving_wall
from support.pulsing_tube import EVEN, REST, positions, pulsing
from support.released import RELEASED
from support.writers import read_frame

pytestmark = pytest.mark.filterwarnings("ignore:'exec_' will be removed")  # Slicer's own modules call it so


@pytest.fixture
def choose_folder(monkeypatch):
    return lambda path: monkeypatch.setattr(QtWidgets.QFileDialog, "getExistingDirectory", lambda *_: str(path))


@pytest.fixture
def showing(open_panel, choose_folder, tmp_path):
    """A module's panel with a result on show; `tmp_path` is what the user picks next."""

    def panel_with(result, module="AortaTracking"):
        panel = open_panel(module)
        choose_folder(write_result(result, tmp_path / "result"))
        panel.click("openButton")
        choose_folder(tmp_path)
        return panel

    return panel_with


def export(panel, steps=10, unit="mm", press="acceptButton"):
    """Press the button, and answer the real dialog."""

    def answer():
        dialog = QtWidgets.QApplication.activeModalWidget()
        dialog.findChild(QtWidgets.QSpinBox, "wallSteps").setValue(steps)
        dialog.findChild(QtWidgets.QComboBox, "wallUnit").setCurrentText(unit)
        dialog.findChild(QtWidgets.QPushButton, press).click()

    QtCore.QTimer.singleShot(0, answer)
    panel.click("wallButton")


def test_the_button_writes_the_wall_and_replaces_nothing(showing, tmp_path):
    panel = showing(pulsing())
    export(panel, 40, "cm")
    export(panel, 3)
    assert panel.status == f"The wall is in {tmp_path / 'wall-2'}."
    assert [json.loads((tmp_path / name / "wall.json").read_text())["steps"] for name in ("wall", "wall-2")] == [40, 3]
    np.testing.assert_allclose(read_frame(tmp_path / "wall/wall/0010.vtp")[1], positions(EVEN)[5] / 10, atol=1e-6)
    assert panel.window.minimumSizeHint().width() < 560


def test_the_status_says_that_a_recording_is_open(showing):
    panel = showing(pulsing(closed=False))
    export(panel)
    assert "only the recorded 0.76 s" in panel.status


def test_cancelling_either_question_writes_nothing(showing, choose_folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    panel = showing(pulsing())
    export(panel, press="rejectButton")
    choose_folder("")
    export(panel)
    assert (list(tmp_path.rglob("wall*")), panel.status.startswith("Opened")) == ([], True)


def test_a_refusal_is_shown_in_the_status(showing, slicer_app, monkeypatch):
    monkeypatch.setattr(moving_wall, "MOST_VERTEX_FRAMES", 5 * len(REST.points))
    panel = showing(pulsing())
    export(panel)
    assert ("at most 4 steps" in panel.status, slicer_app.dialogs) == (True, [])


def test_the_button_is_only_for_an_aortas_surface_in_its_own_module(showing, open_panel, choose_folder):
    panel = showing(pulsing(points=positions(EVEN)[:, :12], cells=Mesh.loop(REST.points[:12]).cells))
    assert (panel["saveButton"].isVisible(), panel["wallButton"].isVisible()) == (True, False)
    choose_folder(RELEASED / "echo")
    panel.click("openButton")
    assert (panel.result.tracker, panel["wallButton"].isVisible()) == ("echo", False)
    assert open_panel("LVSmoothing").window.findChild(QtWidgets.QWidget, "wallButton") is None

import subprocess
import sys
from types import SimpleNamespace

import pytest
from PySide6 import QtWidgets

from cardiotrack.trackers.catalogue import TRACKERS
from standin.driver import PROJECT, load_module
from standin.pythonqt import Strict
from standin.widgets import NodeComboBox
from support.scene import slicer

MODULES = [tracker.module for tracker in TRACKERS.values()]


@pytest.mark.parametrize("name", [*MODULES, "CardioTrackCore"])
def test_the_self_test_passes(name, slicer_app):
    module, entry = load_module(name), SimpleNamespace()
    getattr(module, name)(entry)
    test = getattr(module, f"{name}Test")()
    test.runTest()
    assert (entry.categories, test.displayed) == (["Cardiac"], "Test passed")


@pytest.mark.parametrize("name", MODULES)
def test_the_sample_runs_from_the_panel(name, open_panel):
    panel = open_panel(name)
    panel.click("sampleButton")
    assert panel.apply().warnings == []
    assert panel.status.startswith("Done")


def test_sample_data_offers_the_samples_after_start_up(slicer_app):
    load_module("CardioTrackCore").CardioTrackCore(SimpleNamespace())
    slicer.app.target.startupCompleted.emit()
    source = slicer.modules.sampleDataSources["CardioTrack"][0]
    source.customDownloader(source)
    assert slicer.util.getNode("Aorta sample browser").GetNumberOfItems() == 25


def test_the_modules_load_with_only_what_slicer_bundles():
    script = f"""
import sys
from standin import application, driver
application.install()
for extra in ("matplotlib", "numba", "dask", "distributed", "pandas", "tqdm", "PIL"):
    for name in [name for name in sys.modules if name.partition(".")[0] == extra] + [extra]:
        sys.modules[name] = None
for name in {[*MODULES, "CardioTrackCore"]}:
    module = driver.load_module(name)
    if name != "CardioTrackCore":
        getattr(module, name + "Logic").tracker
        getattr(module, name + "Widget").bodyClass(None)
"""
    run_in_new_process(script)


def test_slicers_start_loads_no_numerical_code(tmp_path):
    script = f"""
import sys
from types import SimpleNamespace
import slicer
from standin import application, driver
application.install()
running = application.start_scene({str(tmp_path)!r})
layout = running.scene.AddNewNodeByClass("vtkMRMLLayoutNode")
# The stand-in has loaded some of these, so they are also made to fail.
numerical = ("numpy", "scipy", "vtk", "vtkmodules", "SimpleITK", "pydicom")
for name in [name for name in sys.modules if name.partition(".")[0] in numerical] + list(numerical):
    sys.modules[name] = None
before = set(sys.modules)
for name in {["CardioTrackCore", *MODULES]}:
    module = driver.load_module(name)
    getattr(module, name)(SimpleNamespace())
    found = [kind for kind in ("Widget", "FileDialog", "FileWriter", "FileReader") if hasattr(module, name + kind)]
    assert found == ["Widget"] * (name != "CardioTrackCore")
slicer.app.target.startupCompleted.emit()
assert len(slicer.modules.sampleDataSources["CardioTrack"]) == 5
assert layout.IsLayoutDescription(7140)
added = set(sys.modules) - before
assert [name for name in added if name.startswith("cardiotrack.trackers.")] == ["cardiotrack.trackers.catalogue"]
assert len(added) < 40, added
"""
    run_in_new_process(script)


def run_in_new_process(script):
    run = subprocess.run([sys.executable, "-c", script], cwd=PROJECT / "Testing", capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


def test_a_logic_can_be_subclassed_and_a_panel_worked_from_a_script(slicer_app):
    module = load_module("LVSmoothing")

    class Counting(module.LVSmoothingLogic):
        def check(self, nodes, settings):
            self.checked = True
            super().check(nodes, settings)

    assert isinstance(Counting(), module.LVSmoothingLogic)
    assert Counting.tracker is Counting().tracker is TRACKERS["echo"]
    window = QtWidgets.QWidget()
    QtWidgets.QVBoxLayout(window)
    widget = type("Widget", (module.LVSmoothingWidget,), {"logicClass": Counting})(Strict(window))
    assert not hasattr(widget, "setEditedNode")
    widget.setup()
    widget.onCancel()
    widget.cleanup()
    for selector in window.findChildren(NodeComboBox):
        selector.setMRMLScene(None)
    assert widget.logic.checked
    assert window.findChild(QtWidgets.QLabel, "statusLabel").text() == "Cancelled."

import subprocess
import sys
from types import SimpleNamespace

import pytest

from cardiotrack.trackers.catalogue import TRACKERS
from standin.driver import PROJECT, load_module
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
    driver.load_module(name)
"""
    run = subprocess.run([sys.executable, "-c", script], cwd=PROJECT / "Testing", capture_output=True, text=True)
    assert run.returncode == 0, run.stderr

import json
import os
import shutil
import subprocess
import sys
import tarfile
import zipfile

import pytest
from Packaging.archives import PROJECT, description, module_files, write_archives

from cardiotrack.trackers.catalogue import TRACKERS

# In place of Slicer's build tree: real CMake then says which files the macro is given.
SLICER_CONFIG = """
set(Slicer_USE_FILE ${CMAKE_CURRENT_LIST_DIR}/Nothing.cmake)
set(Slicer_EXTENSION_GENERATE_CONFIG ${Slicer_USE_FILE})
set(Slicer_EXTENSION_CPACK ${Slicer_USE_FILE})
function(slicerMacroBuildScriptedModule)
  cmake_parse_arguments(MODULE WITH_GENERIC_TESTS NAME "SCRIPTS;RESOURCES" ${ARGN})
  file(APPEND ${CMAKE_BINARY_DIR}/listed.txt "${MODULE_SCRIPTS};${MODULE_RESOURCES};")
endfunction()
"""
RUN_THE_PANELS = """
import re, sys, tempfile
from pathlib import Path
from standin import application, driver

folder = Path(sys.argv[1])
application.install()
driver.load_module("CardioTrackCore", folder)
for name in sys.argv[2:]:
    with tempfile.TemporaryDirectory() as cache:
        running, panel = application.start_scene(cache), driver.Panel(name, folder)
        panel.click("sampleButton")
        print(name, bool(panel.apply().models), panel.status[:4])
        panel.close()
        running.scene.Clear()
from cardiotrack.panel.manual import pageOf
from cardiotrack.trackers.catalogue import TRACKERS
for page in map(pageOf, TRACKERS):
    pictures = re.findall(r"!\\[.*?\\]\\((.*?)\\)", page.read_text("utf-8"))
    assert folder in page.parents and pictures and all((page.parent / each).exists() for each in pictures)
assert len(list(folder.glob("Resources/Icons/*Sample.png"))) == 5
assert all(folder in Path(m.__file__).parents for n, m in sys.modules.items() if n.startswith("cardiotrack"))
"""
MODULES = [tracker.module for tracker in TRACKERS.values()]


def test_all_five_panels_run_from_the_unpacked_archive(tmp_path):
    slicer = pytest.importorskip("slicer")
    archive = write_archives(tmp_path, "5.12")[0]
    assert slicer.vtkArchive.UnZip(str(archive), str(tmp_path))  # the class that the Extension Manager uses
    folder = tmp_path / "CardioTrack-Slicer-5.12/lib/Slicer-5.12/qt-scripted-modules"
    shutil.copytree(PROJECT / "Testing/standin", tmp_path / "work/standin")
    command = [sys.executable, "-c", RUN_THE_PANELS, folder, *MODULES]
    environment = os.environ | {"PYTHONPATH": str(folder)}
    run = subprocess.run(command, cwd=tmp_path / "work", env=environment, capture_output=True, text=True)
    assert (run.returncode, run.stdout.splitlines()) == (0, [f"{name} True Done" for name in MODULES]), run.stderr


def test_the_layout_is_what_the_extension_manager_looks_for(tmp_path):
    tar, zipped, macos = write_archives(tmp_path, "5.10.0", 34045)
    with tarfile.open(tar) as first, zipfile.ZipFile(zipped) as second, tarfile.open(macos) as third:
        names = first.getnames()
        assert {name: first.extractfile(name).read() for name in names} == {
            n: second.read(n) for n in second.namelist()
        }
        (top,) = {name.split("/")[0] for name in names}
        inside = f"{top}/Slicer.app/Contents/Extensions-34045/CardioTrack"
        assert third.getnames() == [name.replace(top, inside, 1) for name in names]
    assert [name for name in names if name.endswith(".s4ext")] == [f"{top}/share/Slicer-5.10/CardioTrack.s4ext"]
    assert f"{top}/lib/Slicer-5.10/qt-scripted-modules/cardiotrack/trackers/echo/solid/model.py" in names
    described = dict(line.split(" ", 1) for line in description().splitlines())
    assert (described["category"], described["depends"], "${" in description()) == ("Cardiac", "NA", False)


@pytest.mark.parametrize("version", ["5.8", "5", "latest"])
def test_a_slicer_that_cannot_run_it_is_refused(version, tmp_path):
    with pytest.raises(ValueError, match=r"5\.10 or later"):
        write_archives(tmp_path / "dist", version)
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(not shutil.which("cmake"), reason="CMake is not installed")
def test_the_files_are_those_that_cmake_lists(tmp_path):
    (tmp_path / "SlicerConfig.cmake").write_text(SLICER_CONFIG)
    (tmp_path / "Nothing.cmake").touch()
    subprocess.run(["cmake", "-S", PROJECT, "-B", tmp_path / "build", f"-DSlicer_DIR={tmp_path}"], check=True)
    assert set((tmp_path / "build/listed.txt").read_text().split(";")) - {""} == set(module_files())


def test_each_module_has_an_icon_of_its_own():
    icons = [module_files()[f"Resources/Icons/{name}.svg"] for name in MODULES] + [
        PROJECT / "Resources/CardioTrack.png"
    ]
    assert len({icon.read_bytes() for icon in icons}) == 6


def test_the_catalogue_entry_has_the_keys_and_types_of_slicers_schema():
    entry = json.loads((PROJECT / "Resources/CardioTrack.json").read_text())
    required = {"$schema": str, "category": str, "scm_url": str}
    optional = {"scm_revision": str, "build_dependencies": list, "build_subdirectory": str, "tier": int}
    assert (
        required.items() <= {key: type(value) for key, value in entry.items()}.items() <= (required | optional).items()
    )

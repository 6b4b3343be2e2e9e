"""What a command, or importing the package, loads. Each runs in a new process."""

import ast
import json
import subprocess
import sys
from pathlib import Path

import pytest

import cardiotrack
from cardiotrack.trackers.catalogue import LISTINGS, TRACKERS

NUMERICAL = {"numpy", "scipy", "vtk", "vtkmodules", "SimpleITK", "pydicom"}


def loaded_by(code):
    script = f"import json, sys\ntry:\n    {code}\nfinally:\n    print(json.dumps(list(sys.modules)))"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "Traceback" not in run.stderr
    return set(json.loads(run.stdout.splitlines()[-1]))


def loaded_by_command(*words):
    return loaded_by(f"from cardiotrack.cli.main import main; main({list(words)})")


@pytest.mark.parametrize("words", [["--help"], ["--version"], [], ["no-such-command"]])
def test_listing_the_commands_loads_no_numerical_code(words):
    assert not NUMERICAL & loaded_by_command(*words)


def test_importing_the_package_loads_no_numerical_code():
    assert not NUMERICAL & loaded_by("import cardiotrack; dir(cardiotrack), cardiotrack.__version__")


def test_a_command_loads_only_its_own_tracker():
    loaded = loaded_by_command("echo", "--output", "aorta", "--help")
    assert [command for command in TRACKERS if f"cardiotrack.trackers.{command}" in loaded] == ["echo"]


def test_type_checkers_see_the_names_that_the_package_gives():
    tree = ast.parse(Path(cardiotrack.__file__).read_text("utf-8"))
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
    typed = {alias.asname: node.module for node in imports for alias in node.names if alias.asname}
    assert typed == {name: getattr(cardiotrack, name).__module__ for name in cardiotrack.__all__}
    assert [name for name in dir(cardiotrack) if not name.startswith("_")] == cardiotrack.__all__
    with pytest.raises(AttributeError, match="track_liver"):
        _ = cardiotrack.track_liver


def test_the_catalogue_lists_what_it_holds():
    assert [(each.command, each.module, each.summary) for each in TRACKERS.values()] == list(LISTINGS.values())
    assert (TRACKERS.get("catalogue"), "catalogue" in TRACKERS, "echo" in TRACKERS) == (None, False, True)

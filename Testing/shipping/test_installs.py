"""Installs with no network: the dependencies and the build tool are this environment's."""

import os
import shutil
import subprocess
import sys

import pytest
from Packaging.archives import PROJECT

from cardiotrack import read_result
from cardiotrack.trackers.catalogue import TRACKERS


def pip(task, *arguments):
    offline = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--disable-pip-version-check"]
    subprocess.run([sys.executable, "-m", "pip", task, *offline, "--no-cache-dir", *arguments], check=True)


@pytest.fixture(scope="module", params=["wheel", "git"])
def installed(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    source = shutil.copytree(PROJECT, folder / "source", ignore=shutil.ignore_patterns(".*", "*.egg-info", "build"))
    if request.param == "wheel":
        pip("wheel", "--wheel-dir", folder, source)
        (requirement,) = folder.glob("*.whl")
    else:
        if not shutil.which("git"):
            pytest.skip("git is not installed")
        shutil.copy(PROJECT / ".gitignore", source)
        git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false"]
        for arguments in (["init", "-q"], ["add", "."], ["commit", "-qm", "All"]):
            subprocess.run([*git, *arguments], check=True)
        requirement = f"git+{source.as_uri()}"
    pip("install", "--target", folder / "site", requirement)
    return folder / "site"


@pytest.mark.parametrize("job", TRACKERS)
def test_the_demo_runs_outside_the_checkout(installed, job, tmp_path):
    program = shutil.which("cardiotrack", path=installed / "bin")
    environment = os.environ | {"PYTHONPATH": str(installed), "PYTHONVERBOSE": "1"}
    run = subprocess.run([program, "demo", job], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr[-2000:]
    assert str(PROJECT / "CardioTrackCore/cardiotrack") not in run.stderr
    assert str(installed / "cardiotrack/trackers" / job) in run.stderr
    assert read_result(tmp_path / f"demo-{job}").tracker == job

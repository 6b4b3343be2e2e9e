"""The manual's examples, run as they are printed."""

from pathlib import Path

import numpy as np
import pytest

from cardiotrack.cli.arguments import make_parser
from cardiotrack.cli.main import main
from cardiotrack.trackers.biventricle.contours import initial_text
from cardiotrack.trackers.catheter.calibration import projection_text
from manual.pages import PAGES, blocks, commands
from manual.settings import DOCS
from support.cases import case
from support.catheter import artery
from support.writers import write_markups, write_model, write_sequence


@pytest.fixture
def files(tmp_path, monkeypatch):
    """The files that the examples name, in the working folder."""
    monkeypatch.chdir(tmp_path)
    aorta, echo, catheter = case("aorta"), case("echo"), case("catheter")
    for name, images in {"magnitude": aorta.magnitude, "velocity": aorta.velocity, "echo": echo.images}.items():
        write_sequence(Path(f"{name}.seq.nrrd"), images)
    for name, mesh in {"aorta": aorta.surface, "vessel": catheter.vessel}.items():
        write_model(Path(f"{name}.vtp"), mesh)
    for name, markers in {"landmarks": echo.landmarks, "entry": catheter.entry}.items():
        write_markups(Path(f"{name}.mrk.json"), {marker.label: marker.position for marker in markers})
    Path("projection.txt").write_text(projection_text(catheter.projection))
    Path("contours.csv").write_text(initial_text(case("biventricle").initial))


def test_the_python_examples(files):
    phantom, slices = artery(frames=14), case("biventricle").slices
    names = {
        "marker_stream": zip(phantom.times, phantom.table().frames, strict=True),
        "slice_stream": zip(slices.times, slices.maps, strict=True),
        "image_stream": [
            (time, np.choose(each.values[..., 0], [10, 200, 50, 200]), each.grid)
            for time, each in zip(slices.times, slices.maps, strict=True)
        ],
    }
    for example in blocks("scripting.md", "python")[:-1]:
        exec(example, names)
    assert min(row["dice"] for row in names["scores"]) > 0.95
    assert names["disc"].summary[0]["max_diameter_mm"] == pytest.approx(26, abs=0.1)
    assert names["catheter"].points[0] == pytest.approx(phantom.truth[-1].points[0], abs=0.5)
    assert names["heart"].trouble == ""


def test_the_console_example(slicer_app, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(DOCS.parent / "LVSmoothing")
    exec(blocks("scripting.md", "python")[-1], names := {})
    assert names["segmentation"].GetSegmentation().GetNumberOfSegments() == 1
    assert names["opened"].settings["flexibility"] == 0.8


def test_the_table_of_cases(files):
    Path("cases.csv").write_text(blocks("cohorts.md", "csv")[0])
    assert main(["batch", "cases.csv"]) == 0
    assert "ejection_fraction_percent" in Path("cases-results/summary.csv").read_text("utf-8")


def test_the_example_of_an_observer():
    exec(blocks("architecture.md", "python")[0], names := {})
    diameters, variances = names["diameters"], names["track"].posterior.covariances[:, 0, 0]
    assert diameters[[0, 5, 12]] == pytest.approx([24, 26, 24.6], abs=0.02)
    assert (np.diff(diameters[:5]) > 0).all()
    assert (np.diff(diameters[7:16]) < 0).all()
    assert np.sqrt(variances[[5, 12]]) == pytest.approx(0.1 / 2, rel=0.05)
    assert variances[[3, 8, 16]].min() > 10 * variances[5]


def test_every_command_in_the_manual_parses():
    parsed = {make_parser().parse_args(arguments).command for page in PAGES for arguments in commands(page)}
    assert parsed >= {"aorta", "echo", "catheter", "myocardium", "biventricle", "batch", "compare"}

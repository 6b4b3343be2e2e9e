"""The tutorials' commands, run as they are printed on simulated DICOM and on marks as Slicer saves them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from cardiotrack import Grid, read_result
from cardiotrack.cli.main import main
from manual.pages import blocks, commands
from support.cine_heart import heart, true_figures
from support.dicom import ULTRASOUND, region, write_cine, write_dicom
from support.echo import apical
from support.flow_tubes import VENC, FlowTube
from support.writers import write_markups, write_nrrd

EXPORT = Path("export")
SIEMENS_PHASE_AT_VENC = 4096


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def export(cine, series, scale=None, **tags):
    scale = scale or 1000 / np.max(cine.frames)
    stored = replace(cine, frames=np.rint(scale * np.array(cine.frames)).astype(np.int16))
    write_cine(EXPORT / f"SE{series}", stored, series, **tags)


def write_curve(name, points):
    some = points[:: max(len(points) // 24, 1)]
    write_markups(Path(name), {f"CC-{n}": point for n, point in enumerate(some)}, "ClosedCurve")


def first_summary_row(page):
    """Of the page's first tracking command."""
    arguments = next(each for each in commands(page) if "--output" in each)
    assert main(arguments) == 0
    assert Path("result/report.html").is_file()
    return read_result("result").summary[0]


def test_from_a_cine_study_to_an_ejection_fraction(capsys):
    phantom = heart()
    study = phantom.study()
    for series, cine in enumerate(study.cines.values(), 7):
        export(cine, series, SeriesDescription="cine SAX" if series == 7 else "cine LAX")
    names = [
        f"Segment{n}_{key}:={value}"
        for n, name in enumerate(["myocardium", "RV", "LV"])
        for key, value in {"ID": f"Segment_{n}", "Name": name, "LabelValue": n + 1, "Layer": 0}.items()
    ]
    painted = np.array([0, 3, 1, 2], np.uint8)[phantom.labels(0, study.main.grid).values]
    write_nrrd(Path("heart.seg.nrrd"), painted, study.main.grid, ["domain"] * 3, names)

    inspecting, tracking = commands("start.md")
    assert main(inspecting) == 0
    assert blocks("start.md", "text")[0] in capsys.readouterr().out
    assert tracking == commands("biventricle.md")[0]
    true = true_figures(phantom)["LV"]["ejection_fraction_percent"]
    assert first_summary_row("start.md")["ejection_fraction_percent"] == pytest.approx(true, abs=6)


def test_from_a_cine_slice_to_strain():
    phantom = heart()
    grid = phantom.slice_grid("mid")
    export(phantom.cine(grid), 7)
    for name, ring in zip(("endo", "epi"), phantom.rings(0, grid), strict=True):
        write_curve(f"{name}.mrk.json", ring)
    write_markups(Path("insertion.mrk.json"), {"F-1": phantom.insertion(grid)})
    assert -25 < first_summary_row("myocardium.md")["peak_circumferential_strain_percent"] < -10
    assert "Segment" in read_result("result").structures["myocardium"].cell_data


def test_from_a_phase_contrast_slice_to_a_net_volume():
    tube = FlowTube()
    inputs = tube.inputs()
    export(inputs["magnitude"], 21, Manufacturer="SIEMENS", ImageType=["ORIGINAL", "PRIMARY", "M"])
    phase = {"Manufacturer": "SIEMENS", "ImageType": ["DERIVED", "PRIMARY", "P"], "SequenceName": "*fl2d1_v150in"}
    export(inputs["velocity"], 22, SIEMENS_PHASE_AT_VENC / VENC, **phase)
    write_markups(Path("clicks.mrk.json"), {"Ascending": inputs["vessels"][0].position})
    row = first_summary_row("aorta.md")
    assert (row["region"], row["net_volume_ml"]) == ("Ascending", pytest.approx(tube.net_volume, rel=0.05))


def test_from_an_ultrasound_file_to_an_ejection_fraction():
    phantom, inputs, truth = apical()
    images = inputs.images
    width, height, _ = images.grid.shape
    pixels = np.swapaxes(np.nan_to_num(images.frames)[..., 0], 1, 2).astype(np.uint8)
    tissue = region((0, 0, width - 1, height - 1), (images.grid.spacing[:2] / 10).tolist())
    interval_ms = round(1000 * images.times[1], 3)
    write_dicom(Path("a4c.dcm"), pixels, ULTRASOUND, FrameTime=interval_ms, SequenceOfUltrasoundRegions=[tissue])
    as_loaded = Grid(images.grid.shape, [0, 0, 0], np.diag(images.grid.spacing * [-1, -1, 1]))
    write_curve("contour.mrk.json", as_loaded.position(images.grid.index(truth[0])))
    volumes = phantom.volumes()
    true = 100 * (1 - volumes.min() / volumes.max())
    assert first_summary_row("echo.md")["ejection_fraction_percent"] == pytest.approx(true, abs=6)

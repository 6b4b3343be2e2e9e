import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from vtk.util.numpy_support import vtk_to_numpy

from cardiotrack import InputError, write_result
from cardiotrack.files import result_folder
from support.aorta import tracked_arch
from support.writers import LPS, read_frame


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_folder_holds_the_result_in_lps(tmp_path):
    result = tracked_arch()
    folder, aorta = write_result(result, tmp_path / "résultat 1"), result.structures["aorta"]
    assert {path.name for path in folder.iterdir()} == {
        "aorta",
        "aorta.pvd",
        "measurements.csv",
        "run.json",
        "report.html",
    }
    polydata, points = read_frame(folder / "aorta/0005.vtp")
    np.testing.assert_allclose(points, aorta.points[5])
    displacement = vtk_to_numpy(polydata.GetPointData().GetArray("Displacement"))
    np.testing.assert_allclose(displacement * LPS, points - aorta.points[0], atol=1e-5)
    assert polydata.GetFieldData().GetAbstractArray("SPACE").GetValue(0) == "LPS"
    rows = list(csv.DictReader((folder / "measurements.csv").read_text().splitlines()))
    assert [float(row["area_mm2"]) for row in rows] == pytest.approx([r["area_mm2"] for r in result.measurements], 1e-5)
    run = json.loads((folder / "run.json").read_text())
    assert (run["format_version"], run["settings"]["velocity_unit"]) == (1, "mm/s")


def test_names_stay_text(tmp_path):
    name, result = '=1+<b onclick="x">,', tracked_arch()
    rows = {
        key: tuple({**row, "region": name} for row in getattr(result, key)[::5]) for key in ("measurements", "summary")
    }
    folder = write_result(replace(result, **rows, warnings=(name,)), tmp_path / "out")
    assert "<b " not in (folder / "report.html").read_text("utf-8")
    assert next(csv.DictReader((folder / "measurements.csv").read_text().splitlines()))["region"] == "'" + name


def test_only_a_result_folder_is_replaced_and_only_on_request(tmp_path):
    folder = write_result(tracked_arch(), tmp_path / "out")
    with pytest.raises(InputError, match="--overwrite"):
        write_result(tracked_arch(), folder)
    write_result(replace(tracked_arch(), warnings=("second",)), folder, overwrite=True)
    assert "second" in (folder / "run.json").read_text()
    (folder / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match=r"would delete.*notes"):
        write_result(tracked_arch(), folder, overwrite=True)
    with pytest.raises(InputError, match="not a result folder"):
        write_result(tracked_arch(), tmp_path, overwrite=True)


@pytest.mark.parametrize(
    ("failure", "raised"), [(OSError(28, "No space left"), InputError), (KeyboardInterrupt(), KeyboardInterrupt)]
)
def test_a_failure_leaves_the_earlier_result_and_nothing_else(tmp_path, monkeypatch, failure, raised):
    write_result(tracked_arch(), tmp_path / "out")
    before = contents(tmp_path)

    def fail(_):
        raise failure

    monkeypatch.setattr(result_folder, "report_page", fail)
    with pytest.raises(raised):
        write_result(tracked_arch(), tmp_path / "out", overwrite=True)
    assert contents(tmp_path) == before
    assert [path.name for path in tmp_path.iterdir()] == ["out"]

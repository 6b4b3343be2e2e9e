import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from cardiotrack import InputError, read_result, write_result
from cardiotrack.trackers.catalogue import TRACKERS
from support.cases import assert_same_result, tracked

# Written by the first release. It must open in every later one, so it is never written again.
FORMAT_1 = Path(__file__).with_name("format-1")


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FORMAT_1, tmp_path / "copy")


@pytest.mark.parametrize("command", TRACKERS)
def test_a_folder_reads_back_as_the_result(command, tmp_path):
    assert_same_result(read_result(write_result(tracked(command), tmp_path)), tracked(command))


@pytest.mark.parametrize("name", ["=A1", "'quoted", "12", "nan", 'a,"b"\nc', " é "])
def test_a_regions_name_reads_back(name, tmp_path):
    result = read_result(FORMAT_1)
    result = replace(result, measurements=tuple({**row, "region": name} for row in result.measurements))
    assert list(read_result(write_result(result, tmp_path)).curve("area_mm2")) == [name]


def test_format_1_opens_whole():
    result = read_result(FORMAT_1)
    aorta, radii = result.structures["aorta"], np.array([12, 12.5, 13, 12.5])
    assert (result.tracker, result.times.tolist()) == ("aorta", pytest.approx([0, 0.225, 0.45, 0.675]))
    assert np.linalg.norm(aorta.points, axis=-1).mean(1) == pytest.approx(radii, abs=0.3)
    assert aorta.points[0, 0] == pytest.approx([12, 0, 0], abs=0.3)
    np.testing.assert_allclose(aorta.point_data["Displacement"], aorta.points - aorta.points[0], atol=1e-5)
    assert next(iter(result.curve("area_mm2").values())) == pytest.approx(np.pi * radii**2, rel=0.05)
    assert (result.settings["pulse_pressure"], result.summary[0]["distensibility_per_mmHg"] > 0) == (40, True)


def test_a_newer_format_asks_for_an_update(folder):
    run = json.loads((folder / "run.json").read_text())
    (folder / "run.json").write_text(json.dumps(run | {"format_version": 2}))
    with pytest.raises(InputError, match="Update CardioTrack"):
        read_result(folder)


@pytest.mark.parametrize("name", ["run.json", "measurements.csv", "aorta/0002.vtp"])
@pytest.mark.parametrize("share", [None, 0, 0.5])
def test_a_missing_or_cut_file_is_named(folder, name, share):
    content = (folder / name).read_bytes()
    (folder / name).unlink()
    if share is not None:
        (folder / name).write_bytes(content[: int(share * len(content))])
    with pytest.raises(InputError, match=name):
        read_result(folder)

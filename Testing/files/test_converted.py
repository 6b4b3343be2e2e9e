"""Telling the sequences in a folder apart, with names and JSON files as dcm2niix writes them."""

import json

import numpy as np
import pytest

from cardiotrack import Grid, InputError
from cardiotrack.files.converted import converted_series
from cardiotrack.files.sidecars import sidecar_of
from cardiotrack.files.volumes import read_volume
from support.writers import write_itk

GRID = Grid((5, 4, 2), [1, 2, 3], np.diag([1.5, 2, 3]))
ELSEWHERE = Grid(GRID.shape, [1, 2, 30], GRID.axes)
TIMES_MS = np.arange(12) * 66.7


def write(path, value, grid=GRID, sidecar=None):
    path.parent.mkdir(exist_ok=True)
    write_itk(path.with_name(path.name + ".nii.gz"), np.full(grid.shape, value, np.int16), grid)
    if sidecar is not None:
        path.with_name(path.name + ".json").write_text(json.dumps(sidecar))


def write_triggered(folder, name, first=0, letter="", grid=GRID, **sidecar):
    for frame, time in enumerate(TIMES_MS):
        own = sidecar | ({"TriggerDelayTime": time} if time else {})
        ending = f"_t{round(time)}" if time else ""
        write(folder / f"{name}{ending}{letter}", first + frame, grid, own if sidecar else None)


def found_in(folder):
    return {each.name: each for each in converted_series([path for path in folder.rglob("*") if path.is_file()])}


def values(series):
    return [frame.max() for frame in series.read().frames]


def test_a_file_per_trigger_time_for_each_part_of_a_scan(tmp_path):
    names = ["flow", "flow_ph", "flow_e2", "flow_e2_real", "flow_e2_imaginary"]
    for number, name in enumerate(names):
        write_triggered(tmp_path / "deep", name, 100 * number, SeriesNumber=301, NominalInterval=800)
    write_itk(tmp_path / "cine_t733.nii", np.zeros((7, *GRID.shape), np.int16), GRID, 0.1)
    found = found_in(tmp_path)
    assert found.pop("cine_t733.nii").frame_count == 7
    assert len(found) == len(names)
    for number, name in enumerate(names):
        series = found[f"{name}_t#"]
        assert (series.frame_count, series.components, series.sidecar["SeriesNumber"]) == (12, 1, 301)
        assert values(series) == list(100 * number + np.arange(12))
        np.testing.assert_allclose(series.read().times, TIMES_MS / 1000)
        assert series.read().period == 0.8


def test_without_json_files_the_names_give_the_times(tmp_path):
    write_triggered(tmp_path, "cine")
    np.testing.assert_allclose(found_in(tmp_path)["cine_t#"].read().times, TIMES_MS / 1000, atol=5e-4)


@pytest.mark.parametrize("step", [1, 10])
def test_a_count_or_a_percentage_after_t_is_no_time(tmp_path, step):
    for frame in range(10):
        write(tmp_path / f"cine_t{step * frame}", frame)
    (series,) = found_in(tmp_path).values()
    assert (values(series), series.read().times) == (list(range(10)), None)


@pytest.mark.parametrize("second_number", [301, 401])
def test_series_of_one_name_are_parted_by_their_letter(tmp_path, second_number):
    write_triggered(tmp_path, "flow_ph", 0, SeriesNumber=301)
    write_triggered(tmp_path, "flow_ph", 100, "a", SeriesNumber=second_number)
    assert sorted(map(values, found_in(tmp_path).values())) == [list(range(12)), list(range(100, 112))]


def test_planes_that_are_not_parallel_are_sequences_of_their_own(tmp_path):
    for image, (grid, time) in enumerate([(grid, time) for grid in (GRID, ELSEWHERE) for time in TIMES_MS], 1):
        write(tmp_path / (f"views_i{image:05}" + (f"_t{round(time)}" if time else "")), image, grid)
    assert sorted(map(values, found_in(tmp_path).values())) == [list(range(1, 13)), list(range(13, 25))]


def test_a_missing_or_repeated_trigger_time_is_named(tmp_path):
    write_triggered(tmp_path, "cine", SeriesNumber=3)
    write(tmp_path / "cine_t200a", 3, sidecar=sidecar_of(tmp_path / "cine_t200.nii.gz"))
    with pytest.raises(InputError, match=r"repeated: cine_t200\.nii\.gz and cine_t200a"):
        found_in(tmp_path)["cine_t#"].read()
    (tmp_path / "cine_t200a.nii.gz").unlink()
    (tmp_path / "cine_t200.nii.gz").unlink()
    with pytest.raises(InputError, match=r"missing between cine_t133\.nii\.gz and cine_t267"):
        found_in(tmp_path)["cine_t#"].read()


def test_a_lost_first_frame_is_noted(tmp_path):
    write_triggered(tmp_path, "cine", SeriesNumber=3)
    assert found_in(tmp_path)["cine_t#"].read().notes == ()
    (tmp_path / "cine.nii.gz").unlink()
    assert "may be missing" in found_in(tmp_path)["cine_t#"].read().notes[0]


def test_numbered_files_of_several_slices(tmp_path):
    for layer in range(4):
        for frame in range(3):
            write(tmp_path / f"f{frame}_s{layer}", 10 * layer + frame, Grid(GRID.shape, [0, 0, 9 * layer], GRID.axes))
    assert {name: values(each) for name, each in found_in(tmp_path).items()} == {
        f"f#_s{layer}.nii.gz": [10 * layer + frame for frame in range(3)] for layer in range(4)
    }


@pytest.mark.parametrize(("numbers", "message"), [("1 2 4 5", "missing.*f2.*f4"), ("1 2 02 3", "repeated")])
def test_a_missing_or_repeated_number_is_named(tmp_path, numbers, message):
    for number in numbers.split():
        write(tmp_path / f"f{number}", 0)
    (series,) = found_in(tmp_path).values()
    with pytest.raises(InputError, match=message):
        series.read()


def test_grouping_reads_no_voxels(tmp_path):
    path = write_itk(tmp_path / "a.nii", np.zeros((7, *GRID.shape), np.int16), GRID)
    path.write_bytes(path.read_bytes()[:360])
    assert found_in(tmp_path)["a.nii"].grid.matches(GRID)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_sidecar_in_any_encoding(tmp_path, encoding):
    (tmp_path / "a.1.json").write_text('{"SeriesDescription": "Fluß\tAo\\P\\""}', encoding)
    assert sidecar_of(tmp_path / "a.1.nii.gz") == {"SeriesDescription": 'Fluß\tAo\\P"'}
    assert sidecar_of(tmp_path / "a.nii.gz") == {}
    (tmp_path / "a.json").write_text('{\n"EchoTime": }', encoding)
    assert sidecar_of(tmp_path / "a.nii") == {}
    assert "line 2" in read_volume(write_itk(tmp_path / "a.nii", np.zeros(GRID.shape, np.int16), GRID)).notes[0]

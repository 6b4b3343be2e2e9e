"""Bundles, and one frame of a sequence as a surface."""

import zipfile
from pathlib import Path

import numpy as np
import pytest

from cardiotrack import Grid, ImageSequence, InputError
from cardiotrack.base.arrays import lengths
from cardiotrack.files.inputs import read_inputs
from cardiotrack.files.labels import read_labels
from cardiotrack.files.surfaces import FrameChoice, read_surface
from cardiotrack.files.volumes import read_volume
from cardiotrack.imaging.reading import Reading
from cardiotrack.trackers.catalogue import TRACKERS
from support.writers import write_itk, write_nrrd, write_sequence

GRID = Grid((24, 12, 12), [-5, -5.5, -5.5], np.eye(3))
BALLS = np.array([lengths(GRID.centres() - [2 * frame, 0, 0]) < 4 for frame in range(6)], np.uint8)


def write_bundle(path, frames, name="Data/ball {}.nrrd"):
    nodes = [
        f'<LabelMapVolume id="v{n}" references="display:d;storage:s{n};"/>'
        f'<VolumeArchetypeStorage id="s{n}" fileName="{name.format(n).replace(" ", "%20")}"/>'
        for n in reversed(range(len(frames)))
    ]
    index = ";".join(f"v{n}:{40 * n}" for n in range(len(frames)))
    nodes.append(f'<Sequence id="q" singletonTag="SequenceIndex" indexUnit="ms" indexValues="{index}"/>')
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.mrml", f"<MRML>{''.join(nodes)}</MRML>")
        for n, frame in enumerate(frames):
            part = write_nrrd(path.with_name("part"), frame, GRID, ["domain"] * 3)
            archive.writestr(name.format(n), part.read_bytes())
            part.unlink()
    return path


def write_folder(path, frames):
    path.mkdir()
    for number, frame in enumerate(frames, 8):
        write_itk(path / f"mask{number}.nii.gz", frame, GRID)
    return path


WRITERS = {
    "a.nii.gz": lambda path, frames: write_itk(path, frames, GRID),
    "a.nrrd": lambda path, frames: write_itk(path, frames, GRID),
    "a.seq.nrrd": lambda path, frames: write_sequence(path, ImageSequence(frames, GRID, range(len(frames)))),
    "a.seq.mrb": write_bundle,
    "folder": write_folder,
}


def centre(path, frame, segment="", count=6, reading=Reading()):
    return read_surface(path, segment, FrameChoice(frame, "--surface-frame", count), reading).points.mean(0)[0]


@pytest.mark.parametrize("name", WRITERS)
def test_the_named_frame_of_a_label_sequence_is_the_surface(tmp_path, name):
    path = WRITERS[name](tmp_path / name, BALLS)
    assert [centre(path, frame) for frame in (0, 4)] == pytest.approx([0, 8], abs=0.1)
    with pytest.raises(InputError, match="--surface-frame to one from 0 to 5"):
        centre(path, 6)
    with pytest.raises(InputError, match="6 frames and the images have 20"):
        centre(path, 0, count=20)
    with pytest.raises(InputError, match="it is a sequence"):
        read_surface(path)


@pytest.mark.parametrize("name", WRITERS)
def test_an_empty_frame_names_those_that_are_drawn(tmp_path, name):
    path = WRITERS[name](tmp_path / name, BALLS * np.uint8([0, 0, 0, 1, 0, 2])[:, None, None, None])
    with pytest.raises(InputError, match=r"--surface-frame.*: 3, 5\."):
        centre(path, 0)
    with pytest.raises(InputError, match=r"Give --surface-frame 5\."):
        centre(path, 3, "2")
    assert centre(path, 5, "2") == pytest.approx(10, abs=0.1)


def test_a_folder_that_holds_only_the_sequence_and_a_collection_that_lists_itself(tmp_path):
    write_itk(tmp_path / "a.nii", BALLS, GRID)
    assert centre(tmp_path, 4) == pytest.approx(8, abs=0.1)
    (tmp_path / "a.pvd").write_text('<VTKFile><DataSet timestep="0" file="a.pvd"/></VTKFile>')
    with pytest.raises(InputError, match="collections"):
        centre(tmp_path / "a.pvd", 0)


def test_labels_whose_third_axis_is_time(tmp_path):
    path = write_itk(tmp_path / "a.nii", np.moveaxis(BALLS[..., 5], 0, -1), GRID)
    assert centre(path, 3, reading=Reading(third_axis_is_time=True)) == pytest.approx(6, abs=0.2)


def test_a_bundle_goes_by_its_index_and_writes_nothing_where_its_names_lead(tmp_path):
    path = write_bundle(tmp_path / "a.seq.mrb", BALLS, f"{tmp_path}/escaped{{}}.nrrd")
    found = read_volume(path)
    np.testing.assert_array_equal(found.frames, BALLS)
    np.testing.assert_allclose(found.times, np.arange(6) * 0.04)
    np.testing.assert_allclose(read_labels(path).times, found.times)
    assert list(tmp_path.iterdir()) == [path]


def test_a_bundle_that_is_cut_too_large_or_of_another_kind_is_refused(tmp_path, monkeypatch):
    path = write_bundle(tmp_path / "a.seq.mrb", BALLS, "Data/{}.h5")
    with pytest.raises(InputError, match=r"its frames are \.h5 files"):
        read_volume(path)
    content = write_bundle(path, BALLS).read_bytes()
    for length in range(0, len(content), 211):
        path.write_bytes(content[:length])
        with pytest.raises(InputError, match="again"):
            read_volume(path)
    path.write_bytes(content)
    monkeypatch.setattr("cardiotrack.base.limits.MOST_IMAGE_BYTES", 1000)
    with pytest.raises(InputError, match=r"^it claims"):
        read_volume(path)


@pytest.mark.parametrize(
    ("tracker", "images", "surface", "setting"),
    [
        (TRACKERS["aorta"], "magnitude", "surface", "surface_frame"),
        (TRACKERS["echo"], "images", "surface", "start_frame"),
        (TRACKERS["echo"], "second_images", "second_surface", "second_start_frame"),
    ],
)
def test_each_tracker_takes_the_frame_that_its_setting_names(tmp_path, tracker, images, surface, setting):
    given = {images: ImageSequence(BALLS, GRID, range(6)), surface: write_itk(tmp_path / "a.nii", BALLS, GRID)}
    inputs = read_inputs(tracker, given, tracker.settings(**{setting: 4}))
    assert getattr(inputs, surface).points.mean(0)[0] == pytest.approx(8, abs=0.1)
    with pytest.raises(InputError, match=f"images have 3.*--{setting.replace('_', '-')}"):
        read_inputs(tracker, given | {images: ImageSequence(BALLS[:3], GRID, range(3))}, tracker.settings())


def test_the_current_folder_is_read_like_any_other(tmp_path, monkeypatch):
    for frame, ball in enumerate(BALLS):
        write_itk(tmp_path / f"ball{frame}.nrrd", ball, GRID)
    monkeypatch.chdir(tmp_path)
    assert np.array_equal([each.values for each in read_labels(Path()).maps], BALLS)

"""Every form of a sequence gives the same frames, or names the option that settles it."""

import gzip
from dataclasses import replace

import numpy as np
import pydicom
import pytest
import vtk
from pydicom.dataset import Dataset
from scipy.spatial.transform import Rotation

from cardiotrack import Grid, ImageSequence, InputError
from cardiotrack.files.labels import read_labels
from cardiotrack.files.sequences import read_sequence, read_velocity
from cardiotrack.files.volumes import read_volume
from cardiotrack.imaging.reading import Reading
from support.dicom import MR, ULTRASOUND, XA, write_dicom
from support.writers import LPS, write_itk, write_nrrd, write_sequence, write_vti

GRID = Grid((5, 4, 3), [10, -20, 30], np.diag([1, 2, 3]) @ Rotation.random(random_state=1).as_matrix())
GREY = ImageSequence(
    np.random.default_rng(0).integers(0, 250, (12, 5, 4, 3)).astype(np.int16), GRID, np.arange(12) * 0.05
)
FLAT = Grid((5, 4, 1), GRID.origin, GRID.axes)
CINE = ImageSequence(GREY.frames[..., :1].astype(np.uint8), FLAT, GREY.times)
SPATIAL = ["domain"] * 3


def assert_same(found, expected):
    np.testing.assert_array_equal(found.frames, expected.frames)
    np.testing.assert_allclose(found.grid.centres(), expected.grid.centres(), atol=1e-3)
    np.testing.assert_allclose(found.times, expected.times, atol=1e-6)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "Größe 心 2").mkdir()
    return tmp_path / "Größe 心 2"


@pytest.mark.parametrize("unit", ["", "s", "ms"])
def test_a_bare_index_is_never_taken_for_seconds(folder, unit):
    path = write_sequence(folder / "a.seq.nrrd", GREY, unit, np.arange(12) + 1)
    with pytest.raises(InputError, match=r"--frame-interval.*--heart-rate"):
        read_sequence(path)
    assert_same(read_sequence(path, Reading(frame_interval=0.05)), GREY)
    assert_same(read_sequence(path, Reading(heart_rate=100)), GREY)


def test_a_repeated_last_frame_is_no_part_of_the_beat(folder):
    longer = ImageSequence([*GREY.frames, GREY.frames[0]], GRID, np.arange(13) * 0.05)
    assert_same(read_sequence(write_sequence(folder / "a.seq.nrrd", longer, ""), Reading(heart_rate=100)), longer)


def test_times_in_multivolume_attributes(folder):
    lines = [
        "MultiVolume.FrameLabels:=" + ",".join(f"{50 * n}.0" for n in range(12)),
        "MultiVolume.FrameIdentifyingDICOMTagUnits:=ms",
    ]
    assert_same(read_sequence(write_sequence(folder / "a.nrrd", GREY, "", range(12), True, lines)), GREY)


@pytest.mark.parametrize(
    ("name", "interval", "units"), [("a.nii.gz", 0.05, None), ("a.nii", 0.05, 10), ("a.nii", 50, 18)]
)
def test_4d_nifti_in_s_or_ms(folder, name, interval, units):
    assert_same(read_sequence(write_itk(folder / name, GREY.frames, GRID, interval, units)), GREY)


def test_nifti_with_no_unit_of_time_asks_for_one(folder):
    with pytest.raises(InputError, match="--frame-interval"):
        read_sequence(write_itk(folder / "a.nii", GREY.frames, GRID, 0.05, 2))


@pytest.mark.parametrize("suffix", [".nii", ".nii.gz"])
def test_a_truncated_or_boastful_nifti_is_refused(folder, suffix):
    whole = write_itk(folder / "whole.nii", GREY.frames, GRID, 0.05).read_bytes()
    pack = gzip.compress if "gz" in suffix else bytes
    for content, message in (
        (whole[:-9], "ends before"),
        (whole[:42] + np.full(3, 30000, "<i2").tobytes() + whole[48:], "limit"),
    ):
        (folder / f"a{suffix}").write_bytes(pack(content))
        with pytest.raises(InputError, match=message):
            read_sequence(folder / f"a{suffix}")


@pytest.mark.parametrize("options", [{}, {"DataMode": 0}, {"EncodeAppendedData": 0, "CompressorType": 0}])
def test_a_truncated_vti_is_refused(folder, options):
    path, source, writer = folder / "a.vti", vtk.vtkRTAnalyticSource(), vtk.vtkXMLImageDataWriter()
    for name, value in options.items():
        getattr(writer, f"Set{name}")(value)
    writer.SetInputConnection(source.GetOutputPort())
    writer.SetFileName(str(path))
    writer.Write()
    assert read_volume(path).grid.shape == (21, 21, 21)
    path.write_bytes(path.read_bytes()[:-2000])
    with pytest.raises(InputError, match="again"):
        read_volume(path)


@pytest.mark.parametrize("suffix", [".nrrd", ".nii.gz", ".mha"])
def test_a_numbered_series_sorts_10_after_9(folder, suffix):
    for number, frame in enumerate(GREY.frames, 1):
        write_itk(folder / f"phase{number}{suffix}", frame, GRID)
    assert_same(read_sequence(folder, Reading(0.05)), GREY)
    np.testing.assert_array_equal([each.values for each in read_labels(folder).maps], GREY.frames)
    (folder / f"phase5{suffix}").unlink()
    with pytest.raises(InputError, match="skip"):
        read_sequence(folder, Reading(0.05))


def test_a_vti_series_holds_magnitude_and_velocity(folder):
    vectors = np.random.default_rng(1).normal(size=(12, 5, 4, 3, 3))
    entries = ""
    for number, frame in enumerate(GREY.frames):
        write_vti(folder / f"t{number}.vti", GRID, mask=0 * frame, Magnitude=frame, v=vectors[number])
        entries += f'<DataSet timestep="{0.05 * number}" file="t{number}.vti"/>'
    (folder / "all.pvd").write_text(f"<VTKFile><Collection>{entries}</Collection></VTKFile>", "utf-16")
    assert_same(read_sequence(folder / "all.pvd"), GREY)
    np.testing.assert_allclose(read_velocity(folder / "all.pvd").sample(3, GRID.centres()), vectors[3], atol=1e-4)


def test_a_cine_whose_third_axis_is_time(folder):
    path = write_nrrd(folder / "a.nrrd", np.moveaxis(CINE.frames[..., 0], 0, -1), GRID, SPATIAL)
    with pytest.raises(InputError, match="--third-axis-is-time"):
        read_sequence(path, Reading(0.05))
    assert_same(read_sequence(path, Reading(0.05, third_axis_is_time=True)), CINE)
    assert len(read_labels(path, Reading(third_axis_is_time=True))) == 12


def test_a_2d_nrrd_with_a_list_of_frames(folder):
    path = write_nrrd(folder / "a.nrrd", np.moveaxis(CINE.frames[..., 0], 0, -1), GRID, ["domain", "domain", "list"])
    assert_same(read_sequence(path, Reading(0.05)), CINE)


def test_grey_stored_as_rgb_is_grey_and_colour_is_refused(folder):
    data = np.repeat(np.moveaxis(CINE.frames, 0, -1)[None], 3, axis=0)
    assert_same(
        read_sequence(write_nrrd(folder / "a.nrrd", data, FLAT, ["RGB-color", *SPATIAL, "list"]), Reading(0.05)), CINE
    )
    data[0] = 255
    with pytest.raises(InputError, match="grey images"):
        read_sequence(write_nrrd(folder / "b.nrrd", data, FLAT, ["RGB-color", *SPATIAL, "list"]), Reading(0.05))


def write_cine(folder, series="1.2.3", timed=True):
    for name, (frame, layer) in enumerate(np.random.default_rng(0).permutation(list(np.ndindex(12, 3)))):
        write_dicom(
            folder / f"IM{series}-{name}",
            GREY.frames[frame, :, :, layer].T,
            MR,
            SeriesInstanceUID=series,
            InstanceNumber=int(12 * layer + frame + 1),
            TriggerTime=float(50 * frame) if timed else None,
            PixelSpacing=[2, 1],
            ImagePositionPatient=(GRID.position(np.array([0, 0, layer])) * LPS).round(6).tolist(),
            ImageOrientationPatient=(GRID.axes[:2] / [[1], [2]] * LPS).round(6).ravel().tolist(),
        )


@pytest.mark.parametrize("timed", [True, False])
def test_a_dicom_folder_is_sorted_by_position_and_time(folder, timed):
    write_cine(folder, timed=timed)
    (folder / "notes.txt").write_text("not an image")
    assert_same(read_sequence(folder, Reading(None if timed else 0.05)), GREY)


def test_a_dicom_folder_with_a_file_missing_or_two_series_is_refused(folder):
    write_cine(folder)
    (folder / "IM1.2.3-7").unlink()
    with pytest.raises(InputError, match="files are missing"):
        read_sequence(folder)
    write_cine(folder, "1.2.4")
    with pytest.raises(InputError, match="2 DICOM series"):
        read_sequence(folder)


def test_a_dicom_file_cut_anywhere_is_refused(folder):
    write_cine(folder)
    path = folder / "IM1.2.3-0"
    content = path.read_bytes()
    for length in [*range(0, len(content), 37), len(content) - 1, content.index(b"\x28\x00\x10\x00US") + 9]:
        path.write_bytes(content[:length])
        with pytest.raises(InputError):
            read_sequence(folder)


@pytest.mark.parametrize("syntax", ["RLELossless", "ImplicitVRLittleEndian", "DeflatedExplicitVRLittleEndian"])
def test_other_dicom_encodings_are_read_whole_and_refused_cut(folder, syntax):
    pixels = np.random.default_rng(0).integers(0, 250, (12, 16, 16)).astype(np.uint8)
    path = write_dicom(folder / "run", pixels, XA, FrameTime=50)
    expected, dataset = read_sequence(path), pydicom.dcmread(path)
    if syntax == "RLELossless":
        dataset.compress(pydicom.uid.RLELossless)
    else:
        dataset.file_meta.TransferSyntaxUID = getattr(pydicom.uid, syntax)
        if pydicom.__version__ < "3":
            dataset.is_implicit_VR = syntax.startswith("Implicit")
    pydicom.dcmwrite(path, dataset)
    assert_same(read_sequence(path), expected)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="again"):
        read_sequence(path)


def test_multi_frame_x_ray_with_uneven_times(folder):
    gaps = [0, *[50] * 5, *[100] * 6]
    path = write_dicom(
        folder / "run", CINE.frames[..., 0].swapaxes(1, 2), XA, FrameTimeVector=gaps, ImagerPixelSpacing=[0.2, 0.3]
    )
    grid = Grid((5, 4, 1), np.zeros(3), np.diag([-0.3, -0.2, 1]))
    assert_same(read_sequence(path), replace(CINE, grid=grid, times=np.cumsum(gaps) / 1000))
    write_dicom(path, np.zeros((12, 64, 64), np.uint8), XA, FrameTime=50)
    path.write_bytes(path.read_bytes()[:-5000])
    with pytest.raises(InputError, match="ends before"):
        read_sequence(path)


def test_multi_frame_ultrasound_in_rgb(folder):
    region = Dataset()
    region.PhysicalUnitsXDirection = region.PhysicalUnitsYDirection = 3
    region.PhysicalDeltaX, region.PhysicalDeltaY = 0.03, 0.02
    pixels = np.repeat(CINE.frames.swapaxes(1, 2), 3, axis=-1)
    path = write_dicom(folder / "us.dcm", pixels, ULTRASOUND, FrameTime=50, SequenceOfUltrasoundRegions=[region])
    assert_same(read_sequence(path), replace(CINE, grid=Grid((5, 4, 1), np.zeros(3), np.diag([-0.3, -0.2, 1]))))


def test_too_many_frames_are_refused(folder):
    path = write_nrrd(folder / "a.nrrd", np.zeros((2, 2, 1, 10_001), np.uint8), FLAT, [*SPATIAL, "list"])
    with pytest.raises(InputError, match="limit is 10,000"):
        read_sequence(path, Reading(0.05))

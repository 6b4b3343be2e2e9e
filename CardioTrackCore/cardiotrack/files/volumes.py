"""One image file of any format but DICOM, or a file per frame, as the frames that they hold."""

import codecs
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from cardiotrack.base.arrays import LPS, Array
from cardiotrack.base.errors import InputError, naming
from cardiotrack.base.limits import check_frame_count, check_image_size
from cardiotrack.files import nifti
from cardiotrack.files.bundles import is_bundle, read_bundle
from cardiotrack.files.metaimage import open_metaimage
from cardiotrack.files.nifti_reader import HEADER_SUFFIXES, VOXEL_SUFFIXES, open_nifti
from cardiotrack.files.nrrd import MAGIC, open_nrrd
from cardiotrack.files.series import Series
from cardiotrack.files.sidecars import checked_times, sidecar_with_notes
from cardiotrack.files.stored_image import StoredImage
from cardiotrack.files.unsupported import why_unsupported
from cardiotrack.files.vendors import period_of
from cardiotrack.files.vti import open_vti
from cardiotrack.imaging.grid import Grid
from cardiotrack.imaging.pixel_size import Calibration

WHOLE_SUFFIXES = (".nrrd", ".nii", ".nii.gz", ".mha", ".vti")  # those that need no second file
SUFFIXES = (*WHOLE_SUFFIXES, ".nhdr", ".mhd", ".hdr", ".seq.mrb")


@dataclass(frozen=True)
class Frames:
    """Frames [i, j, k] or [i, j, k, component], their times in s if known, and the matrix that makes vectors RAS.

    A `calibration` says what an ultrasound file states of its pixels. `lacks_pixel_size` means that the header has
    none, so that the grid counts pixels. `period` and `notes` are as in ImageSequence. `time_notes` are notes that
    hold only if `times` are used.
    """

    frames: Sequence[Array] | Array
    grid: Grid
    times: Array | None = None
    to_ras: Array = field(default_factory=lambda: np.diag(LPS))
    attributes: Mapping[str, str] = field(default_factory=dict)
    calibration: Calibration | None = None
    lacks_pixel_size: bool = False
    period: float | None = None
    notes: tuple[str, ...] = ()
    time_notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Layout:
    """What a file's header says of its frames."""

    grid: Grid
    frame_count: int
    components: int


def is_volume(path: Path) -> bool:
    """Whether it is named like an image file."""
    return path.name.lower().endswith((*SUFFIXES, *HEADER_SUFFIXES, *VOXEL_SUFFIXES))


def read_layout(path: Path) -> Layout:
    """The grid and the numbers of frames and components. Only a VTK file's voxels are read for it."""
    if not is_bundle(path):
        stored = _opened(path, None)
        return Layout(stored.grid, stored.frame_count, stored.components)
    bundle = read_bundle(path)
    with TemporaryDirectory() as scratch:
        (first,) = bundle.unpack(Path(scratch), WHOLE_SUFFIXES, 1)
        return replace(read_layout(first), frame_count=len(bundle.members))


def read_volume(path: Path, wants_vectors: bool = False) -> Frames:
    """NRRD, NIfTI, MetaImage, VTK image data or a bundle. Of a VTK file's arrays, a scalar or a vector one is taken."""
    if is_bundle(path):
        bundle = read_bundle(path)
        with TemporaryDirectory() as scratch:
            found = read_each(Series(bundle.unpack(Path(scratch), WHOLE_SUFFIXES), bundle.times), wants_vectors)
        return replace(found, attributes={**found.attributes, **bundle.attributes})
    stored = _opened(path, wants_vectors)
    sidecar, unread = sidecar_with_notes(path)
    times, time_notes = checked_times(stored.times, sidecar)
    return Frames(
        stored.read(),
        stored.grid,
        times,
        stored.to_ras,
        stored.attributes,
        lacks_pixel_size=stored.lacks_pixel_size,
        period=period_of(sidecar),
        notes=(*stored.notes, *unread),
        time_notes=time_notes,
    )


def read_each(series: Series, wants_vectors: bool = False) -> Frames:
    """The frames of a file per frame."""
    check_frame_count(len(series.files))
    volumes: list[Frames] = []
    for file in series.files:
        with naming(file.name):
            volumes.append(own := read_volume(file, wants_vectors))
            if len(own.frames) != 1 or not own.grid.matches(volumes[0].grid):
                raise InputError("it is not one volume on the first file's grid. Resample the series to one grid.")
        check_image_size([len(series.files)], own.frames[0].nbytes)
    return replace(volumes[0], frames=[volume.frames[0] for volume in volumes], times=series.times)


def _opened(path: Path, wants_vectors: bool | None) -> StoredImage:
    name = path.name.lower()
    with path.open("rb") as file:
        if file.read(16).removeprefix(codecs.BOM_UTF8).startswith(MAGIC):
            return open_nrrd(path)
    if name.endswith(".vti"):
        return open_vti(path, wants_vectors)
    if name.endswith((*nifti.SUFFIXES, *HEADER_SUFFIXES, *VOXEL_SUFFIXES)):
        return open_nifti(path)
    if name.endswith((".mha", ".mhd")):
        return open_metaimage(path)
    if name.endswith((".nrrd", ".nhdr")):
        raise InputError("it is not a NRRD file: it does not begin with 'NRRD'. Save it again, a header as UTF-8 text.")
    raise InputError(
        why_unsupported(path)
        or "it is not a NRRD file, nor NIfTI, MetaImage, VTI or DICOM. In Slicer, save a sequence as .seq.nrrd."
    )

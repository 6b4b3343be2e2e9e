"""Image sequences from .seq.nrrd files."""

from pathlib import Path
from urllib.parse import unquote

import numpy as np

from cardiotrack.errors import InputError
from cardiotrack.files.nrrd import Nrrd, read_nrrd
from cardiotrack.imaging.sequence import ImageSequence
from cardiotrack.imaging.units import UNIT_ATTRIBUTE, as_velocity, frame_times


def read_sequence(path: Path, frame_interval: float | None = None) -> ImageSequence:
    """A sequence of grey images."""
    return sequence_of(read_nrrd(path), frame_interval)


def read_velocity(path: Path, frame_interval: float | None = None, unit: str = "auto") -> ImageSequence:
    """A sequence of velocity vectors, or of a slice's through-plane velocity."""
    nrrd = read_nrrd(path)
    return as_velocity(sequence_of(nrrd, frame_interval), unquote(nrrd.attributes.get(UNIT_ATTRIBUTE, "")), unit)


def sequence_of(nrrd: Nrrd, frame_interval: float | None) -> ImageSequence:
    """The frames of a file that has been read."""
    if not nrrd.extra_axes:
        raise InputError("it holds a single image, not a sequence. Give all frames, saved as one .seq.nrrd file.")
    kinds = nrrd.per_axis("kinds")
    lists = [axis for axis in nrrd.extra_axes if kinds[axis].lower() in ("list", "time")]
    if len(nrrd.extra_axes) > 2 or (not lists and kinds[nrrd.extra_axes[-1]]):
        raise InputError("none of its axes is a list of frames. Give a sequence, saved as one .seq.nrrd file.")
    axis = (lists or nrrd.extra_axes)[-1]
    frames = np.moveaxis(nrrd.data, 3 + nrrd.extra_axes.index(axis), 0)
    # Slicer writes 'axis 3' even where the list is axis 4.
    values = next(filter(None, (nrrd.attributes.get(f"axis {n} index values") for n in (axis, 3, 0))), "")
    times = frame_times([unquote(v) for v in values.split()], nrrd.per_axis("units")[axis], len(frames), frame_interval)
    return ImageSequence(frames, nrrd.grid, times, nrrd.vectors_to_ras() if frames.shape[4:] == (3,) else None)

"""Label maps and segmentations, alone or as a sequence."""

import re
from pathlib import Path

import numpy as np

from cardiotrack.errors import InputError, naming
from cardiotrack.files.nrrd import Nrrd, read_nrrd
from cardiotrack.files.sequences import sequence_of
from cardiotrack.files.series import numbered_files
from cardiotrack.imaging.labels import LabelMap, LabelSequence, Segment


def is_image(path: Path) -> bool:
    """Whether the path is named like an image, and not like text."""
    return path.is_dir() or path.suffix.lower() == ".nrrd"


def read_labels(path: Path, frame_interval: float | None = None) -> LabelSequence:
    """One map, a sequence, or a folder of numbered maps that may each lie differently."""
    if path.is_dir():
        maps: list[LabelMap] = []
        for file in numbered_files(path, (".nrrd",)):
            with naming(file.name):
                maps += read_labels(file).maps
        return LabelSequence(maps, None if frame_interval is None else np.arange(len(maps)) * frame_interval)
    nrrd = read_nrrd(path)
    if segments := segments_in(nrrd):
        return LabelSequence([LabelMap.of_segments(list(segments.values()), nrrd.grid)])
    if not nrrd.extra_axes:
        return LabelSequence([LabelMap(nrrd.data, nrrd.grid)])
    try:
        images, is_timed = sequence_of(nrrd, frame_interval), True
    except InputError:
        images, is_timed = sequence_of(nrrd, 1.0), False
    return LabelSequence([LabelMap(frame, images.grid) for frame in images.frames], images.times if is_timed else None)


def segments_in(nrrd: Nrrd) -> dict[str, Segment]:
    """A .seg.nrrd file's segments by ID; none for any other file."""
    layers, attributes, segments = nrrd.data.reshape(*nrrd.grid.shape, -1), nrrd.attributes, {}
    for key, identifier in attributes.items():
        if found := re.fullmatch(r"(Segment(\d+)_)ID", key):
            try:
                # Before layers were shared, each segment had its own, in order.
                layer, value = (
                    int(attributes.get(found[1] + "Layer", found[2])),
                    int(attributes.get(found[1] + "LabelValue", 1)),
                )
                segments[identifier] = Segment(
                    attributes.get(found[1] + "Name", identifier), value, layers[..., layer] == value
                )
            except (ValueError, IndexError):
                raise InputError(
                    f"the header of its segment {found[2]} is damaged. Save it again from Slicer."
                ) from None
    return segments

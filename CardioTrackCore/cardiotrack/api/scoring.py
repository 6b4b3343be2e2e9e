"""Scoring a result against a reference."""

import os
from pathlib import Path

from cardiotrack.base.errors import InputError
from cardiotrack.files.failures import File, reading_file
from cardiotrack.files.mesh_sequences import read_mesh_sequence
from cardiotrack.files.result_reader import as_result, read_result
from cardiotrack.geometry.comparison import compared
from cardiotrack.geometry.mesh import Mesh
from cardiotrack.geometry.mesh_sequence import MeshSequence
from cardiotrack.imaging.reading import Reading
from cardiotrack.results.result import Result, Row


def compare(
    result: Result | File, reference: Result | MeshSequence | File, *, structure: str = "", segment: str = ""
) -> tuple[Row, ...]:
    """A row per frame and structure, with Dice, distances and volume error. Frames are paired in their order."""
    found, truth = as_result(result), _reference(reference, segment)
    names = [name for name in found.structures if structure in ("", name)]
    if isinstance(truth, Result):
        names = [name for name in names if name in truth.structures]
        if not names:
            raise InputError(
                f"the result has {', '.join(found.structures)} and the reference has {', '.join(truth.structures)}, "
                f"so they do not share {structure or 'a structure'}."
            )
    elif len(names) != 1:
        raise InputError(f"say which structure the reference shows (--structure): {', '.join(found.structures)}.")
    if len(truth.times) != len(found.times):
        raise InputError(f"the result has {len(found.times)} frames, but the reference has {len(truth.times)}.")
    return tuple(
        {"frame": frame, "time_s": float(time), "region": name}
        | compared(_mesh(found, name, frame), _mesh(truth, name, frame))
        for frame, time in enumerate(found.times)
        for name in names
    )


def _reference(source: Result | MeshSequence | File, segment: str) -> Result | MeshSequence:
    if not isinstance(source, str | os.PathLike):
        return source
    if Path(source, "run.json").exists():
        return read_result(source)
    with reading_file(f"the reference {source}", source):
        return read_mesh_sequence(Path(source), segment, Reading(frame_interval=1.0))


def _mesh(source: Result | MeshSequence, name: str, frame: int) -> Mesh:
    if isinstance(source, MeshSequence):
        return source[frame]
    return Mesh(source.structures[name].points[frame], source.structures[name].cells)

"""Mesh sequences from a ParaView collection, a folder of numbered models, or a sequence of label maps."""

from pathlib import Path
from xml.etree import ElementTree

from cardiotrack.errors import InputError, naming
from cardiotrack.files.sequences import read_sequence
from cardiotrack.files.series import numbered_files
from cardiotrack.files.surfaces import MODEL_SUFFIXES, read_surface
from cardiotrack.geometry.mesh import Mesh
from cardiotrack.geometry.mesh_sequence import MeshSequence
from cardiotrack.imaging.units import frame_times
from cardiotrack.trackers.segments import label_surface


def read_mesh_sequence(path: Path, segment: str = "", frame_interval: float | None = None) -> MeshSequence:
    """A folder that has a .pvd file of its name beside it, as in a result, takes its times from that."""
    if path.is_dir() and path.with_name(path.name + ".pvd").exists():
        path = path.with_name(path.name + ".pvd")
    if path.is_dir():
        files, values = numbered_files(path, (*MODEL_SUFFIXES, ".nrrd")), list[str]()
    elif path.suffix.lower() == ".pvd":
        files, values = read_collection(path)
    else:
        labels = read_sequence(path, frame_interval)
        return MeshSequence(lambda frame: label_surface(labels.frames[frame], labels.grid, segment), labels.times)

    def read(file: Path) -> Mesh:
        with naming(file.name):
            return read_surface(file, segment)

    times = frame_times(values, "s", len(files), frame_interval)
    return MeshSequence([read(file) for file in files], times)


def read_collection(path: Path) -> tuple[list[Path], list[str]]:
    """The files that a .pvd file lists, and their time steps."""
    try:
        entries = [entry.attrib for entry in ElementTree.parse(path).iter("DataSet")]
        return [path.parent / entry["file"] for entry in entries], [entry["timestep"] for entry in entries]
    except (ElementTree.ParseError, KeyError):
        raise InputError("it is not a ParaView collection with a file and a time step per frame.") from None

"""Surfaces from model files, segmentations and closed curves."""

import re
from pathlib import Path
from typing import Any

from vtkmodules.vtkCommonCore import vtkObject
from vtkmodules.vtkIOGeometry import vtkOBJReader, vtkSTLReader
from vtkmodules.vtkIOLegacy import vtkPolyDataReader
from vtkmodules.vtkIOPLY import vtkPLYReader
from vtkmodules.vtkIOXML import vtkXMLPolyDataReader

from cardiotrack.errors import InputError
from cardiotrack.files.labels import segments_in
from cardiotrack.files.markups import read_closed_curve
from cardiotrack.files.nrrd import read_nrrd
from cardiotrack.files.space import to_ras
from cardiotrack.geometry.isosurface import mask_surface
from cardiotrack.geometry.mesh import Mesh
from cardiotrack.geometry.polydata import from_polydata
from cardiotrack.trackers.segments import choose_segment, label_surface

_READERS: dict[str, Any] = {
    ".vtp": vtkXMLPolyDataReader,
    ".vtk": vtkPolyDataReader,
    ".stl": vtkSTLReader,
    ".ply": vtkPLYReader,
    ".obj": vtkOBJReader,
}
MODEL_SUFFIXES = tuple(_READERS)


def read_surface(path: Path, segment: str = "") -> Mesh:
    """A model, one segment of a segmentation or label map, or a closed curve."""
    suffix = path.suffix.lower()
    if suffix == ".json":
        return read_closed_curve(path)
    if suffix == ".nrrd":
        return _read_segment(path, segment)
    if suffix not in _READERS:
        raise InputError(f"'{suffix}' is not a surface format. Give {', '.join(_READERS)}, .seg.nrrd or .mrk.json.")
    return _read_model(path, _READERS[suffix]())


def _read_model(path: Path, reader: Any) -> Mesh:
    with path.open("rb") as file:
        in_header = re.search(rb"SPACE=(RAS|LPS)", file.read(1024))
    errors = []
    reader.AddObserver("ErrorEvent", lambda *_: errors.append(True))
    reader.SetFileName(str(path))
    # VTK's parsers would print their own complaints beside ours.
    was_shown = vtkObject.GetGlobalWarningDisplay()
    vtkObject.GlobalWarningDisplayOff()
    try:
        reader.Update()
    finally:
        vtkObject.SetGlobalWarningDisplay(was_shown)
    if errors:
        raise InputError(f"it is empty, damaged or not a {path.suffix} surface. Export it again.")
    mesh = from_polydata(reader.GetOutput())
    marked = reader.GetOutput().GetFieldData().GetAbstractArray("SPACE")
    space = marked.GetVariantValue(0).ToString() if marked else in_header[1].decode() if in_header else "LPS"
    return Mesh(mesh.points * to_ras(space), mesh.cells)


def _read_segment(path: Path, wanted: str) -> Mesh:
    nrrd = read_nrrd(path)
    if not (segments := segments_in(nrrd)):
        return label_surface(nrrd.data, nrrd.grid, wanted)
    chosen = segments[choose_segment({key: segment.name for key, segment in segments.items()}, wanted)]
    return mask_surface(chosen.mask, nrrd.grid.origin, nrrd.grid.axes)

"""Writing a moving mesh as a .vtp file per time, with the .pvd file that lists them."""

from collections.abc import Callable
from pathlib import Path

from vtkmodules.vtkCommonCore import vtkStringArray
from vtkmodules.vtkCommonDataModel import vtkPolyData
from vtkmodules.vtkIOXML import vtkXMLPolyDataWriter

from cardiotrack.base.arrays import Array


def member_path(name: str, number: int) -> str:
    """Of one mesh of a series, relative to the .pvd file."""
    return f"{name}/{number:04d}.vtp"


def write_mesh_series(folder: Path, name: str, times: Array, mesh_at: Callable[[int], vtkPolyData]) -> None:
    """`mesh_at` makes the mesh for each of the times (count,) in s: in LPS, and with a `Displacement` array."""
    (folder / name).mkdir()
    entries = []
    for number, time in enumerate(times):
        (folder / member_path(name, number)).write_text(_xml(mesh_at(number)), "ascii")
        entries.append(f'<DataSet timestep="{time:.9g}" file="{member_path(name, number)}"/>')
    lines = ['<?xml version="1.0"?>', '<VTKFile type="Collection" version="0.1">', "<Collection>", *entries]
    (folder / f"{name}.pvd").write_text("\n".join([*lines, "</Collection>", "</VTKFile>", ""]), "ascii")


def _xml(polydata: vtkPolyData) -> str:
    polydata.GetPointData().SetActiveVectors("Displacement")
    space = vtkStringArray()
    space.SetName("SPACE")
    space.InsertNextValue("LPS")
    polydata.GetFieldData().AddArray(space)
    # Python writes the file, so that a full disk raises an error.
    writer = vtkXMLPolyDataWriter()
    writer.SetInputData(polydata)
    writer.SetDataModeToBinary()
    writer.WriteToOutputStringOn()
    writer.Write()
    return str(writer.GetOutputString())

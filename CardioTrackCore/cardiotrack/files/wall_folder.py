"""Writing the aorta's moving wall for a flow solver. docs/cfd.md describes the folder."""

import json
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonDataModel import vtkPolyData

from cardiotrack.base import arrays
from cardiotrack.base.arrays import LPS, Array
from cardiotrack.base.errors import InputError
from cardiotrack.files.failures import File
from cardiotrack.files.mesh_series import member_path, write_mesh_series
from cardiotrack.files.result_reader import as_result
from cardiotrack.files.whole_folder import Belongs, FolderKind
from cardiotrack.geometry.mesh import area_vectors
from cardiotrack.geometry.polydata import to_polydata
from cardiotrack.results.moving_wall import MOST_STEPS, MovingWall, moving_wall
from cardiotrack.results.result import Result
from cardiotrack.version import VERSION

UNITS = {"mm": 1.0, "cm": 0.1, "m": 0.001}
"""A millimetre in each."""

_FORMAT, _FORMAT_VERSION = "cardiotrack-wall", 1
_SERIES = "wall"
_RECORD = "wall.json"
_REFERENCE = "reference.stl"
_DISPLACEMENTS = "displacement.dat"

_STL_HEADER_BYTES = 80
_STL_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attributes", "<u2")])


def write_wall(
    result: Result | File, folder: File, steps: int | None = None, *, unit: str = "mm", overwrite: bool = False
) -> Path:
    """Write an aorta result's wall at `steps` + 1 even times, in LPS and in "mm", "cm" or "m"; returns the folder.

    The default is a step per frame interval. The folder's wall.json has the warnings.
    """
    if not isinstance(unit, str) or unit not in UNITS:
        raise InputError(f"the unit is {unit!r}. Give one of {', '.join(UNITS)}.")
    _WALL_FOLDER.check_destination(Path(folder), overwrite)
    wall = moving_wall(as_result(result), steps)
    return _WALL_FOLDER.write(Path(folder), partial(_fill, wall, unit), overwrite)


def wall_record(folder: Path) -> dict[str, Any]:
    """A wall folder's wall.json."""
    return dict(json.loads((folder / _RECORD).read_bytes()))


def _recognise(folder: Path) -> Belongs | None:
    try:
        record = wall_record(folder)
        if record["format"] != _FORMAT:
            return None
        surfaces = [member_path(_SERIES, step) for step in range(min(record["steps"], MOST_STEPS) + 1)]
    except (OSError, ValueError, KeyError, TypeError):
        return None
    written = {_RECORD, _REFERENCE, _DISPLACEMENTS, _SERIES, f"{_SERIES}.pvd", *surfaces}
    return lambda path: path.as_posix() in written


_WALL_FOLDER = FolderKind("wall", _recognise)


def _fill(wall: MovingWall, unit: str, folder: Path) -> None:
    scale = LPS * UNITS[unit]  # half a turn and no mirror, so the triangles still face outward
    write_mesh_series(folder, _SERIES, wall.times, partial(_surface, wall, scale))
    (folder / _REFERENCE).write_bytes(_stl((wall.mesh.points * scale)[wall.mesh.cells], unit))
    _write_displacements(folder / _DISPLACEMENTS, wall, scale)
    record = {
        "format": _FORMAT,
        "format_version": _FORMAT_VERSION,
        "program_version": VERSION,
        "space": "LPS",
        "unit": unit,
        "steps": len(wall.times) - 1,
        "duration_s": float(wall.times[-1]),
        "periodic": wall.is_periodic,
        "vertices": len(wall.mesh.points),
        "warnings": wall.warnings,
    }
    (folder / _RECORD).write_text(json.dumps(record, indent=2, ensure_ascii=False) + "\n", "utf-8")


def _surface(wall: MovingWall, scale: Array, step: int) -> vtkPolyData:
    displacement = wall.displacement(step) * scale
    motion = {"Displacement": displacement, "WallVelocity": wall.velocity(step) * scale}
    polydata = to_polydata(wall.mesh.points * scale + displacement, wall.mesh.cells, motion)
    # svMultiPhysics counts from 1, and passes over an array of any other type.
    numbers = numpy_to_vtk(np.arange(1, len(displacement) + 1, dtype=np.int32), deep=True)
    numbers.SetName("GlobalNodeID")
    polydata.GetPointData().AddArray(numbers)
    return polydata


def _stl(corners: Array, unit: str) -> bytes:
    """Triangles (m, 3 corners, 3) as a binary STL file."""
    triangles = np.zeros(len(corners), _STL_TRIANGLE)
    triangles["normal"] = arrays.unit(area_vectors(corners))
    triangles["corners"] = corners
    header = f"CardioTrack wall in {unit}. SPACE=LPS".encode().ljust(_STL_HEADER_BYTES)
    return header + len(triangles).to_bytes(4, "little") + triangles.tobytes()


def _write_displacements(path: Path, wall: MovingWall, scale: Array) -> None:
    """As svMultiPhysics' `read_temp_spat_values` reads them: the sizes, the times, then each node's number and path."""
    vertices = len(wall.mesh.points)
    path_format = "%.9g %.9g %.9g\n" * len(wall.times)
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.write(f"3 {len(wall.times)} {vertices}\n")
        file.writelines(f"{time:.12g}\n" for time in wall.times)
        for vertex in range(vertices):
            file.write(f"{vertex + 1}\n" + path_format % tuple((wall.path(vertex) * scale).ravel().tolist()))

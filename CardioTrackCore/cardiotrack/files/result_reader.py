"""Reading a result folder back."""

import csv
import io
import json
import os
from pathlib import Path
from typing import Any

import numpy as np
from vtkmodules.vtkIOXML import vtkXMLPolyDataReader

from cardiotrack.base.arrays import LPS
from cardiotrack.base.errors import InputError, naming
from cardiotrack.files.csv_text import plain
from cardiotrack.files.motion_record import poses_in, roadmap_in
from cardiotrack.files.result_folder import FORMAT, FORMAT_VERSION
from cardiotrack.files.vtk_readers import run_reader
from cardiotrack.results.result import Result, Row, Structure


def read_result(folder: str | os.PathLike[str]) -> Result:
    """The result in RAS mm, with measurements to the six digits that were saved, and without the report's images."""
    path = Path(folder)
    with naming(str(folder)):
        try:
            run = read_run(path)
            times = np.array(run["times_s"], float)
            structures = {name: _structure(path, name, len(times)) for name in run["structures"]}
            rows = _measurements(path, len(times), run["curves"])
            summary = tuple({name: np.nan if v is None else v for name, v in row.items()} for row in run["summary"])
            return Result(
                run["tracker"],
                times,
                structures,
                rows,
                summary,
                tuple(run["curves"]),
                run["settings"],
                tuple(run["warnings"]),
                roadmap=roadmap_in(run),
                poses=poses_in(run, len(times)),
            )
        except InputError:
            raise
        except OSError as error:
            raise InputError(f"its file {Path(error.filename or '').name} cannot be read ({error.strerror}).") from None
        except (ValueError, KeyError, TypeError, AttributeError, ZeroDivisionError) as error:
            raise InputError(f"the result folder was changed or damaged ({error}). Copy it again.") from None


def as_result(source: Result | str | os.PathLike[str]) -> Result:
    """The result itself, or that in a folder."""
    return source if isinstance(source, Result) else read_result(source)


def read_run(folder: Path) -> dict[str, Any]:
    """A result folder's run.json, if this version can read it."""
    try:
        run = json.loads((folder / "run.json").read_bytes())
        version = int(run["format_version"]) if run["format"] == FORMAT else None
    except (OSError, ValueError, KeyError, TypeError):
        version = None
    if version is None:
        raise InputError("it is not a result folder: it has no sound run.json.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"it has format version {version}, and this release reads up to {FORMAT_VERSION}. Update CardioTrack."
        )
    return dict(run)


def _structure(folder: Path, name: str, count: int) -> Structure:
    frames = []
    for frame in range(count):
        with naming(f"{name}/{frame:04d}.vtp"):
            frames.append(run_reader(vtkXMLPolyDataReader(), folder / Path(name).name / f"{frame:04d}.vtp"))
            if not frames[-1].GetNumberOfCells():
                raise InputError("it is missing or damaged. Copy the result folder again.")
    with naming(name):
        return Structure.of_polydata(frames, LPS)


def _measurements(folder: Path, count: int, curves: list[str]) -> tuple[Row, ...]:
    text = (folder / "measurements.csv").read_bytes().decode("utf-8-sig")
    table = csv.DictReader(io.StringIO(text, newline=""))
    rows = tuple({name: _value(name, cell) for name, cell in row.items()} for row in table if None not in row.values())
    is_whole = text.endswith("\n") and len(rows) == count * len({row.get("region") for row in rows})
    if not is_whole or (rows and not {"frame", "region", *curves} <= set(rows[0])):
        raise ValueError("measurements.csv")
    return rows


def _value(column: str, cell: str) -> Any:
    return plain(cell) if column == "region" else int(cell) if column == "frame" else float(cell or "nan")

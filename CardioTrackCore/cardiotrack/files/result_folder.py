"""Writing the result folder, whole or not at all. docs/formats.md describes it."""

import json
import os
from functools import partial
from pathlib import Path

from cardiotrack.base.arrays import LPS
from cardiotrack.files.csv_text import csv_text
from cardiotrack.files.mesh_series import write_mesh_series
from cardiotrack.files.motion_record import motion_record
from cardiotrack.files.report.page import report_page
from cardiotrack.files.whole_folder import Belongs, FolderKind
from cardiotrack.results.result import Result
from cardiotrack.version import VERSION

FORMAT, FORMAT_VERSION = "cardiotrack-result", 1
_COMMON_FILES = ("measurements.csv", "run.json", "report.html")


def check_destination(folder: Path, overwrite: bool) -> None:
    """Raise an InputError unless a result may be written there. An empty folder may be filled."""
    _RESULT_FOLDER.check_destination(folder, overwrite)


def write_result(result: Result, folder: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
    """Write a result folder and return its path. An earlier result there survives any failure."""
    return _RESULT_FOLDER.write(Path(folder), partial(_fill, result), overwrite)


def _recognise(folder: Path) -> Belongs | None:
    try:
        run = json.loads((folder / "run.json").read_bytes())
        return partial(_belongs, list(run["structures"])) if run["format"] == FORMAT else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


_RESULT_FOLDER = FolderKind("result", _recognise)


def _belongs(structures: list[str], path: Path) -> bool:
    if len(path.parts) == 1 and (path.name in _COMMON_FILES or path.name.removesuffix(".pvd") in structures):
        return True
    return str(path.parent) in structures and path.match("[0-9]*[0-9].vtp")


def _fill(result: Result, folder: Path) -> None:
    for name, structure in result.structures.items():
        write_mesh_series(folder, name, result.times, partial(structure.polydata, signs=LPS))
    (folder / "measurements.csv").write_text(
        csv_text(result.measurements, ("frame", "time_s", "region")), "utf-8", newline=""
    )
    run = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "program_version": VERSION,
        "tracker": result.tracker,
        "structures": list(result.structures),
        "times_s": result.times.tolist(),
        "curves": result.curves,
        "settings": dict(result.settings),
        "summary": [{name: None if value != value else value for name, value in row.items()} for row in result.summary],
        "warnings": result.warnings,
        **motion_record(result),
    }
    (folder / "run.json").write_text(json.dumps(run, indent=2, ensure_ascii=False) + "\n", "utf-8")
    (folder / "report.html").write_text(report_page(result), "utf-8")

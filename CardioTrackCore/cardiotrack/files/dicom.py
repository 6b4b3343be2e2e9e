"""DICOM files."""

from pathlib import Path
from typing import Any

from cardiotrack.errors import InputError


def is_dicom(path: Path) -> bool:
    """Whether the file has DICOM's mark, whatever its name."""
    with path.open("rb") as file:
        return file.read(132)[128:] == b"DICM"


def read_header(path: Path) -> Any:
    """A file's pydicom data set, without its pixels."""
    import pydicom  # slow to load, and seldom needed

    try:
        return pydicom.dcmread(path, stop_before_pixels=True)
    except OSError:
        raise
    except Exception:  # pydicom raises many kinds
        raise InputError("its DICOM header is damaged. Export it again.") from None

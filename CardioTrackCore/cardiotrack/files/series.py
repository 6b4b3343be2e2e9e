"""Folders with a file per frame."""

import re
from collections.abc import Sequence
from pathlib import Path

from cardiotrack.errors import InputError


def numbered_files(folder: Path, suffixes: Sequence[str]) -> list[Path]:
    """The folder's one series, in the order of its numbers: 10 comes after 9."""
    files = [p for p in folder.iterdir() if p.name.lower().endswith(tuple(suffixes)) and not p.name.startswith(".")]
    patterns = sorted({re.sub(r"\d+", "#", file.name.lower()) for file in files})
    if len(patterns) != 1:
        held = f"{len(patterns)} series ({', '.join(patterns[:4])})" if patterns else f"no {', '.join(suffixes)} files"
        raise InputError(f"it holds {held}. Give a folder with one numbered file per frame.")
    return sorted(files, key=lambda file: [int(number) for number in re.findall(r"\d+", file.name)])

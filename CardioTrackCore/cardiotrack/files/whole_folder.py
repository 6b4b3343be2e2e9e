"""Writing a folder whole or not at all, and replacing one only if all that it holds is ours."""

import os
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from cardiotrack.base.errors import InputError

Belongs = Callable[[Path], bool]
"""Whether a path, relative to a folder, was written with that folder."""

_DESKTOP_LITTER = (".DS_Store", "Thumbs.db", "desktop.ini")


@dataclass(frozen=True)
class FolderKind:
    """`noun` names what such a folder holds. `recognise` gives None for a folder that is not of this kind."""

    noun: str
    recognise: Callable[[Path], Belongs | None]

    def check_destination(self, folder: Path, overwrite: bool) -> None:
        """Raise an InputError unless one may be written there. An empty folder may be filled."""
        if not folder.exists():
            parent = next(parent for parent in folder.absolute().parents if parent.exists())
            if not parent.is_dir() or not os.access(parent, os.W_OK):
                raise InputError(f"--output {folder}: {parent} is not a folder that you can write in. Choose another.")
            return
        if folder.is_dir() and not any(folder.iterdir()):
            return
        belongs = self.recognise(folder)
        if belongs is None:
            raise InputError(f"--output {folder}: it exists and is not a {self.noun} folder. Choose a new name.")
        if not overwrite:
            raise InputError(
                f"--output {folder}: it already holds a {self.noun}. Choose a new name, or add --overwrite."
            )
        for path in folder.rglob("*"):
            if path.name not in _DESKTOP_LITTER and not belongs(path.relative_to(folder)):
                raise InputError(
                    f"--output {folder}: replacing it would delete {path}. Move that, or choose a new name."
                )

    def write(self, folder: Path, fill: Callable[[Path], None], overwrite: bool) -> Path:
        """Have an empty folder filled, put it in place and return its path. An earlier one survives any failure."""
        self.check_destination(folder, overwrite)
        target = folder.resolve()
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            scratch = Path(tempfile.mkdtemp(prefix=".cardiotrack-", dir=target.parent))
            new, old = scratch / "new", scratch / "old"
            try:
                new.mkdir()
                fill(new)
                # Filling can take minutes, in which someone may have saved a file there.
                self.check_destination(folder, overwrite)
                if target.exists():
                    target.rename(old)
                new.rename(target)
            finally:
                if old.exists() and not target.exists():
                    old.rename(target)
                shutil.rmtree(scratch, ignore_errors=True)
        except OSError as error:
            cause = error.strerror or error
            raise InputError(f"--output {folder}: writing failed ({cause}). Choose another.") from None
        return target

"""The archives that the Extension Manager's "Install from file" takes. What they hold is read from the CMake files."""

import calendar
import io
import json
import re
import tarfile
import zipfile
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1]
NAME = "CardioTrack"
_DATE = (2020, 1, 1, 0, 0, 0)


def module_files() -> dict[str, Path]:
    """Each source file, under its path in the folder of scripted modules."""
    files: dict[str, Path] = {}
    for (name,) in _calls(PROJECT, "add_subdirectory"):
        folder = PROJECT / name
        globs = {"${" + words[1] + "}": words[-1] for words in _calls(folder, "file") if words[0] == "GLOB_RECURSE"}
        (words,) = _calls(folder, "slicerMacroBuildScriptedModule")
        for word in words[2:]:
            if word in globs:
                paths = sorted((folder / globs[word]).parent.rglob(Path(globs[word]).name))
            else:
                paths = [] if re.fullmatch("[A-Z_]+", word) else [folder / word]
            files |= {path.relative_to(folder).as_posix(): path for path in paths}
    return files


def manual_files() -> dict[str, Path]:
    """The same for the folders that the top CMake file installs there."""
    files: dict[str, Path] = {}
    for _, source, _, destination, *_ in _calls(PROJECT, "install"):
        folder, target = PROJECT / source, destination.partition("/")[2]
        paths = sorted(path for path in folder.rglob("*") if path.is_file())
        files |= {f"{target}/{path.relative_to(folder.parent).as_posix()}": path for path in paths}
    return files


def description() -> str:
    """The .s4ext file, with the keys that the Extension Manager shows."""
    entry = json.loads((PROJECT / f"Resources/{NAME}.json").read_text("utf-8"))
    variables = {words[0]: words[1] for words in _calls(PROJECT, "set")}
    lines = {"scm": "NA", "scmurl": entry["scm_url"] or "NA", "scmrevision": "NA", "category": entry["category"]}
    for key in ("depends", "contributors", "description", "homepage", "iconurl", "screenshoturls"):
        value = variables[f"EXTENSION_{key.upper()}"]
        lines[key] = value.replace("${address}", entry["scm_url"]) if entry["scm_url"] or "${" not in value else ""
    return "".join(f"{key} {value}\n" for key, value in (lines | {"enabled": "1"}).items() if value)


def write_archives(folder: Path, slicer_version: str, macos_revision: int | None = None) -> list[Path]:
    """For a Slicer such as 5.12. On macOS, Slicer looks for the files under its own revision number."""
    version = re.fullmatch(r"(\d+)\.(\d+)(\.\d+)?", slicer_version)
    if not version or (int(version[1]), int(version[2])) < (5, 10):
        raise ValueError(f"'{slicer_version}' is not a Slicer version of 5.10 or later.")
    slicer = f"Slicer-{version[1]}.{version[2]}"
    sources = module_files() | manual_files()
    files = {f"lib/{slicer}/qt-scripted-modules/{name}": path.read_bytes() for name, path in sources.items()}
    files[f"share/{slicer}/{NAME}.s4ext"] = description().encode()
    files[f"share/{slicer}/{NAME}-LICENSE"] = (PROJECT / "LICENSE").read_bytes()
    name = f"{NAME}-{slicer}"
    folder.mkdir(parents=True, exist_ok=True)
    written = [_tar(folder / f"{name}.tar.gz", name, files), _zip(folder / f"{name}.zip", name, files)]
    if macos_revision is not None:
        top = f"{name}/Slicer.app/Contents/Extensions-{macos_revision}/{NAME}"
        written.append(_tar(folder / f"{name}-macos-{macos_revision}.tar.gz", top, files))
    return written


def _calls(folder: Path, command: str) -> list[list[str]]:
    """The arguments of each use of a command in a folder's CMakeLists.txt."""
    text = re.sub(r"(?m)^\s*#.*", "", (folder / "CMakeLists.txt").read_text("utf-8"))
    calls = re.findall(rf'(?m)^\s*{command}\(((?:"[^"]*"|[^)"])*)\)', text)
    return [[quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+)', call)] for call in calls]


def _tar(path: Path, top: str, files: dict[str, bytes]) -> Path:
    with tarfile.open(path, "w:gz") as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(f"{top}/{name}")
            member.size, member.mtime = len(content), calendar.timegm(_DATE)
            archive.addfile(member, io.BytesIO(content))
    return path


def _zip(path: Path, top: str, files: dict[str, bytes]) -> Path:
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in files.items():
            member = zipfile.ZipInfo(f"{top}/{name}", _DATE)
            member.external_attr = 0o100644 << 16
            archive.writestr(member, content, zipfile.ZIP_DEFLATED)
    return path

"""Sets up an environment in .venv, then runs the demo, the tests, the linters or the benchmarks in it, or packages."""

import argparse
import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

PROJECT = Path(__file__).resolve().parent
ENVIRONMENT = PROJECT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
LIBRARY_TESTS = ("estimation", "engine", "geometry", "imaging", "simulation", "trackers", "files")
DRAWING_PACKAGES = [
    "libegl1",
    "libegl-mesa0",
    "libgl1",
    "libgl1-mesa-dri",
    "libopengl0",
    "libxkbcommon0",
    "libdbus-1-3",
    "libfontconfig1",
    "libglib2.0-0",
    "fonts-dejavu-core",
]
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1")


def run(*command: object, folder: Path = PROJECT, **variables: str) -> None:
    """Run a command with some more environment variables, and exit with its code if it fails."""
    words = [str(word) for word in command]
    if code := subprocess.run(words, cwd=folder, env=os.environ | variables, check=False).returncode:
        sys.exit(code)


def run_pytest(python: Path, arguments: list[str]) -> None:
    """In a process for each core. Each takes neighbouring tests, which share their simulated cases."""
    run(python, "-m", "pytest", "--numprocesses=auto", "--dist=worksteal", *arguments, folder=PROJECT, **ONE_THREAD)


def install(extra: str = "") -> None:
    """Install the project with an extra, unless that was done for this pyproject.toml in this place."""
    stamp = ENVIRONMENT / f"installed-{extra or 'base'}"
    wanted = hashlib.sha256((PROJECT / "pyproject.toml").read_bytes() + bytes(PROJECT)).hexdigest()
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing into {ENVIRONMENT.name}; the first time takes a few minutes.", flush=True)
    if not PYTHON.exists() or not _succeeds(PYTHON, "-m", "pip", "--version"):
        run(sys.executable, "-m", "venv", ENVIRONMENT)
    run(PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "-e", f".[{extra}]" if extra else ".")
    stamp.write_text(wanted)


def install_system_packages(purpose: str, packages: list[str]) -> None:
    """Install Debian packages as root; anyone else is told what to install."""
    if not _can_install():
        sys.exit(f"{purpose} needs system packages. On Debian or Ubuntu: sudo apt-get install {' '.join(packages)}")
    run("apt-get", "update", "-qq")
    run("env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "install", "-qq", "--no-install-recommends", *packages)


def install_qt() -> None:
    """The development tools, and what Qt and Slicer's views need to draw offscreen."""
    install("dev")
    if not _succeeds(
        PYTHON, "-c", "from PySide6.QtWidgets import QApplication; QApplication(['', '-platform', 'offscreen'])"
    ):
        install_system_packages("Qt", DRAWING_PACKAGES)
    elif _can_install() and not _succeeds(PYTHON, PROJECT / "Testing/standin/opengl.py"):
        install_system_packages("Slicer's views", DRAWING_PACKAGES)  # without them, their tests are skipped


def _can_install() -> bool:
    return bool(shutil.which("apt-get")) and os.geteuid() == 0


def _succeeds(*command: object) -> bool:
    return not subprocess.run([str(word) for word in command], capture_output=True, check=False).returncode


def demo(arguments: list[str]) -> None:
    """Track a simulated sample: demo [JOB]."""
    install()
    run(PYTHON, "-m", "cardiotrack", "demo", "--overwrite", *arguments, folder=Path.cwd())


def test(arguments: list[str]) -> None:
    """Run the tests on all cores; arguments go to pytest, and -n 0 keeps to one process."""
    install_qt()
    # Without these two, their tests are skipped.
    if (missing := [name for name in ("chromium", "cmake") if not shutil.which(name)]) and _can_install():
        install_system_packages("The tests", missing)
    run_pytest(PYTHON, arguments)


def oldest(arguments: list[str]) -> None:
    """Run the library's tests on the oldest versions that it supports, in an environment of their own."""
    import tomllib  # not in older Pythons, which must get as far as main()'s message

    python = ENVIRONMENT / "oldest" / PYTHON.relative_to(ENVIRONMENT)
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text("utf-8"))
    if sys.version_info >= (3, 13):
        print("Those versions have no builds for Python 3.13 and later; skipping them.")
        return
    pins = [requirement.replace(">=", "==") for requirement in project["project"]["dependencies"]]
    run(sys.executable, "-m", "venv", ENVIRONMENT / "oldest")
    run(python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", *pins, "pytest-xdist", "hypothesis")
    run_pytest(python, arguments or [f"Testing/{name}" for name in LIBRARY_TESTS])


def lint(_: list[str]) -> None:
    """Check style, types and the direction of imports."""
    install("dev")
    run(PYTHON, "-m", "ruff", "check")
    run(PYTHON, "-m", "ruff", "format", "--check")
    run(PYTHON, "-m", "mypy")
    run(PYTHON.with_name("lint-imports"), "--no-cache")


def bench(arguments: list[str]) -> None:
    """Measure accuracy and speed, and rewrite docs/figures.md: bench [JOB...]."""
    install("bench")
    run(PYTHON, "-m", "benchmarks", *arguments, folder=PROJECT / "Testing")


def package(arguments: list[str]) -> None:
    """Write the extension's archives into dist: package [--slicer-version 5.12] [--macos-revision N]."""
    from Packaging.archives import write_archives

    parser = argparse.ArgumentParser(prog="python dev.py package")
    parser.add_argument("--slicer-version", default="5.12", help="Slicer's major and minor version (default: 5.12).")
    parser.add_argument("--macos-revision", type=int, help="For macOS too: the revision in Help > About 3D Slicer.")
    options = parser.parse_args(arguments)
    try:
        print(*write_archives(PROJECT / "dist", options.slicer_version, options.macos_revision), sep="\n")
    except ValueError as error:
        parser.error(str(error))


def docs(_: list[str]) -> None:
    """Rewrite the manual's tables of settings and its pictures."""
    install_qt()
    run(PYTHON, "-m", "manual", folder=PROJECT / "Testing")


def main() -> None:
    """Run the task named on the command line."""
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("CardioTrack needs Python 3.11 or later.")
    tasks = {task.__name__: task for task in (demo, test, oldest, lint, bench, docs, package)}
    listing = "\n".join(f"  {name:8} {task.__doc__}" for name, task in tasks.items())
    parser = argparse.ArgumentParser(description=__doc__, epilog=listing, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("task", choices=tasks)
    parser.add_argument("arguments", nargs=argparse.REMAINDER)
    options = parser.parse_args()
    tasks[options.task](options.arguments)


if __name__ == "__main__":
    main()

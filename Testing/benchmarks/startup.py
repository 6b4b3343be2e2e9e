"""What it costs to start the command, and for Slicer to import the modules."""

import json
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.tools import prose, table

REPEATS = 9
NUMPY = "import numpy"
COMMANDS = {
    "python -c pass": ["-c", "pass"],
    f'python -c "{NUMPY}"': ["-c", NUMPY],
    "cardiotrack --help": ["-m", "cardiotrack", "--help"],
    "cardiotrack echo --help": ["-m", "cardiotrack", "echo", "--help"],
}


def printed(*arguments):
    folder = Path(__file__).parents[1]
    return subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, check=True).stdout


def elapsed(arguments):
    start = time.perf_counter()
    printed(*arguments)
    return time.perf_counter() - start


def run():
    rounds = [[elapsed(arguments) for arguments in COMMANDS.values()] for _ in range(REPEATS)]
    seconds = dict(zip(COMMANDS, map(min, zip(*rounds, strict=True)), strict=True))
    numpy = seconds[f'python -c "{NUMPY}"']
    yield f"Elapsed time of a new process, as the shortest of {REPEATS} runs that take turns:"
    yield table(
        ["Command", "Time (s)", "Time / importing numpy"],
        [[f"`{name}`", own, own / numpy] for name, own in seconds.items()],
    )

    found = json.loads(printed("-m", "benchmarks.module_imports"))
    yield prose("""Slicer imports the extension's six module files at every start. Here they are imported into the
        tests' stand-in for Slicer, which has already loaded Qt, VTK and the MRML libraries, as Slicer has.""")
    yield table(
        ["Python modules added", "Of those, CardioTrack's", "Numerical libraries among them", "Time (s)"],
        [[found["added"], found["own"], ", ".join(found["numerical"]) or "none", found["seconds"]]],
        labels=0,
    )

"""The acceptance cases, which are kept beside the checkout. Without them, the page keeps its figures."""

import math
import re
import subprocess
import sys
from pathlib import Path

from benchmarks.tools import prose, table
from cardiotrack.results.columns import title

TITLE = "Real scans and independent simulations"
CHECK = Path(__file__).parents[3] / "shared/acceptance/check.py"
REAL = ("aorta-slice",)
CATHETERS = ("catheter", "fluoroscopy", "catheter-patient", "fluoroscopy-patient")
SIMULATED = ("aorta", "aorta-flow", "echo", "echo-clinical", *CATHETERS, "myocardium")


def figures(case, seed, *options):
    """Name → (value, bar), whether or not the bar is met; empty if a published method refuses the case."""
    command = [sys.executable, CHECK, case, "--seed", str(seed), "--", *options]
    printed = subprocess.run(command, capture_output=True, text=True).stdout
    found = re.findall(r"(\w+) ([\d.]+|inf) (?:<=|OVER) ([\d.]+)", printed)
    assert found or (options and "exited 2" in printed), printed
    return {name: (float(value), bar) for name, value, bar in found}


def rows(case, seeds):
    paper = "unscented" if case in CATHETERS else "published"
    methods = [[figures(case, seed, *options) for seed in seeds] for options in ([], ["--method", paper])]
    for name, (_, bar) in methods[0][0].items():
        worst = (
            f"{max(each.get(name, [math.inf])[0] for each in runs):.2f}".replace("inf", "withheld") for runs in methods
        )
        yield [case, title(name).replace(" points", " (points)"), *worst, bar]


def run():
    if not CHECK.exists():
        print("The acceptance cases are not beside this checkout; skipping them.")
        return
    header = ["Case", "Error", "Default", "Published", "Target"]
    yield prose("""**Real data**, one subject: a 2D phase-contrast scan of the aorta by Fischer, Wetzl, Schaeffter and
        Giese (doi:10.1002/mrm.29363, CC BY-NC), against contours computed frame by frame.""")
    yield table(header, [row for case in REAL for row in rows(case, [1])])
    yield prose("""**Simulations** that share no code with CardioTrack; each figure is the worst of three subjects. The
        published method for the catheter is the unscented filter, with its default parameters.""")
    yield table(header, [row for case in SIMULATED for row in rows(case, [1, 2, 3])])

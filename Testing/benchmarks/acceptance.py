"""The acceptance cases beside the checkout, read once and tracked in this process, then scored by their own code."""

import importlib
import json
import sys
import tempfile
from functools import cache, partial
from pathlib import Path

import numpy as np

import cardiotrack
from benchmarks.tools import RADIUS, SHARED, held_still
from cardiotrack.base.arrays import LPS
from cardiotrack.files.inputs import read_inputs
from cardiotrack.files.mesh_series import write_mesh_series
from cardiotrack.results.result import Structure
from cardiotrack.trackers.catalogue import TRACKERS

FOLDER = SHARED / "acceptance"
SCORERS_FACTOR = 1.96  # they take this many times PositionSD as the radius
UNMEASURED = ({},) * 3  # a summary without flows, for the aorta's three sections


@cache
def check():
    sys.path.append(str(FOLDER))
    return importlib.import_module("check")


class Case:
    """One simulated seed or real subject of a case, with the inputs that its command line names."""

    def __init__(self, name, seed=1, subject=None):
        declared = check().CASES[name]
        self.module = declared.module
        if subject:
            self.folder = check().inputs(self.module, 0, subject=subject)
        else:
            self.folder = check().inputs(self.module, seed, **declared.variation)
        self.truth = dict(np.load(self.folder / "truth.npz"))
        self.command, *words = self.module.arguments(self.folder, **declared.options)
        given = {flag[2:].replace("-", "_"): value for flag, value in zip(words[::2], words[1::2], strict=True)}
        files = {name: value for name, value in given.items() if isinstance(value, Path)}
        self.settings = {name: np.asarray(value).item() for name, value in given.items() if name not in files}
        tracker = TRACKERS[self.command]
        self.inputs = vars(read_inputs(tracker, files, tracker.settings.of(self.settings)))

    def track(self, **changes):
        return getattr(cardiotrack, f"track_{self.command}")(**(self.inputs | self.settings | changes))

    def score(self, result):
        """The case's figures by name. 'coverage' (%) and 'radius' (mm) are of the 95 % radius, where it has them."""
        structures = {
            name: Structure(own.cells, own.points, {"PositionSD": own.point_data[RADIUS] / SCORERS_FACTOR})
            for name, own in result.structures.items()
        }
        figures = self._scored(structures, result.times, result.summary)
        if "interval_mm" in figures:
            figures |= {"coverage": 100 - figures["outside_interval_percent"], "radius": figures["interval_mm"]}
        return figures

    def score_still(self, result, frame=0):
        """The figures of the result's shapes on that frame, held still."""
        shapes = {name: (own.points[frame], own.cells) for name, own in result.structures.items()}
        return self.score_shapes(shapes, result.times)

    def score_shapes(self, shapes, times):
        """The figures of structures that never move, each given as its points (n, 3) in RAS and its cells."""
        structures = {
            name: Structure(cells, held_still(points, len(times)), {"PositionSD": np.zeros((len(times), len(points)))})
            for name, (points, cells) in shapes.items()
        }
        return self._scored(structures, times, UNMEASURED)

    def _scored(self, structures, times, summary):
        """Only what the scorers read is written: no tables and no report."""
        with tempfile.TemporaryDirectory() as scratch:
            for name, structure in structures.items():
                write_mesh_series(Path(scratch), name, times, partial(structure.polydata, signs=LPS))
            Path(scratch, "run.json").write_text(json.dumps({"summary": summary}), "utf-8")
            return {name: float(value) for name, value in self.module.score(self.folder, Path(scratch)).items()}

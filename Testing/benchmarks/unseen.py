"""The real apical cines again, each patient with settings that were chosen without it."""

from contextlib import ExitStack
from dataclasses import replace
from unittest.mock import patch

import numpy as np

from benchmarks.camus import ERRORS, STARTS, error_cells, loops_of, read_cines
from benchmarks.tools import prose, some, table
from cardiotrack.trackers.echo.apical import following, from_clicks, outline

CANDIDATES = 20
COSTS_MM = (1, 1, 0.3)  # of a mm at end-diastole, a mm at end-systole, and a point of ejection fraction
CHOICES = {
    (following, "TUNING"): {
        "band": [(-6.0, 0.5), (-4.0, 2.0), (-2.0, 3.5)],
        "blurs": [(2.5, 1.2, 0.45), (2.5, 1.2, 0.6), (2.5, 1.2, 0.8)],
        "sample_share": [0.05, 0.1, 0.2],
        "holding_share": [0.05, 0.15, 0.3],
        "edge_blur": [1.2, 1.8, 2.4],
    },
    (outline, "SPEEDS"): {
        "narrowing_per_s": [1.0, 1.5, 2.5],
        "regional": [(25.0, 12.0), (25.0, 20.0), (25.0, 35.0)],
        "sliding_share": [0.3, 0.6, 1.0],
    },
    (from_clicks, "TEMPLATE"): {
        "half_width": [0.28, 0.31, 0.34],
        "widest_at": [0.55, 0.65],
        "valve_share": [0.8, 0.88, 0.95],
        "bow": [0.02, 0.04, 0.06],
        "valve_tilt_sd": [0.1, 0.2],
    },
    (from_clicks, "RISE"): {"stretch": [5, 7, 9], "precedence": [0.5, 1.0, 2.0], "shift": [0.0, 0.4, 0.8]},
}


def errors_of(cines, start):
    return [cine.errors(loops_of(cine.track(start))) for cine in cines]


def unseen_errors(cines, start):
    """Each cine's errors with the candidate settings that did best on all the other patients."""
    random = np.random.default_rng(0)
    errors = []
    for _ in some(range(CANDIDATES)):
        with ExitStack() as stack:
            for (module, name), choices in CHOICES.items():
                chosen = {field: values[random.integers(len(values))] for field, values in choices.items()}
                stack.enter_context(patch.object(module, name, replace(getattr(module, name), **chosen)))
            errors.append(errors_of(cines, start))
    costs = np.array(errors) @ COSTS_MM
    patients = np.array([cine.patient for cine in cines])
    return [errors[costs[:, patients != own].sum(1).argmin()][number] for number, own in enumerate(patients)]


def run():
    if not (cines := read_cines()):
        return
    yield prose(f"""**Real data**: the cines and the protocol of [Apical echo](#apical-echo), in a leave-one-patient-out
        test. {CANDIDATES} random combinations of {sum(map(len, CHOICES.values()))} of the tracker's constants were run
        on every cine, and each patient is scored with the combination that did best on all the other patients. The
        method itself and those constants' ranges were still chosen with every patient in view, so this is not a test
        on new patients.""")
    rows = [["No tracking", "", *error_cells([cine.errors(cine.still()) for cine in cines])]]
    for start in STARTS:
        rows.append([f"From the {start}", "the defaults", *error_cells(errors_of(cines, start))])
        rows.append([f"From the {start}", "chosen on the other patients", *error_cells(unseen_errors(cines, start))])
    yield table(["Method", "Settings", *ERRORS], rows, labels=2)

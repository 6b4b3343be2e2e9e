from dataclasses import replace
from unittest.mock import patch

import numpy as np

from benchmarks.tools import prose, table, timed
from cardiotrack import MarkerTable, track_catheter
from cardiotrack.trackers.catheter.published import UnscentedSimulation
from support import bifurcation
from support.catheter import artery, coverage_of, scores

TITLE = "Catheter"
HEADER = ["Tip (mm)", "Distal (mm)", "Hausdorff (mm)", "Coverage (%)", "Frames per s"]


def score(cases, **settings):
    rows = []
    for inputs, truth in cases:
        result, seconds = timed(lambda inputs=inputs: track_catheter(**vars(inputs), **settings))
        rows.append([*scores(result, truth), coverage_of(result, truth), len(truth) / seconds])
    return np.mean(rows, axis=0).tolist()


def arteries(with_images=False, **changes):
    return [(each.inputs(with_images), each.truth) for each in (artery(seed=seed, **changes) for seed in (1, 2, 3))]


def looping_rate(inputs):
    """Steps per s of the unscented filter when each sigma point goes through the mechanics alone."""
    batched = UnscentedSimulation.propagate

    def one_by_one(self, states, interval):
        return np.vstack([batched(self, state[None], interval) for state in states])

    with patch.object(UnscentedSimulation, "propagate", one_by_one):
        return score([inputs], method="unscented", marker_spacing=8)[-1]


def run():
    rows = []
    for case, (wrong, shift, turn, views, thesis) in bifurcation.CASES.items():
        cases = [(bifurcation.inputs(v, shift, turn, seed), bifurcation.truth()) for v in views for seed in range(3)]
        unscented = bifurcation.BEAM | wrong | {"method": "unscented", "force_sd": 0.5, "marker_error": 0.1}
        rows.append([f"{case}, thesis", *thesis, None, 5])
        rows.append([f"{case}, unscented", *score(cases[::3], **bifurcation.SETTINGS, **unscented)])
        rows.append([f"{case}, default", *score(cases, **bifurcation.SETTINGS)])
    yield prose("""The simulated Y of Trivisonne (2020), Table 5.2: the truth has 31 nodes, the unscented filter 10 and
        the table's wrong parameters. The wrong start is a wrong entry line, for both methods: 1 mm and 1° in case 2,
        and 2 mm toward the other branch in case 3, whose side view is turned by 5°. Cases 1 and 2 average the top and
        side views. Errors are means over the frames: at the tip, over the first 10 mm, and the greatest of all.""")
    yield table(["Case, method", *HEADER], rows)

    even = {"marker_spacing": 8}
    scored = {
        "Default": score(arteries(), **even),
        "Default, from the images": score(arteries(True), **even),
        "Constrained": score(arteries(), method="constrained", **even),
        "Unscented, 12 nodes": score(arteries(), method="unscented", **even),
        "Default, stick and slip": score(arteries(friction=0.5), **even),
        "Unscented, stick and slip": score(arteries(friction=0.5), method="unscented", **even),
    }
    for count in (3, 6):
        cases = arteries(arcs=tuple(range(0, 96, 96 // count)))
        scored[f"Default, {count} markers"] = score(cases, marker_spacing=96 / count)
        scored[f"Unscented, {count} markers"] = score(cases, method="unscented", marker_spacing=96 / count)
    yield prose("""Three simulated winding arteries, in which a soft-tipped catheter with 12 markers is pushed, held and
        pulled back over 60 frames. Friction is 0.1, or 0.5 for stick and slip; no method is told.""")
    yield table(["Method, case", *HEADER], [[name, *row] for name, row in scored.items()])

    inputs, truth = arteries()[0]
    short = replace(inputs, markers=MarkerTable(inputs.markers.frames[:30], inputs.markers.times[:30])), truth[:30]
    speed_up = score([short], method="unscented", **even)[-1] / looping_rate(short)
    yield table(
        ["Comparison", "Measured", "Target"],
        [
            ["Unscented steps per s at 12 nodes", scored["Unscented, 12 nodes"][-1], "20 or more"],
            ["Looping over the sigma points / one batch", speed_up, "10 or more"],
        ],
    )

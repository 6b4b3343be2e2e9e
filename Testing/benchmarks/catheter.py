"""The catheter in a vessel that lies still and whose model is exact."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np

from benchmarks.tools import UNCERTAINTY, prose, radii_of, seeds, table, timed, uncertainty
from cardiotrack import MarkerTable, track_catheter
from cardiotrack.trackers.catheter.estimate import ARC_STEP
from cardiotrack.trackers.catheter.published import UnscentedSimulation
from support import bifurcation
from support.catheter import artery, errors, scores

HEADER = ["Case", "Method", "Tip (mm)", "First 10 mm (mm)", "Farthest point (mm)", *UNCERTAINTY, "Frames per s"]
PUBLISHED = {"unscented": "Published, unscented filter", "constrained": "Published, constraints"}


def along_the_catheter(result, truth):
    """The errors and the radii in mm of every point past the sheath's mouth, on every frame."""
    gaps, radii = [], []
    for points, own, true in zip(
        result.structures["catheter"].points, radii_of(result, "catheter"), truth, strict=True
    ):
        arcs = np.arange(0, true.inserted - 1, ARC_STEP)[: len(points)]
        gaps.append(np.linalg.norm(points[: len(arcs)] - true.at(arcs), axis=1))
        radii.append(own[: len(arcs)])
    return np.concatenate(gaps), np.concatenate(radii)


def score(cases, **settings):
    """Means over the cases, but the speed is the slowest one's."""
    rows, rates = [], []
    for inputs, truth in cases:
        result, seconds = timed(lambda inputs=inputs: track_catheter(**vars(inputs), **settings))
        rows.append([*scores(result, truth), *uncertainty(*along_the_catheter(result, truth))])
        rates.append(len(truth) / seconds)
    return [*np.mean(rows, axis=0), min(rates)]


def still(cases):
    return np.mean([errors([truth[0].points] * len(truth), truth) for _, truth in cases], axis=0)


def in_the_bifurcation():
    rows = []
    for case, (wrong, shift, turn, views, thesis) in bifurcation.CASES.items():
        cases = [
            (bifurcation.inputs(view, shift, turn, seed - 1), bifurcation.truth()) for seed in seeds() for view in views
        ]
        unscented = bifurcation.BEAM | wrong | {"method": "unscented", "force_sd": 0.5, "marker_error": 0.1}
        rows += [
            [case, "No tracking", *still(cases[:1])],
            [case, "As the thesis reports", *(f"{value:.2f}" for value in thesis), None, None, 5],
            [case, PUBLISHED["unscented"], *score(cases[: len(views)], **bifurcation.SETTINGS, **unscented)],
            [case, "Default", *score(cases, **bifurcation.SETTINGS)],
        ]
    yield prose("""The Y-shaped vessel of Trivisonne (2020), Table 5.2. The true catheter has 31 nodes; the unscented
        filter has 10, and the table's deliberately wrong parameters. Both methods are given a wrong entry line: 1 mm
        and 1° off in case 2, and 2 mm toward the other branch in case 3, whose side view is turned by 5°. Cases 1 and 2
        are seen once from the top and once from the side. The default runs on three draws of the markers' noise, and
        the unscented filter on the first.""")
    yield table(HEADER, rows, labels=2)


def arteries(with_images=False, **changes):
    return [(each.inputs(with_images), each.truth) for each in (artery(seed=seed, **changes) for seed in seeds())]


def with_markers(count):
    """The same catheters, whose mechanics need not be simulated again."""
    cases = []
    for seed in seeds():
        usual = artery(seed=seed)
        fewer = replace(usual, arcs=tuple(range(0, 96, 96 // count)))
        vars(fewer).update(vessel=usual.vessel, truth=usual.truth)
        cases.append((fewer.inputs(False), usual.truth))
    return cases


def in_arteries():
    groups = {
        "12 markers": (arteries(), 8, PUBLISHED),
        "12 markers, found in the images": (arteries(True), 8, {}),
        "12 markers, sticking and slipping": (arteries(friction=0.5), 8, PUBLISHED),
        "6 markers": (with_markers(6), 16, PUBLISHED),
        "3 markers": (with_markers(3), 32, PUBLISHED),
    }
    rows = []
    for name, (cases, spacing, published) in groups.items():
        rows.append([name, "No tracking", *still(cases)])
        rows += [[name, own, *score(cases, marker_spacing=spacing, method=key)] for key, own in published.items()]
        rows.append([name, "Default", *score(cases, marker_spacing=spacing)])
    yield prose("""Three winding arteries, in which a soft-tipped catheter is pushed, held and pulled back over 60
        frames. The markers come as a table, unless the case says otherwise. Friction is 0.1, or 0.5 where the catheter
        sticks and slips; no method is told which. Both of the thesis's methods run, with 12 nodes.""")
    yield table(HEADER, rows, labels=2)


def batching():
    inputs, truth = arteries()[0]
    short = replace(inputs, markers=MarkerTable(inputs.markers.frames[:15], inputs.markers.times[:15])), truth[:15]
    batched = UnscentedSimulation.propagate

    def one_by_one(self, states, interval):
        return np.vstack([batched(self, state[None], interval) for state in states])

    fast = score([short], method="unscented", marker_spacing=8)[-1]
    with patch.object(UnscentedSimulation, "propagate", one_by_one):
        slow = score([short], method="unscented", marker_spacing=8)[-1]
    yield prose(f"""The unscented filter sends all its sigma points through the mechanics as one batch, which makes a
        run of 15 frames {fast / slow:.0f} times as fast as a loop over them.""")


def run():
    yield prose("""**Simulation**, in one X-ray view of a still vessel whose model is exact; the defaults were chosen
        with these cases in view. Errors are means over the frames and the runs: at the tip, over the first 10 mm, and
        at the point of the true catheter that is farthest from the result (the Hausdorff distance). No tracking is the
        first frame's true shape. The coverage is of every point past the sheath. The speed is that of the slowest run,
        and includes preparing the vessel.""")
    yield from in_the_bifurcation()
    yield from in_arteries()
    yield from batching()

"""The catheter in a simulated patient, and on real X-rays. Without those beside the checkout, the page is kept."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.tools import prose, table
from cardiotrack import ImageSequence, InputError, Marker, Mesh, follow_catheter, track_catheter
from cardiotrack.files.inputs import read_inputs
from cardiotrack.trackers.catheter import CATHETER
from cardiotrack.trackers.catheter.settings import DEVICES, CatheterSettings
from support.patient import Patient

TITLE = "Catheter in a patient"
X_RAYS = Path(__file__).parents[3] / "shared/data/c-arm-phantom"
SEEDS = (1, 2, 3)
CASES = {
    "Exact": {"registration": 0, "breathing": 0, "wall": 0},
    **{f"{off} mm off": {"registration": off, "breathing": 0} for off in (1, 3, 5)},
    **{f"2 mm off, breathing {depth} mm": {"breathing": depth} for depth in (5, 10, 15)},
    "5 mm off, breathing 15 mm": {"registration": 5, "breathing": 15},
    "2 mm off, breathing 6 mm, heartbeat 3 mm": {"heartbeat": 3},
    "2 mm off, breathing 6 mm, entry line 1 mm off": {"entry": 1},
}
LOOKS = {
    "Bands 1.2 mm wide, every 8 mm": ({"marker_spacing": 8}, tuple(range(0, 96, 8)), 1.2),
    "Sizing catheter, 1.7 mm wide": ({"device": "sizing-10"}, DEVICES["sizing-10"], 1.7),
    "Decapolar, 2 mm wide": ({"device": "decapolar-2-5-2"}, DEVICES["decapolar-2-5-2"], 2.0),
}


def figures(errors, intervals):
    return [errors.mean(), 100 * np.mean(errors <= intervals), intervals.mean()]


def with_hindsight(patient):
    return figures(*patient.tip_errors(track_catheter(**patient.inputs(), marker_spacing=8)))


def live(patient):
    follower, markers = follow_catheter(**patient.geometry(), marker_spacing=8), patient.table()
    found = [follower.add_markers(time, frame) for time, frame in zip(markers.times, markers.frames, strict=True)]
    errors = [np.linalg.norm(each.points[0] - true.points[0]) for each, true in zip(found, patient.truth, strict=True)]
    return figures(np.array(errors), 1.96 * np.array([each.sd[0] for each in found]))


def simulated(job):
    changes, seed = job
    patient = Patient(seed, **changes)
    return [*with_hindsight(patient), *with_hindsight(replace(patient, second=90)), *live(patient)[:2]]


def x_ray(name):
    given = Patient().geometry() | {"projection": X_RAYS / name, "images": X_RAYS / name}
    inputs = read_inputs(CATHETER, given, CatheterSettings())
    return inputs.projection, inputs.images


def drawn_in(job):
    """The tip error where markers were found, the coverage, and the share of such frames."""
    look, name, seed = job
    (settings, arcs, diameter), (projection, images) = LOOKS[look], x_ray(name)
    patient = Patient(seed, arcs=arcs)
    backgrounds = [frame[..., 0] for frame in images.frames]
    drawn = patient.images(backgrounds=backgrounds, projection=projection, diameter=diameter)
    inputs = patient.geometry() | {"projection": projection}
    try:
        result = track_catheter(**inputs, images=ImageSequence(drawn.frames, images.grid, drawn.times), **settings)
    except InputError:
        return [np.nan] * 3
    errors, intervals = patient.tip_errors(result)
    is_seen = result.curve("markers")["Catheter"] > 0
    return [errors[is_seen].mean(), 100 * np.mean(errors <= intervals), 100 * is_seen.mean()]


def is_invented(job):
    """With the vessel laid somewhere over the phantom's tubes."""
    look, name, seed = job
    (projection, images), inputs = x_ray(name), Patient(1 + seed % 3).geometry()
    shift = np.random.default_rng(seed).uniform(-30, 30, 3)
    vessel = Mesh(inputs["vessel"].points + shift, inputs["vessel"].cells)
    entry = [Marker("", point.position + shift) for point in inputs["entry"]]
    try:
        track_catheter(vessel, projection, entry, images, **LOOKS[look][0])
    except InputError:
        return False
    return True


def run():
    if not X_RAYS.exists():
        print("The real X-rays are not beside this checkout; skipping them.")
        return
    names = ("view1.dcm", "view3.dcm")
    with ProcessPoolExecutor(2) as pool:
        scores = [pool.map(simulated, [(changes, seed) for seed in SEEDS]) for changes in CASES.values()]
        drawn = [pool.map(drawn_in, [(look, name, seed) for name in names for seed in SEEDS]) for look in LOOKS]
        empty = [pool.map(is_invented, [(look, name, seed) for name in names for seed in range(5)]) for look in LOOKS]
        scores, drawn, empty = ([np.array(list(each)) for each in group] for group in (scores, drawn, empty))
    yield prose("""**Simulation.** The three arteries above, from tables of markers with 0.4 pixels of noise. The
        model is off in a random direction and turned by 0.4° per mm; its wall is 0.3 mm off. Motions are from end to
        end. The second view is at 90°. "Live" is one view, from the frames so far. Each figure is the mean of the
        three: the tip's error in the model's coordinates, the share of frames in which the 95 % interval holds the
        true tip, and that interval's half-width. The defaults were chosen with these arteries in view.""")
    header = ["Tip (mm)", "Held (%)", "Interval (mm)"]
    yield table(
        ["Model", *header, *(f"Two views: {own.lower()}" for own in header), "Live: tip (mm)", "Live: held (%)"],
        [[case, *own.mean(0).tolist()] for case, own in zip(CASES, scores, strict=True)],
    )
    yield prose("""**Simulated catheters on real X-rays** of a still coronary phantom (Vukicevic et al. 2018): two
        views, three arteries, 2 mm off, breathing 6 mm, bands 1 mm long. The tip's error is over the frames in
        which markers were found. The last column is for the same X-rays with nothing drawn in, and the vessel laid at
        random over the phantom's tubes. The detector was tuned on these X-rays.""")
    yield table(
        [
            "Catheter",
            "Runs refused",
            "Tip (mm)",
            "Worst run (mm)",
            "Held (%)",
            "Frames found (%)",
            "Catheters invented",
        ],
        [
            [
                look,
                f"{np.isnan(own[:, 0]).sum()} of {len(own)}",
                float(np.nanmean(own[:, 0])),
                float(np.nanmax(own[:, 0])),
                *np.nanmean(own[:, 1:], axis=0).tolist(),
                f"{invented.sum()} of {len(invented)}",
            ]
            for look, own, invented in zip(LOOKS, drawn, empty, strict=True)
        ],
    )

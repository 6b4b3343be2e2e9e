"""The catheter in a simulated patient, and on real X-rays."""

from dataclasses import replace
from functools import cache

import numpy as np

from benchmarks.tools import SHARED, UNCERTAINTY, count_of, prose, radii_of, seeds, some, table, timed, uncertainty
from cardiotrack import ImageSequence, InputError, Marker, Mesh, follow_catheter, track_catheter
from cardiotrack.base.arrays import lengths
from cardiotrack.files.inputs import read_inputs
from cardiotrack.results.uncertainty import ONE_DIRECTION, radius_95
from cardiotrack.trackers.catheter import CATHETER
from cardiotrack.trackers.catheter.settings import DEVICES, CatheterSettings
from support.patient import Patient

X_RAYS = SHARED / "data/c-arm-phantom"
VIEWS = ("view1.dcm", "view3.dcm")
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


def true_tips(patient):
    return np.array([true.points[0] for true in patient.truth])


def still_error(patient):
    return lengths(true_tips(patient) - true_tips(patient)[0]).mean()


def tip_errors(patient, result):
    """The tip's error and its radius in mm, each (frames,)."""
    return lengths(result.structures["catheter"].points[:, 0] - true_tips(patient)), radii_of(result, "catheter")[:, 0]


def whole_recording(patient):
    inputs = patient.inputs()
    result, seconds = timed(lambda: track_catheter(**inputs, marker_spacing=8))
    return *tip_errors(patient, result), seconds


def live(patient):
    follower, markers = follow_catheter(**patient.geometry(), marker_spacing=8), patient.table()
    found, seconds = timed(lambda: list(map(follower.add_markers, markers.times, markers.frames)))
    errors = lengths(np.array([each.points[0] for each in found]) - true_tips(patient))
    return errors, radius_95(np.array([each.sd[0] for each in found]), ONE_DIRECTION), seconds


def simulated():
    methods = {
        "One view": whole_recording,
        "Two views": lambda patient: whole_recording(replace(patient, second=90)),
        "One view, live": live,
    }
    rows = [["Any", "No tracking", np.mean([still_error(Patient(seed)) for seed in seeds()])]]
    for case, changes in some(CASES.items()):
        for name, method in methods.items():
            errors, radii, seconds = map(np.array, zip(*(method(Patient(s, **changes)) for s in seeds()), strict=True))
            rows.append([case, name, errors.mean(), *uncertainty(errors, radii), errors.shape[1] / seconds.max()])
    yield prose("""**Simulation**: the three arteries of [Catheter](#catheter), from tables of markers with 0.4 pixels
        of noise. The vessel's model is off in a random direction and turned by 0.4° for each mm of that, and its wall
        is 0.3 mm off. Breathing and heartbeat are measured from end to end. The second view is at 90° to the first. A
        live estimate uses only the frames so far. The error and the coverage are of the tip in the model's coordinates,
        over all three arteries; no tracking is the first frame's true tip. The speed is that of the slowest run, and
        but for the live one it includes preparing the vessel. The defaults were chosen with these arteries in view.""")
    yield table(["The model and its motion", "Method", "Tip (mm)", *UNCERTAINTY, "Frames per s"], rows, labels=2)


@cache
def x_ray(name):
    given = Patient().geometry() | {"projection": X_RAYS / name, "images": X_RAYS / name}
    inputs = read_inputs(CATHETER, given, CatheterSettings())
    return inputs.projection, inputs.images


def drawn_in(look, view, seed):
    """The tip's error where markers were found, its uncertainty, the share of such frames, and the frames per s."""
    (settings, arcs, diameter), (projection, images) = LOOKS[look], x_ray(view)
    patient = Patient(seed, arcs=arcs)
    backgrounds = [frame[..., 0] for frame in images.frames]
    drawn = patient.images(backgrounds=backgrounds, projection=projection, diameter=diameter)
    inputs = patient.geometry() | {"projection": projection}
    inputs["images"] = ImageSequence(drawn.frames, images.grid, drawn.times)
    try:
        result, seconds = timed(lambda: track_catheter(**inputs, **settings))
    except InputError:
        return [np.nan] * 5
    errors, radii = tip_errors(patient, result)
    is_seen = result.curve("markers")["Catheter"] > 0
    return [errors[is_seen].mean(), *uncertainty(errors, radii), 100 * is_seen.mean(), len(errors) / seconds]


def is_invented(look, view, seed):
    """With the vessel laid somewhere over the phantom's tubes."""
    (projection, images), inputs = x_ray(view), Patient(1 + seed % 3).geometry()
    shift = np.random.default_rng(seed).uniform(-30, 30, 3)
    vessel = Mesh(inputs["vessel"].points + shift, inputs["vessel"].cells)
    entry = [Marker("", point.position + shift) for point in inputs["entry"]]
    try:
        track_catheter(vessel, projection, entry, images, **LOOKS[look][0])
    except InputError:
        return False
    return True


def on_real_backgrounds():
    still = [still_error(Patient(seed)) for seed in seeds()]
    accuracy, finding = [["No tracking", np.mean(still), max(still)]], []
    for look in some(LOOKS):
        runs = np.array([drawn_in(look, view, seed) for view in some(VIEWS) for seed in seeds()])
        invented = [is_invented(look, view, seed) for view in some(VIEWS) for seed in some(range(5))]
        error, coverage, radius, found, _ = np.nanmean(runs, axis=0)
        accuracy.append([look, error, np.nanmax(runs[:, 0]), coverage, radius, np.nanmin(runs[:, -1])])
        finding.append([look, count_of(np.isnan(runs[:, 0])), found, count_of(invented)])
    yield prose("""**Simulated catheters drawn into real X-rays** of a still coronary phantom (Vukicevic et al. 2018,
        Sci Rep 8:1711; two views from ArsoVukicevic/X-Ray-Angio-data at e6ad56e). Each catheter runs in both views and
        the three arteries, with the model 2 mm off, breathing of 6 mm and bands 1 mm long. The tip's error is over the
        frames in which markers were found, and the coverage over all frames. **The marker detector was tuned on these
        X-rays.**""")
    yield table(["Catheter", "Tip (mm)", "Tip in the worst run (mm)", *UNCERTAINTY, "Frames per s"], accuracy)
    yield prose("""Whether the catheter is found. The last column is for the same X-rays with nothing drawn in, and the
        vessel laid at random over the phantom's tubes.""")
    header = ["Catheter", "Runs refused", "Frames with markers found (%)", "Runs that report a catheter where none is"]
    yield table(header, finding)


def run():
    if X_RAYS.exists():
        yield from simulated()
        yield from on_real_backgrounds()

import numpy as np

from benchmarks.tools import coverage, prose, table, timed
from cardiotrack import follow_biventricle, track_biventricle
from support.biventricle import beating, emptied, marked_points, point_errors, rms, volume_errors

TITLE = "Biventricle"
HEADER = ["All (mm)", "LV (mm)", "RV (mm)", "Coverage (%)", "Of volumes (%)"]


def score(phantom, missing=(), **settings):
    errors, sds, volumes = [], [], []
    for seed in (1, 2, 3):
        simulated, inputs = beating(seed=seed, frames=50, **phantom)
        result = track_biventricle(inputs.initial, emptied(inputs.slices, missing), **settings)
        errors.append(point_errors(result, simulated))
        sds.append(marked_points(result)[1])
        volumes.append(np.less(*volume_errors(result, simulated)))
    errors = np.array(errors)
    covered = coverage(errors, np.array(sds)), 100 * np.mean(volumes)
    return [rms(errors), rms(errors[..., :32]), rms(errors[..., 32:]), *covered]


def frame_ms(**settings):
    inputs = beating(seed=1, frames=50)[1]
    follower = follow_biventricle(inputs.initial, **settings)
    frames = list(zip(inputs.slices.times, inputs.slices.maps, strict=True))
    return 1000 * timed(lambda: [follower.add_slice(*frame) for frame in frames])[1] / len(frames)


def run():
    yield prose("""The simulated phantom of Tuna et al. (2023), with no rigid motion, for three subjects. Errors are RMS
        over all 40 points of interest, in the slice or not; the paper's is 1.11 mm. The phantom is made of the
        tracker's own model, so this says less of real hearts than the real subject does.""")
    rows = [
        [f"{view.capitalize()}, {method}", *score({"view": view, "anchored": False}, method=method, rigid_motion=False)]
        for view in ("basal", "mid", "apical")
        for method in ("guided", "published")
    ]
    yield table(["Slice, method", *HEADER], rows)

    gaps = [frame for frame in range(12, 50) if frame % 5 > 1]
    cases = {
        "Mid slice": ({}, ()),
        "A slice that changes at random": ({"view": "changing"}, ()),
        "Irregular rhythm": ({"irregular": True}, ()),
        "Three slices in five empty": ({}, gaps),
    }
    yield "The default with all its settings as they are, on a phantom whose apex stays at rest:"
    rows = [[name, *score(*case), score(*case, motion="random-walk")[0]] for name, case in cases.items()]
    yield table(["Case", *HEADER, "All, random walk (mm)"], rows)
    yield table(
        ["Time per frame (ms)", "Measured", "Target"],
        [
            ["Default", frame_ms(), "40 or less"],
            ["Default, 1,000 particles", frame_ms(particles=1000), "100 or less"],
            ["Published, 1,000 particles", frame_ms(method="published"), "100 or less"],
        ],
    )

"""Real apical cines: errors, speed, agreement and intervals."""

from functools import partial

import numpy as np
from scipy.spatial import cKDTree

from benchmarks.agreement import Agreement, signed
from benchmarks.camus import ENDO, ERRORS, STARTS, error_cells, loops_of, read_cines
from benchmarks.peers import DEMONS, FARNEBACK, FLOW_SETTINGS, FLOWS, carried
from benchmarks.tools import UNCERTAINTY, count_of, prose, radii_of, table, timed, uncertainty
from cardiotrack import Contour

REPEATS = 3
REPORTED = {
    "EDV (ml)": ("edv", "ml"),
    "ESV (ml)": ("esv", "ml"),
    "EF (%)": ("ejection_fraction", "percent"),
    "Longitudinal strain (%)": ("global_longitudinal_strain", "percent"),
}


def default(start):
    return f"Default, from the {start}"


def side_by_side(cines):
    """By method: what it gave on each cine, and its mean time in s. The methods take turns on each cine."""
    runs = {}
    for cine in cines:
        work = {name: partial(carried, flow, cine.images, cine.first_contour.points, 2) for name, flow in FLOWS.items()}
        work |= {default(start): partial(cine.track, start) for start in STARTS}
        for name, own in work.items():
            runs.setdefault(name, []).append(timed(own, 1 if name == DEMONS else REPEATS))
    found = {name: [value for value, _ in own] for name, own in runs.items()}
    return found, {name: np.mean([seconds for _, seconds in own]) for name, own in runs.items()}


def description(cines):
    def patients(view):
        return ", ".join(cine.patient.removeprefix("patient").lstrip("0") for cine in cines if cine.view == view)

    frames = [len(cine.images) for cine in cines]
    yield prose(f"""**Real data**: {len(cines)} apical cines of {len({cine.patient for cine in cines})} patients from
        CAMUS (Leclerc et al. 2019, doi:10.1109/TMI.2019.2900516, CC BY-NC-SA 4.0). They are the two-chamber views of
        patients {patients("2CH")} and the four-chamber views of patients {patients("4CH")}. **The defaults were tuned
        on these cines**; [the next section](#apical-echo-with-settings-from-other-patients) estimates how much that
        flatters them.""")
    yield prose(f"""Each cine has {min(frames)} to {max(frames)} frames from end-diastole to end-systole, and the
        reference is the data set's cardiologist's contour on those two. A method starts from 24 points of the first
        contour. The default can also start from two clicks, at the apex and the middle of the valve, to which 1 mm of
        noise is added along each axis. A border's error is the mean distance between it and the reference, taken both
        ways. Volumes are by the method of disks in one plane, on the first and last frames. Errors are absolute, and
        are means over the cines.""")
    yield prose(f"""The peers carry the contour from each frame to the next, on the whole image at half resolution:
        {FLOW_SETTINGS}. CardioTrack is given the full resolution, and its time includes its measurements and
        intervals.""")


def agreement(cines, tracks, peer):
    def by_figure(values):
        return dict(zip(list(REPORTED)[:3], np.transpose(values), strict=False))

    def figures(name):
        return by_figure([cine.figures(loops) for cine, loops in zip(cines, tracks[name], strict=True)])

    methods = {name: figures(name) for name in (default("contour"), peer, default("clicks"))}
    reference = by_figure([cine.true_figures for cine in cines])
    plot = Agreement("apical-echo", "Bland-Altman plots of EDV, ESV and EF on real 2D echo", reference, methods)
    yield prose(f"""**Agreement** with the cardiologist's contours, beside the peer with the smallest EF error. Each dot
        is a cine. With {len(cines)} cines, some of them from the same patient, the limits are rough. A method that
        starts from the end-diastolic contour is given its EDV, so only the clicks test that.""")
    yield plot
    yield plot.table(figures("No tracking"))


def intervals(cines, results):
    rows = []
    for start in STARTS:
        gaps = [cKDTree(c.truth[-1]).query(loops_of(r)[-1])[0] for c, r in zip(cines, results[start], strict=True)]
        radii = [radii_of(result, ENDO)[-1] for result in results[start]]
        rows.append([default(start), *uncertainty(np.concatenate(gaps), np.concatenate(radii))])
    yield prose("""**Uncertainty**, whose size was also set on these cines. The coverage is of each vertex's distance to
        the reference contour at end-systole; a contour cannot show how far a vertex has slid along it.""")
    yield table(["Method", *UNCERTAINTY], rows)

    rows = []
    for number, (title, (name, unit)) in enumerate(REPORTED.items()):
        for start in STARTS:
            summaries = [result.summary[0] for result in results[start]]
            misses = np.subtract([row[f"{name}_{unit}"] for row in summaries], [c.true_figures[number] for c in cines])
            halves = np.array([row[f"{name}_ci95_{unit}"] for row in summaries])
            rows.append([title, start, signed(misses.mean()), f"± {halves.mean():.1f}", count_of(abs(misses) < halves)])
    yield prose("""The figures in the result's summary, for which CardioTrack picks end-diastole and end-systole itself,
        and their 95 % intervals:""")
    header = ["Figure", "Start", "Bias", "Mean interval", "Cines whose interval holds the reference"]
    yield table(header, rows, labels=2)


def corrections(cines, results):
    def errors(tracks):
        return np.array([np.mean([c.gap(t, f) for f in (-4, -3, -2)]) for c, t in zip(cines, tracks, strict=True)])

    rows = [["No tracking", errors([[c.first_contour.points] * 4 for c in cines]).mean()]]
    for start in STARTS:
        corrected = [c.track(start, corrections=[Contour(c.contour(-1).points, len(c.truth) - 1)]) for c in cines]
        before, after = (errors(map(loops_of, own)) for own in (results[start], corrected))
        rows.append([default(start), before.mean(), after.mean(), count_of(after < before / 2)])
    yield prose("""**A correction**: the border's error on the three frames before end-systole, without and with the
        end-systolic contour given as a correction. The reference there is the data set's own labels between the
        cardiologist's two frames.""")
    yield table(["Method", "Without (mm)", "With (mm)", "Cines whose error is at least halved"], rows)


def run():
    if not (cines := read_cines()):
        return
    yield from description(cines)
    found, seconds = side_by_side(cines)
    results = {start: found[default(start)] for start in STARTS}
    tracks = {"No tracking": [cine.still() for cine in cines]} | found
    tracks |= {default(start): list(map(loops_of, results[start])) for start in STARTS}
    errors = {
        name: error_cells([cine.errors(loops) for cine, loops in zip(cines, own, strict=True)])
        for name, own in tracks.items()
    }
    times = {name: [own, own / seconds[FARNEBACK]] for name, own in seconds.items()}
    yield table(
        ["Method", *ERRORS, "Time per cine (s)", "Time / Farnebäck's"],
        [[name, *cells, *times.get(name, [])] for name, cells in errors.items()],
    )
    yield from agreement(cines, tracks, min(FLOWS, key=lambda name: errors[name][-1]))
    yield from intervals(cines, results)
    yield from corrections(cines, results)

"""Real cine MRI: the peers within the slices, and the acceptance cases of the same subjects."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.spatial import cKDTree

from benchmarks.acceptance import FOLDER, Case, check
from benchmarks.agreement import Agreement
from benchmarks.peers import DEMONS, FLOW_SETTINGS, FLOWS, carried
from benchmarks.published import ACCEPTANCE
from benchmarks.tools import UNCERTAINTY, prose, radii_of, some, table, timed, uncertainty
from cardiotrack import Grid, Mesh
from cardiotrack.base.arrays import LPS, lengths
from cardiotrack.geometry.curves import enclosed_area, evenly_around
from cardiotrack.geometry.sections import cut

ENDO = "lv-endocardium"
CROP_PIXELS = 128
WHITE_QUANTILE = 0.995
REPEATS = 2
RING_NODES = 48  # the myocardium's default; the endocardium's come first
PUBLISHED = ACCEPTANCE["biventricle"]


def area(loop):
    return lengths(enclosed_area(loop, np.roll(loop, -1, axis=0)))


def dense(loop):
    return evenly_around(Mesh.loop(loop), 400)


def ejection_fraction(pairs):
    """In %, of the summed areas of each slice's outlines at end-diastole and end-systole."""
    full, empty = np.sum([list(map(area, pair)) for pair in pairs], axis=0)
    return 100 * (1 - empty / full)


def cropped(images, centre, start):
    """A slice as the peers need it: 8 bits, a square around the centre, and the drawn frame first."""
    grid = images.grid
    corner = np.clip(np.rint(grid.index(centre)[:2]) - CROP_PIXELS // 2, 0, np.array(grid.shape[:2]) - CROP_PIXELS)
    i, j = corner.astype(int)
    frames = np.array([frame[i : i + CROP_PIXELS, j : j + CROP_PIXELS] for frame in images.frames], np.float32)
    grey = np.clip(255 * frames / np.quantile(frames, WHITE_QUANTILE), 0, 255).astype(np.uint8)
    own = Grid(grey.shape[1:], grid.position(np.array([i, j, 0])), grid.axes)
    return replace(images, frames=np.roll(grey, -start, axis=0), grid=own)


class Subject:
    """One study, tracked by every method in turn. `found` has each one's pair of outlines in each scored slice."""

    def __init__(self, path):
        self.path = path
        self.case = Case("cine", subject=path)
        truth = self.case.truth
        self.frames = (int(truth["start"]), int(truth["end"]))
        self.loops = [self.true_loops(level) for level in truth["levels"]]
        self.slices = self.case.inputs["images"].slices()
        self.scored = [self.name_of_slice(full) for full, _ in self.loops]

        self.result, seconds = timed(self.case.track, REPEATS)
        self.followed = list(dict.fromkeys([*self.scored, *self.result.slice_shifts]))
        self.found = {"No tracking": [[full, full] for full, _ in self.loops]}
        self.seconds = {}  # on the scored slices, and on all that CardioTrack follows
        for name in FLOWS:
            self.run_peer(name)
        self.found["Default"] = [[self.section(frame, name) for frame in self.frames] for name in self.scored]
        self.seconds["Default"] = (seconds, seconds)

    def true_loops(self, level):
        return [self.case.module.loop(self.case.truth["table"], frame, level, ENDO) * LPS for frame in self.frames]

    def name_of_slice(self, loop):
        heights = {name: abs((loop - own.grid.origin) @ own.grid.normal).max() for name, own in self.slices.items()}
        return min(heights, key=heights.get)

    def run_peer(self, peer):
        """A slice that is not scored costs the same whichever points are carried, so it gets the ventricle's centre."""
        start, end = self.frames
        centre = self.result.structures[ENDO].points[start].mean(0)
        drawn = {name: full for name, (full, _) in zip(self.scored, self.loops, strict=True)}
        tracks, seconds = {}, {}
        for name in self.followed:
            points = drawn.get(name, centre[None])
            work = partial(carried, FLOWS[peer], cropped(self.slices[name], points.mean(0), start), points)
            tracks[name], seconds[name] = timed(work, 1 if peer == DEMONS else REPEATS)
        self.found[peer] = [[drawn[name], tracks[name][(end - start) % len(tracks[name])]] for name in self.scored]
        self.seconds[peer] = (sum(seconds[name] for name in self.scored), sum(seconds.values()))

    def section(self, frame, name):
        surface, grid = self.result.structures[ENDO], self.slices[name].grid
        points = surface.points[frame]
        rings = cut(Mesh(points, surface.cells), grid.origin, grid.normal)
        return max(rings, key=lambda ring: ring.area(points)).outline(points).points

    def errors(self, method):
        """Within the slices: the mean distance at end-systole, and the error of their areas' ejection fraction."""
        found = self.found[method]
        gaps = [cKDTree(dense(own[1])).query(true[1])[0].mean() for own, true in zip(found, self.loops, strict=True)]
        return np.mean(gaps), abs(ejection_fraction(found) - ejection_fraction(self.loops))


def description(subjects):
    yield prose("""**Real data**: the short-axis studies SCD0000101 and SCD0000401 of the Sunnybrook Cardiac Data (Radau
        et al. 2009, CC0), and one study with short- and long-axis views from biv-me (University of Auckland Heart
        Mechanics Research, UOA-Heart-Mechanics-Research/biv-me at d01024f and ca8f96c, Apache-2.0). Each is followed
        from the data set's contours at end-diastole, and scored on its contours at end-systole, in the short-axis
        slices that have both. **The defaults were tuned on these three subjects**, so other patients will fare
        worse.""")
    rows = [
        [
            own.path.name.replace("cine-biventricular", "biv-me"),
            len(own.result.times),
            *own.frames,
            len(own.scored),
            len(own.followed),
        ]
        for own in subjects
    ]
    header = ["Subject", "Frames", "End-diastolic frame", "End-systolic frame", "Slices scored"]
    yield table([*header, "Slices that CardioTrack follows"], rows)


def within_slices(subjects):
    errors = {name: np.mean([own.errors(name) for own in subjects], axis=0) for name in subjects[0].found}
    yield prose(f"""**Within the slices.** The border's error is the mean distance from the reference to the tracked LV
        endocardium, and the EF is that of the scored slices' summed areas. Errors are absolute, and are means over the
        subjects. The peers carry the contour from each frame to the next, in a crop of {CROP_PIXELS} by {CROP_PIXELS}
        pixels of each slice: {FLOW_SETTINGS}.""")
    header = ["Method", "Border at end-systole (mm)", "EF error (points)"]
    yield table(header, [[name, *own] for name, own in errors.items()])

    seconds = {name: np.mean([own.seconds[name] for own in subjects], axis=0) for name in subjects[0].seconds}
    ours = seconds["Default"][0]
    rows = [["Default", "all that it follows", ours]]
    for column, slices in enumerate(("the scored ones", "all that CardioTrack follows")):
        rows += [[name, slices, seconds[name][column], ours / seconds[name][column]] for name in FLOWS]
    yield prose("""**Speed.** Every method goes through all the frames. CardioTrack is given the whole study, uncropped:
        it follows every slice that meets the ventricles, fits all the walls in 3D and measures them. A peer's time
        leaves out the cropping, and gives one border in each slice.""")
    yield table(["Method", "Slices", "Time per study (s)", "The default's time / this time"], rows, labels=2)
    yield from agreement(subjects, min(FLOWS, key=lambda name: errors[name][1]))


def agreement(subjects, peer):
    def figures(outlines):
        return {
            "End-systolic area of a slice (cm²)": [area(empty) / 100 for pairs in outlines for _, empty in pairs],
            "EF of a subject's slices (%)": list(map(ejection_fraction, outlines)),
        }

    found = {name: figures([own.found[name] for own in subjects]) for name in ("No tracking", "Default", peer)}
    still = found.pop("No tracking")
    reference = figures([own.loops for own in subjects])
    plot = Agreement("cine-mri", "Bland-Altman plots of cavity area and EF on real cine MRI", reference, found)
    yield prose(f"""**Agreement** with the data sets' contours, beside the peer with the smallest EF error. The limits
        are rough: the {sum(len(own.scored) for own in subjects)} slices come from only {len(subjects)} subjects, and
        the EF's limits rest on {len(subjects)} values.""")
    yield plot
    yield plot.table(still)


def means(scores, names):
    """Over the subjects that have each figure."""
    values = ([own[name] for own in scores if name in own] for name in names)
    return [float(np.mean(own)) if own else None for own in values]


def in_3d(subjects):
    errors = ("lv_mm", "rv_mm", "ejection_fraction_points")
    one_slice = [Case("cine-one-slice", subject=own.path) for own in subjects]
    still = [own.case.score_still(own.result, own.frames[0]) for own in subjects]
    scores = {
        "Default, from the whole study": [own.case.score(own.result) for own in subjects],
        "Default, from one mid-ventricular slice": [case.score(case.track()) for case in one_slice],
    }
    rows = [[name, *means(own, (*errors, "coverage", "radius"))] for name, own in scores.items()]
    yield prose("""**In 3D**: the mean distance from the end-systolic contours of every scored slice to the tracked
        surfaces, even where the tracker saw only one slice. No tracking is the surfaces that CardioTrack fits at
        end-diastole. Only the biv-me subject has a right ventricle. The coverage is of the LV's distances, and the
        radius was sized on these subjects.""")
    header = ["Method", "LV (mm)", "RV (mm)", "EF error (points)", *UNCERTAINTY]
    yield table(header, [["No tracking", *means(still, errors)], *rows])


def strain(subjects):
    errors = ("end_systole_mm", "shortening_points")
    still, scores, gaps, radii = [], [], [], []
    for own in subjects:
        case = Case("cine-strain", subject=own.path)
        result = case.track()
        start, end = own.frames
        still.append(case.score_still(result, start))
        scores.append(case.score(result))
        reference = dense(own.true_loops(case.truth["middle"])[1])
        gaps.append(cKDTree(reference).query(result.structures["myocardium"].points[end, :RING_NODES])[0])
        radii.append(radii_of(result, "myocardium")[end, :RING_NODES])
    yield prose("""**The myocardium's tracker** on that mid-ventricular slice, without velocity, from 24 points of each
        end-diastolic contour. Shortening is that of the endocardium's length. The coverage is of the endocardial
        nodes' distances to the end-systolic contour, and the radius was sized on these subjects.""")
    yield table(
        ["Method", "Border at end-systole (mm)", "Shortening error (points)", *UNCERTAINTY],
        [["No tracking", *means(still, errors)], ["Default", *means(scores, errors), *uncertainty(gaps, radii)]],
    )


def segmented_slices():
    errors = ("seen_slice_mm", "unseen_lv_mm", "unseen_rv_mm")
    rows = []
    for subject, name in some({"First": "biventricle", "Second": "biventricle-shifted"}.items()):
        case = Case(name)
        result = case.track()
        scores = {
            "No tracking": case.score_still(result),
            "Published": case.score(case.track(**PUBLISHED.settings)),
            "Guided particle filter": case.score(case.track(method="guided")),
            "Default": case.score(result),
        }
        rows += [[subject, method, *means([own], errors)] for method, own in scores.items()]
    yield prose(f"""**One segmented slice per frame**, for two subjects of biv-me. The tracker is given every contour of
        the first frame, and then the labels of one mid-ventricular slice. The error is the RMS distance from the
        short-axis contours of all the frames to the surfaces. The second subject has shifted and mislabelled slices,
        which are given but not scored. **Both were used to tune the prior.** The published method is the particle
        filter of Tuna et al. (2023), in the best form that we found: {PUBLISHED}.""")
    header = ["Subject", "Method", "The given slice (mm)", "Other slices, LV (mm)", "Other slices, RV (mm)"]
    yield table(header, rows, labels=2)


def run():
    if not FOLDER.exists():
        return
    subjects = [Subject(path) for path in some(check().cine.SUBJECTS)]
    yield from description(subjects)
    yield from within_slices(subjects)
    yield from in_3d(subjects)
    yield from strain(subjects)
    yield from segmented_slices()

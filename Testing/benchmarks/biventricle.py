"""Both ventricles in simulated cine studies and segmented slices, and the follower's speed."""

from functools import cache

import numpy as np
from scipy.spatial import cKDTree

from benchmarks.agreement import signed
from benchmarks.published import BIVENTRICLE
from benchmarks.tools import UNCERTAINTY, count_of, prose, radii_of, seeds, some, table, timed, uncertainty
from cardiotrack import follow_biventricle, track_biventricle
from cardiotrack.base.arrays import lengths
from cardiotrack.geometry.distance import SignedDistance
from cardiotrack.results.columns import title
from cardiotrack.simulation import CinePhantom
from cardiotrack.trackers.biventricle.heart import Tissue
from support.biventricle import beating, emptied, marked_points, point_errors, rms
from support.cine_heart import labelled, summary_errors, surface_of, tissue_errors, true_figures

HEARTS = [
    {"seed": 11},
    {"seed": 12, "ejection_fraction": 0.25, "twist": 4.0, "first_phase": 0.1},
    {"seed": 13, "ejection_fraction": 0.45, "weak_segment": 10},
    {"seed": 14, "ejection_fraction": 0.7, "twist": 14.0},
    {"seed": 15, "ejection_fraction": 0.55, "long_axis_shortening": 0.09, "noise": 0.06},
    {"seed": 16, "ejection_fraction": 0.35, "right_ejection_fraction": 0.55, "shift": 3.0},
]
LEFT_POINTS = 32  # the points of interest after these are the right ventricle's
CONTOUR_STEP = 5  # of the true contours' points whose coverage is measured
SLICES = {
    "Mid slice": ("mid", ()),
    "Basal slice": ("basal", ()),
    "Apical slice": ("apical", ()),
    "A slice that changes at random": ("changing", ()),
    "Mid slice, empty on three frames in five": ("mid", [frame for frame in range(20) if frame % 5 > 1]),
}
METHODS = {"Published": BIVENTRICLE.settings, "Guided particle filter": {"method": "guided"}, "Default": {}}


def still_errors(result, phantom):
    """The summary's errors if the drawn ventricles never moved."""
    rows = {row["region"]: row for row in result.summary}

    def value(region, column):
        if column in ("edv_ml", "esv_ml"):
            return rows[region]["edv_ml"]
        return rows[region][column] if column == "mass_g" else 0.0

    return {
        (region, column): value(region, column) - true
        for region, figures in true_figures(phantom).items()
        for column, true in figures.items()
    }


def studies():
    errors, still = {"Whole study": [], "Short-axis stack alone": [], "One mid slice": []}, []
    for changes in some(HEARTS):
        phantom = CinePhantom(**changes)
        frame = phantom.end_diastole
        drawn = phantom.contours(frame)
        given = [
            (drawn, phantom.study()),
            (phantom.contours(frame, long_axis=False), phantom.study(long_axis=False)),
            (drawn, phantom.cine(phantom.slice_grid("mid"))),
        ]
        results = [track_biventricle(initial, images=images, initial_frame=frame) for initial, images in given]
        for own, result in zip(errors.values(), results, strict=True):
            own.append(summary_errors(result, phantom))
        still.append(still_errors(results[0], phantom))
    accuracy, intervals = [], []
    for key in still[0]:
        name = f"{key[0]}: {title(key[1])}"
        accuracy.append([name, f"{rms([own[key] for own in still]):.1f}"])
        intervals.append([name])
        for found in errors.values():
            error, half = np.transpose([own[key] for own in found])
            accuracy[-1].append(f"{rms(error):.1f} ({signed(error.mean())})")
            intervals[-1].append(f"± {half.mean():.1f} ({count_of(abs(error) < half)})")
    yield prose("""**Simulated** cine studies of six hearts with ejection fractions of 25 to 70 %, papillary muscles and
        shifted slices, followed by the default from contours at end-diastole. The simulation shares no model with the
        tracker, but the tracker was developed on it; [real data](#cine-mri) are above. Each cell is the RMS error, with
        the bias in brackets. No tracking is the end-diastolic fit to the whole study.""")
    yield table(["Figure", "No tracking", *errors], accuracy)
    yield "The mean 95 % interval of each figure, and in brackets the hearts whose true figure it holds:"
    yield table(["Figure", *errors], intervals)


@cache
def unshifted(seed):
    """A heart, and its true contours at end-diastole and end-systole."""
    phantom = CinePhantom(seed=seed, shift=0)
    return phantom, phantom.contours(0), phantom.contours(phantom.end_systole)


@cache
def labels(seed, view):
    return labelled(unshifted(seed)[0], view)


def against_contours(result, frame, contours):
    """Each contour point's distance to its surface, and the radius of the nearest vertex, as (2, n) in mm."""
    parts = []
    for name, every in contours.items():
        points, surface = every[::CONTOUR_STEP], surface_of(result, name, frame)
        nearest = cKDTree(surface.points).query(points)[1]
        parts.append([np.abs(SignedDistance(surface)(points)), radii_of(result, name)[frame, nearest]])
    return np.hstack(parts)


def by_ventricle(errors):
    errors = np.array(errors)
    return rms(errors[..., :LEFT_POINTS]), rms(errors[..., LEFT_POINTS:])


def label_cells(view, missing, settings):
    """The method's cells, and those of its first points held still."""
    errors, still, borders = [], [], []
    for seed in seeds():
        phantom, drawn, emptiest = unshifted(seed)
        result = track_biventricle(drawn, emptied(labels(seed, view), missing), **settings)
        errors.append(tissue_errors(result, phantom))
        first = marked_points(result)[0][0]
        still.append([lengths(phantom.moved(first, frame) - first) for frame in range(len(result.times))])
        borders.append(against_contours(result, phantom.end_systole, emptiest))
    return [*by_ventricle(errors), *uncertainty(*np.hstack(borders))], by_ventricle(still)


def segmented_slices():
    rows = []
    for name, (view, missing) in some(SLICES.items()):
        for method, settings in METHODS.items():
            if method != "Published" or name == "Mid slice":
                cells, still = label_cells(view, missing, settings)
                rows.append([name, method, *cells])
    yield prose(f"""One segmented slice per frame, of three such hearts without shifts. Errors are RMS over the points
        of interest, in the slice or not, against the tissue that they began on. The coverage is of the distances from
        every slice's true end-systolic contours to the surfaces. The published method is the particle filter of Tuna et
        al. (2023), in the best form that we found: {BIVENTRICLE}.""")
    header = ["The given slice", "Method", "LV (mm)", "RV (mm)", *UNCERTAINTY]
    yield table(header, [["None", "No tracking", *still], *rows], labels=2)


def the_papers_test():
    errors = {"No tracking": [], "Published": [], "Default": []}
    for seed in seeds():
        phantom, inputs = beating(seed=seed, frames=50, view="mid", anchored=False)
        for name, method in (("Published", "published"), ("Default", "smoothed")):
            result = track_biventricle(**vars(inputs), method=method, rigid_motion=False)
            errors[name].append(point_errors(result, phantom))
        first = marked_points(result)[0][0, :40]
        tissue = Tissue(phantom.heart.local(first), np.arange(len(first)) >= LEFT_POINTS)
        errors["No tracking"].append(lengths(first - phantom.heart(phantom.states, tissue)))
    yield prose("""The phantom of Tuna et al. (2023), for three subjects and a mid slice, checks our implementation of
        their method; the paper reports 1.11 mm. Both methods run with `--no-rigid-motion`. The phantom is made of the
        published method's own model, and its right ventricle hardly ejects, unlike the default's prior.""")
    rows = [[name, rms(own), *by_ventricle(own)] for name, own in errors.items()]
    yield table(["Method", "All points (mm)", "LV (mm)", "RV (mm)"], rows)


def follower_speed():
    phantom = CinePhantom(seed=1, shift=0, beats=2)
    drawn, cine = phantom.contours(0), phantom.cine(phantom.slice_grid("mid"))
    maps = labelled(phantom, "mid").maps

    def frame_ms(from_images=False, **settings):
        follower = follow_biventricle(drawn, **settings)
        if from_images:
            work = map(follower.add_image, cine.times, cine.frames, [cine.grid] * len(cine))
        else:
            work = map(follower.add_slice, phantom.times, maps)
        return 1000 * timed(lambda: list(work))[1] / len(maps)

    yield f"The follower takes slices as they arrive. Its mean time over {len(maps)} frames, after it has been set up:"
    yield table(
        ["Input and method", "Time per frame (ms)"],
        [
            ["Segmented slices", frame_ms()],
            ["Images", frame_ms(from_images=True)],
            ["Segmented slices, 1,000 particles", frame_ms(particles=1000)],
            ["Segmented slices, the published method with its 1,000 particles", frame_ms(method="published")],
        ],
    )


def run():
    yield from studies()
    yield from segmented_slices()
    yield from the_papers_test()
    yield from follower_speed()

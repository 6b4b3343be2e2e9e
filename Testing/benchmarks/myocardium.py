"""The myocardium in simulated velocity maps and cines."""

from dataclasses import replace

import numpy as np

from benchmarks.published import MYOCARDIUM
from benchmarks.tools import UNCERTAINTY, held_still, prose, radii_of, seeds, some, table, timed, uncertainty
from cardiotrack import LabelSequence, track_myocardium
from cardiotrack.base.arrays import lengths
from cardiotrack.results.columns import interval_column
from support.biventricle import rms
from support.myocardium import (
    Annulus,
    border_errors,
    cine_case,
    nodes_of,
    path_percent,
    ring,
    strain_coverage,
    strain_errors,
    tissue_paths,
    true_curves,
    true_strains,
)

NODES = 48
CINES = [
    ("mid", {"seed": 11}),
    ("basal", {"seed": 12, "twist": 16.0}),
    ("apical", {"seed": 13, "twist": 20.0}),
    ("mid", {"seed": 14, "ejection_fraction": 0.3, "twist": 4.0, "first_phase": 0.1}),
    ("mid", {"seed": 15, "ejection_fraction": 0.5, "weak_segment": 10}),
    ("mid", {"seed": 16, "ejection_fraction": 0.45, "weak_segment": 7, "noise": 0.07}),
    ("apical", {"seed": 17, "ejection_fraction": 0.35, "twist": 6.0}),
    ("basal", {"seed": 18, "ejection_fraction": 0.7}),
]
CURVES = {
    "circumferential_strain_percent": ("Circumferential strain", "points"),
    "radial_strain_percent": ("Radial strain", "points"),
    "rotation_degrees": ("Rotation", "°"),
}


def the_papers_test():
    rows = []
    for name, travel, paper in (("Contracting", 0, "0.9"), ("Contracting and translating", 2.5, "1.8")):
        annulus = Annulus(travel)
        points = nodes_of(track_myocardium(**annulus.inputs(), nodes=16, layers=1))
        truth = annulus.paths(points[0])
        still = path_percent(held_still(points[0], len(points)), truth)
        rows.append([name, still, paper, annulus.error(method="published"), path_percent(points, truth)])
    yield prose("""The two **simulated** annuli of Meyer et al. (1996), with velocities truncated to integers, check our
        implementation of their method. Each figure is a node's RMS error as a percentage of the length of its path. The
        first annulus's outer nodes do not move, and are not counted.""")
    yield table(["Annulus", "No tracking (%)", "As the paper reports (%)", "Published (%)", "Default (%)"], rows)


def over_subjects(rows):
    """Means, but the strain error is the largest."""
    cells = np.mean(rows, axis=0)
    cells[2] = np.max(rows, axis=0)[2]
    return cells


def score(every=1, phantom=None, **settings):
    """The cells of the method, and those of its first mesh held still."""
    rows, still = [], []
    for seed in seeds():
        simulated, inputs = ring(seed=seed, **(phantom or {}))
        labels = LabelSequence(inputs.labels.maps[::every], inputs.labels.times[::every])
        given = vars(inputs) | {"labels": labels, "nodes": NODES} | settings
        result, seconds = timed(lambda given=given: track_myocardium(**given))
        points = nodes_of(result)
        truth = simulated.paths(points[0])
        gaps = lengths(points - truth)
        errors = [rms(gaps), path_percent(points, truth), 100 * np.nanmax(np.abs(strain_errors(result, truth)))]
        covered = uncertainty(gaps[1:], radii_of(result, "myocardium")[1:])
        rows.append([*errors, *covered, strain_coverage(result, truth), seconds])
        held = held_still(points[0], len(points))
        still.append([rms(lengths(held - truth)), path_percent(held, truth), -100 * true_strains(truth, NODES).min()])
    return over_subjects(rows), over_subjects(still)


def with_velocity():
    default, still = score()
    rows = {
        "No tracking": still,
        "Published": score(**MYOCARDIUM.settings)[0],
        "Default": default,
        "Default, contours on every sixth frame": score(6)[0],
        "Default, contours on one frame": score(24)[0],
        "Default, twice the noise": score(phantom={"noise": 0.1})[0],
        "Default, pixels of 2.2 mm in place of 1.4": score(phantom={"pixel_size": 2.2})[0],
    }
    yield prose(f"""**Simulated velocity maps**, on which the tracker was developed: three slices of 24 frames with a
        weak sector, blood, lung and eddy currents, and contours on every frame. The strain error is the largest in any
        segment's peak circumferential strain. The published method runs in the best form that we found: {MYOCARDIUM}. A
        segment whose mesh folds, as that method's can, has no peak, and its blank frames count as outside the
        interval.""")
    errors = ["RMS error (mm)", "Error as a share of the path (%)", "Largest strain error (points)"]
    header = ["Method", *errors, *UNCERTAINTY, "Segment strains within their 95 % interval (%)", "Time (s)"]
    yield table(header, [[name, *row] for name, row in rows.items()])


def cine_errors(view, changes):
    """By figure: the errors of no tracking and of the default, and the default's 95 % bounds, all of one shape."""
    phantom, inputs = cine_case(view, **changes)
    grid, result = inputs["magnitude"].grid, track_myocardium(**inputs, level="mid")
    truth = true_curves(phantom, grid, result)
    shortening = truth["circumferential_strain_percent"][:, 0]
    frames = np.flatnonzero(shortening < shortening.min() / 3)
    held = held_still(nodes_of(result)[phantom.end_diastole], len(result.times))
    still = replace(result, structures={"myocardium": replace(result.structures["myocardium"], points=held)})
    radii, paths = radii_of(result, "myocardium")[frames], tissue_paths(phantom, grid, result)
    borders = ([border_errors(phantom, grid, own, frame) for frame in frames] for own in (still, result))
    figures = {
        "Position of the borders (mm)": (*borders, radii.reshape(len(frames), -1, NODES)[:, [0, -1]]),
        "Position of the tissue (mm)": (*(lengths(nodes_of(own) - paths)[frames] for own in (still, result)), radii),
    }
    for column, (name, unit) in CURVES.items():
        found, half = (np.array(list(result.curve(each).values())).T for each in (column, interval_column(column)))
        values = np.array([truth[column], found - truth[column], half])[:, frames]
        figures[f"{name} of the whole ring ({unit})"] = values[..., :1]
        figures[f"{name} of a segment ({unit})"] = values[..., 1:]
    return figures


def without_velocity():
    slices = [cine_errors(view, changes) for view, changes in some(CINES)]
    rows = []
    for name in slices[0]:
        still, errors, bounds = np.concatenate([own[name] for own in slices], axis=1)
        rows.append([name, rms(still), rms(errors), *uncertainty(np.abs(errors), bounds)])
    yield prose("""**Simulated cine**, without velocity: eight slices with ejection fractions of 30 to 70 %, drawn at
        end-diastole and scored on the frames past a third of the peak shortening. The bound is the 95 % radius for a
        position, and half the 95 % interval for the rest. It is sized for [real slices](#cine-mri), whose borders are
        over twice as far off as these.""")
    yield table(["Figure", "No tracking: RMS error", "Default: RMS error", "Within the bound (%)", "Mean bound"], rows)


def run():
    yield from the_papers_test()
    yield from with_velocity()
    yield from without_velocity()

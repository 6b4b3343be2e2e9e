"""The left ventricle in simulated 3D echo."""

from typing import NamedTuple

import numpy as np

from benchmarks.published import ECHO
from benchmarks.tools import UNCERTAINTY, count_of, prose, radii_of, seeds, some, table, timed, uncertainty
from cardiotrack import MeshSequence, learn_echo_prior, track_echo
from cardiotrack.geometry.distance import mean_distance
from cardiotrack.trackers.echo.phantom import EchoPhantom
from cardiotrack.trackers.echo.settings import SMOOTHERS
from support.echo import PLAIN, distances, ejection_fraction, heart, surfaces, volumes

ERRORS = ["Distance to the surface (mm)", "Volume error (%)", "EF error (points)"]
HEADER = [*ERRORS, *UNCERTAINTY, "Volumes per s"]
VERTEX_STEP = 19  # of those whose coverage is measured
SCANNERS = {
    "Raw speckle, and an even wall": PLAIN,
    "A filter of 4 mm, and blood clipped to black": {"smoothing": 4.0, "gamma": 1.6, "black_level": 0.0},
    "Contrast of 9 dB, in place of 14": {"contrast": 9.0},
    "Contrast of 5 dB": {"contrast": 5.0},
    "A free wall that gives no echo": {"free_wall_dimming": 30.0},
}


class Score(NamedTuple):
    cells: list  # under HEADER
    is_warned: bool


def errors(meshes, truth):
    """The cells under ERRORS."""
    return [
        np.mean([mean_distance(meshes[frame], truth[frame]) for frame in range(0, len(truth), 3)]),
        100 * np.abs(volumes(meshes) / volumes(truth) - 1).mean(),
        abs(ejection_fraction(meshes) - ejection_fraction(truth)),
    ]


def score(subject, **settings):
    inputs, truth = subject
    result, seconds = timed(lambda: track_echo(**(vars(inputs) | settings)))
    gaps = np.abs(distances(result, truth, VERTEX_STEP))
    covered = uncertainty(gaps, radii_of(result, "lv-endocardium")[:, ::VERTEX_STEP])
    return Score([*errors(surfaces(result), truth), *covered, len(truth) / seconds], bool(result.warnings))


def mean_cells(scores):
    return np.mean([own.cells for own in scores], axis=0)


def still(subjects):
    return np.mean([errors([truth[0]] * len(truth), truth) for _, truth in subjects], axis=0)


def methods():
    subjects = [heart(seed=seed, frames=24, voxel_size=1.0) for seed in seeds()]
    others = [EchoPhantom(seed=seed, frames=12) for seed in range(10, 18)]
    prior = learn_echo_prior([MeshSequence(own.truth(), own.times) for own in others])
    forms = {"Published": ECHO.settings | {"prior": prior}, "Refined": {}}
    first = {
        (method, smoother): score(subjects[0], **settings, smoother=smoother)
        for method, settings in forms.items()
        for smoother in some(SMOOTHERS)
        if (method, smoother) != ("Refined", "statistical")
    }
    best = min((key for key in first if key[0] == "Published"), key=lambda key: first[key].cells[0])

    def on_all(method, smoother):
        rest = [score(own, **forms[method], smoother=smoother) for own in subjects[1:]]
        return mean_cells([first[method, smoother], *rest])

    yield prose(f"""**Simulated** 3D echo, on which the tracker was developed: three subjects, each 24 frames of
        {subjects[0][0].images.grid.describe()}, with a dim free wall beside a bright pericardium, smoothed speckle and
        a bent grey map. The methods start from two clicks, and no tracking is the true first surface. The speed is that
        of the whole run, measurements included. The published method is that of Storve (2012), in the best form that we
        found: {ECHO}, with the smoother that does best below, `{best[1]}`. On 29 real recordings, that thesis reports
        errors of 2.05 mm and 11.3 % in volume. [Registration](#registration-in-3d) runs on the first subject.""")
    rows = [
        ["No tracking", *still(subjects)],
        ["Published", *on_all(*best)],
        ["Default", *on_all("Refined", "iterated")],
    ]
    yield table(["Method", *HEADER], rows)

    yield prose("""Every smoother, on the first subject. The default is the refined method with the iterated smoother.
        The statistical smoother's prior is learned from eight other simulated subjects.""")
    rows = [[method, f"`{smoother}`", *own.cells] for (method, smoother), own in first.items()]
    yield table(["Method", "Smoother", *HEADER], [["No tracking", "", *still(subjects[:1])], *rows], labels=2)


def other_scanners():
    rows = []
    for name, form in some(SCANNERS.items()):
        subjects = [heart(seed=seed, frames=24, voxel_size=1.4, **form) for seed in seeds()]
        scores = list(map(score, subjects))
        rows.append([name, *mean_cells(scores)[:-1], count_of([own.is_warned for own in scores])])
    yield prose("""The default on other simulated scanners, with the same three hearts on voxels of 1.4 mm. At a
        contrast of 5 dB the free wall is only 2 dB brighter than the blood. Where it gives no echo at all, the
        pericardium is taken for it.""")
    yield table(["Scanner", *HEADER[:-1], "Runs with a warning"], [["Any, with no tracking", *still(subjects)], *rows])


def run():
    yield from methods()
    yield from other_scanners()

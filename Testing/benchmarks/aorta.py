"""The aortic wall in simulated 4D flow."""

from dataclasses import replace

import numpy as np

from benchmarks.published import AORTA
from benchmarks.tools import (
    UNCERTAINTY,
    held_still,
    peak_megabytes,
    prose,
    radii_of,
    seeds,
    some,
    table,
    timed,
    uncertainty,
)
from cardiotrack import track_aorta
from cardiotrack.base.arrays import lengths
from cardiotrack.trackers.aorta.phantom import AortaPhantom
from support import vesicle
from support.aorta import motion_error

ERRORS = ["Position error (mm)", "Motion error (mm)", "Motion error at the root (mm)"]


def errors(points, truth):
    """The cells under ERRORS, for points (frames, n, 3)."""
    root = slice(truth.shape[1] // 5)
    return [lengths(points - truth).mean(), motion_error(points, truth), motion_error(points[:, root], truth[:, root])]


def methods():
    phantom = AortaPhantom(seed=1)
    inputs, truth = phantom.inputs(), phantom.truth()

    def track(**changes):
        return track_aorta(**(vars(inputs) | changes)).structures["aorta"].points

    runs = {
        "No tracking": (held_still(inputs.surface.points, len(truth)), None),
        "Published, with the paper's settings": timed(lambda: track(method="published")),
        "Published, in its best form": timed(lambda: track(**AORTA.settings)),
        "Default, without velocity": timed(lambda: track(velocity=None)),
        "Default": timed(track, 2),
    }
    yield prose(f"""**Simulated** 4D flow, on which the tracker was developed: {len(truth)} frames of
        {inputs.magnitude.grid.describe()}, and {truth.shape[1]:,} vertices drawn with errors. Position error is each
        vertex's mean distance from its own tissue, and motion error the mean error of its displacement. The root is the
        first fifth of the vessel. The published method is that of Agbalessi et al. (2023). The velocity at the wall is
        mostly the blood's, and sweeps it downstream; the best form that we found is {AORTA}.
        [Registration](#registration-in-3d) runs on the same subject.""")
    yield table(["Method", *ERRORS, "Time (s)"], [[name, *errors(p, truth), s] for name, (p, s) in runs.items()])

    large = replace(phantom, rings=160, around=63).surface()
    factor = timed(lambda: track(surface=large))[1] / runs["Default"][1]
    yield prose(f"""With {len(large.points):,} vertices, the default takes {factor:.1f} times as long, and allocates at
        most {peak_megabytes(lambda: track(surface=large)):.0f} MB.""")


def noise_levels():
    rows = []
    for noise in some((0.05, 0.1, 0.15)):
        still, gaps, radii = [], [], []
        for phantom in (AortaPhantom(seed, noise=noise) for seed in seeds()):
            inputs, truth = phantom.inputs(), phantom.truth()
            result = track_aorta(**vars(inputs))
            still.append(lengths(inputs.surface.points - truth))
            gaps.append(lengths(result.structures["aorta"].points - truth))
            radii.append(radii_of(result, "aorta"))
        rows.append([f"{100 * noise:.0f}", np.mean(still), np.mean(gaps), *uncertainty(gaps, radii)])
    yield "The position error and the default's uncertainty, over three simulated subjects:"
    yield table(["Noise (% of the blood's signal)", "No tracking (mm)", "Default (mm)", *UNCERTAINTY], rows)


def the_papers_test():
    rows = []
    for blur, paper in some(((2, "0.94 to 0.95"), (6, "0.85 to 0.90"))):
        magnitude, velocity, outlines = vesicle.simulate(vesicle.cavity, blur)
        curves = vesicle.track(magnitude, velocity, vesicle.START, blur)
        still = held_still(vesicle.START.points, len(curves))
        scores = [np.mean([vesicle.dice(own[n], outlines[n]) for n in range(19, 200, 5)]) for own in (still, curves)]
        rows.append([blur, *scores, paper])
    yield prose("""The vesicle test of Agbalessi et al. (2023), with the settings of their Table 1, checks our
        implementation of their method. An elliptical vortex stands in for their fluid solver and stretches the vesicle
        to 4 : 3; a stronger stretch lowers the overlap. Our figures are the mean Dice overlap from frame 19 on.""")
    yield table(["Blur (pixels)", "No tracking", "Published", "Final Dice that the paper reports"], rows)


def run():
    yield from methods()
    yield from noise_levels()
    yield from the_papers_test()

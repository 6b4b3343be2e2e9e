"""The slow peers: registration in 3D, and the aorta's filter with a full covariance."""

import numpy as np

from benchmarks import aorta, echo, peers
from benchmarks.tools import held_still, prose, table, timed
from cardiotrack import Mesh, track_aorta, track_echo
from cardiotrack.estimation.elastic import ElasticModel
from cardiotrack.trackers.aorta.phantom import AortaPhantom
from cardiotrack.trackers.echo.phantom import EchoPhantom
from support.dense_filter import DenseFilter
from support.echo import surfaces

FRAMES = 12  # elastix takes about 10 s for each
MARGIN_MM = 20  # more than any of these walls moves
TIMES = ["Time (s)", "Time / the default's"]


def registered(images, points):
    """Each peer's points (frames, n, 3) and time in s."""
    crop = images.around(points, MARGIN_MM)
    return {
        "SimpleITK demons, frame to frame": timed(lambda: peers.demons(crop, points, is_frame_to_frame=True)),
        "SimpleITK demons, each frame to the first": timed(lambda: peers.demons(crop, points, is_frame_to_frame=False)),
        "itk-elastix B-splines, each frame to the first": peers.timed_elastix(crop, points),
    }


def on_the_aorta(phantom):
    inputs, truth = phantom.inputs(), phantom.truth()
    runs = {
        "Default": timed(lambda: track_aorta(**vars(inputs)).structures["aorta"].points, 2),
        "Default, without velocity": timed(
            lambda: track_aorta(inputs.magnitude, inputs.surface).structures["aorta"].points, 2
        ),
    }
    runs |= registered(inputs.magnitude, inputs.surface.points)
    rows = [[name, *aorta.errors(points, truth), s, s / runs["Default"][1]] for name, (points, s) in runs.items()]
    still = aorta.errors(held_still(inputs.surface.points, len(truth)), truth)
    yield prose(f"""The first subject of [Aorta](#aorta), as {len(truth)} frames. Every method starts from the drawn
        surface, and registration sees only the magnitude.""")
    yield table(["Method", *aorta.ERRORS, *TIMES], [["No tracking", *still], *rows])


def on_echo(phantom):
    inputs, truth = phantom.inputs(), phantom.truth()
    runs = {"Default": timed(lambda: surfaces(track_echo(**vars(inputs))), 2)}
    for name, (carried, seconds) in registered(inputs.images, truth[0].points).items():
        runs[name] = [Mesh(points, truth[0].cells) for points in carried], seconds
    rows = [[name, *echo.errors(meshes, truth), s, s / runs["Default"][1]] for name, (meshes, s) in runs.items()]
    yield prose(f"""The first subject of [Echo](#echo), as {len(truth)} frames of {inputs.images.grid.describe()}. The
        default starts from two clicks; no tracking and registration are given the true first surface.""")
    yield table(
        ["Method", *echo.ERRORS, *TIMES], [["No tracking", *echo.errors([truth[0]] * len(truth), truth)], *rows]
    )


def dense_filter(phantom):
    inputs = phantom.inputs()
    dense = DenseFilter(inputs.surface.laplacian(), ElasticModel(5e3, 1.0, 1, 1e4, np.ones((3, 2)), np.ones((3, 2))))
    interval, steps = inputs.magnitude.times[1], len(inputs.magnitude) - 1
    dense.transition(interval)
    seconds = steps * timed(lambda: (dense.predict(interval), dense.correct(dense.state)))[1]
    published = timed(lambda: track_aorta(**vars(inputs), method="published"), 2)[1]
    yield prose(f"""The aorta's published filter is solved here without its full covariance matrix. With that matrix,
        the filter alone would take {seconds:.0f} s on the {steps + 1} frames of [Aorta](#aorta), going by one
        measured step. That is {seconds / published:.0f} times the {published:.1f} s of our whole run of that
        method.""")


def run():
    yield prose(f"""**Simulation.** Registration carries the first frame's surface through the sequence, within a box
        that reaches {MARGIN_MM} mm beyond it. Demons is the fast symmetric-forces kind, with
        {peers.DEMONS_ITERATIONS_3D} iterations and {peers.DEMONS_SMOOTHING_VOXELS} voxels of smoothing. Elastix has its
        default B-spline settings, on two levels with control points {peers.ELASTIX_SPACING_MM:.0f} mm apart. Neither
        was tuned further, whereas CardioTrack was developed on these simulations.""")
    yield from on_the_aorta(AortaPhantom(seed=1, frames=FRAMES))
    yield from on_echo(EchoPhantom(seed=1, frames=FRAMES, voxel_size=1.8))
    yield from dense_filter(AortaPhantom(seed=1))

"""Time and memory at ten times the frames, for every kind of input, and a 4D-flow study of full size."""

from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.tools import held_still, peak_megabytes, prose, table, timed
from cardiotrack import (
    CineStudy,
    Grid,
    ImageSequence,
    LabelSequence,
    MarkerTable,
    Mesh,
    track_aorta,
    track_biventricle,
    track_catheter,
    track_echo,
    track_myocardium,
)
from cardiotrack.simulation import CinePhantom
from cardiotrack.trackers.aorta.phantom import AortaPhantom
from support.aorta import arch, motion_error
from support.catheter import artery
from support.cine_heart import labelled
from support.echo import apical, heart
from support.flow_tubes import FlowTube
from support.myocardium import cine_case, ring
from support.patient import Patient

FULL_SIZE = (192, 192, 64)


def longer(value, to_and_fro):
    """An input with ten times its frames, if it has frames."""
    if isinstance(value, CineStudy):
        return replace(value, cines={name: longer(cine, to_and_fro) for name, cine in value.cines.items()})
    if not isinstance(value, ImageSequence | LabelSequence | MarkerTable):
        return value
    name = "maps" if isinstance(value, LabelSequence) else "frames"
    frames = list(getattr(value, name))
    frames = [*frames, *frames[::-1]] * 5 if to_and_fro else frames * 10
    return replace(value, times=np.arange(len(frames)) * value.times[1], **{name: frames})


def repeated(inputs, to_and_fro=False):
    """The inputs, and the same with ten heartbeats, or with a catheter that goes to and fro."""
    return inputs, {name: longer(value, to_and_fro) for name, value in inputs.items()}


def cases():
    """Each one's name, its function, and its inputs at both lengths."""
    yield "Aorta, 4D flow", track_aorta, repeated(vars(arch()))
    yield "Aorta, a 2D slice with flow", track_aorta, repeated(FlowTube().inputs())
    yield "3D echo", track_echo, repeated(vars(heart()[0]))
    views = [apical(frames=20 * beats, beats=beats)[1:] for beats in (1, 10)]
    yield "2D apical echo", track_echo, [{"images": own.images, "surface": Mesh.loop(true[0])} for own, true in views]

    # This tracker takes one beat, so that beat gets ten times the frames.
    rings = [vars(ring(frames=frames, pixel_size=1.8)[1]) for frames in (14, 140)]
    yield "Myocardium, velocity maps", track_myocardium, rings
    yield "Myocardium, cine", track_myocardium, [cine_case(frames=frames, pixel=2.0)[1] for frames in (12, 120)]

    phantom = CinePhantom(frames=12, pixel=2.0, slice_spacing=20.0)
    drawn = {"initial": phantom.contours(phantom.end_diastole)}
    yield "Biventricle, a cine study", track_biventricle, repeated(drawn | {"images": phantom.study()})
    yield "Biventricle, segmented slices", track_biventricle, repeated(drawn | {"slices": labelled(phantom, "mid")})

    catheter = partial(track_catheter, marker_spacing=8)
    yield "Catheter, a table of markers", catheter, repeated(vars(artery(frames=20).inputs(False)), to_and_fro=True)
    yield "Catheter in a patient, images", catheter, repeated(Patient(frames=20).inputs(True), to_and_fro=True)


def cost(work, repeats=1):
    """The result, and its time in s and memory in MB. Tracing the memory slows a run, so that is a run of its own."""
    result, seconds = timed(work, repeats)
    return result, np.array([seconds, peak_megabytes(work)])


def full_size(images):
    """The scan in the middle of a larger grid."""
    before = (np.array(FULL_SIZE) - images.grid.shape) // 2
    widths = [*zip(before, FULL_SIZE - before - images.grid.shape, strict=True), (0, 0)][: images.frames[0].ndim]
    grid = Grid(FULL_SIZE, images.grid.position(-before), images.grid.axes)
    return ImageSequence([np.pad(frame, widths, "edge") for frame in images.frames], grid, images.times)


def run():
    rows = []
    for name, track, (short, long) in cases():
        result, usual = cost(partial(track, **short), 2)
        rows.append([name, len(result.times), *usual, *(cost(partial(track, **long))[1] / usual)])
    yield prose("""**Simulation.** A small case of each kind of input, and the same with ten times its frames: ten
        beats, or for the myocardium one beat sampled ten times as finely, or a catheter that goes to and fro. Growth in
        proportion is a factor of 10; work that is done only once makes it less. Memory is the peak that Python and
        numpy allocate beyond the input.""")
    growth = ["Factor in time at ten times the frames", "Factor in memory"]
    yield table(["Input", "Frames", "Time (s)", "Memory (MB)", *growth], rows)

    phantom = AortaPhantom(seed=1, frames=30)
    inputs, truth = phantom.inputs(), phantom.truth()
    result, spent = cost(partial(track_aorta, full_size(inputs.magnitude), inputs.surface, full_size(inputs.velocity)))
    yield f"A simulated 4D-flow study of {' x '.join(map(str, FULL_SIZE))} voxels and {len(truth)} frames:"
    yield table(
        ["Method", "Motion error (mm)", "Time (s)", "Memory (MB)"],
        [
            ["No tracking", motion_error(held_still(inputs.surface.points, len(truth)), truth)],
            ["Default", motion_error(result.structures["aorta"].points, truth), *spent],
        ],
    )

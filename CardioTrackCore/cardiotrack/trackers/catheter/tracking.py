"""From the catheter tracker's inputs to its result."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from cardiotrack.base.errors import InputError
from cardiotrack.base.steps import Steps
from cardiotrack.geometry.mesh import Mesh
from cardiotrack.results.result import REPROJECTION, SECOND_REPROJECTION, Result, Structure
from cardiotrack.trackers.catheter.agreement import outside_image
from cardiotrack.trackers.catheter.doubts import catheter_warnings
from cardiotrack.trackers.catheter.estimate import ARC_STEP, Estimate
from cardiotrack.trackers.catheter.follower import CatheterFollower, Frame
from cardiotrack.trackers.catheter.hindsight import followed
from cardiotrack.trackers.catheter.inputs import SECOND_VIEW, CatheterInputs, Recording, check, in_view, recordings_of
from cardiotrack.trackers.catheter.measurements import CURVES, catheter_tables
from cardiotrack.trackers.catheter.numbering import check_listed, numbered_from_tip
from cardiotrack.trackers.catheter.roadmap import roadmap_of
from cardiotrack.trackers.catheter.settings import CatheterSettings
from cardiotrack.trackers.catheter.views import Views

_FRAMES_CHECKED = 12
_SHORTEST_MM = 2.0


def track(inputs: CatheterInputs, settings: CatheterSettings) -> Steps[Result]:
    """Reconstruct the catheter on every frame and measure it."""
    times, recordings = check(inputs, settings), recordings_of(inputs)
    projection, images, _ = recordings[0]
    second = recordings[1].projection if len(recordings) > 1 else None
    follower = CatheterFollower(inputs.vessel, projection, inputs.entry, settings, second)
    vessel = Mesh(inputs.vessel.points.copy(), inputs.vessel.cells.copy())
    tip = images.grid.index(inputs.tip[0].position)[images.grid.extended].tolist() if images and inputs.tip else None
    frames, warnings = [], []
    for view, recording in enumerate(recordings):
        with in_view(view):
            own, doubts = _frames_of(recording, view, follower, settings)
        frames.append(own)
        warnings += [f"{SECOND_VIEW}: {doubt}" if view else doubt for doubt in doubts]

    found, sightings, reconstruction = yield from followed(follower, times, frames, tip)
    first = next(filter(None, found), None)
    if first is None:
        raise InputError(_nothing_found(recordings[0]))
    unseen = replace(first, sd=np.hypot(first.sd, first.inserted / 2), residuals=np.zeros(0), rival=None)
    estimates = [estimate or unseen for estimate in found]

    room = reconstruction.room
    poses = np.array([estimate.pose for estimate in estimates])
    return Result(
        "catheter",
        times,
        {"catheter": _structure(estimates, recordings, room.views)},
        *catheter_tables(estimates, times, room),
        CURVES,
        settings.used(),
        (*warnings, *catheter_warnings(estimates, sightings, reconstruction)),
        roadmap=roadmap_of(vessel, projection, images.grid, poses) if images else None,
        poses=poses,
    )


def _frames_of(
    recording: Recording, view: int, follower: CatheterFollower, settings: CatheterSettings
) -> tuple[Sequence[Frame], list[str]]:
    """One view's images, or its markers numbered from the tip; and warnings."""
    projection, images, table = recording
    if table is None:
        assert images is not None
        return [np.array(frame).squeeze() for frame in images.frames], list(projection.notes)
    pixels = [np.array(list(frame.values()), float).reshape(-1, 2) for frame in table.frames]
    marked = [own for own in pixels if len(own)]
    follower.check_rays(marked[:: 1 + len(marked) // _FRAMES_CHECKED], view)
    depths = partial(follower.reconstruction.room.depths, view=view)
    frames, doubts = numbered_from_tip(table.frames, settings.tip_marker, depths)
    check_listed(max(max(frame, default=0) for frame in frames), settings.marker_arcs())
    outside = outside_image(np.vstack(pixels), projection, images.grid if images else None)
    return frames, [*projection.notes, *doubts, *outside]


def _nothing_found(recording: Recording) -> str:
    notes = recording.projection.notes
    if recording.table:
        return " ".join(["no marker was found in the vessel.", *notes, "Give their columns and rows in the table."])
    return " ".join(
        [
            "no catheter was found: no spots near the vessel are spaced and move as its markers would.",
            *notes,
            "If there is one, check the markers' spacing and shade, the calibration and LPS against RAS, or click "
            "the tip (--tip).",
        ]
    )


def _structure(estimates: Sequence[Estimate], recordings: Sequence[Recording], views: Views) -> Structure:
    """Each vertex is one point of the catheter's material, and waits at the mouth until it has come out."""
    reach = np.array([max(estimate.inserted, _SHORTEST_MM) for estimate in estimates])
    arcs = np.minimum(np.arange(0, reach.max() + ARC_STEP, ARC_STEP), reach[:, None])
    points = np.array([estimate.at(own) for estimate, own in zip(estimates, arcs, strict=True)])
    sd = np.array([np.interp(own, estimate.arcs, estimate.sd) for estimate, own in zip(estimates, arcs, strict=True)])
    on_images = {}
    for view, (name, (_, images, _)) in enumerate(zip((REPROJECTION, SECOND_REPROJECTION), recordings, strict=False)):
        if images is not None:
            pixels = [views.posed(each.unknowns, view)(own) for each, own in zip(estimates, points, strict=True)]
            on_images[name] = images.grid.origin + np.array(pixels) @ images.grid.axes[images.grid.extended]
    return Structure.tracked(Mesh.line(points[0]).cells, points, sd, 0, **on_images)

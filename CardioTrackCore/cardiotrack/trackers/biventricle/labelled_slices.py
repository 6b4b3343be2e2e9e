"""Segmented slices, one or a stack on each frame, as sightings."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cardiotrack.base.arrays import LPS, Array, lengths
from cardiotrack.base.errors import InputError
from cardiotrack.base.steps import Progress, Steps
from cardiotrack.engine.cycle import Cycle
from cardiotrack.imaging.labels import LabelMap
from cardiotrack.results.troubles import frames_in_words
from cardiotrack.trackers.biventricle.anatomy import Anatomy
from cardiotrack.trackers.biventricle.contours import Contours
from cardiotrack.trackers.biventricle.edges import Edges, edges_of
from cardiotrack.trackers.biventricle.matching import Surfaces
from cardiotrack.trackers.biventricle.screening import shift_onto
from cardiotrack.trackers.biventricle.sightings import Seen, Sighting
from cardiotrack.trackers.biventricle.spheroids import ENDO
from cardiotrack.trackers.biventricle.valve import SHORT_AXIS_COSINE, heights_above

EMPTY, MISSES = "empty", "misses the heart"

_WARNINGS = {
    EMPTY: "The slice is empty in {}; the heart there is only predicted.",
    MISSES: "The slice's labels miss the heart in {}, and were not used.",
}

# In epicardial radii
_EDGE_SD = 0.05
_FAR = 0.5  # between an outline and its surface, if it is not of this heart
_MATCHING_SCALE = 0.06
_LEAST_SHIFT = 0.14  # of a stack's slice; a smaller one is left where it lies
_THINNEST_STEP = 0.12  # between slices of a stack that are worth reading both
_NEAR_THE_VALVE = 0.7
_WRONG_FRAME = 0.06  # the least misfit on the drawn frame at which another frame is suggested

_SHARED_MM = 6.0  # the length of outline that errs together
_MOST_EDGES = 200  # of a slice
_CLEARLY_BETTER = 0.5


def sighting_in(parts: LabelMap, anatomy: Anatomy, name: str = "the slice") -> Sighting:
    """From one slice of the heart's parts. Outlines of a right ventricle that was not drawn are left out."""
    edges, pixel = edges_of(parts), parts.grid.voxel_size
    every = max(-(-len(edges.points) // _MOST_EDGES), 1)
    edges = Edges(*(part[edges.structures < len(anatomy.walls)][::every] for part in edges))
    edges = edges._replace(points=anatomy.as_modelled(edges.points))
    share = min(0.8 * pixel * every / _SHARED_MM, 1)
    weights = np.full(len(edges.points), share / ((_EDGE_SD * anatomy.radius) ** 2 + (pixel / 4) ** 2))
    return Sighting(name, parts.grid.origin, parts.grid.normal, edges, weights, has_lids=True)


def trouble_with(sightings: Sequence[Sighting], surfaces: Surfaces, radius: float) -> str:
    """EMPTY, MISSES or nothing, for one frame and a heart with these surfaces."""
    if not any(len(each.weights) for each in sightings):
        return EMPTY
    return MISSES if _misfit(sightings, surfaces) > _FAR * radius else ""


def seen_in_labels(maps: Sequence[LabelMap], times: Array, drawn_frame: int, anatomy: Anatomy) -> Steps[Seen]:
    """From each frame's map of the heart's parts."""
    frames = []
    for frame, parts in enumerate(maps):
        yield Progress(frame / len(maps), f"Outlining frame {frame}")
        frames.append([sighting_in(parts, anatomy)] if parts.grid.is_slice else _stack_sightings(parts, anatomy))
    troubles = [trouble_with(each, anatomy.surfaces, anatomy.radius) for each in frames]
    _check_meeting(frames, troubles, anatomy)
    warnings = [
        text.format(frames_in_words(own))
        for name, text in _WARNINGS.items()
        if (own := [frame for frame, trouble in enumerate(troubles) if trouble == name])
    ]
    frames = [[] if trouble else own for own, trouble in zip(frames, troubles, strict=True)]
    shifts = {} if maps[drawn_frame].grid.is_slice else _shifts(frames[drawn_frame], anatomy)
    frames = [[_moved(each, -shifts.get(each.name, np.zeros(3))) for each in own] for own in frames]
    doubts = _doubts_about_frame(frames, drawn_frame, anatomy)
    return Seen(anatomy, frames, Cycle(times, False), [*doubts, *warnings], {}, is_in_doubt=bool(doubts))


def _stack_sightings(parts: LabelMap, anatomy: Anatomy) -> list[Sighting]:
    """A short-axis slice near the valve also tells, by having a cavity or none, which side of the valve it is on."""
    step = parts.grid.spacing[parts.grid.slice_axis]
    every = int(np.ceil(_THINNEST_STEP * anatomy.radius / step))
    sightings = []
    for number, layer in list(enumerate(parts.layers(), 1))[::every]:
        sighting = sighting_in(layer, anatomy, f"slice {number}")
        axis = anatomy.axes[2]
        if abs(sighting.normal @ axis) > SHORT_AXIS_COSINE:
            on_axis = (sighting.origin - anatomy.origin) @ sighting.normal / (sighting.normal @ axis)
            if -heights_above(np.array([0, 0, on_axis]), anatomy.valve.plane) < _NEAR_THE_VALVE * anatomy.radius:
                sighting = replace(sighting, is_ventricle=bool((sighting.edges.structures == ENDO).any()))
        sightings.append(sighting)
    return sightings


def _shifts(sightings: Sequence[Sighting], anatomy: Anatomy) -> dict[str, Array]:
    """Of the slices that lie far out of place on the drawn frame."""
    shifts = {}
    for each in sightings:
        points = Contours(each.edges.points, each.edges.structures, each.edges.structures * 0, each.normal[None])
        back, left = shift_onto(anatomy.surfaces, points, each.normal, _MATCHING_SCALE * anatomy.radius)
        if lengths(back) > _LEAST_SHIFT * anatomy.radius and left < _CLEARLY_BETTER:
            shifts[each.name] = -back
    return shifts


def _moved(sighting: Sighting, step: Array) -> Sighting:
    return replace(sighting, edges=sighting.edges._replace(points=sighting.edges.points + step))


def _check_meeting(frames: Sequence[Sequence[Sighting]], troubles: Sequence[str], anatomy: Anatomy) -> None:
    labelled = [own for own, trouble in zip(frames, troubles, strict=True) if trouble != EMPTY]
    if not labelled:
        raise InputError("no slice has an outline of the heart. Check the labels (--label-values).")
    if _misfit(labelled[0], anatomy.surfaces, LPS) < _misfit(labelled[0], anatomy.surfaces) / 2:
        raise InputError(
            "the slices miss the heart, but would meet it with LPS and RAS exchanged. The points must be LPS."
        )
    if 2 * troubles.count(MISSES) > len(labelled):
        raise InputError("the slices miss the heart of the initial shape. Check that both are of one examination.")


def _doubts_about_frame(frames: Sequence[Sequence[Sighting]], drawn_frame: int, anatomy: Anatomy) -> list[str]:
    """A warning if the labels of another frame fit the drawing far better than its own frame's."""
    if not frames[drawn_frame] or _cavity_misfit(frames[drawn_frame], anatomy) < _WRONG_FRAME * anatomy.radius:
        return []
    misfits = np.array([_cavity_misfit(own, anatomy) if own else np.inf for own in frames])
    if misfits.min() > _CLEARLY_BETTER * misfits[drawn_frame]:
        return []
    return [
        f"The initial shape lies {misfits[drawn_frame]:.0f} mm from the labels of frame {drawn_frame}, and fits frame "
        f"{misfits.argmin()} best. Give the frame that it was drawn on, counted from 0 (--initial-frame)."
    ]


def _cavity_misfit(sightings: Sequence[Sighting], anatomy: Anatomy) -> float:
    """How much larger or smaller in mm the labelled cavity is than the drawn one; a shift does not count."""
    points = np.vstack([each.edges.points[each.edges.structures == ENDO] for each in sightings])
    return abs(float(anatomy.surfaces.match(points, np.full(len(points), ENDO)).gaps.mean())) if len(points) else np.inf


def _misfit(sightings: Sequence[Sighting], surfaces: Surfaces, signs: Array | float = 1.0) -> float:
    """The usual distance in mm from the outlines to their surfaces."""
    points, _, structures = (np.concatenate(parts)[::3] for parts in zip(*(s.edges for s in sightings), strict=True))
    return float(np.median(np.abs(surfaces.match(points * signs, structures).gaps)))

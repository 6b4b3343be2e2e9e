"""One slice of images, followed in its own plane, as sightings of the heart. This stands in for segmenting it."""

from dataclasses import dataclass, replace

import numpy as np

from cardiotrack.base.arrays import Array, dot, unit
from cardiotrack.base.steps import Progress, Steps, relayed
from cardiotrack.engine.cine import cine_observers
from cardiotrack.engine.cycle import Cycle
from cardiotrack.engine.observer import Observer
from cardiotrack.engine.smoother import Problem, filtered, smoothed
from cardiotrack.imaging.sequence import ImageSequence
from cardiotrack.trackers.biventricle.anatomy import Anatomy
from cardiotrack.trackers.biventricle.edges import Edges
from cardiotrack.trackers.biventricle.placement import PlacedSlice
from cardiotrack.trackers.biventricle.sightings import Gaps, Sighting
from cardiotrack.trackers.biventricle.spheroids import ENDO, EPI
from cardiotrack.trackers.biventricle.valve import LONG_AXIS_COSINE


@dataclass(frozen=True)
class Tuning:
    """In an adult's mm; chosen on the three real cine studies."""

    border_sd: float = 1.0  # of a followed border
    unpooled_sd: float = 2.5  # of an endocardium that only its edge holds, which trabeculae carry too far
    site_share: float = 0.4  # of an independent measurement
    valve_sd: float = 1.2  # of a site's descent at the valve's ring
    near_the_valve: float = 25.0  # a slice that lies less deep may leave the ventricle


TUNING = Tuning()

# A slice counts to the ventricle if wall goes half round the blood, as readers count it.
_WALLED_SHARE = 0.5
_UNWALLED_SHARE = 0.35


@dataclass(frozen=True)
class FollowedSlice:
    """A section's states (frames, size) on the slice's own frames, and which of those (frames,) are lost."""

    placed: PlacedSlice
    states: Array
    is_lost: Array


def observers_for(placed: PlacedSlice, images: ImageSequence, drawn_frame: int) -> list[Observer]:
    """Of the slice's section in these images."""
    section = placed.section
    return cine_observers(section, images, drawn_frame, placed.size, section.shows, section.around_pool)


def follow_slice(placed: PlacedSlice, is_closed: bool) -> Steps[FollowedSlice]:
    """Through all its frames."""
    observers = observers_for(placed, placed.images, placed.drawn_frame)
    cycle = Cycle(placed.images.times, is_closed)
    problem = Problem(placed.section, observers, cycle, placed.drawn_frame, tolerance=0, remedy="", passes=1)
    progress = Progress(0, f"Following {placed.name}")
    track = yield from relayed(filtered(problem, placed.section.prior.start), lambda _: progress)
    track = yield from relayed(smoothed(problem, track), lambda _: progress)
    is_lost = np.any([doubt.frames for observer in observers for doubt in observer.doubts(track)], axis=0)
    return FollowedSlice(placed, track.states, is_lost)


def sighting_of(placed: PlacedSlice, anatomy: Anatomy, frame: int, state: Array) -> Sighting:
    """From its section's state on one of its images' frames."""
    section, size = placed.section, placed.size
    patch = section.sites(state)
    sd = np.full(len(section.structures), TUNING.border_sd)
    if section.around_pool is None:
        sd[section.structures == ENDO] = TUNING.unpooled_sd
    weights = TUNING.site_share * section.on_wall * section.steepness**4 / (size * sd) ** 2

    is_ventricle = None
    if section.around_pool is not None and section.depths.mean() < TUNING.near_the_valve * size:
        is_walled, is_open = placed.surroundings.of(frame, patch.points[section.around_pool])
        was_walled = placed.surroundings.walled_as_drawn
        # Where the outflow tract opens there is no border to follow, inside or out.
        is_left = section.structures <= EPI
        facing = (patch.normals[is_left] @ patch.normals[section.around_pool].T).argmax(1)
        weights[is_left] *= ~is_open[facing]
        if is_walled.mean() >= _WALLED_SHARE:
            is_ventricle = True
        elif is_walled.mean() < _UNWALLED_SHARE and was_walled.mean() >= _WALLED_SHARE:
            is_ventricle = False
            weights[:] = 0

    edges = Edges(patch.points, patch.normals, section.structures)
    sighting = Sighting(placed.name, section.rest[0], section.normal, edges, weights, False, is_ventricle)
    on_rings = _on_valve_rings(placed, anatomy)
    if not on_rings.any():
        return sighting
    vertices = section.vertices[on_rings]
    axis = anatomy.axes[2]
    upward = np.tile(unit(axis - (axis @ section.normal) * section.normal), (len(vertices), 1))
    heights = dot(anatomy.vertices[vertices] + (patch.points - section.rest)[on_rings], upward)
    trust = np.full(len(vertices), TUNING.site_share / (size * TUNING.valve_sd) ** 2)
    return replace(sighting, tissue=Gaps(vertices, upward, heights, trust))


def _on_valve_rings(placed: PlacedSlice, anatomy: Anatomy) -> Array:
    section = placed.section
    return section.on_wall & section.near_the_rim & (abs(section.normal @ anatomy.axes[2]) < LONG_AXIS_COSINE)

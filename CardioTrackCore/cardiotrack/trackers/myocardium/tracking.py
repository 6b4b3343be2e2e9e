"""From the myocardium tracker's inputs to its result."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cardiotrack.base.arrays import Array
from cardiotrack.base.steps import Steps, spanning
from cardiotrack.geometry.mesh import tube
from cardiotrack.imaging.eddy_currents import without_eddy_currents
from cardiotrack.imaging.sequence import ImageSequence
from cardiotrack.results.result import Result, Structure
from cardiotrack.results.segments import SEGMENT_NAMES, WALL_NAMES, segments_around
from cardiotrack.results.uncertainty import error_dimensions
from cardiotrack.trackers.myocardium.beat import drawn_in_systole, reference_beat
from cardiotrack.trackers.myocardium.cine_following import follow_in_cine
from cardiotrack.trackers.myocardium.cine_slices import cine_slices, doubts_about_contours
from cardiotrack.trackers.myocardium.corrections import marks_by_slice, mended
from cardiotrack.trackers.myocardium.drawn_edges import doubts_about_frames
from cardiotrack.trackers.myocardium.following import follow_harmonically
from cardiotrack.trackers.myocardium.inputs import MyocardiumInputs, check, labels_by_frame
from cardiotrack.trackers.myocardium.levels import levels_of
from cardiotrack.trackers.myocardium.model import ring_areas
from cardiotrack.trackers.myocardium.orientation import oriented_slices
from cardiotrack.trackers.myocardium.plausibility import with_plausibility
from cardiotrack.trackers.myocardium.published import follow_as_published
from cardiotrack.trackers.myocardium.settings import VELOCITY_ONLY, MyocardiumSettings
from cardiotrack.trackers.myocardium.slices import Slice
from cardiotrack.trackers.myocardium.strain import ARRAYS, Paths, cell_motion, strain_tables
from cardiotrack.trackers.myocardium.timing import cycle_of_cine, timing_with_velocity
from cardiotrack.trackers.myocardium.velocity_check import check_velocity, compared, pooled
from cardiotrack.trackers.myocardium.velocity_slices import VelocitySlice


def track(inputs: MyocardiumInputs, settings: MyocardiumSettings) -> Steps[Result]:
    """Follow the wall's tissue in every contoured slice, and measure its strain."""
    velocity = check(inputs, settings)
    settings, of_labels = settings.for_labels(labels_by_frame(inputs, settings).values(), "the labels")
    if velocity is None:
        result = yield from _through_cine(inputs, settings)
    else:
        result = yield from _through_velocity(inputs, velocity, settings)
    return replace(result, warnings=(*of_labels, *result.warnings))


def _through_velocity(inputs: MyocardiumInputs, velocity: ImageSequence, settings: MyocardiumSettings) -> Steps[Result]:
    warnings: list[str] = []
    corrected = velocity
    if settings.eddy_correction:
        mask = inputs.static_tissue.maps[0] if inputs.static_tissue else None
        corrected = without_eddy_currents(velocity, inputs.magnitude, mask)
    drawn = oriented_slices(inputs, settings, warnings)
    of_frames = doubts_about_frames(drawn, inputs.magnitude)
    comparisons = [compared(data, inputs.magnitude, velocity, corrected) for data in drawn]
    warnings += check_velocity(comparisons, inputs, velocity, settings, of_frames)
    timing = timing_with_velocity(pooled(comparisons), inputs.magnitude, settings)
    warnings += timing.warnings
    slices = [VelocitySlice.of(replace(data, cycle=timing.cycle), inputs.magnitude, corrected) for data in drawn]
    marks = marks_by_slice(inputs, slices, settings, warnings)
    every = []
    for number, data in enumerate(slices):
        if settings.method == "published":
            steps = follow_as_published(data, timing.period, settings)
        else:
            steps = follow_harmonically(data, timing.period if timing.is_periodic else None, marks[number], settings)
        paths = yield from spanning(steps, number / len(slices), (number + 1) / len(slices))
        paths = with_plausibility(data, mended(data, paths, marks[number], settings.correction_error))
        warnings += _of_slice(paths.warnings, number, len(slices))
        every.append(paths)
    result = _measured(slices, every, settings, warnings)
    return replace(result, settings=settings.used() | {"velocity_unit": velocity.stored_unit})


def _through_cine(inputs: MyocardiumInputs, settings: MyocardiumSettings) -> Steps[Result]:
    warnings = _unused_without_velocity(inputs, settings)
    slices = cine_slices(oriented_slices(inputs, settings, warnings), inputs.magnitude)
    warnings += doubts_about_contours(slices)
    cycle, of_cycle = cycle_of_cine(slices, inputs.magnitude, settings)
    warnings += of_cycle
    slices = [replace(data, cycle=cycle) for data in slices]
    marks = marks_by_slice(inputs, slices, settings, warnings)
    every = []
    for number, data in enumerate(slices):
        steps = follow_in_cine(data, marks[number], settings)
        paths = yield from spanning(steps, number / len(slices), (number + 1) / len(slices))
        warnings += _of_slice(paths.warnings, number, len(slices))
        every.append(paths)
    warnings += drawn_in_systole(_cavity_areas(every), [data.first for data in slices])
    used = {name: value for name, value in settings.used().items() if name not in VELOCITY_ONLY}
    return replace(_measured(slices, every, settings, warnings), settings=used)


def _unused_without_velocity(inputs: MyocardiumInputs, settings: MyocardiumSettings) -> list[str]:
    """A warning for options that suggest a forgotten velocity."""
    declared = [each for each in settings.declared() if each.name in VELOCITY_ONLY]
    flags = [each.flag for each in declared if getattr(settings, each.name) != each.default]
    if inputs.static_tissue is not None:
        flags.append("--static-tissue")
    if not flags:
        return []
    return [f"No velocity was given (--velocity), so the images alone were followed, without {', '.join(flags)}."]


def _of_slice(warnings: Sequence[str], number: int, count: int) -> list[str]:
    return [f"Tracked slice {number + 1}: {each}" if count > 1 else each for each in warnings]


def _cavity_areas(every: list[Paths]) -> Array:
    """Summed over the slices (frames,), in mm²."""
    return np.asarray(np.sum([ring_areas(paths.points[:, 0]) for paths in every], axis=0))


def _measured(slices: Sequence[Slice], every: list[Paths], settings: MyocardiumSettings, warnings: list[str]) -> Result:
    """All the slices as one structure, with its tables; as yet without settings."""
    times = slices[0].cycle.times
    beat = reference_beat(slices[0].cycle, _cavity_areas(every), slices[0].first, settings.end_diastole_frame)
    levels, of_levels = levels_of(slices, settings.level)
    points, variances, triangles, cells, areas, segments = [], [], [], [], [], []
    for number, (data, paths) in enumerate(zip(slices, every, strict=True)):
        placed = data.plane.placed(paths.points)
        motion, sizes = cell_motion(paths, data.cycle, beat.diastole)
        triangles.append(tube(placed[0]).cells + number * paths.points[0].size)
        points.append(placed.reshape(len(times), -1, 3))
        variances.append(paths.variances.reshape(len(times), -1))
        # Each quadrilateral is two triangles.
        cells.append({name: np.tile(values.reshape(*values.shape[:2], -1), 2) for name, values in motion.items()})
        areas.append(np.tile(sizes.ravel(), 2))
        segments.append(np.tile(segments_around(sizes.shape[1], levels[number] if levels else "mid"), 2 * len(sizes)))
    joined: dict[str, Array] = {name: np.dstack([own[name] for own in cells]) for name in ARRAYS}
    numbers = np.concatenate(segments)
    cell_data = {name: values[:, 0].copy() for name, values in joined.items()}
    if slices[0].insertion is None:
        names = {number: f"Sector {count}" for count, number in enumerate(np.unique(numbers).tolist(), 1)}
    elif levels is None:
        names, warnings = WALL_NAMES, warnings + of_levels
    else:
        names = SEGMENT_NAMES
        cell_data["Segment"] = np.tile(numbers, (len(times), 1))
    regions = {names[number]: numbers == number for number in np.unique(numbers).tolist()}

    position_sd = np.sqrt(np.hstack(variances))
    dimensions = np.hstack([error_dimensions(each.errors, each.variances).reshape(len(times), -1) for each in every])
    structure = Structure.tracked(np.vstack(triangles), np.hstack(points), position_sd, beat.diastole, dimensions)
    tables = strain_tables(times, joined, np.concatenate(areas), regions, beat)
    structures = {"myocardium": replace(structure, cell_data=cell_data)}
    return Result("myocardium", times, structures, *tables, tuple(ARRAYS.values()), {}, (*warnings, *beat.warnings))

"""From the biventricular tracker's inputs to its result.

shape       the drawn ventricles, moved by a normal systole and by departures from it (see `prior`)
observers   the outlines in every slice, labelled or followed in its own plane; the valve's descent; the wall's volume
"""

from collections.abc import Sequence

import numpy as np

from cardiotrack.base.steps import Progress, Steps, spanning
from cardiotrack.engine.cycle import Cycle
from cardiotrack.engine.marks import marks_of, on_heart_borders
from cardiotrack.imaging.heart_labels import heart_parts
from cardiotrack.imaging.labels import LabelMap
from cardiotrack.results.result import Result, Structure
from cardiotrack.results.troubles import frames_in_words
from cardiotrack.trackers.biventricle.cine_study import seen_in_study
from cardiotrack.trackers.biventricle.contours import contours_of
from cardiotrack.trackers.biventricle.corrections import corrected
from cardiotrack.trackers.biventricle.coverage import coverage_of, shows_descent
from cardiotrack.trackers.biventricle.estimate import FROM_IMAGES, FROM_LABELS, IN_DOUBT, Estimate, Estimator
from cardiotrack.trackers.biventricle.inputs import BiventricleInputs, check, check_initial, slice_values
from cardiotrack.trackers.biventricle.labelled_slices import seen_in_labels
from cardiotrack.trackers.biventricle.landmarks import Landmarks
from cardiotrack.trackers.biventricle.measurements import Measurer, Measures
from cardiotrack.trackers.biventricle.methods import guide, prior_for, smooth, ways_of
from cardiotrack.trackers.biventricle.model import BeatingHeart
from cardiotrack.trackers.biventricle.outlines import Outlines
from cardiotrack.trackers.biventricle.published import BootstrapFilter
from cardiotrack.trackers.biventricle.settings import BiventricleSettings
from cardiotrack.trackers.biventricle.sightings import Seen
from cardiotrack.trackers.biventricle.spheroids import SIZE, STRUCTURES, triangles
from cardiotrack.trackers.biventricle.start import Start, start_from
from cardiotrack.trackers.biventricle.tables import CURVES, Tables


def track(inputs: BiventricleInputs, settings: BiventricleSettings) -> Steps[Result]:
    """Follow both ventricles and measure them."""
    times, drawn_frame = check(inputs, settings), settings.initial_frame
    initial_values, of_initial = check_initial(inputs.initial, settings)
    contours = contours_of(inputs.initial, initial_values, drawn_frame)
    label_values, of_slices = slice_values(inputs.slices, settings) if inputs.slices else (initial_values, [])
    marks = on_heart_borders(marks_of(inputs.corrections), label_values, contours.surfaces)
    maps = [heart_parts(each, label_values) for each in inputs.slices.maps] if inputs.slices else []
    study = inputs.images and inputs.images.copy()

    start = yield from start_from(contours, settings.method == "published", inputs.insertion or (), settings.apex)
    if study:
        seen = yield from spanning(seen_in_study(study, drawn_frame, start.anatomy, contours), 0.1, 0.6)
    else:
        seen = yield from spanning(seen_in_labels(maps, times, drawn_frame, start.anatomy), 0.1, 0.6)
    anatomy, warnings = seen.anatomy, [*of_initial, *of_slices, *start.warnings, *seen.warnings]
    landmarks = Landmarks(anatomy, inputs.targets or ())

    outlines = [Outlines(anatomy, sightings) for sightings in seen.frames]
    steps = (
        _as_published(start, seen, maps, settings)
        if settings.method == "published"
        else _followed(seen, outlines, settings, bool(study))
    )
    estimates, cycle = yield from spanning(steps, 0.6, 0.9)
    warnings += _lost_track(outlines, estimates, bool(study))
    estimates = corrected(estimates, anatomy, cycle, marks, settings.correction_error, warnings)

    measurer, frames = Measurer(anatomy, landmarks), []
    for frame, estimate in enumerate(estimates):
        yield Progress(0.9 + 0.1 * frame / len(times), f"Measuring frame {frame}")
        frames.append(measurer(estimate))
    coverage = coverage_of(anatomy, seen.frames, [each.vertices for each in estimates], measurer.segment_shares)
    tables = Tables(frames, cycle, drawn_frame, coverage)
    return Result(
        "biventricle",
        times,
        _structures(frames, drawn_frame),
        tables.measurements(landmarks.names),
        tables.summary(),
        CURVES,
        settings.used(),
        (*warnings, *tables.warnings()),
        slice_shifts=seen.shifts,
    )


def _followed(
    seen: Seen, outlines: Sequence[Outlines], settings: BiventricleSettings, is_from_images: bool
) -> Steps[tuple[list[Estimate], Cycle]]:
    heart = BeatingHeart(seen.anatomy, settings.twist, settings.rigid_motion)
    first = next(filter(None, [seen.frames[settings.initial_frame], *seen.frames]), [])
    heart.prior = prior_for(heart, first, seen.cycle.duration)
    if settings.method == "guided":
        tracked, cycle = (
            (yield from guide(heart, outlines, seen.cycle.times, settings.initial_frame, settings)),
            seen.cycle,
        )
    else:
        tracked, cycle = yield from smooth(
            heart, outlines, seen.cycle, settings.initial_frame, settings.seed, not is_from_images
        )
    estimator, estimates = Estimator(heart), []
    usual = FROM_IMAGES if is_from_images else FROM_LABELS
    for frame, (state, errors) in enumerate(tracked):
        yield Progress(1, f"Checking frame {frame}")
        is_lost = 2 * len(outlines[frame].misfitting(heart(state))) > len(seen.frames[frame])
        remaining = IN_DOUBT if seen.is_in_doubt or is_lost else usual
        estimates.append(estimator(state, errors, remaining, shows_descent(seen.frames[frame], heart.anatomy)))
    return estimates, cycle


def _as_published(
    start: Start, seen: Seen, maps: Sequence[LabelMap], settings: BiventricleSettings
) -> Steps[tuple[list[Estimate], Cycle]]:
    found: dict[int, Estimate] = {}
    for way in ways_of(seen.cycle.times, settings.initial_frame):
        method = BootstrapFilter(start.fit, start.anatomy, settings)
        for frame, interval in way:
            yield Progress(len(found) / len(maps), f"Following frame {frame}")
            method.step(interval, maps[frame] if seen.frames[frame] else None)
            found[frame] = method.estimate()
    return [found[frame] for frame in range(len(maps))], seen.cycle


def _lost_track(outlines: Sequence[Outlines], estimates: Sequence[Estimate], is_from_images: bool) -> list[str]:
    """A warning for each slice that the finished track does not fit."""
    frames: dict[str, list[int]] = {}
    for frame, (seen, estimate) in enumerate(zip(outlines, estimates, strict=True)):
        for name in seen.misfitting(estimate.vertices):
            frames.setdefault(name, []).append(frame)
    remedy = "Look at it there, and correct it." if is_from_images else "Check its labels."
    return [
        f"The track may be lost in {frames_in_words(own)}: the model does not fit {name}. {remedy}"
        for name, own in frames.items()
    ]


def _structures(frames: Sequence[Measures], drawn_frame: int) -> dict[str, Structure]:
    points = np.array([each.vertices for each in frames]).reshape(len(frames), -1, SIZE, 3)
    sd = np.array([each.surface_sd for each in frames], float).reshape(len(frames), -1, SIZE)
    return {
        name: Structure.tracked(triangles().copy(), points[:, number], sd[:, number], drawn_frame)
        for number, name in enumerate(STRUCTURES[: points.shape[1]])
    }

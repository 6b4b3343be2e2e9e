"""Following an apical 2D cine: the engine's objective, with

    shape       an Outline, from the user's contour as it is, or locked on to the blood from the clicks
    observers   corrections; the appearance of a band that lies mostly inside the border; and, lightly, the edges at
                the offsets that the start frame shows, against drift

The band lies inside because the wall thickens: the muscle farther out moves less than the border does.
"""

from dataclasses import dataclass

import numpy as np

from cardiotrack.base.steps import Steps, spanning
from cardiotrack.engine.cycle import Cycle
from cardiotrack.engine.marks import marks_of
from cardiotrack.engine.observers.appearance import Appearance, Band
from cardiotrack.engine.observers.corrections import Corrections
from cardiotrack.engine.smoother import Problem, follow
from cardiotrack.geometry.mesh import loop_segments
from cardiotrack.trackers.echo.apical.from_clicks import border_observer, clicked_outline
from cardiotrack.trackers.echo.apical.outline import ON_VALVE, WALL_POINTS, Outline
from cardiotrack.trackers.echo.endocardium import CORRECTION_REACH_MM, BorderError, Endocardium, Finishing
from cardiotrack.trackers.echo.recording import Crop, Recording
from cardiotrack.trackers.echo.settings import OPENING, REMEDY, EchoSettings


@dataclass(frozen=True)
class Tuning:
    """In an adult's mm; chosen on real cines (docs/figures.md)."""

    box: float = 0.72  # that pixels are pooled to, before any blur
    blurs: tuple[float, ...] = (2.5, 1.2, 0.6)  # for appearance, from coarse to fine
    band: tuple[float, float] = (-4.0, 2.0)  # from and to, outside the border
    band_step: float = 0.7
    sample_share: float = 0.1  # a speckle covers about ten of the band's samples
    edge_blur: float = 1.8  # of the images that edges are searched in
    holding_share: float = 0.15  # of the edges' weight when locking on
    tolerance: float = 3.0  # between two borders that are the same
    settled: float = 0.8  # a pass that moves the border less is the last
    clicked_sd: float = 1.7  # this and the rest widen the intervals; see BorderError
    drift_per_mm: float = 0.16
    whole_share: float = 0.25


TUNING = Tuning()


def follow_outline(recording: Recording, settings: EchoSettings, seed: int = 0) -> Steps[Endocardium]:
    """The images are copied at once, and the work is done as the steps are taken."""
    assert recording.images is not None
    return _followed(recording, Crop(recording.images, recording.pose, TUNING.box), settings, seed)


def _followed(recording: Recording, crop: Crop, settings: EchoSettings, seed: int) -> Steps[Endocardium]:
    grid, frame, tuning = crop.images.grid, recording.frame, TUNING
    edge_image = crop.blurred(tuning.edge_blur)
    if recording.drawn is None:
        outline = clicked_outline(recording.pose, recording.hinge, grid.normal, edge_image, frame, settings.flexibility)
    else:
        outline = Outline.of(recording.drawn.points, np.zeros((WALL_POINTS, 3, 0)), settings.flexibility)
    size, start = outline.size, outline.prior.start

    is_drawn = recording.drawn is not None
    marks = marks_of(recording.corrections, grid)
    band = Band(size * np.arange(*tuning.band, tuning.band_step), tuning.sample_share * ~ON_VALVE)
    edges = border_observer(outline, edge_image, tuning.holding_share)
    edges.learn(frame, start.mean, is_drawn)
    cycle = Cycle(crop.images.times, settings.cycle == "closed", crop.images.period)
    problem = Problem(
        outline,
        [
            Corrections(outline, marks, CORRECTION_REACH_MM * size),
            Appearance(
                outline, [crop.blurred(blur) for blur in tuning.blurs], band, {frame, *(mark.frame for mark in marks)}
            ),
            edges,
        ],
        cycle,
        frame,
        tuning.tolerance * size,
        REMEDY,
        OPENING,
        may_close=settings.cycle == "auto" and cycle.may_close,
        passes=0 if settings.smoother == "none" else 2,
        settled=tuning.settled * size,
    )
    followed = yield from spanning(follow(problem, start), 0, 0.95)

    start_sd = settings.contour_error if is_drawn else tuning.clicked_sd
    error = BorderError(start_sd, tuning.drift_per_mm, tuning.whole_share)
    vertices = np.arange(len(ON_VALVE))
    finish = Finishing(
        outline.sites, vertices, loop_segments(len(vertices)), size, error, kept_frame=frame if is_drawn else None
    )
    return (yield from spanning(finish(followed, marks, settings.correction_error, seed), 0.95, 1))

"""The one smoother: filter from the drawn frame, solve for all frames at once, read the images again, and repeat.

Each pass is a Gauss-Newton step on the objective in this package's docstring, with the robust weights held fixed.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cardiotrack.base.arrays import Array, dot
from cardiotrack.base.steps import Progress, Steps
from cardiotrack.engine import doubts
from cardiotrack.engine.cycle import Cycle
from cardiotrack.engine.filtering import filter_along
from cardiotrack.engine.motion import SeparateFrames, Term
from cardiotrack.engine.observer import Observer, Track
from cardiotrack.engine.shape import Shape
from cardiotrack.estimation.kalman import Gaussian

_FILTERED = 0.3
_SMOOTHED = 0.8
"""The shares of the work that are done after filtering, and after smoothing."""

_LEAST_JUMP = 0.3
"""Of the tolerance. A smaller jump at the end of a cycle is not worth a warning."""


@dataclass(frozen=True)
class Problem:
    """What to follow, through what.

    Two tracks that are `tolerance` mm apart are different tracks. `remedy` ends each warning of a lost track, and
    `opening` that of a cycle that does not close. If `may_close`, an open cycle is closed where the track allows it.
    A pass that moves the border by less than `settled` mm on every frame is the last.
    """

    shape: Shape
    observers: Sequence[Observer]
    cycle: Cycle
    drawn_frame: int
    tolerance: float
    remedy: str
    opening: str = ""
    may_close: bool = False
    passes: int = 2
    settled: float = 0.0


@dataclass(frozen=True)
class Followed:
    """A track, the standard deviation (frames, sites) in mm that doubts add to it, and their warnings."""

    track: Track
    widening: Array
    warnings: list[str]


def follow(problem: Problem, start: Gaussian) -> Steps[Followed]:
    """The whole run, from the belief on the drawn frame. Progress runs from 0 to 1."""
    track = yield from filtered(problem, start)
    warnings = _closing_warnings(problem, track)
    track = yield from smoothed(problem, track)
    back = yield from _followed_back(problem, track)
    return judged(problem, track, [doubts.there_and_back(back, problem.tolerance)], warnings)


def filtered(problem: Problem, start: Gaussian) -> Steps[Track]:
    """A first track, from the drawn frame both ways."""
    cycle = problem.cycle
    beliefs = {problem.drawn_frame: start}
    for way in cycle.ways_from(problem.drawn_frame):
        for frame, belief in filter_along(way, start, problem.shape.prior, problem.observers, cycle):
            beliefs[frame] = belief
            yield Progress(_FILTERED * len(beliefs) / len(cycle), f"Following frame {frame}")
    return Track(cycle, problem.drawn_frame, SeparateFrames.of(map(beliefs.__getitem__, range(len(cycle))), cycle))


def smoothed(problem: Problem, track: Track) -> Steps[Track]:
    """The track after the passes, or after fewer if it settles."""
    earlier = track
    expected_terms = len(track.cycle) * len(problem.observers)
    for number in range(problem.passes):
        if problem.may_close and not track.cycle.closed and doubts.closes(travel_of(problem.shape, track)):
            track = replace(track, cycle=replace(track.cycle, closed=True))
        elif number and problem.settled and _moved(problem.shape, earlier, track) < problem.settled:
            break
        earlier = track
        terms: list[Term] = []
        for observer in problem.observers:
            for term in observer.terms(track):
                terms.append(term)
                done = (number + min(len(terms) / expected_terms, 1)) / problem.passes
                activity = f"Smoothing, pass {number + 1} of {problem.passes}"
                yield Progress(_FILTERED + (_SMOOTHED - _FILTERED) * done, activity)
        track = replace(track, posterior=problem.shape.prior.solve(track.cycle, track.drawn_frame, terms))
    return track


def judged(
    problem: Problem, track: Track, known: Sequence[doubts.Doubt] = (), warnings: Sequence[str] = ()
) -> Followed:
    """The track with the observers' doubts, and with those and the warnings that are already known."""
    found = [*(doubt for observer in problem.observers for doubt in observer.doubts(track)), *known]
    widening = doubts.widening(found, travel_of(problem.shape, track), problem.tolerance)
    return Followed(track, widening, [*warnings, *doubts.warnings_of(found, problem.remedy)])


def travel_of(shape: Shape, track: Track) -> Array:
    """How far (frames, sites) in mm the sites lie outside their mean places."""
    points, normals = zip(*((patch.points, patch.normals) for patch in track.patches(shape)), strict=True)
    return doubts.outward_travel(np.array(points), np.array(normals))


def _moved(shape: Shape, before: Track, after: Track) -> float:
    """The root mean square in mm of the sites' move along their normals, on the frame where it is greatest."""
    pairs = zip(before.patches(shape), after.patches(shape), strict=True)
    moves = np.array([dot(new.points - old.points, old.normals) for old, new in pairs])
    return float(np.sqrt((moves**2).mean(1).max()))


def _closing_warnings(problem: Problem, track: Track) -> list[str]:
    """A filter shows a jump at the recording's end, or where its two ways met, that a smoother would spread out."""
    if not track.cycle.closed or not problem.opening:
        return []
    meeting = track.cycle.ways_from(track.drawn_frame)[1][-1]
    least_jump = _LEAST_JUMP * problem.tolerance
    return doubts.unclosed(travel_of(problem.shape, track), (0, meeting), least_jump, problem.opening)


def _followed_back(problem: Problem, track: Track) -> Steps[Array]:
    """How far (frames, sites) in mm from the track a filter goes that returns from its far ends."""
    shape, cycle = problem.shape, track.cycle
    patches = track.patches(shape)
    apart = np.zeros((len(cycle), len(patches[0].points)))
    corrected = {frame for observer in problem.observers for frame in observer.corrected_frames}
    done = 0
    for way in cycle.ways_from(track.drawn_frame):
        own = np.zeros_like(apart)
        for frame, belief in filter_along(way[::-1], track.belief(way[-1]), shape.prior, problem.observers, cycle):
            patch = patches[frame]
            own[frame] = dot(shape.sites(belief.mean).points - patch.points, patch.normals)
            done += 1
            yield Progress(_SMOOTHED + (1 - _SMOOTHED) * done / len(cycle), "Following back, as a check")
        # A slip between two frames leaves the way back wrong from there on, also where the user has said what is right.
        # So it is the frames beyond the slip, whose gap differs from every such frame's, that are in doubt.
        known = [frame for frame in way if frame == track.drawn_frame or frame in corrected]
        apart[way] = np.min([np.abs(own[way] - own[frame]) for frame in known], axis=0)
    return apart

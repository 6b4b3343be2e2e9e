"""A whole sequence: followed as its frames come, and then again for as long as hindsight changes the answer.

A straight catheter cannot show a shift along itself. Once it has bent around the vessel's curves it can, and a further
pass takes that back to the first frames.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import count

import numpy as np

from cardiotrack.base.arrays import Array
from cardiotrack.base.errors import InputError
from cardiotrack.base.steps import Progress, Steps
from cardiotrack.trackers.catheter.estimate import Estimate
from cardiotrack.trackers.catheter.follower import CatheterFollower, Frame
from cardiotrack.trackers.catheter.reconstruction import Reconstruction
from cardiotrack.trackers.catheter.sightings import NOTHING, Sightings

Estimates = list[Estimate | None]

_RUN_UP = 5  # frames after the first in which the catheter was recognised


def followed(
    follower: CatheterFollower, times: Array, frames: list[Sequence[Frame]], tip: Sequence[float] | None
) -> Steps[tuple[Estimates, list[Sightings], Reconstruction]]:
    """Each frame's estimate and markers, and the reconstruction that gave them. `frames` has a sequence per view."""
    # The number of passes is not known, so each takes half of the progress that is left.
    progress = (1 - (1 - frame / len(times) / 2) / 2**number for number in count() for frame in range(len(times)))
    found, sightings = yield from _first_pass(follower, times, frames, tip, progress)
    first = next((frame for frame, seen in enumerate(sightings) if len(seen.arcs)), 0)
    if first and not isinstance(frames[0][0], Mapping):
        # A catheter that was too short or faint to be recognised can be followed back from where it was.
        last = min(first + _RUN_UP, len(times) - 1)
        while last > first and 0 not in sightings[last].in_view(0).arcs - follower.arcs[0]:
            last -= 1
        backward = [own[last::-1] for own in frames]
        start = sightings[last].pixels[0].tolist()
        with suppress(InputError):  # the spot need not stand out at every scale
            _, earlier = yield from _first_pass(follower.afresh(), -times[last::-1], backward, start, progress)
            sightings[:first] = earlier[::-1][:first]
    best = follower.reconstruction
    is_mended = bool(first or follower.finder.retracted)
    # A wrong entry line looks like a shifted model, but may lead the catheter another way. Only a pass can tell.
    trusting = None
    trusted: Estimates = []
    while any(found):
        if trusting is None and best.pose.may_be_exact and not is_mended:
            trusting = best.trusting()
            trusted = yield from _pass(trusting, times, sightings, progress, best)
        if trusting and len(trusted) == len(times) and trusting.holds_against(best):
            best, found = trusting, trusted
            break
        if not best.rewind(is_mended):
            break
        found = yield from _pass(best, times, sightings, progress)
        is_mended = False
    doubts = best.pose.doubts()
    return [each and each.doubted(doubt) for each, doubt in zip(found, doubts, strict=True)], sightings, best


def _first_pass(
    follower: CatheterFollower,
    times: Array,
    frames: list[Sequence[Frame]],
    tip: Sequence[float] | None,
    progress: Iterator[float],
) -> Steps[tuple[Estimates, list[Sightings]]]:
    """Without what proved not to be the catheter, or to be numbered wrongly."""
    steps = []
    for frame, time in enumerate(times):
        yield Progress(next(progress), "Following the catheter")
        second = frames[1][frame] if len(frames) > 1 else None
        steps.append(follower.add_frame(time, frames[0][frame], second, None if frame else tip))
    are_kept = [proof.is_enough and frame not in follower.finder.retracted for frame, (*_, proof) in enumerate(steps)]
    found = [step[0] if is_kept else None for step, is_kept in zip(steps, are_kept, strict=True)]
    return found, [step[1] if is_kept else NOTHING for step, is_kept in zip(steps, are_kept, strict=True)]


def _pass(
    reconstruction: Reconstruction,
    times: Array,
    sightings: list[Sightings],
    progress: Iterator[float],
    opponent: Reconstruction | None = None,
) -> Steps[Estimates]:
    """It ends early once it has lost to an `opponent`."""
    found = []
    for interval, seen in zip(np.diff(times, prepend=-np.inf).tolist(), sightings, strict=True):
        yield Progress(next(progress), "Following it again, with hindsight")
        reconstruction.advance(interval)
        found.append(reconstruction.step(seen))
        if opponent and reconstruction.has_lost_to(opponent):
            break
    return found

"""Spots on one image that are strung out as a catheter's markers are. This needs neither the vessel nor its pose.

A marker lies on from the last in much the same direction, and as much foreshortened. It is about as strong. A string's
score is the log odds of that against spots strewn by chance, as densely as they are around it.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from cardiotrack.base.arrays import Array, dot, lengths, unit
from cardiotrack.imaging.spots import Spots

_CURVATURE_SD = 0.03  # per mm
_MOST_TURN_SD = 0.7  # radians
_MAGNIFICATION_SD = 0.03  # of a gap, for a depth 20 mm from the vessel's centre
_PLACE_SD_MM = 0.2
_LEAST_SHARE = 0.25  # of a gap that is left when foreshortened
_FIRST_SHARE_SD = 0.25  # by which the first gap is foreshortened
_TAILS = 6.0  # the degrees of freedom of a Student's t
_STRENGTH_SD = 0.3  # of the logarithm
_STRENGTH_WEIGHT = 0.3
_MOST_STRENGTH_COST = 5.0  # a marker may lie over a bone
_NEIGHBOURHOOD_MM = 20.0
_RIVAL_SHARE = 0.7  # of a spot's strength, above which another could be taken for it
_MISS = 2.5  # the log odds against a marker going unseen
_WIDTH = 400  # partial strings kept


class String(NamedTuple):
    """Marker numbers (m,), the spot (m,) that each is, and the log odds."""

    markers: Array
    spots: Array
    score: float


class _Paths(NamedTuple):
    """Partial strings: the score (p,), the last marker and its spot (p,), and the spots used (p, markers) or -1.

    `stride` (p, 2) is the last step on the image per mm of catheter, or 0 at the tip.
    """

    score: Array
    marker: Array
    last: Array
    stride: Array
    used: Array

    def best(self, count: int) -> "_Paths":
        return _Paths(*(part[np.argsort(-self.score)[:count]] for part in self))


def strings_among(spots: Spots, pixel_size: float, arcs: Array, tips: Array) -> list[String]:
    """The best string from each of the spots `tips` (t,), for markers at arcs (markers,) in mm; the best first."""
    places, levels = spots.positions * pixel_size, np.log(spots.strengths)
    rivals = (cdist(places, places) < _NEIGHBOURHOOD_MM) & (spots.strengths > _RIVAL_SHARE * spots.strengths[:, None])
    rarities = np.log(np.pi * _NEIGHBOURHOOD_MM**2 / rivals.sum(1))
    # Markers are made to be seen, so of two strings the stronger is the likelier.
    worth = _STRENGTH_WEIGHT * (levels - levels.max(initial=-np.inf))
    paths = _Paths(worth[tips], np.zeros(len(tips), int), tips, np.zeros((len(tips), 2)), tips[:, None])
    found = {int(tip): String(np.zeros(1, int), tip[None], float(worth[tip])) for tip in tips}
    for marker in range(1, min(len(arcs), 2 * len(places))):
        extended = _extended(paths, places, levels, rarities + worth, arcs[marker] - arcs[paths.marker], marker)
        for score, used in zip(extended.score.tolist(), extended.used, strict=True):
            if score > found[used[0]].score:
                found[used[0]] = String(np.flatnonzero(used >= 0), used[used >= 0], score)
        skipped = paths._replace(
            score=paths.score - _MISS, used=np.pad(paths.used, ((0, 0), (0, 1)), constant_values=-1)
        )
        skipped = _Paths(*(part[marker - skipped.marker < 3] for part in skipped))
        paths = _Paths(*map(np.concatenate, zip(extended, skipped, strict=True))).best(_WIDTH)
        if not len(paths.score) or paths.score.max() < max(string.score for string in found.values()) - 4 * _MISS:
            break
    return sorted(found.values(), key=lambda string: -string.score)


def _extended(paths: _Paths, places: Array, levels: Array, rewards: Array, gaps: Array, marker: int) -> _Paths:
    """Each path with each spot that could be its next marker, `gaps` (p,) mm on."""
    chords = places - places[paths.last][:, None]
    shares = lengths(chords) / gaps[:, None]
    longest = 1 + 3 * (_MAGNIFICATION_SD + _PLACE_SD_MM / gaps[:, None])
    path, spot = np.nonzero((shares > _LEAST_SHARE) & (shares < longest))
    is_new = (paths.used[path] != spot[:, None]).all(1)
    path, spot = path[is_new], spot[is_new]
    strides = chords[path, spot] / gaps[path, None]
    unlike = np.minimum(((levels[spot] - levels[paths.last[path]]) / _STRENGTH_SD) ** 2 / 2, _MOST_STRENGTH_COST)
    scores = paths.score[path] + _log_density(paths.stride[path], strides, gaps[path]) + rewards[spot] - unlike
    used = np.column_stack([paths.used[path], spot])
    return _Paths(scores, np.full(len(path), marker), spot, strides, used).best(_WIDTH)


def _log_density(before: Array, after: Array, gaps: Array) -> Array:
    """Per mm² of image, of a stride (p, 2) after another, over gaps (p,) in mm."""
    earlier, later = lengths(before), lengths(after)
    turn_sd = np.minimum(_CURVATURE_SD * gaps, _MOST_TURN_SD)
    # A turn toward the beam shortens a stride the more, the steeper the catheter already runs.
    steepness = np.sqrt(np.maximum(1 - earlier * later, 0))
    along_sd = _MAGNIFICATION_SD + _PLACE_SD_MM / gaps + turn_sd * (steepness + turn_sd / 2)
    turns = np.arccos(np.clip(dot(unit(before), unit(after)), -1, 1))
    squares = ((later - earlier) / along_sd) ** 2 + (turns * later / turn_sd) ** 2
    onward = -(_TAILS / 2 + 1) * np.log1p(squares / _TAILS) - np.log(2 * np.pi * along_sd * turn_sd * gaps**2)
    first = -(((1 - later) / _FIRST_SHARE_SD) ** 2) / 2 - np.log(2 * np.pi * _FIRST_SHARE_SD * gaps**2)
    return np.where(earlier > 0, onward, first)

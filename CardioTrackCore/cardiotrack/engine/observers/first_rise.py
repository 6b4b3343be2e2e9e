"""The detector of a dark pool's border in speckle: the first sustained rise out of it, which is seldom the highest.

Along a line, with grey levels averaged over neighbouring lines, each place s has

    rise(s)  = the mean over a stretch outside it − the mean over a stretch inside it
    above(s) = how far the level at its foot is already above the darkest stretch before it

Every local maximum of the rise is a candidate, with the probability

    p(s) ∝ rise(s)^k · exp(−λ above(s)) · N(s; 0, spread²)

Both are measured against the frame's usual rise, so no gain or amount of speckle is assumed. The edge is the likeliest
candidate, averaged with any close to it, and the variance of p about it is large where two candidates compete.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from cardiotrack.base.arrays import Array, dot
from cardiotrack.engine.observers.edges import Found
from cardiotrack.engine.readings import Readings
from cardiotrack.estimation.robust import median
from cardiotrack.imaging.blurring import Blurred
from cardiotrack.imaging.profiles import windows

# In steps along the line
_REACH_INWARD = 20
_REACH_OUTWARD = 16
_FOOT = 3  # before a rise's middle
_SHEET_THICKNESS = 2  # of a valve's leaflet, once the beam has blurred it
_RIVAL_DISTANCES = (3.5, 9.0)  # from the chosen edge: a nearer candidate is the same border, a farther one no rival
_REREADING_MOVE = 1.5  # of the points, after which the lines are read again

_NEIGHBOUR_SDS = 2.5

_ROUNDING = 1e-5
"""Of a grey level, in single precision after a few sums."""

_SHARPNESS = 3.0
"""k: a rise of half the height is an eighth as likely."""

_SATURATION = 0.5
"""Rises are squashed as r / (1 + this · r), so that one far above the usual is not much likelier for it."""

_MOST_SHIFTS = 1.5
_GATE_POWER = 4
"""How sharply rises that are no higher than the pool's own texture are shut out."""

_STANDING_OUT = 1.5
"""In the pool's textures."""

_RIVAL_SHARE = 0.6
"""Of the chosen candidate's likelihood."""


@dataclass(frozen=True)
class RiseModel:
    """Lengths are in steps along the line.

    `stretch` is the length that a rise compares on either side, and `along` the standard deviation of the average over
    neighbouring lines. `precedence` is λ. The search is never narrower than `least_spread`. A beam spreads a bright
    wall into the pool, so the border lies `shift` beyond the middle of a usual rise, and farther for a higher one.
    """

    stretch: int
    along: float
    precedence: float
    least_spread: float
    shift: float


class _Candidates(NamedTuple):
    """The local maxima of the rise (m,), line after line, as they were read from the `points` (n, 3).

    Each has its line, its place in steps from that line's point, its rise, and its strength: the k-th root of p(s)
    without the normal density. `starts` (n,) is each line's first. `texture` is the pool's, in usual rises.
    """

    points: Array
    lines: Array
    starts: Array
    places: Array
    rises: Array
    strengths: Array
    texture: float

    def sums(self, values: Array) -> Array:
        """Of values (m,) over each line (n,)."""
        return np.add.reduceat(values, self.starts)

    def highest(self, values: Array) -> Array:
        """The index (n,) of the highest of values (m,) on each line."""
        is_highest = values == np.maximum.reduceat(values, self.starts)[self.lines]
        return np.maximum.reduceat(is_highest * np.arange(len(values)), self.starts)


class FirstRise:
    """A Detector."""

    def __init__(self, images: Blurred, sites: Array, on_sheet: Array, step: float, model: RiseModel) -> None:
        """`sites` (n, 3) are in mm, and those `on_sheet` (n,) look for a thin sheet. Samples are `step` mm apart."""
        self._images = images
        self._on_sheet = on_sheet
        self._step = step
        self._model = model
        self._samples = np.arange(-_REACH_INWARD, _REACH_OUTWARD + 1)
        apart = cdist(sites, sites) / (model.along * step)
        lines, others = np.nonzero((apart < _NEIGHBOUR_SDS) & (on_sheet[:, None] == on_sheet))
        nearness = np.exp(-0.5 * apart[lines, others] ** 2).astype(np.float32)
        self._neighbours = sparse.csr_matrix((nearness, (lines, others)), apart.shape)
        self._total_nearness = self._neighbours @ np.ones((len(sites), 1), np.float32)
        spans = [(-model.stretch, 0), (0, model.stretch), (0, _SHEET_THICKNESS)]
        self._windows = np.array([windows(len(self._samples), *span) for span in spans])
        self._read: Readings[_Candidates] = Readings(_REREADING_MOVE * step)

    def find(self, frame: int, points: Array, normals: Array, spread: Array) -> Found:
        """The likeliest border on each line."""
        found = self._read.near(frame, points) or self._read.keep(frame, points, self._search(frame, points, normals))
        lines = found.lines
        places = found.places - (dot(points - found.points, normals) / self._step)[lines]
        likelihoods = found.strengths**_SHARPNESS
        widths = np.hypot(spread / self._step, self._model.least_spread)[lines]
        chances = likelihoods * np.exp(-0.5 * (places / widths) ** 2) + 1e-300
        chances /= found.sums(chances)[lines]
        close = chances * (np.abs(places - places[found.highest(chances)][lines]) <= _RIVAL_DISTANCES[0])
        offsets = found.sums(close * places) / found.sums(close)
        from_edge = places - offsets[lines]
        return Found(
            offsets=offsets * self._step,
            clarity=np.minimum(found.sums(chances * found.strengths), 1),
            variances=found.sums(chances * from_edge**2) * self._step**2,
            rivals=_rivals(found, likelihoods, np.abs(from_edge)) * self._step,
            stands_out=found.sums(chances * found.rises) > _STANDING_OUT * found.texture,
        )

    def _search(self, frame: int, points: Array, normals: Array) -> _Candidates:
        """A line without a rise gets one candidate of no strength, at its point."""
        rises, above, texture = self._rises(self._profiles(frame, points, normals))
        rimmed = np.vstack([rises[-1], rises, rises[0]])
        is_peak = (rises >= rimmed[:-2]) & (rises > rimmed[2:])
        is_peak[_REACH_INWARD] |= ~is_peak.any(0)
        lines, gaps = is_peak.T.nonzero()
        before, heights, after = rimmed[gaps + np.arange(3)[:, None], lines].astype(float)

        to_vertex = (after - before) / (2 * np.maximum(2 * heights - before - after, 1e-30))
        shifts = self._model.shift * np.where(self._on_sheet[lines], 1, np.minimum(heights, _MOST_SHIFTS))
        places = self._samples[gaps] + 0.5 + to_vertex + shifts
        squashed = heights * (1 + _SATURATION) / (1 + _SATURATION * heights)
        gate = heights**_GATE_POWER / (heights**_GATE_POWER + texture**_GATE_POWER + 1e-100)
        lateness = np.maximum(above[np.maximum(gaps - _FOOT, 0), lines] - texture, 0)
        strengths = squashed * gate * np.exp(-self._model.precedence / _SHARPNESS * lateness.astype(float))
        starts = np.searchsorted(lines, np.arange(len(points)))
        return _Candidates(points, lines, starts, places, heights, strengths, texture)

    def _profiles(self, frame: int, points: Array, normals: Array) -> Array:
        """Grey levels (samples, n), averaged over neighbouring lines; NaN outside the image."""
        values = self._images.values_at(frame, self._images.lines(points, normals, self._step * self._samples)).T
        is_known = np.isfinite(values)
        if is_known.all():
            return (self._neighbours @ values / self._total_nearness).T
        totals = self._neighbours @ is_known.astype(np.float32)
        return (self._neighbours @ np.where(is_known, values, 0) / np.where(is_known, totals, np.nan)).T

    def _rises(self, profiles: Array) -> tuple[Array, Array, float]:
        """rise(s) and above(s) (samples - 1, n), and the pool's texture, all in usual rises."""
        is_known = np.isfinite(profiles)
        counts = self._windows @ is_known.astype(np.float32)
        inside, outside, on_sheet = self._windows @ np.where(is_known, profiles, 0) / np.where(counts, counts, np.nan)
        changes = np.where(self._on_sheet, on_sheet, outside) - inside
        # What rounding leaves of an even image is no rise.
        changes[~(is_known[:-1] & is_known[1:] & (np.abs(changes) > _ROUNDING * np.abs(inside)))] = 0
        highest = changes.max(0)[~self._on_sheet]
        usual = median(highest[highest > 0]) if (highest > 0).any() else 1.0
        # A pool has falls only by chance, and rises of the same size as often.
        in_pool = changes[self._model.stretch : _REACH_INWARD - self._model.stretch]
        falls = in_pool[in_pool < 0] / usual
        texture = float(np.sqrt(falls @ falls / len(falls))) if len(falls) else 0.0
        above = np.fmax(inside - np.fmin.accumulate(inside), 0)
        return np.maximum(changes, 0) / usual, above / usual, texture


def _rivals(found: _Candidates, likelihoods: Array, apart: Array) -> Array:
    """How many steps (n,) from its edge each line has another candidate that is about as likely; else 0."""
    nearest, farthest = _RIVAL_DISTANCES
    own = np.maximum.reduceat(likelihoods * (apart <= nearest), found.starts)
    others = likelihoods * ((apart > nearest) & (apart < farthest))
    best = found.highest(others)
    # Two faint candidates are no rivals, only the absence of an edge.
    is_rival = others[best] > _RIVAL_SHARE * np.maximum(own, median(own) / 2)
    return np.where(is_rival, apart[best], 0)

"""The markers on one view's images: their spots, and which is which once the catheter is known."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from cardiotrack.base.arrays import Array, dot
from cardiotrack.base.errors import InputError
from cardiotrack.estimation.kalman import Gaussian
from cardiotrack.imaging.spots import Spots, dark_spots
from cardiotrack.trackers.catheter.estimate import Estimate
from cardiotrack.trackers.catheter.placing import REACH_MM
from cardiotrack.trackers.catheter.room import Room
from cardiotrack.trackers.catheter.unknowns import LASTING

_LEAST_PIXELS = 24  # along a side of the part of the image that is looked at
_MOST_SPOTS = 80
_FAINTEST = 0.3  # of the markers' usual strength
_STRENGTH_SD = 0.7  # of the logarithm of a marker's strength over the usual
_MATCH_MM = 0.6  # how far a marker strays from the last shape once that has been slid and shifted
_GATE_MM = 1.5
_TIP_GATE_MM = 3.0  # a tip may flick
_TIP_MM = 12.0
_JOLT_MM = 0.5  # added to the shift's standard deviation, so that a motion is seen before it has been learned
_MOST_OFFSETS = 400


class Look(NamedTuple):
    """How markers look: `sign` is 1 if they are dark, and `blur` is the scale in pixels at which they stand out."""

    sign: int
    blur: float


class Match(NamedTuple):
    """Marker numbers (m,), their spots, and the pixels (n, 2) of the other spots around them.

    It `is_doubtful` if the tip is unseen, or has a spot ahead of it where another marker would be.
    """

    markers: Array
    spots: Spots
    others: Array
    is_doubtful: bool = False


class MarkerDetector:
    """For one view. `arcs` (markers,) are the markers' distances from the tip in mm."""

    def __init__(self, room: Room, view: int, arcs: Array) -> None:
        self._room, self._view, self._arcs = room, view, arcs
        self.pixel_size = float(room.views.pixel_sizes[view])
        self.gap = float(np.diff(arcs[:20]).min())
        self._slide_reach = max(1.5 * self.gap, 6.0)
        self._strength = 0.0

    def spots_near_vessel(self, image: Array, look: Look, reach: float = REACH_MM) -> Spots:
        """The strongest within `reach` mm of the model's shadow, on an image [column, row]."""
        vessel = self._room.vessel
        outline = np.vstack([vessel.solid.points, vessel.sheath.at(np.array([0, -vessel.sheath.length]))])
        spots = self._spots(image, look, self._room.views.projections[self._view](outline), REACH_MM)
        if spots is None:
            raise InputError(
                "the vessel projects outside the image. Check that the projection is for images of this size, and that "
                "it and the vessel are both in LPS, not RAS."
            )
        is_near = self._room.shadows[self._view].outside(spots.positions) < reach + _GATE_MM
        return spots.only(is_near).only(slice(_MOST_SPOTS))

    def learn(self, match: Match) -> None:
        """Remember how strong these markers are."""
        if len(match.markers):
            self._strength = float(np.median(match.spots.strengths))

    def follow(self, image: Array, look: Look, last: Estimate, pose: Gaussian, slide: float | None = None) -> Match:
        """Match the spots to a shape in a `pose`. If it is the last frame's, it has slid about `slide` mm."""
        projection, size = self._room.views.posed(pose.mean, self._view), self.pixel_size
        reach = 0.0 if slide is None else self._slide_reach
        slide = slide or 0.0
        known = last.inserted + slide + self._room.vessel.sheath.length
        arcs = self._arcs[: max(1, np.count_nonzero(self._arcs < known))]
        slides = slide + np.arange(-reach, reach + 1e-6, _MATCH_MM / 2)
        places = projection(last.at((arcs - slides[:, None]).ravel())).reshape(len(slides), -1, 2)
        offsets, unlikeliness = self._offsets(last.at(arcs[len(arcs) // 2 :][:1]), pose)
        spots = self._spots(image, look, places.reshape(-1, 2), np.abs(offsets).max() * size + 2 * _TIP_GATE_MM)
        if spots is not None:
            spots = spots.only(spots.strengths > _FAINTEST * self._strength).only(slice(_MOST_SPOTS))
        if spots is None or not len(spots.strengths):
            return Match(np.zeros(0, int), Spots(np.zeros((0, 2)), np.zeros(0), 1.0), np.zeros((0, 2)), True)

        ratios = spots.strengths / self._strength if self._strength else np.ones(len(spots.strengths))
        likeness = np.exp(-((np.log(ratios) / _STRENGTH_SD) ** 2) / 2)
        hits = _nearness(places, offsets, spots.positions, likeness, _MATCH_MM / size)
        scores = hits.sum(-1) + hits[..., 0] - unlikeliness[:, None] / 4
        scores -= 0.5 * ((slides - slide) / (0.4 * np.clip(self.gap, 6, 10))) ** 2
        shifted, slid = np.unravel_index(scores.argmax(), scores.shape)

        gates = np.minimum(np.where(arcs < arcs[0] + _TIP_MM, _TIP_GATE_MM, _GATE_MM), 0.45 * self.gap)[:, None]
        apart = size * cdist(places[slid] + offsets[shifted], spots.positions) / gates
        costs = np.where(apart < 1, (apart**2 + 1 - likeness) / 2, 1)
        markers, chosen = linear_sum_assignment(costs)
        kept = costs[markers, chosen] < 1
        ahead = projection(last.at(np.array([2 * self._arcs[0] - self._arcs[1] - slides[slid]]))) + offsets[shifted]
        is_one_ahead = ((size * cdist(ahead, spots.positions)[0] < gates[0, 0]) & (likeness > 0.5)).any()
        others = np.delete(spots.positions, chosen[kept], axis=0)
        return Match(markers[kept], spots.only(chosen[kept]), others, bool(is_one_ahead or 0 not in markers[kept]))

    def _offsets(self, point: Array, pose: Gaussian) -> tuple[Array, Array]:
        """Where a model point (1, 3) may be: offsets (o, 2) in pixels, and their squared Mahalanobis distances."""
        rates = self._room.views.linearised(point, np.array([self._view]), pose.mean)[2][0, :, :LASTING]
        covariance = rates @ pose.covariance @ rates.T * self.pixel_size**2
        variances, axes = np.linalg.eigh(covariance + _JOLT_MM**2 * np.eye(2))
        sd = np.sqrt(variances)
        step = max(_MATCH_MM, 6 * np.sqrt(sd.prod() / _MOST_OFFSETS))
        counts = np.ceil(3 * sd / step).astype(int)
        grid = step * (np.indices(2 * counts + 1).reshape(2, -1).T - counts)
        squares = dot(grid / sd, grid / sd)
        return grid[squares < 10] @ axes.T / self.pixel_size, squares[squares < 10]

    def _spots(self, image: Array, look: Look, around: Array, margin: float) -> Spots | None:
        """Those in a box `margin` mm around pixels (n, 2); None if that is not on the image."""
        ends = around.min(0) - margin / self.pixel_size, around.max(0) + margin / self.pixel_size
        low, high = (np.clip(end, 0, 1e6).astype(int) for end in ends)
        region = np.asarray(image[low[0] : high[0], low[1] : high[1]], np.float32)
        if min(region.shape) < _LEAST_PIXELS:
            return None
        spots = dark_spots(look.sign * region, look.blur)
        return spots._replace(positions=spots.positions + low)


def _nearness(places: Array, offsets: Array, spots: Array, heights: Array, width: float) -> Array:
    """The highest (o, ...) of bells on spots (n, 2), at pixels (..., 2) that are moved by each offset (o, 2).

    The bells have these heights (n,), and are `width` pixels wide.
    """
    cell, reach = width / 2, 6
    low = spots.min(0) - (reach + 1) * cell
    shape = np.rint(np.ptp(spots, axis=0) / cell).astype(int) + 2 * reach + 4
    centres = (spots - low) / cell
    cells = np.rint(centres).astype(int)[:, None] + np.indices((2 * reach + 1,) * 2).reshape(2, -1).T - reach
    bells = np.zeros(shape)
    apart = (cells - centres[:, None]) * cell / width
    np.maximum.at(bells, (cells[..., 0], cells[..., 1]), heights[:, None] * np.exp(-dot(apart, apart) / 2))
    moves, starts = (offsets / cell).astype(np.float32), ((places - low) / cell + 0.5).astype(np.float32)
    columns, rows = (
        np.add.outer(moves[:, axis], starts[..., axis]).clip(0, shape[axis] - 1).astype(np.int32) for axis in (0, 1)
    )
    return np.asarray(bells.take(columns * int(shape[1]) + rows))

"""Correcting the entry line from the markers that are seen where the catheter is straight, if the model is exact."""

import numpy as np

from cardiotrack.base.arrays import Array, lengths, unit
from cardiotrack.estimation.kalman import Evidence, Gaussian, update
from cardiotrack.geometry.projection import Projection
from cardiotrack.trackers.catheter.sheath import Sheath
from cardiotrack.trackers.catheter.sightings import Sightings
from cardiotrack.trackers.catheter.vessel import Vessel

ENTRY_ERRORS_MM = (0.03, 2.0)
"""Of each of the entry line's points along each axis: if it is trusted, and if not."""

_SLIDE_SD, _OUTLIER_SDS = 5.0, 5.0
_CONVINCING = 6.0  # twice the log odds that end the trust
_SHAPED_TIP, _CLEAR_MM = 10.0, 0.5  # mm that may be curved; mm from the wall


def entry_covariance(sheath: Sheath, error: float) -> Array:
    """Of the sheath's offset and tilt (4, 4), if each of the entry line's points is `error` mm off along each axis."""
    ends = np.kron([[1, 0], [1 / sheath.length, -1 / sheath.length]], np.eye(2))
    return np.asarray(error**2 * ends @ ends.T)


class Alignment:
    """`belief` is over a slide along the sheath (mm), its offset at the mouth (2, mm) and its tilt (2, radians).

    The slide is new in every frame. Each of the entry line's points is `error` mm off along each axis. Without that
    figure the line is trusted until the markers show it to be off; `doubt` is the belief that never trusts it.
    """

    def __init__(self, vessel: Vessel, projection: Projection, error: float | None) -> None:
        self._vessel, self.is_learning = vessel, True
        self._sheath, self._projection = vessel.sheath, projection
        self._evidence = Evidence(np.zeros((5, 5)), np.zeros(5))
        self._priors = [
            np.diag([_SLIDE_SD**2, 0, 0, 0, 0]) + np.pad(entry_covariance(self._sheath, own), (1, 0))
            for own in ((error,) if error else ENTRY_ERRORS_MM)
        ]
        self._conclude()

    @property
    def sheath(self) -> Sheath:
        """The entry line as corrected."""
        given, (offset, tilt) = self._sheath, self.belief.mean[1:].reshape(2, 2) @ self._sheath.across
        return Sheath(given.mouth + offset, unit(given.direction + tilt), given.length)

    def observe(self, seen: Sightings, inserted: float, noise: float) -> None:
        """Take in a frame's markers, each `noise` pixels off. Clear of the wall, the shaft runs straight on."""
        if not self.is_learning:
            return
        ahead, sheath = inserted - seen.arcs, self._sheath
        line = sheath.at(np.arange(self._vessel.free_run, max(inserted, self._vessel.free_run) + 1))
        is_clear = self._vessel.wall(line)[0].min() > _CLEAR_MM
        inside = ((ahead < 0) | (is_clear & (seen.arcs > _SHAPED_TIP))) & (ahead > -sheath.length)
        if not inside.any():
            return
        moves = np.zeros((inside.sum(), 3, 5))
        moves[..., :3] = np.array([sheath.direction, *sheath.across]).T
        moves[..., 3:] = ahead[inside, None, None] * sheath.across.T
        points = sheath.at(ahead[inside] / np.hypot(1, lengths(self.doubt.mean[3:]))) + moves @ self.doubt.mean
        slopes = self._projection.slopes(points) @ moves
        values = seen.pixels[inside] - self._projection(points) + slopes @ self.doubt.mean
        weights = np.full(len(values), noise**-2)
        for _ in range(4):
            evidence = Evidence.of(slopes.reshape(-1, 5), values.ravel(), np.repeat(weights, 2))
            misses = lengths(values - slopes @ update(self.doubt, evidence).mean)
            weights = noise**-2 / (1 + (misses / (_OUTLIER_SDS * noise)) ** 4)
        kept = np.arange(5) > 0
        information, pull = evidence.with_shared_error(_SLIDE_SD * ~kept)
        self._evidence = self._evidence.plus(Evidence(information * np.outer(kept, kept), pull * kept))
        self._conclude()

    def _conclude(self) -> None:
        beliefs, scores = [], []
        for prior in self._priors:
            beliefs.append(update(Gaussian(np.zeros(5), prior), self._evidence))
            volume = np.linalg.slogdet(np.eye(5) + prior @ self._evidence.information)[1]
            scores.append(self._evidence.pull @ beliefs[-1].mean - volume)
        self.belief, self.doubt = beliefs[-1 if scores[-1] > scores[0] + _CONVINCING else 0], beliefs[-1]

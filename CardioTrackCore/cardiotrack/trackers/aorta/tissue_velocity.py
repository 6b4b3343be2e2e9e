"""The velocity of the tissue just outside the wall, as a witness of the wall's own.

At the wall itself a voxel's velocity is mostly that of blood. Outside it, tissue follows the wall by some fraction c:

    v(p + d n) = c · J ẋ + a constant from eddy currents + noise

c is calibrated against the motion that the edges show. This is the only witness of sliding along the vessel.
"""

from collections.abc import Iterator

import numpy as np

from cardiotrack.base.arrays import Array, dot
from cardiotrack.engine.motion import Term
from cardiotrack.engine.observer import Observer, Track
from cardiotrack.estimation.kalman import Evidence
from cardiotrack.trackers.aorta.model import WallModel
from cardiotrack.trackers.aorta.velocity_check import Witnesses, contradiction
from cardiotrack.trackers.aorta.wall import Scan

_DEPTHS_VOXELS = np.array([1.5, 2.2])
"""d: far enough out to be free of blood."""

_PATCH_VOXELS = 2.0
"""Over which velocities share their errors."""

_UNEXPLAINED_MM_PER_S = 30.0
"""The speed that the edges may have missed; blood is several times faster."""

_MISFIT_SHARE = 0.7
"""Of a place's misfit to the edges' motion: the part that is taken for its own noise."""

_COUPLING = 0.8
_COUPLING_SD = 0.3
_COUPLING_LIMITS = (0.5, 1.0)
_MARGIN_SDS = 3.0

_NO_TISSUE = (
    "The velocity was not used for the wall: no tissue was found beside the wall. Check its unit (--velocity-unit)."
)


class TissueVelocity(Observer):
    """Observes rates. It reads the velocity once, along the first track, and `warnings` says if it set that aside."""

    def __init__(self, model: WallModel, scan: Scan, seen: Array) -> None:
        """`seen` (sites,) says from 0 to 1 where the images show the wall."""
        self._seen = seen
        self._model = model
        self._scan = scan
        self._evidence: list[Evidence] | None = None
        self.warnings: list[str] = []
        self.contradiction = ""

    def terms(self, track: Track) -> Iterator[Term]:
        """One for each frame, or none."""
        if self._evidence is None:
            self._evidence = self._read(track)
        for frame, evidence in enumerate(self._evidence):
            yield Term(frame, evidence, is_rate=True)

    def _read(self, track: Track) -> list[Evidence]:
        model, scan = self._model, self._scan
        basis, voxel = model.movement, scan.magnitude.grid.voxel_size
        if scan.velocity is None or not scan.velocity.measures_along(basis.axes):
            return []
        patches = [model.sites(state) for state in track.states]
        normals = np.array([patch.normals for patch in patches])
        places = [patch.points + voxel * _DEPTHS_VOXELS[:, None, None] * patch.normals for patch in patches]
        velocities = np.array([scan.velocity.sample(frame, points) for frame, points in enumerate(places)])
        signals = np.mean([scan.magnitude.sample(frame, points) for frame, points in enumerate(places)], axis=0)
        expected = basis.displacement(track.posterior.rates[:, : basis.size])
        shares = model.site_shares(_PATCH_VOXELS * voxel)
        witnesses = Witnesses(velocities.mean(1), normals, dot(expected, normals), shares * self._seen)
        if cause := contradiction(witnesses, scan.blood):
            self.warnings.append(f"The velocity was not used for the wall: {cause}")
            self.contradiction = cause
            return []
        # Eddy currents add a constant, so only the changes over time are kept.
        velocities = (velocities - velocities.mean(0) + expected.mean(0)) @ basis.axes.T @ basis.axes

        by_depth = _tissue_weights(velocities, expected, signals, len(basis.axes))
        measured = (np.nan_to_num(velocities) * by_depth[..., None]).sum(1) / np.maximum(by_depth.sum(0), 1e-30)[
            :, None
        ]
        weights = by_depth.mean(0) * shares
        if not weights.any():
            self.warnings.append(_NO_TISSUE)
            return []
        coupling = _coupling(dot(measured, normals), dot(expected, normals), weights)
        jacobian = coupling * basis.slopes().reshape(-1, basis.size)
        weighted = jacobian * np.repeat(weights, 3)[:, None]
        information = weighted.T @ jacobian
        return [Evidence(information, frame.ravel() @ weighted) for frame in measured]


def _coupling(measured: Array, expected: Array, weights: Array) -> float:
    """c, from the tissue's and the wall's normal speeds (frames, sites).

    It leaves its usual limits only as far as the edges prove, so that a wrong VENC does not scale the wall's motion.
    """
    information = float((weights * expected**2).sum()) + _COUPLING_SD**-2
    mean = (float((weights * expected * measured).sum()) + _COUPLING / _COUPLING_SD**2) / information
    margin = _MARGIN_SDS / np.sqrt(information)
    return float(np.clip(np.clip(mean, *_COUPLING_LIMITS), mean - margin, mean + margin))


def _tissue_weights(velocities: Array, expected: Array, signals: Array, dimensions: int) -> Array:
    """Inverse variances (depths, sites): 0 off the image and in blood, and next to 0 in air."""
    residuals = velocities - _COUPLING * expected[:, None]
    misfit = dot(residuals, residuals).mean(0) / dimensions
    changes = np.diff(velocities, axis=0)
    jitter = dot(changes, changes).mean(0) / (2 * dimensions)
    valid = np.isfinite(misfit) & (signals > 0)
    if not valid.any():
        return np.zeros(signals.shape)
    # Phase noise is inversely proportional to the signal.
    squares = np.where(valid, signals, 1) ** 2
    noise = np.median((jitter * squares)[valid]) / squares
    is_tissue = valid & (misfit < 2 * noise + _UNEXPLAINED_MM_PER_S**2 / dimensions)
    return np.where(is_tissue, 1 / np.maximum(np.fmax(noise, _MISFIT_SHARE * misfit), 1e-6), 0)

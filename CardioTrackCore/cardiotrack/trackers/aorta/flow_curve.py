"""The flow through a moving cross-section, on every frame.

    Q = ∫ w(x) · (v(x) − offset(x) − the section's own velocity) · n dA

A pixel at the wall holds blood, by the share f, and tissue with τ times the blood's signal. Its phase mixes the two by
their signals, so it shows only f / (f + τ (1 − f)) of the blood's speed. The blood's own flow through it is therefore

    w = f + τ (1 − f)

of what it shows. Beside the lung that is its share f. Beside tissue as bright as blood the whole pixel counts, since
its speed is already diluted, and there the wall's exact place hardly matters.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import ndtr

from cardiotrack.base.arrays import Array, cross, dot, lengths, unit
from cardiotrack.estimation.robust import noise_sd
from cardiotrack.geometry.nearest import Nearest
from cardiotrack.imaging.sequence import ImageSequence
from cardiotrack.imaging.velocity_offset import USUAL_OFFSET_MM_PER_S, VelocityOffset
from cardiotrack.results.figures import MM3_PER_ML, Figure
from cardiotrack.trackers.aorta.cross_section import CrossSection
from cardiotrack.trackers.aorta.speed_edges import SAMPLED_BLUR

# In voxels
_RASTER_STEP = 0.5
_RIM = (0.8, 1.6)  # outside the wall: over this stretch tissue stops counting, so that a vessel beside it does not
_SIGNAL_DEPTH = 1.3  # to either side of the wall, where τ is read
_NUDGE = 0.25  # by which the wall is moved to see how the flow changes
_PEAK_DEPTH = 1.0  # the peak velocity is sought at least this far inside
_PEAK_BLUR = 0.7

_SIGNAL_BLUR_STATIONS = 2.0
_BRIGHTEST_TISSUE = 1.5  # times the blood's signal
_LEAST_SEEN = 0.8  # of the lumen; a frame that shows less of it has no flow
_UNSEEN_SD = 0.5  # of the flow that is assumed for the rest
_LOBES = np.array([2, 3, 4])

_METHOD_SD = 0.015
"""Of the flow: what partial volumes, dephasing and interpolation leave, in simulated tubes."""


class WeightedVelocity:
    """Velocity that is interpolated by each voxel's signal, as a scanner mixes it; air then adds next to nothing."""

    def __init__(self, magnitude: ImageSequence, velocity: ImageSequence) -> None:
        """The two share a grid."""
        self.grid = magnitude.grid
        signals = np.fmax(np.asarray(magnitude.frames, np.float32), np.float32(1e-12))
        stored = np.asarray(velocity.frames, np.float32)
        self._signals = replace(magnitude, frames=signals)
        self._products = replace(velocity, frames=stored * signals[..., None], offset=None)
        self._at_rest = np.zeros((4, 3)) if velocity.offset is None else velocity.offset

    def signals(self, frame: int, points: Array) -> Array:
        """The magnitude (...) at points (..., 3), above 0."""
        return self._signals.sample(frame, points)

    def vectors(self, frame: int, points: Array) -> Array:
        """The velocity (..., 3) in RAS mm/s; NaN where it is not known."""
        vectors = self._products.sample(frame, points) / self.signals(frame, points)[..., None]
        return np.asarray(vectors - points @ self._at_rest[:3] - self._at_rest[3])


@dataclass(frozen=True)
class FlowCurve:
    """By frame: the `flow` in ml/s, positive the way of its peak, and the blood's `fastest` speed in mm/s.

    `eddy_flow` (frames,) is the part of the measured flow that is the offset's, and `noise` is one frame's, in ml/s.
    `direction` (3,) is the way of positive flow.
    """

    flow: Figure
    fastest: Figure
    eddy_flow: Array
    noise: float
    direction: Array


@dataclass(frozen=True)
class _Sums:
    """Over one frame's section, in mm and s.

    `by_station` (stations,) is the flow's derivative by the outline's place. `lobed` (2 · lobes,) are flows weighted
    by cos kθ and sin kθ: they hold as much noise as the flow does, and little else.
    """

    flow: float
    eddy_flow: float
    area: float
    unseen: float
    fastest: float
    by_station: Array
    lobed: Array


def flow_curve(
    section: CrossSection,
    velocity: WeightedVelocity,
    offset: VelocityOffset | None,
    corrects: bool,
    random: np.random.Generator,
) -> FlowCurve | None:
    """With the offset taken out if `corrects`. None if the velocity is missing in much of the section."""
    frames = [_sums(section, frame, velocity, offset, corrects) for frame in range(len(section.outline))]
    sums = {name: np.array([getattr(each, name) for each in frames]) for name in _Sums.__annotations__}
    if sums["unseen"].max() > 1 - _LEAST_SEEN:
        return None
    flow, areas = sums["flow"], sums["area"]
    noise = noise_sd(sums["lobed"], 0)
    offset_sd = offset.sd(section.centres, section.axes) if offset else USUAL_OFFSET_MM_PER_S
    eddy_sd = np.hypot(areas * offset_sd, 0 if corrects else sums["eddy_flow"])

    count = len(section.outward_errors)
    shared = random.standard_normal((2, count, 1))
    errors = (
        dot(section.outward_errors, sums["by_station"])
        - areas * (section.speeds.drawn - section.speeds.values)
        + noise * random.standard_normal((count, len(flow)))
        + eddy_sd * shared[0]
        + np.hypot(_METHOD_SD, _UNSEEN_SD * sums["unseen"]) * flow * shared[1]
    )
    way = 1.0 if flow.max() >= -flow.min() else -1.0
    scale = way / MM3_PER_ML
    fastest = sums["fastest"]
    # The largest of many noisy values errs upward, by about one pixel's noise.
    pixel_noise = noise / np.sqrt(areas.mean()) / velocity.grid.voxel_size
    speed_errors = np.hypot(pixel_noise, np.hypot(_METHOD_SD * fastest, eddy_sd / areas)) * shared[0]
    return FlowCurve(
        Figure(scale * flow, scale * (flow + errors)),
        Figure(fastest, fastest + speed_errors),
        scale * sums["eddy_flow"],
        noise / MM3_PER_ML,
        way * section.axes[0],
    )


def _sums(
    section: CrossSection, frame: int, velocity: WeightedVelocity, offset: VelocityOffset | None, corrects: bool
) -> _Sums:
    outline, outward, axis = section.outline[frame], section.outward[frame], section.axes[frame]
    grid = velocity.grid
    voxels = lengths(outward @ grid.axes[grid.extended].T)  # their size across the wall, at each station
    step = _RASTER_STEP * grid.voxel_size
    points, bearings = _raster(outline, axis, step, (_RIM[1] + _NUDGE) * voxels.max())
    stations = Nearest(outline)(points.reshape(-1, 3)).reshape(points.shape[:2])
    outside = dot(points - outline[stations], outward[stations]) / voxels[stations]
    tissue = _tissue_signal(velocity, frame, outline, _SIGNAL_DEPTH * voxels[:, None] * outward)[stations]

    eddy = offset.at(points) if offset else np.zeros(points.shape)
    vectors = velocity.vectors(frame, points) - corrects * eddy - section.speeds.values[frame] * axis
    is_seen = np.isfinite(vectors).all(-1)
    weights = _weights(outside, tissue)
    unseen = float(weights[~is_seen].sum() / weights.sum())
    vectors[~is_seen] = np.average(vectors[is_seen], axis=0, weights=weights[is_seen] + 1e-30) if is_seen.any() else 0
    flows = step**2 * (vectors @ axis)

    nudged = _weights(outside - _NUDGE, tissue) - _weights(outside + _NUDGE, tissue)
    by_station = np.bincount(stations.ravel(), (nudged * flows).ravel(), len(outline)) / (2 * _NUDGE * voxels)
    lobed = np.sqrt(2) * np.tensordot(weights * flows, bearings[..., None] ** _LOBES, 2)
    return _Sums(
        flow=float((weights * flows).sum()),
        eddy_flow=float(step**2 * (weights * (eddy @ axis)).sum()),
        area=float(step**2 * weights.sum()),
        unseen=unseen,
        fastest=_fastest(vectors, outside),
        by_station=by_station,
        lobed=np.concatenate([lobed.real, lobed.imag]),
    )


def _raster(outline: Array, axis: Array, step: float, margin: float) -> tuple[Array, Array]:
    """Points (n, n, 3) `step` mm apart over the outline's plane, and their bearings exp(iθ) (n, n) from its middle."""
    centre = outline.mean(0)
    half = int(np.ceil((lengths(outline - centre).max() + margin) / step))
    second = unit(cross(axis, outline[0] - centre))
    across, up = step * np.mgrid[-half : half + 1, -half : half + 1]
    bearings = (across + 1e-30 + 1j * up) / np.hypot(across + 1e-30, up)
    return centre + across[..., None] * cross(second, axis) + up[..., None] * second, bearings


def _tissue_signal(velocity: WeightedVelocity, frame: int, outline: Array, reach: Array) -> Array:
    """τ (stations,), from the signals at `reach` (stations, 3) to either side of the outline."""
    blood, tissue = (
        gaussian_filter1d(np.nan_to_num(velocity.signals(frame, points)), _SIGNAL_BLUR_STATIONS, mode="wrap")
        for points in (outline - reach, outline + reach)
    )
    return np.asarray(np.minimum(tissue / np.maximum(blood, 1e-30), _BRIGHTEST_TISSUE))


def _weights(outside: Array, tissue: Array) -> Array:
    """w, for points that lie so many voxels outside the wall."""
    blood = ndtr(-outside / SAMPLED_BLUR)
    return np.asarray((blood + tissue * (1 - blood)) * np.interp(outside, _RIM, (1, 0)))


def _fastest(vectors: Array, outside: Array) -> float:
    """Smoothed against noise. Adding back what smoothing again takes away leaves the top of a parabola as it is."""
    blurring = gaussian_filter1d(np.eye(len(outside)), _PEAK_BLUR / _RASTER_STEP, axis=0)
    in_lumen = outside < 0
    shares = blurring @ in_lumen @ blurring.T + 1e-30

    def smoothed(components: Array) -> Array:
        return blurring @ (components * in_lumen) @ blurring.T / shares

    once = smoothed(np.moveaxis(vectors, -1, 0).copy())
    is_deep = outside <= max(-_PEAK_DEPTH, outside.min())
    return float(lengths((2 * once - smoothed(once))[:, is_deep].T).max())

"""A simulated 4D-flow scan of an aortic arch whose motion is known exactly.

The vessel is a hairpin with a dilated ascending limb. Voxels at the wall mix the complex signals of blood and tissue,
fast blood is brighter, a second artery passes close by, lung gives random phase, and eddy currents add an offset.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from cardiotrack.base.arrays import Array, cross, lengths
from cardiotrack.geometry.mesh import Mesh, tube
from cardiotrack.imaging.grid import Grid
from cardiotrack.imaging.sequence import ImageSequence
from cardiotrack.trackers.aorta.inputs import AortaInputs

_ARCH_RADIUS = 32.0  # mm
_ASCENDING = 48.0  # mm
_DESCENDING = 60.0  # mm
_ARCH = np.pi * _ARCH_RADIUS
_PERIOD = 0.9  # s
_VENC = 1500.0  # mm/s
_PULSE_WAVE_SPEED = 6000.0  # mm/s
_PEAK_SPEED = 1100.0  # mm/s, where the vessel has the radius below; as much blood passes everywhere
_PEAK_SPEED_RADIUS = 11.5  # mm


def _beat(phase: Array | float, peak: float, sharpness: float) -> Array:
    """A periodic bump that is 1 at the phase `peak`."""
    return np.exp(sharpness * (np.cos(2 * np.pi * (phase - peak)) - 1))


def _centreline(arc: Array) -> tuple[Array, Array]:
    """Centre and unit tangent (..., 3) at arc lengths in mm; the arch runs from 0, anterior, to `_ARCH`."""
    on_arch = np.clip(arc, 0, _ARCH)
    cos, sin, zero = np.cos(on_arch / _ARCH_RADIUS), np.sin(on_arch / _ARCH_RADIUS), np.zeros_like(arc)
    tangent = np.stack([zero, -sin, cos], axis=-1)
    return _ARCH_RADIUS * np.stack([zero, cos, sin], axis=-1) + (arc - on_arch)[..., None] * tangent, tangent


def _arc(points: Array) -> Array:
    """The arc length of the nearest point of the centreline."""
    y, z = points[..., 1], points[..., 2]
    return np.where(z > 0, _ARCH_RADIUS * np.arctan2(z, y), np.where(y > 0, z, _ARCH - z))


def _radius(arc: Array) -> Array:
    return np.asarray(13 - 0.015 * arc + 3.5 * np.exp(-(((arc + 15) / 22) ** 2)))


@dataclass(frozen=True)
class AortaPhantom:
    """`noise` is relative to still blood; `root_travel` (mm) and `swelling` (of the radius) are peak values."""

    seed: int = 0
    frames: int = 25
    voxel_size: float = 2.2
    rings: int = 50
    around: int = 20
    noise: float = 0.05
    root_travel: float = 7.0
    swelling: float = 0.08

    @property
    def times(self) -> Array:
        """Frame times (frames,) in s."""
        return np.arange(self.frames) * _PERIOD / self.frames

    def truth(self) -> Array:
        """The wall's vertices (frames, n, 3) in RAS mm, ring by ring from the root."""
        rest = self._wall(1.0)
        return np.array([rest + self._displacement(rest, time) for time in self.times])

    def surface(self, frame: int = 0) -> Mesh:
        """The wall on one frame as a user might draw it, with smooth errors of about a millimetre."""
        random = np.random.default_rng([self.seed, 1])
        waves = self._wall(1.0) @ random.normal(0, 0.04, (3, 4)) + random.uniform(0, 2 * np.pi, 4)
        rest = self._wall(1 + 0.025 * np.sin(waves).sum(1))
        drawn = rest + self._displacement(rest, self.times[frame]) + random.normal(0, 0.5, 3)
        return tube(drawn.reshape(self.rings, self.around, 3))

    def inputs(self) -> AortaInputs:
        """The scan, and the surface drawn on its first frame."""
        low, high = np.array([-28.0, -56.0, -72.0]), np.array([28.0, 62.0, 56.0])
        grid = Grid(tuple(((high - low) / self.voxel_size).astype(int)), low, np.eye(3) * self.voxel_size)
        random, centres = np.random.default_rng(self.seed), grid.centres().astype(np.float32)
        eddy = random.normal(0, 8, 3) + centres @ random.normal(0, 0.1, (3, 3))
        magnitudes, velocities = [], []
        for time in self.times.tolist():
            signals = self._signals(centres, time, eddy)
            signals += self.noise * random.standard_normal((*signals.shape, 2), np.float32).view(np.complex64)[..., 0]
            magnitudes.append((500 * np.abs(signals).mean(-1)).astype(np.int16))
            velocities.append(np.angle(signals[..., 1:] * signals[..., :1].conj()) * np.float32(_VENC / np.pi))
        magnitude, velocity = (ImageSequence(frames, grid, self.times) for frames in (magnitudes, velocities))
        return AortaInputs(magnitude, self.surface(), velocity)

    def _wall(self, scale: Array | float) -> Array:
        arc = np.repeat(np.linspace(-_ASCENDING, _ARCH + _DESCENDING, self.rings), self.around)
        angle = np.tile(np.arange(self.around) * 2 * np.pi / self.around, self.rings)[:, None]
        centre, tangent = _centreline(arc)
        outward = np.cos(angle) * [1, 0, 0] + np.sin(angle) * np.cross(tangent, [1, 0, 0])
        return np.asarray(centre + (scale * _radius(arc))[:, None] * outward)

    def _displacement(self, rest: Array, time: float) -> Array:
        """How far the tissue at rest positions (..., 3) has moved; it fades away from the vessel."""
        arc = _arc(rest)
        centre, tangent = _centreline(arc)
        radial = rest - centre
        beyond = np.maximum(lengths(radial) - _radius(arc), 0)
        pull = float(_beat(time / _PERIOD, 0.36, 1.6)) * ndtr(-(arc + 5) / 32)
        pulse = _beat((time - arc / _PULSE_WAVE_SPEED) / _PERIOD, 0.27, 1.3) * (1 - 0.002 * arc)
        dragged = self.root_travel * np.array([-0.35, 0.4, -0.85], np.float32) + 0.1 * cross(tangent, radial)
        moved = pull[..., None] * dragged + self.swelling * pulse[..., None] * radial
        return np.asarray(moved * np.exp(-((beyond / 9) ** 2))[..., None], rest.dtype)

    def _signals(self, points: Array, time: float, eddy: Array) -> Array:
        """The reference and the three flow-encoded complex signals (..., 4) at points (..., 3)."""
        rest = points - self._displacement(points, time)
        near = lengths(rest - points) > 0.01
        for _ in range(4):
            rest[near] = points[near] - self._displacement(rest[near], time)
        tissue_velocity = eddy.astype(np.float32)
        ahead, behind = (self._displacement(rest[near], time + step) for step in (0.002, -0.002))
        tissue_velocity[near] += (ahead - behind) / 0.004

        arc, blur = _arc(rest), 0.45 * self.voxel_size
        centre, tangent = _centreline(arc)
        distance, radius = lengths(rest - centre), _radius(arc)
        systole = float(_beat(time / _PERIOD, 0.17, 5.0))
        wave = _beat((time - arc / _PULSE_WAVE_SPEED) / _PERIOD, 0.17, 5.0)
        speed = _PEAK_SPEED * (_PEAK_SPEED_RADIUS / radius) ** 2
        flow = wave * (1 - np.minimum((distance - blur / 2) / radius, 1) ** 4)
        blood = ndtr((radius - distance) / blur)
        neighbour = ndtr((9 - np.hypot(rest[..., 1] - 2, rest[..., 2] - 6)) / blur) * (1 - blood)
        in_lung = (rest[..., 0] < -12) & (rest[..., 1] < 0)
        tissue = np.where(in_lung, 0.03, 0.4 + 0.05 * np.sin(rest / 9).sum(-1)) * (1 - blood - neighbour)
        parts = [
            (tissue, tissue_velocity),
            (blood * (1 + 0.2 * flow), tissue_velocity + (speed * flow)[..., None] * tangent),
            (0.95 * neighbour, eddy + systole * np.array([600, 0, 0])),
        ]
        signals = np.zeros((*arc.shape, 4), np.complex64)
        for density, velocity in parts:
            phase = (velocity * (np.pi / _VENC)).astype(np.float32)
            signals.real[..., 0] += density
            signals.real[..., 1:] += density[..., None] * np.cos(phase)
            signals.imag[..., 1:] += density[..., None] * np.sin(phase)
        return signals

"""Poiseuille and Womersley flow in a pulsating tube, scanned by averaging the complex signal over each voxel."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.spatial.transform import Rotation
from scipy.special import jv

from cardiotrack import Grid, ImageSequence, Marker
from cardiotrack.base.arrays import lengths
from cardiotrack.geometry.mesh import tube

RADIUS, PERIOD, VENC = 12.0, 0.8, 1500.0
_ORDERS = np.arange(11)
_PHASES = np.arange(400) / 400
# In ml/s: an ejection, and a short flow back as the valve closes
_WAVE = 330 * np.exp(-0.5 * ((_PHASES - 0.2) / 0.06) ** 2) - 45 * np.exp(-0.5 * ((_PHASES - 0.4) / 0.035) ** 2)
_HARMONICS = np.fft.rfft(_WAVE)[_ORDERS] / len(_WAVE) * np.where(_ORDERS, 2, 1)
_RADII = np.linspace(0, 1, 401)


@dataclass(frozen=True)
class FlowTube:
    """`pixels` across the radius; `length` 0 gives one slice, 2.5 pixels thick but 6 mm at most, and else a volume.

    `womersley` is that number, and 0 gives a parabola. `tissue` and `noise` are relative to the blood's signal.
    `leak` (ml/s) flows back all the time.
    """

    pixels: float = 6
    womersley: float = 0
    tilt: float = 0
    length: float = 0
    tissue: float = 0.4
    noise: float = 0.02
    frames: int = 20
    swelling: float = 0.07
    wave_speed: float = np.inf
    delay: float = 0.0
    offset: float = 0.0
    leak: float = 0.0
    venc: float = VENC
    seed: int = 0

    @property
    def times(self):
        return np.arange(self.frames) * PERIOD / self.frames

    @property
    def turn(self):
        return Rotation.from_rotvec(self.tilt * np.array([0.8, 0.6, 0]), degrees=True).as_matrix()

    def flow(self, times):
        return (np.exp(2j * np.pi * np.multiply.outer(times, _ORDERS) / PERIOD) @ _HARMONICS).real - self.leak

    def radius(self, times):
        return RADIUS * (1 + self.swelling * np.sin(np.pi * (times / PERIOD % 1) ** 0.66) ** 2)

    @property
    def volumes(self):
        """Forward and backward, in ml."""
        flow = self.flow(_PHASES * PERIOD)
        return PERIOD * np.maximum(flow, 0).mean(), PERIOD * np.maximum(-flow, 0).mean()

    @property
    def net_volume(self):
        return PERIOD * (_HARMONICS[0].real - self.leak)

    def speeds(self, times):
        """In mm/s (times, radii), from the axis to the wall. Each harmonic's profile has the mean 1."""
        profiles = np.tile(2 * (1 - _RADII**2), (len(_ORDERS), 1)).astype(complex)
        if self.womersley:
            k = self.womersley * np.sqrt(_ORDERS[1:, None]) * 1j**1.5
            profiles[1:] = (1 - jv(0, k * _RADII) / jv(0, k)) / (1 - 2 * jv(1, k) / (k * jv(0, k)))
        waves = np.exp(2j * np.pi * np.outer(times, _ORDERS) / PERIOD) * (_HARMONICS - self.leak * (_ORDERS == 0))
        return 1000 * (waves @ profiles).real / (np.pi * self.radius(times)[:, None] ** 2)

    @property
    def grid(self):
        pixel = RADIUS / self.pixels
        spacing = np.array([pixel, pixel, pixel if self.length else min(2.5 * pixel, 6)])
        half = np.abs(self.turn[:, 2]) * self.length / 2 + RADIUS + 5 * pixel + 4
        shape = np.where([True, True, self.length > 0], np.ceil(2 * half / spacing), 1)
        off_centre = np.array([0.21, 0.37, 0]) * spacing
        return Grid(shape, off_centre - (shape - 1) / 2 * spacing, np.diag(spacing))

    def images(self):
        """The magnitude and the velocity; a slice has only the component through it."""
        grid, random = self.grid, np.random.default_rng(self.seed)
        steps = (np.arange(2 if self.length else 5) + 0.5) / (2 if self.length else 5) - 0.5
        own = (grid.centres()[..., None, :] + np.array(list(product(steps, repeat=3))) @ grid.axes) @ self.turn
        distances = lengths(own[..., :2])
        near = distances.min(-1) < RADIUS * (1 + self.swelling)
        distances, delays = distances[near], self.delay + own[near][..., 2] / (1000 * self.wave_speed)
        table = self.speeds(np.arange(2000) * PERIOD / 2000)
        components = self.turn[:, 2] if self.length else self.turn[2:, 2]
        encodings = np.pi / self.venc * np.append(0, components)
        eddy = np.pi / self.venc * self.offset * (1 + grid.centres() @ [0.01, -0.005, 0.002])
        magnitudes, velocities = [], []
        for time in self.times:
            share = distances / self.radius(time - delays)
            rows = np.rint((time - delays) / PERIOD * 2000).astype(int) % 2000
            speeds = table[rows, np.rint(400 * np.minimum(share, 1)).astype(int)]
            signals = np.full((*grid.shape, len(encodings)), self.tissue, complex)
            inside = np.where(share < 1, 1, self.tissue)[..., None] * np.exp(1j * speeds[..., None] * encodings)
            signals[near] = inside.mean(1)
            signals[..., 1:] *= np.exp(1j * eddy)[..., None]
            signals += self.noise * (random.standard_normal((*signals.shape, 2)) @ [1, 1j])
            magnitudes.append(500 * np.abs(signals).mean(-1))
            velocities.append(np.angle(signals[..., 1:] * signals[..., :1].conj()) * self.venc / np.pi)
        velocities = np.array(velocities) if self.length else np.array(velocities)[..., 0]
        return [ImageSequence(np.array(each, np.float32), grid, self.times) for each in (magnitudes, velocities)]

    def inputs(self):
        """With a click off the middle of a slice, or a surface that is a little too wide."""
        magnitude, velocity = self.images()
        if not self.length:
            return {"magnitude": magnitude, "velocity": velocity, "vessels": [Marker("Tube", np.array([3.0, -2, 0]))]}
        angles = np.arange(32) * np.pi / 16
        along = np.linspace(-self.length / 2, self.length / 2, 2 + int(self.length / 4))[:, None]
        rings = np.stack(np.broadcast_arrays(12.4 * np.cos(angles), 12.4 * np.sin(angles), along), -1)
        return {"magnitude": magnitude, "velocity": velocity, "surface": tube(rings @ self.turn.T)}


def two_vessels(delay=0.02, frames=20):
    """One slice through a tube, and through another whose blood comes back `delay` s later, with 70 % of the speed."""
    first = FlowTube(womersley=15, frames=frames)
    (bright, up), (other, down) = first.images(), replace(first, seed=1, delay=delay).images()
    grid = replace(first.grid, shape=np.multiply(first.grid.shape, [2, 1, 1]))
    shift = first.grid.shape[0] * grid.axes[0]
    pairs = {"magnitude": [bright.frames, other.frames], "velocity": [up.frames, -0.7 * down.frames]}
    images = {name: ImageSequence(np.concatenate(pair, axis=1), grid, first.times) for name, pair in pairs.items()}
    return images | {"vessels": [Marker("Up", np.array([4.0, 5, 0])), Marker("Down", shift - np.array([6, 0, 0]))]}

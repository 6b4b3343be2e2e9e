"""Simulated phase-contrast maps of short-axis slices, with the path of every tissue point known.

Tissue is named by its radius R and angle Θ at end-diastole, when the endocardium is the oval E(Θ). With a contraction
c(t) and a torsion w(t), which both run from 0 to 1, it lies at

    e  = E(Θ) · (1 - shortening(Θ) · c)               the endocardium, which shortens less in one sector
    r² = e² + (R² - E²) · (1 + gain · c)              muscle keeps its volume, so long-axis shortening adds area
    θ  = Θ + w · (turn - shear · (r - cavity radius)) inner layers turn further
    z  = c · swing + w · rocking + r · exp(iθ)

The scanner samples the k-space of density · exp(iπ v / VENC) for each axis of the slice, and of a reference. So edges
ring and mix with flowing blood, lung has a random phase, and eddy currents add a plane to each velocity map.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from cardiotrack.base.arrays import Array
from cardiotrack.imaging.grid import Grid
from cardiotrack.imaging.labels import LabelMap, LabelSequence
from cardiotrack.imaging.sequence import ImageSequence
from cardiotrack.trackers.myocardium.inputs import MyocardiumInputs

# A normal adult at rest, halfway along the ventricle.
_PERIOD_S = 0.92
_CAVITY_RADIUS_MM = 26.0
_WALL_MM = 8.5
_OVAL_SHARE = 0.04
_SHORTENING_SHARE = 0.29
_AREA_GAIN_SHARE = 0.12
_TURN_RAD = float(np.radians(8))
_SHEAR_RAD_PER_MM = float(np.radians(0.3))
_SWING_MM = -1.5 + 1.5j
_ROCKING_MM = -1.2 - 1.2j

# (start in s, duration in s, change). The ventricle untwists before it fills, and the atrium does a fifth of that.
_CONTRACTION = ((0.0, 0.34, 1.0), (0.38, 0.26, -0.8), (0.72, 0.2, -0.2))
_TORSION = ((0.0, 0.32, 1.0), (0.32, 0.26, -0.85), (0.72, 0.2, -0.15))

# An infarct in one artery's territory.
_WEAK_HALF_WIDTH_RAD = float(np.radians(85))
_WEAK_LOSS_SHARE = 0.75

# Ellipses as (centre, semi-axes) in mm. The left ventricle lies over both, and all else is still chest.
_RIGHT_VENTRICLE = (-24 + 0j, 35 + 33j)
_LUNG = (31 + 0j, 27 + 47j)

# A gradient echo's signal over the muscle's: fresh blood is bright, and lung is mostly air.
_BLOOD_SIGNAL = 1.6
_CHEST_SIGNAL = 0.75
_LUNG_SIGNAL = 0.06
_MUSCLE_GREY = 250

# Filling drives a pair of vortices in the cavity, whose jet points away from the septum, and which fade in systole.
# The right ventricle's blood runs to and fro along the septum.
_JET_MM_PER_S = 90.0
_JET_PEAK_S = 0.65
_RIGHT_BLOOD_MM_PER_S = 55.0
_BOUNDARY_LAYER_MM = 1.0  # Stokes' √(2ν / ω), for blood's 3.5 mm²/s at this heart rate

_FIELD_MM = 150.0
_SLICE_GAP_MM = 10.0
# Doubly oblique, and turned in its plane so that no swap or flip of its axes is nearly one of the patient's.
_AXES = Rotation.from_euler("zyx", [45, -45, -130], degrees=True).as_matrix().T
_VENC_MM_PER_S = 200.0
_SPINS_PER_PIXEL_EDGE = 2
_EDDY_SD_MM_PER_S = 4.0  # at the centre, and of its change from there to the field's edge

# Of a drawn border, for 0, 1, 2... waves around it; about 0.45 mm in all.
_DRAWING_SD_MM = np.array([0.2, 0.25, 0.22, 0.17, 0.12])


class _Course(NamedTuple):
    """A value from 0 to 1, and its rate in 1/s."""

    value: float
    rate: float

    @classmethod
    def at(cls, time: float, events: tuple[tuple[float, float, float], ...]) -> "_Course":
        """Each event's speed is half a sine wave."""
        starts, durations, changes = np.transpose(events)
        angles = np.pi * np.clip((time - starts) / durations, 0, 1)
        return cls(changes @ (1 - np.cos(angles)) / 2, (changes / durations) @ np.sin(angles) * np.pi / 2)


class _Wall:
    """The left ventricle at one time. Points are complex mm in the slice, and velocities complex mm/s."""

    def __init__(self, time: float, weak_angle: float, oval_angle: float) -> None:
        self._weak_angle = weak_angle
        self._oval_angle = oval_angle
        self._contraction = _Course.at(time, _CONTRACTION)
        self._torsion = _Course.at(time, _TORSION)
        self._area = 1 + _AREA_GAIN_SHARE * self._contraction.value
        self.centre = _SWING_MM * self._contraction.value + _ROCKING_MM * self._torsion.value

    def carry(self, tissue: Array) -> Array:
        """Where the tissue is that lay at these points at end-diastole."""
        angles = np.angle(tissue)
        radii = self._radii(np.abs(tissue), angles)
        return self.centre + radii * np.exp(1j * (angles + self._torsion.value * _full_turn(radii)))

    def polar(self, points: Array) -> tuple[Array, Array]:
        """The present radius r, and the tissue's own angle Θ."""
        radii = np.abs(points - self.centre)
        return radii, np.angle(points - self.centre) - self._torsion.value * _full_turn(radii)

    def borders(self, angles: Array) -> tuple[Array, Array]:
        """The present radii of the endocardium and the epicardium."""
        rest = self._oval(angles)
        return self._radii(rest, angles), self._radii(rest + _WALL_MM, angles)

    def velocity(self, points: Array) -> Array:
        """Of the muscle at these points: the derivative of `carry` by time."""
        radii, angles = self.polar(points)
        inner = self.borders(angles)[0]
        of_inner = -inner * self._oval(angles) * self._shortening(angles)
        of_area = (radii**2 - inner**2) * _AREA_GAIN_SHARE / (2 * self._area)
        outward = self._contraction.rate * (of_inner + of_area) / radii
        turning = self._torsion.rate * _full_turn(radii) - self._torsion.value * _SHEAR_RAD_PER_MM * outward
        drift = _SWING_MM * self._contraction.rate + _ROCKING_MM * self._torsion.rate
        return drift + (outward / radii + 1j * turning) * (points - self.centre)

    def _radii(self, at_rest: Array, angles: Array) -> Array:
        oval = self._oval(angles)
        inner = oval * (1 - self._shortening(angles) * self._contraction.value)
        return np.sqrt(np.maximum(inner**2 + self._area * (at_rest**2 - oval**2), 0))

    def _oval(self, angles: Array) -> Array:
        return _CAVITY_RADIUS_MM * (1 + _OVAL_SHARE * np.cos(2 * (angles - self._oval_angle)))

    def _shortening(self, angles: Array) -> Array:
        apart = np.arccos(np.cos(angles - self._weak_angle))
        weakness = np.cos(np.pi / 2 * np.minimum(apart / _WEAK_HALF_WIDTH_RAD, 1)) ** 2
        return _SHORTENING_SHARE * (1 - _WEAK_LOSS_SHARE * weakness)


@dataclass(frozen=True)
class MyocardiumPhantom:
    """`noise` is relative to the wall's signal. In a slice, points are complex mm from the ventricle's centre."""

    seed: int = 0
    frames: int = 24
    pixel_size: float = 1.4
    slices: int = 1
    noise: float = 0.05

    @property
    def times(self) -> Array:
        """Frame times (frames,) in s."""
        return np.arange(self.frames) * _PERIOD_S / self.frames

    def paths(self, points: Array) -> Array:
        """Where the tissue at points (n, 3) of the first frame is on every frame (frames, n, 3), in RAS mm."""
        start = points @ (_AXES[0] + 1j * _AXES[1])
        moves = np.array([wall.carry(start) - start for wall in self._walls])
        return points + _in_ras(moves.real, moves.imag)

    def inputs(self) -> MyocardiumInputs:
        """The maps, and labels on every frame. The right ventricle lies toward the slice's -x."""
        random = np.random.default_rng(self.seed)
        scanner = _Scanner(self.pixel_size, self.slices, self.noise, random)
        greys, flows, labels = [], [], []
        for time, wall in zip(self.times, self._walls, strict=True):
            grey, flow = scanner.scan(*_spins(wall, scanner.spins, time))
            greys.append(grey)
            flows.append(flow)
            drawn = [_drawn(wall, scanner.pixels, random) for _ in range(self.slices)]
            labels.append(LabelMap(np.dstack(drawn), scanner.grid))
        return MyocardiumInputs(
            ImageSequence(greys, scanner.grid, self.times),
            ImageSequence(flows, scanner.grid, self.times),
            LabelSequence(labels, self.times),
        )

    @cached_property
    def _walls(self) -> list[_Wall]:
        weak_angle, oval_angle = np.random.default_rng([self.seed, 1]).uniform(-np.pi, np.pi, 2)
        return [_Wall(time, weak_angle, oval_angle) for time in self.times]


class _Scanner:
    """Makes the images of `slices` equal slices from the spins at the points `spins`, which are finer than `pixels`."""

    def __init__(self, pixel_size: float, slices: int, noise: float, random: np.random.Generator) -> None:
        self._noise = noise
        self._random = random
        count = int(_FIELD_MM / pixel_size)
        shape = (count, count, slices)
        steps = np.array([pixel_size, pixel_size, _SLICE_GAP_MM])
        self.grid = Grid(shape, (1 - np.array(shape)) / 2 * steps @ _AXES, steps[:, None] * _AXES)

        field = count * pixel_size
        coarse, fine = (field * ((np.arange(n) + 0.5) / n - 0.5) for n in (count, _SPINS_PER_PIXEL_EDGE * count))
        self.pixels = np.add.outer(coarse, 1j * coarse)
        self.spins = np.add.outer(fine, 1j * fine)
        # To keep `count` lines of k-space is to convolve with the Dirichlet kernel.
        gaps = np.subtract.outer(coarse, fine) / field
        self._kernel = np.sinc(count * gaps) / np.sinc(gaps) / _SPINS_PER_PIXEL_EDGE

        plane = np.array([np.full(self.pixels.shape, 0.5), self.pixels.real / field, self.pixels.imag / field]) * 2
        self._eddy = np.tensordot(random.normal(0, _EDDY_SD_MM_PER_S, (2, 3)), plane, 1)

    def scan(self, density: Array, velocity: Array) -> tuple[Array, Array]:
        """The magnitude [i, j, k], and the velocity [i, j, k, 3] in RAS mm/s."""
        radians_per_speed = np.pi / _VENC_MM_PER_S
        reference = self._received(density, 0.0)
        powers = np.abs(reference) ** 2
        speeds = []
        for along_axis, eddy in zip((velocity.real, velocity.imag), self._eddy, strict=True):
            encoded = self._received(density * np.exp(1j * radians_per_speed * along_axis), radians_per_speed * eddy)
            powers += np.abs(encoded) ** 2
            speeds.append(np.angle(encoded / reference) / radians_per_speed)
        return np.rint(_MUSCLE_GREY * np.sqrt(powers / 3)).astype(np.int16), _in_ras(*speeds).astype(np.float32)

    def _received(self, magnetisation: Array, phase_error: Array | float) -> Array:
        """One acquisition's complex image [i, j, k]."""
        real, imaginary = (self._kernel @ part @ self._kernel.T for part in (magnetisation.real, magnetisation.imag))
        image = (real + 1j * imaginary) * np.exp(1j * phase_error)
        in_phase, quadrature = self._random.normal(0, self._noise, (2, *self.grid.shape))
        return image[..., None] + in_phase + 1j * quadrature


def _spins(wall: _Wall, points: Array, time: float) -> tuple[Array, Array]:
    """The signal and the velocity at points, at a time in s."""
    is_right = _inside(points, *_RIGHT_VENTRICLE)
    density = np.where(is_right, _BLOOD_SIGNAL, np.where(_inside(points, *_LUNG), _LUNG_SIGNAL, _CHEST_SIGNAL))
    velocity = np.zeros_like(points)
    along_septum = 1j * np.exp(1j * np.angle(points[is_right] - wall.centre))
    velocity[is_right] = _RIGHT_BLOOD_MM_PER_S * np.sin(2 * np.pi * time / _PERIOD_S) * along_septum

    near = _near(wall, points)
    own = points[near]
    radii, angles = wall.polar(own)
    inner, outer = wall.borders(angles)
    is_cavity = radii < inner
    is_muscle = ~is_cavity & (radii < outer)
    # The stream function is ρ (1 - ρ²) sin θ: a jet across the middle, which returns along the wall.
    scaled = (own - wall.centre) / inner
    jet = _JET_MM_PER_S * np.cos(np.pi * (time - _JET_PEAK_S) / _PERIOD_S) ** 2
    flow = jet * (1 - 2 * np.abs(scaled) ** 2 + scaled**2)
    # Blood neither slips along the wall nor crosses it.
    flow *= 1 - np.exp(-np.abs(inner - radii) / _BOUNDARY_LAYER_MM)
    flow += np.abs(scaled) * wall.velocity(wall.centre + (own - wall.centre) * inner / radii)
    own_velocity = np.where(is_cavity, flow, velocity[near])
    own_velocity[is_muscle] = wall.velocity(own[is_muscle])
    velocity[near] = own_velocity
    density[near] = np.where(is_cavity, _BLOOD_SIGNAL, np.where(is_muscle, 1.0, density[near]))
    return density, velocity


def _drawn(wall: _Wall, pixels: Array, random: np.random.Generator) -> Array:
    """Labels (i, j) from two borders that each wander about the true one."""
    labels = np.where(_inside(pixels, *_RIGHT_VENTRICLE), 3, 0).astype(np.uint8)
    near = _near(wall, pixels)
    radii, angles = wall.polar(pixels[near])
    waves = np.outer(angles, np.arange(len(_DRAWING_SD_MM)))
    inner, outer = wall.borders(angles)
    for label, border in ((2, outer), (1, inner)):
        of_cosines, of_sines = random.normal(0, _DRAWING_SD_MM, (2, len(_DRAWING_SD_MM)))
        is_within = radii < border + np.cos(waves) @ of_cosines + np.sin(waves) @ of_sines
        labels[near] = np.where(is_within, label, labels[near])
    return labels


def _near(wall: _Wall, points: Array) -> Array:
    """The points that may lie in the left ventricle, a fifth of them all."""
    return np.abs(points - wall.centre) < _CAVITY_RADIUS_MM + 1.5 * _WALL_MM


def _inside(points: Array, centre: complex, semi_axes: complex) -> Array:
    offsets = points - centre
    return (offsets.real / semi_axes.real) ** 2 + (offsets.imag / semi_axes.imag) ** 2 < 1


def _full_turn(radii: Array) -> Array:
    """In radians, at the greatest torsion."""
    return _TURN_RAD - _SHEAR_RAD_PER_MM * (radii - _CAVITY_RADIUS_MM)


def _in_ras(along_x: Array, along_y: Array) -> Array:
    """Vectors (..., 3) from their components (...) in the slice."""
    return along_x[..., None] * _AXES[0] + along_y[..., None] * _AXES[1]

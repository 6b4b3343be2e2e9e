"""A 2D recording: a sector through the heart's long axis.

The tissue that lies in the plane at end-diastole is followed in 3D and projected back onto the plane. In a real scan
twist and sway carry it out of the beam and bring in other tissue, so each scatterer's echo is slowly replaced:

    echo ← ρ · echo + √(1 - ρ²) · a new echo,    ρ = exp(-frame interval / speckle lifetime)
"""

from dataclasses import dataclass, field, replace

import numpy as np

from cardiotrack.base.arrays import LPS, Array, unit
from cardiotrack.geometry.markups import Marker
from cardiotrack.imaging.grid import Grid
from cardiotrack.imaging.sequence import ImageSequence
from cardiotrack.trackers.echo.inputs import EchoInputs
from cardiotrack.trackers.echo.phantom.heart import APEX_DEPTH_MM, PERIOD_S, Heart, Motion, Place, frame_times, moments
from cardiotrack.trackers.echo.phantom.scanner import Probe, Scanner
from cardiotrack.trackers.echo.phantom.tissue import Scatterers, complex_noise, scattered
from cardiotrack.trackers.echo.phantom.traits import ClinicalTraits

# An adult apical view: 80 degrees wide, and deep enough for the atrium.
_PROBE = Probe(depth=165.0, steering=40.0, lines=144, range_step=0.4, pulse_length=0.9)
_HALF_WIDTH_MM = _PROBE.depth * _PROBE.edge_sine
# Several scatterers to a resolution cell, in a field large enough for the tissue that moves into view.
_PITCH_MM = 0.7
_TISSUE_FIELD = replace(_PROBE, depth=172.0, steering=45.0)
# On each axis, so that a click is about 1.5 mm off.
_CLICK_SD_MM = 1.2
_POINTS_PER_WALL = 48
_MM3_PER_ML = 1000


@dataclass(frozen=True)
class ApicalPhantom(ClinicalTraits):
    """An apical cine of the heart that `EchoPhantom` shows for the same seed, on pixels of `pixel_size` mm.

    `view` turns the plane about the long axis, in degrees: 0 shows four chambers with the septum on the left, 90 shows
    two, and 120 cuts the papillary muscle and the drop-out. The other fields are those of `EchoPhantom`.

    The image lies in z = 0 with the probe at the origin, in the middle of row 0. As in any picture that Slicer loads,
    columns run along -x and rows along -y.
    """

    seed: int = 0
    frames: int = 30
    pixel_size: float = 0.5
    view: float = 0.0
    contrast: float = 14.0
    phase: float = 0.0
    beats: float = 1.0
    speckle_lifetime: float = field(default=0.3, kw_only=True)
    """The time in s in which the correlation of the tissue's echo falls to 1/e; with `inf` it never changes."""
    # A 2D probe focuses better than a 3D one, and its images are filtered less.
    beam_width: float = field(default=1.2, kw_only=True)
    beam_widening: float = field(default=0.022, kw_only=True)
    smoothing: float = field(default=1.2, kw_only=True)

    @property
    def times(self) -> Array:
        """Frame times (frames,) in s."""
        return frame_times(self.frames, self.beats)

    def truth(self) -> Array:
        """The cavity's outline (frames, n, 3) in RAS mm, whose points move with the tissue.

        It runs from the hinge on the image's left over the apex, its middle point, to the other hinge. The segment that
        closes it is the valve.
        """
        heart = Heart.of_subject(self.seed)
        plane = _Plane(heart, self.view)
        wall = Motion(heart, plane.endocardium())
        return np.array([_in_ras(plane.project(wall.at(squeeze))) for squeeze, _ in moments(self.times, self.phase)])

    def volumes(self) -> Array:
        """The true volume (frames,) of the whole cavity in ml."""
        cavities = Heart.of_subject(self.seed).cavities(moments(self.times, self.phase))
        return np.array([cavity.volume() for cavity in cavities]) / _MM3_PER_ML

    def inputs(self) -> EchoInputs:
        """The recording, and two clicks on its first frame that are each about 1.5 mm off."""
        # Each view has speckle and clicks of its own.
        random = np.random.default_rng([self.seed, 2, round(self.view) % 360])
        heart = Heart.of_subject(self.seed)
        plane = _Plane(heart, self.view)
        outline = self.truth()[0]
        ends = np.array([outline[_POINTS_PER_WALL], (outline[0] + outline[-1]) / 2])
        clicks = ends + _in_ras(random.normal(0, _CLICK_SD_MM, (2, 2)))

        reach = _TISSUE_FIELD.depth
        points = scattered(np.array([-reach, 0]), np.array([reach, reach]), _PITCH_MM, random)
        tissue = Scatterers(heart, plane.lift(points[_TISSUE_FIELD.sees(points)]), self.contrast, self, random)

        grid = self._grid()
        scanner = Scanner(_PROBE, self, (grid.centres() * LPS)[..., :2], _PITCH_MM, random)
        kept = float(np.exp(-self.beats * PERIOD_S / self.frames / self.speckle_lifetime))
        echoes = complex_noise(tissue.amplitudes.shape, random)
        frames = []
        for moment in moments(self.times, self.phase):
            frames.append(scanner.image(plane.project(tissue.at(moment)), tissue.amplitudes * echoes))
            echoes = kept * echoes + (1 - kept**2) ** 0.5 * complex_noise(echoes.shape, random)
        images = ImageSequence(np.array(frames), grid, self.times)
        return EchoInputs(images, tuple(map(Marker, ("apex", "base"), clicks)))

    def _grid(self) -> Grid:
        to_each_side = round(_HALF_WIDTH_MM / self.pixel_size)
        rows = round(_PROBE.depth / self.pixel_size) + 1
        corner = _in_ras(np.array([-to_each_side * self.pixel_size, 0]))
        return Grid((2 * to_each_side + 1, rows, 1), corner, np.diag(LPS * self.pixel_size))


class _Plane:
    """A plane through the apex and the valve's centre at end-diastole. In it, points are mm (aside, deep)."""

    def __init__(self, heart: Heart, view: float) -> None:
        apex, base = heart.ends(squeeze=0)
        deep = unit(base - apex)
        self._heart = heart
        self._angle = np.radians(view)
        self._normal = unit(np.cross(deep, [np.cos(self._angle), np.sin(self._angle), 0]))
        self._axes = np.array([np.cross(self._normal, deep), deep])
        self._probe = apex - APEX_DEPTH_MM * deep

    def lift(self, points: Array) -> Array:
        """The heart's coordinates (..., 3) of points (..., 2) in the plane."""
        return self._probe + points @ self._axes

    def project(self, points: Array) -> Array:
        """The nearest points (..., 2) in the plane to points (..., 3) of the heart."""
        return (points - self._probe) @ self._axes.T

    def endocardium(self) -> Place:
        """The places (n,) at which the plane cuts the wall at end-diastole, from hinge to hinge."""
        from_apex = np.linspace(-1, 1, 2 * _POINTS_PER_WALL + 1)
        side = np.where(from_apex < 0, -1, 1)
        # The points crowd toward the apex, where the radius changes fastest.
        along = np.abs(from_apex) ** 1.6
        angle = self._angle + np.pi * (side < 0)
        # The axis bends out of the plane, so each point is turned about it by Newton's method until it lies there.
        for _ in range(5):
            place = self._heart.on_wall(along, angle)
            off_plane = (Motion(self._heart, place).at(squeeze=0) - self._probe) @ self._normal
            angle = angle - side * off_plane / np.maximum(place.radius, 1)
        return self._heart.on_wall(along, angle)


def _in_ras(points: Array) -> Array:
    """The image's RAS coordinates (..., 3) of points (..., 2) that are mm aside and deep."""
    return points @ np.diag(LPS)[:2]

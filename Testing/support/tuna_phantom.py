"""The numerical phantom of Tuna et al. (2023): their model, driven by noisy sinusoids from rest at end-diastole.

The paper's table of signals is not available. These amplitudes give an ejection fraction near 55 %, 15 % of long-axis
shortening, and 10 degrees of torsion; each differs by up to a fifth from seed to seed.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.transform import Rotation

from cardiotrack.base.arrays import Array, perpendiculars, unit
from cardiotrack.geometry.mesh import Mesh
from cardiotrack.geometry.raster import filled
from cardiotrack.geometry.sections import cut
from cardiotrack.imaging.grid import Grid
from cardiotrack.imaging.labels import LabelMap, LabelSequence
from cardiotrack.trackers.biventricle.deformations import NAMES, state_of
from cardiotrack.trackers.biventricle.heart import Heart
from cardiotrack.trackers.biventricle.inputs import BiventricleInputs
from cardiotrack.trackers.biventricle.spheroids import EPI, SIZE, STRUCTURES, Spheroids, closed, surface, triangles

_SHAPE = Spheroids(focus=52, inner=27, outer=36, bulge=36, septum=1.15, right_apex=-50, base=31.6, right_base=31.6)
_SYSTOLE = state_of(k1=-0.6, k2=0.06, k3=-0.04, k4=0.02, k5=2e-4, k6=-2e-4, k7=-1e-4, k8=-0.01, sa=-0.05)
_SYSTOLE += state_of(
    l1=-0.62, l2=-0.04, l3=-0.02, l4=2e-4, l5=2e-4, l6=1e-4, l7=-2e-4, l8=-4e-4, l9=-0.13, l10=-1e-4, l11=-0.05
)
_HEIGHTS = {"basal": 8.0, "mid": -15.0, "apical": -37.0}
_RATE, _INTERVAL, _NOISE, _PIXEL = 2.0, 0.02, 0.01, 1.5


@dataclass(frozen=True)
class TunaPhantom:
    """`view` is basal, mid, apical or changing. An `irregular` rhythm varies each beat's length and strength.

    The paper's phantom has no rigid motion. An `anchored` one slides along its axis to keep the apex at rest.
    """

    seed: int = 0
    frames: int = 50
    view: str = "mid"
    irregular: bool = False
    anchored: bool = True

    @property
    def times(self) -> Array:
        """Frame times (frames,) in s."""
        return np.arange(self.frames) * _INTERVAL

    @cached_property
    def heart(self) -> Heart:
        """At rest, lying as in a chest."""
        axes = Rotation.from_euler("zyx", [30, 40, 125], degrees=True).as_matrix().T * [[1], [-1], [-1]]
        return Heart(np.array([-20.0, 30, 10]), axes, _SHAPE)

    @cached_property
    def states(self) -> Array:
        """The true parameters (frames, 26)."""
        random, count = np.random.default_rng(self.seed), self.frames + 2
        amplitudes = _SYSTOLE * random.uniform(0.8, 1.2, len(NAMES))
        lengths, strengths = 1 + self.irregular * random.uniform(-0.3, 0.3, (2, count)) * [[1], [0.7]]
        phases = np.interp(self.times * _RATE, np.append(0, np.cumsum(lengths)), np.arange(count + 1))
        signals = np.sin(np.pi * phases) ** 2 * strengths[phases.astype(int)]
        states = amplitudes * (
            signals[:, None] + _NOISE * random.standard_normal((self.frames, len(NAMES))) * (self.times > 0)[:, None]
        )
        apex = self.heart.local(self.heart(states, self.heart.tissue.only(np.array([EPI * SIZE + SIZE - 2]))))[:, 0, 2]
        states[:, NAMES.index("g6")] = (apex[0] - apex) * self.anchored
        return states

    def contours(self) -> dict[str, Array]:
        """Points at rest on eight short-axis and three long-axis slices."""
        planes = [([0, 0, height], [0, 0, 1]) for height in np.arange(24, -60, -11)]
        planes += [([0, 0, 0], [np.sin(angle), np.cos(angle), 0]) for angle in (0.05, 1.0, 2.1)]
        contours = {}
        for name, points in zip(STRUCTURES, closed(_SHAPE.walls()), strict=True):
            rings = [
                ring for origin, normal in planes for ring in cut(surface(points), np.array(origin), np.array(normal))
            ]
            drawn = np.vstack([ring.carry(points)[::2] for ring in rings])
            contours[name] = self.heart.origin + drawn[drawn[:, 2] < _SHAPE.base - 0.1] @ self.heart.axes
        return contours

    def labels(self, frame: int, grid: Grid) -> LabelMap:
        """The heart's parts on a frame."""
        vertices = grid.index(self.heart(self.states[[frame]])[0]).reshape(3, SIZE, 3)
        values = np.zeros(grid.shape, np.uint8)
        for structure in (2, 1, 0):
            values[filled(Mesh(vertices[structure], triangles()), grid.shape)] = structure + 1
        return LabelMap(values, grid)

    def inputs(self) -> BiventricleInputs:
        """The first frame's contours, and a slice of 200 × 280 pixels for each frame."""
        random, maps = np.random.default_rng([self.seed, 1]), []
        for frame in range(self.frames):
            height = _HEIGHTS[self.view] if self.view in _HEIGHTS else random.uniform(-37, 8)
            normal = np.eye(3)[2] if self.view in _HEIGHTS else unit(random.normal(size=3))
            axes = np.array([*perpendiculars(normal), normal]) * [[_PIXEL], [_PIXEL], [2]] @ self.heart.axes
            centre = self.heart.origin + np.array([8.2, 0.3, height]) @ self.heart.axes
            maps.append(self.labels(frame, Grid((200, 280, 1), centre - [100, 140, 0] @ axes, axes)))
        return BiventricleInputs(self.contours(), LabelSequence(maps, self.times))

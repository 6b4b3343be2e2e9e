"""A 3D recording: a pyramid from the apex that holds the ventricle and the start of the atrium."""

from dataclasses import dataclass, replace

import numpy as np

from cardiotrack.base.arrays import Array
from cardiotrack.geometry.markups import Marker
from cardiotrack.geometry.mesh import Mesh
from cardiotrack.imaging.grid import Grid
from cardiotrack.imaging.sequence import ImageSequence
from cardiotrack.trackers.echo.inputs import EchoInputs
from cardiotrack.trackers.echo.phantom.heart import Heart, frame_times, moments
from cardiotrack.trackers.echo.phantom.scanner import Probe, Scanner
from cardiotrack.trackers.echo.phantom.tissue import Scatterers, complex_noise, scattered
from cardiotrack.trackers.echo.phantom.traits import ClinicalTraits

# A full-volume acquisition: 80 degrees each way, with lines 1.4 degrees apart.
_PROBE = Probe(depth=130.0, steering=40.0, lines=56, range_step=1.2, pulse_length=2.0)
_CORNER_MM = np.array([-52.0, -52.0, 6.0])
_SIZE_MM = np.array([104.0, 104.0, 126.0])
# A few scatterers to a resolution cell, in a field large enough for the tissue that moves into view.
_PITCH_MM = 1.6
_MARGIN_MM = np.array([6.0, 6.0, 14.0])
_TISSUE_FIELD = replace(_PROBE, depth=144.0, steering=45.0)
# On each axis, so that a click is about 3 mm off.
_CLICK_SD_MM = 1.8


@dataclass(frozen=True)
class EchoPhantom(ClinicalTraits):
    """A 3D echo from a probe at the origin that looks along +z, on voxels of `voxel_size` mm.

    `contrast` is the septum's brightness over blood in dB. The heart, which the seed chooses, is recorded for `beats`
    from `phase`, where 0 is end-diastole.
    """

    seed: int = 0
    frames: int = 24
    voxel_size: float = 1.4
    contrast: float = 14.0
    phase: float = 0.0
    beats: float = 1.0

    @property
    def times(self) -> Array:
        """Frame times (frames,) in s."""
        return frame_times(self.frames, self.beats)

    def truth(self) -> list[Mesh]:
        """The closed endocardium on every frame, with the papillary muscle inside it."""
        return Heart.of_subject(self.seed).cavities(moments(self.times, self.phase))

    def inputs(self) -> EchoInputs:
        """The recording, and two clicks on its first frame that are each about 3 mm off."""
        random = np.random.default_rng(self.seed)
        heart = Heart.of_subject(self.seed)
        beat = moments(self.times, self.phase)
        clicks = heart.ends(beat[0].squeeze) + random.normal(0, _CLICK_SD_MM, (2, 3))

        points = scattered(_CORNER_MM - _MARGIN_MM, _CORNER_MM + _SIZE_MM + _MARGIN_MM, _PITCH_MM, random)
        tissue = Scatterers(heart, points[_TISSUE_FIELD.sees(points)], self.contrast, self, random)
        echoes = tissue.amplitudes * complex_noise(tissue.amplitudes.shape, random)

        grid = Grid(tuple((_SIZE_MM / self.voxel_size).astype(int)), _CORNER_MM, self.voxel_size * np.eye(3))
        scanner = Scanner(_PROBE, self, grid.centres(), _PITCH_MM, random)
        frames = np.array([scanner.image(tissue.at(moment), echoes) for moment in beat])
        return EchoInputs(ImageSequence(frames, grid, self.times), tuple(map(Marker, ("apex", "base"), clicks)))

"""Following both ventricles one slice at a time, as slices arrive."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cardiotrack.base.arrays import Array
from cardiotrack.base.errors import InputError
from cardiotrack.base.steps import Steps
from cardiotrack.geometry.markups import Marker
from cardiotrack.geometry.mesh import Mesh
from cardiotrack.imaging.grid import Grid
from cardiotrack.imaging.heart_labels import PARTS, heart_parts
from cardiotrack.imaging.label_convention import shows_ring
from cardiotrack.imaging.labels import LabelMap
from cardiotrack.results.figures import half_width
from cardiotrack.results.result import INTERVAL_95
from cardiotrack.trackers.biventricle.contours import Initial, contours_of
from cardiotrack.trackers.biventricle.coverage import shows_descent
from cardiotrack.trackers.biventricle.estimate import FROM_IMAGES, FROM_LABELS, IN_DOUBT, Estimate, Estimator, Remaining
from cardiotrack.trackers.biventricle.guided import GuidedFilter
from cardiotrack.trackers.biventricle.inputs import check_initial
from cardiotrack.trackers.biventricle.labelled_slices import sighting_in, trouble_with
from cardiotrack.trackers.biventricle.landmarks import Landmarks
from cardiotrack.trackers.biventricle.live_slices import LiveSlices
from cardiotrack.trackers.biventricle.matching import Surfaces
from cardiotrack.trackers.biventricle.measurements import Measurer
from cardiotrack.trackers.biventricle.methods import prior_for
from cardiotrack.trackers.biventricle.model import BeatingHeart
from cardiotrack.trackers.biventricle.outlines import Outlines
from cardiotrack.trackers.biventricle.published import BootstrapFilter
from cardiotrack.trackers.biventricle.settings import BiventricleSettings
from cardiotrack.trackers.biventricle.sightings import LOST, Sighting
from cardiotrack.trackers.biventricle.spheroids import RIGHT, SIZE, STRUCTURES, surface
from cardiotrack.trackers.biventricle.start import Start, start_from


@dataclass(frozen=True)
class Ventricles:
    """One frame in RAS mm: the surfaces and their vertices' uncertainty by structure, and the named points and theirs.

    `volume_sd` is in ml by structure. `torsion` is the twist in degrees since the drawn frame. `trouble` is empty, or
    says that the slice was 'empty', 'misses the heart', is 'lost', or is the first image of a 'new plane'.
    """

    surfaces: dict[str, Mesh]
    surface_sd: dict[str, Array]
    points: dict[str, Array]
    point_sd: dict[str, float]
    volume_sd: dict[str, float]
    torsion: float
    torsion_sd: float
    trouble: str


class VentricleFollower:
    """The first slice is of the frame that was drawn. `warnings` says what was distrusted or assumed."""

    def __init__(self, start: Start, targets: Sequence[Marker], settings: BiventricleSettings) -> None:
        self.warnings = start.warnings
        self._label_values = settings.label_values
        self._knows_labels = False
        self._anatomy = anatomy = start.anatomy
        self._settings = settings
        self._landmarks = Landmarks(anatomy, targets)
        self._measurer = Measurer(anatomy, self._landmarks)
        self._images = LiveSlices(start.contours)
        self._published = BootstrapFilter(start.fit, anatomy, settings) if settings.method == "published" else None
        self._heart = heart = BeatingHeart(anatomy, settings.twist, settings.rigid_motion)
        self._estimator = Estimator(heart)
        self._filter = GuidedFilter(heart, heart.prior.start, settings)
        self._vertices = anatomy.vertices
        self._time: float | None = None

    def add_slice(self, time: float, labels: LabelMap) -> Ventricles:
        """A segmented slice at `time` s. It may lie anywhere, and be empty."""
        self._check(time, labels.grid)
        parts = self._parts_of(labels)
        sightings = [sighting_in(parts, self._anatomy)]
        if trouble := trouble_with(sightings, Surfaces(self._vertices), self._anatomy.radius):
            sightings = []
        if self._published is None:
            return self._guided(time, sightings, trouble, FROM_LABELS)
        self._published.step(self._advance(time), None if trouble else parts)
        estimate = self._published.estimate()
        return self._measured(estimate, trouble or _lost(Outlines(self._anatomy, sightings), estimate.vertices))

    def add_image(self, time: float, pixels: Array, grid: Grid) -> Ventricles:
        """An unsegmented slice [i, j] on a grid one voxel thick, at `time` s. A few planes may take turns."""
        self._check(time, grid)
        if self._published is not None:
            raise InputError("the published method needs segmented slices. Use add_slice, or the default method.")
        sightings, trouble = self._images.add(time, pixels, grid, self._anatomy.moved(self._vertices))
        return self._guided(time, sightings, trouble, FROM_IMAGES)

    def _parts_of(self, labels: LabelMap) -> LabelMap:
        """The labels' values are settled by the first slice that shows the wall, and the right ventricle if drawn."""
        if not self._knows_labels and shows_ring(labels):
            settings, warnings = self._settings.for_labels([labels], "the slices")
            self._label_values = settings.label_values
            self._knows_labels = len(self._anatomy.walls) <= RIGHT or len(np.unique(labels.values)) > len(PARTS)
            self.warnings += [each for each in warnings if each not in self.warnings]
        return heart_parts(labels, self._label_values)

    def _check(self, time: float, grid: Grid) -> None:
        if not np.isfinite(time) or (self._time is not None and time <= self._time):
            raise InputError(f"the slice's time, {time} s, does not come after the last one's.")
        if not grid.is_slice:
            raise InputError(f"the slice has {grid.describe()}. Give one slice per frame.")

    def _advance(self, time: float) -> float:
        """The time in s since the last slice."""
        interval = 0.0 if self._time is None else time - self._time
        self._time = time
        return interval

    def _guided(self, time: float, sightings: list[Sighting], trouble: str, remaining: Remaining) -> Ventricles:
        if self._time is None and sightings:
            self._filter.belief = prior_for(self._heart, sightings).start
        outlines = Outlines(self._anatomy, sightings)
        self._filter.step(self._advance(time), outlines)
        state = self._filter.belief.mean
        trouble = trouble or _lost(outlines, self._heart(state))
        remaining = IN_DOUBT if trouble == LOST else remaining
        estimate = self._estimator(state, self._filter.errors(), remaining, shows_descent(sightings, self._anatomy))
        return self._measured(estimate, trouble)

    def _measured(self, estimate: Estimate, trouble: str) -> Ventricles:
        self._vertices = estimate.vertices
        found, names = self._measurer(estimate), self._landmarks.names
        return Ventricles(
            dict(zip(STRUCTURES, map(surface, found.vertices.reshape(-1, SIZE, 3)), strict=False)),
            dict(zip(STRUCTURES, found.surface_sd.reshape(-1, SIZE), strict=False)),
            dict(zip(names, found.points, strict=True)),
            dict(zip(names, found.point_sd.tolist(), strict=True)),
            dict(zip(STRUCTURES, (half_width(found.volumes) / INTERVAL_95).tolist(), strict=False)),
            float(found.twist.values),
            float(half_width(found.twist)) / INTERVAL_95,
            trouble,
        )


def _lost(outlines: Outlines, vertices: Array) -> str:
    return LOST if outlines.misfitting(vertices) else ""


def prepare_follower(
    initial: Initial, targets: Sequence[Marker], settings: BiventricleSettings, insertion: Sequence[Marker] = ()
) -> Steps[VentricleFollower]:
    """Fit the drawn frame."""
    label_values, warnings = check_initial(initial, settings)
    contours = contours_of(initial, label_values, settings.initial_frame)
    start = yield from start_from(contours, settings.method == "published", insertion, settings.apex)
    return VentricleFollower(replace(start, warnings=warnings + start.warnings), targets, settings)

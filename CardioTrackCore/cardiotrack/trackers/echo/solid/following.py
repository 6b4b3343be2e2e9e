"""Following the closed surface: the engine's objective, with

    shape       a Doo-Sabin surface: a pose, two scales, and about 100 smooth bulges
    observers   corrections, and then
                from clicks      the first rise out of the blood on every frame, and appearance between them
                from a surface   appearance, and the edges at the offsets that the drawn surface shows
                from meshes      each frame's mesh

The published method has a coarser surface and its own detectors.
The thesis's smoothers replace the engine's on request.
"""

from dataclasses import dataclass, replace

import numpy as np

from cardiotrack.base.arrays import Array
from cardiotrack.base.steps import Steps, spanning
from cardiotrack.engine.cycle import Cycle
from cardiotrack.engine.filtering import lock_on
from cardiotrack.engine.marks import marks_of
from cardiotrack.engine.observer import Observer
from cardiotrack.engine.observers.appearance import Appearance, Band
from cardiotrack.engine.observers.corrections import Corrections
from cardiotrack.engine.observers.edges import Edges, Trust
from cardiotrack.engine.observers.first_rise import FirstRise, RiseModel
from cardiotrack.engine.observers.surfaces import GivenSurfaces
from cardiotrack.engine.smoother import Followed, Problem, follow
from cardiotrack.estimation.kalman import Gaussian
from cardiotrack.geometry.distance import SignedDistance
from cardiotrack.geometry.mesh import Mesh
from cardiotrack.geometry.normals import solid
from cardiotrack.trackers.echo.endocardium import CORRECTION_REACH_MM, BorderError, Endocardium, Finishing
from cardiotrack.trackers.echo.inputs import EchoInputs
from cardiotrack.trackers.echo.recording import Crop, Recording
from cardiotrack.trackers.echo.settings import OPENING, REMEDY, EchoSettings
from cardiotrack.trackers.echo.solid import expectations
from cardiotrack.trackers.echo.solid.detectors import EdgeDetectors
from cardiotrack.trackers.echo.solid.model import Ventricle
from cardiotrack.trackers.echo.solid.pericardium import Pericardium
from cardiotrack.trackers.echo.solid.storve import StorveFilter, follow_as_storve


@dataclass(frozen=True)
class Tuning:
    """In an adult's mm. No real 3D echo was at hand: these were chosen on simulations, or follow the real 2D cines'."""

    box: float = 1.9  # that voxels are pooled to, before any blur
    edge_blur: float = 1.3  # of the images that edges are searched in
    edge_patch: float = 8.0  # over which edges share their speckle
    least_edge_sd: float = 0.6  # this and the next two are as in Trust
    cutoff_sds: float = 2.6
    least_agreement: float = 0.55
    least_drawn_agreement: float = 0.35  # a drawn border is followed by its appearance, and needs fewer edges
    holding_share: float = 0.3  # of the edges' weight, once the user has drawn the border
    blurs: tuple[float, ...] = (3.0, 1.3)  # for appearance, from coarse to fine
    band: tuple[float, float] = (-3.0, 3.1)  # from and to, outside the border
    band_step: float = 1.5
    band_sites: int = 350  # the first sites are an even subset too
    sample_share: float = 0.2  # of an independent measurement
    tolerance: float = 2.5  # between two borders that are the same
    settled: float = 0.8  # a pass that moves the border less is the last
    start_sd: float = 0.7  # this and the rest widen the intervals; see BorderError
    unseen_sd: float = 2.0
    drift_per_mm: float = 0.05
    drawn_drift_per_mm: float = 0.12
    whole_share: float = 0.4


TUNING = Tuning()

RISE = RiseModel(stretch=4, along=3.3, precedence=20.0, least_spread=2.5, shift=1.2)
"""In an adult's mm. Precedence is high, because beyond a dim wall lies the far brighter pericardium."""

_DRAWN_FRAME_SD_S = 1e-3
"""A drawn surface is known to what the wall moves in this time: all but exactly."""

_DETAIL_ROUNDS = 3


class SurfaceRun:
    """One run, with its own copy of the data."""

    def __init__(self, recording: Recording, inputs: EchoInputs, settings: EchoSettings) -> None:
        """`settings` has no automatic values left but the cycle."""
        self._recording = recording
        self._settings = settings
        self._prior = inputs.prior
        self._is_published = settings.method == "published"
        self._crop = Crop(recording.images, recording.pose, TUNING.box) if recording.images else None
        self._solids = dict(enumerate(map(solid, inputs.meshes or ())))
        period = inputs.images.period if inputs.images else None
        self._cycle = Cycle(inputs.sequence.times, settings.cycle == "closed", period)
        self._marks = marks_of(recording.corrections)
        self.model = expectations.expected_ventricle(recording.pose, self._is_published, settings.flexibility)

    @property
    def keeps_drawn(self) -> bool:
        """Whether the user's surface stands as it is on its frame. As published, it only places the template."""
        return self._recording.drawn is not None and self._crop is not None and not self._is_published

    def followed(self) -> Steps[Followed]:
        """Lock on, and follow."""
        model, settings = self.model, self._settings
        border = self._border_observer()
        start = self._start(border)
        observers = [border]
        if settings.smoother == "iterated":  # a filter would meet a correction and leave the frames before it unmended
            observers.insert(0, Corrections(model, self._marks, CORRECTION_REACH_MM * model.pose.size))
        is_on_engine = settings.smoother == "iterated" and not self._is_published
        if self.keeps_drawn and isinstance(border, Edges):
            border.learn(self._recording.frame, start.mean, is_drawn=True)
        if is_on_engine and self._crop:
            observers.append(self._appearance(self._crop))
        if self._crop and not self._is_published and not self.keeps_drawn:
            ranks = self._crop.blurred(TUNING.edge_blur)
            observers.append(Pericardium(model, ranks, ~self._on_valve, model.pose.size))
        tolerance = TUNING.tolerance * model.pose.size
        may_close = settings.cycle == "auto" and self._cycle.may_close
        problem = Problem(model, observers, self._cycle, self._recording.frame, tolerance, REMEDY, OPENING, may_close)
        if is_on_engine:
            return (yield from follow(replace(problem, settled=TUNING.settled * model.pose.size), start))
        follower = self._storve_filter(problem, start)
        return (yield from follow_as_storve(problem, model, follower, settings, self._prior))

    def _storve_filter(self, problem: Problem, start: Gaussian) -> StorveFilter:
        """Its passes see the start frame again, so their start is loosened by one step."""
        step = np.diag((self.model.prior.speed_sd * np.median(self._cycle.gaps)) ** 2)
        relaxation = self._settings.regularisation if self._is_published and self._crop else 0.0
        return StorveFilter(problem, Gaussian(start.mean, start.covariance + step), relaxation)

    def endocardium(self) -> Steps[Endocardium]:
        """The whole run."""
        followed = yield from spanning(self.followed(), 0, 0.9)
        model, frame, drawn = self.model, self._recording.frame, self._recording.drawn
        error = BorderError(TUNING.start_sd, TUNING.drift_per_mm, TUNING.whole_share)
        finish = Finishing(model.whole, model.template.sites, model.template.triangles, model.pose.size, error)
        if self.keeps_drawn and drawn is not None:
            error = BorderError(self._settings.contour_error, TUNING.drawn_drift_per_mm, TUNING.whole_share)
            detail = _detail(model, followed.track.states[frame], drawn)
            finish = replace(finish, error=error, detail=detail, kept_frame=frame)
        return (yield from spanning(finish(followed, self._marks, self._settings.correction_error), 0.9, 1))

    def _border_observer(self) -> Observer:
        model, tuning, size = self.model, TUNING, self.model.pose.size
        if self._crop is None:
            error = self._settings.contour_error
            slips = expectations.drawing_error(model, error)
            return GivenSurfaces(model, self._solids, error, tuning.tolerance * size, slips)
        if self._is_published:
            return EdgeDetectors(model, self._crop.images, self._recording.frame, self._settings)
        rest = model.prior.start.mean
        sites = model.sites.points(rest)
        share = min(model.mesh(rest).vertex_sizes().sum() / len(sites) / (tuning.edge_patch * size) ** 2, 1)
        trust = Trust(
            shares=np.full(len(sites), share * (tuning.holding_share if self.keeps_drawn else 1)),
            searching_sd=tuning.least_edge_sd,
            smoothing_sd=tuning.least_edge_sd,
            cutoff_sds=tuning.cutoff_sds,
            near=tuning.tolerance,
            least_agreement=tuning.least_drawn_agreement if self.keeps_drawn else tuning.least_agreement,
            unseen_sd=tuning.unseen_sd,
        )
        detector = FirstRise(self._crop.blurred(tuning.edge_blur), sites, self._on_valve, size, RISE)
        return Edges(model, detector, trust.scaled(size))

    def _appearance(self, crop: Crop) -> Appearance:
        tuning = TUNING
        depths = self.model.pose.size * np.arange(*tuning.band, tuning.band_step)
        images = [crop.blurred(blur) for blur in tuning.blurs]
        known = {self._recording.frame, *(mark.frame for mark in self._marks)} if self.keeps_drawn else set()
        is_followed = ~self._on_valve & (np.arange(len(self._on_valve)) < tuning.band_sites)
        return Appearance(self.model, images, Band(depths, tuning.sample_share * is_followed), known)

    @property
    def _on_valve(self) -> Array:
        return self.model.template.on_valve[self.model.template.sites]

    def _start(self, border: Observer) -> Gaussian:
        """The belief on the start frame. It also sets the model's prior there to what the user has said."""
        model, frame, drawn = self.model, self._recording.frame, self._recording.drawn
        stiffness = expectations.locking_stiffness(model)
        if drawn is not None:
            error = self._settings.contour_error
            start = lock_on(model.prior.start, [GivenSurfaces(model, {frame: drawn}, error, error)], frame, stiffness)
            if self.keeps_drawn:
                start = Gaussian(start.mean, np.diag((_DRAWN_FRAME_SD_S * model.prior.speed_sd) ** 2))
                model.prior = replace(model.prior, start=start)
            return start
        if self._crop and self._is_published:
            return model.prior.start
        if self._crop:
            model.prior = replace(model.prior, start=expectations.through_clicks(model))
        return lock_on(model.prior.start, [border], frame, stiffness)


def _detail(model: Ventricle, state: Array, drawn: Mesh) -> Array:
    """How far (n,) in mm each vertex must go along its normal to lie on the drawn surface."""
    patch, distance = model.whole(state), SignedDistance(drawn)
    detail = np.zeros(len(patch.points))
    for _ in range(_DETAIL_ROUNDS):
        detail -= distance(patch.points + detail[:, None] * patch.normals)
    return detail

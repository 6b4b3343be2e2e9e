"""The priors on a shape and its motion, and the linear problem that they make with the observers' terms.

A state has a moving part, which differs from frame to frame, and may end with a still part that all frames share:
the error of the outline that the track began from.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from cardiotrack.base.arrays import Array
from cardiotrack.engine.cycle import Cycle
from cardiotrack.estimation.harmonics import PeriodicTrajectory
from cardiotrack.estimation.kalman import Evidence, Gaussian, symmetric, transposed
from cardiotrack.estimation.timeline import Stencil
from cardiotrack.estimation.trajectory import Trajectory

_VELOCITY_MEMORY_S = 0.06
"""How long the wall keeps its velocity: about the length of an isovolumic phase, the quickest turn in a beat."""


class Term(NamedTuple):
    """Evidence on a frame's state; on its change `since` another frame; or, if `is_rate`, on its rate per second.

    Evidence that is shorter than the state concerns only the moving part.
    """

    frame: int
    evidence: Evidence
    since: int | None = None
    is_rate: bool = False

    def stencil(self, cycle: Cycle) -> Stencil:
        """The weighted sum of frames that it speaks of."""
        if self.is_rate:
            return cycle.rate(self.frame)
        return {self.frame: 1.0} if self.since is None else {self.frame: 1.0, self.since: -1.0}


class Posterior(Protocol):
    """The states on all frames, given the images."""

    @property
    def states(self) -> Array:
        """The means (frames, size)."""

    @property
    def rates(self) -> Array:
        """Their rates of change (frames, size) per second."""

    @property
    def covariances(self) -> Array:
        """Each frame's (frames, size, size)."""

    def errors(self, count: int, random: np.random.Generator) -> Array:
        """Draws (count, frames, size) of how far off the states may be, all frames together."""


class Motion(Protocol):
    """A prior."""

    @property
    def start(self) -> Gaussian:
        """Of the whole state on the drawn frame."""

    @property
    def speed_sd(self) -> Array:
        """The moving part's usual rate (moving,) per second."""

    def solve(self, cycle: Cycle, drawn_frame: int, terms: Iterable[Term]) -> Posterior:
        """The posterior, given the terms."""


@dataclass(frozen=True)
class SeparateFrames:
    """A Posterior as a filter leaves it, which does not know how the frames' errors go together."""

    states: Array
    rates: Array
    covariances: Array

    @classmethod
    def of(cls, beliefs: Iterable[Gaussian], cycle: Cycle) -> "SeparateFrames":
        """From a belief for each frame."""
        states, covariances = map(np.array, zip(*beliefs, strict=True))
        return cls(states, cycle.rates(states), covariances)

    def errors(self, count: int, random: np.random.Generator) -> Array:
        """Independent from frame to frame."""
        variances, directions = np.linalg.eigh(self.covariances)
        draws = random.standard_normal((*self.states.shape, count)) * np.sqrt(np.maximum(variances, 0))[..., None]
        return np.moveaxis(directions @ draws, -1, 0)


@dataclass(frozen=True)
class SmoothMotion:
    """The moving part's velocity is an Ornstein-Uhlenbeck process: it wanders, and forgets.

    `homing` (moving,) draws it to the start's mean: an inverse variance for each second of the recording.
    """

    start: Gaussian
    speed_sd: Array
    homing: Array = field(default_factory=lambda: np.zeros(1))

    def solve(self, cycle: Cycle, drawn_frame: int, terms: Iterable[Term]) -> Posterior:
        """In time linear in the frames."""
        moving = len(self.speed_sd)
        problem = _WithStillPart(cycle, moving, len(self.start.mean) - moving)
        problem.moving.expect_smooth(cycle, np.diag(self.speed_sd**-2.0), _VELOCITY_MEMORY_S)
        information = np.linalg.inv(self.start.covariance)
        problem.observe({drawn_frame: 1.0}, Evidence(information, information @ self.start.mean))
        if self.homing.any():
            homing = self.homing * np.median(cycle.gaps)
            for frame in range(len(cycle)):
                problem.observe({frame: 1.0}, Evidence(np.diag(homing), homing * self.start.mean[:moving]))
        for term in terms:
            problem.observe(term.stencil(cycle), term.evidence)
        problem.solve()
        return problem


class _WithStillPart:
    """A Posterior of moving parts x and a still part e, whose joint information matrix is [[A, B], [Bᵀ, D]].

    A is banded, so x is solved for e = 0 first; with G = A⁻¹B, e then has the information D − BᵀG, and moves x by −Ge.
    """

    def __init__(self, cycle: Cycle, moving: int, still: int) -> None:
        self._cycle = cycle
        self.moving = Trajectory(len(cycle), moving)
        self._links = np.zeros((len(cycle), moving, still))
        self._still = Evidence(np.zeros((still, still)), np.zeros(still))

    def observe(self, stencil: Stencil, evidence: Evidence) -> None:
        information, pull = evidence
        split = self._links.shape[1]
        self.moving.observe(stencil, Evidence(information[:split, :split], pull[:split]))
        if len(pull) > split:
            total = sum(stencil.values())  # 0 for a change or a rate, in which the still part cancels
            self._still = self._still.plus(Evidence(total**2 * information[split:, split:], total * pull[split:]))
            for frame, coefficient in stencil.items():
                self._links[frame] += coefficient * total * information[:split, split:]

    def solve(self) -> None:
        moving = self.moving.solve()
        self._gains = self.moving.times_covariance(self._links) if self._links.any() else self._links
        both = ([0, 1], [0, 1])
        information = self._still.information - np.tensordot(self._links, self._gains, both)
        self._still_covariance = symmetric(np.linalg.inv(information))
        still = self._still_covariance @ (self._still.pull - np.tensordot(moving, self._links, both))
        self.states = np.hstack([moving - self._gains @ still, np.tile(still, (len(moving), 1))])
        self.rates = self._cycle.rates(self.states)

    @cached_property
    def covariances(self) -> Array:
        if not len(self._still_covariance):
            return self.moving.covariances()
        mixed = -self._gains @ self._still_covariance
        moving = self.moving.covariances() - mixed @ transposed(self._gains)
        still = np.broadcast_to(self._still_covariance, (len(moving), *self._still_covariance.shape))
        return np.block([[moving, mixed], [transposed(mixed), still]])

    def errors(self, count: int, random: np.random.Generator) -> Array:
        root = np.linalg.cholesky(self._still_covariance)
        still = root @ random.standard_normal((len(root), count))
        errors = self.moving.error_samples(count, random)
        if len(still):
            every_frame = np.broadcast_to(still, (len(errors), *still.shape))
            errors = np.concatenate([errors - self._gains @ still, every_frame], axis=1, dtype=np.float32)
        return np.moveaxis(errors, -1, 0)


@dataclass(frozen=True)
class PeriodicMotion:
    """Each entry of the state is a Fourier series in time with this `period` in s, so the cycle closes exactly.

    It has no still part. Its start has mean 0 and independent entries, and harmonic k has the size `harmonic_sd[k-1]`.
    """

    start: Gaussian
    speed_sd: Array
    period: float
    harmonic_sd: Array

    def solve(self, cycle: Cycle, drawn_frame: int, terms: Iterable[Term]) -> Posterior:
        """In time that depends on the harmonics, and hardly on the frames."""
        start_sd = np.sqrt(np.diag(self.start.covariance))
        series = PeriodicTrajectory(cycle.times - cycle.times[drawn_frame], self.period, start_sd, self.harmonic_sd)
        given = list(terms)
        of_values = [(term.stencil(cycle), term.evidence) for term in given if not term.is_rate]
        of_slopes = [({term.frame: 1.0}, term.evidence) for term in given if term.is_rate]
        return _Series(series, *series.solve(of_values, of_slopes))


@dataclass(frozen=True)
class _Series:
    """A Posterior whose covariances are those of the change since the drawn frame."""

    series: PeriodicTrajectory
    states: Array
    rates: Array

    @cached_property
    def covariances(self) -> Array:
        return self.series.change_covariances()

    def errors(self, count: int, random: np.random.Generator) -> Array:
        return self.series.error_samples(count, random)

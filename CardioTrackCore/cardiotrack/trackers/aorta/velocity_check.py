"""Whether the velocity beside the wall tells the same story as the wall's edges, on every frame.

Along the normals, the tissue's speed m should be c · e plus a constant, where e is the edges' speed and 0 < c ≤ 1.
Each sign and order of the components that the blood allows is tried against that, for the whole scan
and then frame by frame.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from cardiotrack.base.arrays import Array, dot
from cardiotrack.estimation.robust import robust_sd
from cardiotrack.results.troubles import frames_in_words
from cardiotrack.trackers.aorta.blood import Blood

# Chosen on simulated 4D flow, with and without a contrast agent
_CONVINCING_SDS = 5.0
_LIKELY_SDS = 3.0
_SAME_SDS = 1.0
_CLEARLY_BETTER = 1.1  # times the agreement
_LEAST_GAIN = 0.15  # of the fastest frame's squared speed; reversing a frame at a fifth of that speed gains so much
_STILL_ENERGY = 0.05  # of the same
_LARGEST_MISS = 0.7  # of the fastest frame's speed

_SOME_FLIPS = [signs for signs in product((1, -1), repeat=3) if abs(sum(signs)) < 3]

_BELIEVABLE_COUPLING = (0.2, 2.5)
_MARGIN_SDS = 3.0


@dataclass(frozen=True)
class Witnesses:
    """The tissue's velocities (frames, sites, 3) and the edges' speeds (frames, sites) along `normals`, in mm/s.

    `shares` (sites,) is how much of an independent measurement each site is.
    """

    velocities: Array
    normals: Array
    speeds: Array
    shares: Array


def contradiction(witnesses: Witnesses, blood: Blood) -> str:
    """How the velocity contradicts the images, with the remedy; empty if it does not."""
    comparison = _Comparison(witnesses)
    own = comparison.along_normals(np.eye(3))
    others = {options: comparison.along_normals(matrix) for options, matrix in blood.readings.items()}
    if blood.crosses_wall:
        options = comparison.best_reading(others, 0, _LIKELY_SDS) or f"{next(iter(others))}, or the reverse of that"
        return f"the blood flows through the wall. It would flow along it with {options}."
    flips = [-own, *(comparison.along_normals(np.diag(signs)) for signs in _SOME_FLIPS)]
    odd = comparison.odd_frames(own, flips)
    options = comparison.best_reading(others, comparison.agreement(own), _LIKELY_SDS)
    # The fastest frames decide the whole, and it may be only they that are reversed.
    still_odd = comparison.odd_frames(others[options], [own, -others[options]]) if options else []
    if options and not blood.opposed and len(still_odd) <= len(odd):
        return f"it has a wrong sign or order, and would move with the wall with {options}."
    if blood.opposed and not odd:
        odd = comparison.reversed_of(own, *blood.opposed)
    if odd:
        return (
            f"it is reversed or out of step with the wall in {frames_in_words(odd)}. Check those frames' files; "
            "--flip-velocity would reverse every frame."
        )
    coupling, sd = comparison.coupling(own)
    least, most = _BELIEVABLE_COUPLING
    if not comparison.weights.any():
        return ""
    if coupling + _MARGIN_SDS * sd < least or coupling - _MARGIN_SDS * sd > most:
        return (
            f"the tissue moves at {coupling:.2g} times the wall's speed. Check its unit (--velocity-unit, --venc), its "
            "axes (--velocity-axes) and the frames' times."
        )
    return ""


class _Comparison:
    """Weighted sums over the sites. No weight depends on the edges, so a wrong velocity cannot hide."""

    def __init__(self, witnesses: Witnesses) -> None:
        is_seen = np.asarray(np.isfinite(witnesses.velocities).all((0, 2)))
        self._velocities = np.where(is_seen[:, None], witnesses.velocities, 0)
        self._normals = witnesses.normals
        self._speeds = witnesses.speeds
        # Blood and air vary far more over the beat than tissue does.
        variances = self._velocities.var(0).sum(-1)
        usual = float(np.median(variances[is_seen])) if is_seen.any() else 0.0
        self.weights = is_seen * witnesses.shares * usual / np.maximum(np.maximum(variances, usual), 1e-30)
        self._total = max(float(self.weights.sum()), 1e-30)
        self._count = len(self._speeds) * self._total

    def along_normals(self, matrix: Array) -> Array:
        """The tissue's speeds (frames, sites) under a reading."""
        return dot(self._velocities @ matrix, self._normals)

    def coupling(self, measured: Array) -> tuple[float, float]:
        """c, and its standard deviation."""
        measured, expected = measured - measured.mean(0), self._speeds - self._speeds.mean(0)
        information = max(float(self._sums(expected, expected).sum()), 1e-30)
        coupling = float(self._sums(measured, expected).sum()) / information
        residuals = measured - coupling * expected
        return coupling, float(np.sqrt(self._sums(residuals, residuals).sum() / self._count / information))

    def agreement(self, measured: Array) -> float:
        """By how many standard deviations of chance the tissue moves with the edges."""
        measured, expected = measured - measured.mean(0), self._speeds - self._speeds.mean(0)
        scale = np.sqrt(self._sums(measured, measured).sum() * self._sums(expected, expected).sum())
        return float(self._sums(measured, expected).sum() / max(scale, 1e-30) * np.sqrt(self._count))

    def best_reading(self, others: dict[str, Array], present: float, sds: float) -> str:
        """The first options that agree about as well as any, if that is `sds` more than the `present` agreement."""
        agreements = {options: self.agreement(measured) for options, measured in others.items()}
        best = max(agreements.values(), default=0.0)
        if best < max(_CLEARLY_BETTER * present, present + sds, _LIKELY_SDS):
            return ""
        return next(options for options, each in agreements.items() if each > best - _SAME_SDS)

    def reversed_of(self, measured: Array, likelier: list[int], other: list[int]) -> list[int]:
        """Which of two sets of frames is reversed, given that one is."""
        frames = np.arange(len(measured))[:, None]
        first, second = (
            self.agreement(np.where(np.isin(frames, own), -measured, measured)) for own in (likelier, other)
        )
        return other if second > first + _SAME_SDS else likelier

    def odd_frames(self, measured: Array, flips: list[Array]) -> list[int]:
        """The frames that fit far better with other signs, or not at all, left out one by one."""
        is_kept = np.ones(len(measured), bool)
        while is_kept.sum() > 2:
            scores = self._oddness(measured, flips, is_kept) * is_kept
            if scores.max() <= 1:
                break
            is_kept[scores.argmax()] = False
        if is_kept.all():
            return []
        # An odd frame shifts the constant, and may have cast doubt on sound ones.
        return list(np.flatnonzero(~is_kept & (self._oddness(measured, flips, is_kept) > 1)).tolist())

    def _oddness(self, measured: Array, flips: list[Array], is_kept: Array) -> Array:
        """Above 1 (frames,) where a frame contradicts the edges, with the constant and c from the kept frames."""
        expected = self._speeds
        energies = self._sums(expected, expected)
        # Whatever is wrong with a frame matters least where the wall is still.
        weights = is_kept / (energies + _STILL_ENERGY * energies.max() + 1e-30)
        constant, drift = (np.average(each, axis=0, weights=weights) for each in (measured, expected))
        pulls = np.abs(self._sums(measured - constant, expected - drift))
        coupling = pulls[is_kept].sum() / (self._sums(expected - drift, expected - drift)[is_kept].sum() + 1e-30)
        predicted = constant + coupling * (expected - drift)
        residuals = measured - predicted
        misfits = self._sums(residuals, residuals)
        noise = float(np.median(misfits)) / self._total
        peak = coupling**2 * energies.max()

        gains = misfits - np.min([self._sums(flip - predicted, flip - predicted) for flip in flips], axis=0)
        least_gain = max(_LEAST_GAIN * peak, 4 * _CONVINCING_SDS**2 * noise, 1e-30)
        misses = self._sums(residuals, expected[energies.argmax()]) / np.sqrt(energies.max() + 1e-30)
        largest_miss = max(_LARGEST_MISS * np.sqrt(peak), _CONVINCING_SDS * robust_sd(misses, np.sqrt(noise)), 1e-30)
        return np.asarray(np.maximum(gains / least_gain, (misses / largest_miss) ** 2))

    def _sums(self, first: Array, second: Array) -> Array:
        """Over the sites (frames,)."""
        return np.asarray((first * second) @ self.weights)

"""Finding the heart's pose, and fitting the published model to the first frame by Levenberg-Marquardt."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cardiotrack.base.arrays import Array, cross, dot, lengths, unit
from cardiotrack.base.errors import InputError
from cardiotrack.engine.cine import ADULT_RADIUS_MM
from cardiotrack.geometry.sides import SIDES, side_of
from cardiotrack.trackers.biventricle.contours import Contours
from cardiotrack.trackers.biventricle.deformations import NAMES, RIGID, state_of
from cardiotrack.trackers.biventricle.heart import Heart
from cardiotrack.trackers.biventricle.matching import Matches, Surfaces
from cardiotrack.trackers.biventricle.spheroids import ENDO, EPI, RIGHT, Spheroids

_FITTED = 6  # of the spheroids' figures; the two bases are where the contours end
_SCALE_MM = 2.0  # the misfit beyond which a point counts less, in an adult
_SHARED_POINTS = 10  # neighbouring points of a contour that share one error
_BASE = np.sin(np.pi / 6)  # of the latitude at which Tuna et al. (2023) end the ventricle
_POSING_POINTS = 400  # of the contours, that are enough to find the pose
_END_SHARE = 0.3  # of the heart's length
_ELONGATED = 1.1  # its spread along its longest direction, over that along the next
_PLAINLY_WIDER = 1.25
_TO_AN_END = 0.3  # the least cosine between the long axis and the side that is given for the apex

_TO_THE_SEPTUM = np.array([0.75, 0.65, 0.0])
"""In RAS: right and forward. It stands in for a right ventricle that was not drawn."""


@dataclass(frozen=True)
class Fit:
    """The published model in a state (26,) whose rigid part is 0."""

    heart: Heart
    state: Array

    @cached_property
    def vertices(self) -> Array:
        """All of them (3 SIZE, 3), in RAS mm."""
        return self.heart(self.state[None])[0]

    @cached_property
    def surfaces(self) -> Surfaces:
        """Its walls, to match points with."""
        return Surfaces(self.vertices)

    def match(self, contours: Contours) -> Matches:
        """Their points against its walls."""
        return self.surfaces.match(contours.points, contours.structures)

    @property
    def scale(self) -> float:
        """The misfit in mm beyond which a point counts less; smaller for a small heart."""
        return _SCALE_MM * self.heart.spheroids.outer / ADULT_RADIUS_MM

    def stepped(self, step: Array) -> "Fit":
        """With a change (6 + 26,) to the spheroids and the state."""
        heart, state = self.heart, self.state + step[_FITTED:]
        shape = np.array(heart.spheroids)
        shape[:_FITTED] += step[:_FITTED]
        shape[:5] = np.clip(shape[:5], [1, 1, 1.03 * shape[1], 1, 0.4], [300, 150, 200, 200, 1.7])
        shape[_FITTED:] -= state[RIGID][5]
        # The rigid part goes into the heart's own frame.
        origin, axes = heart.frames(state[None])
        state[RIGID] = 0
        return Fit(Heart(origin[0], axes[0], Spheroids(*shape)), state)


def posed(contours: Contours, apex: str = "auto") -> Fit:
    """Undeformed spheroids along whichever likely long axis fits best, either way up unless `apex` gives its side."""
    left = contours.points[contours.structures != RIGHT]
    variances, directions = np.linalg.eigh(np.cov(left.T))
    # A ventricle that is no longer than it is wide has no longest direction to speak of.
    axes = [directions[:, -1]] if variances[-1] > _ELONGATED**2 * variances[-2] or not len(contours.normals) else []
    if len(contours.normals):
        axes.append(contours.normals[(np.abs(contours.normals @ contours.normals.T) > 0.99).sum(1).argmax()])
    few = contours.only(np.arange(0, len(contours.points), 1 + len(contours.points) // _POSING_POINTS))
    weights = np.ones(len(few.points))
    upward = [sign * axis for axis in axes for sign in _ways_up(contours, axis)]
    if apex != "auto":
        upward = _away_from(apex, axes)
    fits = [refined(guessed(contours, axis), few, weights, 0, 6) for axis in upward]
    best = min(fits, key=lambda fit: float(np.log1p((fit.match(few).gaps / _SCALE_MM) ** 2).sum()))
    return refined(guessed(contours, best.heart.axes[2]), few, weights, 0, 8)


def _away_from(apex: str, axes: list[Array]) -> list[Array]:
    """Those of the axes (3,) that run toward the apex's side, turned to point to the base."""
    cosines = np.array(axes) @ SIDES[apex]
    upward = [-np.sign(cosine) * axis for cosine, axis in zip(cosines, axes, strict=True) if abs(cosine) > _TO_AN_END]
    if not upward:
        raise InputError(
            f"the apex (--apex) cannot be {apex}, since the long axis runs across that direction. "
            f"Give {side_of(axes[-1])} or {side_of(-axes[-1])}."
        )
    return upward


def _ways_up(contours: Contours, axis: Array) -> tuple[int, ...]:
    """The signs of an axis that may point to the base: one, if the heart is plainly wider at that end."""
    ratio = widening(contours, axis)
    return (1,) if ratio > _PLAINLY_WIDER else (-1,) if ratio * _PLAINLY_WIDER < 1 else (1, -1)


def widening(contours: Contours, axis: Array) -> float:
    """The heart's width at the end that an axis (3,) points to, over that at the other."""
    points = contours.points[contours.structures != ENDO]
    heights = points @ axis
    flat = points - np.outer(heights, axis)
    shares = (heights - heights.min()) / np.ptp(heights)
    ends = flat[shares < _END_SHARE], flat[shares > 1 - _END_SHARE]
    low, high = (lengths(end - end.mean(0)).mean() for end in ends)
    return float(high / max(low, 1e-9))


def refined(fit: Fit, contours: Contours, weights: Array, deformation: float, iterations: int) -> Fit:
    """After Levenberg-Marquardt steps. `weights` (n,) trust each point; `deformation` scales what it may deform."""
    size, damping = fit.heart.spheroids.outer, 1e-3
    bend = 0.1 / size
    turn_sd = 0.5 if contours.surfaces > RIGHT else 0  # only the right ventricle shows how the heart is turned
    shape_sd = state_of(
        k1=0.02,
        k2=0.01,
        k3=0.02,
        k4=0.05,
        k5=bend / 2,
        k6=bend / 2,
        k7=bend / 2,
        k8=0.02,
        l1=0.03,
        l2=0.05,
        l3=0.05,
        sa=0.02,
    )
    shape_sd += bend / 2 * np.isin(NAMES, ("l4", "l5", "l6", "l7", "l8", "l10")) + 0.05 * np.isin(NAMES, ("l9", "l11"))
    sd = np.append(
        size * np.array([0.3, 0.2, 0.2, 0.5, 0.5 / size, 0.3]),
        deformation * shape_sd + state_of(g1=0.3, g2=0.3, g3=turn_sd, g4=size, g5=size, g6=size),
    )
    free = np.flatnonzero(sd)
    weights = weights / _SHARED_POINTS

    def deformed(candidate: Fit) -> Array:
        """The prior's residuals: the state's, and the base's from the latitude that the paper gives it."""
        shape = candidate.heart.spheroids
        base = (shape.base - _BASE * np.hypot(shape.focus, shape.outer)) / (0.02 * size)
        return np.append(np.append(np.zeros(_FITTED), candidate.state)[free] / sd[free], base)

    def cost(candidate: Fit, matches: Matches) -> float:
        return float(weights @ np.log1p((matches.gaps / candidate.scale) ** 2) + np.sum(deformed(candidate) ** 2))

    found = fit.match(contours)
    least = cost(fit, found)
    for _ in range(iterations):
        tissue, steps = fit.heart.tissue.only(found.vertices), np.diag(sd)[free]
        points, moves = fit.heart.slopes(fit.state, steps[_FITTED:, _FITTED:], tissue)
        nudged = [fit.stepped(1e-3 * step).heart for step in steps[:_FITTED]]
        reshaped = [1e3 * (each(fit.state[None], each.tissue.only(found.vertices))[0] - points) for each in nudged]
        slopes = dot(np.concatenate([reshaped, moves]), found.normals)
        weighted = slopes * (weights / (fit.scale**2 + found.gaps**2))
        prior = np.vstack([np.eye(len(free)), np.zeros(len(free))])
        for row in (0, 2, len(free) - 1):  # the focus, the outer radius and the height move the base
            prior[-1, row] = 1e3 * (deformed(fit.stepped(1e-3 * steps[row])) - deformed(fit))[-1]
        matrix, pull = weighted @ slopes.T + prior.T @ prior, weighted @ found.gaps - prior.T @ deformed(fit)
        for _ in range(4):
            trial = fit.stepped(np.linalg.solve(matrix + damping * np.diag(np.diag(matrix)), pull) @ steps)
            matches = trial.match(contours)
            if (value := cost(trial, matches)) < least:
                fit, found, least, damping = trial, matches, value, damping / 5
                break
            damping *= 10
        else:
            break
    return fit


def guessed(contours: Contours, axis: Array) -> Fit:
    """From the points' extents along an axis from apex to base, and their distances from it."""
    endo, epi, right = (contours.points[contours.structures == structure] for structure in (ENDO, EPI, RIGHT))
    centre = np.median(np.vstack([endo, epi]), axis=0)
    toward = unit(cross(cross(axis, right.mean(0) - centre if len(right) else _TO_THE_SEPTUM), axis))
    right = right if len(right) else epi  # any shape will do for one that is never shown
    axes = np.array([toward, cross(axis, toward), axis])
    endo, epi, right = ((points - centre) @ axes.T for points in (endo, epi, right))
    inner, outer, reach = (
        float(np.quantile(lengths(own[:, :2]), share)) for own, share in ((endo, 0.75), (epi, 0.75), (right, 0.9))
    )
    outer, apex = max(outer, 1.1 * inner), epi[:, 2].min()
    base, right_base = (np.quantile(own[:, 2], 0.99) + 0.08 * outer for own in (endo, right))
    length = max((base - apex) / 1.5, 1.2 * outer)
    middle = apex + length
    shape = (length**2 - outer**2) ** 0.5, inner, outer, max(reach - outer, 0.3 * outer), 1.1
    spheroids = Spheroids(*shape, right[:, 2].min() - middle - 0.1 * outer, base - middle, right_base - middle)
    return Fit(Heart(centre + middle * axis, axes, spheroids), np.zeros(len(NAMES)))

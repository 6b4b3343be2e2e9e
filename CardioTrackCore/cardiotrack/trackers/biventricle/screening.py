"""The first fit with its bad slices mended: one that slid between breath-holds is moved, a mislabelled one dropped."""

from dataclasses import replace

import numpy as np

from cardiotrack.base.arrays import LPS, Array, lengths, perpendiculars
from cardiotrack.base.steps import Progress, Steps
from cardiotrack.trackers.biventricle.contours import Contours
from cardiotrack.trackers.biventricle.first_fit import Fit, guessed, posed, refined
from cardiotrack.trackers.biventricle.matching import Surfaces
from cardiotrack.trackers.biventricle.spheroids import RIGHT, STRUCTURES

# In units of the fit's scale, which is about 2 mm
_LEAST_SHIFT = 2.5
_MISLABELLED = (2.3, 2.3, 5.0)  # a contour's usual gap, by structure

_ROUNDS = 3
_CLEARLY_BETTER = 0.6  # of the misfit
_RIGHT_TRUST = 0.2  # the right ventricle's shape varies too much to place a slice by
_FEWEST_POINTS = 12  # of the left ventricle, to place a slice by


def screened(contours: Contours, warnings: list[str], apex: str = "auto") -> Steps[tuple[Fit, Contours]]:
    """The published model's fit, and the contours that it trusts. `apex` is the setting."""
    yield Progress(0, "Finding the heart's pose")
    fit, mended = posed(contours, apex), contours
    fit = refined(fit, contours, _agreement(fit, contours) ** 2, 0, 8)
    for round_ in range(_ROUNDS):
        yield Progress(0.02 * (round_ + 1), "Fitting the first frame")
        shifts = np.array([*(_shift(fit, contours, number) for number in range(len(contours.normals))), np.zeros(3)])
        mended = replace(contours, points=contours.points + shifts[contours.slices])
        fit = refined(fit, mended, _agreement(fit, mended), round_ / (_ROUNDS - 1), 6)
    gaps = np.abs(fit.match(mended).gaps) / fit.scale
    kept = np.ones(len(mended.points), bool)
    for number in range(len(contours.normals)):
        members, wrong = contours.slices == number, []
        for structure in np.unique(contours.structures[members]):
            own = members & (contours.structures == structure)
            if (
                not contours.is_of_labels
                and np.median(gaps[own]) > _MISLABELLED[structure]
                and 2 * own.sum() < (contours.structures == structure).sum()
            ):
                kept[own] = False
                wrong.append(STRUCTURES[structure])
        if wrong:
            warnings.append(f"{_name(fit, contours, number)} looks mislabelled; left out: {', '.join(wrong)}.")
        if shifts[number].any() and kept[members].any():
            warnings.append(
                f"{_name(fit, contours, number)} had shifted by {lengths(shifts[number]):.0f} mm, and was moved back."
            )
    if not kept.all():  # a stray slice may have set the base too high
        fit = refined(guessed(mended.only(kept), fit.heart.axes[2]), mended.only(kept), np.ones(kept.sum()), 1, 12)
    return fit, mended.only(kept)


def _agreement(fit: Fit, contours: Contours) -> Array:
    """From 0 to 1 (n,), by how well each point's whole contour fits."""
    gaps = np.abs(fit.match(contours).gaps)
    groups = 3 * contours.slices + contours.structures
    weights = np.ones(len(gaps))
    for group in np.unique(groups[groups >= 0]):
        weights[groups == group] = 1 / (
            1 + (np.median(gaps[groups == group]) / (fit.scale * _MISLABELLED[group % 3] / 2)) ** 2
        )
    return weights


def shift_onto(surfaces: Surfaces, contours: Contours, normal: Array, scale: float) -> tuple[Array, float]:
    """The move (3,) within its plane that best brings a slice onto surfaces, and the share of its misfit that is left.

    Points count less from `scale` mm off.
    """
    points, structures = contours.points, contours.structures
    plane = np.array(perpendiculars(normal))
    trust = np.where(structures == RIGHT, _RIGHT_TRUST, 1)
    shift, costs = np.zeros(3), []
    if (structures != RIGHT).sum() < _FEWEST_POINTS:
        return shift, 1.0
    for iteration in range(10):
        found = surfaces.match(points + shift, structures)
        costs.append(trust @ np.log1p((found.gaps / scale) ** 2))
        slopes = found.normals @ plane.T
        weighted = slopes.T * (trust / (1 + (found.gaps / (scale * (1 + 10 / 2**iteration))) ** 2))
        step = -np.linalg.solve(weighted @ slopes + 0.02 * len(points) * np.eye(2), weighted @ found.gaps) @ plane
        shift = shift + step
        if lengths(step) < 0.05 * scale:
            break
    return shift, float(costs[-1] / max(costs[0], 1e-30))


def _shift(fit: Fit, contours: Contours, number: int) -> Array:
    """The move (3,) that brings a slice onto the fit; none unless it is large and clearly better."""
    shift, left = shift_onto(
        fit.surfaces, contours.only(contours.slices == number), contours.normals[number], fit.scale
    )
    return shift * (lengths(shift) > _LEAST_SHIFT * fit.scale and left < _CLEARLY_BETTER)


def _name(fit: Fit, contours: Contours, number: int) -> str:
    """A slice by where it lies, which is all that a table of points tells."""
    normal, axis = contours.normals[number], fit.heart.axes[2]
    centres = {
        own: contours.points[contours.slices == own].mean(0) for own in np.unique(contours.slices[contours.slices >= 0])
    }
    x, y, z = centres[number] * LPS
    stack = [centre @ axis for own, centre in centres.items() if abs(contours.normals[own] @ normal) > 0.99]
    kind = (
        f"Short-axis slice {sum(height >= centres[number] @ axis for height in stack)} from the base"
        if abs(normal @ axis) > 0.7
        else "The slice"
    )
    return f"{kind} of the initial shape, around LPS ({x:.0f}, {y:.0f}, {z:.0f}),"

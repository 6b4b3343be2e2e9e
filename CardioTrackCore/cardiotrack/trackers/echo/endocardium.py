"""The finished border, in 2D or 3D, and how far off any figure that is measured on it may be.

The smoother knows only the error that noise causes. The images' border also differs from the true one, in two ways:

    start    the same on every frame: how the first outline was drawn or found
    drift    differs from frame to frame: tissue that slides out of view, and whatever the engine doubts

Each is partly a shift of the whole border along its normals, and partly a smooth field. A figure's errors are drawn
from all three sources and carried through its gradient, so that what frames share cancels in an ejection fraction.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from cardiotrack.base.arrays import Array, dot
from cardiotrack.base.steps import Progress, Steps
from cardiotrack.engine.cycle import Cycle
from cardiotrack.engine.marks import Mark
from cardiotrack.engine.mending import Border, mend
from cardiotrack.engine.shape import Patch
from cardiotrack.engine.smoother import Followed
from cardiotrack.geometry.fields import SmoothFields, spread_out
from cardiotrack.results.figures import Figure

DRAWS = 600

CORRECTION_REACH_MM = 12.0
"""In an adult: about half of a segment of the wall."""

_REDRAWING_SD_MM = 0.5
"""In an adult: how far a corrected contour is taken to be from the border that the user meant."""

_FIELD_LENGTH_MM = 15.0
"""In an adult."""

_FIELD_ANCHORS = 120
_MOST_FIELDS = 40

_DRIFT_MEMORY_S = 0.2

_SHORTENING_SD = 0.15
"""Of the wall's shortening. On real 2D cines a cardiologist's contours shorten about this much more than ours."""


@dataclass(frozen=True)
class BorderError:
    """In an adult's mm: the start's standard deviation, and the drift's per mm that the border has moved since.

    `whole_share` is the part of their variances that shifts the whole border.
    """

    start_sd: float
    drift_per_mm: float
    whole_share: float


@dataclass(frozen=True)
class Endocardium:
    """Points (frames, n, 3) in RAS mm with their standard deviations (frames, n) along the normals.

    `errors_of` takes a figure's gradient by the points (frames, n, 3), and gives draws (DRAWS, frames) of its error.
    """

    cells: Array
    points: Array
    sd: Array
    cycle: Cycle
    errors_of: Callable[[Array], Array]
    warnings: list[str]

    def figure(self, values: Array, gradients: Array) -> Figure:
        """From its values (frames,) and its gradients."""
        return Figure(values, values + self.errors_of(gradients))

    def wall_figure(self, lengths: Array, gradients: Array) -> Figure:
        """The same for the wall's length, whose changes also share an error of scale."""
        scales = _SHORTENING_SD * np.random.default_rng(len(lengths)).standard_normal((DRAWS, 1))
        return Figure(lengths, self.figure(lengths, gradients).drawn + scales * (lengths - lengths.max()))


@dataclass(frozen=True)
class Finishing:
    """From a track to an Endocardium. `whole` gives all the vertices for a state, of which `sites` (m,) were observed.

    `size` is relative to an adult. `detail` (n,), in mm along the normals, is what the shape cannot show of a drawn
    start. `kept_frame` is the frame of such a start.
    """

    whole: Callable[[Array], Patch]
    sites: Array
    cells: Array
    size: float
    error: BorderError
    detail: Array | float = 0.0
    kept_frame: int | None = None

    def __call__(self, followed: Followed, marks: Sequence[Mark], mark_sd: float, seed: int = 0) -> Steps[Endocardium]:
        """Marks are `mark_sd` mm off. Progress runs from 0 to 1."""
        track = followed.track
        patches = []
        frames = []
        for frame, state in enumerate(track.states):
            yield Progress(frame / len(track.states), "Measuring")
            patch = self.whole(state)
            patches.append(patch)
            moved = patch.points + np.asarray(self.detail)[..., None] * patch.normals
            frames.append((moved, patch.normals, patch.only(self.sites).variances(track.posterior.covariances[frame])))
        points, normals, variances = map(np.array, zip(*frames, strict=True))
        drawn = points[track.drawn_frame]
        nearest_site = cKDTree(drawn[self.sites]).query(drawn)[1]
        start_sd = self.size * self.error.start_sd
        travel = np.sqrt(np.mean(dot(points - drawn, normals) ** 2, axis=1, keepdims=True))
        drift_sd = np.hypot(self.error.drift_per_mm * travel, followed.widening[:, nearest_site])
        border = Border(points, normals, np.sqrt(variances[:, nearest_site] + start_sd**2 + drift_sd**2))
        mended = mend(border, marks, track.cycle, CORRECTION_REACH_MM * self.size, mark_sd, self.kept_frame)
        if any(mark.normals is not None for mark in marks):
            # The track meets a drawn border exactly, but the hand that drew it is not exact.
            sd = np.maximum(mended.sd, np.minimum(_REDRAWING_SD_MM * self.size, border.sd))
            mended = replace(mended, sd=sd, narrowing=sd / border.sd)

        random = np.random.default_rng(seed)
        state_errors = track.posterior.errors(DRAWS, random)
        anchors = drawn[spread_out(drawn, _FIELD_ANCHORS)]
        fields = SmoothFields(anchors, [(_FIELD_LENGTH_MM * self.size, 1.0)], _MOST_FIELDS).at(drawn)
        start_draws = random.standard_normal((DRAWS, 1 + 3 * fields.shape[1]))
        drift_draws = _lasting(random.standard_normal((len(points), *start_draws.shape), np.float32), track.cycle.times)

        def responses(gradients: Array) -> Array:
            """A figure's change (frames, sources) for the whole border's shift, and for each field along each axis."""
            whole = np.sqrt(self.error.whole_share) * dot(gradients, normals).sum(1, keepdims=True)
            local = np.sqrt(1 - self.error.whole_share) * fields.T @ gradients
            return np.hstack([whole, local.reshape(len(gradients), -1)])

        def errors_of(gradients: Array) -> Array:
            gradients = gradients * mended.narrowing[..., None]
            by_state = np.array([patch.gradient(own) for own, patch in zip(gradients, patches, strict=True)])
            of_state = _carried(np.moveaxis(state_errors, 0, 1), by_state)
            of_start = start_draws @ responses(gradients * start_sd).T
            of_drift = _carried(drift_draws, responses(gradients * drift_sd[..., None]))
            return of_state + of_start + of_drift

        warnings = followed.warnings + mended.warnings
        return Endocardium(self.cells.copy(), mended.points, mended.sd, track.cycle, errors_of, warnings)


def _carried(draws: Array, slopes: Array) -> Array:
    """A figure's errors (DRAWS, frames), from its sources' (frames, DRAWS, k) and its slopes by them (frames, k)."""
    return (draws @ slopes[..., None].astype(np.float32))[..., 0].T


def _lasting(draws: Array, times: Array) -> Array:
    """Standard normal draws (frames, ...) that are correlated from frame to frame."""
    for frame, kept in enumerate(np.exp(-np.diff(times) / _DRIFT_MEMORY_S).astype(draws.dtype), 1):
        draws[frame] = kept * draws[frame - 1] + np.sqrt(1 - kept**2) * draws[frame]
    return draws

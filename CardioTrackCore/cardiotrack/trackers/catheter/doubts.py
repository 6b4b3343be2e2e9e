"""The warnings that a reconstructed catheter gives."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.ndimage import median_filter

from cardiotrack.base.arrays import Array, lengths
from cardiotrack.results.troubles import frames_in_words
from cardiotrack.trackers.catheter.estimate import Estimate
from cardiotrack.trackers.catheter.reconstruction import Reconstruction
from cardiotrack.trackers.catheter.sheath import Sheath
from cardiotrack.trackers.catheter.sightings import Sightings
from cardiotrack.trackers.catheter.views import Views

_LOST_MM = 0.5
_HAIRPIN_MM = 20.0  # a catheter that is behind the mouth after so short a stretch has turned round within it
_ENTRY_ORDER = "Check the order of the entry line's points: the second is the sheath's mouth."
_JUMP_SHARE = 0.7  # of the first gap
_LEAST_JUMP_MM = 4.0
_FAR_OFF_MM = 12.0  # four times the registration error that is allowed for
_SAME_VIEW_DEGREES = 15.0


def catheter_warnings(
    estimates: Sequence[Estimate], sightings: Sequence[Sightings], reconstruction: Reconstruction
) -> list[str]:
    """For each frame's estimate and markers."""
    room = reconstruction.room
    return [
        *_entry_warnings(estimates, room.vessel.sheath),
        *_track_warnings(estimates, room.views),
        *_jump_warnings(estimates, reconstruction.settings.marker_arcs()),
        *_pose_warnings(estimates, reconstruction),
        *_view_warnings(sightings, room.views),
    ]


def _track_warnings(estimates: Sequence[Estimate], views: Views) -> list[str]:
    """One for each kind of trouble, with its frames."""
    troubles: dict[str, list[Any]] = {
        "No marker was seen in {}; the shape there is a guess.": [not len(each.residuals) for each in estimates],
        "The track may be lost in {}: the markers fit the vessel in no pose that was tried. Check their spacing, the "
        "calibration and the vessel.": [
            len(each.residuals) and np.quantile(each.residuals, 0.75) * views.pixel_sizes[0] > _LOST_MM
            for each in estimates
        ],
        "The view cannot tell two branches apart in {}: it may be in the other. Turn the C-arm a few degrees.": [
            each.rival is not None for each in estimates
        ],
    }
    return [
        text.format(frames_in_words(np.flatnonzero(found).tolist())) for text, found in troubles.items() if any(found)
    ]


def _jump_warnings(estimates: Sequence[Estimate], arcs: Array) -> list[str]:
    """A tip that is taken for its neighbour, or the reverse, makes the length jump by a gap between markers."""
    seen = [frame for frame, each in enumerate(estimates) if len(each.residuals)]
    slides = np.diff([estimates[frame].inserted for frame in seen]) / np.diff(seen)
    if len(slides) < 3:
        return []
    jumps = np.abs(slides - median_filter(slides, 5, mode="mirror")) * np.diff(seen)
    if not (
        frames := [
            seen[step + 1] for step in np.flatnonzero(jumps > max(_JUMP_SHARE * (arcs[1] - arcs[0]), _LEAST_JUMP_MM))
        ]
    ):
        return []
    return [
        f"The inserted length jumps in {frames_in_words(frames)}, so the markers may be numbered wrongly before or "
        "after. Check the tip on the images."
    ]


def _pose_warnings(estimates: Sequence[Estimate], reconstruction: Reconstruction) -> list[str]:
    warnings = []
    if (nearest := min(float(lengths(each.shift)) for each in estimates)) > _FAR_OFF_MM:
        warnings.append(
            f"The vessel's model had to be moved by {nearest:.0f} mm or more to meet the markers. Check its "
            "registration, and that its outline lies over the vessel."
        )
    return warnings


def _view_warnings(sightings: Sequence[Sightings], views: Views) -> list[str]:
    warnings = [
        f"The calibration misses its points by {projection.fit_error:.1f} pixels. Check the pairs."
        for projection, size in zip(views.projections, views.pixel_sizes, strict=True)
        if (projection.fit_error or 0) * size > _LOST_MM
    ]
    if len(views.projections) == 1:
        return warnings
    if frames := [frame for frame, seen in enumerate(sightings) if len(set(seen.views.tolist())) == 1]:
        warnings.append(f"Only one of the two views shows markers in {frames_in_words(frames)}.")
    if views.angle < _SAME_VIEW_DEGREES:
        warnings.append(f"The two views are only {views.angle:.0f}° apart, so the second says little about depth.")
    return warnings


def _entry_warnings(estimates: Sequence[Estimate], sheath: Sheath) -> list[str]:
    """An entry line that points backwards is met by a catheter that turns round, or that stays in the sheath."""
    if max(each.inserted for each in estimates) <= 0:
        return [f"The tip never leaves the sheath. {_ENTRY_ORDER}"]
    if not (frames := [frame for frame, each in enumerate(estimates) if _turns_back(each, sheath)]):
        return []
    return [
        f"The catheter turns back at the sheath's mouth in {frames_in_words(frames)}, so its inserted length is in "
        f"doubt. {_ENTRY_ORDER}"
    ]


def _turns_back(estimate: Estimate, sheath: Sheath) -> bool:
    from_mouth = estimate.inserted - estimate.arcs
    just_out = estimate.points[(from_mouth > _HAIRPIN_MM / 2) & (from_mouth < _HAIRPIN_MM)]
    return bool((sheath.ahead(just_out) < 0).any())

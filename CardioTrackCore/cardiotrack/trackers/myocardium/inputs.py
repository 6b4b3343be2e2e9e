"""The myocardium tracker's inputs, and whether they fit together."""

from dataclasses import dataclass

import numpy as np

from cardiotrack.base.errors import InputError
from cardiotrack.declarations.corrections import corrections_input
from cardiotrack.declarations.labels import insertion_input
from cardiotrack.declarations.tracker import Kind, given
from cardiotrack.declarations.velocity import further_component, static_tissue_mask
from cardiotrack.engine.marks import Corrections, check_corrections
from cardiotrack.geometry.markups import Contour, Marker
from cardiotrack.imaging.checks import check_cine, check_frame_number
from cardiotrack.imaging.heart_labels import PARTS
from cardiotrack.imaging.labels import LabelMap, LabelSequence
from cardiotrack.imaging.sequence import ImageSequence
from cardiotrack.imaging.velocity import velocity_of
from cardiotrack.trackers.myocardium.planes import planes_of
from cardiotrack.trackers.myocardium.repairs import repaired
from cardiotrack.trackers.myocardium.settings import MyocardiumSettings


@dataclass(frozen=True)
class MyocardiumInputs:
    """See docs/myocardium.md."""

    magnitude: ImageSequence = given(
        Kind.IMAGES, "Magnitude", "The cine or magnitude images: one short-axis slice or a stack, over the heartbeat."
    )
    velocity: ImageSequence | None = given(
        Kind.VELOCITY,
        "Velocity",
        "In-plane velocity, on the magnitude's grid and frames. Without it, the wall is followed in the images.",
        optional=True,
    )
    labels: LabelSequence | None = given(
        Kind.LABELS, "Labels", "The LV cavity and myocardium on all frames, some, or one.", optional=True
    )
    endocardium: tuple[Contour, ...] | None = given(
        Kind.CONTOURS, "Endocardium", "In place of labels: closed curves, named like 'frame 7'.", optional=True
    )
    epicardium: tuple[Contour, ...] | None = given(
        Kind.CONTOURS, "Epicardium", "Closed curves on the same frames and slices.", optional=True
    )
    insertion: tuple[Marker, ...] | None = insertion_input(
        "Where the right ventricle's front meets the septum; by default it comes from the RV's label.",
        "contour_frame",
    )
    static_tissue: LabelSequence | None = static_tissue_mask()
    velocity_2: ImageSequence | None = further_component("second")
    velocity_3: ImageSequence | None = further_component("third")
    corrections: Corrections | None = corrections_input()

    @property
    def velocity_parts(self) -> tuple[ImageSequence | None, ...]:
        """The velocity's three inputs."""
        return self.velocity, self.velocity_2, self.velocity_3


def labels_by_frame(inputs: MyocardiumInputs, settings: MyocardiumSettings) -> dict[int, LabelMap]:
    """The label maps under the numbers of their frames."""
    labels, times = inputs.labels, inputs.magnitude.times
    if labels is None:
        return {}
    if labels.frames is not None or len(labels) in (1, len(times)):
        frames = labels.frames or (range(len(times)) if len(labels) > 1 else [settings.contour_frame])
        return dict(zip(frames, labels.maps, strict=True))
    if labels.times is not None and settings.frame_interval is None and settings.heart_rate is None:
        apart = np.abs(labels.times[:, None] - times)
        if apart.min(1).max() < 0.25 * np.diff(times).min():
            return dict(zip(apart.argmin(1).tolist(), labels.maps, strict=True))
    raise InputError(
        f"the {len(labels)} label maps are not at the times of the {len(times)} images. Give one for each frame; "
        "those of frames without contours may be empty."
    )


def check(inputs: MyocardiumInputs, settings: MyocardiumSettings) -> ImageSequence | None:
    """The velocity in RAS mm/s if there is one, or an InputError if the inputs cannot be tracked."""
    magnitude = inputs.magnitude
    check_cine(magnitude, "the magnitude")
    velocity = _checked_velocity(inputs, settings)
    check_frame_number(settings.contour_frame, "the contour frame (--contour-frame)", len(magnitude))
    check_frame_number(settings.end_diastole_frame or 0, "end-diastole (--end-diastole-frame)", len(magnitude))
    if inputs.labels is not None:
        settings.for_labels(labels_by_frame(inputs, settings).values(), "the labels")
    elif not (inputs.endocardium and inputs.epicardium):
        raise InputError("choose the labels (--labels), or both curves (--endocardium, --epicardium).")
    for contour in [*(inputs.endocardium or ()), *(inputs.epicardium or ())]:
        check_frame_number(contour.frame or 0, "the frame that a curve names", len(magnitude))
    check_corrections(inputs.corrections, len(magnitude), magnitude.grid, len(PARTS))
    return velocity


def _checked_velocity(inputs: MyocardiumInputs, settings: MyocardiumSettings) -> ImageSequence | None:
    magnitude, parts = inputs.magnitude, inputs.velocity_parts
    if all(part is None for part in parts):
        if settings.method == "published":
            raise InputError("the published method needs the velocity (--velocity). Give it, or use the default.")
        return None
    velocity = velocity_of(parts, magnitude, settings.encoding)
    if velocity.components == 1 or not velocity.measures_along(planes_of(magnitude.grid)[0].axes):
        raise InputError("the velocity is through-plane only. Give both in-plane components, or no velocity.")
    return repaired(velocity, settings)

"""The aorta tracker's inputs, and whether they fit together."""

from dataclasses import dataclass

import numpy as np

from cardiotrack.base.arrays import lengths
from cardiotrack.base.errors import InputError
from cardiotrack.base.limits import check_mesh_size
from cardiotrack.declarations.corrections import corrections_input
from cardiotrack.declarations.tracker import Kind, given
from cardiotrack.declarations.velocity import further_component, static_tissue_mask
from cardiotrack.engine.marks import Corrections, check_corrections
from cardiotrack.geometry.markups import Marker
from cardiotrack.geometry.mesh import Mesh
from cardiotrack.imaging.checks import check_cine, check_frame_number, check_in_image
from cardiotrack.imaging.grid import Grid
from cardiotrack.imaging.labels import LabelSequence
from cardiotrack.imaging.sequence import ImageSequence
from cardiotrack.imaging.velocity import velocity_of
from cardiotrack.trackers.aorta.settings import AortaSettings

_MOST_VESSELS = 12


@dataclass(frozen=True)
class AortaInputs:
    """See docs/aorta.md."""

    magnitude: ImageSequence = given(Kind.IMAGES, "Magnitude", "The magnitude images over the heartbeat.")
    surface: Mesh | None = given(
        Kind.SURFACE,
        "Surface",
        "The lumen on one frame: a model, a segment, or a closed curve for a single slice.",
        optional=True,
    )
    velocity: ImageSequence | None = given(
        Kind.VELOCITY, "Velocity", "The velocity images, on the magnitude's grid and frames.", optional=True
    )
    sections: tuple[Marker, ...] | None = given(
        Kind.MARKERS, "Section markers", "Points or planes at which to measure cross-sections.", optional=True
    )
    static_tissue: LabelSequence | None = static_tissue_mask()
    velocity_2: ImageSequence | None = further_component("second")
    velocity_3: ImageSequence | None = further_component("third")
    corrections: Corrections | None = corrections_input()
    vessels: tuple[Marker, ...] | None = given(
        Kind.POINTS,
        "Vessel points",
        "On a single slice, in place of a surface: a click inside each vessel.",
        optional=True,
        replaces="surface",
    )


def check(inputs: AortaInputs, settings: AortaSettings) -> ImageSequence | None:
    """The velocity in RAS mm/s if there is any, or an InputError if the inputs cannot be tracked."""
    magnitude = inputs.magnitude
    check_cine(magnitude, "the magnitude")
    check_frame_number(settings.surface_frame, "the surface frame (--surface-frame)", len(magnitude))
    if inputs.surface is not None:
        _check_surface(inputs.surface, magnitude)
    elif not inputs.vessels:
        or_points = ", or click inside each vessel (--vessels)" * magnitude.grid.is_slice
        raise InputError(f"Choose the surface (--surface){or_points}.")
    if inputs.vessels:
        _check_clicks(inputs.vessels, magnitude.grid)
    vessels = (inputs.surface is not None) + len(inputs.vessels or ())
    if settings.path_length and (vessels != 2 or not inputs.velocity):
        raise InputError(
            "the path length (--path-length) needs the velocity and two vessels of one slice (--vessels). Along a "
            "surface it is measured, so leave it out."
        )
    check_corrections(inputs.corrections, len(magnitude), magnitude.grid)
    parts = inputs.velocity, inputs.velocity_2, inputs.velocity_3
    return velocity_of(parts, magnitude, settings.encoding) if any(parts) else None


def _check_surface(surface: Mesh, magnitude: ImageSequence) -> None:
    check_mesh_size(len(surface.points), len(magnitude))
    if lengths(np.ptp(surface.points, axis=0)) < 2 * magnitude.grid.voxel_size:
        raise InputError("the surface is under two voxels across. If it is in metres or cm, scale it to millimetres.")
    if magnitude.grid.is_slice and not surface.is_curve:
        _check_crosses(surface, magnitude.grid)
    else:
        check_in_image(surface.points, "the surface", magnitude.grid)


def _check_clicks(clicks: tuple[Marker, ...], grid: Grid) -> None:
    if not grid.is_slice:
        raise InputError(
            "the vessel points (--vessels) are for a single slice. In a volume, give a surface (--surface), and mark "
            "where to measure (--sections)."
        )
    if len(clicks) > _MOST_VESSELS:
        raise InputError(
            f"there are {len(clicks)} vessel points (--vessels). Click once in each of up to {_MOST_VESSELS} vessels."
        )
    for number, click in enumerate(clicks, 1):
        check_in_image(np.asarray(click.position, float)[None], f"the point '{click.label or number}'", grid)


def _check_crosses(surface: Mesh, grid: Grid) -> None:
    heights = (surface.points - grid.origin) @ grid.normal
    if heights.min() > 0 or heights.max() <= 0:
        raise InputError("the surface lies outside the image: it does not cross the slice. Draw a closed curve on it.")

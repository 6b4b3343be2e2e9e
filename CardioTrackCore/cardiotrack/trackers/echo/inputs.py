"""The echo tracker's inputs, and whether they fit together."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cardiotrack.base.errors import InputError, naming
from cardiotrack.declarations.corrections import corrections_input
from cardiotrack.declarations.tracker import Kind, given
from cardiotrack.engine.marks import Corrections, check_corrections
from cardiotrack.geometry.markups import Marker
from cardiotrack.geometry.mesh import Mesh
from cardiotrack.geometry.mesh_sequence import MeshSequence
from cardiotrack.imaging.checks import check_cine, check_frame_number, check_in_image, check_times
from cardiotrack.imaging.sequence import ImageSequence
from cardiotrack.trackers.echo.apical.from_contour import drawn_outline
from cardiotrack.trackers.echo.apical.outline import axis_of
from cardiotrack.trackers.echo.landmarks import check_not_swapped, hinge_of, landmark_pose
from cardiotrack.trackers.echo.pose import Pose
from cardiotrack.trackers.echo.prior import EchoPrior
from cardiotrack.trackers.echo.recording import Recording, calibrated
from cardiotrack.trackers.echo.settings import EchoSettings
from cardiotrack.trackers.echo.solid.axis import pose_of
from cardiotrack.trackers.echo.solid.wholeness import whole_cavity

_FEWEST_VOXELS = 8
"""Along the long axis."""

_LEAST_SHARE_IN_IMAGE = 0.8

_LONGEST_VENTRICLE_MM = 160.0
"""Well beyond the most dilated human ventricle."""

_THINNEST_VOLUME = 0.3
"""Of the long axis: about half of a ventricle's width."""

_WHOLE_MESHES = (
    "Give the whole cavity in 3D. For a 2D apical view, give its images (--images) with landmarks or one contour "
    "instead; for short-axis slices, use Myocardium Tracking (cardiotrack myocardium)."
)
_CLICKS: dict[str, Any] = {
    "points": ("apex", "base"),
    "optional_point": "hinge",
    "prompts": ("the apex of the cavity", "the centre of the mitral valve", "where a mitral leaflet meets the wall"),
    "sets_frame": True,
}
_WHOLE_SURFACE = "Segment the whole cavity in 3D, or give the landmarks apex and base (--landmarks) in its place."


@dataclass(frozen=True)
class EchoInputs:
    """See docs/echo.md."""

    images: ImageSequence | None = given(Kind.IMAGES, "Images", "An apical 2D cine, or 3D echo.", optional=True)
    landmarks: tuple[Marker, ...] | None = given(
        Kind.POINTS,
        "Landmarks",
        "Points named apex and base (the centre of the mitral valve) on the start frame; in 2D also hinge, if wanted.",
        optional=True,
        frame="start_frame",
        **_CLICKS,
    )
    surface: Mesh | None = given(
        Kind.SURFACE,
        "Surface",
        "In place of landmarks: the cavity on the start frame, as a closed curve (2D), a model or a segment.",
        optional=True,
    )
    corrections: Corrections | None = corrections_input()
    meshes: MeshSequence | None = given(
        Kind.SURFACES, "Meshes", "In place of images: a model or segmentation sequence to smooth.", optional=True
    )
    prior: EchoPrior | None = given(
        Kind.TEXT,
        "Prior",
        "For the statistical smoother: a learned prior.",
        optional=True,
        advanced=True,
        parse=EchoPrior.from_json,
    )
    second_images: ImageSequence | None = given(
        Kind.IMAGES, "Second view", "Another apical 2D cine, for biplane volumes.", optional=True, advanced=True
    )
    second_landmarks: tuple[Marker, ...] | None = given(
        Kind.POINTS,
        "Second landmarks",
        "The landmarks of the second view.",
        optional=True,
        advanced=True,
        played_with="second_images",
        frame="second_start_frame",
        **_CLICKS,
    )
    second_surface: Mesh | None = given(
        Kind.SURFACE,
        "Second contour",
        "In place of those: its cavity.",
        optional=True,
        advanced=True,
        played_with="second_images",
    )
    second_corrections: Corrections | None = corrections_input("Second corrections", "second_images")

    @property
    def sequence(self) -> ImageSequence | MeshSequence:
        """The images or the meshes."""
        if self.images is not None and self.meshes is not None:
            raise InputError("give either images to track or meshes to smooth, not both.")
        if (sequence := self.images or self.meshes) is None:
            raise InputError("choose the images (--images), or meshes to smooth (--meshes).")
        return sequence


def check(inputs: EchoInputs, settings: EchoSettings) -> list[Recording]:
    """The first recording and any second one, or an InputError if the inputs cannot be tracked."""
    if settings.smoother == "statistical" and (inputs.prior is None or settings.method != "published"):
        raise InputError("the statistical smoother needs --method published and a learned prior (--prior).")
    recordings = [_recording(inputs, settings.start_frame, "", settings)]
    second = EchoInputs(inputs.second_images, inputs.second_landmarks, inputs.second_surface, inputs.second_corrections)
    if second.images is not None:
        if not (inputs.images is not None and inputs.images.grid.is_slice and second.images.grid.is_slice):
            raise InputError("biplane volumes need two 2D cines (--images, --second-images).")
        with naming("the second view"):
            recordings.append(_recording(second, settings.second_start_frame, "second-", settings))
    elif second.landmarks or second.surface or second.corrections:
        raise InputError("the second view is marked, but has no images. Choose them (--second-images).")
    return recordings


def _recording(inputs: EchoInputs, frame: int, prefix: str, settings: EchoSettings) -> Recording:
    """Of the first six inputs. `prefix` is that of their options."""
    sequence, images = inputs.sequence, inputs.images
    if images is None:
        check_times(sequence.times, "the mesh sequence")
    else:
        check_cine(images, "the image sequence")
    is_flat = images is not None and images.grid.is_slice
    if is_flat and (settings.method == "published" or settings.smoother not in ("auto", "iterated", "none")):
        raise InputError("the method and the smoothers of Storve (2012) are for 3D. On a 2D cine, use the defaults.")
    check_frame_number(frame, f"the start frame (--{prefix}start-frame)", len(sequence))
    corrections = [calibrated(each, images) for each in inputs.corrections or ()]
    check_corrections(corrections, len(sequence), images.grid if images else None)

    landmarks = [calibrated(marker, images) for marker in inputs.landmarks or ()]
    pose = landmark_pose(landmarks) if landmarks else None
    drawn = None
    if inputs.surface is not None:
        drawn, pose = _drawn(calibrated(inputs.surface, images), images, pose)
    if inputs.meshes:
        cavity = whole_cavity(inputs.meshes[frame], f"frame {frame} of the meshes (--meshes)", _WHOLE_MESHES)
        pose = pose or pose_of(cavity)
    if pose is None:
        raise InputError(
            f"place the landmarks apex and base (--{prefix}landmarks), or give the cavity's border (--{prefix}surface)."
        )
    if images is not None:
        _check_pose(pose, "the ventricle marked by the " + ("landmarks" if landmarks else "surface"), images)
        _check_depth(images, pose.length)
        if landmarks and settings.check_landmarks and not (is_flat and drawn):
            check_not_swapped(pose, images, frame)
    return Recording(images, frame, pose, drawn, hinge_of(landmarks, pose) if is_flat else None, corrections)


def _drawn(surface: Mesh, images: ImageSequence | None, pose: Pose | None) -> tuple[Mesh, Pose]:
    if images is None or not images.grid.is_slice:
        if images is not None:  # landmarks would be no remedy then
            check_in_image(surface.points, "the surface", images.grid)
            _check_depth(images, float(np.ptp(surface.points, axis=0).max()))
        cavity = whole_cavity(surface, "the surface (--surface)", _WHOLE_SURFACE)
        return cavity, pose or pose_of(cavity)
    if surface.is_curve:
        check_in_image(surface.points, "the contour", images.grid)
    outline = drawn_outline(surface, images.grid, pose)
    return Mesh.loop(outline), axis_of(outline)


def _check_depth(images: ImageSequence, length: float) -> None:
    """A volume is deep enough for a ventricle of this length in mm."""
    depths = images.grid.spacing * images.grid.shape
    if not images.grid.is_slice and depths.min() < _THINNEST_VOLUME * length:
        raise InputError(
            f"the images are {images.grid.shape[depths.argmin()]} slices and {depths.min():.0f} mm deep, which holds "
            "no whole ventricle. Give the whole volume, or the one slice through the apex as a 2D cine."
        )


def _check_pose(pose: Pose, name: str, images: ImageSequence) -> None:
    if pose.length < _FEWEST_VOXELS * images.grid.voxel_size:
        raise InputError(f"{name} is only {pose.length:.2g} mm long. Mark its apex and its base, in millimetres.")
    check_in_image(np.linspace(*pose, 21), name, images.grid, _LEAST_SHARE_IN_IMAGE)
    if images.grid.is_slice and pose.length > _LONGEST_VENTRICLE_MM:
        raise InputError(
            f"{name} is {pose.length:.0f} mm long, which no human one is. Check the pixel size (--pixel-size)."
        )

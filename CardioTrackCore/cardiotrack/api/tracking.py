"""The trackers as plain functions."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from cardiotrack.base.steps import Progress, finish
from cardiotrack.declarations.tracker import Tracker
from cardiotrack.engine.marks import Corrections
from cardiotrack.files.failures import File
from cardiotrack.files.inputs import read_input, read_inputs
from cardiotrack.geometry.markups import Contour, Marker
from cardiotrack.geometry.mesh import Mesh
from cardiotrack.geometry.mesh_sequence import MeshSequence
from cardiotrack.geometry.projection import Projection
from cardiotrack.imaging.labels import LabelSequence
from cardiotrack.imaging.sequence import ImageSequence
from cardiotrack.imaging.study import CineStudy
from cardiotrack.results.result import Result, Row
from cardiotrack.results.views import with_views
from cardiotrack.trackers.aorta import AORTA
from cardiotrack.trackers.biventricle import BIVENTRICLE
from cardiotrack.trackers.biventricle.contours import Initial
from cardiotrack.trackers.biventricle.follower import VentricleFollower, prepare_follower
from cardiotrack.trackers.biventricle.settings import BiventricleSettings
from cardiotrack.trackers.catheter import CATHETER
from cardiotrack.trackers.catheter.follower import CatheterFollower
from cardiotrack.trackers.catheter.settings import CatheterSettings
from cardiotrack.trackers.catheter.sightings import MarkerTable
from cardiotrack.trackers.echo import ECHO
from cardiotrack.trackers.echo.learning import learn_prior, leave_one_out
from cardiotrack.trackers.echo.prior import EchoPrior
from cardiotrack.trackers.myocardium import MYOCARDIUM

OnProgress = Callable[[Progress], object] | None


def track_aorta(
    magnitude: ImageSequence | File,
    surface: Mesh | File | None = None,
    velocity: ImageSequence | File | None = None,
    sections: Sequence[Marker] | File | None = None,
    *,
    static_tissue: LabelSequence | File | None = None,
    velocity_2: ImageSequence | File | None = None,
    velocity_3: ImageSequence | File | None = None,
    on_progress: OnProgress = None,
    corrections: Corrections | File | None = None,
    vessels: Sequence[Marker] | File | None = None,
    **settings: Any,
) -> Result:
    """Follow the aortic wall and its flow. Inputs are files, or objects in RAS mm; see docs/settings.md."""
    given = {"magnitude": magnitude, "surface": surface, "velocity": velocity, "sections": sections}
    return _track(
        AORTA,
        given
        | {
            "static_tissue": static_tissue,
            "velocity_2": velocity_2,
            "velocity_3": velocity_3,
            "corrections": corrections,
            "vessels": vessels,
        },
        settings,
        on_progress,
    )


def track_echo(
    images: ImageSequence | File | None = None,
    landmarks: Sequence[Marker] | File | None = None,
    *,
    surface: Mesh | File | None = None,
    corrections: Corrections | File | None = None,
    meshes: MeshSequence | File | None = None,
    prior: EchoPrior | File | None = None,
    on_progress: OnProgress = None,
    second_images: ImageSequence | File | None = None,
    second_landmarks: Sequence[Marker] | File | None = None,
    second_surface: Mesh | File | None = None,
    second_corrections: Corrections | File | None = None,
    **settings: Any,
) -> Result:
    """Follow the left ventricle through 2D or 3D echo, or smooth `meshes`; see docs/settings.md."""
    given: dict[str, Any] = {"images": images, "landmarks": landmarks, "surface": surface, "corrections": corrections}
    given |= {"meshes": meshes, "prior": prior, "second_images": second_images, "second_landmarks": second_landmarks}
    given |= {"second_surface": second_surface, "second_corrections": second_corrections}
    return _track(ECHO, given, settings, on_progress)


def track_catheter(
    vessel: Mesh | File,
    projection: Projection | File,
    entry: Sequence[Marker] | File,
    images: ImageSequence | File | None = None,
    markers: MarkerTable | File | None = None,
    tip: Sequence[Marker] | File | None = None,
    *,
    second_projection: Projection | File | None = None,
    second_images: ImageSequence | File | None = None,
    second_markers: MarkerTable | File | None = None,
    on_progress: OnProgress = None,
    **settings: Any,
) -> Result:
    """Reconstruct a catheter from X-ray images or a table of markers; see docs/settings.md."""
    given = {"vessel": vessel, "projection": projection, "entry": entry, "images": images, "markers": markers}
    second = {"second_projection": second_projection, "second_images": second_images, "second_markers": second_markers}
    return _track(CATHETER, given | {"tip": tip} | second, settings, on_progress)


def follow_catheter(
    vessel: Mesh | File,
    projection: Projection | File,
    entry: Sequence[Marker] | File,
    *,
    second_projection: Projection | File | None = None,
    **settings: Any,
) -> CatheterFollower:
    """An object whose `add_markers` and `add_image` take frames as they arrive."""
    chosen = CatheterSettings.of(settings)
    given = {"vessel": vessel, "projection": projection, "entry": entry, "second_projection": second_projection}
    inputs = read_inputs(CATHETER, given, chosen)
    return CatheterFollower(inputs.vessel, inputs.projection, inputs.entry, chosen, inputs.second_projection)


def track_myocardium(
    magnitude: ImageSequence | File,
    velocity: ImageSequence | File | None = None,
    labels: LabelSequence | File | None = None,
    *,
    endocardium: Sequence[Contour] | File | None = None,
    epicardium: Sequence[Contour] | File | None = None,
    insertion: Sequence[Marker] | File | None = None,
    static_tissue: LabelSequence | File | None = None,
    velocity_2: ImageSequence | File | None = None,
    velocity_3: ImageSequence | File | None = None,
    on_progress: OnProgress = None,
    corrections: Corrections | File | None = None,
    **settings: Any,
) -> Result:
    """Follow the wall's tissue through velocity maps or a plain cine; see docs/settings.md."""
    given = {"magnitude": magnitude, "velocity": velocity, "labels": labels, "static_tissue": static_tissue}
    drawn = {"endocardium": endocardium, "epicardium": epicardium, "insertion": insertion}
    return _track(
        MYOCARDIUM,
        given | drawn | {"velocity_2": velocity_2, "velocity_3": velocity_3, "corrections": corrections},
        settings,
        on_progress,
    )


def track_biventricle(
    initial: Initial | File,
    slices: LabelSequence | File | None = None,
    targets: Sequence[Marker] | File | None = None,
    *,
    on_progress: OnProgress = None,
    corrections: Corrections | File | None = None,
    images: CineStudy | ImageSequence | File | Sequence[ImageSequence | File] | None = None,
    insertion: Sequence[Marker] | File | None = None,
    **settings: Any,
) -> Result:
    """Follow both ventricles through cine `images` or segmented `slices`; see docs/settings.md."""
    given = {"initial": initial, "slices": slices, "targets": targets, "corrections": corrections}
    return _track(BIVENTRICLE, given | {"images": images, "insertion": insertion}, settings, on_progress)


def follow_biventricle(
    initial: Initial | File,
    targets: Sequence[Marker] | File | None = None,
    *,
    insertion: Sequence[Marker] | File | None = None,
    **settings: Any,
) -> VentricleFollower:
    """An object whose `add_slice` takes slices as they arrive."""
    chosen = BiventricleSettings.of(settings)
    inputs = read_inputs(BIVENTRICLE, {"initial": initial, "targets": targets, "insertion": insertion}, chosen)
    return finish(prepare_follower(inputs.initial, inputs.targets or (), chosen, inputs.insertion or ()))


def learn_echo_prior(subjects: Sequence[MeshSequence | File], **reading: Any) -> EchoPrior:
    """The statistical smoother's prior, from a beat of each subject. `reading` is `segment` or `frame_interval`."""
    return learn_prior(_read_all(ECHO, "meshes", subjects, reading))


def evaluate_echo_prior(
    subjects: Sequence[MeshSequence | File], recordings: Sequence[ImageSequence | File], **reading: Any
) -> tuple[Row, ...]:
    """Leave-one-out: a row per subject with the errors of the published filter and of the statistical smoother."""
    return leave_one_out(_read_all(ECHO, "meshes", subjects, reading), _read_all(ECHO, "images", recordings, reading))


def _read_all(tracker: Tracker, name: str, sources: Sequence[Any], values: Mapping[str, Any]) -> list[Any]:
    declared = next(each for each in tracker.declared_inputs if each.name == name)
    return [read_input(declared, source, tracker.settings.of(values)) for source in sources]


def _track(tracker: Tracker, given: Mapping[str, Any], values: Mapping[str, Any], on_progress: OnProgress) -> Result:
    settings = tracker.settings.of(values)
    inputs = read_inputs(tracker, given, settings)
    return with_views(finish(tracker.run(inputs, settings), on_progress), inputs)

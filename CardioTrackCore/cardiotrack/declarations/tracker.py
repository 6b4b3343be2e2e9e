"""What a tracker declares so that the command line, the scene and the panel can run it."""

from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, field, fields, replace
from enum import Enum, auto
from typing import Any

from cardiotrack.base.errors import InputError
from cardiotrack.base.steps import Steps
from cardiotrack.declarations.settings import Settings
from cardiotrack.geometry.mesh_sequence import MeshSequence
from cardiotrack.imaging.labels import LabelSequence
from cardiotrack.imaging.reading import doubts_about_size, doubts_about_times
from cardiotrack.imaging.sequence import ImageSequence
from cardiotrack.imaging.study import CineStudy
from cardiotrack.results.result import Result
from cardiotrack.results.vetting import vetted


class Kind(Enum):
    """The forms of input that `files` and `scene` can read."""

    IMAGES = auto()
    STUDY = auto()  # several sequences of images, each on its own grid
    VELOCITY = auto()
    SURFACE = auto()
    SURFACES = auto()  # one per frame
    MARKERS = auto()  # points or planes
    POINTS = auto()
    CORRECTIONS = auto()  # points, closed curves or surfaces, each on a frame
    CONTOURS = auto()  # closed curves, each on a frame
    LABELS = auto()  # one map, or one per frame
    MASK = auto()
    TEXT = auto()
    TABLE = auto()  # text with a row per frame
    TABLE_OR_LABELS = auto()
    GEOMETRY = auto()  # text, or a DICOM header


SEQUENCE_KINDS = (Kind.IMAGES, Kind.STUDY, Kind.VELOCITY, Kind.SURFACES, Kind.LABELS)
POINT_KINDS = (Kind.MARKERS, Kind.POINTS)


@dataclass(frozen=True)
class Input:
    """One input's declaration."""

    kind: Kind
    label: str
    help: str
    points: tuple[str, ...] = ()  # the labels of the points that the panel asks for
    optional_point: str = ""  # the label of one more, which gets a button of its own
    prompts: tuple[str, ...] = ()  # where to click for each of those, in words
    played_with: str = ""  # the images that it is marked on, if those are not the first
    frame: str | int | None = None  # the frame that it is marked on, or the setting that holds that
    sets_frame: bool = False  # its points may be clicked on any frame, which the setting then takes
    inside: str = ""  # the surface that it is marked within, in place of images
    parse: Callable[[Any], Any] | None = None  # from what the kind's reader gives to the input's own type
    to_text: Callable[[Any], str] | None = None  # the inverse of `parse`, if the sample needs it
    replaces: str = ""  # the input that it can stand in for, under which a form shows it
    advanced: bool = False  # folded away in the panel
    name: str = ""
    required: bool = True

    @property
    def flag(self) -> str:
        """The command-line option."""
        return "--" + self.name.replace("_", "-")

    def parsed(self, content: Any) -> Any:
        """What a reader gave, as the input's own type."""
        return self.parse(content) if self.parse else content


def given(kind: Kind, label: str, help: str, *, optional: bool = False, **details: Any) -> Any:
    """Declare a field of a tracker's inputs; `details` are Input's other attributes."""
    metadata = {"input": Input(kind, label, help, **details)}
    return field(default=None, metadata=metadata) if optional else field(metadata=metadata)


@dataclass(frozen=True)
class Tracker:
    """A tracker. `check` is quick and raises InputError; `steps` checks too, and copies its inputs before yielding."""

    command: str
    module: str
    summary: str
    inputs: type
    settings: type[Settings]
    check: Callable[[Any, Any], object]
    steps: Callable[[Any, Any], Steps[Result]]
    sample: Callable[[], Any]
    sample_settings: Mapping[str, Any] = field(default_factory=dict)

    def run(self, inputs: Any, settings: Any) -> Steps[Result]:
        """The tracker's steps as users get them: with what was noted of its images, and a last check of its figures."""
        given = [getattr(inputs, item.name) for item in fields(inputs)]
        notes = [note for each in given if isinstance(each, ImageSequence | MeshSequence) for note in each.notes]
        has_images = any(isinstance(each, ImageSequence | CineStudy) for each in given)
        if not has_images:
            grids = [labels.grid for each in given if isinstance(each, LabelSequence) for labels in each.maps]
            notes += [note for grid in grids for note in doubts_about_size(grid)]
        try:
            result = yield from self.steps(inputs, settings)
        except InputError as error:  # a missing file or a wrong header may well be its cause
            error.args = (" ".join(dict.fromkeys([str(error), *notes])),)
            raise
        if not has_images and settings.reading.times_a_beat_by_header:  # images have had theirs checked
            notes += doubts_about_times(result.times)
        return vetted(replace(result, warnings=tuple(dict.fromkeys([*notes, *result.warnings]))))

    @property
    def declared_inputs(self) -> list[Input]:
        """The inputs in order. The result follows the frames of the first sequence that is given."""
        return [
            replace(item.metadata["input"], name=item.name, required=item.default is MISSING)
            for item in fields(self.inputs)
        ]

    @property
    def shown_inputs(self) -> list[Input]:
        """The inputs in a form's order: a study comes straight after the required ones, wherever it is declared."""
        names = [each.name for each in self.declared_inputs]

        def place(each: Input) -> tuple[bool, bool, int]:
            return not each.required, each.kind is not Kind.STUDY, names.index(each.replaces or each.name)

        return sorted(self.declared_inputs, key=place)

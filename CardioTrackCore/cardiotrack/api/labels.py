"""A result as label maps on its images."""

from cardiotrack.base.errors import InputError
from cardiotrack.declarations.settings import Settings
from cardiotrack.files.failures import File
from cardiotrack.files.result_reader import as_result
from cardiotrack.files.study import StudySource, read_study
from cardiotrack.imaging.grid import Grid
from cardiotrack.imaging.labels import LabelSequence
from cardiotrack.imaging.study import CineStudy
from cardiotrack.results.labels import labels_of
from cardiotrack.results.result import Result


def to_labels(result: Result | File, images: StudySource | Grid) -> LabelSequence:
    """A map per frame, on a grid or on the images' main cine: 1 LV cavity, 2 LV myocardium, 3 RV cavity."""
    found = as_result(result)
    if isinstance(images, Grid):
        return labels_of(found, images)
    main = study_of(found, images).main
    if len(main) != len(found.times):
        raise InputError(
            f"the result has {len(found.times)} frames, but the images have {len(main)}. "
            "Give the images that it was tracked in."
        )
    return labels_of(found, main.grid)


def study_of(result: Result, images: StudySource) -> CineStudy:
    """The images, read as they were for the result. The labels take the result's times, so any will do here."""
    third_axis_is_time = bool(result.settings.get("third_axis_is_time"))
    series = str(result.settings.get("series") or "")
    reading = Settings(frame_interval=1.0, third_axis_is_time=third_axis_is_time, series=series).reading
    return read_study(images, reading)

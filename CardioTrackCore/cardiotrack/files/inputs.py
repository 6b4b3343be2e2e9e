"""A tracker's inputs from files."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import Any

from cardiotrack.base.errors import InputError, naming
from cardiotrack.declarations.settings import Settings
from cardiotrack.declarations.tracker import POINT_KINDS, Input, Kind, Tracker
from cardiotrack.files.corrections import read_corrections
from cardiotrack.files.dicom import is_dicom, parsing_headers, read_header
from cardiotrack.files.export import is_export, top_of
from cardiotrack.files.failures import reading_file
from cardiotrack.files.labels import is_image, read_labels
from cardiotrack.files.markups import read_contours, read_markers
from cardiotrack.files.mesh_sequences import read_mesh_sequence
from cardiotrack.files.nifti import is_nifti
from cardiotrack.files.rescaling import rescaled_with
from cardiotrack.files.sequences import SequenceReader
from cardiotrack.files.study import read_study
from cardiotrack.files.surfaces import FrameChoice, read_surface
from cardiotrack.files.text import read_text
from cardiotrack.imaging.unplaced import laid_on

_DRAWN_ON = {  # a surface's images, by the setting that names its frame among them
    "surface": {"surface_frame": "magnitude", "start_frame": "images"},
    "second_surface": {"second_start_frame": "second_images"},
}
_VIEW_OF = {"projection": "images", "second_projection": "second_images"}
_READERS: dict[Kind, Callable[[Path, Any], Any]] = {
    Kind.SURFACES: lambda path, settings: read_mesh_sequence(path, settings.segment, settings.reading),
    Kind.CORRECTIONS: lambda path, settings: read_corrections(path, settings.segment),
    Kind.CONTOURS: lambda path, _: read_contours(path),
    **dict.fromkeys((Kind.LABELS, Kind.MASK), lambda path, settings: read_labels(path, settings.reading)),
    Kind.TABLE_OR_LABELS: lambda path, _: read_labels(path) if is_image(path) else read_text(path),
    **dict.fromkeys((Kind.TEXT, Kind.TABLE), lambda path, _: read_text(path)),
    **dict.fromkeys(POINT_KINDS, lambda path, _: read_markers(path)),
}


def read_inputs(tracker: Tracker, given: Mapping[str, Any], settings: Settings) -> Any:
    """The tracker's inputs, by name. Paths are read; anything else is taken as it is."""
    kinds = {each.name: each.kind for each in tracker.declared_inputs}
    found: dict[str, Any] = {}
    with SequenceReader(settings.reading) as reader:
        # The images come first, because a velocity or a projection from the same export goes with them.
        for declared in sorted(tracker.declared_inputs, key=lambda each: each.kind is not Kind.IMAGES):
            if declared.kind is not Kind.VELOCITY:
                found[declared.name] = _read(declared, given.get(declared.name), settings, reader, found)
        if components := [each for each in tracker.declared_inputs if each.kind is Kind.VELOCITY]:
            found |= _velocities(components, given, reader)
            found = _with_unused_velocity_noted(found, components[0], reader)
        if Kind.STUDY not in kinds.values():
            reader.check_all_used()
    study = next((name for name, kind in kinds.items() if kind is Kind.STUDY and found[name]), None)
    for declared in tracker.declared_inputs:
        source: Any = given.get(declared.name)
        if study and declared.kind is Kind.TABLE_OR_LABELS and _is_nifti(source):
            with naming(f"{declared.flag} {source}"):
                found[declared.name], found[study] = laid_on(found[declared.name], found[study])
    return tracker.inputs(**_rescaled(found))


def read_input(declared: Input, source: Any, settings: Settings) -> Any:
    """One input but a velocity, from a path or as it is."""
    with SequenceReader(settings.reading) as reader:
        return _read(declared, source, settings, reader, {})


def _read(declared: Input, source: Any, settings: Settings, reader: SequenceReader, found: Mapping[str, Any]) -> Any:
    if declared.kind is Kind.STUDY and source is not None:
        return read_study(source, settings.reading, declared.flag)
    if not isinstance(source, str | os.PathLike):
        return source
    path = Path(source)
    with reading_file(f"{declared.flag} {source}", source):
        if declared.kind is Kind.IMAGES:
            return reader.images(path, declared.name)
        if declared.kind is Kind.SURFACE:
            return read_surface(path, settings.segment, _frame_of(declared, settings, found), settings.reading)
        if declared.kind is not Kind.GEOMETRY:
            return declared.parsed(_READERS[declared.kind](path, settings))
        if not is_export(path):
            return declared.parsed(read_text(path))
        # A header is enough here, so a lone file need not have its pixels.
        is_lone_file = is_dicom(path) and top_of(path) == path
        header = read_header(path) if is_lone_file else reader.header(path, _VIEW_OF[declared.name])
        with parsing_headers():
            return declared.parsed(header)


def _frame_of(surface: Input, settings: Settings, found: Mapping[str, Any]) -> FrameChoice | None:
    """The frame on which a surface was drawn, if the tracker has a setting for that."""
    for setting in settings.declared():
        if images := _DRAWN_ON.get(surface.name, {}).get(setting.name):
            count = len(found[images]) if found.get(images) else None
            return FrameChoice(getattr(settings, setting.name), setting.flag, count)
    return None


def _velocities(components: Sequence[Input], given: Mapping[str, Any], reader: SequenceReader) -> dict[str, Any]:
    """An export that is given alone, or for every component, may fill them all."""
    first = components[0]
    sources = [given.get(each.name) for each in components]
    paths = [Path(each) if isinstance(each, str | os.PathLike) else each for each in sources]
    if isinstance(paths[0], Path) and all(each is None or each == paths[0] for each in paths):
        with reading_file(f"{first.flag} {paths[0]}", paths[0]):
            parts = reader.velocity(paths[0], len(components))
            if len(parts) < sum(each is not None for each in paths):
                raise InputError("it is given for more components than it holds. Give each component once.")
        return dict(zip_longest([each.name for each in components], parts))
    found = {}
    for declared, path in zip(components, paths, strict=True):
        found[declared.name] = path
        if isinstance(path, Path):
            with reading_file(f"{declared.flag} {path}", path):
                (found[declared.name],) = reader.velocity(path, most=1)
    return found


def _with_unused_velocity_noted(found: dict[str, Any], velocity: Input, reader: SequenceReader) -> dict[str, Any]:
    """Flow through a single slice says nothing of the wall, so one component goes unmentioned."""
    if found[velocity.name] is not None or len(phases := reader.unused_velocity()) < 2:
        return found
    name, images = next(iter(found.items()))
    note = (
        f"The images come with velocity (series {', '.join(each.key for each in phases)}), which was not used. "
        f"To use it, give the same path as {velocity.flag}."
    )
    return found | {name: replace(images, notes=(*images.notes, note))}


def _rescaled(found: dict[str, Any]) -> dict[str, Any]:
    """With all that lies on a magnitude stretched to the user's pixel size. Echo does that for each of its views."""
    magnitude = found.get("magnitude")
    if magnitude is None or magnitude.stored_grid is None:
        return found
    stretched = {name: rescaled_with(value, magnitude) for name, value in found.items()}
    return stretched | {"magnitude": replace(magnitude, stored_grid=None)}


def _is_nifti(source: Any) -> bool:
    """The public challenges' files are NIfTI, and their headers often disagree on where the same voxels lie."""
    return isinstance(source, str | os.PathLike) and is_nifti(Path(source))

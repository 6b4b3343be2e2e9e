"""A tracker's inputs from files."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from cardiotrack.errors import InputError, naming
from cardiotrack.files.markups import read_markers
from cardiotrack.files.sequences import read_sequence, read_velocity
from cardiotrack.files.surfaces import read_surface
from cardiotrack.trackers.settings import Settings
from cardiotrack.trackers.tracker import Kind, Tracker

_READERS: dict[Kind, Callable[[Path, Any], Any]] = {
    Kind.IMAGES: lambda path, settings: read_sequence(path, settings.frame_interval),
    Kind.VELOCITY: lambda path, settings: read_velocity(path, settings.frame_interval, settings.velocity_unit),
    Kind.SURFACE: lambda path, settings: read_surface(path, settings.segment),
    Kind.MARKERS: lambda path, _: read_markers(path),
}


def read_inputs(tracker: Tracker, given: Mapping[str, Any], settings: Settings) -> Any:
    """The tracker's inputs, by name. Paths are read; anything else is taken as it is."""
    values = dict(given)
    for declared in tracker.declared_inputs:
        source = given.get(declared.name)
        if isinstance(source, str | os.PathLike):
            with naming(f"{declared.flag} {source}"):
                try:
                    values[declared.name] = _READERS[declared.kind](Path(source), settings)
                except OSError as error:
                    raise InputError(f"it cannot be read ({error.strerror or error}). Check the path.") from None
    return tracker.inputs(**values)

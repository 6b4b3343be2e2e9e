"""The vessels of a run: the drawn surface, and one for each click on a slice."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from cardiotrack.base.arrays import lengths
from cardiotrack.base.errors import InputError
from cardiotrack.engine.marks import Mark
from cardiotrack.imaging.sequence import ImageSequence
from cardiotrack.trackers.aorta.clicked import outline_around
from cardiotrack.trackers.aorta.inputs import AortaInputs
from cardiotrack.trackers.aorta.placing import unused_name
from cardiotrack.trackers.aorta.settings import AortaSettings
from cardiotrack.trackers.aorta.wall import Wall, prepare_wall

_FOUND_SD_VOXELS = 0.7
"""Of an outline that was found from a click: the flow draws it inward of the edge."""


@dataclass(frozen=True)
class Vessel:
    """A wall, the `name` of its section if it is a curve, and the settings to follow it with."""

    name: str
    wall: Wall
    settings: AortaSettings


def vessels_of(
    inputs: AortaInputs, velocity: ImageSequence | None, settings: AortaSettings, warnings: list[str]
) -> list[Vessel]:
    """The surface first. A clicked vessel starts on the frame that shows it best."""
    magnitude, vessels = inputs.magnitude, []
    if inputs.surface is not None:
        wall = prepare_wall(inputs.surface, magnitude, settings.surface_frame, warnings)
        vessels.append(Vessel("Section 1", wall, settings))
    for number, click in enumerate(inputs.vessels or (), len(vessels) + 1):
        name = unused_name(click.label or f"Section {number}", number, [each.name for each in vessels])
        found = outline_around(np.asarray(click.position, float), name, magnitude, velocity, settings.lumen == "dark")
        wall = prepare_wall(found.outline, magnitude, found.frame, warnings)
        for other in vessels:
            apart = lengths(wall.mesh.points.mean(0) - other.wall.mesh.points.mean(0))
            if apart < max(wall.radius, other.wall.radius):
                raise InputError(f"'{other.name}' and '{name}' are the same vessel. Remove one of them.")
        error = settings.surface_error or _FOUND_SD_VOXELS * magnitude.grid.voxel_size
        vessels.append(Vessel(name, wall, replace(settings, surface_frame=found.frame, surface_error=error)))
    return vessels


def marks_by_vessel(marks: Sequence[Mark], vessels: Sequence[Vessel]) -> list[list[Mark]]:
    """Each point of a correction is meant for the wall that is nearest to it."""
    shared: list[list[Mark]] = [[] for _ in vessels]
    walls = [cKDTree(vessel.wall.mesh.points) for vessel in vessels]
    for mark in marks:
        nearest = np.argmin([wall.query(mark.points)[0] for wall in walls], axis=0)
        if mark.normals is not None:  # a curve goes round one vessel
            shared[np.bincount(nearest).argmax()].append(mark)
        else:
            for number in np.unique(nearest):
                shared[number].append(replace(mark, points=mark.points[nearest == number]))
    return shared

"""Where the cross-sections lie on the drawn surface."""

from collections.abc import Container, Iterable

from cardiotrack.base.arrays import unit
from cardiotrack.base.errors import InputError
from cardiotrack.geometry.cutter import Section
from cardiotrack.geometry.markups import Marker
from cardiotrack.geometry.sections import Ring
from cardiotrack.geometry.tubes import Tube
from cardiotrack.trackers.aorta.wall import Wall

_LEAST_MOVE_MM = 0.5
"""A section that lies nearer to its marker is not said to have been moved."""

_LONGER = "Segment a longer stretch of the vessel, or mark the sections with planes (--sections)."
_NO_DIRECTION = f"Neither the surface's shape nor the images show which way the vessel runs. {_LONGER}"


def choose_sections(
    wall: Wall, curve_name: str, markers: Iterable[Marker], count: int, warnings: list[str]
) -> dict[str, Ring]:
    """Named rings on the drawn surface: at the markers, or else up to `count` of them along the vessel."""
    if wall.tube is None:
        if markers:
            warnings.append("The section markers were not used: a curve is its own cross-section.")
        return {curve_name: Ring.of_curve(wall.mesh)}
    if not markers:
        return {f"Section {n}": section.ring for n, section in enumerate(_along(wall.tube, count, warnings), 1)}
    rings: dict[str, Ring] = {}
    for number, marker in enumerate(markers, 1):
        name = marker.label or f"Section {number}"
        rings[unused_name(name, number, rings)] = _at(marker, name, wall.tube, warnings).ring
    return rings


def unused_name(name: str, number: int, taken: Container[str]) -> str:
    """The name, with its section's number added for as long as it is taken."""
    while name in taken:
        name = f"{name} ({number})"
    return name


def _along(tube: Tube, count: int, warnings: list[str]) -> list[Section]:
    sections = tube.along(count)
    if not sections:
        warnings.append(f"No areas were measured. No whole cross-section was found between the ends. {_LONGER}")
    elif not tube.has_direction:
        warnings.append(f"No areas were measured. {_NO_DIRECTION}")
        return []
    elif not tube.has_room:
        warnings.append(
            "The surface is too short for a cross-section clear of its ends. The one that was measured may be oblique "
            "to the vessel, or too small. Segment a longer stretch."
        )
    return sections


def _at(marker: Marker, name: str, tube: Tube, warnings: list[str]) -> Section:
    if marker.normal is None:
        section = tube.across(marker.position)
    else:
        section = tube.in_plane(marker.position, unit(marker.normal))
    if section is None:
        raise InputError(
            f"the section marker '{name}' does not give a closed cross-section. Move it into the vessel, away from "
            "the surface's ends."
        )
    if marker.normal is not None:
        if tube.touches_lid(section):
            raise InputError(
                f"the section marker '{name}' cuts through an end of the surface. Move it along the vessel, and turn "
                "it square to the wall."
            )
        return section
    if not tube.has_direction:
        raise InputError(f"the section marker '{name}' is a point, which gives no direction. {_NO_DIRECTION}")
    if (moved := abs((section.centre - marker.position) @ section.axis)) > _LEAST_MOVE_MM:
        warnings.append(f"The marker '{name}' is too near an end of the surface. Its section lies {moved:.1f} mm away.")
    elif not section.is_clear and (section.has_spur or not section.is_round):
        warnings.append(
            f"The section at '{name}' is not round, and the vessel changes abruptly there, as at a branch. Its area "
            "may not be the vessel's own. Move the marker along the vessel."
        )
    return section

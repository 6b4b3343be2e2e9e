"""Choosing a segment, in a file or in the scene."""

from collections.abc import Mapping

from cardiotrack.errors import InputError


def choose_segment(names: Mapping[str, str], wanted: str) -> str:
    """The ID that `wanted`, an ID or a name, picks from ID → name. Empty picks the only segment."""
    if wanted in names:
        return wanted
    matches = [key for key, name in names.items() if not wanted or name.casefold() == wanted.casefold()]
    if len(matches) == 1:
        return matches[0]
    if not names:
        raise InputError("it has no segments. Segment the structure first.")
    problem = "it has several segments" if matches else f"it has no segment '{wanted}'"
    raise InputError(f"{problem}. Choose one (--segment) of: {', '.join(names.values())}.")

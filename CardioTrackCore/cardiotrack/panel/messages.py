"""The library's errors and warnings, as the panel shows them."""

from cardiotrack.base.words import capitalised
from cardiotrack.declarations.tracker import Tracker
from cardiotrack.declarations.wording import with_field_names


def for_panel(message: object, tracker: Tracker | None) -> str:
    """An error or a warning as a sentence that names the panel's fields."""
    text = str(message).removeprefix("--output ")  # the folder that the user picked
    return capitalised(with_field_names(text, tracker) if tracker else text)

"""The panel's text that comes from the library, which cannot import Slicer to translate it."""

from slicer.i18n import translate

from cardiotrack.base.words import capitalised
from cardiotrack.declarations.tracker import Tracker
from cardiotrack.declarations.wording import with_field_names


def translated(text: str) -> str:
    """A declaration's label or help in the application's language."""
    return str(translate("CardioTrack", text))


def for_panel(message: object, tracker: Tracker | None) -> str:
    """An error or a warning as a sentence that names the panel's fields."""
    text = str(message).removeprefix("--output ")  # the folder that the user picked
    return capitalised(with_field_names(text, tracker) if tracker else text)

"""The panel's text that comes from the library, which cannot import Slicer to translate it."""

from slicer.i18n import translate


def translated(text: str) -> str:
    """A declaration's label or help in the application's language."""
    return str(translate("CardioTrack", text))

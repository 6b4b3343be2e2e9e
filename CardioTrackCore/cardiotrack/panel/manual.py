"""The manual, which is installed with the extension."""

from pathlib import Path

import qt
from slicer.i18n import tr as _

MODULE_FOLDER = Path(__file__).parents[2]
"""Where CardioTrackCore.py lies, in the source tree or installed."""

_WINDOW_PIXELS = (1320, 860)  # a page's picture fits across it


def pageOf(command: str) -> Path:
    """A tracker's page."""
    installed = MODULE_FOLDER / "CardioTrackManual"
    return (installed if installed.is_dir() else MODULE_FOLDER.parent) / "docs" / f"{command}.md"


def manualWindow(command: str, parent: qt.QWidget) -> qt.QTextBrowser:
    """A window with that page, whose links lead to the others. Qt reads Markdown itself."""
    window = qt.QTextBrowser(parent)
    window.setObjectName("manualWindow")
    window.setWindowFlags(qt.Qt.Window)
    window.setWindowTitle(_("CardioTrack manual"))
    window.setOpenExternalLinks(True)
    window.resize(*_WINDOW_PIXELS)
    window.source = qt.QUrl.fromLocalFile(str(pageOf(command)))
    return window

"""A result's warnings, in which each frame is a link."""

import re
from collections.abc import Callable
from html import escape

import qt

from cardiotrack.declarations.tracker import Kind
from cardiotrack.panel.fields import textLabel
from cardiotrack.panel.messages import for_panel
from cardiotrack.scene.results import SceneResult
from cardiotrack.trackers.catalogue import TRACKERS

_FRAMES = re.compile(r"\b[Ff]rames? \d+(?:-\d+)?(?:, \d+(?:-\d+)?(?![\d.]*\s*(?:%|mm|ml|ms|s)(?!\w)))*(?![\d]|\.\d)")


class Warnings:
    """`onFrame` gets the name of the input whose images are meant, empty for the main ones, and the frame."""

    def __init__(self, onFrame: Callable[[str, int], None]) -> None:
        self._onFrame = onFrame
        self.label = textLabel("warningsLabel", qt.Qt.RichText)
        self.label.setStyleSheet("background: #fff4d6; color: #402f00; padding: 6px")
        self.label.setTextInteractionFlags(qt.Qt.TextBrowserInteraction)
        self.label.connect("linkActivated(QString)", self._onLink)

    def show(self, result: SceneResult | None) -> None:
        """Those of a result; the label is hidden if there are none."""
        tracker = TRACKERS.get(result.tracker) if result else None
        others = [each for each in tracker.declared_inputs if each.kind is Kind.IMAGES][1:] if tracker else []
        paragraphs = []
        for warning in result.warnings if result else []:
            images = next((each.name for each in others if warning.startswith(f"{each.label}:")), "")
            paragraphs.append(f"<p>{_linked(escape(for_panel(warning, tracker), quote=False), images)}</p>")
        self.label.setText("".join(paragraphs))
        self.label.setVisible(bool(paragraphs))

    def _onLink(self, link: str) -> None:
        images, _, frame = link.partition("#")
        self._onFrame(images, int(frame))


def _linked(text: str, images: str) -> str:
    """The colour is set because a dark theme's links are too pale for the label."""
    link = rf'<a href="{images}#\g<0>" style="color: #0645ad">\g<0></a>'
    return _FRAMES.sub(lambda frames: re.sub(r"\d+", link, frames[0]), text)

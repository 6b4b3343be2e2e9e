"""The panel's view of a result."""

from collections.abc import Callable
from html import escape
from typing import NamedTuple

import qt
from slicer.i18n import tr as _

from cardiotrack.panel.fields import ChoiceField, Widget, button, textLabel
from cardiotrack.panel.form import addSection
from cardiotrack.panel.warnings import Warnings
from cardiotrack.panel.words import translated
from cardiotrack.results.summaries import summary_tables
from cardiotrack.scene.results import SceneResult
from cardiotrack.scene.tables import table_rows

_MOST_COLUMNS = 4  # of figures; a wider table would widen the panel at the views' cost


class ResultActions(NamedTuple):
    """What the section's controls do."""

    onShowResult: Callable[[], None]
    onSaveResult: Callable[[], None]
    onMakeSegmentation: Callable[[], None]
    onMakeLabels: Callable[[], None]
    onColouring: Callable[[str], None]
    onGoToFrame: Callable[[str, int], None]


class Outcome:
    """Warnings, the choice of colouring, buttons and summary figures; hidden while there is no result."""

    def __init__(self, layout: Widget, actions: ResultActions) -> None:
        self._section, form = addSection(layout, "result", _("Result"))
        self._warnings = Warnings(actions.onGoToFrame)
        form.addRow(self._warnings.label)
        self._colouring = ChoiceField(
            form, "colouring", _("Colour by"), _("What colours the tracked mesh."), actions.onColouring
        )
        show = button("showButton", _("Show"), _("Frame the views on the result."), actions.onShowResult)
        save = button(
            "saveButton", _("Save result..."), _("Write a result folder, with its report."), actions.onSaveResult
        )
        segment = button(
            "segmentButton",
            _("Make segmentation"),
            _("Add the surfaces as a segmentation sequence."),
            actions.onMakeSegmentation,
        )
        labels = button(
            "labelsButton",
            _("Make labels"),
            _("Add the ventricles as a label-map sequence on the images' grid."),
            actions.onMakeLabels,
        )
        self._buttonRow = qt.QHBoxLayout()
        for each in (show, save):
            self._buttonRow.addWidget(each)
        self._offers: list[tuple[Widget, Callable[[SceneResult], bool]]] = []
        self.addButton(segment, lambda result: bool(result.surfaces))
        self.addButton(labels, lambda result: result.hasVentricles)
        form.addRow(self._buttonRow)
        self._summary = textLabel("summaryLabel", qt.Qt.RichText)
        form.addRow(self._summary)

    def addButton(self, widget: Widget, suits: Callable[[SceneResult], bool]) -> None:
        """Add a button that is shown only for the results that it suits."""
        self._buttonRow.addWidget(widget)
        self._offers.append((widget, suits))

    def refresh(self, result: SceneResult | None) -> None:
        """Show a result, or nothing."""
        self._section.setVisible(result is not None)
        choices = {array: translated(title) for array, title in result.colourings.items()} if result else {}
        self._colouring.offer(choices).show(result.colouring if result else "")
        for widget, suits in self._offers:
            widget.setVisible(result is not None and suits(result))
        self._warnings.show(result)
        self._summary.setText(_summaryText(result) if result else "")


def _line(tag: str, cells: list[str]) -> str:
    """A figure stays on one line with its interval."""
    texts = (escape(cell).replace(" ± ", "&nbsp;±&nbsp;") for cell in cells)
    return "<tr>" + "".join(f'<{tag} align="left">{text}</{tag}>' for text in texts) + "</tr>"


def _summaryText(result: SceneResult) -> str:
    rows = table_rows(result.summary) if result.summary else []
    parts = []
    for lines, notes in summary_tables(rows):
        for start in range(1, len(lines[0]), _MOST_COLUMNS):
            header, *others = ([line[0], *line[start : start + _MOST_COLUMNS]] for line in lines)
            cells = _line("th", header) + "".join(_line("td", line) for line in others if any(line[1:]))
            parts.append(f'<table cellpadding="3" style="margin-top: 8px">{cells}</table>')
        parts += [f"<p>{escape(note)}</p>" for note in notes]
    if (unit := result.settings.get("velocity_unit", "auto")) != "auto":
        parts.append(f"<p>{escape(_('Velocities were read as {unit}.').format(unit=unit))}</p>")
    return "".join(parts)

"""What the panel asks before it writes a folder."""

from itertools import count
from pathlib import Path

import qt
from slicer.i18n import tr as _

from cardiotrack.files.wall_folder import UNITS
from cardiotrack.panel.fields import Widget, button
from cardiotrack.results.moving_wall import FEWEST_STEPS, MOST_STEPS

_SUGGESTED_STEPS = 100  # about 10 ms each at a resting heart rate


def askForNewFolder(parent: Widget, title: str, name: str) -> Path | None:
    """The chosen folder if it is empty, or else an unused name in it; None if the user cancels."""
    chosen = qt.QFileDialog.getExistingDirectory(parent, title)
    if not chosen:
        return None
    if not any(Path(chosen).glob("*")):
        return Path(chosen)
    candidates = (Path(chosen, name + f"-{number}" * (number > 1)) for number in count(1))
    return next(candidate for candidate in candidates if not candidate.exists())


def askForStepsAndUnit(parent: Widget) -> tuple[int, str] | None:
    """Those of an exported wall; None if the user cancels."""
    dialog = qt.QDialog(parent)
    dialog.setWindowTitle(_("Export the wall for a flow solver"))
    steps = qt.QSpinBox()
    steps.setObjectName("wallSteps")
    steps.setToolTip(_("Over the cycle, or over the recording if that is not a closed cycle."))
    steps.setRange(FEWEST_STEPS, MOST_STEPS)
    steps.setValue(_SUGGESTED_STEPS)
    unit = qt.QComboBox()
    unit.setObjectName("wallUnit")
    unit.setToolTip(_("Of the lengths written."))
    unit.addItems(list(UNITS))
    buttons = qt.QHBoxLayout()
    buttons.addWidget(button("acceptButton", _("Export..."), _("Choose the folder next."), lambda: dialog.accept()))
    buttons.addWidget(button("rejectButton", _("Cancel"), _("Write nothing."), lambda: dialog.reject()))
    form = qt.QFormLayout()
    form.addRow(_("Time steps:"), steps)
    form.addRow(_("Unit:"), unit)
    form.addRow(buttons)
    qt.QVBoxLayout(dialog).addLayout(form)
    answer = (steps.value, unit.currentText) if dialog.exec_() == qt.QDialog.Accepted else None
    dialog.deleteLater()
    return answer

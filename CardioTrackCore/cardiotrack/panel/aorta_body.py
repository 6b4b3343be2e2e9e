"""The aorta's panel, which also exports the moving wall."""

from typing import Any

import slicer
from slicer.i18n import tr as _

from cardiotrack.files.wall_folder import wall_record
from cardiotrack.panel.body import PanelBody
from cardiotrack.panel.dialogs import askForNewFolder, askForStepsAndUnit
from cardiotrack.panel.fields import button


class AortaBody(PanelBody):
    """Adds the button 'Export wall...'."""

    logic: Any  # an AortaTrackingLogic, which the library cannot import

    def onExportWall(self) -> None:
        """Ask for the steps, the unit and a folder, and write the moving wall into a new or empty one."""
        if not (self.result and (answer := askForStepsAndUnit(self.parent))):
            return
        steps, unit = answer
        if (folder := askForNewFolder(self.parent, _("Export the wall to"), "wall")) and (result := self.result):
            try:
                with slicer.util.WaitCursor():
                    record = wall_record(self.logic.saveWall(result, folder, steps, unit=unit))
            except Exception as error:
                self._onError(error)
                return
            # The result's own warnings are on show already.
            added = [warning for warning in record["warnings"] if warning not in result.warnings]
            self._finish(" ".join([_("The wall is in {folder}.").format(folder=folder), *added]))

    def _addWidgets(self) -> None:
        super()._addWidgets()
        export = button(
            "wallButton", _("Export wall..."), _("Write the moving wall for a flow solver."), self.onExportWall
        )
        self._outcome.addButton(export, lambda result: "aorta" in result.surfaces)

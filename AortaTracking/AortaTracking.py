"""The Slicer module that follows the aortic wall. The work is done in `cardiotrack`."""

from pathlib import Path
from typing import Any

import slicer
from slicer.i18n import tr as _
from slicer.ScriptedLoadableModule import (
    ScriptedLoadableModule,
    ScriptedLoadableModuleLogic,
    ScriptedLoadableModuleTest,
)

from cardiotrack.base.arrays import lengths
from cardiotrack.files.failures import File
from cardiotrack.files.wall_folder import wall_record, write_wall
from cardiotrack.panel.dialogs import askForNewFolder, askForStepsAndUnit
from cardiotrack.panel.fields import button
from cardiotrack.panel.module import describe
from cardiotrack.panel.widget import TrackerWidget
from cardiotrack.scene.logic import TrackerLogic
from cardiotrack.scene.results import SceneResult
from cardiotrack.trackers.aorta import AORTA
from cardiotrack.trackers.aorta.phantom import AortaPhantom


class AortaTracking(ScriptedLoadableModule):
    """The module's entry in Slicer."""

    def __init__(self, parent: Any) -> None:
        ScriptedLoadableModule.__init__(self, parent)
        describe(parent, AORTA, _("Aorta Tracking"), "Agbalessi et al. (2023)")


class AortaTrackingLogic(TrackerLogic, ScriptedLoadableModuleLogic):
    """`run(magnitude, surface, velocity=None, sections=None, ..., corrections=None, **settings)` tracks nodes."""

    tracker = AORTA

    def saveWall(
        self, result: SceneResult, folder: File, steps: int | None = None, *, unit: str = "mm", overwrite: bool = False
    ) -> Path:
        """Write the moving wall for a flow solver, as `cardiotrack.write_wall` does."""
        return write_wall(result.toResult(), folder, steps, unit=unit, overwrite=overwrite)


class AortaTrackingWidget(TrackerWidget):
    """The panel."""

    logicClass = AortaTrackingLogic
    logic: AortaTrackingLogic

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


class AortaTrackingTest(ScriptedLoadableModuleTest):
    """The self-test."""

    def setUp(self) -> None:
        """Start from an empty scene."""
        slicer.mrmlScene.Clear()

    def runTest(self) -> None:
        """Slicer's entry point."""
        self.setUp()
        self.test_playing_the_result_follows_the_sample()

    def test_playing_the_result_follows_the_sample(self) -> None:
        """On every frame, the model's vertices are within a millimetre of the simulated wall's on average."""
        logic = AortaTrackingLogic()
        result = logic.run(**logic.loadSample())
        self.assertEqual(result.warnings, [])
        for frame, truth in enumerate(AortaPhantom().truth()):
            result.browser.SetSelectedItemNumber(frame)
            self.assertLess(lengths(slicer.util.arrayFromModelPoints(result.models["aorta"]) - truth).mean(), 1.0)
        self.delayDisplay("Test passed")

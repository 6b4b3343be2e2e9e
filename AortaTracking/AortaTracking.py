"""The Slicer module that follows the aortic wall. The work is done in `cardiotrack`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import slicer
from slicer.i18n import tr as _
from slicer.ScriptedLoadableModule import (
    ScriptedLoadableModule,
    ScriptedLoadableModuleLogic,
    ScriptedLoadableModuleTest,
)

from cardiotrack.panel.module import describe
from cardiotrack.panel.widget import TrackerWidget
from cardiotrack.scene.logic import TrackerLogic

if TYPE_CHECKING:
    from cardiotrack.files.failures import File
    from cardiotrack.panel.body import PanelBody
    from cardiotrack.scene.results import SceneResult


class AortaTracking(ScriptedLoadableModule):
    """The module's entry in Slicer."""

    def __init__(self, parent: Any) -> None:
        ScriptedLoadableModule.__init__(self, parent)
        describe(parent, "aorta", _("Aorta Tracking"), "Agbalessi et al. (2023)")


class AortaTrackingLogic(TrackerLogic, ScriptedLoadableModuleLogic):
    """`run(magnitude, surface, velocity=None, sections=None, ..., corrections=None, **settings)` tracks nodes."""

    command = "aorta"

    def saveWall(
        self,
        result: "SceneResult",
        folder: "File",
        steps: int | None = None,
        *,
        unit: str = "mm",
        overwrite: bool = False,
    ) -> Path:
        """Write the moving wall for a flow solver, as `cardiotrack.write_wall` does."""
        from cardiotrack.files.wall_folder import write_wall

        return write_wall(result.toResult(), folder, steps, unit=unit, overwrite=overwrite)


class AortaTrackingWidget(TrackerWidget):
    """The panel."""

    logicClass = AortaTrackingLogic

    def bodyClass(self) -> "type[PanelBody]":
        """The one with the button that exports the wall."""
        from cardiotrack.panel.aorta_body import AortaBody

        return AortaBody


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
        from cardiotrack.base.arrays import lengths
        from cardiotrack.trackers.aorta.phantom import AortaPhantom

        logic = AortaTrackingLogic()
        result = logic.run(**logic.loadSample())
        self.assertEqual(result.warnings, [])
        for frame, truth in enumerate(AortaPhantom().truth()):
            result.browser.SetSelectedItemNumber(frame)
            self.assertLess(lengths(slicer.util.arrayFromModelPoints(result.models["aorta"]) - truth).mean(), 1.0)
        self.delayDisplay("Test passed")

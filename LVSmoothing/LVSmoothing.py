"""The Slicer module that follows the left ventricle in echo. The work is done in `cardiotrack`."""

from typing import Any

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


class LVSmoothing(ScriptedLoadableModule):
    """The module's entry in Slicer."""

    def __init__(self, parent: Any) -> None:
        ScriptedLoadableModule.__init__(self, parent)
        describe(parent, "echo", _("LV Smoothing"), "Storve (2012)")


class LVSmoothingLogic(TrackerLogic, ScriptedLoadableModuleLogic):
    """`run(images, landmarks, surface, corrections, meshes, prior, **settings)` tracks nodes."""

    command = "echo"


class LVSmoothingWidget(TrackerWidget):
    """The panel."""

    logicClass = LVSmoothingLogic


class LVSmoothingTest(ScriptedLoadableModuleTest):
    """The self-test."""

    def runTest(self) -> None:
        """Slicer's entry point."""
        slicer.mrmlScene.Clear()
        self.test_the_samples_ejection_fraction_is_right()

    def test_the_samples_ejection_fraction_is_right(self) -> None:
        """It is within 3 points of the simulated ventricle's."""
        from cardiotrack.scene.tables import table_rows
        from cardiotrack.trackers.echo.phantom import EchoPhantom

        logic = LVSmoothingLogic()
        (summary,) = table_rows(logic.run(**logic.loadSample()).summary)
        volumes = [mesh.volume() for mesh in EchoPhantom().truth()]
        self.assertAlmostEqual(summary["ejection_fraction_percent"], 100 * (1 - min(volumes) / max(volumes)), delta=3)
        self.delayDisplay("Test passed")

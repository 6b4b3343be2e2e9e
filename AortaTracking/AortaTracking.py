"""The Slicer module that follows the aortic wall. The work is done in `cardiotrack`."""

from typing import Any

import slicer
from slicer.i18n import tr as _
from slicer.ScriptedLoadableModule import (
    ScriptedLoadableModule,
    ScriptedLoadableModuleLogic,
    ScriptedLoadableModuleTest,
)

from cardiotrack.base.arrays import lengths
from cardiotrack.panel.module import describe
from cardiotrack.panel.widget import TrackerWidget
from cardiotrack.scene.logic import TrackerLogic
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


class AortaTrackingWidget(TrackerWidget):
    """The panel."""

    logicClass = AortaTrackingLogic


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

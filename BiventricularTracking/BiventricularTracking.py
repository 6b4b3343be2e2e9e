"""The Slicer module that follows both ventricles through cine MRI. The work is done in `cardiotrack`."""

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


class BiventricularTracking(ScriptedLoadableModule):
    """The module's entry in Slicer."""

    def __init__(self, parent: Any) -> None:
        ScriptedLoadableModule.__init__(self, parent)
        describe(parent, "biventricle", _("Biventricular Tracking"), "Tuna et al. (2023)")


class BiventricularTrackingLogic(TrackerLogic, ScriptedLoadableModuleLogic):
    """`run(initial, slices, targets, corrections, images, insertion, **settings)` tracks nodes."""

    command = "biventricle"


class BiventricularTrackingWidget(TrackerWidget):
    """The panel."""

    logicClass = BiventricularTrackingLogic


class BiventricularTrackingTest(ScriptedLoadableModuleTest):
    """The self-test."""

    def runTest(self) -> None:
        """Slicer's entry point."""
        slicer.mrmlScene.Clear()
        self.test_the_samples_ejection_fraction_is_right()

    def test_the_samples_ejection_fraction_is_right(self) -> None:
        """It is within 5 points of the simulated left ventricle's."""
        from cardiotrack.scene.tables import table_rows
        from cardiotrack.simulation import CinePhantom

        logic, volumes = BiventricularTrackingLogic(), CinePhantom().figures.lv_volume
        left = table_rows(logic.run(**logic.loadSample()).summary)[0]
        self.assertAlmostEqual(left["ejection_fraction_percent"], 100 * (1 - min(volumes) / max(volumes)), delta=5)
        self.delayDisplay("Test passed")

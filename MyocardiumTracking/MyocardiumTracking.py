"""The Slicer module that follows the myocardium in a cine or its velocity maps. The work is done in `cardiotrack`."""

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


class MyocardiumTracking(ScriptedLoadableModule):
    """The module's entry in Slicer."""

    def __init__(self, parent: Any) -> None:
        ScriptedLoadableModule.__init__(self, parent)
        describe(parent, "myocardium", _("Myocardium Tracking"), "Meyer et al. (1996)")


class MyocardiumTrackingLogic(TrackerLogic, ScriptedLoadableModuleLogic):
    """`run(magnitude, velocity, labels, endocardium, epicardium, insertion, static_tissue, ..., **settings)`."""

    command = "myocardium"


class MyocardiumTrackingWidget(TrackerWidget):
    """The panel."""

    logicClass = MyocardiumTrackingLogic


class MyocardiumTrackingTest(ScriptedLoadableModuleTest):
    """The self-test."""

    def runTest(self) -> None:
        """Slicer's entry point."""
        slicer.mrmlScene.Clear()
        self.test_the_samples_weak_sector_is_found()

    def test_the_samples_weak_sector_is_found(self) -> None:
        """One segment shortens less than half as much as another."""
        from cardiotrack.scene.tables import table_rows

        logic = MyocardiumTrackingLogic()
        strains = [
            row["peak_circumferential_strain_percent"] for row in table_rows(logic.run(**logic.loadSample()).summary)
        ]
        self.assertLess(min(strains), 2 * max(strains))
        self.assertLess(max(strains), 0)
        self.delayDisplay("Test passed")

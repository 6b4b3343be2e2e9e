"""The Slicer module that reconstructs a catheter from one X-ray view. The work is done in `cardiotrack`."""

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


class CatheterReconstruction(ScriptedLoadableModule):
    """The module's entry in Slicer."""

    def __init__(self, parent: Any) -> None:
        ScriptedLoadableModule.__init__(self, parent)
        describe(parent, "catheter", _("Catheter Reconstruction"), "Trivisonne (2020)")


class CatheterReconstructionLogic(TrackerLogic, ScriptedLoadableModuleLogic):
    """`run(vessel, projection, entry, images, markers, tip, **settings)` tracks nodes; a second view's go by name."""

    command = "catheter"


class CatheterReconstructionWidget(TrackerWidget):
    """The panel."""

    logicClass = CatheterReconstructionLogic


class CatheterReconstructionTest(ScriptedLoadableModuleTest):
    """The self-test."""

    def runTest(self) -> None:
        """Slicer's entry point."""
        slicer.mrmlScene.Clear()
        self.test_the_samples_inserted_length_is_right()

    def test_the_samples_inserted_length_is_right(self) -> None:
        """It is within half a millimetre of the simulated catheter's."""
        from cardiotrack.scene.tables import table_rows
        from cardiotrack.trackers.catheter.phantom import CatheterPhantom

        logic = CatheterReconstructionLogic()
        (summary,) = table_rows(logic.run(**logic.loadSample(), marker_spacing=8).summary)
        greatest = max(frame.inserted for frame in CatheterPhantom().truth)
        self.assertAlmostEqual(summary["greatest_inserted_length_mm"], greatest, delta=0.5)
        self.delayDisplay("Test passed")

"""A hidden module. Its folder puts `cardiotrack` on Slicer's path, and it registers the sample data."""

from typing import Any

import slicer
from slicer.ScriptedLoadableModule import ScriptedLoadableModule, ScriptedLoadableModuleTest

from cardiotrack.panel.module import CATEGORY, CONTRIBUTORS, registerSamples
from cardiotrack.trackers.catalogue import TRACKERS


class CardioTrackCore(ScriptedLoadableModule):
    """The module's entry in Slicer."""

    def __init__(self, parent: Any) -> None:
        ScriptedLoadableModule.__init__(self, parent)
        parent.title = "CardioTrack Core"
        parent.categories = [CATEGORY]
        parent.dependencies = ["SampleData"]
        parent.contributors = CONTRIBUTORS
        parent.helpText = "The library that the CardioTrack modules share."
        parent.acknowledgementText = "Part of CardioTrack."
        parent.hidden = True
        slicer.app.connect("startupCompleted()", registerSamples)


class CardioTrackCoreTest(ScriptedLoadableModuleTest):
    """The self-test."""

    def runTest(self) -> None:
        """Slicer's entry point."""
        self.test_each_tracker_has_one_sample()

    def test_each_tracker_has_one_sample(self) -> None:
        """Registering again adds no second button."""
        registerSamples()
        self.assertEqual(len(slicer.modules.sampleDataSources["CardioTrack"]), len(TRACKERS))
        self.delayDisplay("Test passed")

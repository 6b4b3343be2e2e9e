"""A hidden module. Its folder puts `cardiotrack` on Slicer's path, and it registers the samples and a layout."""

from typing import Any

import slicer
from slicer.i18n import tr as _
from slicer.ScriptedLoadableModule import ScriptedLoadableModule, ScriptedLoadableModuleTest

from cardiotrack.panel.module import CONTRIBUTORS, categories, onStartup, registerSamples
from cardiotrack.trackers.catalogue import LISTINGS


class CardioTrackCore(ScriptedLoadableModule):
    """The module's entry in Slicer."""

    def __init__(self, parent: Any) -> None:
        ScriptedLoadableModule.__init__(self, parent)
        parent.title = _("CardioTrack Core")
        parent.categories = categories()
        parent.dependencies = ["SampleData"]
        parent.contributors = CONTRIBUTORS
        parent.helpText = _("The library that the CardioTrack modules share.")
        parent.acknowledgementText = _("Part of CardioTrack.")
        parent.hidden = True
        slicer.app.connect("startupCompleted()", onStartup)


class CardioTrackCoreTest(ScriptedLoadableModuleTest):
    """The self-test."""

    def runTest(self) -> None:
        """Slicer's entry point."""
        self.test_each_tracker_has_one_sample()

    def test_each_tracker_has_one_sample(self) -> None:
        """Registering again adds no second button."""
        registerSamples()
        self.assertEqual(len(slicer.modules.sampleDataSources["CardioTrack"]), len(LISTINGS))
        self.delayDisplay("Test passed")

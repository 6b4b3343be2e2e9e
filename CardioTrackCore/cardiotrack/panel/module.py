"""What Slicer lists about a module, and what CardioTrack adds to the application once it has started.

Slicer runs this at every start, so it imports no numerical code.
"""

from html import escape
from typing import Any

from slicer.i18n import tr as _
from slicer.i18n import translate

from cardiotrack.panel.manual import MODULE_FOLDER, pageOf
from cardiotrack.panel.words import translated
from cardiotrack.scene.views.layouts import register_layout
from cardiotrack.trackers.catalogue import LISTINGS, TRACKERS

CONTRIBUTORS = ["The CardioTrack contributors"]


def categories() -> list[str]:
    """In the context that Slicer translates all categories in, so that SlicerHeart's modules share the menu."""
    return [translate("qSlicerAbstractCoreModule", "Cardiac")]


def describe(parent: Any, command: str, title: str, paper: str) -> None:
    """Fill in a tracker module's entry in Slicer."""
    parent.title = title
    parent.categories = categories()
    parent.dependencies = ["CardioTrackCore", "Sequences", "Plots", "Markups", "Colors"]
    parent.contributors = CONTRIBUTORS
    parent.helpText = _(
        '{summary} Press Load sample, then Apply, to try it. For research use only. <a href="{page}">Manual</a>'
    ).format(summary=translated(LISTINGS[command].summary), page=escape(pageOf(command).as_uri()))
    parent.acknowledgementText = _("Part of CardioTrack. The published method is that of {paper}.").format(paper=paper)


def onStartup() -> None:
    """Add the samples to Sample Data, and the layout that a saved scene may ask for."""
    registerSamples()
    register_layout()


def registerSamples() -> None:
    """Add a button for each tracker's sample. Nothing is downloaded: the file names only fill required fields."""
    import SampleData  # on the path only once Slicer has found its modules

    for command, module, _summary in LISTINGS.values():
        SampleData.SampleDataLogic.registerCustomSampleDataSource(
            category="CardioTrack",
            sampleName=f"{module} sample",
            uris=command,
            fileNames=command,
            thumbnailFileName=str(MODULE_FOLDER / "Resources" / "Icons" / f"{module}Sample.png"),
            customDownloader=_loadSample,  # always the same function, or Sample Data takes it for another source
        )


def _loadSample(source: Any) -> None:
    from cardiotrack.scene.inputs import add_sample
    from cardiotrack.scene.views.showing import Scan, show_sample

    tracker = TRACKERS[source.fileNames[0]]
    show_sample(Scan(tracker, add_sample(tracker)))

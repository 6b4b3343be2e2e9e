"""What every module's Logic class does.

Slicer defines those classes at every start, so each method imports the numerical code that it needs.
"""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cardiotrack.base.errors import InputError
from cardiotrack.base.steps import Steps, finish
from cardiotrack.scene.nodes import Chosen, Node, all_or_nothing, nodes_in
from cardiotrack.trackers.catalogue import TRACKERS

if TYPE_CHECKING:
    from cardiotrack.declarations.settings import Settings
    from cardiotrack.declarations.tracker import Input, Tracker
    from cardiotrack.scene.parameters import Parameters
    from cardiotrack.scene.results import SceneResult
    from cardiotrack.scene.views.showing import Scan


class _TrackerOfCommand:
    """An attribute of a Logic class and its instances that imports their tracker when it is read."""

    def __get__(self, _logic: TrackerLogic | None, owner: type[TrackerLogic]) -> Tracker:
        return TRACKERS[owner.command]


class TrackerLogic:
    """Runs `tracker` on nodes. A subclass sets that attribute, or `command` for one in the catalogue."""

    command: str
    tracker = _TrackerOfCommand()

    def run(self, *nodes: Chosen, **named: Any) -> SceneResult:
        """Track, and put the result in the scene. Give the input nodes in order or by name, and settings by name.

        A cine study is one node or a list of them.
        """
        names = [declared.name for declared in self.tracker.declared_inputs]
        if len(nodes) > len(names) or set(names[: len(nodes)]) & set(named):
            raise TypeError(f"run() takes each of these nodes once: {', '.join(names)}")
        chosen = dict(zip(names, nodes, strict=False)) | {name: named.pop(name) for name in names if name in named}
        return finish(self.steps(chosen, self.tracker.settings.of(named)))

    def loadSample(self) -> dict[str, Chosen]:
        """Simulate a scan, add it to the scene and choose it in the panel; returns its nodes by input name."""
        from cardiotrack.scene.inputs import add_sample

        return add_sample(self.tracker)

    def loadResult(self, folder: str | os.PathLike[str]) -> SceneResult:
        """Add a result folder, of any tracker, to the scene as a sequence with a browser of its own."""
        from cardiotrack.files.result_reader import read_result
        from cardiotrack.scene.result_writer import write_result

        return write_result(read_result(folder), Path(folder).resolve().name, self._parameters().colouring)

    def showResult(self, result: SceneResult, nodes: Mapping[str, Chosen] | None = None) -> None:
        """Frame the views on a result, over the inputs that it came from: these by name, or the panel's."""
        from cardiotrack.scene.views.showing import show_result

        show_result(result, self.scanOf(result, self._parameters().inputs if nodes is None else nodes))

    def scanOf(self, result: SceneResult, nodes: Mapping[str, Chosen]) -> Scan | None:
        """The nodes as the views show them, if the result is theirs."""
        from cardiotrack.scene.views.showing import Scan

        is_theirs = self.browserFor(nodes) is result.browser and result.tracker == self.tracker.command
        return Scan(self.tracker, nodes) if is_theirs else None

    def saveResult(self, result: SceneResult, folder: str | os.PathLike[str], overwrite: bool = False) -> Path:
        """Write a result folder. Its report shows the images if they are the ones chosen in the panel."""
        from cardiotrack.files.result_folder import write_result
        from cardiotrack.results.views import with_views
        from cardiotrack.scene.inputs import read_inputs

        found, nodes, inputs = result.toResult(), self._parameters().inputs, None
        if self.scanOf(result, nodes):
            with suppress(InputError):
                inputs = read_inputs(self.tracker, nodes, self.tracker.settings.of(result.settings))
        return write_result(with_views(found, inputs), folder, overwrite=overwrite)

    def steps(self, nodes: Mapping[str, Chosen], settings: Settings) -> Steps[SceneResult]:
        """`run` in small steps. The scene changes only in the last one."""
        from cardiotrack.scene.inputs import read_inputs
        from cardiotrack.scene.label_sequences import image_grids
        from cardiotrack.scene.result_writer import write_result
        from cardiotrack.scene.sequences import sequence_and_browser
        from cardiotrack.scene.study import add_separated

        inputs, source = read_inputs(self.tracker, nodes, settings), self._source(nodes)
        # The result belongs to the sequence, whatever becomes of its proxy during the run.
        source = None if source is None else sequence_and_browser(source)[0] or source
        result = yield from self.tracker.run(inputs, settings)
        colouring = self._parameters().colouring
        with all_or_nothing():
            if source is None and (study := self._leading_input(nodes)):
                source = add_separated(nodes_in(nodes[study.name]), getattr(inputs, study.name))
            return write_result(result, source, colouring, nodes_in(*nodes.values()), image_grids(inputs))

    def check(self, nodes: Mapping[str, Chosen], settings: Settings) -> None:
        """Raise an InputError if the nodes cannot be tracked."""
        from cardiotrack.scene.inputs import read_inputs

        self.tracker.check(read_inputs(self.tracker, nodes, settings), settings)

    def resultFor(self, nodes: Mapping[str, Chosen]) -> SceneResult | None:
        """The result that the scene holds for these inputs' sequence, if any."""
        from cardiotrack.scene.results import SceneResult

        browser = self.browserFor(nodes)
        result = None if browser is None else SceneResult(browser, self.tracker.command)
        return result if result and result.sequences else None

    def browserFor(self, nodes: Mapping[str, Chosen]) -> Node | None:
        """The browser that plays these inputs, if any."""
        from cardiotrack.scene.playback import browser_of

        source = self._source(nodes)
        return None if source is None else browser_of(source)

    def browserOf(self, nodes: Mapping[str, Chosen], images: str) -> Node | None:
        """The browser that plays the input of that name, or without a name the main one."""
        from cardiotrack.scene.playback import browser_of

        if not images:
            return self.browserFor(nodes)
        return browser_of(nodes[images]) if nodes.get(images) else None

    def frameOnView(self, nodes: Mapping[str, Chosen], declared: Input) -> int:
        """The frame that the user sees of the sequence that an input belongs to; 0 if there is none."""
        browser = self.browserOf(nodes, declared.played_with)
        return max(browser.GetSelectedItemNumber(), 0) if browser else 0

    def imagesAmong(self, nodes: Mapping[str, Chosen]) -> Chosen:
        """What is chosen for the input whose frames a result has; None if nothing is."""
        leading = self._leading_input(nodes)
        return nodes[leading.name] if leading else None

    def _source(self, nodes: Mapping[str, Chosen]) -> Node | None:
        from cardiotrack.declarations.tracker import Kind
        from cardiotrack.scene.study import leading_node

        leading = self._leading_input(nodes)
        if leading and leading.kind is Kind.STUDY:
            return leading_node(nodes_in(nodes[leading.name]))
        return self.imagesAmong(nodes)

    def _leading_input(self, nodes: Mapping[str, Chosen]) -> Input | None:
        from cardiotrack.declarations.tracker import SEQUENCE_KINDS, Kind

        kinds = (*SEQUENCE_KINDS, Kind.TABLE)
        inputs = sorted(self.tracker.declared_inputs, key=lambda each: each.kind is Kind.TABLE)
        return next((each for each in inputs if each.kind in kinds and nodes_in(nodes.get(each.name))), None)

    def _parameters(self) -> Parameters:
        from cardiotrack.scene.parameters import Parameters

        return Parameters(self.tracker)

"""The observers that keep a panel, and what it shows in the views, in step with the chosen nodes."""

from collections.abc import Callable
from typing import Any

from slicer.util import VTKObservationMixin
from vtkmodules.vtkCommonCore import vtkCommand

from cardiotrack.declarations.tracker import Input, Kind
from cardiotrack.scene.colours import match_legend
from cardiotrack.scene.corrections import correction_nodes
from cardiotrack.scene.logic import TrackerLogic
from cardiotrack.scene.nodes import Node, nodes_in
from cardiotrack.scene.parameters import Parameters
from cardiotrack.scene.placing import POINT_LIST, name_for_frame
from cardiotrack.scene.results import SceneResult
from cardiotrack.scene.views.following import follow_frame
from cardiotrack.scene.views.showing import Scan


class Watch:
    """`onChange` is called when a chosen node or the parameter node changes."""

    def __init__(self, logic: TrackerLogic, onChange: Callable[..., None]) -> None:
        self._logic, self._parameters, self._onChange = logic, Parameters(logic.tracker), onChange
        self._observers = VTKObservationMixin()
        self._pointLists: dict[Node, Input] = {}
        self._scans: dict[Node, Scan] = {}

    def renew(self, result: SceneResult | None) -> None:
        """Observe what is chosen now, and a result's models."""
        self.stop()
        tracker, nodes = self._logic.tracker, self._parameters.inputs
        watched = {self._parameters.node, *nodes_in(*nodes.values())}
        for declared in tracker.declared_inputs:
            if declared.kind is not Kind.CORRECTIONS:
                continue
            watched.update(own := correction_nodes(nodes[declared.name]) if nodes[declared.name] else [])
            self._pointLists |= {node: declared for node in own if node.IsA(POINT_LIST)}
            if browser := self._logic.browserOf(nodes, declared.played_with):
                self._scans.setdefault(browser, Scan(tracker, nodes, declared.played_with))
        if len((scan := Scan(tracker, nodes)).x_rays) > 1 and (browser := self._logic.browserFor(nodes)):
            self._scans[browser] = scan
            follow_frame(browser, scan)
        for node in watched:
            self._observers.addObserver(node, vtkCommand.AnyEvent, self._onChange)
        for node in self._pointLists:
            self._observers.addObserver(node, node.PointPositionDefinedEvent, self._onPointPlaced)
        for browser in self._scans:
            self._observers.addObserver(browser, vtkCommand.ModifiedEvent, self._onFrameChanged)
        for model in result.models.values() if result else ():
            self._observers.addObserver(model, model.DisplayModifiedEvent, self._onDisplayChanged)

    def stop(self) -> None:
        """Observe nothing."""
        self._observers.removeObservers()
        self._pointLists, self._scans = {}, {}

    def _onPointPlaced(self, node: Node, *_: Any) -> None:
        nodes, declared = self._parameters.inputs, self._pointLists[node]
        if self._logic.browserFor(nodes):
            name_for_frame(node, self._logic.frameOnView(nodes, declared))

    def _onFrameChanged(self, browser: Node, *_: Any) -> None:
        follow_frame(browser, self._scans[browser])

    def _onDisplayChanged(self, model: Node, *_: Any) -> None:
        match_legend(model)

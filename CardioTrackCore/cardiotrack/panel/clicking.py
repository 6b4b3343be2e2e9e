"""The Place and Draw buttons at work: showing where to click, saying what, and keeping the points."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from slicer.i18n import tr as _
from slicer.util import VTKObservationMixin
from vtkmodules.vtkCommonCore import vtkCommand

from cardiotrack.declarations.tracker import Input, Kind
from cardiotrack.panel.timers import singleShot
from cardiotrack.panel.words import translated
from cardiotrack.scene import placing
from cardiotrack.scene.logic import TrackerLogic
from cardiotrack.scene.nodes import Node, in_scene, remove_nodes
from cardiotrack.scene.parameters import Parameters
from cardiotrack.scene.surfaces import read_markers
from cardiotrack.scene.views.showing import Scan, go_to_frame, show_for_clicks, take_the_stage

_LEAST_CURVE_POINTS = 3


class Action(Enum):
    """What a button beside an input starts."""

    PLACE = auto()
    PLACE_OPTIONAL = auto()
    DRAW = auto()


@dataclass(frozen=True)
class _Job:
    """`target` takes the clicks. With `labels`, it is a draft of those points."""

    declared: Input
    action: Action
    target: Node
    labels: tuple[str, ...]
    where: str


class Clicking:
    """One job at a time. `onChange` is called when the prompt changes, with a notice once the job has ended."""

    def __init__(self, logic: TrackerLogic, onChange: Callable[[str], None]) -> None:
        self._logic, self._parameters, self._onChange = logic, Parameters(logic.tracker), onChange
        self._job: _Job | None = None
        self._watch = VTKObservationMixin()
        # A node must not be removed while it is still handling the click.
        self._timer = singleShot(self._look)

    @property
    def prompt(self) -> str:
        """What to click next, and where; empty if nothing is being placed."""
        if (job := self._job) is None:
            return ""
        if job.labels:
            names = (*job.declared.points, job.declared.optional_point)
            label = job.labels[min(len(read_markers(job.target)), len(job.labels) - 1)]
            what = translated(job.declared.prompts[names.index(label)])
            return _("In {view}, click {what}. Right-click to cancel.").format(view=job.where, what=what)
        if job.action is Action.DRAW:
            return _("In {view}, click around the true border. Right-click to end, then Apply.").format(view=job.where)
        if job.declared.kind is Kind.CORRECTIONS:
            return _("In {view}, click on the true border. Right-click to end, then Apply.").format(view=job.where)
        return _("In {view}, click the points. Right-click to end.").format(view=job.where)

    def start(self, declared: Input, action: Action) -> None:
        """End any other job, and take clicks for an input."""
        self.stop()
        inputs = self._parameters.inputs
        node, scan, labels = inputs[declared.name], self._scan(declared), self._labels(declared, action)
        views = show_for_clicks(scan, declared, node)
        if declared.frame is not None and not self._takes_any_frame(declared, labels):
            go_to_frame(self._logic.browserOf(inputs, declared.played_with), self._frame(declared.frame))
        if labels:
            target = placing.start_draft(declared, labels, inputs.get(declared.inside))
        else:
            if declared.kind is Kind.CORRECTIONS:
                frame = self._logic.frameOnView(inputs, declared) if action is Action.DRAW else None
                node, target = placing.start_correcting(declared, node, frame)
            else:
                node = target = placing.start_adding(declared, node)
            self._parameters.set_input(declared.name, node)
        self._job = _Job(declared, action, target, labels, _views_in_words(views))
        for each in (*placing.mouse_nodes(), target):
            self._watch.addObserver(each, vtkCommand.AnyEvent, self._onEvent)
        self._onChange("")

    def stop(self) -> None:
        """End the job. Named points are kept only if all of them were placed."""
        job, self._job = self._job, None
        self._timer.stop()
        self._watch.removeObservers()
        if job is None or not in_scene(job.target):
            return
        placing.stop_placing(job.target)
        markers = read_markers(job.target)
        if job.labels and len(markers) == len(job.labels):
            inputs, declared = self._parameters.inputs, job.declared
            self._parameters.set_input(declared.name, placing.with_points(declared, inputs[declared.name], markers))
            if self._takes_any_frame(declared, job.labels):
                self._parameters.set_value(str(declared.frame), self._logic.frameOnView(inputs, declared))
        if job.labels or (job.action is Action.DRAW and len(markers) < _LEAST_CURVE_POINTS):
            remove_nodes([job.target])
        take_the_stage(self._scan(job.declared))

    def forget(self) -> None:
        """Drop the job of a scene that is closing."""
        self._job = None
        self.stop()

    def _scan(self, declared: Input) -> Scan:
        return Scan(self._logic.tracker, self._parameters.inputs, declared.played_with)

    def _labels(self, declared: Input, action: Action) -> tuple[str, ...]:
        """The optional point is of no use without the others."""
        if action is not Action.PLACE_OPTIONAL:
            return declared.points
        node = self._parameters.inputs[declared.name]
        has_others = node is not None and len(read_markers(node)) >= len(declared.points)
        return (*(() if has_others else declared.points), declared.optional_point)

    def _frame(self, frame: str | int) -> int:
        if isinstance(frame, int):
            return frame
        (setting,) = (each for each in self._logic.tracker.settings.declared() if each.name == frame)
        return int(self._parameters.value(setting))

    @staticmethod
    def _takes_any_frame(declared: Input, labels: tuple[str, ...]) -> bool:
        return declared.sets_frame and set(declared.points) <= set(labels)

    def _onEvent(self, *_arguments: Any) -> None:
        self._timer.start(0)

    def _look(self) -> None:
        if (job := self._job) is None:
            return
        is_whole = len(read_markers(job.target)) >= len(job.labels)
        if placing.is_placing(job.target) and not (job.labels and is_whole):
            self._onChange("")
            return
        self.stop()
        self._onChange("" if is_whole else _("Placing was cancelled; the points are as they were."))


def _views_in_words(views: list[Node]) -> str:
    names = [view.GetLayoutName() for view in views]
    if not names:
        return str(_("a slice view of the images"))
    listed = _("{some} or {last}").format(some=", ".join(names[:-1]), last=names[-1]) if names[1:] else names[0]
    return str(_("the {names} view").format(names=listed))

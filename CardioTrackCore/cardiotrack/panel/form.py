"""The panel's inputs and settings, bound to the parameter node."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import ctk
import qt
from slicer.i18n import tr as _

from cardiotrack.base.errors import InputError
from cardiotrack.declarations.tracker import Input, Kind, Tracker
from cardiotrack.panel.clicking import Action
from cardiotrack.panel.fields import ChoiceField, NodeField, NodesField, Selector, Widget, button, settingField
from cardiotrack.scene.nodes import Chosen, Node, nodes_in
from cardiotrack.scene.offers import by_products, left_out
from cardiotrack.scene.parameters import Parameters
from cardiotrack.scene.surfaces import segment_names


def addSection(layout: Widget, name: str, title: str, collapsed: bool = False) -> tuple[Widget, Widget]:
    """A collapsible section, and the form inside it."""
    section = ctk.ctkCollapsibleButton()
    section.setObjectName(f"{name}Section")
    section.text = title
    layout.addWidget(section)
    # Unfolding shows all of a section's own children again, so rows that may be hidden go one level down.
    content = qt.QWidget()
    qt.QVBoxLayout(section).addWidget(content)
    form = qt.QFormLayout(content)
    form.setContentsMargins(0, 0, 0, 0)
    section.collapsed = collapsed
    return section, form


class TrackerForm:
    """Three sections: inputs, main settings, and the rest folded away. Edits go to the parameter node at once."""

    def __init__(
        self, layout: Widget, tracker: Tracker, onEdit: Callable[[], None], onPlace: Callable[[Input, Action], None]
    ) -> None:
        self._parameters, self._onEdit = Parameters(tracker), onEdit
        self._settings = [each for each in tracker.settings.declared() if not each.files_only]
        self._hidden = tracker.settings.HIDDEN
        # While a scene closes or loads, selectors report changes that the user did not make.
        self.isListening = True
        titles = {"inputs": _("Inputs"), "settings": _("Settings"), "advanced": _("Advanced")}
        sections = [addSection(layout, name, title, name == "advanced") for name, title in titles.items()]
        self._sections, (inputs, main, advanced) = zip(*sections, strict=True)
        self._nodeFields: dict[str, Selector] = {}
        self._kinds = {each.name: each.kind for each in tracker.declared_inputs}
        for declared in tracker.shown_inputs:
            form = advanced if declared.advanced else inputs
            onChange = self._editor(self._chooseNode, declared.name)
            if declared.kind is Kind.STUDY:
                self._nodeFields[declared.name] = NodesField(form, declared, onChange)
            else:
                self._nodeFields[declared.name] = NodeField(form, declared, onChange, onPlace)
        self._corrections = {name for name, kind in self._kinds.items() if kind is Kind.CORRECTIONS}
        self._fields = {}
        for setting in sorted(self._settings, key=lambda each: bool(each.method)):
            form = inputs if setting.name == "segment" else main if setting.main else advanced
            self._fields[setting.name] = settingField(
                form, setting, self._editor(self._parameters.set_value, setting.name)
            )
        toolTip = _("Set every setting back, the advanced ones too. The inputs stay.")
        main.addRow("", button("defaultsButton", _("Restore defaults"), toolTip, self._restoreDefaults))

    def refresh(self, enabled: bool) -> None:
        """Show what the parameter node holds."""
        nodes, values = self._parameters.inputs, {}
        for section in self._sections:
            section.setEnabled(enabled)
        unwanted = by_products()
        for name, selector in self._nodeFields.items():
            selector.leaveOut(left_out(self._kinds[name], nodes[name], unwanted))
            selector.show(nodes[name])
        # The start's segmentation comes first, since corrections can name their segments by frame.
        ordered = sorted(nodes, key=self._corrections.__contains__)
        segments = next(filter(None, map(segment_names, nodes_in(*(nodes[name] for name in ordered)))), {})
        for setting in self._settings:
            values[setting.name] = setting.default
            with suppress(InputError):  # the status line reports it
                values[setting.name] = self._parameters.value(setting)
        for setting in self._settings:
            field, value = self._fields[setting.name], values[setting.name]
            if setting.name == "segment" and isinstance(field, ChoiceField):
                field.offer(segments).setVisible(bool(segments))
                value = value or (next(iter(segments)) if len(segments) == 1 else "")
            elif setting.name in self._hidden:
                # A stored scene may hold one, which must show to be undone.
                field.setVisible(value != setting.default)
            elif setting.method:
                field.setVisible(setting.applies_to(values["method"]))
            field.show(value)
        self.isListening = True

    def release(self, node: Node) -> None:
        """Clear the inputs that a node is about to be deleted from."""
        for selector in self._nodeFields.values():
            selector.release(node)

    def _restoreDefaults(self) -> None:
        self._parameters.restore_defaults()
        self._onEdit()

    def _chooseNode(self, name: str, chosen: Chosen) -> None:
        if any(map(segment_names, nodes_in(chosen))) and name not in self._corrections:
            self._parameters.set_value("segment", "")  # the last choice was of another segmentation
        self._parameters.set_input(name, chosen)

    def _editor(self, store: Callable[[str, Any], None], name: str) -> Callable[[Any], None]:
        def onChange(value: Any) -> None:
            if self.isListening:
                store(name, value)
                self._onEdit()

        return onChange

"""A form field for each kind of setting and input."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import qt
import slicer
from slicer.i18n import tr as _

from cardiotrack.declarations.settings import Setting
from cardiotrack.declarations.tracker import POINT_KINDS, Input, Kind
from cardiotrack.panel.clicking import Action
from cardiotrack.panel.words import translated
from cardiotrack.scene.inputs import NODE_CLASSES
from cardiotrack.scene.nodes import Node, in_scene, nodes_in

Widget = Any
OnChange = Callable[[Any], None]


def button(name: str, text: str, toolTip: str, onClick: Callable[[], None]) -> Widget:
    """A push button."""
    widget = qt.QPushButton(text)
    widget.setObjectName(name)
    widget.setToolTip(toolTip)
    widget.connect("clicked()", onClick)
    return widget


def textLabel(name: str, textFormat: int) -> Widget:
    """A label that wraps, and whose text can be copied."""
    label = qt.QLabel()
    label.setObjectName(name)
    label.setTextFormat(textFormat)
    label.setWordWrap(True)
    label.setTextInteractionFlags(qt.Qt.TextSelectableByMouse)
    return label


class Field:
    """A labelled row of a form. `onChange` gets the new value when the user edits it, and not when it is shown."""

    def __init__(
        self, form: Widget, name: str, label: str, toolTip: str, widget: Widget, onChange: OnChange, row: Widget = None
    ) -> None:
        self.widget, self._label, self._onChange = widget, qt.QLabel(f"{label}:"), onChange
        widget.setObjectName(name)
        widget.setToolTip(toolTip)
        self._label.setToolTip(toolTip)
        form.addRow(self._label, widget if row is None else row)

    def show(self, value: Any) -> None:
        """Display a value."""
        wasBlocked = self.widget.blockSignals(True)
        self._display(value)
        self.widget.blockSignals(wasBlocked)

    def setVisible(self, visible: bool) -> None:
        """Show or hide the row."""
        self.widget.setVisible(visible)
        self._label.setVisible(visible)

    def _display(self, value: Any) -> None:
        raise NotImplementedError


class Selector(Field):
    """Chooses among the scene's nodes."""

    def leaveOut(self, nodes: Iterable[Node]) -> None:
        """List all the nodes of its classes but these."""
        wasBlocked, model = self.widget.blockSignals(True), self.widget.sortFilterProxyModel()
        model.hiddenNodeIDs = [node.GetID() for node in nodes]
        self.widget.blockSignals(wasBlocked)

    def release(self, node: Node) -> None:
        """Let go of a node that is about to be deleted."""


class NodeField(Selector):
    """Chooses an input's node. What can be clicked into a view gets buttons that start that."""

    def __init__(
        self, form: Widget, declared: Input, onChange: OnChange, onPlace: Callable[[Input, Action], None]
    ) -> None:
        selector = slicer.qMRMLNodeComboBox()
        selector.nodeTypes = list(NODE_CLASSES[declared.kind])
        selector.showChildNodeTypes = False
        selector.noneEnabled = True
        selector.noneDisplay = _("Choose") if declared.required else _("None (optional)")
        selector.addEnabled = False
        selector.removeEnabled = False
        selector.setMRMLScene(slicer.mrmlScene)
        row = qt.QHBoxLayout()
        row.addWidget(selector, 1)
        self._starters: list[Callable[[], None]] = []

        def addButton(suffix: str, text: str, toolTip: str, action: Action) -> None:
            self._starters.append(lambda: onPlace(declared, action))
            row.addWidget(button(declared.name + suffix, text, toolTip, self._starters[-1]))

        if declared.kind in POINT_KINDS:
            addButton("Place", _("Place"), _("Click the points in a view."), Action.PLACE)
        if name := declared.optional_point:
            toolTip = _("Click the optional point '{name}'.").format(name=name)
            addButton("Optional", translated(name.capitalize()), toolTip, Action.PLACE_OPTIONAL)
        if declared.kind is Kind.CORRECTIONS:
            addButton("Place", _("Place"), _("Click points on the true border, on any frames."), Action.PLACE)
            addButton("Draw", _("Draw"), _("Draw the whole border on this frame; right-click to end."), Action.DRAW)
        super().__init__(
            form, declared.name, translated(declared.label), translated(declared.help), selector, onChange, row
        )
        selector.connect("currentNodeChanged(vtkMRMLNode*)", onChange)

    def release(self, node: Node) -> None:
        """The selector would move on to the next node in its list, and report that as the user's choice."""
        if self.widget.currentNodeID == node.GetID():
            self.show(None)

    def _display(self, value: Any) -> None:
        # Setting the same node again would close the list that the user has open.
        if self.widget.currentNodeID != (wanted := "" if value is None else value.GetID()):
            self.widget.setCurrentNodeID(wanted)


class NodesField(Selector):
    """Chooses any number of nodes, by ticking them in a list."""

    def __init__(self, form: Widget, declared: Input, onChange: OnChange) -> None:
        selector = slicer.qMRMLCheckableNodeComboBox()
        selector.nodeTypes = list(NODE_CLASSES[declared.kind])
        selector.showChildNodeTypes = False
        selector.setMRMLScene(slicer.mrmlScene)
        toolTip = _("{help} Tick each one.").format(help=translated(declared.help))
        super().__init__(form, declared.name, translated(declared.label), toolTip, selector, onChange)
        self._shown: list[Node] = []
        selector.connect("checkedNodesChanged()", self._onChecked)

    def _display(self, value: Any) -> None:
        self._shown = nodes_in(value)
        checked = self.widget.checkedNodes()
        for node in set(checked) - set(self._shown):
            self.widget.uncheck(node)
        for node in set(self._shown) - set(checked):
            self.widget.check(node)

    def _onChecked(self) -> None:
        # The list reports the loss of a deleted node late, with the next change to any of its items.
        checked = list(self.widget.checkedNodes())
        if set(checked) != set(filter(in_scene, self._shown)):
            self._onChange(checked)


class ChoiceField(Field):
    """Chooses among values, each shown by a name."""

    def __init__(self, form: Widget, name: str, label: str, toolTip: str, onChange: OnChange) -> None:
        super().__init__(form, name, label, toolTip, qt.QComboBox(), onChange)
        self._choices: dict[str, str] = {}
        self.widget.connect("currentIndexChanged(int)", self._onIndex)

    def offer(self, choices: Mapping[str, str]) -> "ChoiceField":
        """Set the choices, as value → name."""
        if list(choices.items()) != list(self._choices.items()):
            self._choices, wasBlocked = dict(choices), self.widget.blockSignals(True)
            self.widget.clear()
            self.widget.addItems(list(choices.values()))
            self.widget.blockSignals(wasBlocked)
        return self

    def _display(self, value: Any) -> None:
        matches = (index for index, names in enumerate(self._choices.items()) if value in names)
        self.widget.setCurrentIndex(next(matches, -1))

    def _onIndex(self, index: int) -> None:
        if index >= 0:
            self._onChange(list(self._choices)[index])


class CheckField(Field):
    """A setting that is on or off. One that is automatic shows as on."""

    def __init__(self, form: Widget, setting: Setting, onChange: OnChange) -> None:
        super().__init__(form, setting.name, translated(setting.label), _toolTip(setting), qt.QCheckBox(), onChange)
        self.widget.connect("toggled(bool)", onChange)

    def _display(self, value: Any) -> None:
        self.widget.setChecked(value is not False)


class TextField(Field):
    """A setting that is typed."""

    def __init__(self, form: Widget, setting: Setting, onChange: OnChange) -> None:
        super().__init__(form, setting.name, translated(setting.label), _toolTip(setting), qt.QLineEdit(), onChange)
        self._shown = ""
        self.widget.connect("editingFinished()", self._onFinished)

    def _display(self, value: Any) -> None:
        # Setting the same value again would wipe what the user is typing.
        if value != self._shown:
            self._shown = value
            self.widget.setText(value)

    def _onFinished(self) -> None:
        if self.widget.text != self._shown:
            self._onChange(self.widget.text)


class NumberField(Field):
    """A number. If it may be left unset, the box's lowest value, one below the range, stands for that."""

    def __init__(self, form: Widget, setting: Setting, onChange: OnChange) -> None:
        self._setting, (low, high) = setting, setting.limits
        box = qt.QSpinBox() if setting.kind is int else qt.QDoubleSpinBox()
        if setting.kind is float:
            box.setDecimals(max(1, math.ceil(-math.log10(low))) if low > 0 else 3)
            box.setSingleStep(10.0 ** math.floor(math.log10((setting.default or 10 * max(low, 0) or 1) / 2)))
        self._unset = setting.kind(0 if low > 0 else low - 1)
        box.setRange(self._unset if setting.default is None else setting.kind(low), setting.kind(high))
        box.setSpecialValueText(translated(setting.unset) if setting.default is None else "")
        box.setSuffix(f" {setting.unit}".rstrip())
        box.setKeyboardTracking(False)
        super().__init__(form, setting.name, translated(setting.label), _toolTip(setting), box, onChange)
        box.connect("valueChanged(int)" if setting.kind is int else "valueChanged(double)", self._onValue)

    def _display(self, value: Any) -> None:
        # Setting the same value again would wipe what the user is typing.
        if self.widget.value != (shown := self._unset if value is None else value):
            self.widget.setValue(shown)

    def _onValue(self, value: float) -> None:
        isUnset = self._setting.default is None and value == self._unset
        self._onChange(None if isUnset else self._setting.kind(max(value, self._setting.limits[0])))


def settingField(form: Widget, setting: Setting, onChange: OnChange) -> Field:
    """The field that suits a setting. A segment gets its choices from the scene."""
    if setting.choices or setting.name == "segment":
        field = ChoiceField(form, setting.name, translated(setting.label), _toolTip(setting), onChange)
        return field.offer({choice: choice for choice in setting.choices})
    fieldClass = CheckField if setting.kind is bool else TextField if setting.kind is str else NumberField
    return fieldClass(form, setting, onChange)


def _toolTip(setting: Setting) -> str:
    if setting.kind in (int, float):
        return str(_("{help} Range: {range}.").format(help=translated(setting.help), range=setting.allowed))
    return translated(setting.help)

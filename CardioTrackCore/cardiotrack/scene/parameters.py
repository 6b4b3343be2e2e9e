"""A module's choices, kept in its parameter node so that they are saved with the scene. See docs/formats.md."""

import json
from typing import Any

import slicer

from cardiotrack.base.errors import InputError
from cardiotrack.declarations.settings import Setting, Settings
from cardiotrack.declarations.tracker import Kind, Tracker
from cardiotrack.scene.nodes import Chosen, Node, nodes_in, referenced

FORMAT_VERSION = 1


class Parameters:
    """Reads and writes the module's singleton node, the one that `getParameterNode()` returns."""

    def __init__(self, tracker: Tracker) -> None:
        self._tracker = tracker

    @property
    def node(self) -> Node:
        """The parameter node, made on first use."""
        module, scene = self._tracker.module, slicer.mrmlScene
        node = scene.GetSingletonNode(module, "vtkMRMLScriptedModuleNode")
        if node is None:
            node = slicer.vtkMRMLScriptedModuleNode()
            node.SetSingletonTag(module)
            node.SetName(module)
            node.SetAttribute("ModuleName", module)
            node = scene.AddNode(node)
        return node

    @property
    def inputs(self) -> dict[str, Chosen]:
        """The chosen node for each input, or a study's list of them; None if there is none."""
        chosen: dict[str, Chosen] = {}
        for declared in self._tracker.declared_inputs:
            nodes = referenced(self.node, declared.name)
            chosen[declared.name] = (nodes if declared.kind is Kind.STUDY else nodes[0]) if nodes else None
        return chosen

    def set_input(self, name: str, chosen: Chosen) -> None:
        """Choose an input's node, a study's nodes, or none."""
        node = self._versioned()
        with slicer.util.NodeModify(node):
            node.RemoveNodeReferenceIDs(name)
            for each in nodes_in(chosen):
                node.AddNodeReferenceID(name, each.GetID())

    @property
    def settings(self) -> Settings:
        """All the settings; an InputError if one that is stored is not valid."""
        return self._tracker.settings.of({each.name: self.value(each) for each in self._tracker.settings.declared()})

    def value(self, setting: Setting) -> Any:
        """One setting, or its default if none is stored."""
        text = self.node.GetParameter(setting.name)
        try:
            return setting.checked(json.loads(text)) if text else setting.default
        except json.JSONDecodeError:
            raise InputError(f"The saved {setting.label.lower()}, '{text}', cannot be read. Set it again.") from None

    def set_value(self, name: str, value: Any) -> None:
        """Store one setting."""
        self._versioned().SetParameter(name, json.dumps(value))

    def restore_defaults(self) -> None:
        """Forget every setting but the segment, which says what the input is."""
        with slicer.util.NodeModify(self.node):
            for setting in self._tracker.settings.declared():
                if setting.name != "segment":
                    self.node.UnsetParameter(setting.name)

    @property
    def colouring(self) -> str:
        """The array that colours the result; empty if none was chosen."""
        return str(self.node.GetParameter("Colouring"))

    def set_colouring(self, array: str) -> None:
        """Choose the array that colours the result."""
        self._versioned().SetParameter("Colouring", array)

    def _versioned(self) -> Node:
        node = self.node
        node.SetParameter("FormatVersion", str(FORMAT_VERSION))
        return node

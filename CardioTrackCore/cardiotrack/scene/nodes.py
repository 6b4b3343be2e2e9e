"""Looking into nodes, and adding and removing them without leaving any behind."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import slicer

Node = Any
"""A vtkMRMLNode; Slicer's classes carry no type information."""

Chosen = Any
"""What is chosen for an input: a node, None, or for a study a list of nodes."""


def nodes_in(*choices: Chosen) -> list[Node]:
    """The nodes of some choices, in one list."""
    lists = (each if isinstance(each, list | tuple) else [each] for each in choices)
    return [node for own in lists for node in own if node is not None]


def add_node(class_name: str, name: str) -> Node:
    """A new node in the scene, with a number after its name if that is taken."""
    scene = slicer.mrmlScene
    return scene.AddNewNodeByClass(
        class_name, scene.GenerateUniqueName(name) if scene.GetFirstNodeByName(name) else name
    )


def in_scene(node: Node) -> bool:
    """Whether the node is in the scene now."""
    return bool(node is not None and slicer.mrmlScene.IsNodePresent(node))


def referenced(node: Node, role: str) -> list[Node]:
    """The nodes that a node refers to in a role."""
    nodes = (node.GetNthNodeReference(role, number) for number in range(node.GetNumberOfNodeReferences(role)))
    return [each for each in nodes if each is not None]


def placed_points(markups: Node) -> list[int]:
    """The numbers of its control points that have a position."""
    every = range(markups.GetNumberOfControlPoints())
    return [number for number in every if markups.GetNthControlPointPositionStatus(number) == markups.PositionDefined]


def index_values(sequence: Node) -> list[str]:
    """Of each of its frames."""
    return [sequence.GetNthIndexValue(number) for number in range(sequence.GetNumberOfDataNodes())]


def all_browsers() -> list[Node]:
    """The scene's sequence browsers."""
    return slicer.util.getNodesByClass("vtkMRMLSequenceBrowserNode")


def browsers_of(sequence: Node) -> list[Node]:
    """The browsers that play a sequence."""
    return [browser for browser in all_browsers() if browser.IsSynchronizedSequenceNode(sequence, True)]


def remove_nodes(nodes: Iterable[Node]) -> None:
    """Remove nodes together with their display and storage nodes."""
    for node in nodes:
        if not in_scene(node):
            continue
        if node.IsA("vtkMRMLSequenceNode"):
            for browser in browsers_of(node):
                browser.RemoveSynchronizedSequenceNode(node.GetID())
        for each in [node, *referenced(node, "display"), *referenced(node, "storage")]:
            if in_scene(each):
                slicer.mrmlScene.RemoveNode(each)


@contextmanager
def all_or_nothing() -> Iterator[None]:
    """If the block fails, remove every node that it added."""
    before = {node.GetID() for node in slicer.util.getNodesByClass("vtkMRMLNode")}
    try:
        yield
    except BaseException:
        added = [node for node in slicer.util.getNodesByClass("vtkMRMLNode") if node.GetID() not in before]
        # Sequences go first, or their browser would make the proxies again.
        added.sort(key=lambda node: not node.IsA("vtkMRMLSequenceNode"))
        remove_nodes(node for node in added if not node.GetSingletonTag())
        raise

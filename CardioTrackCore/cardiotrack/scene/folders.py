"""A result's folder in the Data module's tree."""

from collections.abc import Sequence

import slicer

from cardiotrack.scene.nodes import Node

_HOLDS_RESULT = "CardioTrack.Result"


def gather(nodes: Sequence[Node], name: str, behind: Sequence[Node] = ()) -> None:
    """Put nodes in the result's folder that holds any of them, or in a new one. What the user filed elsewhere stays.

    Those `behind` them go in a folded folder within it. It comes first, so that it is deleted first: a browser would
    make a proxy again while its sequence exists.
    """
    tree = slicer.vtkMRMLSubjectHierarchyNode.ResolveSubjectHierarchy(slicer.mrmlScene)
    folder = _folder_of(tree, nodes) or _new_folder(tree, tree.GetSceneItemID(), tree.GenerateUniqueItemName(name))
    if behind:
        inner = _folder_of(tree, behind) or _new_folder(tree, folder, "Frames and curves")
        tree.SetItemExpanded(inner, False)
        _move_loose(tree, behind, inner)
    _move_loose(tree, nodes, folder)


def _parent(tree: Node, node: Node) -> int:
    item = tree.GetItemByDataNode(node)
    return int(tree.GetItemParent(item) if item else tree.GetSceneItemID())


def _folder_of(tree: Node, nodes: Sequence[Node]) -> int | None:
    """A result's folder, or else any that the user has moved all of them to."""
    parents = [_parent(tree, node) for node in nodes]
    own = next((parent for parent in parents if tree.HasItemAttribute(parent, _HOLDS_RESULT)), None)
    return own or (None if tree.GetSceneItemID() in parents else parents[0])


def _new_folder(tree: Node, parent: int, name: str) -> int:
    folder = tree.CreateFolderItem(parent, name)
    tree.SetItemAttribute(folder, _HOLDS_RESULT, "1")
    return int(folder)


def _move_loose(tree: Node, nodes: Sequence[Node], folder: int) -> None:
    for node in nodes:
        if _parent(tree, node) == tree.GetSceneItemID():
            tree.CreateItem(folder, node)  # which moves a node that has an item

"""A result's folder in the Data module's tree."""

from collections.abc import Sequence

import slicer

from cardiotrack.scene.nodes import Node

_HOLDS_RESULT = "CardioTrack.Result"


def gather(nodes: Sequence[Node], name: str) -> None:
    """Put nodes in the result's folder that holds any of them, or in a new one. What the user filed elsewhere stays."""
    tree = slicer.vtkMRMLSubjectHierarchyNode.ResolveSubjectHierarchy(slicer.mrmlScene)
    top = tree.GetSceneItemID()
    parents = {node: tree.GetItemParent(item) if (item := tree.GetItemByDataNode(node)) else top for node in nodes}
    loose = [node for node, parent in parents.items() if parent == top]
    folder = next((each for each in parents.values() if tree.HasItemAttribute(each, _HOLDS_RESULT)), None)
    if loose and folder is None:
        folder = tree.CreateFolderItem(top, tree.GenerateUniqueItemName(name))
        tree.SetItemAttribute(folder, _HOLDS_RESULT, "1")
    for node in loose:
        tree.CreateItem(folder, node)  # which moves a node that has an item

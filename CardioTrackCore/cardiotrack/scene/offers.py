"""Which nodes a selector should leave out, of those whose class fits."""

import numpy as np
import slicer

from cardiotrack.declarations.tracker import Kind
from cardiotrack.scene.inputs import NODE_CLASSES
from cardiotrack.scene.nodes import Chosen, Node, nodes_in
from cardiotrack.scene.playback import proxy_of
from cardiotrack.scene.results import results_in_scene
from cardiotrack.scene.sequences import has_voxels

_SAMPLED_VOXELS = 4000
_MOST_LABELS = 32  # a sample of any real image has more grey values


def by_products() -> set[Node]:
    """The nodes of results that can be no input: tables, and the models that only draw a structure."""
    found = set()
    for result in results_in_scene():
        found |= {*nodes_in(result.measurements, result.summary)}
        for name, sequence in result.sequences.items():
            if name not in result.structures:
                found |= {sequence, *nodes_in(proxy_of(sequence))}
    return found


def left_out(kind: Kind, chosen: Chosen, unwanted: set[Node]) -> list[Node]:
    """A sequence is listed as its proxy, unless it has none or was itself chosen. What is chosen is always listed."""
    kept = nodes_in(chosen)
    twins = {proxy_of(node) for node in kept}
    nodes = {node: None for name in NODE_CLASSES[kind] for node in slicer.util.getNodesByClass(name)}

    def is_offered(node: Node) -> bool:
        if node in unwanted or node in twins or not node.GetSaveWithScene():
            return False
        if not node.IsA("vtkMRMLSequenceNode"):
            return _fits(kind, node)
        return proxy_of(node) is None and node.GetNumberOfDataNodes() > 0 and _fits(kind, node.GetNthDataNode(0))

    return [node for node in nodes if node not in kept and not is_offered(node)]


def _fits(kind: Kind, item: Node) -> bool:
    if item.GetClassName() not in NODE_CLASSES[kind]:
        return False
    if item.IsA("vtkMRMLTransformNode"):
        return not item.IsLinear()
    if item.IsA("vtkMRMLVectorVolumeNode"):  # colours, or velocities
        return kind is Kind.VELOCITY or item.GetVoxelVectorType() != item.VoxelVectorTypeSpatial
    if kind is Kind.LABELS and item.GetClassName() == "vtkMRMLScalarVolumeNode":
        return has_voxels(item) and _looks_labelled(item)
    return True


def _looks_labelled(volume: Node) -> bool:
    voxels = slicer.util.arrayFromVolume(volume).ravel()
    sample = voxels[np.linspace(0, voxels.size - 1, _SAMPLED_VOXELS).astype(int)]
    return len(np.unique(sample)) <= _MOST_LABELS

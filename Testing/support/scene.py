"""Looking into a scene."""

import numpy as np
import pytest

slicer = pytest.importorskip("slicer")


def node_ids():
    """All but singletons, such as parameter nodes."""
    return {node.GetID() for node in slicer.mrmlScene.GetNodes() if not node.GetSingletonTag()}


def played(result, structure):
    """The proxy's points (frames, n, 3) as the browser steps through the frames."""
    frames = []
    for frame in range(result.browser.GetNumberOfItems()):
        result.browser.SetSelectedItemNumber(frame)
        frames.append(slicer.util.arrayFromModelPoints(result.models[structure]).copy())
    return np.array(frames)


def add_markups(kind, points):
    """A markups node of a kind such as 'Fiducial', from label → RAS position."""
    node = slicer.mrmlScene.AddNewNodeByClass(f"vtkMRMLMarkups{kind}Node")
    for label, point in points.items():
        node.AddControlPoint(list(map(float, point)), str(label))
    return node


def reopen(path):
    """Save the scene as a bundle, close it and open the bundle."""
    assert slicer.mrmlScene.WriteToMRB(str(path))
    slicer.mrmlScene.Clear()
    assert not slicer.util.getNodesByClass("vtkMRMLSequenceNode")
    assert slicer.mrmlScene.ReadFromMRB(str(path))

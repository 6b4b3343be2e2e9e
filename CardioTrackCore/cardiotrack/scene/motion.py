"""The vessel's poses as a sequence of transforms."""

import slicer

from cardiotrack.base.arrays import Array
from cardiotrack.scene.nodes import Node
from cardiotrack.scene.playback import Playback
from cardiotrack.scene.transforms import IS_MOTION


def fill_motion(sequence: Node, poses: Array, playback: Playback) -> Node:
    """Put matrices (frames, 4, 4) in a sequence, in place of any that it holds; returns its proxy."""
    # A sequence of vtkMRMLLinearTransformNode is saved in a format that rounds its index to three decimals and renames
    # it, after which it would play out of step with the images.
    transform = slicer.vtkMRMLTransformNode()
    transform.SetAttribute(IS_MOTION, "1")  # a proxy takes the attributes of the frame that it shows
    with slicer.util.NodeModify(sequence):
        sequence.RemoveAllDataNodes()
        for pose, value in zip(poses, playback.values, strict=True):
            transform.SetMatrixTransformToParent(slicer.util.vtkMatrixFromArray(pose))
            sequence.SetDataNodeAtValue(transform, value)
    return playback.proxy(sequence)

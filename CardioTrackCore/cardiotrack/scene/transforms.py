"""Where nodes lie once their parent transforms are applied.

A result's motion is left out. It only shows where the vessel was on the frame on view, so a node under it is read as
it lies at rest.
"""

from collections.abc import Iterator

import numpy as np
import slicer
from vtkmodules.vtkCommonMath import vtkMatrix4x4
from vtkmodules.vtkCommonTransforms import vtkGeneralTransform

from cardiotrack.base.arrays import Array
from cardiotrack.base.errors import InputError
from cardiotrack.scene.nodes import Node

IS_MOTION = "CardioTrack.IsMotion"
"""The attribute of a transform that holds one of a result's poses."""


def to_world(node: Node | None, with_motion: bool = False) -> Array:
    """The matrix (4, 4) from a node's own coordinates to the scene's RAS; `with_motion`, to where it is drawn now."""
    matrix = np.eye(4)
    for parent in _parents(node):
        if not parent.IsLinear():
            raise InputError(
                f"it is under the non-linear transform '{parent.GetName()}'. Harden or remove that transform."
            )
        if with_motion or not parent.GetAttribute(IS_MOTION):
            matrix = matrix_from(parent.GetMatrixTransformToParent) @ matrix
    return matrix


def points_to_world(node: Node) -> vtkGeneralTransform:
    """The same for a markup's points, which a non-linear transform may move too."""
    transform = vtkGeneralTransform()
    transform.PostMultiply()
    for parent in _parents(node):
        if not parent.GetAttribute(IS_MOTION) and (own := parent.GetTransformToParent()) is not None:
            transform.Concatenate(own)
    return transform


def motion_over(node: Node | None) -> Node | None:
    """The result's motion that a node is under, if any."""
    return next((parent for parent in _parents(node) if parent.GetAttribute(IS_MOTION)), None)


def as_drawn_with(node: Node, point: Array) -> Array:
    """Where a point (3,) of a node at rest is drawn on the frame on view."""
    if motion_over(node) is None:
        return point
    return np.asarray(to_world(node, with_motion=True) @ np.linalg.solve(to_world(node), [*point, 1]))[:3]


def matrix_from(getter: Node) -> Array:
    """The matrix (4, 4) that one of VTK's `Get...Matrix(out)` methods fills in."""
    matrix = vtkMatrix4x4()
    getter(matrix)
    return slicer.util.arrayFromVTKMatrix(matrix)


def _parents(node: Node | None) -> Iterator[Node]:
    """The nearest comes first."""
    while node is not None and (node := node.GetParentTransformNode()) is not None:
        yield node

"""Letting the user click an input's points, or draw a correction."""

import re
from collections.abc import Sequence

import slicer

from cardiotrack.declarations.tracker import Input
from cardiotrack.geometry.markups import Marker
from cardiotrack.scene.corrections import MORE_CORRECTIONS, correction_nodes
from cardiotrack.scene.nodes import Node, add_node, in_scene, placed_points
from cardiotrack.scene.surfaces import add_markers, read_markers
from cardiotrack.scene.transforms import motion_over, points_to_world

POINT_LIST = "vtkMRMLMarkupsFiducialNode"


def start_draft(declared: Input, labels: Sequence[str], within: Node | None = None) -> Node:
    """Take clicks for named points in a list of their own, so that the input's stay until all the new ones exist.

    If the surface that they are clicked `within` moves with a result, they move with it.
    """
    draft = _markups(POINT_LIST, f"New {declared.label}")
    if motion := motion_over(within):
        draft.SetAndObserveTransformNodeID(motion.GetID())
    for each in (draft, draft.GetDisplayNode()):
        each.SetSaveWithScene(False)
    # Slicer fills unplaced points in order, shows their names at the pointer, and stops at a fixed number.
    for label in labels:
        draft.UnsetNthControlPointPosition(draft.AddControlPoint([0, 0, 0], label))
    draft.SetFixedNumberOfControlPoints(True)
    _place_into(draft)
    return draft


def with_points(declared: Input, node: Node | None, markers: Sequence[Marker]) -> Node:
    """The input's point list, with these in place of those that they stand for. Any other node is left as it is."""
    if node is None or not node.IsA(POINT_LIST):
        node = add_markers(declared.label, read_markers(node) if node else ())
    words = [_words(node.GetNthControlPointLabel(index)) for index in range(node.GetNumberOfControlPoints())]
    optional = [index for index, own in enumerate(words) if declared.optional_point in own]
    main = [index for index in range(len(words)) if index not in optional]
    # A list that is no longer than the input needs is used in its order, whatever its points are called.
    spare = [index for index in main if not words[index] & set(declared.points) and len(main) <= len(declared.points)]
    from_world = points_to_world(node)
    from_world.Inverse()
    was_fixed = node.GetFixedNumberOfControlPoints()
    node.SetFixedNumberOfControlPoints(False)
    for marker in markers:
        if marker.label == declared.optional_point:
            index = optional[0] if optional else None
        else:
            index = next((index for index in main if marker.label in words[index]), None)
            if index is None and spare:
                node.SetNthControlPointLabel(index := spare.pop(0), marker.label)
        if index is None:
            index = node.AddControlPoint([0, 0, 0], marker.label)
        node.SetNthControlPointPosition(index, *from_world.TransformDoublePoint(*marker.position))
    node.SetFixedNumberOfControlPoints(was_fixed)
    node.SetDisplayVisibility(True)
    return node


def start_adding(declared: Input, node: Node | None) -> Node:
    """Take any number of clicks, for the input's point list or for a new one, which is returned."""
    node = node if node is not None and node.IsA(POINT_LIST) else _markups(POINT_LIST, declared.label)
    _place_into(node)
    return node


def start_correcting(declared: Input, node: Node | None, curve_frame: int | None = None) -> tuple[Node, Node]:
    """Place points, or draw a closed curve for a frame. Returns the input's node, and the one that takes the clicks."""
    node = node or _markups(POINT_LIST, declared.label)
    if curve_frame is None:
        target = next((each for each in correction_nodes(node) if each.IsA(POINT_LIST)), None)
        target = target or _markups(POINT_LIST, declared.label)
    else:
        target = _markups("vtkMRMLMarkupsClosedCurveNode", f"Contour frame {curve_frame}")
        target.GetDisplayNode().SetPropertiesLabelVisibility(False)
    if target not in correction_nodes(node):
        node.AddNodeReferenceID(MORE_CORRECTIONS, target.GetID())
    _place_into(target)
    return node, target


def mouse_nodes() -> tuple[Node, Node]:
    """The interaction node, which says whether clicks place points, and the selection node, which says where to."""
    application = slicer.app.applicationLogic()
    return application.GetInteractionNode(), application.GetSelectionNode()


def is_placing(node: Node) -> bool:
    """Whether a click would add a point to it."""
    mode, selection = mouse_nodes()
    is_active = in_scene(node) and selection.GetActivePlaceNodeID() == node.GetID()
    return bool(is_active and mode.GetCurrentInteractionMode() == mode.Place)


def stop_placing(node: Node) -> None:
    """Give the mouse back to the views, if the node has it."""
    if is_placing(node):
        mouse_nodes()[0].SwitchToViewTransformMode()


def name_for_frame(node: Node, frame: int) -> None:
    """Give the frame's number to each placed point that names no frame yet."""
    for index in placed_points(node):
        if "frame" not in node.GetNthControlPointLabel(index).lower():
            node.SetNthControlPointLabel(index, f"frame {frame}")


def _words(label: str) -> set[str]:
    return set(re.findall("[a-z]+", label.lower()))


def _markups(class_name: str, name: str) -> Node:
    node = add_node(class_name, name)
    node.CreateDefaultDisplayNodes()
    return node


def _place_into(node: Node) -> None:
    markups = slicer.modules.markups.logic()
    node.SetDisplayVisibility(True)
    markups.StartPlaceMode(node.IsA(POINT_LIST))  # else ending a curve would start another
    markups.SetActiveList(node)

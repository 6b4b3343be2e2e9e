"""Getting out of the way what would hide a result. Only display nodes change."""

from collections.abc import Sequence

import slicer

from cardiotrack.scene.nodes import Node, all_browsers, referenced
from cardiotrack.scene.playback import proxies_of
from cardiotrack.scene.results import results_in_scene

_SHOWN_WITH = "CardioTrack.ShownWith"  # the role in which a browser refers to its scan's other nodes
_PUT_AWAY = "CardioTrack.PutAway"
_MADE_WAY_FOR = "CardioTrack.MadeWayFor"
_SEE_THROUGH_OPACITY = 0.15


def show_only(browser: Node, nodes: Sequence[Node], others: Sequence[Node] = ()) -> None:
    """Hide every other scan that was shown, every other result, and `others`; undo that for these nodes.

    They are noted as the browser's, to be hidden in their turn.
    """
    for node in set(nodes) - set(referenced(browser, _SHOWN_WITH)):
        browser.AddNodeReferenceID(_SHOWN_WITH, node.GetID())
    models = {model for result in results_in_scene() for model in result.models.values()}
    own = {*nodes, *(set(proxies_of(browser)) - models)}
    known = {*models, *others}
    for each in all_browsers():
        if noted := referenced(each, _SHOWN_WITH):
            known |= {*noted, *proxies_of(each)}
    for node in known | own:
        if (display := _display_of(node)) is None:
            continue
        if node in own and display.GetAttribute(_PUT_AWAY):
            display.RemoveAttribute(_PUT_AWAY)
            display.SetVisibility(True)
        elif node not in own and display.GetVisibility():
            display.SetAttribute(_PUT_AWAY, "1")
            display.SetVisibility(False)


def hide_once(node: Node, browser: Node) -> None:
    """Hide an input that lies where its result does. If the user shows it again, it stays."""
    if display := _first_time(node, browser):
        display.SetVisibility(False)


def see_through_once(node: Node, browser: Node) -> None:
    """The same for a surface that the result lies within, which turns translucent."""
    if (display := _first_time(node, browser)) is None:
        return
    if display.IsA("vtkMRMLSegmentationDisplayNode"):
        display.SetOpacity3D(min(display.GetOpacity3D(), _SEE_THROUGH_OPACITY))
    else:
        display.SetOpacity(min(display.GetOpacity(), _SEE_THROUGH_OPACITY))
        display.SetVisibility2D(True)


def show_in(node: Node, views: Sequence[Node]) -> None:
    """Draw a node in these views and no others."""
    if views and (display := _display_of(node)):
        display.SetViewNodeIDs([view.GetID() for view in views])


def keep_out_of(node: Node, views: Sequence[Node]) -> None:
    """Take a node out of these views, and leave it in those others that have it."""
    if views and (display := _display_of(node)):
        every = slicer.util.getNodesByClass("vtkMRMLAbstractViewNode")
        show_in(node, [view for view in every if view not in views and display.IsDisplayableInView(view.GetID())])


def _first_time(node: Node, browser: Node) -> Node | None:
    display = _display_of(node)
    if display is None or display.GetAttribute(_MADE_WAY_FOR) == browser.GetID():
        return None
    display.SetAttribute(_MADE_WAY_FOR, browser.GetID())
    return display


def _display_of(node: Node) -> Node | None:
    """None for a volume, which is shown by the slice views' layers."""
    is_drawn = any(map(node.IsA, ("vtkMRMLModelNode", "vtkMRMLMarkupsNode", "vtkMRMLSegmentationNode")))
    return node.GetDisplayNode() if is_drawn else None

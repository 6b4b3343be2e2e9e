"""What changes with the frame on view, though no sequence of that browser holds it."""

from cardiotrack.declarations.tracker import Kind
from cardiotrack.geometry.markups import frame_named
from cardiotrack.scene.nodes import Node
from cardiotrack.scene.playback import browser_of
from cardiotrack.scene.study import is_separated
from cardiotrack.scene.views.showing import Scan


def follow_frame(browser: Node, scan: Scan) -> None:
    """Show only this frame's drawn corrections and X-rays, and a study's cines at that share of their beats."""
    frame, count = browser.GetSelectedItemNumber(), browser.GetNumberOfItems()
    if frame < 0 or not count:
        return
    for other in map(browser_of, scan.x_rays.values()):
        if other is not None and other is not browser and other.GetNumberOfItems() == count:
            other.SetSelectedItemNumber(frame)
    for declared in scan.inputs:
        for node in scan.nodes(declared):
            if declared.kind is Kind.CORRECTIONS and node.IsA("vtkMRMLMarkupsClosedCurveNode"):
                _show_on_its_frame(node, frame)
            elif declared.kind is Kind.STUDY and not is_separated(browser):
                other = browser_of(node)
                if other is not None and other is not browser and (own := other.GetNumberOfItems()):
                    other.SetSelectedItemNumber(round(frame * own / count) % own)


def _show_on_its_frame(curve: Node, frame: int) -> None:
    own, display = frame_named(curve.GetName()), curve.GetDisplayNode()
    if own is not None and display is not None and browser_of(curve) is None:
        display.SetVisibility2D(own == frame)
        display.SetVisibility3D(own == frame)

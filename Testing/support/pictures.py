"""Reading what a view drew. Images are grey, so whatever has colour was drawn over them."""

import numpy as np
from scipy.ndimage import binary_dilation

from support.scene import slicer


def coloured(picture):
    return np.ptp(picture.astype(int), axis=-1) > 70


def legends():
    return slicer.util.getNodesByClass("vtkMRMLColorLegendDisplayNode")


def drawn(view, *nodes):
    """The pixels that change when the nodes are hidden."""
    displays = [node if node.IsA("vtkMRMLDisplayNode") else node.GetDisplayNode() for node in nodes]
    shown, before = [each for each in displays if each.GetVisibility()], view.picture().astype(int)
    for display in shown:
        display.SetVisibility(False)
    after = view.picture()
    for display in shown:
        display.SetVisibility(True)
    return np.abs(before - after).max(-1) > 30


def without_legends():
    for legend in legends():
        legend.SetVisibility(False)


def share_covered(view, mask, points):
    """Of RAS points (n, 3), those within two pixels of the mask."""
    rows, columns = view.pixels_of(points)
    inside = (rows >= 0) & (rows < mask.shape[0]) & (columns >= 0) & (columns < mask.shape[1])
    return binary_dilation(mask, iterations=2)[rows[inside], columns[inside]].sum() / len(points)


def spread(mask):
    """The larger share of the view's width or height that the mask spans; 0 if it is empty or touches the edge."""
    rows, columns = np.nonzero(mask)
    if not len(rows) or mask[[0, -1]].any() or mask[:, [0, -1]].any():
        return 0
    return max(np.ptp(rows) / mask.shape[0], np.ptp(columns) / mask.shape[1])

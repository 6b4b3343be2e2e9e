"""A result's surfaces as a segmentation sequence."""

from collections.abc import Mapping

import slicer

from cardiotrack.base.errors import InputError
from cardiotrack.geometry.normals import solid
from cardiotrack.geometry.polydata import from_polydata, to_polydata
from cardiotrack.results.result import COLOURS
from cardiotrack.scene.nodes import Node, all_or_nothing, index_values
from cardiotrack.scene.playback import Playback
from cardiotrack.scene.sequences import play

TINT_OPACITY = 0.3
"""Of what is laid over the images within a result's outlines."""


def add_segmentations(sequences: Mapping[str, Node], browser: Node) -> Node:
    """A segment for each model sequence, closed where it is open, played by the browser; returns the proxy."""
    if not sequences:
        raise InputError("this result has no surface that encloses a volume.")
    first, frames = next(iter(sequences.values())), []
    values = index_values(first)
    representation = slicer.vtkSegmentationConverter.GetClosedSurfaceRepresentationName()
    for frame in range(len(values)):
        frames.append(node := slicer.vtkMRMLSegmentationNode())
        node.GetSegmentation().SetSourceRepresentationName(representation)
        for number, (name, models) in enumerate(sequences.items()):
            mesh, segment = solid(from_polydata(models.GetNthDataNode(frame).GetPolyData())), slicer.vtkSegment()
            segment.SetName(name)
            segment.SetColor(*(channel / 255 for channel in COLOURS[number % len(COLOURS)]))
            segment.AddRepresentation(representation, to_polydata(mesh.points, mesh.cells))
            node.GetSegmentation().AddSegment(segment, name)
    with all_or_nothing():
        sequence = Playback(browser, first.GetName(), values, first).new_sequence("segmentation")
        for node, value in zip(frames, values, strict=True):
            sequence.SetDataNodeAtValue(node, value)
        proxy = play(sequence, browser)
    # It lies exactly where the result does, so it is only a tint within the result's outlines.
    display = proxy.GetDisplayNode()
    display.SetVisibility3D(False)
    display.SetVisibility2DOutline(False)
    display.SetOpacity2DFill(TINT_OPACITY)
    return proxy

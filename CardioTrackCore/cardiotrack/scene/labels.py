"""Label maps, segmentations and closed curves, alone or as sequences."""

import numpy as np
import slicer
from vtkmodules.util.numpy_support import vtk_to_numpy

from cardiotrack.base.arrays import Array
from cardiotrack.base.errors import InputError
from cardiotrack.geometry.curves import closed_spline
from cardiotrack.geometry.markups import Contour, frame_named
from cardiotrack.geometry.mesh import Mesh
from cardiotrack.imaging.grid import Grid
from cardiotrack.imaging.labels import LabelMap, LabelSequence, Segment
from cardiotrack.imaging.reading import Reading
from cardiotrack.scene.nodes import Node, placed_points
from cardiotrack.scene.sequences import add_volumes, grid_of, items_of
from cardiotrack.scene.transforms import matrix_from


def read_labels(node: Node, reading: Reading = Reading()) -> LabelSequence:
    """A label map or segmentation, or a sequence of them or its proxy."""
    items = items_of(node)
    if not items.nodes or not all(
        n.IsA("vtkMRMLScalarVolumeNode") or n.IsA("vtkMRMLSegmentationNode") for n in items.nodes
    ):
        raise InputError("it holds no label maps or segmentations. Choose those.")
    return reading.labels([label_map(each, items.world) for each in items.nodes], items.stored_times(), items.frames())


def read_contours(node: Node) -> tuple[Contour, ...]:
    """A closed curve, whose name may give its frame, or a sequence of them or its proxy."""
    items, contours = items_of(node), []
    frames, world = items.frames(), items.world
    for place, item in enumerate(items.nodes):
        if not item.IsA("vtkMRMLMarkupsClosedCurveNode"):
            raise InputError("it is not a closed curve. Draw the contour with the closed-curve tool.")
        if (curve := curve_of(item, world)) is not None:
            frame = frame_named(node.GetName()) if items.sequence is None else frames[place] if frames else place
            contours.append(Contour(curve.points, frame))
    return tuple(contours)


def curve_of(node: Node, world: Array) -> Mesh | None:
    """The spline through a closed curve's placed points, moved by a matrix (4, 4); None if it has none yet."""
    placed = placed_points(node)
    if not placed:
        return None
    return closed_spline(
        np.array([node.GetNthControlPointPosition(n) for n in placed]) @ world[:3, :3].T + world[:3, 3]
    )


def label_map(node: Node, world: Array) -> LabelMap:
    """One node's labels, placed by a matrix (4, 4). A segmentation is read as it is stored, and not converted."""
    if not node.IsA("vtkMRMLSegmentationNode"):
        if node.GetImageData() is None:
            raise InputError("it has no voxels.")
        return LabelMap(np.swapaxes(slicer.util.arrayFromVolume(node), 0, 2), grid_of(node, world))
    return LabelMap.of_segments(*stored_segments(node, world))


def stored_segments(node: Node, world: Array) -> tuple[list[Segment], Grid]:
    """A segmentation's segments, which may overlap, on one grid."""
    segmentation, name = node.GetSegmentation(), slicer.vtkSegmentationConverter.GetBinaryLabelmapRepresentationName()
    stored = [
        (segment, segment.GetRepresentation(name))
        for segment in map(segmentation.GetSegment, segmentation.GetSegmentIDs())
    ]
    if any(image is None for _, image in stored):
        raise InputError("it has no binary label map. Create that representation in the Segmentations module.")
    images = [image for _, image in stored if not image.IsEmpty()]
    if not images:
        return [], Grid((2, 2, 1), np.zeros(3), np.eye(3))
    matrix, extents = matrix_from(images[0].GetImageToWorldMatrix), np.array([image.GetExtent() for image in images])
    if any(not np.allclose(matrix_from(image.GetImageToWorldMatrix), matrix, atol=1e-4) for image in images):
        raise InputError("its segments lie on different grids. Set one geometry for them in the Segment Editor.")
    low, high = extents[:, ::2].min(0), extents[:, 1::2].max(0)
    # Slicer crops segments to their contents, and an outline needs background around it.
    margin = 4 * (high > low)
    low, shape, matrix = low - margin, tuple(high - low + 2 * margin + 1), world @ matrix
    segments = []
    for segment, image in stored:
        mask = np.zeros(shape, bool)
        if not image.IsEmpty():
            box = tuple(slice(a, b + 1) for a, b in np.reshape(image.GetExtent(), (3, 2)) - low[:, None])
            values = vtk_to_numpy(image.GetPointData().GetScalars()).reshape(image.GetDimensions(), order="F")
            mask[box] = values == segment.GetLabelValue()
        segments.append(Segment(segment.GetName(), segment.GetLabelValue(), mask))
    return segments, Grid(shape, matrix[:3] @ [*low, 1], matrix[:3, :3].T)


def add_labels(name: str, labels: LabelSequence, browser: Node) -> Node:
    """Add timed label maps as a sequence that the browser plays; returns its proxy."""
    assert labels.times is not None
    frames = [(each.values, each.grid) for each in labels.maps]
    return add_volumes(name, slicer.vtkMRMLLabelMapVolumeNode(), frames, labels.times, browser)

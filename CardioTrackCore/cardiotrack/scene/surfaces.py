"""Surfaces and markers from models, segmentations and markups."""

from collections.abc import Iterable

import numpy as np
import slicer
from vtkmodules.util.numpy_support import vtk_to_numpy

from cardiotrack.base.arrays import Array
from cardiotrack.base.errors import InputError
from cardiotrack.geometry.curves import closed_spline
from cardiotrack.geometry.isosurface import mask_surface
from cardiotrack.geometry.markups import Marker
from cardiotrack.geometry.mesh import Mesh
from cardiotrack.geometry.mesh_sequence import MeshSequence
from cardiotrack.geometry.polydata import from_polydata, to_polydata
from cardiotrack.imaging.reading import Reading, doubts_about_size
from cardiotrack.imaging.segments import choose_segment, label_surface
from cardiotrack.scene.labels import label_map
from cardiotrack.scene.nodes import Node, add_node, placed_points
from cardiotrack.scene.sequences import items_of
from cardiotrack.scene.transforms import matrix_from, motion_over, points_to_world, to_world

_SURFACE_CLASSES = ("vtkMRMLModelNode", "vtkMRMLSegmentationNode", "vtkMRMLScalarVolumeNode")


def read_surface(node: Node, segment: str = "") -> Mesh:
    """A model, one segment of a segmentation, or a closed curve, in the scene's RAS."""
    if node.IsA("vtkMRMLMarkupsClosedCurveNode"):
        return closed_spline(np.array([marker.position for marker in read_markers(node)]).reshape(-1, 3))
    return placed_surface(node, segment, to_world(node))


def read_surfaces(node: Node, segment: str = "", reading: Reading = Reading()) -> MeshSequence:
    """A sequence of models, segmentations or label maps, or its proxy."""
    items = items_of(node)
    if items.sequence is None or not items.nodes or not any(map(items.nodes[0].IsA, _SURFACE_CLASSES)):
        raise InputError("it is not a sequence of models, segmentations or label maps. Load all frames as one.")
    times = reading.times(len(items.nodes), items.stored_times())
    is_voxels = items.nodes[0].IsA("vtkMRMLScalarVolumeNode")
    notes = doubts_about_size(label_map(items.nodes[0], items.world).grid) if is_voxels else ()
    return MeshSequence(lambda frame: placed_surface(items.nodes[frame], segment, items.world), times, notes)


def placed_surface(node: Node, segment: str, world: Array) -> Mesh:
    """One model, segment or label, moved by a matrix (4, 4)."""
    if node.IsA("vtkMRMLScalarVolumeNode"):
        labels = label_map(node, world)
        return label_surface(labels.values, labels.grid, segment)
    mesh = _read_segment(node, segment) if node.IsA("vtkMRMLSegmentationNode") else from_polydata(node.GetPolyData())
    return Mesh(mesh.points @ world[:3, :3].T + world[:3, 3], mesh.cells)


def read_markers(node: Node) -> tuple[Marker, ...]:
    """A markup's placed points, or a plane as one marker with a normal."""
    placed = placed_points(node)
    world = points_to_world(node)
    if placed and node.IsA("vtkMRMLMarkupsPlaneNode"):
        centre, normal = node.GetCenterWorld(), node.GetNormalWorld()
        if motion_over(node):
            centre, normal = world.TransformDoublePoint(node.GetCenter()), [0.0] * 3
            world.TransformNormalAtPoint(node.GetCenter(), node.GetNormal(), normal)
        return (Marker(node.GetName(), np.array(centre), np.array(normal)),)
    positions = {n: world.TransformDoublePoint(*node.GetNthControlPointPosition(n)) for n in placed}
    return tuple(Marker(node.GetNthControlPointLabel(n).strip(), np.array(positions[n])) for n in placed)


def segment_names(node: Node | None) -> dict[str, str]:
    """ID → name of a segmentation's segments; empty for any other node."""
    if node is not None and node.IsA("vtkMRMLSequenceNode") and node.GetNumberOfDataNodes():
        node = node.GetNthDataNode(0)
    if node is None or not node.IsA("vtkMRMLSegmentationNode"):
        return {}
    segmentation = node.GetSegmentation()
    return {key: segmentation.GetSegment(key).GetName() for key in segmentation.GetSegmentIDs()}


def add_model(name: str, mesh: Mesh) -> Node:
    """Add a mesh as a model that shows in slice views too."""
    model = add_node("vtkMRMLModelNode", name)
    model.SetAndObservePolyData(to_polydata(mesh.points, mesh.cells))
    model.CreateDefaultDisplayNodes()
    display = model.GetDisplayNode()
    display.SetColor(0.2, 0.9, 1.0)  # in no scale of a result that lies within it
    display.SetOpacity(0.25)
    display.SetVisibility2D(True)
    display.SetSliceIntersectionThickness(2)
    return model


def add_markers(name: str, markers: Iterable[Marker]) -> Node:
    """Add points as a markups node."""
    node = add_node("vtkMRMLMarkupsFiducialNode", name)
    node.CreateDefaultDisplayNodes()
    for marker in markers:
        node.AddControlPoint(marker.position.tolist(), marker.label)
    return node


def _read_segment(node: Node, wanted: str) -> Mesh:
    """Reads the representation that is there: asking Slicer for another would change the user's node."""
    segmentation = node.GetSegmentation()
    segment = segmentation.GetSegment(choose_segment(segment_names(node), wanted))
    converter = slicer.vtkSegmentationConverter
    labelmap = segment.GetRepresentation(converter.GetBinaryLabelmapRepresentationName())
    surface_name = converter.GetClosedSurfaceRepresentationName()
    if labelmap is None or segmentation.GetSourceRepresentationName() == surface_name:
        return from_polydata(segment.GetRepresentation(surface_name))
    if labelmap.IsEmpty():
        raise InputError("the segment is empty. Paint it, or choose another.")
    labels = vtk_to_numpy(labelmap.GetPointData().GetScalars()).reshape(labelmap.GetDimensions(), order="F")
    matrix = matrix_from(labelmap.GetImageToWorldMatrix)
    origin = matrix[:3] @ [*labelmap.GetExtent()[::2], 1]
    return mask_surface(labels == segment.GetLabelValue(), origin, matrix[:3, :3].T)

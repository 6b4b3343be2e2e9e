"""Volume sequences in and out."""

from collections.abc import Sequence

import numpy as np
import slicer

from cardiotrack.arrays import Array
from cardiotrack.errors import InputError
from cardiotrack.imaging.grid import Grid
from cardiotrack.imaging.sequence import ImageSequence
from cardiotrack.imaging.units import UNIT_ATTRIBUTE, as_velocity, frame_times
from cardiotrack.scene.nodes import Node, add_node, browsers_of
from cardiotrack.scene.transforms import matrix_from, to_world


def sequence_and_browser(node: Node) -> tuple[Node, Node | None]:
    """For a sequence or its proxy: the sequence, and the browser that plays it if there is one."""
    if node.IsA("vtkMRMLSequenceNode"):
        return node, next(iter(browsers_of(node)), None)
    browser = slicer.modules.sequences.logic().GetFirstBrowserNodeForProxyNode(node)
    if browser is None:
        kind = "image" if node.IsA("vtkMRMLVolumeNode") else "node"
        raise InputError(f"it is a single {kind}, not a sequence. Load all frames as one.")
    return browser.GetSequenceNode(node), browser


def read_sequence(node: Node, frame_interval: float | None = None) -> ImageSequence:
    """A sequence or its proxy. The frames are views of the scene's voxels, so this is quick."""
    sequence, browser = sequence_and_browser(node)
    volumes = [sequence.GetNthDataNode(item) for item in range(sequence.GetNumberOfDataNodes())]
    if not volumes or not all(v.IsA("vtkMRMLScalarVolumeNode") and _has_voxels(v) for v in volumes):
        raise InputError("it does not hold an image in every frame. Choose a volume sequence.")
    world = to_world(browser.GetProxyNode(sequence) if browser else None)
    frames = [np.swapaxes(slicer.util.arrayFromVolume(volume), 0, 2) for volume in volumes]
    grid, *others = (grid_of(volume, world) for volume in volumes)
    if not all(grid.matches(other) for other in others):
        raise InputError("its frames are not all on one grid. Resample them to the first.")
    to_ras = _vectors_to_ras(volumes[0], world) if frames[0].shape[3:] == (3,) else None
    return ImageSequence(frames, grid, sequence_times(sequence, frame_interval), to_ras)


def sequence_times(sequence: Node, frame_interval: float | None) -> Array:
    """The frames' times in s."""
    values = [sequence.GetNthIndexValue(item) for item in range(sequence.GetNumberOfDataNodes())]
    return frame_times(values, sequence.GetIndexUnit() or "", len(values), frame_interval)


def read_velocity(node: Node, frame_interval: float | None = None, unit: str = "auto") -> ImageSequence:
    """A sequence of velocity vectors, or of a slice's through-plane velocity."""
    images, sequence = read_sequence(node, frame_interval), sequence_and_browser(node)[0]
    holders = [sequence.GetNthDataNode(0), *([] if node is sequence else [node])]
    labels = [entry.GetCodeValue() for holder in holders if (entry := holder.GetVoxelValueUnits())]
    return as_velocity(images, next(filter(None, [*labels, sequence.GetAttribute(UNIT_ATTRIBUTE)]), ""), unit)


def add_sequence(name: str, images: ImageSequence, browser: Node) -> Node:
    """Add images, with any vectors in RAS mm/s, as a sequence that the browser plays; returns its proxy."""
    volume = slicer.vtkMRMLVectorVolumeNode() if images.components > 1 else slicer.vtkMRMLScalarVolumeNode()
    if images.components > 1:
        volume.SetVoxelVectorType(volume.VoxelVectorTypeSpatial)
    return add_volumes(name, volume, [(frame, images.grid) for frame in images.frames], images.times, browser)


def add_volumes(name: str, volume: Node, frames: Sequence[tuple[Array, Grid]], times: Array, browser: Node) -> Node:
    """Add copies of a volume node, filled with each frame, as a sequence that the browser plays; returns its proxy."""
    sequence = add_node("vtkMRMLSequenceNode", name)
    sequence.SetIndexName("time")
    sequence.SetIndexUnit("s")
    for (voxels, grid), time in zip(frames, times, strict=True):
        matrix = np.vstack([np.column_stack([*grid.axes, grid.origin]), [0, 0, 0, 1]])
        volume.SetIJKToRASMatrix(slicer.util.vtkMatrixFromArray(matrix))
        slicer.util.updateVolumeFromArray(volume, np.swapaxes(voxels, 0, 2))
        sequence.SetDataNodeAtValue(volume, f"{time:.6g}")
    return play(sequence, browser)


def play(sequence: Node, browser: Node) -> Node:
    """Have the browser play a sequence; returns its proxy, named after it and ready to be shown."""
    browser.AddSynchronizedSequenceNode(sequence)
    slicer.modules.sequences.logic().UpdateProxyNodesFromSequences(browser)
    proxy = browser.GetProxyNode(sequence)
    proxy.SetName(sequence.GetName())
    proxy.CreateDefaultDisplayNodes()
    return proxy


def _has_voxels(volume: Node) -> bool:
    return bool(volume.GetImageData() and volume.GetImageData().GetPointData().GetScalars())


def grid_of(volume: Node, world: Array) -> Grid:
    """A volume node's grid, placed by a matrix (4, 4)."""
    matrix = world @ matrix_from(volume.GetIJKToRASMatrix)
    return Grid(volume.GetImageData().GetDimensions(), matrix[:3, 3], matrix[:3, :3].T)


def _vectors_to_ras(volume: Node, world: Array) -> Array:
    # Slicer turns vectors to RAS on loading only if it knows them to be spatial; others are still LPS.
    is_spatial = volume.GetVoxelVectorType() == volume.VoxelVectorTypeSpatial
    return np.diag([1.0, 1, 1] if is_spatial else [-1.0, -1, 1]) @ world[:3, :3].T

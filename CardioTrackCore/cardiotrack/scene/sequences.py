"""Volume sequences in and out."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import slicer

from cardiotrack.base.arrays import LPS, Array
from cardiotrack.base.errors import InputError
from cardiotrack.imaging.grid import Grid
from cardiotrack.imaging.pixel_size import Calibration, doubt_about
from cardiotrack.imaging.reading import Reading, as_grey, stored_times
from cardiotrack.imaging.sequence import ImageSequence
from cardiotrack.imaging.stated_flow import Role
from cardiotrack.scene.headers import headers_of, lacks_pixel_size, period_behind, role_behind
from cardiotrack.scene.nodes import Node, add_node, browsers_of, index_values
from cardiotrack.scene.transforms import matrix_from, to_world
from cardiotrack.scene.ultrasound import PRESS_CALIBRATE, check_pixel_size, remembered_echo


def sequence_and_browser(node: Node) -> tuple[Node | None, Node | None]:
    """For a sequence or its proxy: the sequence, and the browser that plays it if there is one."""
    if node.IsA("vtkMRMLSequenceNode"):
        return node, next(iter(browsers_of(node)), None)
    browser = slicer.modules.sequences.logic().GetFirstBrowserNodeForProxyNode(node)
    return (None, None) if browser is None else (browser.GetSequenceNode(node), browser)


class Items(NamedTuple):
    """A sequence's data nodes, or one node that is in none. `holders` are its proxy, if any, and itself."""

    nodes: list[Node]
    sequence: Node | None
    browser: Node | None
    holders: list[Node]
    world: Array

    def stored_times(self) -> Array | None:
        """In s: from the index, else from MultiVolume's attributes, else from the frames' trigger times."""
        if (sequence := self.sequence) is None:
            return None
        count = len(self.nodes)
        attributes = {name: sequence.GetAttribute(name) for name in sequence.GetAttributeNames()}
        times = stored_times(index_values(sequence), sequence.GetIndexUnit() or "", count, attributes)
        triggers = [node.GetAttribute("DICOM.triggerTime") or "" for node in self.nodes]
        return stored_times(triggers, "ms", count) if times is None else times

    def frames(self) -> list[int] | None:
        """Each node's frame in a browser that another sequence leads."""
        if (
            self.sequence is None
            or self.browser is None
            or (master := self.browser.GetMasterSequenceNode()) is self.sequence
        ):
            return None
        return [master.GetItemNumberFromIndexValue(value, False) for value in index_values(self.sequence)]


def items_of(node: Node) -> Items:
    """For a sequence, its proxy, or any other node."""
    sequence, browser = sequence_and_browser(node)
    if sequence is None:
        return Items([node], None, None, [node], to_world(node))
    proxy = browser.GetProxyNode(sequence) if browser else None
    nodes = [sequence.GetNthDataNode(item) for item in range(sequence.GetNumberOfDataNodes())]
    return Items(nodes, sequence, browser, [sequence] if proxy is None else [proxy, sequence], to_world(proxy))


def read_sequence(node: Node, reading: Reading = Reading()) -> ImageSequence:
    """Grey images, from a sequence or its proxy."""
    items = items_of(node)
    images = as_anatomy(read_volumes(items, reading), items.nodes)
    if images.grid.is_slice:
        check_pixel_size(images.grid, items.nodes[0], reading)
    check_scale(images.grid, items.nodes[0], reading)
    is_screen = images.grid.is_slice and reading.expects_ultrasound
    return remembered_echo(images, items.nodes) if is_screen else as_grey(images)


def as_anatomy(images: ImageSequence, volumes: Sequence[Node]) -> ImageSequence:
    """The images, unless the volumes' DICOM headers say that they show phase."""
    role = role_behind(headers_of(volumes))
    if role is Role.PHASE:
        raise InputError("by its DICOM header it is a phase image. Choose the magnitude series of the same scan.")
    if role is Role.COMPLEX_DIFFERENCE:
        note = "The images are a complex difference, in which the lumen shows only while blood flows."
        return replace(images, notes=(*images.notes, note))
    return images


def check_scale(grid: Grid, volume: Node, reading: Reading) -> None:
    """Refuse a volume that still has the 1 x 1 pixels that Slicer gives a DICOM image without a pixel size."""
    may_be_given = grid.is_slice and reading.takes_pixel_size
    if not reading.measures_in_mm or reading.is_of_x_rays or (may_be_given and reading.pixel_size):
        return
    plane = grid if grid.is_slice else Grid((*grid.shape[:2], 1), grid.origin, grid.axes)
    if doubt_about(plane, Calibration()) and lacks_pixel_size(headers_of([volume])):
        remedy = (
            f"Enter the pixel size (--pixel-size) and press {PRESS_CALIBRATE} to mm."
            if may_be_given
            else "Put it under a transform that scales it to mm, or export it again with its spacing."
        )
        raise InputError(f"its DICOM file has no pixel spacing, so its pixels are not millimetres. {remedy}")


def read_volumes(items: Items, reading: Reading) -> ImageSequence:
    """The frames are views of the scene's voxels, so this is quick."""
    volumes = items.nodes
    frames = voxels_of(items)
    grid, *others = (grid_of(volume, items.world) for volume in volumes)
    if not all(grid.matches(other) for other in others):
        raise InputError("its frames are not all on one grid. If it holds several slices or views, load each alone.")
    to_ras = _vectors_to_ras(volumes[0], items.world) if frames[0].shape[3:] == (3,) else None
    return reading.sequence(frames, grid, items.stored_times(), to_ras, period_behind(volumes))


def voxels_of(items: Items) -> list[Array]:
    """A view of each frame's voxels [i, j, k, ...]."""
    if not items.nodes or not all(map(has_voxels, items.nodes)):
        raise InputError("it does not hold an image in every frame. Choose a volume sequence.")
    return [np.swapaxes(slicer.util.arrayFromVolume(volume), 0, 2) for volume in items.nodes]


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
    fill_sequence(sequence, volume, frames, times)
    return play(sequence, browser)


def fill_sequence(
    sequence: Node, volume: Node, frames: Sequence[tuple[Array, Grid]], index: Array | Sequence[str]
) -> None:
    """Put copies of a volume node in a sequence, filled with each frame, at index values that are numbers or text."""
    for (voxels, grid), value in zip(frames, index, strict=True):
        matrix = np.vstack([np.column_stack([*grid.axes, grid.origin]), [0, 0, 0, 1]])
        volume.SetIJKToRASMatrix(slicer.util.vtkMatrixFromArray(matrix))
        slicer.util.updateVolumeFromArray(volume, np.swapaxes(voxels, 0, 2))
        sequence.SetDataNodeAtValue(volume, value if isinstance(value, str) else f"{value:.6g}")


def play(sequence: Node, browser: Node) -> Node:
    """Have the browser play a sequence; returns its proxy, named after it and ready to be shown."""
    browser.AddSynchronizedSequenceNode(sequence)
    slicer.modules.sequences.logic().UpdateProxyNodesFromSequences(browser)
    proxy = browser.GetProxyNode(sequence)
    proxy.SetName(sequence.GetName())
    proxy.CreateDefaultDisplayNodes()
    return proxy


def has_voxels(node: Node) -> bool:
    """Whether it is a volume, and not an empty one."""
    image = node.GetImageData() if node.IsA("vtkMRMLScalarVolumeNode") else None
    return bool(image and image.GetPointData().GetScalars())


def grid_of(volume: Node, world: Array) -> Grid:
    """A volume node's grid, placed by a matrix (4, 4)."""
    matrix = world @ matrix_from(volume.GetIJKToRASMatrix)
    return Grid(volume.GetImageData().GetDimensions(), matrix[:3, 3], matrix[:3, :3].T)


def _vectors_to_ras(volume: Node, world: Array) -> Array:
    # Slicer turns vectors to RAS on loading only if it knows them to be spatial; others are still LPS.
    is_spatial = volume.GetVoxelVectorType() == volume.VoxelVectorTypeSpatial
    return (np.eye(3) if is_spatial else np.diag(LPS)) @ world[:3, :3].T

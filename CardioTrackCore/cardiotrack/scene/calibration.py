"""Giving a 2D cine in the scene its true pixel size."""

from collections.abc import Iterable, Mapping

import numpy as np

from cardiotrack.base.errors import InputError
from cardiotrack.declarations.tracker import Kind, Tracker
from cardiotrack.imaging.pixel_size import doubt_about, with_spacing
from cardiotrack.imaging.reading import Reading
from cardiotrack.scene.corrections import correction_nodes
from cardiotrack.scene.nodes import Node, placed_points
from cardiotrack.scene.sequences import grid_of, items_of, read_volumes
from cardiotrack.scene.ultrasound import calibration_behind, check_pixel_size


def calibrate_inputs(tracker: Tracker, nodes: Mapping[str, Node | None], reading: Reading) -> None:
    """Calibrate the first chosen cine that needs it, with its velocity and the markups declared before the next."""
    groups: list[tuple[Node | None, list[Node]]] = []
    for declared in tracker.declared_inputs:
        node = nodes.get(declared.name)
        if declared.kind is Kind.IMAGES:
            groups.append((node, []))
        elif node is not None and groups:
            groups[-1][1].extend(each for each in correction_nodes(node) if each.IsA("vtkMRMLMarkupsNode"))
    velocities = [nodes.get(each.name) for each in tracker.declared_inputs if each.kind is Kind.VELOCITY]
    for cine, markups in groups:
        if cine is not None and _needs_calibrating(cine, reading):
            alike = [node for node in velocities if node is not None and _lie_alike(node, cine)]
            calibrate(cine, reading, set(markups))
            for velocity in alike:
                calibrate(velocity, reading)
            return


def _lie_alike(first: Node, second: Node) -> bool:
    """Whether both are volumes, or sequences of them, on one grid."""
    both = [items_of(node) for node in (first, second)]
    if not all(items.nodes and items.nodes[0].IsA("vtkMRMLScalarVolumeNode") for items in both):
        return False
    own, other = (grid_of(items.nodes[0], items.world) for items in both)
    return own.matches(other)


def _needs_calibrating(cine: Node, reading: Reading) -> bool:
    items = items_of(cine)
    try:
        check_pixel_size(grid_of(items.nodes[0], items.world), items.nodes[0], reading)
    except InputError:
        return True
    return False


def calibrate(node: Node, reading: Reading, markups: Iterable[Node] = ()) -> None:
    """Set every frame's spacing to the user's pixel size, else to its DICOM file's. Markups stay on their pixels."""
    items = items_of(node)
    old = read_volumes(items, reading).grid
    if not old.is_slice:
        raise InputError("it is a sequence of volumes. Only a 2D cine takes a pixel size.")
    stated = calibration_behind(items.nodes[0])
    is_given = reading.pixel_size is not None
    new = with_spacing(old, stated.of_width(reading.pixel_size) if reading.pixel_size else np.array(stated.spacing))
    if not is_given and (doubt := doubt_about(new, stated)):
        raise InputError(f"{doubt}. Enter the width of a pixel in mm as the pixel size (--pixel-size).")
    spacing = grid_of(items.nodes[0], np.eye(4)).spacing * new.spacing / old.spacing
    for volume in [*items.nodes, *items.holders]:
        if volume.IsA("vtkMRMLVolumeNode"):
            volume.SetSpacing(*spacing)
    for each in markups:
        for number in placed_points(each):
            point = np.array(each.GetNthControlPointPositionWorld(number))
            each.SetNthControlPointPositionWorld(number, *new.position(old.index(point)))

"""Turning and zooming the views so that some points fill them."""

from typing import NamedTuple

import numpy as np
import slicer
from scipy.linalg import null_space

from cardiotrack.base.arrays import Array, lengths, unit
from cardiotrack.imaging.grid import Grid
from cardiotrack.imaging.stacking import slice_normal
from cardiotrack.scene.nodes import Node

RESULT_MARGIN = 1.6
"""A slice view's size over the result's, which leaves room for the anatomy around it and for the legend."""

_LEAST_VIEW_MM = 60.0
_ORIENTATIONS = ("Sagittal", "Coronal", "Axial")  # across R, A and S
_CAMERA_MARGIN = 1.25
_ANTERIOR = np.array([0.0, 1.0, 0.0])
_SUPERIOR = np.array([0.0, 0.0, 1.0])
_VIEWER = np.array([-0.3, 1.0, -0.3])  # in front, else to the left or below, as for the standard slices
_LEAST_SINE = 0.3  # between the line of sight and the direction that is shown upward


class Plane(NamedTuple):
    """The unit RAS directions (3,) that run to the right and up on the screen."""

    right: Array
    up: Array

    @classmethod
    def of_view(cls, view: Node) -> "Plane":
        """A slice node's present plane."""
        return cls(*slicer.util.arrayFromVTKMatrix(view.GetSliceToRAS())[:3, :2].T)

    @classmethod
    def facing(cls, direction: Array) -> "Plane":
        """Seen along a line (3,), from the patient's front and with the head up, as far as that line allows."""
        normal = unit(direction) * (1 if direction @ _VIEWER >= 0 else -1)
        upward = _SUPERIOR if lengths(np.cross(_SUPERIOR, normal)) > _LEAST_SINE else _ANTERIOR
        right = unit(np.cross(upward, normal))
        return cls(right, np.cross(normal, right))

    @property
    def normal(self) -> Array:
        """Toward the viewer."""
        return np.cross(self.right, self.up)

    def tilted(self, degrees: float) -> "Plane":
        """Turned about its right."""
        angle = np.radians(degrees)
        return Plane(self.right, np.cos(angle) * self.up + np.sin(angle) * self.normal)


def broadside(points: Array, across: Array | None = None) -> Plane:
    """The plane in which points (n, 3) spread most, of all or of those that hold a direction (3,)."""
    lines_of_sight = np.eye(3) if across is None else null_space([across])
    spread = np.cov((points @ lines_of_sight).T)
    return Plane.facing(lines_of_sight @ np.linalg.eigh(spread)[1][:, 0])


def turn_slice(view: Node, grid: Grid, axis: int) -> None:
    """Lay a slice view across one of a grid's axes, as nearly axial, coronal or sagittal as that allows."""
    getattr(view, f"SetOrientationTo{_ORIENTATIONS[np.abs(slice_normal(grid, axis)).argmax()]}")()
    matrix = np.eye(4)
    matrix[:3, :3] = unit(grid.axes).T
    view.RotateToAxes(slicer.util.vtkMatrixFromArray(matrix), axis)


def frame_slice(view: Node, points: Array, through: Array, margin: float) -> None:
    """Move a slice view to pass through a point (3,), and centre and zoom it on points (n, 3)."""
    plane = Plane.of_view(view)
    flat = (points - through) @ np.transpose(plane)
    centre = through + (flat.min(0) + flat.max(0)) / 2 @ np.array(plane)
    pixels = np.maximum(view.GetDimensions()[:2], 1)
    mm_per_pixel = (np.maximum(margin * np.ptp(flat, axis=0), _LEAST_VIEW_MM) / pixels).max()
    with slicer.util.NodeModify(view):
        view.SetXYZOrigin(0, 0, 0)
        view.JumpSliceByCentering(*centre)
        view.SetFieldOfView(*mm_per_pixel * pixels, view.GetFieldOfView()[2])


def frame_camera(points: Array, plane: Plane) -> None:
    """Look at points (n, 3) square to a plane, in the first 3D view."""
    view = slicer.vtkMRMLViewLogic.GetViewNode(slicer.mrmlScene, "1")
    node = slicer.vtkMRMLViewLogic.GetCameraNode(slicer.mrmlScene, "1")
    if view is None or node is None:
        return
    # The box and its letters stand around the origin, and so across the picture.
    view.SetBoxVisible(False)
    view.SetAxisLabelsVisible(False)
    centre, camera = (points.min(0) + points.max(0)) / 2, node.GetCamera()
    radius = max(_CAMERA_MARGIN * lengths(points - centre).max(), 1.0)
    camera.SetFocalPoint(*centre)
    camera.SetPosition(*centre + plane.normal * radius / np.sin(np.radians(camera.GetViewAngle() / 2)))
    camera.SetViewUp(*plane.up)
    camera.SetParallelScale(radius)
    node.ResetClippingRange()

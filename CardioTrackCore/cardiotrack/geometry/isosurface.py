"""The surface of a binary mask."""

import numpy as np
from scipy.ndimage import find_objects
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkFiltersCore import vtkFlyingEdges3D, vtkWindowedSincPolyDataFilter

from cardiotrack.arrays import Array
from cardiotrack.errors import InputError
from cardiotrack.geometry.mesh import Mesh
from cardiotrack.geometry.polydata import filtered, from_polydata


def mask_surface(mask: Array, origin: Array, axes: Array) -> Mesh:
    """The closed, smoothed surface of a boolean mask [i, j, k] whose voxel centres are origin + (i, j, k) @ axes."""
    if not mask.any():
        raise InputError("the segment is empty. Paint it, or choose another.")
    box = find_objects(mask.astype(np.uint8))[0]
    padded = np.pad(mask[box], 1).astype(np.float32)
    image = vtkImageData()
    image.SetDimensions(*padded.shape)
    image.GetPointData().SetScalars(numpy_to_vtk(padded.ravel(order="F"), deep=True))
    contour = vtkFlyingEdges3D()
    contour.SetValue(0, 0.5)
    smoother = vtkWindowedSincPolyDataFilter()
    smoother.SetNumberOfIterations(20)
    smoother.SetPassBand(0.1)
    smoother.NormalizeCoordinatesOn()
    mesh = from_polydata(filtered(smoother, filtered(contour, image)))
    corner = np.array([span.start - 1 for span in box])
    return Mesh(origin + (mesh.points + corner) @ axes, mesh.cells if np.linalg.det(axes) > 0 else mesh.cells[:, ::-1])

"""Input files as Slicer writes them, made without the product's code. Arguments are RAS; files are LPS."""

import gzip
import json

import numpy as np
import vtk
from vtk.util.numpy_support import numpy_to_vtk, vtk_to_numpy

LPS = np.array([-1.0, -1, 1])
_TYPES = {"uint8": "uchar", "int16": "short", "float32": "float", "float64": "double"}


def _triple(vector):
    return "({:.12g},{:.12g},{:.12g})".format(*vector * LPS)


def write_nrrd(path, data, grid, kinds, lines=(), encoding="gzip"):
    """`data` has the file's axes, fastest first; `kinds` names each, with 'domain' for the grid's."""
    spatial = iter(grid.axes)
    header = [
        "NRRD0005",
        f"type: {_TYPES[data.dtype.name]}",
        f"dimension: {data.ndim}",
        "space: left-posterior-superior",
        "sizes: " + " ".join(map(str, data.shape)),
        "space directions: " + " ".join(_triple(next(spatial)) if kind == "domain" else "none" for kind in kinds),
        "kinds: " + " ".join(kinds),
        "endian: little",
        f"encoding: {encoding}",
        f"space origin: {_triple(grid.origin)}",
        *lines,
    ]
    voxels = data.tobytes(order="F")
    path.write_bytes(
        "\n".join([*header, "", ""]).encode() + (gzip.compress(voxels, 1) if encoding == "gzip" else voxels)
    )
    return path


def write_sequence(path, images, unit="s", values=None, list_first=False, lines=(), encoding="gzip"):
    data, kinds = np.moveaxis(np.asarray(images.frames), 0, -1), ["domain"] * 3 + ["list"]
    if data.ndim == 5:
        data, kinds = np.moveaxis(data * LPS[:, None].astype(data.dtype), 3, 0), ["vector", *kinds]
    elif list_first:
        data, kinds = np.moveaxis(data, -1, 0), np.roll(kinds, 1).tolist()
    axis, values = 0 if list_first else 3, images.times if values is None else values
    lines = [
        "labels: " + " ".join('"time"' if kind == "list" else '""' for kind in kinds),
        "units: " + " ".join(f'"{unit}"' if kind == "list" else '""' for kind in kinds),
        f"axis {axis} index type:=numeric",
        f"axis {axis} index values:=" + " ".join(f"{value:.9g}" for value in values),
        *lines,
    ]
    return write_nrrd(path, data, images.grid, kinds, lines, encoding)


def write_model(path, mesh, space="LPS"):
    polydata, cells = vtk.vtkPolyData(), vtk.vtkCellArray()
    polydata.SetPoints(vtk.vtkPoints())
    polydata.GetPoints().SetData(numpy_to_vtk(mesh.points * (LPS if space == "LPS" else 1), deep=True))
    for cell in mesh.cells.tolist():
        cells.InsertNextCell(len(cell), cell)
    polydata.SetPolys(cells)
    mark = vtk.vtkStringArray()
    mark.SetName("SPACE")
    mark.InsertNextValue(space)
    polydata.GetFieldData().AddArray(mark)
    writer = {
        ".vtp": vtk.vtkXMLPolyDataWriter,
        ".vtk": vtk.vtkPolyDataWriter,
        ".stl": vtk.vtkSTLWriter,
        ".ply": vtk.vtkPLYWriter,
        ".obj": vtk.vtkOBJWriter,
    }[path.suffix]()
    if path.suffix == ".stl":
        writer.SetHeader(f"3D Slicer output. SPACE={space}")
    writer.SetFileName(str(path))
    writer.SetInputData(polydata)
    writer.Write()
    return path


def write_markups(path, points, kind="Fiducial", **more):
    """`points` maps labels to positions."""
    controls = [{"label": label, "position": (np.array(point) * LPS).tolist()} for label, point in points.items()]
    markup = {"type": kind, "coordinateSystem": "LPS", "controlPoints": controls, **more}
    path.write_text(json.dumps({"markups": [markup]}, indent=1), "utf-8")
    return path


def read_frame(path):
    """A result's .vtp file as its polydata and its points in RAS."""
    reader = vtk.vtkXMLPolyDataReader()
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput(), vtk_to_numpy(reader.GetOutput().GetPoints().GetData()) * LPS


def write_itk(path, voxels, grid, interval=None, units=None):
    """`voxels` is [i, j, k] or [frame, i, j, k]. `units` is NIfTI's code for those of space and time."""
    import SimpleITK as sitk

    size = voxels.ndim
    image, axes = sitk.GetImageFromArray(np.swapaxes(voxels, -1, -3).copy(), isVector=False), np.eye(size)
    axes[:3, :3] = (grid.axes * LPS).T / grid.spacing
    image.SetSpacing([*grid.spacing, interval or 1][:size])
    image.SetOrigin([*grid.origin * LPS, 0][:size])
    image.SetDirection(axes.ravel())
    sitk.WriteImage(image, str(path))
    if units is not None:
        content = bytearray(path.read_bytes())
        content[123] = units
        path.write_bytes(content)
    return path


def write_vti(path, grid, **arrays):
    image, writer = vtk.vtkImageData(), vtk.vtkXMLImageDataWriter()
    image.SetDimensions(grid.shape)
    image.SetSpacing(grid.spacing)
    image.SetOrigin(grid.origin * LPS)
    image.SetDirectionMatrix(((grid.axes * LPS).T / grid.spacing).ravel())
    for name, values in arrays.items():
        flat = np.swapaxes(values, 0, 2).reshape(-1, *values.shape[3:])
        array = numpy_to_vtk(flat * LPS if flat.ndim > 1 else flat, deep=True)
        array.SetName(name)
        image.GetPointData().AddArray(array)
    writer.SetFileName(str(path))
    writer.SetInputData(image)
    writer.Write()
    return path

"""The vessel's outline as an X-ray view sees it.

A ray grazes the surface where normal · ray = 0. That curve is found once, in the mean pose, and then moves with the
vessel. A turn by a small angle t slides it around a vessel of radius r, which shifts the outline by only r t² / 2.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersCore import vtkContourFilter, vtkPolyDataNormals, vtkStripper

from cardiotrack.base.arrays import Array, cross, dot, lengths, unit
from cardiotrack.geometry.mesh import Mesh
from cardiotrack.geometry.polydata import filtered, to_polydata
from cardiotrack.geometry.projection import Projection
from cardiotrack.imaging.grid import Grid
from cardiotrack.results.roadmap import Roadmap

_TOLERANCE_PX = 0.25  # between the curve and the segments that stand for it
_LEAST_SPAN = 24  # of a curve, in tolerances; a smaller one rings a bump on the wall
_MOST_SEGMENTS = 1000  # which keeps a report to a few MB, however rough the surface


def roadmap_of(vessel: Mesh, projection: Projection, grid: Grid, poses: Array | None = None) -> Roadmap | None:
    """For images on that grid, and the vessel's poses (frames, 4, 4) if it moves. None if no outline is in view."""
    poses = np.eye(4)[None] if poses is None else poses
    view = Projection(projection.matrix @ poses.mean(0))
    size = grid.extended_shape
    curves = [(curve, view(curve)) for curve in _grazed_curves(vessel.welded()[0], view)]
    tolerance = _TOLERANCE_PX
    while True:
        segments = _simplified(curves, tolerance)
        segments = segments[_ever_in_view(segments, projection, poses, size)]
        if len(segments) <= _MOST_SEGMENTS:
            break
        tolerance *= 1.5
    from_pixels = np.vstack([np.column_stack([*grid.axes[grid.extended], grid.origin]), [0, 0, 1]])
    return Roadmap(segments, from_pixels @ projection.matrix) if len(segments) else None


def _grazed_curves(surface: Mesh, view: Projection) -> Iterator[Array]:
    """Polylines (n, 3). Normals are interpolated over the triangles, whose own edges would zigzag."""
    normals = vtkPolyDataNormals()
    normals.SplittingOff()
    oriented = filtered(normals, to_polydata(surface.points, surface.cells))
    rays = unit(cross(*np.moveaxis(view.slopes(surface.points), -2, 0)))
    facing = dot(vtk_to_numpy(oriented.GetPointData().GetNormals()), rays)
    polydata = to_polydata(surface.points, surface.cells, {"Facing": facing})
    polydata.GetPointData().SetActiveScalars("Facing")
    contour, stripper = vtkContourFilter(), vtkStripper()
    contour.SetValue(0, 0.0)
    stripper.JoinContiguousSegmentsOn()
    joined = filtered(stripper, filtered(contour, polydata))
    if joined.GetNumberOfLines():
        points = vtk_to_numpy(joined.GetPoints().GetData())[vtk_to_numpy(joined.GetLines().GetConnectivityArray())]
        yield from np.split(points.astype(float), vtk_to_numpy(joined.GetLines().GetOffsetsArray())[1:-1])


def _simplified(curves: list[tuple[Array, Array]], tolerance: float) -> Array:
    """Segments (n, 2, 3) along curves, each given as its points (m, 3) and their pixels (m, 2)."""
    segments = [
        points[list(ends)]
        for points, pixels in curves
        if np.ptp(pixels, axis=0).max() > _LEAST_SPAN * tolerance
        for ends in pairwise(_corners(pixels, tolerance))
    ]
    return np.reshape(segments, (-1, 2, 3))


def _corners(pixels: Array, tolerance: float) -> list[int]:
    """The vertices of a polyline (n, 2) that Douglas and Peucker's method keeps, in order."""
    kept, waiting = [0], [len(pixels) - 1]
    while waiting:
        offsets = pixels[kept[-1] : waiting[-1] + 1] - pixels[kept[-1]]
        chord = offsets[-1]
        along = np.clip(offsets @ chord / max(chord @ chord, 1e-12), 0, 1)
        gaps = lengths(offsets - along[:, None] * chord)
        if gaps.max() > tolerance:
            waiting.append(kept[-1] + int(gaps.argmax()))
        else:
            kept.append(waiting.pop())
    return kept


def _ever_in_view(segments: Array, projection: Projection, poses: Array, size: Array) -> Array:
    """Whether (n,) the box around each segment meets an image of that size (2,) in one of the poses."""
    is_seen = np.zeros(len(segments), bool)
    for pose in poses:
        pixels = projection(segments @ pose[:3, :3].T + pose[:3, 3])
        is_seen |= ((pixels.max(1) > -0.5) & (pixels.min(1) < size - 0.5)).all(1)
    return is_seen

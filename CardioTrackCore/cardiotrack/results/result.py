"""What every tracker returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy

from cardiotrack.base.arrays import Array, lengths
from cardiotrack.base.errors import InputError
from cardiotrack.geometry.polydata import from_polydata, to_polydata
from cardiotrack.imaging.grid import Grid
from cardiotrack.results.roadmap import Roadmap
from cardiotrack.results.uncertainty import ONE_DIRECTION, radius_95

Row = Mapping[str, Any]
"""A table row: column name, with its unit as a suffix, to a number or text. NaN means no value."""

INTERVAL_95 = 1.96
"""Standard deviations in the half-width of a 95 % interval."""

REPROJECTION = "Reprojection"
"""The point array that places a 3D structure on the 2D image that it was seen in."""

SECOND_REPROJECTION = "SecondReprojection"
"""The same on the images of a second view."""

COLOURS = ((0, 114, 178), (213, 94, 0), (0, 158, 115), (204, 121, 167), (230, 159, 0), (86, 180, 233), (90, 90, 90))
"""The regions' colours in every plot, in turn; they stay distinct with colour blindness."""


@dataclass(frozen=True)
class Structure:
    """A moving mesh: points (frames, n, 3) in RAS mm, cells as in Mesh, and arrays (frames, n) or (frames, n, 3)."""

    cells: Array
    points: Array
    point_data: Mapping[str, Array]
    cell_data: Mapping[str, Array] = field(default_factory=dict)  # (frames, cells)

    @classmethod
    def tracked(
        cls,
        cells: Array,
        points: Array,
        position_sd: Array,
        reference: int,
        dimensions: Array | float = ONE_DIRECTION,
        **more: Array,
    ) -> "Structure":
        """With the point data that all structures have; displacement is from the frame `reference`.

        `position_sd` and the `dimensions` that its error spreads over are (frames, n), as `uncertainty` defines them.
        """
        displacement = points - points[reference]
        common = {"Displacement": displacement, "DisplacementMagnitude": lengths(displacement)}
        uncertainty = {"PositionSD": position_sd, "PositionRadius95": radius_95(position_sd, dimensions)}
        return cls(cells, points, {**common, **uncertainty, **more})

    @classmethod
    def of_polydata(cls, frames: Sequence[Any], signs: Array | float = 1.0) -> "Structure":
        """The inverse of `polydata`, for all the frames."""
        meshes = [from_polydata(frame) for frame in frames]
        if any(mesh.points.shape != meshes[0].points.shape for mesh in meshes):
            raise InputError("its frames do not all have the same vertices.")

        def stacked(holders: list[Any]) -> dict[str, Array]:
            names = [holders[0].GetArrayName(n) for n in range(holders[0].GetNumberOfArrays())]
            arrays = {name: np.array([vtk_to_numpy(holder.GetArray(name)) for holder in holders]) for name in names}
            return {name: values * (signs if values.ndim == 3 else 1) for name, values in arrays.items()}

        points = np.array([mesh.points for mesh in meshes]) * signs
        return cls(
            meshes[0].cells,
            points,
            stacked([f.GetPointData() for f in frames]),
            stacked([f.GetCellData() for f in frames]),
        )

    def polydata(self, frame: int, signs: Array | float = 1.0) -> Any:
        """One frame as vtkPolyData, with its points and vectors times `signs` (3,)."""
        point_data = {name: own[frame] * (signs if own.ndim == 3 else 1) for name, own in self.point_data.items()}
        cell_data = {name: own[frame] for name, own in self.cell_data.items()}
        return to_polydata(self.points[frame] * signs, self.cells, point_data, cell_data)


@dataclass(frozen=True)
class View:
    """A plane on some frames, with its grey pixels (frames, i, j) if it has an image. It may show reprojections.

    It shows the `structures` with these names, or all if none is named. If it `is_projected`, they lie where their
    point array `reprojection` says.
    """

    title: str
    frames: Sequence[int]
    planes: Sequence[Grid]
    pixels: Array | None
    is_projected: bool = False
    structures: tuple[str, ...] = ()
    reprojection: str = REPROJECTION


@dataclass(frozen=True)
class Result:
    """A tracker's whole output.

    `measurements` has a row per frame and region, with the columns `frame`, `time_s` and `region` first, and
    `summary` a row per region. `curves` names the measurements worth plotting, the main one first. `views` are for
    the report, and so are `slice_shifts`: how far (3,) in RAS mm the heart lies from the result in a slice that was
    taken on another breath-hold, by the slice's name in `CineStudy.slices`.

    `poses` (frames, 4, 4) are rigid matrices in RAS mm from the vessel model's coordinates, which the structures
    keep, to where the vessel was on each frame. The `roadmap` is that vessel's outline in the first X-ray view.
    """

    tracker: str
    times: Array
    structures: Mapping[str, Structure]
    measurements: tuple[Row, ...]
    summary: tuple[Row, ...]
    curves: tuple[str, ...]
    settings: Mapping[str, Any]
    warnings: tuple[str, ...]
    views: tuple[View, ...] = field(default=(), repr=False)
    slice_shifts: Mapping[str, Array] = field(default_factory=dict, repr=False)
    roadmap: Roadmap | None = field(default=None, repr=False)
    poses: Array | None = field(default=None, repr=False)

    def roadmap_on(self, frame: int) -> Array:
        """The vessel's outline on that frame's image, as segments (n, 2, 3) in RAS mm; none without a roadmap."""
        if self.roadmap is None:
            return np.zeros((0, 2, 3))
        return self.roadmap.on_image(None if self.poses is None else self.poses[frame])

    def curve(self, column: str) -> dict[str, Array]:
        """One measurement over time (frames,), by region; regions that have no such measurement are left out."""
        regions: dict[str, list[float]] = {}
        for row in self.measurements:
            regions.setdefault(row["region"], []).append(row[column])
        return {region: np.array(values) for region, values in regions.items() if not np.isnan(values).all()}

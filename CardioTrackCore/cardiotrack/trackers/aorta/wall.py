"""The drawn surface or curve, made ready for tracking, with the images around it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from cardiotrack.base.arrays import Array, dot, lengths, unit
from cardiotrack.base.errors import InputError
from cardiotrack.engine.cycle import Cycle
from cardiotrack.geometry.curves import chained, enclosed_area
from cardiotrack.geometry.cutter import Cutter
from cardiotrack.geometry.mesh import Mesh, capped
from cardiotrack.geometry.normals import vertex_normals, wound_outward
from cardiotrack.geometry.sections import largest_outline
from cardiotrack.geometry.tubes import Gradients, Tube
from cardiotrack.imaging.checks import check_in_image
from cardiotrack.imaging.eddy_currents import without_eddy_currents
from cardiotrack.imaging.grid import Grid
from cardiotrack.imaging.sequence import ImageSequence
from cardiotrack.trackers.aorta.blood import Blood, blood_at
from cardiotrack.trackers.aorta.inputs import AortaInputs
from cardiotrack.trackers.aorta.settings import AortaSettings
from cardiotrack.trackers.aorta.timing import cycle_of

DRAWS = 200
"""Of the wall's error. They fix an interval to within 5 %."""

_THINNEST_VOXELS = 0.25
_FLAT_SHARE = 0.35  # of its width: a thinner segment is all rim
_MOST_OUTSIDE = 0.05  # of the vertices, before it is worth a warning
_MARGIN_RADII = 1.5  # the root's travel
_MARGIN_VOXELS = 5  # for the searches, and the velocity outside the wall


@dataclass(frozen=True)
class Wall:
    """`drawn` is the mesh of the result. `mesh` is that welded and wound outward; `index` maps the one to the other.

    `normals` (n, 3) belong to `mesh`, and `radius` is the vessel's typical one in mm. `on_lid` (n,) marks the vertices
    that only close the trunk's ends. Their `normals` are those of the wall beside them, shorter toward the lid's
    middle, so that a lid widens with the vessel. A curve has no `tube`.
    """

    drawn: Mesh
    mesh: Mesh
    index: Array
    normals: Array
    radius: float
    on_lid: Array
    tube: Tube | None


@dataclass(frozen=True)
class Scan:
    """Private copies of the images near the wall; a slice if the wall is a curve.

    `velocity` is for the wall, and may be corrected for eddy currents; `measured` is not. `blood` is what the flow in
    the lumen says of the velocity.
    """

    magnitude: ImageSequence
    velocity: ImageSequence | None
    measured: ImageSequence | None
    cycle: Cycle
    blood: Blood


@dataclass(frozen=True)
class WallMotion:
    """What either method finds: positions and velocities (frames, n, 3), and position variance (frames, n).

    `errors` gives DRAWS draws (draws, frames, m, 3) of how far off some vertices (m,) may be, the same on each call.
    Beyond those, the wall's swelling may be misjudged by the share `pulse_sd`.
    """

    points: Array
    velocities: Array
    variances: Array
    errors: Callable[[Array], Array]
    pulse_sd: float = 0.0


def prepare_wall(surface: Mesh, images: ImageSequence, frame: int, warnings: list[str]) -> Wall:
    """The wall to track in these images, as drawn on a frame. A slice can show only a curve, so there it is cut."""
    grid = images.grid
    if grid.is_slice and not surface.is_curve:
        surface = _outline(surface, grid, warnings)
    elif not surface.is_curve:
        surface = _rim_if_flat(surface, warnings)
    mesh, index = surface.welded()
    if mesh.is_curve:
        if len(chained(mesh.cells)) != len(mesh.points):
            raise InputError("the curve touches itself. Draw one simple loop around the vessel.")
        content = float(lengths(_area(mesh)))
    else:
        mesh = wound_outward(mesh)
        content = capped(mesh).volume()
    radius = 2 * content / max(mesh.vertex_sizes().sum(), 1e-300)
    if radius < _THINNEST_VOXELS * grid.voxel_size:
        raise InputError("the surface encloses next to nothing. Give the wall all the way around the vessel.")
    if (outside := 1 - grid.contains(mesh.points).mean()) > _MOST_OUTSIDE:
        warnings.append(f"{outside:.0%} of the surface lies outside the image, and only follows its neighbours.")
    drawn = Mesh(surface.points.copy(), surface.cells.copy())
    normals = vertex_normals(mesh, grid.voxel_size)
    if mesh.is_curve:
        return Wall(drawn, mesh, index, normals, radius, np.zeros(len(normals), bool), None)
    tube = Tube(mesh, normals, grid.voxel_size, _gradients(images, frame, mesh))
    return _with_lids(Wall(drawn, mesh, index, normals, radius, np.zeros(len(normals), bool), tube), tube.lids(), grid)


def _gradients(images: ImageSequence, frame: int, mesh: Mesh) -> Gradients:
    """Of a private copy of one frame, per two voxels."""
    voxel, axes = images.grid.voxel_size, images.grid.directions
    image = ImageSequence([images.frames[frame]], images.grid, np.zeros(1)).around(mesh.points, 2 * voxel)

    def at(points: Array) -> Array:
        ahead, behind = (image.sample(0, points[:, None] + way * voxel * axes) for way in (1, -1))
        return np.asarray(np.nan_to_num(ahead - behind) @ axes)

    return at


def _with_lids(wall: Wall, lids: Array, grid: Grid) -> Wall:
    """With a radius and normals that the triangles `lids` (m,) have no part in."""
    if not lids.any() or lids.all():
        return wall
    points = wall.mesh.points
    sides = Mesh(points, wall.mesh.cells[~lids])
    sizes = sides.vertex_sizes()
    on_lid = sizes == 0
    radius = wall.radius * wall.mesh.vertex_sizes().sum() / sizes.sum()
    normals = vertex_normals(sides, grid.voxel_size)
    beside = np.flatnonzero(~on_lid)[cKDTree(points[~on_lid]).query(points[on_lid])[1]]
    depths = dot(points[beside] - points[on_lid], normals[beside])
    normals[on_lid] = normals[beside] * np.clip(1 - depths / radius, 0, 1)[:, None]
    return replace(wall, normals=normals, radius=radius, on_lid=on_lid)


def prepare_scan(inputs: AortaInputs, velocity: ImageSequence | None, wall: Wall, settings: AortaSettings) -> Scan:
    """Cut the images down to where the wall may go."""
    grid, points = inputs.magnitude.grid, wall.mesh.points
    margin = _MARGIN_RADII * wall.radius + _MARGIN_VOXELS * grid.voxel_size + (settings.search_distance or 0)
    if settings.method == "published":
        margin += settings.search_window * grid.spacing[grid.extended].max()
        if settings.normalisation == "global":
            margin = float(lengths(grid.spacing * grid.shape))

    def near(images: ImageSequence) -> ImageSequence:
        if wall.mesh.is_curve and not grid.is_slice:
            return images.around(points, 2 * margin).resliced(
                points.mean(0), unit(_area(wall.mesh)), np.ptp(points, axis=0).max() + margin
            )
        return images.around(points, margin)

    normals = wall.normals[~wall.on_lid]
    in_lumen = points[~wall.on_lid] - wall.radius / 2 * normals
    blood = blood_at(in_lumen, normals, velocity.around(points, 0), settings.encoding) if velocity else Blood()
    mask = inputs.static_tissue.maps[0] if inputs.static_tissue else None
    for_wall = measured = velocity and near(velocity)
    if velocity is not None and (settings.eddy_correction or mask):
        for_wall = near(without_eddy_currents(velocity, inputs.magnitude, mask))
    magnitude = near(inputs.magnitude)
    cycle = cycle_of(magnitude, points[~wall.on_lid], settings)
    return Scan(magnitude, for_wall, measured, cycle, blood)


def _rim_if_flat(surface: Mesh, warnings: list[str]) -> Mesh:
    """A round disc, as a segment of a slice or two is, has next to no wall. It gives way to its outline."""
    sizes = surface.vertex_sizes() + 1e-30
    middle = np.average(surface.points, axis=0, weights=sizes)
    axes = np.linalg.eigh(np.cov(surface.points.T, aweights=sizes, bias=True))[1]
    thickness, width, _ = np.ptp(surface.points @ axes, axis=0)
    if thickness >= _FLAT_SHARE * width:
        return surface
    wound = wound_outward(surface.welded()[0])
    section = Cutter(wound, 0).in_plane(middle, axes[:, 0], 1.0)
    if section is None or not section.is_round or 2 * section.radius < (1 - _FLAT_SHARE) * width:
        return surface
    warnings.append(
        f"The surface is only {thickness:.0f} mm thick, so its outline was followed in its own plane. The area is too "
        "large if that plane is oblique to the vessel. To follow the wall in space, segment a longer stretch."
    )
    return section.ring.outline(wound.points)


def _area(curve: Mesh) -> Array:
    return enclosed_area(curve.points[curve.cells[:, 0]], curve.points[curve.cells[:, 1]])


def _outline(surface: Mesh, grid: Grid, warnings: list[str]) -> Mesh:
    outline, loops = largest_outline(surface, grid.origin, grid.normal)
    if loops > 1:
        warnings.append(f"The surface meets the slice in {loops} loops. Only the largest is tracked.")
    check_in_image(outline.points, "the surface", grid)
    return outline

"""A catheter's result built by hand: a bent vessel that breathes, seen in two X-ray views."""

from functools import cache

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from cardiotrack import Grid, ImageSequence, Marker, Mesh, Projection, Result
from cardiotrack.geometry.mesh import tube
from cardiotrack.results.result import REPROJECTION, SECOND_REPROJECTION, Structure
from cardiotrack.trackers.catheter.inputs import CatheterInputs
from cardiotrack.trackers.catheter.roadmap import roadmap_of

RADIUS, PIXELS, FRAMES = 4.0, 160, 6
TIMES = np.arange(FRAMES) / 15
GRID = Grid((PIXELS, PIXELS, 1), np.zeros(3), np.diag([-0.8, -0.8, 1]))  # both views, as DICOM X-rays load
VIEWS = [Projection.of_c_arm(angle, 5, 1000, 700, np.full(2, 0.8), np.full(2, PIXELS)) for angle in (10, 95)]


def centreline(heights):
    return np.column_stack([10 * np.sin(heights / 14), 8 * np.cos(heights / 20) - 6, heights])


def vessel():
    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    ring = RADIUS * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    return tube(centreline(np.linspace(-35, 35, 71))[:, None] + ring)


def poses():
    matrices, depths = np.tile(np.eye(4), (FRAMES, 1, 1)), np.linspace(0.2, 1, FRAMES)[:, None]
    matrices[:, :3, :3] = Rotation.from_rotvec(depths * [0.03, -0.04, 0.02]).as_matrix()
    matrices[:, :3, 3] = depths * [5, -3, 7]
    return matrices


def posed(points, pose):
    return points @ pose[:3, :3].T + pose[:3, 3]


def on_image(view, points):
    return GRID.origin + view(points) @ GRID.axes[:2]


def x_rays(view):
    """The vessel's shadow."""
    pixels, frames = np.moveaxis(np.indices((PIXELS, PIXELS)), 0, -1), []
    for pose in poses():
        gaps = cKDTree(view(posed(centreline(np.linspace(-35, 35, 400)), pose))).query(pixels)[0]
        depth = np.sqrt(np.maximum(1 - (gaps * view.pixel_size(np.zeros(3)) / RADIUS) ** 2, 0))
        frames.append((120 + pixels[..., 1] / 4 - 70 * depth).astype(np.uint8)[..., None])
    return ImageSequence(frames, GRID, TIMES)


@cache
def biplane_inputs():
    entry = tuple(map(Marker, ("sheath", "mouth"), centreline(np.array([-33.0, -28]))))
    second = {"second_projection": VIEWS[1], "second_images": x_rays(VIEWS[1])}
    return CatheterInputs(vessel(), VIEWS[0], entry, x_rays(VIEWS[0]), **second)


def breathing_result(arrays=(REPROJECTION, SECOND_REPROJECTION)):
    """With those of the two reprojections, and with a roadmap if it has the first."""
    points = np.array([centreline(np.linspace(tip, -28, 30)) for tip in np.linspace(0, 25, FRAMES)])
    in_patient = np.array(list(map(posed, points, poses())))
    views = dict(zip((REPROJECTION, SECOND_REPROJECTION), VIEWS, strict=True))
    more = {name: on_image(views[name], in_patient) for name in arrays}
    catheter = Structure.tracked(Mesh.line(points[0]).cells, points, np.full(points.shape[:2], 0.3), 0, **more)
    rows = tuple(
        {"frame": frame, "time_s": time, "region": "catheter", "inserted_length_mm": 30.0 + 5 * frame}
        for frame, time in enumerate(TIMES)
    )
    return Result(
        "catheter",
        TIMES,
        {"catheter": catheter},
        rows,
        ({"region": "catheter", "greatest_inserted_length_mm": 55.0},),
        ("inserted_length_mm",),
        {"diameter": 0.8, "marker_spacing": 8.0},
        (),
        roadmap=roadmap_of(vessel(), VIEWS[0], GRID, poses()) if REPROJECTION in arrays else None,
        poses=poses(),
    )

"""The vessel's outline, against the shadow of a ball."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from cardiotrack import Grid, Mesh, Projection
from cardiotrack.geometry.isosurface import level_surface
from cardiotrack.trackers.catheter.roadmap import roadmap_of
from support.breathing import GRID, VIEWS, poses, vessel

CENTRE, RADIUS = np.array([6.0, -9, 4]), 15.0
TURNED = Grid((160, 1, 160), np.array([300.0, -40, 70]), 0.5 * Rotation.from_rotvec([0.4, 1, -0.3]).as_matrix())


def ball(roughness=0.0):
    grid = Grid((81, 81, 81), CENTRE - 20, np.eye(3) / 2)
    depths = RADIUS - np.linalg.norm(grid.centres() - CENTRE, axis=-1)
    return level_surface(depths + np.random.default_rng(0).normal(0, roughness, depths.shape), grid.origin, grid.axes)


def as_soup(mesh):
    """Each triangle has its own points, as in an STL file, and every third is wound the other way."""
    cells = mesh.cells.copy()
    cells[::3] = cells[::3, ::-1]
    return Mesh(mesh.points[cells].reshape(-1, 3), np.arange(cells.size).reshape(-1, 3))


@pytest.mark.parametrize("view", [VIEWS[0], Projection([[2, 0, 0, 80], [0, 0, -2, 80], [0, 0, 0, 1]])])
@pytest.mark.parametrize(("grid", "form"), [(GRID, lambda mesh: mesh), (TURNED, as_soup)])
def test_its_rays_graze_the_ball_in_every_pose(view, grid, form):
    roadmap = roadmap_of(form(ball()), view, grid, poses())
    assert len(roadmap.segments) < 60
    for pose in poses():
        index = grid.index(roadmap.on_image(pose))
        np.testing.assert_allclose(index[..., grid.slice_axis], 0, atol=1e-9)
        pixels = index[..., grid.extended]
        planes = view.planes(np.vstack([pixels[:, 0], pixels.mean(1)]))
        to_rays = np.linalg.pinv(planes[..., :3]) @ (planes @ pose @ [*CENTRE, 1])[..., None]
        np.testing.assert_allclose(np.linalg.norm(to_rays[..., 0], axis=1), RADIUS, atol=0.16)
        around = np.linalg.norm(pixels[:, 1] - pixels[:, 0], axis=1).sum() * view.pixel_size(CENTRE)
        assert around == pytest.approx(2 * np.pi * RADIUS, rel=0.02)


def test_a_rough_surface_stays_small():
    assert 20 < len(roadmap_of(ball(roughness=1.0), VIEWS[0], GRID).segments) <= 1000


def test_what_is_never_on_the_image_is_left_out():
    whole = roadmap_of(vessel(), VIEWS[0], GRID)
    assert 0 < len(roadmap_of(vessel(), VIEWS[0], replace(GRID, shape=(160, 70, 1))).segments) < len(whole.segments)
    assert roadmap_of(replace(vessel(), points=vessel().points + np.array([0, 0, 200])), VIEWS[0], GRID) is None


def test_a_surface_that_no_ray_grazes_has_none():
    assert roadmap_of(Mesh([[0, 0, 0], [9, 0, 0], [0, 0, 9]], [[0, 1, 2]]), VIEWS[0], GRID) is None

"""The vesicle test of Agbalessi et al. (2023), in the unit square, with an analytic flow for its fluid solver."""

import numpy as np
from matplotlib.path import Path
from scipy.integrate import solve_ivp
from scipy.ndimage import gaussian_filter

from cardiotrack import Grid, ImageSequence, Mesh, track_aorta
from support.aorta import circle

GRID = Grid((80, 80, 1), [0.00625, 0.00625, 0], np.eye(3) * 0.0125)
_FINE = np.moveaxis(np.indices((240, 240)) + 0.5, 0, -1).reshape(-1, 2) / 240
START = Mesh.loop(circle(1, 16).points * [0.22, 0.2, 0] + [0.65, 0.42, 0])


def cavity(x, y):
    """The elliptical core of a cavity's vortex. The vesicle orbits, turns, and stretches to 4 : 3 and back."""
    return 0.8 * np.stack([1.155 * (y - 0.58), (0.54 - x) / 1.155])


def spin(x, y):
    return 0.3 * np.stack([0.5 - y, x - 0.6])


def inside(outline):
    return Path(outline[:, :2]).contains_points(_FINE)


def dice(first, second):
    first, second = inside(first), inside(second)
    return 2 * (first & second).sum() / (first.sum() + second.sum())


def simulate(flow, blur, frames=200):
    """Magnitude, velocity and the true outlines (frames, n, 2). `blur` is the kernel's SD and radius in pixels."""
    times, start = np.arange(frames) * 0.1, circle(0.2, 96, (0.6, 0.5, 0)).points[:, :2].T
    paths = solve_ivp(
        lambda _, p: flow(*p.reshape(2, -1)).ravel(), times[[0, -1]], start.ravel(), t_eval=times, rtol=1e-7
    )
    outlines, random = paths.y.reshape(2, -1, frames).T, np.random.default_rng(0)
    images = [gaussian_filter(inside(each).reshape(80, 3, 80, 3).mean((1, 3)), blur, truncate=1) for each in outlines]
    magnitude = 200 * np.array(images)[..., None] + random.normal(0, 10, (frames, *GRID.shape))
    field = np.moveaxis(flow(*np.moveaxis(GRID.centres()[..., :2], -1, 0)), 0, -1)
    velocity = field + random.normal(0, 0.05 * np.abs(field).max(), (frames, *field.shape))
    velocity = np.pad(velocity, [(0, 0)] * 4 + [(0, 1)])
    return ImageSequence(magnitude, GRID, times), ImageSequence(velocity, GRID, times), outlines


def track(magnitude, velocity, start, blur):
    """The curve (frames, n, 3) with the paper's parameters for this test."""
    result = track_aorta(
        magnitude,
        start,
        velocity,
        method="published",
        closed_cycle=False,
        substeps=100,
        stiffness=10,
        acceleration_sd=5,
        gradient_weight=100,
        search_window=30,
        normalisation="global",
        regularisation=0.1,
        position_sd=1.5 if blur < 4 else 2.5,
        velocity_sd=0.05 * np.abs(velocity.frames).max(),
        initial_position_sd=10,
        initial_velocity_sd=0.1,
    )
    return result.structures["aorta"].points

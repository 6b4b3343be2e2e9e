"""Small myocardium cases, the two annuli of Meyer et al. (1996), and their errors."""

from functools import cache

import numpy as np

from cardiotrack import Contour, Grid, ImageSequence, track_myocardium
from cardiotrack.trackers.myocardium.phantom import MyocardiumPhantom


@cache
def ring(**changes):
    phantom = MyocardiumPhantom(**changes)
    return phantom, phantom.inputs()


@cache
def tracked_ring():
    return track_myocardium(**vars(ring()[1]))


def nodes_of(result):
    return result.structures["myocardium"].points


def path_percent(points, truth):
    """Equation 27: the RMS error over the path's length, averaged over the nodes that move."""
    travel = np.linalg.norm(truth - np.roll(truth, 1, axis=0), axis=-1).sum(0)
    errors = np.sqrt((np.linalg.norm(points - truth, axis=-1) ** 2).mean(0))
    return 100 * float((errors / np.maximum(travel, 1e-9))[travel > 0.1 * travel.max()].mean())


def true_strains(truth, nodes):
    """Circumferential strain (frames, 6), by the length of the wall's rings in each sector."""
    rings = truth.reshape(len(truth), -1, nodes, 3)
    middles = (rings[:, 1:] + rings[:, :-1]) / 2
    arcs = np.linalg.norm(np.roll(middles, -1, axis=2) - middles, axis=-1).sum(1)
    sectors = np.roll(arcs, nodes // 6, axis=1).reshape(len(truth), 6, -1).sum(-1)
    return sectors / sectors[0] - 1


def strain_errors(result, truth, nodes=48):
    """Peak circumferential strain less the truth's, for six sectors."""
    found = np.array([row["peak_circumferential_strain_percent"] for row in result.summary[1:]]) / 100
    return found - true_strains(truth, nodes).min(0)


class Annulus:
    """Section III-A, with pixels of 1 mm. Its velocities are truncated to whole mm/s, and its contours are exact."""

    rate, times = 2 * np.pi * 100 / 60, np.arange(16) * 0.6 / 16

    def __init__(self, travel):
        self.travel = travel

    def centre(self, time):
        return self.travel * np.exp(1j * self.rate * time)

    def paths(self, points):
        start, times = points[:, 0] + 1j * points[:, 1] - self.centre(0), self.times[:, None]
        radii = np.abs(start) + (40 - np.abs(start)) / 26 * 2.5 * np.sin(self.rate * times)
        flat = self.centre(times) + radii * start / np.abs(start)
        return np.stack([flat.real, flat.imag, 0 * radii], axis=-1)

    def inputs(self):
        grid = Grid((100, 100, 1), [-49.5, -49.5, 0], np.eye(3))
        places, magnitudes, velocities = grid.centres() @ [1, 1j, 0], [], []
        for time in self.times:
            offsets, inner = places - self.centre(time), 14 + 2.5 * np.sin(self.rate * time)
            share = (40 - np.abs(offsets)) / (40 - inner)
            speed = share * 2.5 * self.rate * np.cos(self.rate * time) * offsets / np.abs(offsets)
            is_wall = (share >= 0) & (share <= 1)
            speed = (speed + 1j * self.rate * self.centre(time)) * is_wall
            magnitudes.append(100.0 * is_wall)
            velocities.append(np.stack([speed.real, speed.imag, 0 * share], axis=-1).astype(np.int16))
        turn = np.arange(200) * np.pi / 100
        inner, outer = (
            self.paths(np.column_stack([self.travel + r * np.cos(turn), r * np.sin(turn)])) for r in (14, 40)
        )
        return {
            "magnitude": ImageSequence(magnitudes, grid, self.times),
            "velocity": ImageSequence(velocities, grid, self.times),
            "endocardium": [Contour(points, frame) for frame, points in enumerate(inner)],
            "epicardium": [Contour(points, frame) for frame, points in enumerate(outer)],
            "eddy_correction": False,
        }

    def error(self, **settings):
        points = nodes_of(track_myocardium(**self.inputs(), nodes=16, layers=1, **settings))
        return path_percent(points, self.paths(points[0]))


def strain_coverage(result, truth, nodes=48):
    """The percentage of the six sectors' circumferential strains, on all but the first frame, within their interval."""
    found, halves = (
        np.array(list(result.curve(f"circumferential_strain{kind}_percent").values())[1:]).T for kind in ("", "_ci95")
    )
    return 100 * float((np.abs(found - 100 * true_strains(truth, nodes)) < halves)[1:].mean())

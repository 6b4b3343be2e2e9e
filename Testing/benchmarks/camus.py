"""The real apical cines, their starts, and the errors of an outline that is carried through one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from contourpy import contour_generator
from scipy.ndimage import binary_dilation, gaussian_filter
from scipy.spatial import cKDTree

from benchmarks.tools import SHARED, some
from cardiotrack import Grid, ImageSequence, Marker, Mesh, track_echo
from cardiotrack.base.arrays import lengths
from cardiotrack.geometry.curves import closed_spline
from cardiotrack.trackers.echo.apical import outline
from cardiotrack.trackers.echo.apical.disks import disk_volume
from cardiotrack.trackers.echo.apical.from_contour import drawn_outline
from support.echo import dense

DATA = SHARED / "data/echo-2d"
ENDO = "lv-endocardium"
STARTS = ("contour", "clicks")
CAVITY, ATRIUM = 1, 3  # the data set's labels
ERRORS = [
    "Border at end-diastole (mm)",
    "Border at end-systole (mm)",
    "Worst cine's border at end-systole (mm)",
    "EF error (points)",
]


@dataclass
class Cine:
    patient: str
    view: str
    images: ImageSequence
    truth: list
    clicks: list

    @classmethod
    def read(cls, path, random):
        scan = np.load(path)
        frames, labels = scan["images"].transpose(0, 2, 1)[..., None], scan["labels"]
        grid = Grid(frames.shape[1:], np.zeros(3), np.diag([scan["pixel_mm"], scan["pixel_mm"], 1]))
        lines = [contour_generator(z=gaussian_filter(1.0 * (each == CAVITY), 1)).lines(0.5) for each in labels]
        truth = [dense(grid.position(np.pad(max(own, key=len), ((0, 0), (0, 1))))) for own in lines]
        rows, columns = np.nonzero((labels[0] == CAVITY) & binary_dilation(labels[0] == ATRIUM, iterations=4))
        base = grid.position(np.array([columns.mean(), rows.mean(), 0]))
        ends = np.array([truth[0][lengths(truth[0] - base).argmax()], base]) + random.normal(0, [1, 1, 0], (2, 3))
        images = ImageSequence(frames, grid, np.arange(len(frames)) / scan["frame_rate"])
        return cls(*path.stem.split("_"), images, truth, list(map(Marker, ("apex", "base"), ends)))

    def contour(self, frame):
        return closed_spline(dense(self.truth[frame], 25)[:-1])

    @cached_property
    def first_contour(self):
        return self.contour(0)

    def track(self, start, **more):
        given = {"surface": self.first_contour} if start == "contour" else {"landmarks": self.clicks}
        return track_echo(self.images, **given, **more)

    def gap(self, loops, frame):
        found, true = dense(loops[frame]), self.truth[frame]
        return (cKDTree(found).query(true)[0].mean() + cKDTree(true).query(found)[0].mean()) / 2

    def figures(self, loops):
        """EDV, ESV, EF and strain, with the first and the last frame as end-diastole and end-systole."""
        ends = [drawn_outline(Mesh.loop(dense(loops[frame], 200)[:-1]), self.images.grid, None) for frame in (0, -1)]
        full, empty = (disk_volume(each, each) for each in ends)
        long, short = (lengths(np.diff(each[: outline.WALL_POINTS], axis=0)).sum() for each in ends)
        return np.array([full, empty, 100 * (1 - empty / full), 100 * (short / long - 1)])

    @cached_property
    def true_figures(self):
        return self.figures(self.truth)

    def errors(self, loops):
        """At end-diastole and end-systole in mm, and of the EF in points."""
        return [self.gap(loops, 0), self.gap(loops, -1), abs(self.figures(loops) - self.true_figures)[2]]

    def still(self):
        return [self.first_contour.points] * 2


def read_cines():
    random = np.random.default_rng(0)
    return [Cine.read(path, random) for path in some(sorted(DATA.glob("*.npz")))]


def loops_of(result):
    return result.structures[ENDO].points


def error_cells(errors):
    """The cells under ERRORS, from each cine's `errors`."""
    full, empty, fraction = np.transpose(errors)
    return [full.mean(), empty.mean(), empty.max(), fraction.mean()]

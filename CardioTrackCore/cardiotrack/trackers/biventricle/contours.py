"""The heart's shape on the frame that was drawn, as points grouped by the slices that they were drawn in."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from cardiotrack.base.arrays import LPS, Array, cross, lengths, unit
from cardiotrack.base.errors import InputError
from cardiotrack.base.tables import read_table
from cardiotrack.imaging.heart_labels import heart_parts
from cardiotrack.imaging.labels import LabelMap, LabelSequence
from cardiotrack.trackers.biventricle.edges import edges_of
from cardiotrack.trackers.biventricle.spheroids import RIGHT, STRUCTURES

Initial = Mapping[str, Array] | LabelSequence
"""Points (n, 3) in RAS mm by structure, or a labelled volume."""

_MOST_POINTS = 4000
_FEWEST_POINTS = 20  # of a structure, or of a plane
_MOST_PLANES = 40
_FLAT_MM = 0.1  # from a plane to a point that was drawn in it
_THICK_MM = 3.0  # slices that are farther apart were taken on separate breath-holds
_NAMES = ("lv.*endo", "lv.*epi", "rv.*endo")


@dataclass(frozen=True)
class Contours:
    """Points (n, 3) in RAS mm, each one's structure and slice (n,), and the slices' unit normals. Slice -1 is none."""

    points: Array
    structures: Array
    slices: Array
    normals: Array
    is_of_labels: bool = False
    """Labels cannot have their structures mixed up from slice to slice, as a table of points can."""

    @property
    def surfaces(self) -> int:
        """How many of the structures there are: 2 without the right ventricle."""
        return int(self.structures.max()) + 1

    def only(self, chosen: Array) -> "Contours":
        """Some of the points."""
        return replace(self, points=self.points[chosen], structures=self.structures[chosen], slices=self.slices[chosen])


def initial_from(content: Any) -> Initial:
    """From a table of structure, x, y and z in LPS; labels stay as they are."""
    if not isinstance(content, str):
        return content
    table = read_table(content, ("structure", "x", "y", "z"))
    points, rows = np.column_stack([table.numbers(name) for name in "xyz"]) * LPS, dict[str, list[int]]()
    for row, name in enumerate(table.columns["structure"]):
        known = [own for own, pattern in zip(STRUCTURES, _NAMES, strict=True) if re.match(pattern, name, re.IGNORECASE)]
        if not known:
            raise InputError(f"line {table.lines[row]} has the structure '{name}'. Use {', '.join(STRUCTURES)}.")
        rows.setdefault(known[0], []).append(row)
    if "frame" in table and len(set(table.columns["frame"])) > 1:
        raise InputError("it holds several frames. Keep only the rows of one, and give its number (--initial-frame).")
    return {name: points[own] for name, own in rows.items()}


def initial_text(initial: Mapping[str, Array]) -> str:
    """Points as `initial_from` reads them."""
    rows = (f"{name},{x:.4f},{y:.4f},{z:.4f}\n" for name, points in initial.items() for x, y, z in points * LPS)
    return "structure,x,y,z\n" + "".join(rows)


def check_points(initial: Mapping[str, Array]) -> None:
    """Each structure has enough, though the right ventricle may have none, and they are the size of a heart."""
    for name in STRUCTURES:
        count = len(initial.get(name, ()))
        if count < _FEWEST_POINTS and (count or name != STRUCTURES[RIGHT]):
            raise InputError(f"the initial shape has {count} points of {name}. Contour it on several slices.")
    spread = np.linalg.svd(initial[STRUCTURES[1]] - initial[STRUCTURES[1]].mean(0), compute_uv=False)
    if not 15 < (size := lengths(np.ptp(initial[STRUCTURES[1]], axis=0))) < 500:
        raise InputError(f"the initial shape is {size:.2g} mm across. Give it in millimetres.")
    if spread[2] < 0.1 * spread[0]:
        raise InputError("the initial shape lies in one plane. Contour the heart on several slices.")


def drawn_map(initial: LabelSequence, frame: int) -> LabelMap:
    """The one map; or of a sequence, that of the frame that was drawn."""
    if len(initial) == 1:
        return initial.maps[0]
    frames = list(initial.frames or range(len(initial)))
    if frame not in frames:
        raise InputError(f"the initial shape has no labels on frame {frame}. Give their frame (--initial-frame).")
    return initial.maps[frames.index(frame)]


def contours_of(initial: Initial, label_values: str, frame: int = 0) -> Contours:
    """A volume is outlined slice by slice; for points, the slices are searched for."""
    if isinstance(initial, LabelSequence):
        contours = _outlined(heart_parts(drawn_map(initial, frame), label_values))
        check_points({name: contours.points[contours.structures == n] for n, name in enumerate(STRUCTURES)})
        return contours
    given = [np.asarray(initial.get(name, ()), float).reshape(-1, 3) for name in STRUCTURES]
    points = np.concatenate(given)
    structures = np.repeat(range(len(given)), list(map(len, given)))
    kept = _thinned(len(points))
    return Contours(points[kept], structures[kept], *_planes(points[kept]))


def _outlined(volume: LabelMap) -> Contours:
    edges = [edges_of(layer) for layer in volume.layers()]
    points, _, structures = map(np.concatenate, zip(*edges, strict=True))
    slices = np.repeat(np.arange(len(edges)), [len(each.points) for each in edges])
    grid, kept = volume.grid, _thinned(len(points))
    if grid.spacing[grid.slice_axis] <= _THICK_MM:  # thin slices come from one acquisition, and cannot have shifted
        slices[:] = -1
    normals = np.tile(grid.layers()[0].normal, (len(edges), 1))
    return Contours(points[kept], structures[kept], slices[kept], normals, is_of_labels=True)


def _thinned(count: int) -> Array:
    return np.sort(np.random.default_rng(0).permutation(count)[:_MOST_POINTS])


def _planes(points: Array) -> tuple[Array, Array]:
    """Each point's plane (n,) and the planes' normals, the fullest plane first."""
    slices, normals, random = np.full(len(points), -1), list[Array](), np.random.default_rng(0)
    while len(left := np.flatnonzero(slices < 0)) >= _FEWEST_POINTS and len(normals) < _MOST_PLANES:
        seeds = points[random.choice(left, 200)]
        near = cKDTree(points[left]).query(seeds, _FEWEST_POINTS)[1]
        first, second = (
            points[left[near[np.arange(200), random.integers(3, _FEWEST_POINTS, 200)]]] - seeds for _ in range(2)
        )
        trials = unit(cross(first, second))
        inside = (np.abs(trials @ points[left].T - (trials * seeds).sum(1, keepdims=True)) < _FLAT_MM) & (
            lengths(trials) > 0.5
        )[:, None]
        members = left[inside[inside.sum(1).argmax()]]
        if len(members) < max(_FEWEST_POINTS, 0.015 * len(points)):
            break
        for _ in range(2):
            centre = points[members].mean(0)
            normal = np.linalg.eigh(np.cov(points[members].T))[1][:, 0]
            members = np.union1d(members, left[np.abs((points[left] - centre) @ normal) < _FLAT_MM])
        slices[members] = len(normals)
        normals.append(normal)
    return slices, np.reshape(normals, (-1, 3))

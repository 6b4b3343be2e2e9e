"""Which single slices form a stack. A pixel of a stack lies where it lay in its own slice."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from cardiotrack.base.arrays import Array, cross, lengths, unit
from cardiotrack.imaging.grid import Grid
from cardiotrack.imaging.sequence import ImageSequence

SAME_PLACE_MM = 0.1  # above the rounding of DICOM headers, and far below a pixel
WIDEST_GAP_MM = 25.0  # a stack's slices are up to 20 mm apart; flow is measured in planes that are further
_PARALLEL_DEGREES = 2.0  # a repeated slice may be planned anew; other views are tens of degrees apart


def slice_normal(grid: Grid, axis: int | None = None) -> Array:
    """The unit normal (3,) of a grid's slices, or of its planes across `axis`, whatever that axis's sign."""
    return unit(cross(*np.delete(grid.axes, grid.slice_axis if axis is None else axis, axis=0)))


def are_parallel(first: Grid, second: Grid) -> bool:
    """Whether the slices of both grids show the same view."""
    return bool(abs(slice_normal(first) @ slice_normal(second)) > np.cos(np.radians(_PARALLEL_DEGREES)))


def lie_together(first: Grid, second: Grid, shift: Array | float = 0.0) -> bool:
    """Whether two grids have the same voxel centres, once the first is moved by `shift` (3,) in mm."""
    corners = np.array(list(product(*((0, size - 1) for size in first.shape))))
    apart = lengths(first.position(corners) + shift - second.position(corners))
    return first.shape == second.shape and bool(apart.max() < SAME_PLACE_MM)


def stacks_among(cines: Mapping[str, ImageSequence]) -> list[list[str]]:
    """The names of each stack's slices, in order along their normal. Of two slices in one place it takes the later."""
    piles: list[list[str]] = []
    for name, cine in cines.items():
        if not cine.grid.is_slice:
            continue
        pile = next((own for own in piles if _is_above(cines[own[0]], cine)), None)
        if pile is None:
            piles.append([name])
        else:
            pile[:] = [*(other for other in pile if not lie_together(cines[other].grid, cine.grid)), name]
    stacks = []
    for pile in piles:
        normal = slice_normal(cines[pile[0]].grid)
        heights = {name: float(cines[name].grid.origin @ normal) for name in pile}
        # Any two slices are evenly spaced, so a pair counts only where there are no others.
        fewest = 2 if len(pile) == 2 else 3
        stacks += _even_runs({name: cines[name].grid for name in sorted(pile, key=heights.__getitem__)}, fewest)
    return stacks


def stacked(slices: Sequence[ImageSequence]) -> ImageSequence:
    """The slices of one stack as a cine, at the mean of their times."""
    grid = stack_grid([each.grid for each in slices])
    axis = slices[0].grid.slice_axis
    frames = [np.concatenate(own, axis) for own in zip(*(each.frames for each in slices), strict=True)]
    times = np.mean([each.times for each in slices], axis=0)
    periods = [each.period for each in slices if each.period]
    period = float(np.mean(periods)) if len(periods) == len(slices) else None
    return replace(slices[0], frames=frames, grid=grid, times=times, stored_grid=None, period=period)


def _is_above(first: ImageSequence, second: ImageSequence) -> bool:
    """Whether two slices differ only by a shift along their normal."""
    normal = slice_normal(first.grid)
    shift = normal * ((second.grid.origin - first.grid.origin) @ normal)
    are_alike = len(first) == len(second) and first.frames[0].shape == second.frames[0].shape
    return are_alike and lie_together(first.grid, second.grid, shift)


def _even_runs(grids: Mapping[str, Grid], fewest: int) -> list[list[str]]:
    """The longest run of evenly spaced neighbours, then those to either side of it."""
    names = list(grids)
    best = slice(0, 0)
    for start in range(len(names)):
        stop = start + max(fewest, best.stop - best.start + 1)
        while stop <= len(names) and are_even([grids[name] for name in names[start:stop]]):
            best = slice(start, stop)
            stop += 1
    if not names[best]:
        return []
    sides = [{name: grids[name] for name in side} for side in (names[: best.start], names[best.stop :])]
    return [names[best], *(run for side in sides for run in _even_runs(side, fewest))]


def are_even(grids: Sequence[Grid]) -> bool:
    """Whether slices, in order, are those of one grid."""
    axis = grids[0].slice_axis
    gap_mm = abs((grids[-1].origin - grids[0].origin) @ slice_normal(grids[0])) / (len(grids) - 1)
    # A stack's slices are known by its coarsest axis, so closer ones would be cut another way.
    if gap_mm <= np.delete(grids[0].spacing, axis).max():
        return False
    return all(lie_together(*pair) for pair in zip(stack_grid(grids).layers(), grids, strict=True))


def stack_grid(grids: Sequence[Grid]) -> Grid:
    """The grid from the first slice to the last."""
    axis = grids[0].slice_axis
    shape = list(grids[0].shape)
    shape[axis] = len(grids)
    axes = grids[0].axes.copy()
    axes[axis] = (grids[-1].origin - grids[0].origin) / (len(grids) - 1)
    return Grid(tuple(shape), grids[0].origin, axes)

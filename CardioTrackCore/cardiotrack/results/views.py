"""The small slices of the images that a report shows the result over."""

from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from cardiotrack.base.arrays import Array, unit
from cardiotrack.base.words import capitalised
from cardiotrack.imaging.grid import Grid
from cardiotrack.imaging.labels import LabelSequence
from cardiotrack.imaging.sequence import ImageSequence
from cardiotrack.imaging.study import CineStudy
from cardiotrack.results.result import REPROJECTION, SECOND_REPROJECTION, Result, View
from cardiotrack.results.shown_slices import shown_slices

SECOND_STRUCTURE = "lv-endocardium-second-view"
SECOND_FRAME = "second_view_frame"
"""A structure that lies in another recording than the result's own, and the column with its frame there."""

_PIXELS = 192
_MOST_FRAMES = 120
_MOST_PICTURES = 200  # of all views together, which keeps a page to a few MB
_LEAST_SHIFT_MM = 0.5  # that a caption mentions
_MARGIN = 1.35  # the view's width over the structures'


def with_views(result: Result, inputs: Any = None) -> Result:
    """The result with its views, cropped to the structures. They are blank if the inputs hold no images."""
    if SECOND_STRUCTURE in result.structures:
        return _with_two_recordings(result, inputs)
    named = dict(vars(inputs)) if inputs is not None else {}
    second = named.pop("second_images", None) if result.tracker == "catheter" else None
    given = list(named.values())
    images = next((each for each in given if isinstance(each, ImageSequence)), None)
    study = next((each for each in given if isinstance(each, CineStudy)), None)
    count = len(result.times)
    # An initial shape, which is declared before the slices, may have been labelled on every frame too.
    labels = next((each for each in given[::-1] if isinstance(each, LabelSequence) and len(each) == count), None)
    views = []
    if study is not None:
        views = _study_views(result, study)
    elif images is None and labels is not None:
        views = _label_views(result, labels)
    frames = list(views[0].frames) if views else _some_frames(result, 1 if second is None else 2)
    points = _all_points(result, frames)
    drawn = np.hstack([each.point_data.get(REPROJECTION, each.points)[frames] for each in result.structures.values()])
    centre = points[0].mean(0)
    some = points[:, :: 1 + points.shape[1] // 2000].reshape(-1, 3)
    sizes, axes = np.linalg.svd(some - centre, full_matrices=False)[1:]
    axes[0] *= _toward_wider_end(some - centre, axes)
    is_flat = result.tracker == "myocardium" or sizes[2] < 1e-3 * sizes[0]
    is_projected = not np.array_equal(drawn, points)
    if images is not None and (images.grid.is_slice or result.tracker == "myocardium"):
        view = _image_view("Image" if second is None else "First view", images, frames, drawn)
        views.append(replace(view, is_projected=is_projected))
    if second is not None:
        views += _second_x_ray_views(result, second, frames)
    if len(views) < 2 and not (views and is_flat):
        directions = {"Along": axes[[1, 0]], "Across": axes[[1, 2]]} if not is_flat else {"Image": axes[:2]}
        for title, own in list(directions.items())[: 2 - len(views)]:
            planes = [_window(own, centre, points)] * len(frames)
            is_shown = images is not None and not images.grid.is_slice
            views.append(View(title, frames, planes, _shown(images, frames, planes) if images and is_shown else None))
    return replace(result, views=tuple(views))


def _some_frames(result: Result, views: int) -> list[int]:
    most = min(_MOST_FRAMES, _MOST_PICTURES // views)
    return list(range(0, len(result.times), -(-len(result.times) // most)))


def _all_points(result: Result, frames: list[int]) -> Array:
    return np.hstack([each.points[frames] for each in result.structures.values()])


def _image_view(title: str, images: ImageSequence, frames: list[int], drawn: Array) -> View:
    """In the images' own plane, around the points (frames, n, 3) that are drawn on them."""
    middle = drawn[0, drawn.shape[1] // 2]
    planes = [_window(np.delete(images.grid.axes, images.grid.slice_axis, axis=0), middle, drawn)] * len(frames)
    return View(title, frames, planes, _shown(images, frames, planes))


def _second_x_ray_views(result: Result, images: ImageSequence, frames: list[int]) -> list[View]:
    """None if the result was not made from such images, which may have been chosen since."""
    drawn = [each.point_data.get(SECOND_REPROJECTION) for each in result.structures.values()]
    placed = [points[frames] for points in drawn if points is not None]
    if len(placed) < len(drawn) or len(images) != len(result.times):
        return []
    view = _image_view("Second view", images, frames, np.hstack(placed))
    return [replace(view, is_projected=True, reprojection=SECOND_REPROJECTION)]


def _study_views(result: Result, study: CineStudy) -> list[View]:
    """Each slice at the same share of its beat as the result's frame, and moved back if the heart had shifted."""
    cines = study.slices()
    shifts = {name: np.asarray(result.slice_shifts.get(name, np.zeros(3))) for name in cines}
    grids = {name: replace(cine.grid, origin=cine.grid.origin - shifts[name]) for name, cine in cines.items()}
    titles = shown_slices(result, grids)
    frames = _some_frames(result, len(titles))
    points = _all_points(result, frames)
    shares = beat_shares(study.main)[frames]
    views = []
    for name, title in titles.items():
        cine, grid = replace(cines[name], grid=grids[name]), grids[name]
        planes = [_window(grid.axes[grid.extended], grid.origin, points)] * len(frames)
        apart = np.abs(beat_shares(cine) - shares[:, None])
        nearest = frames if len(cine) == len(study.main) else np.minimum(apart, 1 - apart).argmin(1).tolist()
        shift = np.linalg.norm(shifts[name])
        note = f", moved back by {shift:.1f} mm" if shift >= _LEAST_SHIFT_MM else ""
        views.append(View(capitalised(title) + note, frames, planes, _shown(cine, nearest, planes)))
    return views


def beat_shares(cine: ImageSequence) -> Array:
    """How far through its one beat each frame (frames,) is, from 0 toward 1."""
    elapsed = cine.times - cine.times[0]
    if len(cine) == 1:
        return elapsed
    period = elapsed[-1] if cine.repeats_first else elapsed[-1] * len(cine) / (len(cine) - 1)
    return np.asarray(elapsed / period)


def _label_views(result: Result, labels: LabelSequence) -> list[View]:
    """Each frame's own slice, wherever that lies; or three layers of a stack."""
    stack = next((each.grid for each in labels.maps if not each.grid.is_slice), None)
    if stack is None:
        grids = {"Slice": [each.grid for each in labels.maps]}
    else:
        layers = {f"slice {number}": grid for number, grid in enumerate(stack.layers(), 1)}
        grids = {title: [layers[name]] * len(labels) for name, title in shown_slices(result, layers).items()}
    frames = _some_frames(result, len(grids))
    points = _all_points(result, frames)
    views = []
    for title, own in grids.items():
        planes = [_window(own[frame].axes[own[frame].extended], own[frame].origin, points) for frame in frames]
        values = np.array(
            [labels.maps[frame].at(plane.centres())[..., 0] for frame, plane in zip(frames, planes, strict=True)]
        )
        pixels = (values * (150 / max(values.max(), 1))).astype(np.uint8)
        views.append(View(capitalised(title), frames, planes, pixels))
    return views


def _with_two_recordings(result: Result, inputs: Any) -> Result:
    """A view of each, with its own structure only."""
    first, second = getattr(inputs, "images", None), getattr(inputs, "second_images", None)
    if second is not None:
        frames = [second.frames[int(row[SECOND_FRAME])] for row in result.measurements]
        second = replace(second, frames=frames, times=result.times)
    views = []
    for title, images, name in zip(("First view", "Second view"), (first, second), result.structures, strict=True):
        alone = replace(result, structures={"": result.structures[name]})
        view = with_views(alone, SimpleNamespace(images=images)).views[0]
        views.append(replace(view, title=title, structures=(name,)))
    return replace(result, views=tuple(views))


def _toward_wider_end(offsets: Array, axes: Array) -> float:
    """The sign that points the first axis (3, 3) that way, so that a ventricle is shown with its apex at the top."""
    along, *across = axes @ offsets.T
    return 1.0 if np.cov(along, np.hypot(*across))[0, 1] >= 0 else -1.0


def _window(directions: Array, through: Array, points: Array) -> Grid:
    """A square in the plane of two directions (2, 3) through a point, that takes in all the points (..., 3)."""
    first = unit(directions[0])
    second = unit(directions[1] - (directions[1] @ first) * first)
    flat = np.array([first, second]) @ (points.reshape(-1, 3) - through).T
    low, high = flat.min(1), flat.max(1)
    step = _MARGIN * max((high - low).max(), 1e-3) / _PIXELS
    corner = (low + high - step * (_PIXELS - 1)) / 2
    return Grid(
        (_PIXELS, _PIXELS, 1),
        through + corner @ [first, second],
        step * np.array([first, second, np.cross(first, second)]),
    )


def _shown(images: ImageSequence, frames: list[int], planes: list[Grid]) -> Array:
    centres = planes[0].centres()[:, :, 0]
    values = images.sample_each(frames, centres)
    known = values[0][np.isfinite(values[0])]
    low, high = np.quantile(known, [0.002, 0.998]) if len(known) else (0, 1)
    values -= np.float32(low)
    values /= np.float32(max(high - low, 1e-30) / 255)
    np.fmax(values, 0, out=values)  # which makes what is missing black
    return np.ascontiguousarray(np.minimum(values, 255, out=values).astype(np.uint8))

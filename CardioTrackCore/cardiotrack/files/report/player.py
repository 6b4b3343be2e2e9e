"""The tracked outlines over the images, frame by frame."""

from base64 import b64encode
from collections.abc import Iterator
from html import escape
from itertools import cycle

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkIOImage import vtkJPEGWriter

from cardiotrack.base.arrays import Array
from cardiotrack.geometry.mesh import Mesh
from cardiotrack.imaging.grid import Grid
from cardiotrack.results.result import REPROJECTION, Result, View

OUTLINES = ("#ffd24d", "#5ee08a", "#6cc4ff")
ROADMAP = "#33e6ff"

SCRIPT = """
const slider = document.getElementById("frame"), button = document.getElementById("play");
const times = slider.dataset.times.split(" ").map(Number), numbers = slider.dataset.frames.split(" ");
let timer = null;
function show() {
  const place = Number(slider.value);
  for (const group of document.querySelectorAll("[data-frame]")) {
    group.classList.toggle("now", group.dataset.frame === numbers[place]);
  }
  for (const {dataset, style} of document.querySelectorAll(".cursor")) {
    style.transform = `translateX(${(times[place] - dataset.start) * dataset.scale}px)`;
  }
  document.getElementById("now").textContent = `Frame ${numbers[place]}, ${times[place].toFixed(3)} s`;
}
slider.addEventListener("input", show);
button.addEventListener("click", () => {
  const interval = Math.max(40, 1000 * (times[1] - times[0]) || 0);
  const advance = () => { slider.value = (Number(slider.value) + 1) % times.length; show(); };
  timer = timer ? clearInterval(timer) : setInterval(advance, interval);
  button.textContent = timer ? "Pause" : "Play";
});
show();
"""


def player(result: Result) -> str:
    """The result's views, with the controls that SCRIPT works."""
    frames = result.views[0].frames
    times = " ".join(f"{result.times[frame]:.6g}" for frame in frames)
    data = f'data-frames="{" ".join(map(str, frames))}" data-times="{times}"'
    slider = f'<input id="frame" type="range" aria-label="Frame" min="0" max="{len(frames) - 1}" value="0" {data}>'
    controls = f'<p><button id="play">Play</button> {slider} <span id="now"></span></p>'
    figures = "".join(_figure(result, view) for view in result.views)
    return f'<div class="{"many" if len(result.views) > 2 else "few"}">{figures}</div>{controls}'


def outlines(result: Result, view: View, place: int) -> Iterator[Array]:
    """Each structure's lines (n, 2, 2), in the pixels of one of the view's planes."""
    for structure in map(result.structures.__getitem__, view.structures or result.structures):
        points = structure.point_data[view.reprojection] if view.is_projected else structure.points
        yield _segments(Mesh(points[view.frames[place]], structure.cells), view.planes[place])


def roadmap_lines(result: Result, view: View, place: int) -> Array:
    """The same for as much of the vessel's outline as is in sight, if the view is of the first X-ray."""
    if not view.is_projected or view.reprojection != REPROJECTION:
        return np.zeros((0, 2, 2))
    plane = view.planes[place]
    lines = plane.index(result.roadmap_on(view.frames[place]))[..., :2]
    return lines[((lines.max(1) > -1) & (lines.min(1) < plane.shape[:2])).all(1)]


def _figure(result: Result, view: View) -> str:
    groups, (width, height, _) = [], view.planes[0].shape
    for place, frame in enumerate(view.frames):
        parts = []
        if view.pixels is not None:
            parts.append(f'<image width="{width}" height="{height}" href="{_jpeg(view.pixels[place])}"/>')
        if len(roadmap := roadmap_lines(result, view, place)):
            parts.append(_path(roadmap, ROADMAP, ".35"))
        for lines, colour in zip(outlines(result, view, place), cycle(OUTLINES)):
            parts.append(_path(lines, colour, ".7"))
        groups.append(f'<g data-frame="{frame}"{"" if place else " class=now"}>{"".join(parts)}</g>')
    caption = f"{escape(view.title)}, {width * view.planes[0].spacing[0]:.0f} mm wide"
    picture = f'<svg viewBox="0 0 {width} {height}" role="img">{"".join(groups)}</svg>'
    return f"<figure>{picture}<figcaption>{caption}</figcaption></figure>"


def _path(lines: Array, colour: str, width: str) -> str:
    path = "".join(f"M{a:.1f} {b:.1f}L{c:.1f} {d:.1f}" for a, b, c, d in lines.reshape(-1, 4) + 0.5)
    return f'<path d="{path}" stroke="{colour}" stroke-width="{width}" stroke-linecap="round"/>'


def _segments(mesh: Mesh, plane: Grid) -> Array:
    """Lines (n, 2, 2) in the plane's pixels: a curve's shadow, a surface's cut, or the edges that lie in it."""
    corners = plane.index(mesh.points)[mesh.cells]
    if mesh.is_curve:
        return corners[..., :2]
    if (lying := (np.abs(corners[..., 2]) < 0.05).all(1)).any():
        # Each cell's longest edge is the diagonal of a quadrilateral.
        edges = np.stack([corners[lying], np.roll(corners[lying], -1, axis=1)], axis=2)[..., :2]
        sizes = np.linalg.norm(edges[:, :, 0] - edges[:, :, 1], axis=-1)
        return edges[sizes < sizes.max(1, keepdims=True)]
    crossed = (corners[..., 2] > 0) != np.roll(corners[..., 2] > 0, -1, axis=1)
    starts, ends = corners[crossed], np.roll(corners, -1, axis=1)[crossed]
    return (starts + (ends - starts) * starts[:, 2:] / (starts - ends)[:, 2:])[:, :2].reshape(-1, 2, 2)


def _jpeg(pixels: Array) -> str:
    """A data address for grey pixels [column, row]. VTK counts rows from the bottom."""
    image, writer = vtkImageData(), vtkJPEGWriter()
    image.SetDimensions(*pixels.shape, 1)
    image.GetPointData().SetScalars(numpy_to_vtk(pixels[:, ::-1].ravel(order="F"), deep=True))
    writer.SetInputData(image)
    writer.SetQuality(85)
    writer.WriteToMemoryOn()
    writer.Write()
    return "data:image/jpeg;base64," + b64encode(vtk_to_numpy(writer.GetResult()).tobytes()).decode()

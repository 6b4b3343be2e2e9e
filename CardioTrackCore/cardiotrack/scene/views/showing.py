"""Bringing a scan or its result into view."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import slicer

from cardiotrack.base.arrays import Array
from cardiotrack.declarations.tracker import POINT_KINDS, Input, Kind, Tracker
from cardiotrack.imaging.stacking import are_parallel
from cardiotrack.scene.corrections import correction_nodes
from cardiotrack.scene.models import X_RAYS, x_ray_under
from cardiotrack.scene.nodes import Chosen, Node, nodes_in
from cardiotrack.scene.playback import browser_of, proxies_of, proxy_of
from cardiotrack.scene.results import SceneResult
from cardiotrack.scene.sequences import has_voxels
from cardiotrack.scene.study import is_separated
from cardiotrack.scene.surfaces import read_markers
from cardiotrack.scene.transforms import as_drawn_with
from cardiotrack.scene.views.clutter import hide_once, keep_out_of, see_through_once, show_in, show_only
from cardiotrack.scene.views.framing import RESULT_MARGIN, Plane, broadside, frame_camera, frame_slice
from cardiotrack.scene.views.layouts import THREE_SLICES, TWO_SLICES, choose_layout, show_chart, slice_views
from cardiotrack.scene.views.slices import (
    clear_layers,
    corners,
    layout_for,
    placed_grid,
    show_points,
    show_side_by_side,
    show_volumes,
    views_showing,
)

_LEAST_STACK_MM = 2.0
_STACK_TILT_DEGREES = 65  # so that its rings do not hide each other


@dataclass(frozen=True)
class Scan:
    """A tracker's chosen nodes as they are seen: those of the main images, or of the input named `images`."""

    tracker: Tracker
    chosen: Mapping[str, Chosen]
    images: str = ""

    def nodes(self, declared: Input) -> list[Node]:
        """What is drawn for an input: proxies in place of sequences, and all the parts of corrections."""
        nodes = nodes_in(self.chosen.get(declared.name))
        if declared.kind is Kind.CORRECTIONS:
            nodes = [part for node in nodes for part in correction_nodes(node)]
        return nodes_in(*map(proxy_of, nodes))

    @property
    def inputs(self) -> list[Input]:
        """Those that are drawn over these images."""
        return [each for each in self.tracker.declared_inputs if each.played_with == self.images]

    @property
    def volumes(self) -> list[Node]:
        """The images, or label maps if there are none."""
        for kinds in ((Kind.IMAGES, Kind.STUDY), (Kind.LABELS, Kind.SURFACES)):
            for declared in self.tracker.declared_inputs:
                is_wanted = declared.name == self.images if self.images else declared.kind in kinds
                if is_wanted and (volumes := list(filter(has_voxels, self.nodes(declared)))):
                    return volumes
        return []

    @property
    def x_rays(self) -> dict[str, Node]:
        """The images of each X-ray view that has any, by input name. They are of the same moments."""
        inputs = self.tracker.declared_inputs
        if not any(each.kind is Kind.GEOMETRY for each in inputs):
            return {}
        views = (each for each in inputs if each.name in X_RAYS)
        return {each.name: node for each in views for node in self.nodes(each) if has_voxels(node)}

    @property
    def vessels(self) -> list[Node]:
        """The surfaces that the result lies within. X-ray images are not in their space."""
        names = {each.inside for each in self.inputs}
        return [node for each in self.inputs if each.name in names for node in self.nodes(each)]


def show_sample(scan: Scan) -> None:
    """Show a scan alone."""
    clear_layers()
    show_chart(None)
    show_scan(scan)


def show_scan(scan: Scan) -> None:
    """Show a scan's images whole, with what is marked on them and any result."""
    if not (volumes := scan.volumes):
        return
    take_the_stage(scan)
    if len(x_rays := scan.x_rays) > 1:
        show_side_by_side([(volume, None) for volume in x_rays.values()])
    else:
        show_volumes(volumes)
    _keep_off_the_x_ray(scan)
    points = _box(scan.vessels[0]) if scan.vessels else corners(placed_grid(volumes[0]))
    frame_camera(points, broadside(points))


def take_the_stage(scan: Scan) -> None:
    """Hide other scans and results, without moving the views."""
    if (volumes := scan.volumes) and (browser := browser_of(volumes[0])):
        _show_alone(browser, scan, list(SceneResult(browser, scan.tracker.command).models.values()))


def show_for_clicks(scan: Scan, declared: Input, marked: Node | None) -> list[Node]:
    """See that some slice views show what an input is marked on; returns those."""
    if declared.inside:
        return _show_vessel(scan, marked)
    if not views_showing(scan.volumes):
        show_scan(scan)
    return views_showing(scan.volumes)


def go_to_frame(browser: Node | None, frame: int) -> None:
    """Stop playing, on that frame if the browser has it."""
    if browser is not None and frame < browser.GetNumberOfItems():
        browser.SetPlaybackActive(False)
        browser.SetSelectedItemNumber(frame)


def show_result(result: SceneResult, scan: Scan | None = None, keep_framing: bool = False) -> None:
    """Show a result over its scan, or alone. With `keep_framing`, views that already show it are not moved."""
    chart = slicer.app.applicationLogic().GetSelectionNode().GetActivePlotChartID()
    volumes = _volumes_under(result, scan) if scan else []
    is_on_view = result.chart and result.chart.GetID() == chart and (not volumes or views_showing(volumes))
    x_rays = scan.x_rays if scan else {}
    is_biplane = set(map(x_ray_under, result.sequences)) >= set(X_RAYS)
    if is_biplane:
        is_on_view = is_on_view and all(views_showing([volume]) for volume in x_rays.values())
    _show_alone(result.browser, scan, list(result.models.values()))
    if scan:
        _make_way(scan, result.browser, volumes)
    is_kept = bool(keep_framing and is_on_view)
    if not is_kept:
        _frame(result, volumes, x_rays)
    elif volumes:
        choose_layout(TWO_SLICES if is_biplane else layout_for(volumes))
    for name, model in result.models.items():
        has_views = model.GetDisplayNode() and model.GetDisplayNode().GetNumberOfViewNodeIDs()
        if (images := x_ray_under(name)) and not (is_kept and has_views):
            place = X_RAYS.index(images) if is_biplane else 0
            own = views_showing([x_rays[images]]) if images in x_rays else []
            show_in(model, (own or slice_views()[place:])[:1])
    if scan:
        _keep_off_the_x_ray(scan)
    show_chart(result.chart)


def _show_vessel(scan: Scan, marked: Node | None) -> list[Node]:
    """Cut in the slice views that the X-ray leaves free, through any points that are marked."""
    choose_layout(THREE_SLICES)
    x_rays = views_showing(list(scan.x_rays.values()))
    views = [view for view in slice_views() if view not in x_rays]
    if scan.vessels:
        _keep_off_the_x_ray(scan)
        if display := scan.vessels[0].GetDisplayNode():
            display.SetVisibility2D(True)
        points, markers = _box(scan.vessels[0]), read_markers(marked) if marked else ()
        through = as_drawn_with(scan.vessels[0], markers[-1].position) if markers else points.mean(0)
        for view in views:
            frame_slice(view, points, through, RESULT_MARGIN)
    return views


def _show_alone(browser: Node, scan: Scan | None, models: Sequence[Node]) -> None:
    own = [node for each in scan.inputs for node in scan.nodes(each)] if scan else []
    every = [node for each in scan.tracker.declared_inputs for node in scan.nodes(each)] if scan else []
    show_only(browser, [*own, *models], every)
    slicer.modules.sequences.showSequenceBrowser(browser)


def _make_way(scan: Scan, browser: Node, volumes: Sequence[Node]) -> None:
    """Points are small, and corrections are shown on their own frames."""
    for declared in scan.inputs:
        if declared.kind in (*POINT_KINDS, Kind.CORRECTIONS):
            continue
        for node in scan.nodes(declared):
            if node in scan.vessels:
                see_through_once(node, browser)
            elif node not in volumes:
                hide_once(node, browser)


def _keep_off_the_x_ray(scan: Scan) -> None:
    for vessel in scan.vessels:
        keep_out_of(vessel, views_showing(list(scan.x_rays.values())))
    if len(x_rays := scan.x_rays) > 1:
        # What was clicked on the first image lies in the plane of the second too.
        clicked = (each for each in scan.inputs if each.kind in POINT_KINDS and not each.inside)
        for node in nodes_in(*map(scan.nodes, clicked)):
            keep_out_of(node, views_showing([x_rays[X_RAYS[1]]]))


def _volumes_under(result: SceneResult, scan: Scan) -> list[Node]:
    """Those in the direction of the main images come first."""
    volumes = scan.volumes
    if is_separated(result.browser):
        volumes = [each for each in proxies_of(result.browser) if each.GetClassName() == "vtkMRMLScalarVolumeNode"]
    grids = result.grids
    return sorted(volumes, key=lambda volume: bool(grids) and not are_parallel(placed_grid(volume), grids[0]))


def _frame(result: SceneResult, volumes: Sequence[Node], x_rays: Mapping[str, Node]) -> None:
    parts = result.points()
    in_space = np.vstack(list(parts.values()))
    projected = result.pointsOnXRays()
    on_images = next(iter(projected.values()), in_space)
    normal = result.flatNormal
    if len(projected) > 1:
        show_side_by_side([(x_rays.get(images), points) for images, points in projected.items()])
    elif volumes:
        show_volumes(volumes, on_images, normal is not None)
    elif normal is not None:
        show_points(on_images, normal)
    else:
        show_points(on_images, broadside(on_images).normal if projected else None)
    if normal is None:
        # Seen from the side of the right ventricle, that would hide the left.
        across = parts["rv-endocardium"].mean(0) - in_space.mean(0) if "rv-endocardium" in parts else None
        frame_camera(in_space, broadside(in_space, across))
    else:
        plane = next(map(Plane.of_view, slice_views()), Plane.facing(normal))
        is_stack = np.ptp(in_space @ normal) > _LEAST_STACK_MM
        frame_camera(in_space, plane.tilted(_STACK_TILT_DEGREES * is_stack))


def _box(node: Node) -> Array:
    """The corners (8, 3) of its RAS bounds."""
    box = [0.0] * 6
    node.GetRASBounds(box)
    return np.array(np.meshgrid(*np.reshape(box, (3, 2)))).reshape(3, -1).T

"""A result as nodes. Its browser refers to them, so each scan has its own result, which is saved with the scene."""

import json
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy

from cardiotrack.base.arrays import Array
from cardiotrack.base.errors import InputError
from cardiotrack.files.motion_record import poses_in, roadmap_in
from cardiotrack.imaging.grid import Grid
from cardiotrack.results.result import Result, Structure
from cardiotrack.results.views import SECOND_STRUCTURE
from cardiotrack.scene.colours import (
    COLOURINGS,
    array_of,
    fit_range,
    has_fitted_range,
    match_legend,
    paint,
    scale_ticks,
)
from cardiotrack.scene.folders import gather
from cardiotrack.scene.label_sequences import add_label_sequence, grids_of
from cardiotrack.scene.models import ROADMAP, x_ray_under
from cardiotrack.scene.nodes import Chosen, Node, all_browsers, referenced
from cardiotrack.scene.segmentations import add_segmentations
from cardiotrack.scene.slabs import flat_normal
from cardiotrack.scene.tables import measurements_in, table_rows
from cardiotrack.trackers.catalogue import TRACKERS

STRUCTURE, RUN = "CardioTrack.Structure", "CardioTrack.Run"
"""The attributes of a model sequence."""

MOTION = "CardioTrack.Motion"
"""The first one's attribute with the poses and the roadmap. They are too long for RUN, which is read often."""


@dataclass(frozen=True)
class SceneResult:
    """The nodes of one tracker's result in one browser. Whatever the user has deleted is None or left out."""

    browser: Node
    tracker: str

    @property
    def sequences(self) -> dict[str, Node]:
        """The model sequences by structure."""
        return {sequence.GetAttribute(STRUCTURE): sequence for sequence in self.part("Sequences")}

    @property
    def models(self) -> dict[str, Node]:
        """Their proxies, which show the browser's current frame."""
        proxies = {name: self.browser.GetProxyNode(sequence) for name, sequence in self.sequences.items()}
        return {name: proxy for name, proxy in proxies.items() if proxy is not None}

    @property
    def motion(self) -> Node | None:
        """The linear transform from the vessel's model to where the vessel was on the browser's current frame."""
        return next((self.browser.GetProxyNode(sequence) for sequence in self.part("Poses")), None)

    @property
    def measurements(self) -> Node | None:
        """The table with a row per frame."""
        return self.browser.GetNodeReference(self.role("Measurements"))

    @property
    def summary(self) -> Node | None:
        """The table with a row per region."""
        return self.browser.GetNodeReference(self.role("Summary"))

    @property
    def chart(self) -> Node | None:
        """The plot of the main curve."""
        return next((node for node in self.part("Plot") if node.IsA("vtkMRMLPlotChartNode")), None)

    @property
    def warnings(self) -> list[str]:
        """The run's warnings."""
        return list(self._run().get("warnings", []))

    @property
    def settings(self) -> dict[str, object]:
        """The settings that the run used."""
        return dict(self._run().get("settings", {}))

    @property
    def colourings(self) -> dict[str, str]:
        """The arrays that can colour it, with their titles."""
        return {array: own.title for array, own in COLOURINGS.items() if self._arrays(array, 1)}

    @property
    def colouring(self) -> str:
        """The array that colours it now; empty if none does."""
        return next(filter(None, map(array_of, self.models.values())), "")

    def colourBy(self, array: str) -> None:
        """Colour the models by a point or cell array, on one scale for all frames and structures."""
        self.paint(array, self.models)

    def paint(self, array: str, names: Iterable[str]) -> None:
        """The same for some of the models. Those without the array turn plain."""
        found, models = self._arrays(array), self.models
        if not found:
            raise InputError(f"the result has no array '{array}'.")
        ticks = _ticks(array, found)
        for name in names:
            if name in found:
                paint(models[name], array, ticks)
            else:
                models[name].GetDisplayNode().SetScalarVisibility(False)
            match_legend(models[name])

    def refit(self) -> None:
        """Fit the colours' range to new values, in each model whose range the user has not set."""
        fitted = {model: array_of(model) for model in self.models.values() if has_fitted_range(model)}
        ticks = {array: _ticks(array, found) for array in set(fitted.values()) if (found := self._arrays(array))}
        for model, array in fitted.items():
            if array in ticks:
                fit_range(model, ticks[array])

    @property
    def structures(self) -> list[str]:
        """The names of what was tracked. The other models only draw those."""
        return list(self._run().get("structures", []))

    def points(self, on_images: bool = False) -> dict[str, Array]:
        """Each structure's vertices (n, 3) in RAS mm of all frames, in space or where the images show them."""
        sequences = self.sequences
        names = list(self._reprojections().values())[:1] if on_images else []
        names = names or [name for name in self.structures if name in sequences and name != SECOND_STRUCTURE]
        return {name: _vertices(sequences[name]) for name in names or sequences}

    def pointsOnXRays(self) -> dict[str, Array]:
        """The vertices (n, 3) of all frames on each X-ray view that has images, by the name of that input."""
        return {images: _vertices(self.sequences[name]) for images, name in self._reprojections().items()}

    @property
    def flatNormal(self) -> Array | None:
        """The normal (3,) of the slices that it lies in; None if it has depth."""
        first = self.sequences.get(next(iter(self.structures), ""))
        if first is None or self.tracker == "catheter" or self.surfaces:
            return None
        return flat_normal(Structure.of_polydata(_meshes(first, 1)))

    @property
    def surfaces(self) -> dict[str, Node]:
        """The model sequences that enclose a volume, by structure."""
        names = [] if self.tracker in ("catheter", "myocardium") else self.structures
        return {
            name: own
            for name, own in self.sequences.items()
            if name in names and own.GetNthDataNode(0).GetPolyData().GetNumberOfPolys()
        }

    def toSegmentation(self) -> Node:
        """Add the surfaces as a segmentation sequence in the same browser; returns its proxy."""
        return self._filed(add_segmentations(self.surfaces, self.browser))

    @property
    def hasVentricles(self) -> bool:
        """Whether it has surfaces that `toLabels` can fill."""
        return "lv-endocardium" in self.surfaces

    @property
    def grids(self) -> list[Grid]:
        """Those of the images that it was tracked in: one, one per frame, or none if it was opened from a folder."""
        return [Grid(**each) for each in self._run().get("grids", [])]

    def toLabels(self, reference: Chosen = None) -> Node:
        """Add a label-map sequence in the same browser (1 LV cavity, 2 LV myocardium, 3 RV cavity); returns its proxy.

        It lies on the grid of the main images or slices that were tracked, or on that of `reference`: a volume, a
        sequence, or a study's list of sequences.
        """
        if not self.hasVentricles:
            raise InputError("this result has no surface of a ventricle to fill.")
        grids = self.grids if reference is None else grids_of(reference)
        if not grids:
            raise InputError("this result does not say which images it came from. Choose them, and try again.")
        return self._filed(add_label_sequence(self.toResult(), grids, self.surfaces["lv-endocardium"], self.browser))

    def toResult(self) -> Result:
        """The result as the scene holds it now."""
        run, sequences = self._run(), self.sequences
        if not (self.measurements and self.summary and run and set(run["structures"]) <= set(sequences)):
            raise InputError("a part of the result has been deleted. Apply again.")
        frames = range(len(run["times_s"]))
        if any(sequences[name].GetNumberOfDataNodes() != len(frames) for name in run["structures"]):
            raise InputError("frames of the result have been added or deleted. Apply again.")
        structures = {
            name: Structure.of_polydata([sequences[name].GetNthDataNode(n).GetPolyData() for n in frames])
            for name in run["structures"]
        }
        tables = measurements_in(self.measurements, run["regions"], run["columns"]), tuple(table_rows(self.summary))
        motion = json.loads(sequences[run["structures"][0]].GetAttribute(MOTION) or "{}")
        return Result(
            self.tracker,
            np.array(run["times_s"]),
            structures,
            *tables,
            tuple(run["curves"]),
            self.settings,
            tuple(self.warnings),
            slice_shifts={name: np.array(shift) for name, shift in run.get("slice_shifts", {}).items()},
            roadmap=roadmap_in(motion),
            poses=poses_in(motion, len(frames)),
        )

    def role(self, part: str) -> str:
        """The browser's reference role for one part of the result."""
        return f"CardioTrack.{self.tracker}.{part}"

    def part(self, part: str) -> list[Node]:
        """The nodes of one part."""
        return referenced(self.browser, self.role(part))

    def _filed(self, proxy: Node) -> Node:
        behind = [*self.sequences.values(), self.browser.GetSequenceNode(proxy)]
        gather([*self.models.values(), proxy], proxy.GetName(), behind)
        return proxy

    def _reprojections(self) -> dict[str, str]:
        return {images: name for name in self.sequences if name != ROADMAP and (images := x_ray_under(name))}

    def _arrays(self, array: str, frames: int | None = None) -> dict[str, list[Node]]:
        """That array on all frames, or the first few, of each model that has it."""
        found = {}
        for name, sequence in self.sequences.items():
            holders = [each for mesh in _meshes(sequence, frames) for each in (mesh.GetPointData(), mesh.GetCellData())]
            found[name] = [holder.GetArray(array) for holder in holders if holder.HasArray(array)]
        return {name: own for name, own in found.items() if own}

    def _run(self) -> dict[str, Node]:
        return next((json.loads(sequence.GetAttribute(RUN) or "{}") for sequence in self.part("Sequences")), {})


def results_in_scene() -> list[SceneResult]:
    """Those of every tracker."""
    results = (SceneResult(browser, command) for browser in all_browsers() for command in TRACKERS)
    return [result for result in results if result.sequences]


def _ticks(array: str, found: dict[str, list[Node]]) -> Array:
    return scale_ticks(array, np.concatenate([vtk_to_numpy(each).ravel() for own in found.values() for each in own]))


def _vertices(sequence: Node) -> Array:
    return np.vstack([vtk_to_numpy(mesh.GetPoints().GetData()) for mesh in _meshes(sequence)])


def _meshes(sequence: Node, frames: int | None = None) -> list[Node]:
    return [sequence.GetNthDataNode(n).GetMesh() for n in range(sequence.GetNumberOfDataNodes())[:frames]]

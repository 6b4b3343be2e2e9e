"""A result into the scene. A later one refills the same nodes, so their names and how they are drawn stay."""

import json
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import slicer

from cardiotrack.files.motion_record import motion_record
from cardiotrack.imaging.grid import Grid
from cardiotrack.results.result import Result
from cardiotrack.scene.colours import add_legend
from cardiotrack.scene.folders import gather
from cardiotrack.scene.models import model_frames, set_look
from cardiotrack.scene.motion import fill_motion
from cardiotrack.scene.nodes import Node, add_node, all_or_nothing, nodes_in, remove_nodes
from cardiotrack.scene.playback import Playback, playback_for
from cardiotrack.scene.results import MOTION, RUN, STRUCTURE, SceneResult
from cardiotrack.scene.tables import fill_plot, fill_table, measurement_arrays, summary_arrays

_PARTS = ("Sequences", "Models", "Measurements", "Summary", "Plot", "Poses", "Motion")


def write_result(
    result: Result, source: Node | str, colouring: str, inputs: Collection[Node] = (), grids: Sequence[Grid] = ()
) -> SceneResult:
    """Add a result to the browser of its source (see `playback_for`), in place of that tracker's last one there.

    An earlier result that served as one of the `inputs` stays in the scene. `grids` are kept for `toLabels`.
    """
    # All that can fail comes before the first change to an earlier result.
    motion = motion_record(result)
    meshes = {name: list(frames) for name, frames in model_frames(result, grids[0] if grids else None)}
    columns = {"Measurements": measurement_arrays(result), "Summary": summary_arrays(result)}
    run, regions = _run_record(result, grids), list(result.curve(result.curves[0]))
    with all_or_nothing():
        playback = playback_for(source, result.times)
        nodes, name = SceneResult(playback.browser, result.tracker), f"{playback.name} {result.tracker}"
        is_input = any(node in inputs for node in [*nodes.part("Sequences"), *nodes.part("Models")])
        earlier = {part: [] if is_input else nodes.part(part) for part in _PARTS}
        kept = {sequence.GetAttribute(STRUCTURE): sequence for sequence in earlier["Sequences"]}
        sequences = [kept.get(key) or playback.new_sequence(key) for key in meshes]
        parts = {"Sequences": sequences, "Models": [], "Poses": [], "Motion": []}
        for sequence, (key, frames) in zip(sequences, meshes.items(), strict=True):
            sequence.SetAttribute(STRUCTURE, key)
            sequence.SetAttribute(RUN, run)
            parts["Models"].append(_fill_models(sequence, frames, playback))
        sequences[0].SetAttribute(MOTION, json.dumps(motion) if motion else None)
        if result.poses is not None:
            parts["Poses"] = earlier["Poses"] or [playback.new_sequence("vessel motion")]
            parts["Motion"] = [fill_motion(parts["Poses"][0], result.poses, playback)]
        for part, arrays in columns.items():
            parts[part] = earlier[part] or [add_node("vtkMRMLTableNode", f"{name} {part.lower()}")]
            fill_table(parts[part][0], arrays)
        parts["Plot"] = fill_plot(earlier["Plot"], f"{name} plot", result.curves[0], regions, parts["Measurements"][0])
    for part, members in parts.items():
        remove_nodes(node for node in earlier[part] if node not in members)
        playback.browser.RemoveNodeReferenceIDs(nodes.role(part))
        for member in members:
            playback.browser.AddNodeReferenceID(nodes.role(part), member.GetID())
    slicer.modules.sequences.logic().UpdateProxyNodesFromSequences(playback.browser)
    _display(nodes, result, colouring)
    shown = nodes_in(parts["Models"], nodes.motion, nodes.measurements, nodes.summary, nodes.chart)
    gather(shown, name, [*sequences, *parts["Poses"], *parts["Plot"][1:]])
    return nodes


def _fill_models(sequence: Node, meshes: Sequence[Any], playback: Playback) -> Node:
    """Returns the sequence's proxy."""
    model = slicer.vtkMRMLModelNode()
    with slicer.util.NodeModify(sequence):
        sequence.RemoveAllDataNodes()
        for mesh, value in zip(meshes, playback.values, strict=True):
            model.SetAndObserveMesh(mesh)
            sequence.SetDataNodeAtValue(model, value)
    return playback.proxy(sequence)


def _display(nodes: SceneResult, result: Result, colouring: str) -> None:
    """Models that are new take the colouring of those that were kept, if any were."""
    models = nodes.models
    new = [name for name, model in models.items() if set_look(model, name, result, models)]
    if len(new) < len(models):
        colouring = nodes.colouring or colouring
    nodes.paint(colouring if colouring in nodes.colourings else next(iter(nodes.colourings)), new)
    # A legend shows only where its model does.
    for is_drawn in ("GetVisibility3D", "GetVisibility2D"):
        first = next((name for name, model in models.items() if getattr(model.GetDisplayNode(), is_drawn)()), None)
        if first in new:
            add_legend(models[first])
    nodes.refit()


def _run_record(result: Result, grids: Sequence[Grid]) -> str:
    """What the nodes do not hold, as JSON."""
    run = {
        "settings": dict(result.settings),
        "warnings": result.warnings,
        "times_s": result.times.tolist(),
        "structures": list(result.structures),
        "curves": result.curves,
        "regions": list(dict.fromkeys(row["region"] for row in result.measurements)),
        "columns": list(result.measurements[0])[3:] if result.measurements else [],
        "grids": [{"shape": own.shape, "origin": own.origin.tolist(), "axes": own.axes.tolist()} for own in grids],
        "slice_shifts": {name: np.asarray(shift).tolist() for name, shift in result.slice_shifts.items()},
    }
    return json.dumps(run)

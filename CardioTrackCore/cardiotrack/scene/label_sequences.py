"""A result's ventricles as a sequence of label maps."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import slicer

from cardiotrack.base.errors import InputError, naming
from cardiotrack.imaging.grid import Grid
from cardiotrack.imaging.labels import LabelMap, LabelSequence
from cardiotrack.imaging.sequence import ImageSequence
from cardiotrack.imaging.study import CineStudy
from cardiotrack.results.labels import labels_of
from cardiotrack.results.result import Result, Structure
from cardiotrack.scene.labels import read_labels
from cardiotrack.scene.nodes import Chosen, Node, all_or_nothing, index_values, nodes_in
from cardiotrack.scene.playback import Playback
from cardiotrack.scene.sequences import fill_sequence, items_of, play
from cardiotrack.scene.study import WHATEVER_THE_TIMES, read_study

_LABEL_CLASSES = ("vtkMRMLLabelMapVolumeNode", "vtkMRMLSegmentationNode")


def image_grids(inputs: Any) -> list[Grid]:
    """The grid of a tracker's main images or of its slices; one for each frame if they move, and none without any."""
    given = list(vars(inputs).values())
    for each in given:
        if isinstance(each, CineStudy | ImageSequence):
            return [(each.main if isinstance(each, CineStudy) else each).grid]
    # An initial shape is declared before the slices.
    labels = next((each for each in given[::-1] if isinstance(each, LabelSequence)), None)
    return [] if labels is None else _distinct([each.grid for each in labels.maps])


def grids_of(reference: Chosen) -> list[Grid]:
    """The same for a volume, a sequence of volumes or segmentations, or a study's list of sequences."""
    nodes = nodes_in(reference)
    if not nodes:
        return []
    items = items_of(nodes[0])
    is_labels = any(each.IsA(kind) for each in items.nodes for kind in _LABEL_CLASSES)
    if len(nodes) > 1 or (len(items.nodes) > 1 and not is_labels):
        return [read_study(nodes, WHATEVER_THE_TIMES, "Reference").main.grid]
    with naming(f"Reference '{nodes[0].GetName()}'"):
        return _distinct([each.grid for each in read_labels(nodes[0]).maps])


def _distinct(grids: list[Grid]) -> list[Grid]:
    """Only the first, if all the frames lie on it."""
    return grids[:1] if all(grids[0].matches(grid) for grid in grids) else grids


def add_label_sequence(result: Result, grids: Sequence[Grid], like: Node, browser: Node) -> Node:
    """On one grid or on one per frame, with the index of the sequence `like`; returns the proxy."""
    if len(grids) not in (1, len(result.times)):
        raise InputError("the reference's frames lie on different grids. Choose a volume or a sequence with one grid.")
    maps = labels_of(result, grids[0]).maps if len(grids) == 1 else _on_moving_grids(result, grids)
    values = index_values(like)
    with all_or_nothing():
        name = browser.GetMasterSequenceNode().GetName()
        sequence = Playback(browser, name, values, like).new_sequence("labels")
        fill_sequence(sequence, slicer.vtkMRMLLabelMapVolumeNode(), [(each.values, each.grid) for each in maps], values)
        return play(sequence, browser)


def _on_moving_grids(result: Result, grids: Sequence[Grid]) -> list[LabelMap]:
    maps = [LabelMap(np.zeros(grid.shape, np.uint8), grid) for grid in grids]
    for frame, grid in enumerate(grids):
        surfaces = {name: Structure(own.cells, own.points[[frame]], {}) for name, own in result.structures.items()}
        with suppress(InputError):  # one slice may miss the heart
            (maps[frame],) = labels_of(replace(result, times=result.times[[frame]], structures=surfaces), grid).maps
    if not any(each.values.any() for each in maps):
        raise InputError("the result lies outside the slices. Choose those that it was tracked in.")
    return maps

"""A cine study from several sequences, and as sequences that play together."""

from collections.abc import Sequence

import numpy as np
import slicer

from cardiotrack.base.arrays import Array
from cardiotrack.base.errors import InputError, naming
from cardiotrack.imaging.grid import Grid
from cardiotrack.imaging.reading import Reading, as_grey, stored_times
from cardiotrack.imaging.sequence import ImageSequence
from cardiotrack.imaging.stacking import are_parallel
from cardiotrack.imaging.study import CineStudy, unused_name
from cardiotrack.results.views import beat_shares
from cardiotrack.scene.headers import period_behind
from cardiotrack.scene.nodes import Node, add_node, all_browsers, referenced
from cardiotrack.scene.sequences import (
    add_sequence,
    as_anatomy,
    check_scale,
    fill_sequence,
    grid_of,
    items_of,
    play,
    sequence_and_browser,
    voxels_of,
)

_SPLIT_FROM = "CardioTrack.SplitFrom"
"""The role in which a browser of separated cines refers to the sequences that held them mixed."""

WHATEVER_THE_TIMES = Reading(frame_interval=1.0, third_axis_is_time=True)
"""For reading only where frames lie, and how many there are."""


def read_study(nodes: Sequence[Node], reading: Reading = Reading(), label: str = "Images") -> CineStudy:
    """From sequences or their proxies. Errors begin with the label and the node's name."""
    return _joined(_cines_by_node(nodes, reading, label))


def leading_node(nodes: Sequence[Node]) -> Node | None:
    """The sequence that a result of this study plays with: it has the main cine's frames, and lies nearest its middle.

    If the main cine's frames are mixed with others, that is the copy from `add_separated`, or None until there is one.
    """
    try:
        cines = _cines_by_node(nodes, WHATEVER_THE_TIMES, "")
        main = _joined(cines).main
    except InputError:
        return nodes[0]
    whole = {node: cine for node, own in cines.items() for cine in own.values() if len(own) == 1}
    fitting = {node: cine.grid for node, cine in whole.items() if len(cine) == len(main)}
    misfits = {
        node: (not are_parallel(grid, main.grid), float(np.linalg.norm(_middle(grid) - _middle(main.grid))))
        for node, grid in fitting.items()
    }
    return min(misfits, key=misfits.__getitem__) if misfits else _separated(list(cines), main)


def add_study(name: str, study: CineStudy, browser: Node) -> list[Node]:
    """Add each cine as a sequence that the browser plays; returns their proxies, the main cine's first."""
    if len(study.cines) == 1:
        return [add_sequence(name, study.main, browser)]
    proxies = []
    for own_name, cine in study.cines.items():
        # A browser matches its sequences by their index, and beats differ in length. So the index is the share of
        # the beat, and the times go where Slicer's own import of a cine puts them.
        sequence = add_node("vtkMRMLSequenceNode", f"{name}, {own_name}")
        sequence.SetIndexName("phase")
        sequence.SetIndexUnit("%")
        sequence.SetAttribute("MultiVolume.FrameLabels", ",".join(f"{1000 * time:.9g}" for time in cine.times))
        sequence.SetAttribute("MultiVolume.FrameIdentifyingDICOMTagUnits", "ms")
        frames = [(frame, cine.grid) for frame in cine.frames]
        fill_sequence(sequence, slicer.vtkMRMLScalarVolumeNode(), frames, 100 * beat_shares(cine))
        proxies.append(play(sequence, browser))
    return proxies


def add_separated(nodes: Sequence[Node], study: CineStudy) -> Node:
    """Add the study that was read from these nodes in a browser of its own; returns the main cine's proxy."""
    holders = _holders(nodes)
    name = f"{holders[0].GetName()} by slice"
    browser = add_node("vtkMRMLSequenceBrowserNode", f"{name} browser")
    for holder in holders:
        browser.AddNodeReferenceID(_SPLIT_FROM, holder.GetID())
    return add_study(name, study, browser)[0]


def is_separated(browser: Node) -> bool:
    """Whether it is one from `add_separated`."""
    return bool(referenced(browser, _SPLIT_FROM))


def _holders(nodes: Sequence[Node]) -> list[Node]:
    """Each node's sequence, or the node if it is in none; once, even if its proxy was chosen too."""
    return list(dict.fromkeys(sequence_and_browser(node)[0] or node for node in nodes))


def _cines_by_node(nodes: Sequence[Node], reading: Reading, label: str) -> dict[Node, dict[str, ImageSequence]]:
    found = {}
    for holder in _holders(nodes):
        # A proxy leads to the browser, and so to the transform, that the user meant.
        node = next(each for each in nodes if _holders([each]) == [holder])
        with naming(f"{label} '{holder.GetName()}'"):
            found[holder] = _cines_in(node, f"'{holder.GetName()}'", reading)
    return found


def _joined(cines: dict[Node, dict[str, ImageSequence]]) -> CineStudy:
    named: dict[str, ImageSequence] = {}
    for own in cines.values():
        for name, cine in own.items():
            named[unused_name(name, list(named))] = cine
    return CineStudy.of(named)


def _cines_in(node: Node, name: str, reading: Reading) -> dict[str, ImageSequence]:
    """A cine for each grid that the frames lie on. Slicer's DICOM import can put a whole series in one sequence."""
    items = items_of(node)
    frames = voxels_of(items)
    if items.nodes[0].IsA("vtkMRMLLabelMapVolumeNode"):
        raise InputError("it holds labels, not images. Choose the cine itself, or give the labels as the slices.")
    places: list[tuple[Grid, list[int]]] = []
    for number, volume in enumerate(items.nodes):
        grid = grid_of(volume, items.world)
        members = next((own for other, own in places[::-1] if other.matches(grid)), None)
        if members is None:
            places.append((grid, [number]))
        else:
            members.append(number)
    check_scale(places[0][0], items.nodes[0], reading)
    if len(places) == 1:
        cine = reading.sequence(frames, places[0][0], items.stored_times(), period=period_behind(items.nodes))
        return {name: as_grey(as_anatomy(cine, items.nodes))}
    cines = {}
    for place, (grid, members) in enumerate(places, 1):
        volumes = [items.nodes[number] for number in members]
        times = _trigger_times(volumes, place)
        order = np.argsort(times)
        cine = reading.sequence([frames[members[n]] for n in order], grid, times[order], period=period_behind(volumes))
        cines[f"slice {place} of {name}"] = as_grey(as_anatomy(cine, volumes))
    return cines


def _trigger_times(volumes: Sequence[Node], place: int) -> Array:
    """In s. Only these say which frames of different slices show the same moment of the beat."""
    times = stored_times([volume.GetAttribute("DICOM.triggerTime") or "" for volume in volumes], "ms", len(volumes))
    if times is None or len(times) < 2 or len(np.unique(times)) < len(times):
        raise InputError(
            f"its frames lie on several slices, and those of slice {place} are not one beat with trigger times. "
            "Load each slice or view as a sequence of its own, and choose them all."
        )
    return times


def _separated(holders: Sequence[Node], main: ImageSequence) -> Node | None:
    """The main cine's sequence in a browser from `add_separated`, unless the study has moved or changed since."""
    for browser in all_browsers():
        sequence = browser.GetMasterSequenceNode()
        if sequence is not None and set(referenced(browser, _SPLIT_FROM)) == set(holders):
            items = items_of(sequence)
            if len(items.nodes) == len(main) and grid_of(items.nodes[0], items.world).matches(main.grid):
                return sequence
    return None


def _middle(grid: Grid) -> Array:
    return grid.position((np.array(grid.shape) - 1) / 2)

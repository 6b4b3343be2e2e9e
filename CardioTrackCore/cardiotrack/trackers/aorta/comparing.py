"""What the flows of several sections say together: whether blood is conserved, and how fast the pulse travels."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from cardiotrack.base.arrays import Array
from cardiotrack.base.steps import Progress, Steps
from cardiotrack.engine.cycle import Cycle
from cardiotrack.geometry.tubes import Tube
from cardiotrack.results.figures import Figure, with_intervals
from cardiotrack.results.result import Row
from cardiotrack.results.summaries import NOTE
from cardiotrack.trackers.aorta.cross_section import cross_section
from cardiotrack.trackers.aorta.flow import FlowMeter
from cardiotrack.trackers.aorta.flow_curve import FlowCurve
from cardiotrack.trackers.aorta.pulse_wave import UnresolvedError, pulse_wave
from cardiotrack.trackers.aorta.wall import WallMotion

_WAVE_SECTIONS = 12

_LEAST_DISAGREEMENT = 0.05
"""Of the larger volume: what the coronary and intercostal arteries take, which no surface shows."""


def disagreements(tube: Tube, centres: Mapping[str, Array], rows: Mapping[str, Row]) -> list[str]:
    """A warning for each two neighbours along the trunk, by their centres (3,), whose net volumes differ too much."""
    places = {name: tube.place_of(centres[name]) for name, row in rows.items() if "net_volume_ml" in row}
    in_order = sorted((place, name) for name, place in places.items() if place is not None)
    warnings = []
    for pair in pairwise(name for _, name in in_order):
        first, second = (rows[name]["net_volume_ml"] for name in pair)
        interval = np.hypot(*(rows[name]["net_volume_ci95_ml"] for name in pair))
        is_apart = abs(first - second) > np.hypot(interval, _LEAST_DISAGREEMENT * max(first, second))
        if is_apart and tube.is_plain_between(*(centres[name] for name in pair)):
            warnings.append(
                f"The net volumes of '{pair[0]}' and '{pair[1]}' disagree, at {first:.0f} and {second:.0f} ml, and the "
                "surface has no branch between them. Unless it leaves one out, check the wall there, the eddy "
                "correction and the VENC."
            )
    return warnings


def wave_along(tube: Tube, motion: WallMotion, meter: FlowMeter) -> Steps[Row]:
    """The pulse wave's columns from sections of its own along the trunk, or a note. Progress runs from 0 to 1."""
    places, flows, headings = [], [], []
    for number, section in enumerate(tube.along(_WAVE_SECTIONS)):
        yield Progress(number / _WAVE_SECTIONS, "Timing the pulse wave")
        place, heading = tube.place_of(section.centre), tube.heading_at(section.centre)
        curve = meter.curve(cross_section(section.ring, motion, meter.cycle, meter.random))
        if isinstance(curve, FlowCurve) and place is not None and heading is not None:
            places.append(place)
            flows.append(curve.flow)
            headings.append(curve.direction @ heading)
    if len(flows) < 2:
        return {NOTE: _no_wave("the surface is too short")}
    downstream = np.array(places) * (1 if sum(headings) > 0 else -1)
    order = np.argsort(downstream)
    return _wave([flows[each] for each in order], downstream[order], meter.cycle, meter.random)


def wave_between(flows: Sequence[Figure | None], length: float, cycle: Cycle, random: np.random.Generator) -> Row:
    """The same from two vessels' flows that lie `length` mm apart. The one that the wave reaches first is upstream."""
    first, second = flows
    if first is None or second is None:
        return {NOTE: _no_wave("it needs the flow of both vessels")}
    onward, back = (_wave(pair, np.array([0, length]), cycle, random) for pair in ([first, second], [second, first]))
    return back if NOTE in onward and NOTE not in back else onward


def _wave(flows: Sequence[Figure], places: Array, cycle: Cycle, random: np.random.Generator) -> Row:
    try:
        return with_intervals(pulse_wave(flows, places, cycle, random)) | {"path_length_mm": float(np.ptp(places))}
    except UnresolvedError as error:
        return {NOTE: _no_wave(str(error))}


def _no_wave(cause: str) -> str:
    return f"No pulse wave velocity is given: {cause}."

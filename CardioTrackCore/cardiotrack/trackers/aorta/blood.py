"""Whether the velocity in the lumen looks like blood flowing along the vessel.

Blood is a hundred times faster than the wall, so it shows a fault where noise hides it in the wall's own velocity.
"""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from cardiotrack.base.arrays import Array, dot, lengths
from cardiotrack.imaging.sequence import ImageSequence
from cardiotrack.imaging.velocity import SPEEDS, WRAPPED, Encoding, other_readings

# The blood's peak speed half-way to the vessel's centre, in mm/s
_USUAL_PEAK = 800.0
_SLOWEST_PEAK = 200.0
_FASTEST_PEAK = 4500.0  # a severe stenosis

_PEAK_QUANTILE = 0.75
_LEAP_QUANTILE = 0.95
_UNIT_FACTORS = (10, 100, 1000, 0.1, 0.01, 0.001)
_MOST_POINTS = 400

_MOST_ACROSS = 0.05
"""The share of the flow's energy that may cross the wall."""

_CLEARLY_BETTER = 3.0
"""How many times less of it must cross under another reading of the components."""

# Of the peak flow. Even through a leaking valve, blood slows down before it turns round.
_FLOWING = 0.1
_ABRUPT_TURN = (0.25, 1.0)  # on each side of the turn at the least, and on both together


@dataclass(frozen=True)
class Blood:
    """What the blood says of the velocity.

    `readings` has the options of each other way to read the components under which it flows along the vessel, simplest
    first, with the matrix (3, 3) for RAS rows. `crosses_wall` is of the present reading. `opposed` is empty, or has
    two sets of frames between which the flow turns round too abruptly; the first is the likelier to be reversed.
    `peak` is its peak speed in mm/s.
    """

    readings: dict[str, Array] = field(default_factory=dict)
    crosses_wall: bool = False
    opposed: list[list[int]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    peak: float = 0.0

    @property
    def impossibility(self) -> str:
        """What it seems to do that no blood does; empty if nothing. Slow blood may be a vein's."""
        if self.peak >= _FASTEST_PEAK:
            return "flow faster than any aorta's"
        return "cross the wall" if self.crosses_wall else "turn round abruptly" if self.opposed else ""


def blood_at(points: Array, normals: Array, velocity: ImageSequence, encoding: Encoding) -> Blood:
    """From points (n, 3) in the lumen, and the normals (n, 3) of the wall beside them."""
    some = slice(None, None, 1 + len(points) // _MOST_POINTS)
    points, normals = points[some], normals[some]
    readings = dict(other_readings(velocity, encoding))
    vectors = np.nan_to_num([velocity.sample(frame, points) for frame in range(len(velocity))])
    pulses = vectors - np.median(vectors, axis=0)
    systole = pulses[np.median(lengths(pulses), axis=1).argmax()]
    peak = float(np.quantile(lengths(systole), _PEAK_QUANTILE))
    if not peak:
        return Blood(readings)
    warnings = []
    if velocity.components != 2:  # in-plane components miss the flow through a slice
        warnings += _unit_warnings(peak, velocity.stored_unit)
    # A component that is all noise leaps across its own range too, but never by as much as the blood's speed.
    may_wrap = velocity.wraps is None and np.quantile(lengths(np.diff(vectors, axis=0)).max(0), _LEAP_QUANTILE) > peak
    if is_wrapped := may_wrap and velocity.looks_wrapped(np.tile(points, (len(velocity), 1, 1))):
        warnings.append(WRAPPED)
    if velocity.components != 3:
        return Blood(readings, warnings=warnings, peak=peak)

    def across(flow: Array) -> float:
        return float(np.sum(dot(flow, normals) ** 2) / np.sum(flow**2))

    shares = {options: across(systole @ matrix) for options, matrix in readings.items()}
    crosses = across(systole) > max(_MOST_ACROSS, _CLEARLY_BETTER * min(shares.values()))
    most = max(_MOST_ACROSS, _CLEARLY_BETTER * min(across(systole), *shares.values()))
    along = {options: readings[options] for options, share in shares.items() if share <= most}
    if crosses:
        along = dict(sorted(along.items(), key=lambda item: round(shares[item[0]], 6)))
    opposed = [] if is_wrapped else opposed_frames(np.tensordot(vectors, systole))
    return Blood(along, crosses, opposed, warnings, peak)


def _unit_warnings(peak: float, unit: str) -> list[str]:
    if _SLOWEST_PEAK < peak < _FASTEST_PEAK:
        return []
    factor = min(_UNIT_FACTORS, key=lambda each: abs(np.log(each * peak / _USUAL_PEAK)))
    fitting = [name for name, scale in SPEEDS.items() if np.isclose(scale, factor * SPEEDS.get(unit, np.nan))]
    remedy = f"Check --velocity-unit: {fitting[0]} would fit." if fitting else "Check --velocity-unit and --venc."
    return [
        f"Read as {unit}, the blood peaks at {peak:.3g} mm/s, which looks "
        f"{max(factor, 1 / factor):g} times too {'slow' if factor > 1 else 'fast'}. {remedy}"
    ]


def opposed_frames(flows: Array) -> list[list[int]]:
    """The stretches of a flow curve (frames,) that meet at abrupt turns, by their direction; the shorter ones first."""
    flows = flows / max(np.abs(flows).max(), 1e-30)
    signs = np.sign(flows) * (np.abs(flows) > _FLOWING)
    stretches = np.append(0, np.cumsum(np.diff(signs) != 0))
    least, both = _ABRUPT_TURN
    turns = [
        stretches[[frame, frame + 1]]
        for frame, (before, after) in enumerate(pairwise(flows))
        if before * after < 0 and min(abs(before), abs(after)) > least and abs(before - after) > both
    ]
    sides = [np.flatnonzero(np.isin(stretches, turns) & (signs == sign)).tolist() for sign in (-1, 1)]
    return sorted(sides, key=len) if turns else []

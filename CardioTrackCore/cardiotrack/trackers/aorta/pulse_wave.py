"""The pulse wave's velocity, from when the flow's upstroke reaches sections at known distances s along the vessel.

    arrival(s) = t₀ + s / velocity

A section's arrival is the mean of the times at which its flow rises through 20 % to 80 % of its height, on a cubic
spline through the frames. The early upstroke is used because reflected waves have not yet changed its shape.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from cardiotrack.base.arrays import Array
from cardiotrack.engine.cycle import Cycle
from cardiotrack.imaging.velocity import SPEEDS
from cardiotrack.results.figures import Figure, half_width
from cardiotrack.results.result import INTERVAL_95
from cardiotrack.trackers.aorta.beat_volumes import beat_of

_LEVELS = (0.2, 0.8)
_FOOT = 0.1  # of the height, below which the upstroke has not begun
_BEFORE_PEAK = 0.4  # of the beat: how far back the foot is sought
_AFTER_PEAK = 0.15  # and how much later a section farther on may peak
_FINE_STEPS = 8  # per frame

_FEWEST_UPSTROKE_FRAMES = 2.5
"""Intervals from the foot to the peak. With fewer, a spline makes up the upstroke's shape."""

_LEAST_DELAY_FRAMES = 1 / 3

_SPLINE_SD_FRAMES = 0.55
"""Over the square of the upstroke's length in frames: the spline's error of a delay, on simulated waves."""

_SHAPE_SD = 0.05
"""Of the delay: for the path's length, and for the wave's change of shape on the way."""

_WIDEST_INTERVAL = 0.5  # of the delay


class UnresolvedError(Exception):
    """The message says why the data give no velocity."""


class _Upstroke(NamedTuple):
    """Its arrival, and its length from foot to peak, in s."""

    arrival: Figure
    length: float


def pulse_wave(flows: Sequence[Figure], places: Array, cycle: Cycle, random: np.random.Generator) -> dict[str, Figure]:
    """By column, from the flow curves (frames,) at increasing places (sections,) in mm downstream."""
    interval = float(np.median(cycle.gaps))
    systole = float(cycle.times[flows[0].values.argmax()])
    period = beat_of(cycle, flows[0].values).period or cycle.duration
    upstrokes = [_upstroke(flow, cycle, systole, period) for flow in flows]
    frames = float(np.median([each.length for each in upstrokes])) / interval
    if frames < _FEWEST_UPSTROKE_FRAMES:
        raise UnresolvedError(f"the frames, {1000 * interval:.0f} ms apart, are too coarse to show the flow's upstroke")

    length = float(np.ptp(places))
    centred = places - places.mean()
    weights = length * centred / (centred @ centred)  # of the arrivals in the delay from the first place to the last
    arrivals = np.array([each.arrival.values for each in upstrokes])
    delay = float(weights @ arrivals)
    noise = weights @ np.array([each.arrival.drawn for each in upstrokes]) - delay
    misses = arrivals - arrivals.mean() - delay * centred / length
    scatter = np.sqrt((weights @ weights) * (misses @ misses) / max(len(places) - 2, 1))
    spline_sd = _SPLINE_SD_FRAMES * interval / frames**2
    sd = float(np.linalg.norm([max(noise.std(), scatter), spline_sd, _SHAPE_SD * delay]))
    if abs(delay) < _LEAST_DELAY_FRAMES * interval:
        raise UnresolvedError(
            f"the frames, {1000 * interval:.0f} ms apart, are too coarse for the wave's delay over {length:.0f} mm"
        )
    if delay < 0:
        raise UnresolvedError("the wave arrives downstream first")
    if INTERVAL_95 * sd > _WIDEST_INTERVAL * delay:
        raise UnresolvedError(f"the wave's delay of {1000 * delay:.0f} ms is uncertain by over half of that")
    transit = Figure(np.array(delay), delay + sd * random.standard_normal(len(noise)))
    speed = length / delay / SPEEDS["m/s"]
    # A delay that is too short errs by more than one that is too long, and the interval must hold both.
    stretch = delay / (delay - half_width(transit))
    return {
        "pulse_wave_velocity_m_per_s": Figure(np.array(speed), speed * (1 - stretch * (transit.drawn / delay - 1))),
        "transit_time_s": transit,
    }


def _upstroke(flow: Figure, cycle: Cycle, systole: float, period: float) -> _Upstroke:
    """The one whose peak is near the time `systole`, in a beat of `period` s."""
    start = systole - _BEFORE_PEAK * period
    stop = systole + _AFTER_PEAK * period
    curves = np.vstack([flow.values, flow.drawn])
    if cycle.closed:
        knots = np.append(cycle.times, cycle.times[0] + cycle.duration)
        spline = CubicSpline(knots, np.hstack([curves, curves[:, :1]]), axis=1, bc_type="periodic")
    else:
        spline = CubicSpline(cycle.times, curves, axis=1)
        start, stop = max(start, cycle.times[0]), min(stop, cycle.times[-1])
    times, step = np.linspace(start, stop, _FINE_STEPS * len(cycle), retstep=True)
    fine = spline(times)
    rests = np.median(curves, axis=1, keepdims=True)
    shares = (fine - rests) / np.maximum(fine.max(1, keepdims=True) - rests, 1e-30)
    peak = int(shares[0].argmax())
    below = np.flatnonzero(shares[0, :peak] < _FOOT)
    if not below.size or peak == len(times) - 1:
        raise UnresolvedError("the frames do not hold the whole upstroke of the flow")
    risen = np.interp(shares[:, below[-1] : peak + 1], _LEVELS, (0, 1))
    arrivals = times[peak] - step * risen.sum(1)
    return _Upstroke(Figure(arrivals[0], arrivals[1:]), float(times[peak] - times[below[-1]]))

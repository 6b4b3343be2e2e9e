"""A beat's volumes from a flow curve Q.

    forward = ∫ max(Q, 0) dt,    backward = ∫ max(−Q, 0) dt,    net = forward − backward

The frames of all beats are folded into one, so several beats give their mean.
"""

from dataclasses import dataclass

import numpy as np
from scipy.signal import find_peaks

from cardiotrack.base.arrays import Array
from cardiotrack.engine.cycle import Cycle
from cardiotrack.results.figures import Figure

_SYSTOLE_PROMINENCE = 0.6
"""Of the peak flow: how far a peak must stand out to be a systole."""

_QUIET_SHARE = 0.25
"""Of the peak flow. A stretch that the frames miss is bridged only if the flow is slower at both its ends."""

_LONGEST_GAP = 0.4  # of the beat; a longer one could hide a systole
_GAP_FLOW_SD = 0.05  # of the peak flow, beside the flow at the gap's ends
_ML_PER_S_AS_L_PER_MIN = 0.06


@dataclass(frozen=True)
class Beat:
    """The time in s that each frame stands for (frames,), and the beat's `period` in s if it is known.

    No frame shows `unseen` seconds of it, which lie between the frames `ends`.
    """

    seconds: Array
    period: float | None
    unseen: float = 0.0
    ends: tuple[int, int] = (0, -1)

    def misses_flow(self, flow: Array) -> bool:
        """Whether much of a flow curve's (frames,) volume may pass while no frame looks."""
        if self.period and not self.unseen:
            return False
        is_long = self.unseen > _LONGEST_GAP * (self.period or 0)
        return bool(is_long or np.abs(flow[list(self.ends)]).max() > _QUIET_SHARE * flow.max())


def beat_of(cycle: Cycle, flow: Array) -> Beat:
    """From the header's period, or else from the systoles of a flow curve (frames,)."""
    gaps = cycle.gaps
    if cycle.closed:
        cut_open = np.roll(flow, -int(flow.argmin()))
        systoles = len(_systoles(np.append(cut_open, cut_open[0])))
        count = max(round(cycle.duration / cycle.stated_period) if cycle.stated_period else systoles, 1)
        return Beat((gaps + np.roll(gaps, 1)) / 2 / count, cycle.duration / count)
    period = cycle.stated_period or _period_of(cycle.times, flow)
    if period is None:
        return Beat((np.append(gaps, gaps[-1]) + np.append(gaps[0], gaps)) / 2, None)
    phases = (cycle.times - cycle.times[0]) % period
    order = np.argsort(phases)
    onward = np.diff(np.append(phases[order], period))
    seconds = np.empty(len(flow))
    seconds[order] = (onward + np.roll(onward, 1)) / 2
    widest = int(onward.argmax())
    unseen = float(onward[widest] - gaps.max())
    return Beat(seconds, period, unseen * (unseen > np.median(gaps) / 2), (order[widest], np.roll(order, -1)[widest]))


def beat_figures(flow: Figure, beat: Beat, random: np.random.Generator) -> dict[str, Figure]:
    """By column, from a flow curve (frames,) in ml/s."""
    gap_sd = beat.unseen * np.hypot(_GAP_FLOW_SD * flow.values.max(), np.abs(flow.values[list(beat.ends)]).mean())
    missed = gap_sd * random.standard_normal(len(flow.drawn))
    forward = Figure(np.maximum(flow.values, 0) @ beat.seconds, np.maximum(flow.drawn, 0) @ beat.seconds)
    backward = Figure(np.maximum(-flow.values, 0) @ beat.seconds, np.maximum(-flow.drawn, 0) @ beat.seconds)
    forward = forward._replace(drawn=forward.drawn + np.maximum(missed, 0))
    backward = backward._replace(drawn=backward.drawn + np.maximum(-missed, 0))
    net = Figure(*(ahead - back for ahead, back in zip(forward, backward, strict=True)))
    regurgitant = Figure(
        *(100 * back / np.maximum(ahead, 1e-30) for ahead, back in zip(forward, backward, strict=True))
    )
    output = Figure(*(_ML_PER_S_AS_L_PER_MIN * each / (beat.period or np.nan) for each in net))
    return {
        "forward_volume_ml": forward,
        "backward_volume_ml": backward,
        "net_volume_ml": net,
        "regurgitant_fraction_percent": regurgitant,
        "cardiac_output_l_per_min": output,
    }


def _systoles(flow: Array) -> Array:
    return np.asarray(find_peaks(flow, prominence=_SYSTOLE_PROMINENCE * flow.max())[0])


def _period_of(times: Array, flow: Array) -> float | None:
    """Between the moments at which the systoles fall through half their height; None if there is only one."""
    moments = []
    for peak in _systoles(flow):
        half = flow[peak] / 2
        if (below := np.flatnonzero(flow[peak:] < half)).size:
            pair = peak + below[0] - np.arange(2)
            moments.append(np.interp(half, flow[pair], times[pair]))
    return float(np.diff(moments).mean()) if len(moments) > 1 else None

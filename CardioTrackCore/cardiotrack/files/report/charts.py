"""Curves over time, as SVG."""

from collections.abc import Sequence
from html import escape

import numpy as np

from cardiotrack.base.arrays import Array
from cardiotrack.results.columns import interval_column, shown_columns, title
from cardiotrack.results.result import COLOURS, Result
from cardiotrack.results.scales import round_ticks
from cardiotrack.results.segments import LEVELS, SEGMENT_NAMES

_LEFT, _RIGHT, _TOP, _BOTTOM = 52, 465, 28, 250
_MOST_CLEAR_BANDS = 3  # more than these are drawn fainter, and the one under the pointer stands out


def charts(result: Result) -> list[str]:
    """The result's curves. Charts of the same regions stand together, over their legend."""
    groups: dict[tuple[str, ...], list[str]] = {}
    for column in shown_columns(result.curves):
        for regions in _few_at_a_time(list(result.curve(column))):
            groups.setdefault(tuple(regions), []).append(_chart(result, column, regions))
    return [f'<div class="charts">{"".join(own)}{_legend(regions)}</div>' for regions, own in groups.items()]


def _few_at_a_time(regions: list[str]) -> list[list[str]]:
    """No more regions to a chart than there are colours. Segments go by level, each with the whole wall's curve."""
    groups = [regions]
    if len(regions) > len(COLOURS) and set(regions) & set(SEGMENT_NAMES.values()):
        others = [region for region in regions if region not in SEGMENT_NAMES.values()]
        levels = [[SEGMENT_NAMES[first + n] for n in range(len(walls))] for first, walls in LEVELS.values()]
        present = [[name for name in names if name in regions] for names in levels]
        groups = [others + names for names in present if names]
    return [own[start : start + len(COLOURS)] for own in groups for start in range(0, len(own), len(COLOURS))]


def _legend(regions: Sequence[str]) -> str:
    keys = (
        f'<span class="key"><svg viewBox="0 0 24 8" style="width:24px"><path d="M0 4H24" {_stroke(number)}/></svg> '
        f"{escape(region)}</span> "
        for number, region in enumerate(regions)
    )
    return f'<p class="legend">{"".join(keys)}</p>'


def _chart(result: Result, column: str, regions: Sequence[str]) -> str:
    """One measurement of some regions, on the scale of them all, with a band for each 95 % interval."""
    curves, times, name = result.curve(column), result.times, escape(title(column))
    halves = result.curve(interval_column(column)) if interval_column(column) in result.measurements[0] else {}
    bounds = {
        region: curve + np.outer([-1, 1], np.nan_to_num(halves.get(region, 0), posinf=0))
        for region, curve in curves.items()
    }
    across = round_ticks(times[0], times[-1])
    up = round_ticks(np.nanmin([*bounds.values()]), np.nanmax([*bounds.values()]))

    def x(time: Array) -> Array:
        return np.asarray(np.interp(time, across[[0, -1]], (_LEFT, _RIGHT)))

    def y(value: Array) -> Array:
        return np.asarray(np.interp(value, up[[0, -1]], (_BOTTOM, _TOP)))

    def points(when: Array, values: Array) -> str:
        return " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(x(when), y(values), strict=True) if np.isfinite(b))

    parts = [f'<text x="{_LEFT}" y="14" font-weight="bold">{name}{", with its 95 % interval" * bool(halves)}</text>']
    for tick in up:
        parts.append(f'<path d="M{_LEFT} {y(tick):.1f}H{_RIGHT}" stroke="#ddd"/>')
        parts.append(f'<text x="{_LEFT - 6}" y="{y(tick) + 4:.1f}" text-anchor="end">{tick:g}</text>')
    parts += [f'<text x="{x(tick):.1f}" y="{_BOTTOM + 17}" text-anchor="middle">{tick:g}</text>' for tick in across]
    parts.append(f'<text x="{(_LEFT + _RIGHT) // 2}" y="{_BOTTOM + 34}" text-anchor="middle">Time (s)</text>')
    opacity = 0.15 if len(regions) <= _MOST_CLEAR_BANDS else 0.07
    for number, region in enumerate(regions):
        parts.append(f'<g class="curve"><title>{escape(region)}</title>')
        for run in _unbroken_runs(curves[region]):
            if region in halves:
                low, high = bounds[region][:, run]
                band = points(np.append(times[run], times[run][::-1]), np.append(low, high[::-1]))
                fill = f'fill="{_colour(number)}" opacity="{opacity}"'
                parts.append(f'<polygon class="interval" points="{band}" {fill}/>')
            line = points(times[run], curves[region][run])
            parts.append(f'<polyline points="{line}" fill="none" {_stroke(number)}/>')
        parts.append("</g>")
    scale = (_RIGHT - _LEFT) / (across[-1] - across[0])
    axis = f'data-start="{across[0]:g}" data-scale="{scale:g}"'
    parts.append(f'<path class="cursor" {axis} d="M{_LEFT} {_TOP}V{_BOTTOM}" stroke="#888"/>')
    return f'<svg viewBox="0 0 480 295" role="img" aria-label="{name}">{"".join(parts)}</svg>'


def _unbroken_runs(curve: Array) -> list[Array]:
    """The frames of each stretch between blanks. A line across a blank would make up its value."""
    frames = np.flatnonzero(np.isfinite(curve))
    return np.split(frames, np.flatnonzero(np.diff(frames) > 1) + 1)


def _colour(number: int) -> str:
    return "#" + bytes(COLOURS[number]).hex()


def _stroke(number: int) -> str:
    return f'stroke="{_colour(number)}" stroke-width="2"'

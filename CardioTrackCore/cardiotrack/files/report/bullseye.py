"""Figures by segment as the American Heart Association's bull's-eye, in SVG.

The ventricle is seen from its apex: anterior is at the top, the septum at the left, and the base outside.
"""

import math
from collections.abc import Mapping, Sequence
from html import escape

import numpy as np

from cardiotrack.base.arrays import Array
from cardiotrack.results.columns import readable, title
from cardiotrack.results.result import Row
from cardiotrack.results.scales import round_ticks
from cardiotrack.results.segments import LEVELS, SEGMENT_NAMES
from cardiotrack.results.summaries import figures_in, with_interval

_CENTRE = (160, 178)  # in the picture's units, as are the radii
_RADII = {"basal": (96, 134), "mid": (58, 96), "apical": (16, 58)}
_WALLS = {"Anterior": (0, -140, 0), "Inferior": (0, 149, 0), "Septal": (-140, 0, -90), "Lateral": (140, 0, 90)}
"""Each wall's label: its place right of and below the centre, and its turn in degrees."""
_BAR_LEFT = 40
_BAR_WIDTH = 240
_BAR_TOP = 338
_BAR_STEPS = 60

# Both scales stay light enough for black text, and distinct with colour blindness.
_SEQUENTIAL = np.array([(255, 250, 215), (140, 205, 160), (60, 155, 185)])
_DIVERGING = np.array([(75, 145, 205), (255, 255, 255), (230, 115, 65)])
_NO_DATA = "#bbb"
_SIGNED_UNITS = ("_percent", "_degrees", "_per_s")  # strain, thickening and rotation go either way
_HATCH = (
    '<pattern id="{name}" width="7" height="7" patternUnits="userSpaceOnUse" patternTransform="rotate(45)">'
    '<path d="M3 0V7" stroke="#222" opacity=".4"/></pattern>'
)


def bullseyes(summary: Sequence[Row]) -> list[str]:
    """One for each figure that the rows named as AHA segments have; none if no row is."""
    named = {row.get("region"): row for row in summary}
    rows = {number: named[name] for number, name in SEGMENT_NAMES.items() if name in named}
    columns = dict.fromkeys(
        column for row in rows.values() for column in figures_in(row) if not isinstance(row[column], str)
    )
    return [_bullseye(rows, column, f"hatch-{place}") for place, column in enumerate(columns)]


def _bullseye(rows: Mapping[int, Row], column: str, hatch: str) -> str:
    known = {number: row for number, row in rows.items() if math.isfinite(row.get(column, math.nan))}
    ticks, colours = _scale(column, [row[column] for row in known.values()])
    name = escape(title(column))
    parts = [
        _HATCH.format(name=hatch),
        f'<text x="{_CENTRE[0]}" y="16" font-weight="bold">{name}</text>',
    ]
    for wall, (right, down, turn) in _WALLS.items():
        transform = f"translate({_CENTRE[0] + right} {_CENTRE[1] + down}) rotate({turn})"
        parts.append(f'<text transform="{transform}" fill="#666">{wall}</text>')
    for level, (first, walls) in LEVELS.items():
        width = 2 * math.pi / len(walls)
        for place in range(len(walls)):
            angle = math.pi / 2 + place * width
            outline = _sector(*_RADII[level], angle - width / 2, angle + width / 2)
            row = known.get(first + place)
            if row is None:
                content = f"<title>{SEGMENT_NAMES[first + place]}: no data</title>{_filled(outline, _NO_DATA)}"
            else:
                colour = _colour(row[column], ticks, colours)
                content = _segment(row, column, outline, colour, hatch) + _label(row, column, _RADII[level], angle)
            parts.append(f'<g data-segment="{first + place}">{content}</g>')
    parts.append(_colour_bar(ticks, colours))
    keys = {"Inferred by the model": f"url(#{hatch})"} if any(map(_is_inferred, known.values())) else {}
    if len(known) < len(SEGMENT_NAMES):
        keys["No data"] = _NO_DATA
    parts.append(_keys(keys))
    attributes = f'class="bullseye" viewBox="0 0 320 395" text-anchor="middle" role="img" aria-label="{name}"'
    return f"<svg {attributes}>{''.join(parts)}</svg>"


def _scale(column: str, values: Sequence[float]) -> tuple[Array, Array]:
    """Round values that span the figures and zero, and colours (n, 3) spread evenly from the first to the last."""
    largest = max(map(abs, values), default=0) or 1.0
    if not column.endswith(_SIGNED_UNITS) and min(values, default=0) >= 0:
        return round_ticks(0, largest), _SEQUENTIAL
    end = round_ticks(0, largest)[-1]
    return np.linspace(-end, end, 5), _DIVERGING


def _colour(value: float, ticks: Array, colours: Array) -> str:
    stops = np.linspace(ticks[0], ticks[-1], len(colours))
    return "#" + bytes(round(np.interp(value, stops, channel)) for channel in colours.T).hex()


def _is_inferred(row: Row) -> bool:
    return bool(readable(row.get("inferred")))


def _segment(row: Row, column: str, outline: str, colour: str, hatch: str) -> str:
    tip = f"{row['region']}: {with_interval(row, column)}"
    if not _is_inferred(row):
        return f"<title>{tip}</title>{_filled(outline, colour)}"
    hatching = f'<path class="inferred" d="{outline}" fill="url(#{hatch})"/>'
    return f"<title>{tip}, inferred</title>{_filled(outline, colour)}{hatching}"


def _label(row: Row, column: str, radii: tuple[int, int], angle: float) -> str:
    """The figure in the middle of its segment, over its interval."""
    x, y = _point(sum(radii) / 2, angle)
    value, sign, half = with_interval(row, column).partition(" ± ")
    if not half:
        return f'<text x="{x:.1f}" y="{y + 4:.1f}">{value}</text>'
    interval = f'<text x="{x:.1f}" y="{y + 10:.1f}" font-size="9">{sign.lstrip()}{half}</text>'
    return f'<text x="{x:.1f}" y="{y - 1:.1f}">{value}</text>{interval}'


def _point(radius: float, angle: float) -> tuple[float, float]:
    """The angle, in radians, goes anticlockwise from the right."""
    return _CENTRE[0] + radius * math.cos(angle), _CENTRE[1] - radius * math.sin(angle)


def _sector(inner: float, outer: float, start: float, end: float) -> str:
    corners = (_point(outer, start), _point(outer, end), _point(inner, end), _point(inner, start))
    a, b, c, d = (f"{x:.1f} {y:.1f}" for x, y in corners)
    return f"M{a}A{outer} {outer} 0 0 0 {b}L{c}A{inner} {inner} 0 0 1 {d}Z"


def _filled(outline: str, fill: str) -> str:
    return f'<path d="{outline}" fill="{fill}" stroke="#555" stroke-width=".7"/>'


def _colour_bar(ticks: Array, colours: Array) -> str:
    step = _BAR_WIDTH / _BAR_STEPS
    parts = [
        f'<rect x="{_BAR_LEFT + place * step:g}" y="{_BAR_TOP}" width="{step:g}" height="10" '
        f'fill="{_colour(value, ticks, colours)}"/>'
        for place, value in enumerate(np.linspace(ticks[0], ticks[-1], _BAR_STEPS))
    ]
    parts.append(_filled(f"M{_BAR_LEFT} {_BAR_TOP}h{_BAR_WIDTH}v10h-{_BAR_WIDTH}Z", "none"))
    for tick, x in zip(ticks, np.linspace(_BAR_LEFT, _BAR_LEFT + _BAR_WIDTH, len(ticks)), strict=True):
        parts.append(f'<text x="{x:.1f}" y="{_BAR_TOP + 24}">{tick:g}</text>')
    return f'<g class="scale" shape-rendering="crispEdges">{"".join(parts)}</g>'


def _keys(fills: Mapping[str, str]) -> str:
    parts = []
    for x, (meaning, fill) in zip((_BAR_LEFT, _BAR_LEFT + 170), fills.items(), strict=False):
        parts.append(_filled(f"M{x} {_BAR_TOP + 35}h18v14h-18Z", fill))
        parts.append(f'<text x="{x + 23}" y="{_BAR_TOP + 46}" text-anchor="start">{meaning}</text>')
    return "".join(parts)

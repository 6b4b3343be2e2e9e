"""report.html: one page with no scripts and nothing to load."""

from collections.abc import Iterable, Sequence
from html import escape

import numpy as np

from cardiotrack.arrays import Array
from cardiotrack.trackers.columns import readable, summary_lines, title
from cardiotrack.trackers.result import COLOURS, Result
from cardiotrack.version import VERSION

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #222; max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
table { border-collapse: collapse } th, td { padding: .25rem .7rem; border-bottom: 1px solid #ddd; text-align: right }
th:first-child, td:first-child { text-align: left } svg { width: 30rem; max-width: 100%; font-size: 12px }
.warning { background: #fff4d6; border-left: 4px solid #d89a00; padding: .5rem .8rem } .key { margin-right: 1rem }
"""
_LEFT, _RIGHT, _TOP, _BOTTOM = 52, 465, 28, 250


def report_page(result: Result) -> str:
    """The page's HTML. Every text that came from the user is escaped."""
    heading = f"CardioTrack: {escape(result.tracker)}"
    parts = [
        f"<h1>{heading}</h1>",
        f"<p>{len(result.times)} frames. Version {VERSION}. For research use; not a medical device.</p>",
        *(f'<p class="warning">{escape(warning)}</p>' for warning in result.warnings),
    ]
    if result.summary:
        header, *rows = summary_lines(result.summary)
        parts += ["<h2>Summary</h2>", _table(header, rows)]
    if result.measurements:
        parts += ["<h2>Curves</h2>", _legend(result.curve(result.curves[0]))]
        parts += [_chart(title(column), result.times, result.curve(column)) for column in result.curves]
    settings = [
        (name, "automatic or not given" if value in (None, "") else value) for name, value in result.settings.items()
    ]
    parts += ["<h2>Settings</h2>", _table(["Setting", "Value"], settings)]
    head = f'<meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>{heading}</title>'
    return f'<!doctype html>\n<html lang="en">{head}<style>{_STYLE}</style>\n' + "\n".join(parts) + "\n</html>\n"


def _table(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    def line(tag: str, cells: Iterable[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(readable(cell))}</{tag}>" for cell in cells) + "</tr>"

    return "<table>" + line("th", header) + "".join(line("td", row) for row in rows) + "</table>"


def _colour(number: int) -> str:
    return "#" + bytes(COLOURS[number % len(COLOURS)]).hex()


def _legend(regions: Iterable[str]) -> str:
    keys = (
        f'<span class="key"><span style="color:{_colour(number)}">■</span> {escape(region)}</span>'
        for number, region in enumerate(regions)
    )
    return f"<p>{' '.join(keys)}</p>"


def _ticks(low: float, high: float) -> Array:
    """About five round numbers that span the range."""
    span = high - low or 1.0
    steps = 10.0 ** np.floor(np.log10(span / 5)) * np.array([1, 2, 5, 10])
    step = steps[np.argmax(span / steps <= 6)]
    return np.asarray(np.arange(np.floor(low / step), np.ceil((low + span) / step) + 1) * step + 0.0)


def _chart(name: str, times: Array, curves: dict[str, Array]) -> str:
    values = np.array(list(curves.values()))
    across, up = _ticks(times[0], times[-1]), _ticks(np.nanmin(values), np.nanmax(values))

    def x(time: Array) -> Array:
        return np.asarray(np.interp(time, across[[0, -1]], (_LEFT, _RIGHT)))

    def y(value: Array) -> Array:
        return np.asarray(np.interp(value, up[[0, -1]], (_BOTTOM, _TOP)))

    parts = [f'<text x="{_LEFT}" y="14" font-weight="bold">{escape(name)}</text>']
    for tick in up:
        parts.append(f'<path d="M{_LEFT} {y(tick):.1f}H{_RIGHT}" stroke="#ddd"/>')
        parts.append(f'<text x="{_LEFT - 6}" y="{y(tick) + 4:.1f}" text-anchor="end">{tick:g}</text>')
    parts += [f'<text x="{x(tick):.1f}" y="{_BOTTOM + 17}" text-anchor="middle">{tick:g}</text>' for tick in across]
    parts.append(f'<text x="{(_LEFT + _RIGHT) // 2}" y="{_BOTTOM + 34}" text-anchor="middle">Time (s)</text>')
    for number, curve in enumerate(values):
        points = " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(x(times), y(curve), strict=True))
        parts.append(f'<polyline points="{points}" fill="none" stroke="{_colour(number)}" stroke-width="2"/>')
    return f'<svg viewBox="0 0 480 295" role="img" aria-label="{escape(name)}">{"".join(parts)}</svg>'

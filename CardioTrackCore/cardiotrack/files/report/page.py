"""The page and its tables. Every text that came from the user is escaped."""

from collections.abc import Iterable, Iterator, Sequence
from html import escape

from cardiotrack.files.report.bullseye import bullseyes
from cardiotrack.files.report.charts import charts
from cardiotrack.files.report.player import SCRIPT, player
from cardiotrack.results.columns import readable
from cardiotrack.results.result import Result
from cardiotrack.results.summaries import summary_tables
from cardiotrack.results.views import with_views
from cardiotrack.trackers.catalogue import TRACKERS
from cardiotrack.version import VERSION

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #222; max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
table { border-collapse: collapse } th, td { padding: .25rem .7rem; border-bottom: 1px solid #ddd; text-align: right }
th:first-child, td:first-child { text-align: left } svg { width: 30rem; max-width: 100%; font-size: 12px }
.warning { background: #fff4d6; border-left: 4px solid #d89a00; padding: .5rem .8rem } .key { margin-right: 1rem }
.key { white-space: nowrap } figure { display: inline-block; margin: 0 1rem .5rem 0 } figcaption { color: #666 }
figure svg { width: 24rem; background: #111 } [data-frame] { display: none } [data-frame].now { display: inline }
#frame { width: 22rem; max-width: 55%; vertical-align: middle } #play { width: 5rem }
table + table, .note + table { margin-top: 1.5rem } .note { margin: .4rem 0; color: #444 } .bullseye { width: 20rem }
.charts { display: inline-block; vertical-align: top } .legend { width: 0; min-width: 95%; margin: 0 0 1.5rem }
.interval { pointer-events: none } .curve:hover .interval { opacity: .3 }
svg:has(.curve:hover) .curve:not(:hover) { opacity: .2 } .many figure svg { width: 19rem }
figcaption { width: 0; min-width: 100% } figure { vertical-align: top }
"""


def report_page(result: Result) -> str:
    """The page's HTML."""
    heading = f"CardioTrack: {escape(result.tracker)}"
    parts = [
        f"<h1>{heading}</h1>",
        f"<p>{len(result.times)} frames. Version {VERSION}. For research use; not a medical device.</p>",
        *(f'<p class="warning">{escape(warning)}</p>' for warning in result.warnings),
        player(result if result.views else with_views(result)),
    ]
    if tables := summary_tables(result.summary):
        parts.append("<h2>Summary</h2>")
    for (header, *rows), notes in tables:
        parts += [_table(header, rows), *(f'<p class="note">{escape(note)}</p>' for note in notes)]
    if pictures := bullseyes(result.summary):
        parts += ["<h2>Segments</h2>", '<p class="note">Seen from the apex, with the base outside.</p>', *pictures]
    if result.measurements:
        parts += ["<h2>Curves</h2>", *charts(result)]
    parts += ["<h2>Settings</h2>", _table(["Setting", "Value", "Option"], _settings(result))]
    parts.append(f"<script>{SCRIPT}</script>")
    head = f'<meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>{heading}</title>'
    return (
        f'<!doctype html>\n<html lang="en">{head}<link rel="icon" href="data:,"><style>{_STYLE}</style>\n'
        + "\n".join(parts)
        + "\n</html>\n"
    )


def _settings(result: Result) -> Iterator[tuple[str, str, str]]:
    """Each one's label, its value with its unit, and the option by which a warning may name it."""
    tracker = TRACKERS.get(result.tracker)
    declared = {each.name: each for each in tracker.settings.declared()} if tracker else {}
    for name, value in result.settings.items():
        if (setting := declared.get(name)) is None:
            yield name, readable(value), ""
        elif tracker and (name not in tracker.settings.HIDDEN or value != setting.default):
            is_number = isinstance(value, int | float) and not isinstance(value, bool)
            text = f"{readable(value)} {setting.unit}" if is_number else setting.show(value)
            yield setting.label, text.strip() or "not given", setting.flag


def _table(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    def line(tag: str, cells: Iterable[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(readable(cell))}</{tag}>" for cell in cells) + "</tr>"

    return "<table>" + line("th", header) + "".join(line("td", row) for row in rows) + "</table>"

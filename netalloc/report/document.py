"""The pieces of a report in one file, with no script and nothing to fetch."""

import logging
from collections.abc import Sequence
from html import escape

import pandas as pd

from netalloc.errors import printable
from netalloc.report import words
from netalloc.report.charts.drawing import Undrawn
from netalloc.report.charts.style import Chart, svg
from netalloc.version import __version__

MARK = '<!doctype html>\n<meta name="generator" content="netalloc">'
MOST_ROWS = 200
_OPEN_ROWS = 8  # a longer table is folded
_WIDTH = 420  # of a chart: two fit a page, and on a phone one is hardly shrunk
_STYLE = """
:root { color-scheme: light dark; --ink: #1c2430; --quiet: #5b6573; --page: #fff; --line: #e6e9ee }
:root { --kept: #e6f1fb; --missed: #fdebe5 }
@media screen and (prefers-color-scheme: dark) {
  :root { --ink: #e6e9ee; --quiet: #a3adbb; --page: #0e1117; --line: #2b313c; --kept: #15304b; --missed: #4a2218 }
}
body { font: 15px/1.5 system-ui, sans-serif; color: var(--ink); background: var(--page); overflow-wrap: break-word }
body { max-width: 960px; margin: 2rem auto; padding: 0 1rem }
h1 { margin-bottom: 0; line-height: 1.2 } h2 { margin: 2.2rem 0 .6rem; font-size: 1.2rem }
small, .quiet { color: var(--quiet) }
.verdict { font-size: 1.15rem; padding: .8rem 1rem; border-radius: 6px; background: var(--kept) }
.verdict.missed { background: var(--missed) }
.figures { display: grid; grid-template-columns: repeat(auto-fit, minmax(160px, 1fr)); gap: 1rem }
.figures b { display: block; font-size: 1.4rem; font-weight: 600 }
.charts { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(400px, 100%), 1fr)); gap: 0 2rem }
figure { margin: 1rem 0; break-inside: avoid } svg { width: 100%; height: auto }
svg > rect { fill: none } svg text { fill: var(--ink) } svg .role-axis-grid line { stroke: var(--line) }
details { margin: 1.4rem 0 } summary { font-weight: 600; cursor: pointer }
.table { overflow-x: auto } table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { padding: .3rem .6rem; text-align: right; border-bottom: 1px solid var(--line); white-space: nowrap }
th { color: var(--quiet); white-space: normal } th:first-child, td:first-child { text-align: left }
"""


def element(tag: str, text: str, css: str = "") -> str:
    attribute = f' class="{css}"' if css else ""
    return f"<{tag}{attribute}>{escape(printable(text))}</{tag}>"


def bullets(notes: Sequence[str]) -> str:
    return f"<ul>{''.join(element('li', note) for note in notes)}</ul>" if notes else ""


def tiles(figures: list[words.Figure]) -> str:
    cells = (
        f"<div>{element('span', label)}{element('b', value)}{element('small', detail)}</div>"
        for label, value, detail in figures
    )
    return f'<div class="figures">{"".join(cells)}</div>'


def table(title: str, frame: pd.DataFrame, rows: int = 0, folds: bool = True) -> str:
    """`rows` are those of the whole, of which the frame may be the first."""
    folded = folds and len(frame) > _OPEN_ROWS
    if rows > len(frame):
        title += f" (the first {len(frame):,} of {rows:,} rows)"
    elif folded:
        title += f" ({len(frame):,} rows)"
    cells = frame.to_html(index=False, border=0, justify="unset", escape=True)
    return f'<details{"" if folded else " open"}>{element("summary", title)}<div class="table">{cells}</div></details>'


def drawn(chart: Chart, width: int = _WIDTH) -> str:
    """The figures and the tables are worth having without it."""
    try:
        return svg(chart, width)
    except Undrawn as error:
        logging.getLogger(__name__).warning(f"The report lacks a chart: {error}.")
        return element("p", f"A chart could not be drawn here: {error}.", "quiet")


def side_by_side(*charts: Chart) -> str:
    fitted = (chart.properties(autosize={"type": "fit-x", "contains": "padding"}) for chart in charts)
    return f'<div class="charts">{"".join(f"<figure>{drawn(chart)}</figure>" for chart in fitted)}</div>'


def document(title: str, sections: dict[str, list[str]]) -> str:
    parts = [
        MARK,
        '<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">',
        """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">""",
        f"{element('title', title)}<style>{_STYLE}</style>",
        element("h1", title),
        element("p", f"netalloc {__version__}", "quiet"),
        *((heading and element("h2", heading)) + "\n".join(body) for heading, body in sections.items() if body),
        "</html>\n",
    ]
    return "\n".join(parts)

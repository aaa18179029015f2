"""A report in one file, with no script and nothing to fetch."""

from collections.abc import Sequence
from html import escape

import pandas as pd

from netalloc.errors import printable
from netalloc.report import day, tables, words
from netalloc.report.charts import constraints, energy, layout
from netalloc.report.charts.day import hours
from netalloc.report.charts.style import MOST_BARS, Chart, svg
from netalloc.result import Result
from netalloc.version import __version__

MARK = '<!doctype html>\n<meta name="generator" content="netalloc">'
MOST_ROWS = 200
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff }
body { max-width: 920px; margin: 2rem auto; padding: 0 1rem }
h1 { margin-bottom: 0 } h2 { margin: 2.2rem 0 .6rem; font-size: 1.2rem } small, .quiet { color: #5b6573 }
.verdict { font-size: 1.15rem; padding: .8rem 1rem; border-radius: 6px; background: #e6f1fb }
.verdict.missed { background: #fdebe5 }
.figures { display: grid; grid-template-columns: repeat(auto-fit, minmax(160px, 1fr)); gap: 1rem }
.figures b { display: block; font-size: 1.4rem; font-weight: 600 }
svg { max-width: 100%; height: auto } figure { margin: 1rem 0; break-inside: avoid }
.table { overflow-x: auto } table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { padding: .3rem .6rem; text-align: right; border-bottom: 1px solid #e6e9ee; white-space: nowrap }
th:first-child, td:first-child { text-align: left; white-space: normal }
pre { white-space: pre-wrap; background: #f4f6f9; padding: .8rem; border-radius: 6px }
"""


def _text(tag: str, text: str, css: str = "") -> str:
    attribute = f' class="{css}"' if css else ""
    return f"<{tag}{attribute}>{escape(printable(text))}</{tag}>"


def _table(frame: pd.DataFrame, rows: int) -> str:
    cut = _text("p", f"The first {len(frame):,} of {rows:,}.", "quiet") if rows > len(frame) else ""
    return f'<div class="table">{frame.to_html(index=False, border=0, justify="unset", escape=True)}</div>{cut}'


def _sections(result: Result, found: day.Day | None) -> dict[str, list[str]]:
    def draw(chart: Chart) -> str:
        return f"<figure>{svg(chart)}</figure>"

    ranked, many = tables.worst_first(result), len(result.links) > MOST_BARS
    sections = {}
    if found:
        sections["A day and a year"] = [
            _text("p", day.verdict(found), "verdict missed" if found.table["hours_missed"][0] else "verdict"),
            _figures(day.figures(found)),
            draw(hours(found)),
            _table(day.policies(found), 0),
            *([_table(day.models(found), 0)] if found.models["model"].nunique() > 1 else []),
            _list(found.notes),
        ]
    if carriers := len(result.carriers):
        table = _table(tables.carriers(result, MOST_ROWS), carriers)
        sections["Where the energy goes"] = [draw(energy.by_state(result)), draw(energy.by_carrier(result)), table]
    sections["Power over time"] = [draw(energy.converging(result, "energy_j" if carriers else "mean_power_w"))]
    if result.objective == "throughput":
        sections["Throughput over time"] = [draw(energy.converging(result, "throughput_bps"))]
    if len(ranked):
        sections["Constraints, worst first"] = [
            draw(constraints.against_limits(ranked)),
            _table(tables.constraints(ranked.head(MOST_ROWS)), len(ranked)),
        ]
    sections["Links"] = [
        draw(energy.power_spread(result) if many and result.mean_power_w else energy.by_link(result)),
        _table(tables.links(result, MOST_ROWS), len(result.links)),
    ]
    if words.has_supply_model(result):
        sections["Sites"] = [draw(energy.by_site(result))]
    if result.cost is not None:
        sections["Cost"] = [draw(energy.price(result)), draw(energy.cost(result))]
    if "arrived_bits" in result.links:
        queues = tables.traffic(result)
        sections["Traffic"] = [draw(constraints.backlog(result)), _table(queues.head(MOST_ROWS), len(queues))]
    if layout.has_cells(result):
        maps = (layout.cells(result, by) for by in layout.cell_figures(result))
        sections["Map"] = [
            _text("p", layout.CELLS_KEY, "quiet"),
            *(f"<figure>{svg(one, layout.SIDE)}</figure>" for one in maps),
        ]
    elif layout.has_positions(result):
        sections["Map"] = [f"<figure>{svg(layout.layout(result), layout.SIDE)}</figure>"]
    sections["Guarantee"] = [_text("p", line) for line in words.guarantee(result)]
    return sections


def _figures(figures: list[words.Figure]) -> str:
    tiles = (
        f"<div>{_text('span', label)}{_text('b', value)}{_text('small', detail)}</div>"
        for label, value, detail in figures
    )
    return f'<div class="figures">{"".join(tiles)}</div>'


def _list(notes: Sequence[str]) -> str:
    return f"<ul>{''.join(_text('li', note) for note in notes)}</ul>" if notes else ""


def report(result: Result, found: day.Day | None = None) -> str:
    """With a day, the result is that of its busy hour."""
    title = result.scenario.name or "netalloc report"
    parts = [
        MARK,
        '<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">',
        """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">""",
        f"{_text('title', title)}<style>{_STYLE}</style>",
        _text("h1", title),
        _text("p", f"{words.setting(result)}. netalloc {__version__}.", "quiet"),
        _text("p", words.verdict(result), "verdict" if result.all_met else "verdict missed"),
        _figures(words.energy_figures(result)),
        _list([*filter(None, [result.scenario.description]), *result.notes, *result.warnings]),
        *(_text("h2", heading) + "\n".join(body) for heading, body in _sections(result, found).items()),
        "</html>\n",
    ]
    return "\n".join(parts)

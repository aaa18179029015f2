"""The report's charts. Each is an Altair chart: a notebook shows it, and `.save("figure.pdf")` writes it."""

from netalloc.errors import InputError, choices, quote
from netalloc.report import tables
from netalloc.report.charts import constraints as _constraints
from netalloc.report.charts import energy, studies
from netalloc.report.charts import layout as _layout
from netalloc.report.charts.style import MOST_BARS, Chart
from netalloc.report.charts.turns import schedule as _schedule
from netalloc.result import Result
from netalloc.studies.compare import Comparison

__all__ = ["backlog", "carriers", "comparison", "constraints", "layout", "links", "over_time", "sites", "turns"]

_OVER_TIME = ("mean_power_w", "energy_j", "throughput_bps", "cost")


def _sized(chart: Chart) -> Chart:
    return chart.properties(width=420)


def _needs(found: object, what: str) -> None:
    if not found:
        raise InputError(f"This chart needs {what}, and the run has none.")


def over_time(result: Result, figure: str | None = None) -> Chart:
    """How `mean_power_w`, `energy_j`, `throughput_bps` or `cost` went. By default, what the objective counts."""
    if (figure := figure or result.metric) not in _OVER_TIME:
        raise InputError(f"{quote(figure)} has no chart over time. {choices(figure, _OVER_TIME)}")
    _needs(figure != "cost" or result.cost is not None, "a price")
    return _sized(energy.cost(result) if figure == "cost" else energy.converging(result, figure))


def constraints(result: Result) -> Chart:
    """The worst constraints, each against its limit."""
    _needs(len(result.constraints), "a constraint")
    return _sized(_constraints.against_limits(tables.worst_first(result)))


def links(result: Result) -> Chart:
    """Each link's radiated power, or if they are many, a histogram."""
    many = len(result.links) > MOST_BARS and result.mean_power_w
    return _sized(energy.power_spread(result) if many else energy.by_link(result))


def sites(result: Result) -> Chart:
    """What the hungriest sites draw, and for what."""
    return _sized(energy.by_site(result))


def carriers(result: Result) -> Chart:
    """What the shared carriers draw asleep, awake and radiating, beside the baselines."""
    _needs(len(result.carriers), "a shared carrier")
    return _sized(energy.by_state(result))


def backlog(result: Result) -> Chart:
    """The bits that wait in buffers, over time."""
    _needs("arrived_bits" in result.links, "traffic")
    return _sized(_constraints.backlog(result))


def turns(result: Result) -> Chart:
    """Who sent when, where interfering links took turns."""
    _needs(len(result.turns), "links that take turns")
    return _sized(_schedule(result))


def layout(result: Result) -> Chart:
    """A map of the cells by their load, or else of the links."""
    _needs((cells := _layout.has_cells(result)) or _layout.has_positions(result), "positions")
    return _sized(_layout.cells(result) if cells else _layout.layout(result))


def comparison(found: Comparison) -> Chart:
    """What `compare` found: each policy's mean and its 95% interval. A † marks those that see the present."""
    return _sized(studies.comparison(found.table, found.metric))

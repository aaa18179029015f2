"""Constraints against their limits, and over time."""

from typing import Any, NamedTuple

import altair as alt
import numpy as np
import pandas as pd

from netalloc.arrays import Floats
from netalloc.errors import printable
from netalloc.report.charts.style import (
    BLUE,
    GREY,
    HEIGHT,
    MET,
    MISSED,
    MOST_BARS,
    ORANGE,
    PALE,
    Chart,
    bars_height,
    colours,
    histogram,
    names_axis,
    over_time,
    scaled,
    time_axis,
)
from netalloc.report.tables import amount
from netalloc.result import Result

WINDOW_BINS = 20
_MOST_QUEUES = 6
_LONGEST_BAR = 150.0


def _share(percent: float, met: bool) -> str:
    """A miss never rounds to 100%."""
    decimals = next((places for places in range(1, 8) if met or round(percent, places) != 100), 8)
    return f"{'✓' if met else '✗'} {percent:,.{decimals}f}%"


def against_limits(ranked: pd.DataFrame) -> Chart:
    """The first rows of `worst_first`, each as a share of its limit."""
    rows = ranked.head(MOST_BARS)
    share = (100 * rows["achieved"] / rows["required"].where(rows["required"] > 0)).fillna(0)
    frame = pd.DataFrame(
        {
            "Constraint": rows["label"],
            "share": share.clip(upper=_LONGEST_BAR),
            "status": np.where(rows["met"], MET, MISSED),
            "text": [_share(value, met) for met, value in zip(rows["met"], share, strict=True)],
            "Achieved": [amount(value, unit) for value, unit in zip(rows["achieved"], rows["unit"], strict=True)],
            "Limit": [amount(value, unit) for value, unit in zip(rows["required"], rows["unit"], strict=True)],
        }
    )
    end = max(100.0, float(frame["share"].max()))
    base = alt.Chart(frame.assign(end=end)).encode(
        y=names_axis("Constraint"), tooltip=["Constraint:N", "Achieved:N", "Limit:N"]
    )
    colour = colours("status", {MET: BLUE, MISSED: ORANGE})
    x = alt.X(
        "share:Q",
        title="Achieved (% of the limit)",
        scale=alt.Scale(domain=[0, end * 1.5], nice=False),
        axis=alt.Axis(values=[0, 50, 100]),
    )
    bars = base.mark_bar(height={"band": 0.7}).encode(x=x, color=colour)
    labels = base.mark_text(align="left", dx=6).encode(x="end:Q", text="text:N", color=colour)
    limit = alt.Chart(pd.DataFrame({"share": [100]})).mark_rule(color=GREY, strokeWidth=2).encode(x="share:Q")
    return (bars + labels + limit).properties(height=bars_height(len(frame)))


def margin_spread(ranked: pd.DataFrame) -> Chart:
    margin = (100 * ranked["margin"]).clip(-100, 100)
    return histogram(margin, "Margin to the limit (%; below 0 is missed)", "Constraints", ~ranked["met"])


def _bins(result: Result, row: Any) -> np.ndarray:
    """The bins that lie within a constraint's period, or else those that touch it."""
    edges = result.history.edges
    within = (edges[:-1] >= row["start_slot"]) & (edges[1:] <= row["stop_slot"])
    return np.asarray(within if within.any() else (edges[1:] > row["start_slot"]) & (edges[:-1] < row["stop_slot"]))


def averages(result: Result, row: Any) -> Chart:
    """One constraint's running and windowed means, beside its limit."""
    history, bins, owner = result.history, _bins(result, row), row["owner"]
    width = np.diff(history.edges)[bins].astype(float)
    limit = np.full(len(width), row["required"])
    in_force = width
    if row["kind"] == "delay":
        return _on_time(result, bins, owner, row["required"])
    if row["kind"] == "target":
        values, need = history.throughput_bps[bins, owner], history.target_bps[bins, owner]
        if result.scenario.links[owner].traffic:
            limit = np.cumsum(need * width) / np.cumsum(width) * (1 - result.scenario.links[owner].loss_allowed)
        else:  # an outage suspends the target
            in_force = width * need / row["required"]
    else:
        links = [owner] if row["kind"] == "link budget" else result.scenario.sites()[owner].links
        values = history.power_w[bins][:, links].sum(axis=1)
    sums = pd.DataFrame({"value": values * width, "slots": width})
    recent = sums.rolling(WINDOW_BINS, min_periods=1).sum()
    so_far = np.cumsum(in_force)
    lines: dict[str, Any] = {
        "Mean so far": sums["value"].cumsum() / np.where(so_far > 0, so_far, np.nan),
        f"Last {int(width[:WINDOW_BINS].sum()):,} slots": recent["value"] / recent["slots"],
        "Required" if row["kind"] == "target" else "Budget": limit,
    }
    times_s = history.edges[1:][bins] * result.scenario.settings.slot_s
    return over_time(times_s, lines, "Rate" if row["kind"] == "target" else "Radiated power", row["unit"], zero=False)


def _on_time(result: Result, bins: np.ndarray, link: int, required: float) -> Chart:
    history, width = result.history, np.diff(result.history.edges)[bins]
    late = history.late_bps[bins, link] if history.late_bps.size else np.nan
    sums = pd.DataFrame({"late": late * width, "arrived": history.target_bps[bins, link] * width})
    windows = {
        "Share so far": sums.cumsum(),
        f"Last {int(width[:WINDOW_BINS].sum()):,} slots": sums.rolling(WINDOW_BINS, min_periods=1).sum(),
    }
    lines: dict[str, Any] = {name: 100 * (1 - one["late"] / one["arrived"]).clip(0) for name, one in windows.items()}
    times_s = history.edges[1:][bins] * result.scenario.settings.slot_s
    return over_time(times_s, lines | {"Required": np.full(len(width), 100 * required)}, "On time (%)", zero=False)


class _Price(NamedTuple):
    times_s: Floats
    values: Floats
    title: str
    unit: str = ""


def _price(result: Result, row: Any) -> _Price | None:
    history, bins, target = result.history, _bins(result, row), row["kind"] == "target"
    queues = {"target": history.target_price, "link budget": history.budget_price, "site budget": history.site_price}
    if not (prices := (queues | {"delay": history.haste})[row["kind"]]).size:
        return None
    values, times_s = prices[bins, row["owner"]], history.edges[1:][bins] * result.scenario.settings.slot_s
    if np.isnan(values).all():
        return None
    if row["kind"] == "delay":
        return _Price(times_s, np.where(values > 0, values, np.nan), "Delay multiplier")
    if target == (result.objective == "throughput"):
        return _Price(times_s, values, "Extra weight on each " + ("bit" if target else "watt"))
    if target:
        return _Price(times_s, values * 1e6, "Price of 1 Mbit/s more", "W")
    return _Price(times_s, values / 1e3, "Worth of 1 mW more", "bit/s")


def queue(result: Result, row: Any) -> Chart | None:
    """One constraint's virtual queue, as a price. None for a policy that has no queues."""
    price = _price(result, row)
    return over_time(price.times_s, {"Price": price.values}, price.title, price.unit) if price else None


def queues(result: Result, ranked: pd.DataFrame) -> Chart | None:
    """Those of the first rows of `worst_first` that are above zero, of one kind. They differ by orders of magnitude."""
    rows = [row for _, row in ranked.head(10 * _MOST_QUEUES).iterrows()]
    found = [(row, price) for row in rows if (price := _price(result, row)) and (price.values > 0).any()]
    alike = [(row["label"], price) for row, price in found if row["kind"] == found[0][0]["kind"]][:_MOST_QUEUES]
    if len(alike) < 2:
        return queue(result, found[0][0] if found else rows[0]) if rows else None
    frame = pd.concat(
        pd.DataFrame({"x": price.times_s, "y": price.values, "Constraint": label.rpartition(" · ")[0]})
        for label, price in alike
    )
    (x, x_title), (_, _, title, unit) = time_axis(frame["x"]), alike[0][1]
    legend = alt.Legend(title=None, orient="top", columns=2, labelLimit=110, columnPadding=22)
    return (
        alt.Chart(frame.assign(x=x).query("y > 0"), height=HEIGHT - 60)
        .mark_line(strokeWidth=1.4)
        .encode(
            x=alt.X("x:Q", title=x_title, axis=alt.Axis(tickCount=6)),
            y=alt.Y("y:Q", title=title + f" ({unit})" * bool(unit)).scale(type="log").axis(format="~g", tickCount=3),
            color=alt.Color("Constraint:N", legend=legend, sort=None).scale(scheme="tableau10"),
            tooltip=["Constraint:N", alt.Tooltip("y:Q", title=title, format=".3~g")],
        )
    )


def delays(result: Result) -> Chart:
    links = result.links.dropna(subset="p95_delay_s").nlargest(MOST_BARS, "p95_delay_s")
    divisor, unit = scaled(links["p95_delay_s"], "s")
    kinds = {"95th percentile": ("p95_delay_s", PALE), "Mean": ("mean_delay_s", BLUE)}
    frame = pd.concat(
        pd.DataFrame({"Link": links["link"].map(printable), "kind": kind, "delay": links[column] / divisor})
        for kind, (column, _) in kinds.items()
    )
    return (
        alt.Chart(frame, height=bars_height(len(links)))
        .mark_bar(height={"band": 0.7})
        .encode(
            x=alt.X("delay:Q", title=f"Delay ({unit})", stack=None),
            y=names_axis("Link"),
            color=colours("kind", {kind: colour for kind, (_, colour) in kinds.items()}),
            tooltip=["Link:N", "kind:N", alt.Tooltip("delay:Q", title=unit, format=".3~g")],
        )
    )


def backlog(result: Result) -> Chart:
    return over_time(
        result.series["time_s"],
        {"Backlog": np.nansum(result.history.backlog_bits, axis=1)},
        "Total backlog",
        "bit",
    )

"""Charts of comparisons and sweeps."""

import altair as alt
import numpy as np
import pandas as pd

from netalloc.errors import printable
from netalloc.report.charts.style import (
    BLUE,
    CROSS,
    GREY,
    HEIGHT,
    LEGEND,
    MET,
    MISSED,
    ORANGE,
    PALETTE,
    Chart,
    bars_height,
    colours,
    names_axis,
    scaled,
)
from netalloc.report.tables import policy_labels
from netalloc.report.words import METRICS

_SHAPE_LEGEND = alt.Legend(orient="top", title=None, symbolFillColor=GREY)


def _axis(metric: str, values: pd.Series) -> tuple[float, str]:
    title, unit = (
        (METRICS[metric].noun.capitalize(), METRICS[metric].unit) if metric in METRICS else (printable(metric), "")
    )
    title = {"max_delay_s": "Delay allowed", "drawn_power_w": "Drawn power"}.get(metric, title)
    unit = unit or {"w": "W", "bps": "bit/s", "hz": "Hz", "s": "s"}.get(metric.rpartition("_")[2], "")
    divisor, prefixed = scaled(values, unit) if unit else (1.0, "")
    return divisor, f"{title} ({prefixed})" if unit else title


def comparison(table: pd.DataFrame, metric: str) -> Chart:
    """Each policy's mean and its 95% interval, in order of rank."""
    divisor, title = _axis(metric, table[metric])
    value, half = table[metric] / divisor, table[f"{metric}_ci95"].fillna(0) / divisor
    status = np.select([table["rank"].isna(), table["all_met"]], ["a limit", MET], MISSED)
    frame = pd.DataFrame(
        {
            "Policy": policy_labels(table),
            "value": value,
            "low": value - half,
            "high": value + half,
            "status": status,
        }
    )
    frame["text"] = [
        f"{'✓' if met else '✗'} {number:,.4g}" for met, number in zip(table["all_met"], value, strict=True)
    ]
    base = alt.Chart(frame).encode(
        y=names_axis("Policy"), tooltip=["Policy:N", alt.Tooltip("value:Q", title=title, format=".4~g")]
    )
    colour = colours("status", {MET: BLUE, MISSED: ORANGE, "a limit": GREY})
    span = alt.Scale(domain=[min(0, frame["low"].min()), 1.2 * max(frame["high"].max(), 1e-300)], nice=False)
    return alt.layer(
        base.mark_bar(height={"band": 0.7}).encode(
            x=alt.X("value:Q", title=title, scale=span, axis=alt.Axis(tickCount=6)), color=colour
        ),
        base.mark_rule(color=GREY, strokeWidth=2).encode(x="low:Q", x2="high:Q"),
        base.mark_text(align="left", dx=6).encode(x="high:Q", text="text:N", color=colour),
    ).properties(height=bars_height(len(frame)))


def curves(table: pd.DataFrame, x: str, y: str, groups: list[str], log: bool = False) -> Chart:
    """`y` against `x`, with a line for each group, intervals where the table has them, and misses marked."""
    numeric = pd.api.types.is_numeric_dtype(table[x]) and not pd.api.types.is_bool_dtype(table[x])
    (x_divisor, x_title), (y_divisor, y_title) = (
        _axis(x, table[x]) if numeric else (1, printable(x)),
        _axis(y, table[y]),
    )
    value, half = table[y] / y_divisor, table.get(f"{y}_ci95", 0 * table[y]).fillna(0) / y_divisor
    labels = [
        ", ".join(
            str(cell) if len(groups) == 1 and isinstance(cell, str) else f"{key} = {cell}"
            for key, cell in zip(groups, row, strict=True)
        )
        for row in table[groups].to_numpy()
    ]
    frame = pd.DataFrame(
        {
            "x": table[x] / x_divisor if numeric else table[x].map(printable),
            "y": value,
            "low": value - half,
            "high": value + half,
            "group": [printable(label) for label in labels],
            "status": np.where(table["all_met"], MET, MISSED),
        }
    ).dropna(subset="y")
    across = (
        alt.X(
            "x:Q",
            title=x_title,
            scale=alt.Scale(type="log" if log else "linear", zero=False, nice=False, padding=16),
            axis=alt.Axis(values=frame["x"].unique().tolist()) if log else alt.Axis(tickCount=6),
        )
        if numeric
        else alt.X("x:N", title=x_title, sort=None, axis=alt.Axis(labelAngle=0))
    )
    colour = (
        alt.Color("group:N", scale=alt.Scale(range=PALETTE), sort=None, legend=LEGEND) if groups else alt.value(BLUE)
    )
    base = alt.Chart(frame).encode(x=across, color=colour)
    up = alt.Y("y:Q", title=y_title, scale=alt.Scale(zero=False))
    shape = alt.Shape("status:N", scale=alt.Scale(domain=[MET, MISSED], range=["circle", CROSS]), legend=_SHAPE_LEGEND)
    tooltip = [
        alt.Tooltip("x:Q" if numeric else "x:N", title=x_title),
        alt.Tooltip("y:Q", title=y_title, format=".4~g"),
        "group:N",
        "status:N",
    ]
    return alt.layer(
        base.mark_line(strokeWidth=2 if numeric else 0, opacity=0.7).encode(y=up),
        base.mark_rule().encode(y="low:Q", y2="high:Q"),
        base.mark_point(filled=True, size=130, opacity=0.8).encode(y=up, shape=shape, tooltip=tooltip),
    ).properties(height=HEIGHT)

"""What the charts share."""

from collections.abc import Mapping
from typing import Any

import altair as alt
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from netalloc.report.charts.drawing import draw
from netalloc.units import scale

Chart = Any  # a Chart or a LayerChart
BLUE, PALE, ORANGE, GREY, GREEN = "#2b7fd4", "rgba(43, 127, 212, 0.5)", "#e4572e", "#808895", "#1b9e77"
AMBER = "#d9a400"  # references; orange is kept for what was missed
PALE_GREY = "rgba(128, 136, 149, 0.35)"
STATES = {"asleep": GREY, "awake": AMBER, "radiating": BLUE, "overhead": PALE}
CROSS = "M-1,-.6L-.6,-1L0,-.4L.6,-1L1,-.6L.4,0L1,.6L.6,1L0,.4L-.6,1L-1,.6L-.4,0Z"
PALETTE = [BLUE, AMBER, GREEN, "#a06cd5", ORANGE, GREY, "#d95f9a"]
MOST_BARS = 12
HEIGHT = 300
LEGEND = alt.Legend(orient="top", title=None, labelLimit=260, columnPadding=8)
MET, MISSED = "✓ met", "✗ missed"


def scaled(values: ArrayLike, unit: str) -> tuple[float, str]:
    """The divisor and unit for an axis that must hold these values."""
    finite = np.abs(np.asarray(values, float))
    return scale(float(finite[np.isfinite(finite)].max(initial=0)), unit)


def time_axis(times_s: ArrayLike) -> tuple[np.ndarray, str]:
    end_s = float(np.max(np.asarray(times_s)))
    divisor, unit = (3600, "h") if end_s > 10_800 else (60, "min") if end_s > 600 else scale(end_s, "s")
    return np.asarray(times_s) / divisor, f"Time ({unit})"


def colours(field: str, named: dict[str, str]) -> alt.Color:
    return alt.Color(f"{field}:N", scale=alt.Scale(domain=list(named), range=list(named.values())), legend=LEGEND)


def names_axis(field: str) -> alt.Y:
    return alt.Y(
        f"{field}:N",
        sort=None,
        title=None,
        axis=alt.Axis(labelLimit=190, ticks=False, domain=False, labelOverlap=False, labelFlush=False),
    )


def bars_height(bars: int) -> alt.Step:
    return alt.Step(34 if bars <= 4 else 24)


def over_time(
    times_s: ArrayLike,
    lines: Mapping[str, ArrayLike],
    title: str,
    unit: str = "",
    zero: bool = True,
    steps: bool = False,
    x_title: str = "",
) -> Chart:
    """Up to three lines: the main one, then a pale one behind it, then a dashed reference."""
    x, x_title = (np.asarray(times_s), x_title) if x_title else time_axis(times_s)
    divisor, prefixed = scaled(np.concatenate([np.ravel(y) for y in lines.values()]), unit) if unit else (1, "")
    frame = pd.concat(pd.DataFrame({"x": x, "y": np.asarray(y) / divisor, "line": name}) for name, y in lines.items())
    names = list(lines)
    y_title = f"{title} ({prefixed})" if prefixed else title
    look: dict[str, Any] = {"strokeDash": ([1, 0], [1, 0], [6, 4]), "strokeWidth": (2.2 if names[1:] else 1.5, 1, 2)}
    colour = colours("line", dict(zip(names, (BLUE, PALE, AMBER), strict=False)))
    layers = [
        alt.Chart(frame[frame["line"] == names[at]].dropna())
        .mark_line(
            interpolate="step-before" if steps else "linear",
            point=len(x) == 1,
            strokeDash=look["strokeDash"][at],
            strokeWidth=look["strokeWidth"][at],
        )
        .encode(
            x=alt.X(
                "x:Q", title=x_title, scale=alt.Scale(domain=[0, float(x[-1])], nice=False), axis=alt.Axis(tickCount=6)
            ),
            y=alt.Y("y:Q", title=y_title, scale=alt.Scale(zero=zero), axis=alt.Axis(tickCount=6)),
            color=colour if names[1:] else colour.legend(None),
            tooltip=[
                alt.Tooltip("x:Q", title=x_title, format=".4~g"),
                alt.Tooltip("y:Q", title=y_title, format=".4~g"),
            ],
        )
        for at in (1, 2, 0)
        if at < len(names)
    ]
    return alt.layer(*layers).properties(height=HEIGHT)


def histogram(values: ArrayLike, title: str, counted: str, missed: ArrayLike | None = None) -> Chart:
    """Binned here, so that the page is sent the bins and not the values."""
    values = np.asarray(values, float)
    known = np.isfinite(values)
    missed = np.zeros(len(values), bool) if missed is None else np.asarray(missed, bool)
    edges = np.histogram_bin_edges(values[known], 30)
    counts = {
        name: np.histogram(values[known & (missed == flag)], edges)[0] for name, flag in ((MET, False), (MISSED, True))
    }
    bins = {"from": edges[:-1], "to": edges[1:]}
    frame = pd.concat(
        [
            pd.DataFrame(bins | {"low": 0, "high": counts[MET], "count": counts[MET], "status": MET}),
            pd.DataFrame(
                bins
                | {"low": counts[MET], "high": counts[MET] + counts[MISSED], "count": counts[MISSED], "status": MISSED}
            ),
        ]
    )
    return (
        alt.Chart(frame[frame["count"] > 0], height=220)
        .mark_rect()
        .encode(
            x=alt.X("from:Q", title=title, scale=alt.Scale(zero=False), axis=alt.Axis(tickCount=6)),
            x2="to:Q",
            y=alt.Y("high:Q", title=counted, axis=alt.Axis(tickMinStep=1)),
            y2="low:Q",
            color=colours("status", {MET: BLUE, MISSED: ORANGE}) if missed.any() else alt.value(BLUE),
            tooltip=[alt.Tooltip("from:Q", format=".3~g"), alt.Tooltip("to:Q", format=".3~g"), "count:Q"],
        )
    )


def svg(chart: Chart, width: int = 620) -> str:
    """A drawing that needs no script and no network, or else `Undrawn` is raised.

    Altair's data transformer and theme are global. Streamlit swaps them while it draws, a notebook may set its own,
    and the default refuses over 5,000 rows. So neither is used here.
    """
    datasets: dict[str, Any] = {}
    styled = (
        _with_named_data(chart, datasets)
        .properties(width=width)
        .configure(font="DejaVu Sans, Helvetica, Arial, sans-serif")
        .configure_view(stroke=None, continuousHeight=HEIGHT)
        .configure_axis(gridColor="#e6e9ee", labelColor="#445", titleColor="#445", titleFontWeight="normal")
    )
    specification = styled.to_dict(context={"top_level": False, "pre_transform": False})
    return draw(specification | {"datasets": datasets})


def _with_named_data(chart: Chart, datasets: dict[str, Any]) -> Chart:
    """A copy whose tables have moved to `datasets`. Its fields must state their types, as in "x:Q"."""
    chart = chart.copy(deep=False)
    if isinstance(chart.data, pd.DataFrame):
        name = f"table-{len(datasets)}"
        datasets[name], chart.data = alt.to_values(chart.data)["values"], alt.NamedData(name=name)
    if isinstance(chart, alt.LayerChart):
        chart.layer = [_with_named_data(layer, datasets) for layer in chart.layer]
    return chart

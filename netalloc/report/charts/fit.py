"""A fitted power model against its meters."""

import altair as alt
import numpy as np
import pandas as pd

from netalloc.errors import printable
from netalloc.report.charts.style import AMBER, BLUE, GREY, HEIGHT, PALE, PALE_GREY, Chart, colours, histogram
from netalloc.report.fit import MOST_KINDS, Fit, draw_unit

_MOST_POINTS = 700
_LINES = {"Measured": BLUE, "Predicted": AMBER}


def over_time(found: Fit) -> Chart:
    """The days that were held out are shaded, and their prediction is from the days before."""
    table = found.over_time.dropna()
    table = found.over_time.loc[table.index[0] : table.index[-1]]
    table = table.groupby(np.arange(len(table)) // -(-len(table) // _MOST_POINTS)).mean()
    # As UTC, so that the machine's own zone cannot move the clock.
    times = table["time"].dt.strftime("%Y-%m-%dT%H:%M:%SZ")
    lines = pd.concat(pd.DataFrame({"time": times, "draw": table[name.lower()], "line": name}) for name in _LINES)
    held_out = pd.DataFrame({"time": [f"{found.judged_from}T00:00:00Z"], "end": times.iloc[-1], "line": "Held out"})
    x = alt.X("time:T", title=None, scale=alt.Scale(type="utc"), axis=alt.Axis(format="%-d %b", tickCount=5))
    y = alt.Y("draw:Q", title=f"Mean draw of a unit ({draw_unit(found)})", axis=alt.Axis(tickCount=6))
    colour = colours("line", _LINES | {"Held out": PALE_GREY})
    return alt.layer(
        alt.Chart(held_out).mark_rect(opacity=0.6).encode(x=x, x2="end:T", color=colour),
        *(
            alt.Chart(lines[lines["line"] == name]).mark_line(strokeWidth=width).encode(x=x, y=y, color=colour)
            for name, width in zip(_LINES, (3, 1.2), strict=True)
        ),
    ).properties(height=HEIGHT)


def errors(found: Fit) -> Chart:
    shares = 100 * found.units["error"].dropna()
    most = shares.quantile(0.99, "higher")
    title = "A unit's error on the days held out (%)" + ", capped" * bool(shares.max() > most)
    return histogram(shares.clip(upper=most), title, "Units").properties(height=HEIGHT)


def key(found: Fit) -> str:
    return (
        "Dots are the median reading at each load, with what saving modes saved put back. "
        "Bars hold 80% of the readings. The line is the kind's model."
    ) + f" At most {MOST_KINDS} kinds are shown, by their readings." * (len(found.kinds) > MOST_KINDS)


def against_load(found: Fit) -> list[Chart]:
    """A chart for each kind."""
    x = alt.X("load:Q", title="Load", scale=alt.Scale(domain=[0, 1]), axis=alt.Axis(format="%", tickCount=5))
    charts, kinds = [], found.kinds.set_index("kind")
    for kind, points in found.by_load.groupby("kind", sort=False):
        idle, load = kinds.loc[[kind], ["idle", "load"]].to_numpy()[0]
        line, readings = pd.DataFrame({"load": [0, 1], "median": [idle, idle + load]}), alt.Chart(points)
        y = alt.Y("median:Q", title=f"Draw ({draw_unit(found)})", axis=alt.Axis(tickCount=5))
        layers = (
            readings.mark_rule(color=PALE, strokeWidth=4).encode(x=x, y=alt.Y("low:Q"), y2="high:Q"),
            alt.Chart(line).mark_line(color=AMBER).encode(x=x, y=y),
            readings.mark_circle(color=BLUE, opacity=1).encode(x=x, y=y),
        )
        title = alt.Title(printable(kind), anchor="start", color=GREY, limit=380)
        charts.append(alt.layer(*layers).properties(height=180, title=title))
    return charts

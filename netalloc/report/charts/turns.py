"""Who sends when, as a picture."""

import altair as alt
import numpy as np

from netalloc.errors import printable
from netalloc.report import turns
from netalloc.report.charts.style import Chart
from netalloc.result import Result

_MOST_LINKS = 30


def schedule(result: Result) -> Chart:
    """Each link's turns, laid end to end by their shares of the slots. Whole groups are shown while they fit."""
    rows = turns.by_link(result)
    sizes = rows.groupby("group")["link"].nunique()
    shown = sizes.index[(sizes.cumsum() <= _MOST_LINKS) | (sizes.index == sizes.index[0])]
    rows = rows[rows["group"].isin(shown)]
    each = rows.drop_duplicates(["group", "turn"])
    each = each.assign(end=each.groupby("group")["share"].cumsum())[["group", "turn", "end"]]
    rows = rows.merge(each)
    frame = rows.assign(
        Link=rows["link"].map(printable),
        start=rows["end"] - rows["share"],
        dbm=10 * np.log10(np.maximum(rows["power_w"], 1e-30)) + 30,
    )
    names = result.links["link"]
    order = [printable(name) for group in shown for name in names[names.isin(rows["link"][rows["group"] == group])]]
    legend = alt.Legend(title="Power (dBm)", orient="top", gradientLength=200, gradientThickness=10)
    return (
        alt.Chart(frame[["Link", "turn", "start", "end", "dbm"]], height=alt.Step(20))
        .mark_bar(height=16)
        .encode(
            x=alt.X(
                "start:Q",
                title="Share of the slots, turn after turn",
                scale=alt.Scale(domain=[0, 1]),
                axis=alt.Axis(format=".0%", tickCount=6),
            ),
            x2="end:Q",
            y=alt.Y("Link:N", sort=order, title=None, axis=alt.Axis(labelLimit=190, ticks=False, domain=False)),
            color=alt.Color("dbm:Q", scale=alt.Scale(scheme="viridis"), legend=legend),
            tooltip=["Link:N", "turn:Q", alt.Tooltip("dbm:Q", title="dBm", format=".1f")],
        )
    )

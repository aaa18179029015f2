"""A day and a week, hour by hour, and a map of its sites."""

from itertools import cycle

import altair as alt
import numpy as np
import pandas as pd

from netalloc.errors import printable
from netalloc.report.charts.layout import MOST_POINTS, to_scale
from netalloc.report.charts.style import BLUE, ORANGE, PALETTE, STATES, Chart, colours, names_axis, scaled
from netalloc.report.day import Day, step_name

_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_MOST_CELLS = 24


def hours(day: Day, height: int) -> Chart:
    """What the policy draws in each state, under a line for each baseline."""
    divisor, unit = scaled(day.hours["drawn_w"], "W")
    first = day.hours["policy"] == day.table["policy"][0]
    ours, others = day.hours[first], day.hours[~first]
    states = {state: colour for state, colour in STATES.items() if f"{state}_w" in ours and ours[f"{state}_w"].any()}
    if not states:  # a meter does not tell them apart
        ours, states = ours.assign(all_w=ours["drawn_w"]), {"all": BLUE}
    tops = ours[[f"{state}_w" for state in states]].cumsum(axis=1) / divisor
    bars = pd.concat(
        pd.DataFrame(
            {
                "from": ours["hour"] + 0.08,
                "to": ours["hour"] + 0.92,
                "Hour": ours["hour"],
                "Part": state.capitalize(),
                "power": ours[f"{state}_w"] / divisor,
                "top": tops[f"{state}_w"],
                "bottom": tops[f"{state}_w"] - ours[f"{state}_w"] / divisor,
            }
        )
        for state in states
    )
    names = {name: printable(step_name(day, name)) for name in day.table["policy"]}
    lines = pd.DataFrame(
        {"from": others["hour"] + 0.5, "top": others["drawn_w"] / divisor, "Part": others["policy"].map(names)}
    )
    named = {state.capitalize(): colour for state, colour in states.items()}
    named |= dict(
        zip(sorted(set(lines["Part"])), (one for one in PALETTE[2:] if one not in states.values()), strict=False)
    )
    colour = colours("Part", named).legend(orient="top", title=None, columns=2, columnPadding=14)
    x = _hour_axis(24)
    y = alt.Y("top:Q", title=f"Drawn power ({unit})", axis=alt.Axis(tickCount=6))
    tooltip = ["Hour:Q", "Part:N", alt.Tooltip("power:Q", title=unit, format=".4~g")]
    return alt.layer(
        alt.Chart(bars).mark_rect().encode(x=x, x2="to:Q", y=y, y2="bottom:Q", color=colour, tooltip=tooltip),
        alt.Chart(lines).mark_line(strokeWidth=2).encode(x=x, y=y, color=colour),
    ).properties(height=height)


def week(day: Day, height: int) -> Chart:
    ours = day.week[day.week["policy"] == day.table["policy"][0]]
    divisor, unit = scaled(ours["drawn_w"], "W")
    frame = pd.DataFrame({"day": ours["day"] + (ours["hour"] + 0.5) / 24, "power": ours["drawn_w"] / divisor})
    names = alt.Axis(values=list(range(7)), labelExpr=f"{list(_DAYS)}[datum.value]", labelAlign="left")
    return (
        alt.Chart(frame, height=height)
        .mark_line(color=BLUE)
        .encode(
            x=alt.X("day:Q", title="The week", scale=alt.Scale(domain=[0, 7], nice=False), axis=names),
            y=alt.Y("power:Q", title=f"Drawn power ({unit})", axis=alt.Axis(tickCount=6)),
        )
    )


def _off(day: Day) -> pd.DataFrame:
    """As (hours, cells)."""
    return pd.DataFrame(~day.schedule["on"].to_numpy().reshape(-1, len(day.cells)))


def _hour_axis(hours: int) -> alt.X:
    title, step = ("Hour of the day", 3) if hours == 24 else ("Hour of the week, from Monday", 24)
    return alt.X(
        "from:Q",
        title=title,
        scale=alt.Scale(domain=[0, hours], nice=False),
        axis=alt.Axis(values=list(range(0, hours + 1, step))),
    )


def carriers_off(day: Day, height: int) -> Chart:
    """How many, by band."""
    off = _off(day).T.groupby(day.cells["frequency_hz"].to_numpy()).sum()
    off = off[off.any(axis=1)]
    names = [f"{hz / 1e6:g} MHz" for hz in off.index]
    frame = off.set_axis(names).melt(var_name="from", value_name="cells", ignore_index=False).reset_index(names="Band")
    top = frame.groupby("from")["cells"].cumsum()
    frame = frame.assign(top=top, bottom=top - frame["cells"], to=frame["from"] + 1).astype({"from": int, "to": int})
    return (
        alt.Chart(frame, height=height)
        .mark_rect()
        .encode(
            x=_hour_axis(off.shape[1]),
            x2="to:Q",
            y=alt.Y("top:Q", title=f"Cells off, of {len(day.cells):,}", axis=alt.Axis(tickCount=6, tickMinStep=1)),
            y2="bottom:Q",
            color=colours("Band", dict(zip(names, cycle(PALETTE), strict=False))).legend(orient="top", title=None),
        )
    )


def schedule(day: Day) -> tuple[Chart, str]:
    """The picture, and its caption."""
    off, ranked = _off(day), day.cells.query("hours_off > 0").sort_values("hours_off", ascending=False, kind="stable")
    shown = ranked.iloc[np.linspace(0, len(ranked) - 1, min(len(ranked), _MOST_CELLS)).round().astype(int)]
    marks = [
        {"cell": printable(f"{site}/{cell}"), "from": start, "to": stop}
        for at, site, cell in zip(shown.index, shown["site"], shown["cell"], strict=True)
        for start, stop in np.flatnonzero(np.diff(off[at].to_numpy(), prepend=False, append=False)).reshape(-1, 2)
    ]
    chart = alt.Chart(pd.DataFrame(marks, columns=["cell", "from", "to"]), height=alt.Step(13)).mark_bar(
        height=11, color=BLUE
    )
    caption = (
        f"The bars are the hours off of {len(shown)} of the {len(ranked):,} cells that ever are, from most to least."
    )
    return chart.encode(x=_hour_axis(len(off)), x2="to:Q", y=names_axis("cell")), caption


def sites(day: Day, worst: pd.DataFrame, by: str, height: int) -> Chart:
    """Every site, coloured `by` a column, with the numbers of the `worst` rows beside theirs."""
    title, form = {"kwh_per_gb": ("kWh per GB", ".2~g"), "full_power_load": ("Busiest cell, at full power", ".0%")}[by]
    frame = day.sites.rename(columns={"east_m": "x", "north_m": "y", by: "value"}).dropna(subset="x")
    numbers = pd.Series(range(1, len(worst) + 1), worst["site"].to_numpy()).astype(str).groupby(level=0).agg(",".join)
    frame = frame.assign(Site=frame["site"].map(printable), number=frame["site"].map(numbers))
    frame = frame.sort_values("number", na_position="first")[["x", "y", "value", "Site", "number"]].tail(MOST_POINTS)
    place, size = to_scale(frame[["x", "y"]].to_numpy()), 110 if len(frame) < 150 else 35
    legend = alt.Legend(
        title=title, orient="top", format=form, gradientLength=200, gradientThickness=10, titleLimit=300
    )
    colour = alt.Color("value:Q", scale=alt.Scale(scheme=alt.SchemeParams("viridis", extent=[0.15, 1])), legend=legend)
    marked = alt.Chart(frame.dropna(subset="number"))
    return alt.layer(
        alt.Chart(frame).mark_circle(size=size, opacity=1).encode(**place, color=colour, tooltip="Site:N"),
        marked.mark_point(size=2.2 * size, color=ORANGE, opacity=1).encode(**place),
        marked.mark_text(align="left", dx=10, fontWeight="bold", color=ORANGE).encode(**place, text="number:N"),
    ).properties(height=height)

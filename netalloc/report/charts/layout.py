"""A map of the links."""

from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from netalloc.arrays import Floats
from netalloc.errors import printable
from netalloc.report.charts.style import BLUE, CROSS, GREY, LEGEND, MET, MISSED, ORANGE, PALE_GREY, Chart
from netalloc.report.tables import carrier_labels
from netalloc.result import Result
from netalloc.scenario.geometry import plane_m
from netalloc.units import percent, si

SIDE = 480
MOST_POINTS = 3000
_MOST_LINES = 300
_WEDGE = np.radians(100)
CELLS_KEY = "Carriers are wedges where their antennas point, or discs. Dots are users, and a cross is one that missed."


def has_positions(result: Result) -> bool:
    return any(link.ends for link in result.scenario.links)


def _axes(points_m: Floats) -> dict[str, Any]:
    """Square, about the points."""
    middle, reach = (points_m.min(axis=0) + points_m.max(axis=0)) / 2, 0.55 * np.ptp(points_m, axis=0).max()
    x, y = (alt.Scale(domain=[centre - reach, centre + reach], nice=False, zero=False) for centre in middle)
    return {
        "x": alt.X("x:Q", title="East (m)", scale=x, axis=alt.Axis(tickCount=6)),
        "y": alt.Y("y:Q", title="North (m)", scale=y, axis=alt.Axis(tickCount=6)),
    }


def layout(result: Result, side: int = SIDE) -> Chart:
    """To scale, at the start of the run. A crowd is thinned to the links that missed and a sample of the rest."""
    positions = plane_m(result.scenario.links)
    # A link's mark goes on its own end. On an uplink, the shared end is the receiver.
    placed = positions[~np.isnan(positions[:, 0])]
    uplink = len(np.unique(placed[:, 2:], axis=0)) < len(np.unique(placed[:, :2], axis=0))
    positions = np.roll(positions, 2 * uplink, axis=1)
    links = result.links.assign(**dict(zip(("tx", "ty", "x", "y"), positions.T, strict=True))).dropna(subset="x")
    links = links.sample(frac=1, random_state=0).sort_values("met", kind="stable").head(MOST_POINTS)[::-1]
    frame = links[["tx", "ty", "x", "y"]].assign(
        Link=links["link"].map(printable),
        Site=links["site"].map(printable),
        kind=np.where(links["met"], MET, MISSED),
        Power=[si(value, "W") for value in links["mean_power_w"]],
        Throughput=[si(value, "bit/s") for value in links["throughput_bps"]],
    )
    place = _axes(np.concatenate([frame[["x", "y"]], frame[["tx", "ty"]]]))
    kinds = [MET, MISSED, "Receiver" if uplink else "Transmitter"]
    look = {
        "color": alt.Color("kind:N", scale=alt.Scale(domain=kinds, range=[BLUE, ORANGE, GREY]), legend=LEGEND),
        "shape": alt.Shape(
            "kind:N", scale=alt.Scale(domain=kinds, range=["circle", CROSS, "triangle-up"]), legend=LEGEND
        ),
    }
    crowded = len(frame) > _MOST_LINES
    senders = frame[["tx", "ty", "Site"]].drop_duplicates().rename(columns={"tx": "x", "ty": "y"}).assign(kind=kinds[2])
    lines = alt.Chart(frame.head(0) if crowded else frame).mark_rule(color=GREY, opacity=0.3)
    return alt.layer(
        lines.encode(**place, x2="tx:Q", y2="ty:Q"),
        alt.Chart(senders)
        .mark_point(filled=True, opacity=1, size=50 if crowded else 180)
        .encode(**place, **look, tooltip="Site:N"),
        alt.Chart(frame)
        .mark_point(filled=True, opacity=0.9, size=18 if crowded else 70)
        .encode(**place, **look, tooltip=["Link:N", "Site:N", "Power:N", "Throughput:N"]),
    ).properties(width=side, height=side, autosize=alt.AutoSizeParams(type="pad"))


def cell_figures(result: Result) -> dict[str, "pd.Series[float]"]:
    """By carrier: the shares that the map can be coloured by."""
    carriers, links, rows = result.carriers, result.links, result.constraints
    figures = {"Load": carriers["load"]}
    if result.baselines:
        name = next(iter(result.baselines))
        sites = result.sites.iloc[[one.site for one in result.scenario.carriers()]].reset_index()
        figures[f"Saving against {name}"] = (
            1 - sites["drawn_power_w"] / sites[f"{name.replace('-', '_')}_drawn_power_w"]
        )
    least = rows[rows["kind"] != "site budget"].groupby("owner")["margin"].min().reindex(links.index).to_numpy()
    figures["Least margin"] = pd.Series([np.fmin.reduce(least[one.links]) for one in result.scenario.carriers()])
    return figures


def cells(result: Result, by: str = "Load", side: int = SIDE) -> Chart:
    """Each carrier as a wedge where its antenna points, or a disc, with the users around them."""
    ends, links = plane_m(result.scenario.links), result.scenario.links
    first, values = [one.links[0] for one in result.scenario.carriers()], cell_figures(result)[by]
    azimuth = np.radians(np.array([links[at].tx_azimuth_deg for at in first], float))
    half = np.where(np.isnan(azimuth), np.pi, _WEDGE / 2)
    carriers = pd.DataFrame(
        {
            "x": ends[first, 0],
            "y": ends[first, 1],
            "from": np.nan_to_num(azimuth) - half,
            "to": np.nan_to_num(azimuth) + half,
            "value": values,
            "Carrier": carrier_labels(result.carriers),
            by: [percent(value) for value in values],
        }
    ).dropna(subset="x")
    users = pd.DataFrame(
        {"x": ends[:, 2], "y": ends[:, 3], "Link": result.links["link"].map(printable), "met": result.links["met"]}
    )
    users = users[result.links["target_bps"].notna()].dropna().sample(frac=1, random_state=0)
    users = users.sort_values("met", kind="stable").head(MOST_POINTS)
    place = _axes(np.concatenate([carriers[["x", "y"]], users[["x", "y"]], ends[first, 2:][~np.isnan(ends[first, 2])]]))
    radius = float(np.clip(0.3 * side / np.sqrt(len(carriers[["x", "y"]].drop_duplicates())), 4, 30))
    scale = alt.Scale(scheme="redblue", domainMid=0) if (values < 0).any() else alt.Scale(scheme="viridis", zero=False)
    legend = alt.Legend(title=by, orient="top", format=".1~%", gradientLength=220, titleLimit=300)
    return alt.layer(
        alt.Chart(users[users["met"]])
        .mark_circle(color=GREY, size=6 if len(users) > _MOST_LINES else 24, opacity=0.7)
        .encode(**place, tooltip="Link:N"),
        alt.Chart(carriers.head(MOST_POINTS))
        .mark_arc(radius=radius, opacity=0.9, invalid="show")
        .encode(
            **place,
            theta=alt.Theta("from:Q", scale=None, stack=None),
            theta2="to:Q",
            color=alt.condition(
                "isValid(datum.value)", alt.Color("value:Q", scale=scale, legend=legend), alt.value(PALE_GREY)
            ),
            tooltip=["Carrier:N", f"{by}:N"],
        ),
        alt.Chart(users[~users["met"]])
        .mark_point(shape=CROSS, color=ORANGE, filled=True, size=60, opacity=1)
        .encode(**place, tooltip="Link:N"),
    ).properties(width=side, height=side, autosize=alt.AutoSizeParams(type="pad"))


def has_cells(result: Result) -> bool:
    return bool(
        np.isfinite(plane_m(result.scenario.links)[[one.links[0] for one in result.scenario.carriers()], 0]).any()
    )

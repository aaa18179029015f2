"""Each constraint: whether it was met, how it was approached, and what it cost."""

import streamlit as st

from netalloc.dashboard import widgets
from netalloc.report import tables
from netalloc.report.charts import constraints
from netalloc.report.charts.style import MOST_BARS
from netalloc.result import Result
from netalloc.units import percent, si

_PRICES = {
    "target": "Each constraint has a virtual queue, which acts as a price. A target's rises while "
    "the link is behind, until sending is worth the power. Where it settles is what more throughput would cost.",
    "budget": "Each constraint has a virtual queue, which acts as a price. A budget's rises while "
    "it is being overspent, which makes every watt dearer. At zero, the budget holds nothing back.",
    "delay": "Each constraint has a virtual queue. A delay's is a multiplier, which rises while too many bits are "
    "late. At 2, bits are sent as if they could wait only half as long.",
}


def show(result: Result) -> None:
    ranked = tables.worst_first(result)
    if ranked.empty:
        st.info("No link has a target or a budget. Add one to the links above.")
        return
    shown = ranked.head(widgets.MOST_ROWS)
    st.markdown("##### Achieved against required, worst first")
    widgets.table(tables.constraints(shown), len(ranked))
    if len(ranked) > 3 * MOST_BARS:
        widgets.chart("All constraints", constraints.margin_spread(ranked))

    labels = shown["label"].tolist()
    row = shown.iloc[st.selectbox("Look at one", range(len(labels)), format_func=labels.__getitem__, width=480)]
    if row["status"] == "unresolved":
        st.warning("This delay is shorter than a slot, so the run cannot tell whether it is kept.")
    elif row["status"] == "overloaded":
        st.warning("Its carrier cannot fit all its targets. The notes above say more.")
    elif row["status"] == "unreachable" and row["kind"] == "delay":
        st.warning(f"This delay is out of reach. At full power {percent(row['possible_on_time'])} would be on time.")
    elif row["status"] == "unreachable":
        st.warning(f"This target is out of reach. Full power would deliver {si(row['possible_bps'], 'bit/s', 4)}.")
    elif row["status"] == "conflict":
        cause = "the others on its channel" if row["obstacle"] == "interference" else f"its {row['obstacle']}"
        st.warning(f"At fixed powers this conflicts with {cause}. The notes above say more.")
    left, right = st.columns(2, gap="large")
    with left:
        widgets.chart(
            "Running and windowed averages",
            constraints.averages(result, row),
            "The mean so far, at the end, decides whether it is met.",
        )
    with right:
        if queue := constraints.queue(result, row):
            widgets.chart("Its virtual queue, as a price", queue, _PRICES[row["kind"].split()[-1]])

    if "arrived_bits" in result.links:
        left, right = st.columns(2, gap="large")
        with left:
            widgets.chart("Delay, longest first", constraints.delays(result))
        with right:
            widgets.chart("Backlog", constraints.backlog(result))
        widgets.table(tables.traffic(result).head(widgets.MOST_ROWS))

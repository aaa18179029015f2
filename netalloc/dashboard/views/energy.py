"""Where the energy went: over time, and by link, site and band."""

import streamlit as st

from netalloc.dashboard import widgets
from netalloc.dashboard.form import Form
from netalloc.errors import printable
from netalloc.report import tables, words
from netalloc.report.charts import energy
from netalloc.report.charts.style import MOST_BARS
from netalloc.result import Result


def _title(what: str, rows: int) -> str:
    return f"By {what}" if rows <= MOST_BARS else f"The hungriest {MOST_BARS} of {rows:,} {what}s"


def show(form: Form, result: Result) -> None:
    widgets.tiles(form, "energy", words.energy_figures(result))
    supplied = words.has_supply_model(result)
    panels = [("Radiated power over time", energy.converging(result), "")]
    if supplied:
        caption = "A saving in radiated power is a much smaller share of what the supply delivers."
        panels.append(("Drawn power over time", energy.converging(result, "energy_j"), caption * result.carriers.empty))
    if len(result.carriers):
        panels.append((_title("carrier", len(result.carriers)), energy.by_carrier(result), ""))
    if result.cost is not None:
        panels += [("Price", energy.price(result), ""), ("Cost of the energy drawn", energy.cost(result), "")]
    panels.append((_title("link", len(result.links)), energy.by_link(result), ""))
    if len(result.links) > MOST_BARS and result.mean_power_w:
        panels.append(("All links", energy.power_spread(result), ""))
    if supplied or len(result.sites) < len(result.links):
        panels.append((_title(words.site_noun(result), len(result.sites)), energy.by_site(result), ""))
    widgets.side_by_side(*panels)
    if banded := result.bands["link"][result.bands["band"] == 2].tolist():
        link = st.selectbox("By band", banded, format_func=printable, width=480)
        widgets.side_by_side(("", energy.by_band(result, link)))
    if len(result.carriers):
        widgets.table(tables.carriers(result, widgets.MOST_ROWS), len(result.carriers))
    widgets.table(tables.links(result, widgets.MOST_ROWS), len(result.links))

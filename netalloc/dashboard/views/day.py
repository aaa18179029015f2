"""A day and a year: the load and the price, hour by hour, and the saving under each power model."""

import streamlit as st

from netalloc.dashboard import widgets
from netalloc.dashboard.launch import MOST_UPLOAD_MB
from netalloc.dashboard.visit import MOST_WORK, Visit, paths
from netalloc.errors import InputError
from netalloc.files.reading import from_uploads
from netalloc.files.scenarios.curves import Curve, read_curves
from netalloc.files.tables.selection import conditions
from netalloc.files.tables.table import DATE_ORDERS, Dialect
from netalloc.report import day
from netalloc.report.charts.day import hours
from netalloc.result import Result
from netalloc.scenario.daily import HOURS
from netalloc.studies.hours import long_enough

_FILES = {"load": "Hourly load", "price": "Price or carbon"}
_DAYS = 10  # of simulation: the seeds and presets, each for the policy and a baseline


def _inputs(visit: Visit, result: Result) -> bool:
    """Whether what was uploaded could be read."""
    with st.expander("Your own load curve and price"):
        cells = zip(st.columns(2), _FILES.items(), strict=True)
        files = {what: cell.file_uploader(label, key=f"day-{what}") for cell, (what, label) in cells}
        with st.container(horizontal=True):
            where = st.text_input("Where", placeholder="all rows", help="COLUMN=VALUE, with ; between several.")
            columns = {what: st.text_input(f"{what.capitalize()} column", placeholder="automatic") for what in _FILES}
            dates = st.selectbox("Dates", DATE_ORDERS, index=None, placeholder="automatic")
            zone = st.text_input("Time zone", placeholder="such as Europe/Paris")
        warnings: list[str] = []
        try:
            sources = {
                what: Curve(
                    from_uploads(file.name, {file.name: file.getvalue()}, 4 * MOST_UPLOAD_MB * 2**20), columns[what]
                )
                for what, file in files.items()
                if file
            }
            dialect = Dialect(dates=dates, where=conditions([part for part in where.split(";") if part.strip()]))
            visit.curves = read_curves(sources, dialect, result.scenario.settings.slot_s, zone, warnings)
        except InputError as error:
            widgets.problems("This could not be read.", error.problems)
            return False
        widgets.lines(warnings)
    return True


def chart(visit: Visit) -> None:
    """The day's chart, or how far it has got."""
    if found := visit.day:
        widgets.chart("A day", hours(found), day.verdict(found))
    elif job := visit.studies.get("day"):
        st.markdown("##### A day")
        widgets.follow(job, "day")


def show(visit: Visit, result: Result) -> None:
    ready = _inputs(visit, result)
    if paths(result.scenario) * long_enough(result.scenario) * HOURS * _DAYS > 2 * MOST_WORK:
        st.warning("The presets are too much for the page. Download the scenario, and run:", icon=":material/terminal:")
        st.code("netalloc day scenario.toml --report report.html", language=None, wrap_lines=True)
        st.button("Work out the day", on_click=visit.start_day, args=(False,), disabled=not ready)
    else:
        st.button("Work out the day under each power model", on_click=visit.start_day, args=(True,), disabled=not ready)
    if found := visit.day:
        widgets.tiles(day.figures(found))
    chart(visit)
    if found:
        widgets.table(day.policies(found))
        if found.models["model"].nunique() > 1:
            st.markdown("##### The power model can matter more than the policy")
            widgets.table(day.models(found))
        widgets.lines(found.notes)

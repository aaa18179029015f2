"""Counters: fit a power model, and plan shutdown."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from netalloc.dashboard import status, uploads, widgets
from netalloc.dashboard.desk import Outcome, Task
from netalloc.dashboard.form import Form
from netalloc.dashboard.plans import counters
from netalloc.dashboard.views.network import curve, switching_rules
from netalloc.files.results.counters import fit_files, shutdown_files
from netalloc.model.assumptions import RADIOS
from netalloc.report import fit, fit_page, shutdown, shutdown_page
from netalloc.report.charts import fit as fit_charts
from netalloc.report.charts import shutdown as shutdown_charts
from netalloc.report.fit import Fit
from netalloc.report.shutdown import Shutdown

_FIT, _PLAN = "Fit the model", "Plan the shutdown"


def _counters(form: Form, slot: str, is_at_fault: bool) -> None:
    def times() -> None:
        with st.container(horizontal=True):
            form.text(f"{slot}.time-column", "Time column", help="With ; between a time's parts.")
            form.text(f"{slot}.time-zone", "Time zone", "as the files say", "Such as Europe/Paris.")

    is_set = any(f"{slot}.{name}" in form.desk.inputs for name in ("time-column", "time-zone"))
    uploads.uploaded(form, slot, is_set or is_at_fault, times)


def _said(form: Form, outcome: Outcome[Fit] | Outcome[Shutdown]) -> None:
    widgets.lines(form, [status.made_from(form, outcome), *outcome.value.warnings])


def _fit_error(found: Fit) -> None:
    widgets.side_by_side(
        ("Measured and predicted", fit_charts.over_time(found)), ("Each unit's error", fit_charts.errors(found))
    )
    widgets.table(fit.errors(found))
    st.caption(fit.KEY)


def _radios(form: Form, found: Fit) -> None:
    widgets.table(fit.kinds(found).head(widgets.MOST_ROWS), len(found.kinds))
    widgets.lines(form, [fit_charts.key(found)])
    widgets.side_by_side(*(("", chart) for chart in fit_charts.against_load(found)))


def _units(form: Form, found: Fit) -> None:
    widgets.lines(form, [fit.excess(found)])
    for table in filter(len, (fit.hungry(found), fit.modes(found))):
        widgets.table(table.head(widgets.MOST_ROWS), len(table))


def _fit_downloads(form: Form, outcome: Outcome[Fit]) -> None:
    widgets.downloads(form, "fit", {"fit.html": partial(fit_page.page, outcome.value)} | fit_files(outcome.value))
    status.commands(form, "fit", outcome.plan.commands)


def _fitted(form: Form, task: Task[Fit], outcome: Outcome[Fit]) -> None:
    found = outcome.value
    status.verdict(form, task, fit.verdict(found), None)
    widgets.tiles(form, "fit", fit.figures(found))
    _said(form, outcome)
    views = {"Its error": partial(_fit_error, found), "Kinds of radio": partial(_radios, form, found)}
    views |= {
        "Units and modes": partial(_units, form, found),
        "What was done": partial(widgets.lines, form, found.notes),
    }
    widgets.views(form, "fit view", views | {"Downloads": partial(_fit_downloads, form, outcome)})


def _schedule(found: Shutdown) -> None:
    widgets.chart("When each carrier is off", *shutdown_charts.schedule(found))
    widgets.side_by_side(
        ("The virtual queue", shutdown_charts.queue(found)),
        ("Energy saved against congestion allowed", shutdown_charts.trade_off(found)),
    )
    st.caption(shutdown_charts.KEY)


def _shutdown_downloads(form: Form, outcome: Outcome[Shutdown]) -> None:
    files = {"shutdown.html": partial(shutdown_page.page, outcome.value)} | shutdown_files(outcome.value)
    widgets.downloads(form, "shutdown", files)
    status.commands(form, "shutdown", outcome.plan.commands)


def _planned(form: Form, task: Task[Shutdown], outcome: Outcome[Shutdown]) -> None:
    found, most = outcome.value, widgets.MOST_ROWS
    status.verdict(form, task, shutdown.verdict(found), shutdown.is_kept(found))
    widgets.tiles(form, "shutdown", shutdown.figures(found))
    _said(form, outcome)
    widgets.table(shutdown.policies(found))
    st.caption(shutdown.key(found))
    views: dict[str, Callable[[], None]] = {
        "Schedule": partial(_schedule, found),
        "Sites": lambda: widgets.table(shutdown.sites(found, most), len(found.sites)),
        "Cells": lambda: widgets.table(shutdown.cells(found, most), int(found.cells["switchable"].sum())),
        "Congestion": lambda: widgets.table(shutdown.congested(found, most), len(found.congested)),
        "What was assumed": partial(widgets.lines, form, [*found.assumptions, *found.notes]),
        "Downloads": partial(_shutdown_downloads, form, outcome),
    }
    widgets.views(form, "shutdown view", views)


def _fit_inputs(form: Form, task: Task[Fit]) -> None:
    st.subheader("Fit a power model", anchor=False)
    slots = {
        "meters": "Each unit's energy or mean power, over time.",
        "cells": "Optional: each cell's kind of radio, site, sector and band.",
    }
    for cell, (slot, about) in zip(st.columns(2, gap="large"), slots.items(), strict=True):
        with cell:
            uploads.uploader(form, slot, slot.capitalize(), about)
            uploads.uploaded(form, slot, status.is_at_fault(task))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        form.text("until", "Last day to fit", "three quarters in", "As 2024-01-31. Later days only judge the model.")
        form.text("offset", "Offset", "found", "From a reading's stamp to that of its counters, as 1h.")
        status.run_button(form, task, _FIT)


def _shutdown_inputs(form: Form, task: Task[Shutdown]) -> None:
    st.subheader("Plan shutdown", anchor=False)
    with st.container(horizontal=True):
        form.text("max-congestion", "Congestion allowed", counters.LIMIT, "The share of sector-hours.")
        form.choice("power-model", "Power model", {"fitted": "The fit above"}, RADIOS["macro"])
        if "power-model" in form.desk.inputs:
            about = "The watts of a reading of 1, if the meters have no unit."
            form.number("power-scale", "Watts a reading", "the meters' own", about)
        switching_rules(form)
    left, right = st.columns(2, gap="large")
    with left:
        uploads.uploader(form, "sectors", "Other counters to plan on", "In place of those above.")
        _counters(form, "sectors", status.is_at_fault(task))
    with right:
        curve(form, "price", "Price or carbon", "With it, cost or carbon is saved.", status.is_at_fault(task))
    status.run_button(form, task, _PLAN)


def show(form: Form, is_open: bool) -> None:
    desk = form.desk
    fitting = desk.advance(counters.fitting) if is_open else desk.tasks[counters.fitting]
    switching = desk.advance(counters.switching) if is_open else desk.tasks[counters.switching]
    st.markdown(
        "From an operator's own counters: what its radios draw, and which carriers could be off in each hour. "
        "Until you give some, both use made-up examples."
    )
    left, right = st.columns([6, 1], vertical_alignment="bottom")
    with left:
        about = "Each cell's load over time. For shutdown, also its sector and band."
        uploads.uploader(form, "counters", "Counters", about)
    with right:
        status.undo_button(form)
    with st.container():
        _counters(form, "counters", status.is_at_fault(fitting))
    uploads.mapping(form)
    _fit_inputs(form, fitting)
    first = st.container()
    _shutdown_inputs(form, switching)
    if is_open:
        with first:
            status.show(form, "fit", fitting, _FIT, "No model can be fitted on these inputs.")
            with status.results(form, "fit", fitting):
                if fitting.outcome:
                    _fitted(form, fitting, fitting.outcome)
        status.show(
            form,
            "shutdown",
            switching,
            _PLAN,
            "Shutdown cannot be planned on these inputs, whether or not a model fits them.",
        )
        with status.results(form, "shutdown", switching):
            if switching.outcome:
                _planned(form, switching, switching.outcome)

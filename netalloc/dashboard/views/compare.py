"""Other policies, delays, targets and values of V, on the same channels."""

from collections.abc import Callable
from typing import TypeVar

import pandas as pd
import streamlit as st

from netalloc.dashboard import status, widgets
from netalloc.dashboard.form import Form
from netalloc.dashboard.inputs import Step
from netalloc.dashboard.plans import studies
from netalloc.dashboard.plans.plan import Plan
from netalloc.policies.registry import paper_policy
from netalloc.report import tables, words
from netalloc.report.charts import studies as charts
from netalloc.result import Result
from netalloc.studies.compare import Comparison
from netalloc.studies.curves import V_VALUES

T = TypeVar("T")


def _study(form: Form, planner: Step[Plan[T]], button: str, show: Callable[[Form, T], None]) -> None:
    task, key = form.desk.advance(planner), planner.__name__
    if task.plan and not task.plan.is_too_large:
        status.run_button(form, task, button)
    status.show(form, key, task, button)
    if task.outcome:
        with status.results(form, key, task):
            show(form, task.outcome.value)
            widgets.lines(form, [status.made_from(form, task.outcome)])


def _policies(form: Form, found: Comparison) -> None:
    st.altair_chart(charts.comparison(found.table, found.metric), width="stretch")
    widgets.table(tables.comparison(found.table, found.metric, found.baseline))
    st.caption(f"± gives the 95% interval of the difference, paired over {found.table['runs'].max()} seeds.")
    widgets.lines(form, found.notes)


def _throughput(form: Form, found: tuple[pd.DataFrame, str]) -> None:
    st.altair_chart(charts.curves(found[0], "throughput_bps", found[1], ["policy"]), width="stretch")
    st.caption("Every target times 0.25 to 1.5. The fixed power's line ends where no fixed power will do.")


def _delay(form: Form, found: pd.DataFrame) -> None:
    st.altair_chart(charts.curves(found, "max_delay_s", "drawn_power_w", ["policy"], log=True), width="stretch")
    st.caption("Every link with traffic is given the same max_delay_s. The baselines are fitted at each one.")


def _effect_of_v(form: Form, found: list[Result]) -> None:
    shortfall, runs = "Worst shortfall (%)", dict(zip(V_VALUES, found, strict=True))
    table = pd.DataFrame(
        one.figures() | {"V": V, shortfall: max(0, -100 * one.constraints["margin"].min())} for V, one in runs.items()
    )
    for cell, figure in zip(st.columns(2, gap="large"), (found[0].metric, shortfall), strict=True):
        cell.altair_chart(charts.curves(table, "V", figure, [], log=True), width="stretch")
    bounds = [f"V = {V}: {line}" for V, one in runs.items() for line in words.guarantee(one)[1:]]
    widgets.lines(form, [words.guarantee(found[0])[0], *bounds])


def show(form: Form) -> None:
    with st.container(border=True):
        st.markdown("##### Policies side by side")
        with st.container(horizontal=True):
            form.several("against", "Against", form.desk.read(studies.rivals) or [], "the usual ones")
            form.number("seeds", "Seeds", studies.SEEDS, whole=True)
        _study(form, studies.policies, "Compare policies", _policies)
    with st.container(border=True):
        st.markdown("##### Energy against the delay allowed")
        _study(form, studies.delay, "Vary the delay", _delay)
    with st.container(border=True):
        st.markdown("##### Energy against throughput")
        _study(form, studies.throughput, "Draw the curve", _throughput)
    with st.container(border=True):
        st.markdown("##### The effect of V")
        st.caption(f"V is the dial of the paper's own algorithm, {paper_policy()}. A larger V is steadier, but slower.")
        _study(form, studies.effect_of_v, "Vary V", _effect_of_v)

"""A network's year: the headline, the saving in steps, the last result beside it, and its hours, sites and cells."""

from functools import partial

import pandas as pd
import streamlit as st

from netalloc.dashboard import status, widgets
from netalloc.dashboard.desk import Outcome, Task
from netalloc.dashboard.form import Form
from netalloc.dashboard.plans.network import CURVES, Year
from netalloc.dashboard.text import inert
from netalloc.files.results.output import to_json
from netalloc.files.scenarios.save import scenario_files
from netalloc.files.tables.write import table_csv
from netalloc.files.writing import Writer
from netalloc.report import day as words
from netalloc.report.charts import day as charts
from netalloc.report.charts.style import HEIGHT
from netalloc.report.day import Day
from netalloc.report.html import report
from netalloc.report.steps import explained
from netalloc.studies.day_folder import tables_of
from netalloc.units import MISSING, percent


def _beside_the_last(form: Form, before: Outcome[Year], now: Outcome[Year]) -> pd.DataFrame:
    both = before, now
    keys = [key for key in {**before.inputs, **now.inputs} if before.inputs.get(key) != now.inputs.get(key)]
    rows = [(form.label(key), *(one.words.get(key, MISSING) for one in both), "") for key in keys]
    rows = [(*row[:2], row[2] + ", changed" * (row[1] == row[2]), "") for row in rows]
    old, new = (words.own_row(one.value.day) for one in both)
    kwh = [one.value.day.table["kwh_a_year"][0] for one in both]
    change = {"kWh a year": percent(kwh[1] / kwh[0] - 1, signed=True) if kwh[0] else MISSING}
    rows += [(name, old.get(name, MISSING), new.get(name, MISSING), change.get(name, "")) for name in old | new]
    return pd.DataFrame(rows, columns=["", "Last result", "This one", "Change"])


def _saving(found: Day) -> None:
    steps = words.policies(found)
    st.markdown("##### The saving, step by step")
    widgets.table(steps)
    meanings = {
        name: words.no_queue(found) if name == words.BEST_STEADY else explained(name) for name in steps["Policy"]
    }
    st.caption("  \n".join(f"**{name}**: {meaning}" for name, meaning in meanings.items()))
    if found.models["model"].nunique() > 1:
        st.markdown("##### The power model can matter more than the policy")
        widgets.table(words.models(found))


def _hours(found: Day) -> None:
    panels: list[widgets.Panel] = [("A day", charts.hours(found, HEIGHT))]
    if len(found.week):
        panels.append(("A week", charts.week(found, HEIGHT)))
    if len(found.schedule) and not found.schedule["on"].all():
        panels += [
            ("Carriers switched off", charts.carriers_off(found, HEIGHT)),
            ("Which, and when", *charts.schedule(found)),
        ]
    widgets.side_by_side(*panels)
    widgets.table(words.hours(found))


def _places(found: Day, rows: pd.DataFrame, title: str, by: str) -> None:
    worst = rows.head(words.WORST)
    if len(found.sites) > 1 and worst.reindex(columns=["east_m", by]).notna().any().all():
        with st.container(key="map"):
            widgets.chart(
                title, charts.sites(found, worst, by, 380), "Each dot is a site. The numbers are the table's."
            )
    widgets.table(words.places(rows.head(widgets.MOST_ROWS)), len(rows))


def _downloads(form: Form, outcome: Outcome[Year]) -> None:
    found, scenario = outcome.value
    files: dict[str, Writer] = {
        "report.html": partial(report, None, found),
        "day.json": lambda: to_json(found.summary()),
    }
    files |= {name: partial(table_csv, table) for name, table in tables_of(found).items()}
    widgets.downloads(form, "year", files | scenario_files(scenario))
    left_out = [f"it is the base case, and not with {found.what_if}"] * bool(found.base)
    left_out += ["it has no load or price file"] * any(outcome.inputs.get(what) for what in CURVES)
    left_out += ["every carrier is on"] * bool(len(found.schedule))
    unlike = f" Unlike this result, {'; '.join(left_out)}." * bool(left_out)
    st.caption(inert(f"To see a busy hour slot by slot, give scenario.toml to the Links page.{unlike}"))
    st.markdown("##### The commands that repeat this")
    status.commands(form, "year", outcome.plan.commands)


def show(form: Form, task: Task[Year]) -> None:
    assert task.outcome
    found = task.outcome.value.day
    with status.results(form, "year", task):
        st.header(words.a_year(found), anchor=False)
        saved, met = words.savings(found), words.constraints_met(found)
        if text := f"{saved[:1].upper()}{saved[1:]}. " * bool(saved) + met:
            status.verdict(form, task, text.strip(), not found.table["hours_missed"][0])
        widgets.tiles(form, "year", words.figures(found)[1:])
        widgets.lines(form, [status.made_from(form, task.outcome), *found.doubts])
        if task.previous:
            st.markdown("##### Beside the last result")
            widgets.table(_beside_the_last(form, task.previous, task.outcome))
        if found.base:
            st.markdown("##### Beside the base case")
            widgets.table(words.what_if(found))
        _saving(found)
        views = {"Hours": partial(_hours, found)}
        views["Sites"] = partial(
            _places, found, words.ranked_sites(found), "Those that draw most for a gigabyte", "kwh_per_gb"
        )
        views["Cells"] = partial(
            _places, found, words.ranked_cells(found), "Those that congest first", "full_power_load"
        )
        views["What was assumed"] = partial(widgets.lines, form, [*found.assumed, *found.notes, *found.warnings])
        widgets.views(form, "view", views | {"Downloads": partial(_downloads, form, task.outcome)})

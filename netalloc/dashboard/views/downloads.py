"""Everything needed to quote the run, or to repeat it."""

import streamlit as st

from netalloc.dashboard.visit import Visit, command
from netalloc.files.results.output import to_json
from netalloc.files.scenarios.save import fits_a_table, scenario_csv, scenario_toml
from netalloc.files.tables.write import table_csv
from netalloc.model import Settings
from netalloc.report.html import report
from netalloc.result import Result


def show(visit: Visit, result: Result) -> None:
    edited = visit.inputs.edited
    if visit.day_is_stale:
        st.warning("**Out of date:** the report's day is for an earlier load or price.", icon=":material/history:")
    elif "day" in visit.studies and not visit.day:
        st.info("The report has no day yet. The Day view shows how far that has got.", icon=":material/schedule:")
    groups = {
        "Report": [("One-file HTML report", "report.html", lambda: report(result, visit.day))],
        "Results": [
            ("Summary, JSON", "summary.json", lambda: to_json(result.summary())),
            ("Links, CSV", "links.csv", lambda: table_csv(result.links)),
            ("Constraints, CSV", "constraints.csv", lambda: table_csv(result.constraints)),
            ("Series, CSV", "series.csv", lambda: table_csv(result.series)),
        ],
        "Scenario": [("As run, with its settings", "scenario.toml", lambda: scenario_toml(result.scenario))],
    }
    if not visit.inputs.edit_problems:
        plain = fits_a_table(edited.model_copy(update={"settings": Settings()}))
        name, write = ("edited.csv", scenario_csv) if plain else ("edited.toml", scenario_toml)
        groups["Scenario"].append(("As now edited", name, lambda: write(edited)))
    for title, files in groups.items():
        st.markdown(f"##### {title}")
        with st.container(horizontal=True):
            for label, name, make in files:
                st.download_button(
                    label,
                    make,
                    name,
                    on_click="ignore",
                    icon=":material/download:",
                    type="primary" if title == "Report" else "secondary",
                )
    st.markdown("##### The command that repeats this run")
    st.code(command(visit.source, result.scenario), language=None, wrap_lines=True)

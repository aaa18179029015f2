"""The page: a sidebar, the verdict, and one view."""

import streamlit as st
from altair.utils.schemapi import disable_debug_mode

from netalloc.dashboard import sidebar, uploads, widgets
from netalloc.dashboard.views import compare, constraints, day, downloads, energy, layout, overview, scenario
from netalloc.dashboard.visit import Visit, command, current
from netalloc.errors import printable
from netalloc.files.scenarios.save import scenario_toml
from netalloc.model import Scenario, Settings
from netalloc.report import words

_VIEWS = {
    "Overview": overview.show,
    "Scenario": None,
    "Day": day.show,
    "Energy": energy.show,
    "Constraints": constraints.show,
    "Map": layout.show,
    "Compare": compare.show,
    "Downloads": downloads.show,
}
_STYLE = """<style>
[data-testid="stMainBlockContainer"] { padding: 3.8rem min(3rem, 4vw) 3rem; max-width: 1400px }
[data-testid="stMetricValue"] { font-size: 1.35rem; font-weight: 600 }
[data-testid="stMetric"] * { white-space: normal; overflow: visible }
[data-testid="stText"] span { font-size: .9rem }
.st-key-tiles { display: grid; grid-template-columns: repeat(auto-fit, minmax(148px, 1fr)); align-items: stretch }
.st-key-map svg.marks { max-width: calc(100vw - 2rem); height: auto }
</style>"""
# Streamlit looks for its settings beside the script, without following a link, and listens before it runs the script.
_EXPOSED = (
    "Streamlit did not find netalloc's settings, as happens with a link to `app.py` or a copy of it, and is listening "
    "on every network. Stop it, and run `netalloc dashboard`. To serve others on purpose, give `--server.address`."
)


def show() -> None:
    disable_debug_mode()  # Altair would validate every part of every chart, twice
    st.set_page_config("netalloc", layout="wide")
    if not (st.get_option("server.address") or st.get_option("global.appTest")):  # a test has no server
        st.error(_EXPOSED, icon=":material/lock:")
        return
    st.html(_STYLE)
    uploads.free_dropped()
    visit = current()
    with st.sidebar:
        st.title("netalloc", anchor=False)
        st.caption("How little energy does a network need to meet its QoS targets?")
        settings = sidebar.show(visit)
    banner = st.container()
    st.session_state.setdefault("view", "Overview")
    st.segmented_control("View", list(_VIEWS), key="view", required=True, label_visibility="collapsed")
    view = _VIEWS[st.session_state["view"]]
    if view is None:  # before the run, for it may change the inputs
        scenario.show(visit)

    inputs = visit.inputs
    wanted = inputs.edited.model_copy(update={"settings": Settings(**settings)}) if settings else None
    if visit.wants_run and wanted and not inputs.edit_problems:
        visit.run(wanted)
    visit.wants_run = False
    visit.collect()
    with banner:
        _banner(visit, wanted)
    if view and visit.result:
        view(visit, visit.result)


def _banner(visit: Visit, wanted: Scenario | None) -> None:
    result = visit.result
    if visit.refused and visit.refused == wanted:
        st.warning("This run is too large for the page. Run it from a terminal instead:", icon=":material/terminal:")
        source = visit.name_of(visit.refused)
        st.code(f"{command(source, visit.refused)} --report report.html", language=None, wrap_lines=True)
        if source.endswith(".toml"):
            st.download_button("Download scenario.toml", lambda: scenario_toml(wanted), source, on_click="ignore")
    if visit.job:
        widgets.follow(visit.job, "run")
    if result is None:
        if visit.inputs.upload and visit.inputs.upload.is_site_list and not (visit.job or visit.inputs.is_pending):
            st.info("The sites are ready. Press Run.")
        return
    st.text(printable(f"{result.scenario.name}: {words.setting(result)}"))
    if wanted is None or visit.is_stale(wanted):
        advice = "Mend the links in the Scenario view, then press Run." if visit.inputs.edit_problems else "Press Run."
        st.warning(
            f"**Out of date:** the inputs have changed since these results. {advice}",
            icon=":material/history:",
        )
    if result.all_met:
        st.success(f"**{words.verdict(result)}**", icon=":material/check_circle:")
    else:
        st.error(f"**{words.verdict(result)}**", icon=":material/cancel:")

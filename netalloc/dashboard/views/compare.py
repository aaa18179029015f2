"""Other policies, delays, targets and values of V, on the same channels."""

from collections.abc import Callable
from typing import Any

import pandas as pd
import streamlit as st

from netalloc.dashboard import widgets
from netalloc.dashboard.visit import Visit, too_large
from netalloc.policies.registry import paper_policy, policies_for, policy_class
from netalloc.report import tables, words
from netalloc.report.charts import studies
from netalloc.result import Result
from netalloc.sim.policy import Role
from netalloc.sim.run import Progress
from netalloc.studies import curves
from netalloc.studies.compare import Comparison, compare


def _study(
    visit: Visit, name: str, label: str, runs: int, study: Callable[[Result, Progress], Any], command: str
) -> Any:
    """A button that starts the study, and its outcome once there is one."""
    assert visit.result
    if too_large(visit.result.scenario, runs):
        st.warning("This is too large for the page. Download the scenario, and run:", icon=":material/terminal:")
        st.code(command, language=None, wrap_lines=True)
        return None
    st.button(label, on_click=visit.start, args=(name, study))
    if job := visit.studies.get(name):
        value = job.value
        if value is None:
            widgets.follow(job, name)
        return value
    return None


def _policies(visit: Visit, result: Result) -> None:
    st.markdown("##### Policies side by side")
    known = policies_for(result.scenario)
    with st.container(horizontal=True):
        rare = (Role.EXTREME, Role.TEXTBOOK)
        usual = [name for name in known if name != result.policy and policy_class(name).role not in rare]
        others = st.multiselect("Against", [name for name in known if name != result.policy], usual)
        seeds = st.number_input("Seeds", 1, 100, 5, width=140)
    names = [result.policy, *others]
    found: Comparison | None = _study(
        visit,
        "policies",
        "Compare policies",
        seeds * (len(names) + 10),
        lambda result, progress: compare(result.scenario, names, seeds=seeds, progress=progress),
        f"netalloc compare scenario.toml --policy {','.join(names)} --seeds {seeds}",
    )
    if found:
        st.altair_chart(studies.comparison(found.table, found.metric), width="stretch")
        widgets.table(tables.comparison(found.table, found.metric, found.baseline))
        st.caption("± gives the 95% interval of the difference, paired seed by seed.")
        widgets.lines(found.notes)


def _trade_off(visit: Visit, result: Result) -> None:
    st.markdown("##### Energy against throughput")
    if not result.links["target_bps"].notna().any():
        st.info("This curve scales the targets, and no link has one.")
        return
    factors = ",".join(f"x{factor}" for factor in curves.TARGET_FACTORS)
    command = f"netalloc sweep scenario.toml --vary target_bps={factors} --out curve"
    found = _study(
        visit,
        "curve",
        "Draw the curve",
        2 * len(curves.TARGET_FACTORS),
        curves.energy_against_throughput,
        command,
    )
    if found is not None:
        figure = "energy_j" if len(result.carriers) and not result.scenario.price else "mean_power_w"
        st.altair_chart(studies.curves(found, "throughput_bps", figure, ["policy"]), width="stretch")
        st.caption("Every target times 0.25 to 1.5. The fixed power's line ends where no fixed power will do.")


def _waiting(visit: Visit, result: Result) -> None:
    st.markdown("##### Energy against the delay allowed")
    if "arrived_bits" not in result.links:
        st.info("Only traffic can wait, and no link has any. Add the column in the Scenario view.")
        return
    delays = ",".join(f"{1e3 * delay_s:g}ms" for delay_s in curves.DELAYS_S)
    command = f"netalloc sweep scenario.toml --vary max_delay_s={delays} --out delay"
    runs = 40 * len(curves.DELAYS_S)  # the baselines are fitted by trial runs
    found = _study(visit, "delay", "Vary the delay", runs, curves.energy_against_delay, command)
    if found is not None:
        st.altair_chart(studies.curves(found, "max_delay_s", "drawn_power_w", ["policy"], log=True), width="stretch")
        st.caption("Every link with traffic is given the same max_delay_s. The baselines are fitted at each one.")


def _effect_of_v(visit: Visit, result: Result) -> None:
    st.markdown("##### The effect of V")
    paper = paper_policy()
    if why := policy_class(paper).refusal(result.scenario):
        st.info(f"The paper's own controller, {paper}, {why}.")
        return
    st.caption(f"V is the dial of the paper's own controller, {paper}. A larger V is steadier, but slower.")
    command = f"netalloc sweep scenario.toml --policy {paper} --vary V={','.join(map(str, curves.V_VALUES))} --out v"
    found: list[Result] | None = _study(visit, "v", "Vary V", len(curves.V_VALUES), curves.effect_of_v, command)
    if not found:
        return
    shortfall = "Worst shortfall (%)"
    table = pd.DataFrame(
        one.figures() | {"V": V, shortfall: max(0, -100 * one.constraints["margin"].min())}
        for V, one in zip(curves.V_VALUES, found, strict=True)
    )
    for cell, figure in zip(st.columns(2, gap="large"), (result.metric, shortfall), strict=True):
        cell.altair_chart(studies.curves(table, "V", figure, [], log=True), width="stretch")
    bounds = [
        f"V = {V}: {line}" for V, one in zip(curves.V_VALUES, found, strict=True) for line in words.guarantee(one)[1:]
    ]
    widgets.lines([words.guarantee(found[0])[0], *bounds])


def show(visit: Visit, result: Result) -> None:
    for part in (_policies, _waiting, _trade_off, _effect_of_v):
        with st.container(border=True):
            part(visit, result)

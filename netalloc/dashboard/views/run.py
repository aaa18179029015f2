"""A run's result: were the targets met, what did it take, and who could have done better?"""

from functools import partial

import streamlit as st

from netalloc.dashboard import status, widgets
from netalloc.dashboard.desk import Outcome, Task
from netalloc.dashboard.form import Form
from netalloc.dashboard.plans.links import Run
from netalloc.dashboard.views import compare, layout
from netalloc.dashboard.views import constraints as constraints_view
from netalloc.dashboard.views import energy as energy_view
from netalloc.files.results.output import to_json
from netalloc.files.scenarios.save import fits_a_table, scenario_csv, scenario_files
from netalloc.files.tables.write import table_csv
from netalloc.files.writing import Writer
from netalloc.model import Settings
from netalloc.policies.registry import policies_for, policy_class
from netalloc.report import paper, tables, turns, words
from netalloc.report.charts import constraints, energy
from netalloc.report.charts.layout import has_positions
from netalloc.report.charts.style import MOST_BARS
from netalloc.report.charts.turns import schedule as turns_chart
from netalloc.report.html import report
from netalloc.report.words import Figure
from netalloc.result import Result
from netalloc.sim.policy import Role
from netalloc.studies.curves import Gain, known_gains
from netalloc.units import MISSING, percent, si


def _rivals(result: Result) -> list[str]:
    """A baseline that must be fitted on shared carriers takes long, and is left to the Compare view."""
    return policies_for(result.scenario, Role.REFERENCE) or policies_for(result.scenario, Role.TODAY)


def _helps(result: Result) -> list[str]:
    return [
        "Drawn from the supply over the run. Without a model of the supply, it equals the radiated energy.",
        *((policy_class(name).__doc__ or "").partition("\n")[0] for name in _rivals(result)),
        "Chosen by someone who knew all of this run's channels in advance.",
        "Throughput targets and power budgets. Each is met if the run's average satisfies it.",
    ]


def _tile(result: Result, label: str, excess: float, theirs_met: bool, theirs_bps: float) -> Figure:
    """`excess` is this run's figure over the rival's, less 1."""
    parts = [words.METRICS[result.metric].noun]
    if not (theirs_met and result.all_met):
        parts.append(
            f"unequal service: {'this run' if theirs_met else 'the other' if result.all_met else 'each'} missed"
        )
    if result.objective == "energy" and (other := words.other_service(result.throughput_bps, theirs_bps)):
        parts.append(f"the other {other}")
    return Figure(
        label=label, value=f"{percent(abs(excess))} {'more' if excess > 0 else 'less'}", detail="; ".join(parts)
    )


def _against(result: Result, name: str, gain: Gain | None) -> Figure:
    label = f"vs {name}" if result.carriers.size else f"vs {name.replace('-', ' ')}"
    if gain is None or gain.share is None:
        why = "it has no targets to follow" if result.all_met else "no saving: this run gave less service"
        return Figure(label=label, value=MISSING, detail=why if gain else "Compare has it")
    excess = gain.share if result.objective == "throughput" else -gain.share
    return _tile(result, label, excess, gain.baseline_met, gain.baseline_bps)


def _against_fixed(result: Result, preliminary: bool) -> Figure:
    if result.least_energy_j is not None and not result.best_fixed:
        return Figure("Lower bound", si(result.least_energy_j, "J", 4), "which no policy can pass")
    best, excess = result.best_fixed, result.excess_over_best_fixed
    if best is None or excess is None:
        return Figure(
            label="vs best fixed",
            value=MISSING,
            detail="not worked out yet" if preliminary else "there is none: see the notes",
        )
    if not result.all_met and (excess > 0) == (result.objective == "throughput"):
        return Figure(label="vs best fixed", value=MISSING, detail="no saving: this run gave less service")
    label = "vs best fixed" if best.proven else "vs a fixed power"
    if best.takes_turns:
        label = "vs best turns"
    return _tile(result, label, excess, True, best.throughput_bps)


def _figures(result: Result, gains: dict[str, Gain], preliminary: bool) -> list[Figure]:
    met = result.constraints["met"]
    return [
        Figure(
            label="Energy",
            value=si(result.energy_j, "J", 4),
            detail=f"drawn; {si(result.radiated_energy_j, 'J', 4)} radiated",
        ),
        *(_against(result, name, gains.get(name)) for name in _rivals(result)),
        _against_fixed(result, preliminary),
        Figure(
            label="Constraints met",
            value=f"{met.sum():,} of {len(met):,}",
            detail="targets, delays and budgets" if "on_time" in result.links else "targets and budgets",
        ),
    ]


def _first_charts(result: Result) -> None:
    ranked, (left, middle, right) = tables.worst_first(result), st.columns([10, 11, 10], gap="small")
    with left:
        if result.objective == "throughput":
            widgets.chart("Throughput over time", energy.converging(result, "throughput_bps"))
        elif len(result.carriers):
            widgets.chart("Where the energy goes", energy.by_state(result))
        else:
            widgets.chart("Power over time", energy.converging(result))
    if ranked.empty:
        middle.info("No link has a target or a budget. Add one to the links above.")
        return
    with middle:
        is_whole = len(ranked) <= MOST_BARS
        title = "Each constraint against its limit" if is_whole else f"The tightest {MOST_BARS} of {len(ranked):,}"
        caption = "A target must reach the line. A budget must stay within it."
        widgets.chart(title, constraints.against_limits(ranked), caption)
    with right:
        if queues := constraints.queues(result, ranked):
            widgets.chart("Virtual queues", queues, "Those of the tightest constraints. Each acts as a price.")
        else:
            st.info(f"{result.policy} keeps no virtual queues.")


def _turns(result: Result) -> None:
    listed = turns.table(result, widgets.MOST_ROWS)
    widgets.chart(turns.TITLE, turns_chart(result), turns.caption(result, len(listed)))
    widgets.table(listed)


def _downloads(form: Form, outcome: Outcome[Run]) -> None:
    result, scenario = outcome.value.result, outcome.value.result.scenario
    files: dict[str, Writer] = {
        "report.html": partial(report, result, paper_run=outcome.value.paper),
        "summary.json": lambda: to_json(result.summary()),
    }
    files |= {f"{name}.csv": partial(table_csv, getattr(result, name)) for name in ("links", "constraints", "series")}
    if len(result.turns):
        files["turns.csv"] = partial(table_csv, result.turns)
    files |= scenario_files(scenario)
    if fits_a_table(scenario.model_copy(update={"settings": Settings()})):
        files["scenario.csv"] = partial(scenario_csv, scenario)
    widgets.downloads(form, "run", files)
    st.markdown("##### The command that repeats this run")
    status.commands(form, "run", outcome.plan.commands)


def show(form: Form, task: Task[Run]) -> None:
    assert task.outcome
    result, is_whole, gains, paper_run = task.outcome.value
    with status.results(form, "run", task):
        status.verdict(form, task, words.verdict(result), result.all_met)
        widgets.tiles(form, "run", _figures(result, known_gains(result) | (gains or {}), not is_whole), _helps(result))
        with st.container():  # so that the charts keep their place when it arrives
            if paper_run:
                st.text(paper.sentence(result, paper_run))
        _first_charts(result)
        made = f"{status.made_from(form, task.outcome)} {words.setting(result)}."
        widgets.lines(form, [made, *result.notes, *result.warnings])
        views = {
            "Constraints": partial(constraints_view.show, result),
            "Energy": partial(energy_view.show, form, result),
        }
        views |= {"Turns": partial(_turns, result)} if len(result.turns) else {}
        views |= {"Map": partial(layout.show, result)} if has_positions(result) else {}
        views |= {"Guarantee": partial(widgets.lines, form, words.guarantee(result))}
        views |= {"Compare": partial(compare.show, form), "Downloads": partial(_downloads, form, task.outcome)}
        widgets.views(form, "view", views)

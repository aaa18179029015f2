"""Small ready-made studies around one run."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from netalloc.model import Scenario
from netalloc.policies.registry import paper_policy, policies_for
from netalloc.result import Baseline, Result
from netalloc.sim.policy import Role
from netalloc.sim.run import Progress
from netalloc.simulator import simulate
from netalloc.studies.sweep import sweep
from netalloc.units import si

TARGET_FACTORS = (0.25, 0.5, 0.75, 1, 1.25, 1.5)
DELAYS_S = (0.005, 0.01, 0.02, 0.05, 0.1, 0.2)
V_VALUES = (3, 10, 30, 100, 300, 1000)


class Gain(NamedTuple):
    """How much better a run did than a baseline, as a share of the baseline's figure."""

    share: float | None
    baseline_met: bool
    baseline_bps: float  # what it delivered


def known_gains(result: Result) -> dict[str, Gain]:
    """Against the baselines that the run itself holds."""
    return {
        name: Gain(share=result.saving(name), baseline_met=other.all_met, baseline_bps=other.throughput_bps)
        for name, other in result.baselines.items()
    }


def against_today(result: Result, progress: Progress | None = None) -> dict[str, Gain]:
    """The run against each kind of power control that networks use, on the same channels."""
    others = {}
    for name in policies_for(result.scenario, Role.TODAY):
        other = simulate(result.scenario, policy=name, best_fixed=False, progress=progress)
        figures = other.mean_power_w, other.throughput_bps, other.energy_j, other.cost
        others[name] = Baseline(*figures, other.all_met, int((~other.constraints["met"]).sum()))
    return known_gains(replace(result, baselines=others))


def energy_against_throughput(
    scenario: Scenario, progress: Progress | None = None, factors: Sequence[float] = TARGET_FACTORS
) -> pd.DataFrame:
    """The least-energy runs with every target scaled, and the best fixed powers beside them."""
    scenario = scenario.with_settings(objective="energy")
    runs = sweep(scenario, {"target_bps": [f"x{factor}" for factor in factors]}, jobs=1, progress=progress)
    runs = runs[runs["error"].isna()]
    fixed = runs.dropna(subset="best_fixed_mean_power_w")
    fixed = fixed.assign(
        policy="fixed power" if fixed["best_fixed_proven"].eq(False).any() else "best fixed",
        all_met=True,
        mean_power_w=fixed["best_fixed_mean_power_w"],
        energy_j=fixed["energy_j"] / (1 + fixed["excess_over_best_fixed"]) if scenario.metric == "energy_j" else None,
        throughput_bps=fixed["best_fixed_throughput_bps"],
    )
    return pd.concat([runs, fixed], ignore_index=True)


def energy_against_delay(
    scenario: Scenario, progress: Progress | None = None, delays_s: Sequence[float] = DELAYS_S
) -> pd.DataFrame:
    """Its policy, the baselines and the lower bound, with each delay in turn allowed to all traffic."""
    rows, scenario = [], scenario.with_settings(objective="energy")
    for done, delay_s in enumerate(delays_s):

        def report(task: str, share: float, done: int = done) -> None:
            if progress:
                progress(f"Allowing {si(delays_s[done], 's')}", done / len(delays_s))

        links = tuple(link.replace(max_delay_s=delay_s) if link.traffic else link for link in scenario.links)
        ours = simulate(scenario.replace(links=links), progress=report)
        runs: dict[str, Result | Baseline] = {ours.policy: ours, **ours.baselines}
        for name in policies_for(ours.scenario, Role.TODAY):
            runs[name] = simulate(ours.scenario, policy=name, best_fixed=False, progress=report)
        figures = {name: (run.energy_j, run.all_met) for name, run in runs.items()}
        figures |= {} if ours.least_energy_j is None else {"lower bound": (ours.least_energy_j, True)}
        rows += [(delay_s, name, energy_j / ours.duration_s, met) for name, (energy_j, met) in figures.items()]
    return pd.DataFrame(rows, columns=["max_delay_s", "policy", "drawn_power_w", "all_met"])


def effect_of_v(scenario: Scenario, progress: Progress | None = None) -> list[Result]:
    """The paper's own algorithm, with alpha = V²."""
    scenario = scenario.model_copy(update={"settings": scenario.settings.replace(options={})})
    results = []
    for done, V in enumerate(V_VALUES):

        def report(task: str, share: float, done: int = done) -> None:
            if progress:
                progress(f"Running V = {V_VALUES[done]}", (done + share) / len(V_VALUES))

        results.append(simulate(scenario, policy=paper_policy(), options={"V": V}, best_fixed=False, progress=report))
    return results

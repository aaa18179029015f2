"""Many runs of the scenario on the Links page: other policies, targets, delays and values of V."""

import pandas as pd

from netalloc.dashboard.inputs import Reader, Wanted
from netalloc.dashboard.plans.links import configured, on_scenario
from netalloc.dashboard.plans.plan import Plan, too_large
from netalloc.policies.registry import paper_policy, policies_for, policy_class
from netalloc.result import Result
from netalloc.sim.policy import Role
from netalloc.studies import curves
from netalloc.studies.compare import Comparison, compare

SEEDS = 5


def rivals(read: Reader) -> list[str]:
    scenario = read.step(configured)
    return [name for name in policies_for(scenario) if name != scenario.settings.policy]


def policies(read: Reader) -> Plan[Comparison]:
    scenario, seeds = read.step(configured), read.get("seeds", SEEDS)
    usual = [name for name in read.step(rivals) if policy_class(name).role not in (Role.EXTREME, Role.TEXTBOOK)]
    names = list(dict.fromkeys([scenario.settings.policy, *(read["against"] or usual)]))
    return Plan(
        lambda progress: [compare(scenario, names, seeds=seeds, progress=progress)],
        on_scenario(scenario, "compare", "--policy", ",".join(names), "--seeds", str(seeds)),
        is_too_large=too_large(scenario, seeds * (len(names) + 10)),
    )


def throughput(read: Reader) -> Plan[tuple[pd.DataFrame, str]]:
    """The runs, and the column to draw."""
    scenario, factors = read.step(configured), ",".join(f"x{factor}" for factor in curves.TARGET_FACTORS)
    if not any(link.target_bps for link in scenario.links):
        raise Wanted("This curve scales the targets, and no link has one.")
    figure = "energy_j" if scenario.carriers() and not scenario.price else "mean_power_w"
    return Plan(
        lambda progress: [(curves.energy_against_throughput(scenario, progress), figure)],
        on_scenario(scenario, "sweep", "--objective", "energy", "--vary", f"target_bps={factors}", "--out", "curve"),
        is_too_large=too_large(scenario, 2 * len(curves.TARGET_FACTORS)),
    )


def delay(read: Reader) -> Plan[pd.DataFrame]:
    scenario, delays = read.step(configured), ",".join(f"{1e3 * delay_s:g}ms" for delay_s in curves.DELAYS_S)
    if not any(link.traffic for link in scenario.links):
        raise Wanted("Only traffic can wait, and no link has any. Add that column to the links.")
    return Plan(
        lambda progress: [curves.energy_against_delay(scenario, progress)],
        on_scenario(scenario, "sweep", "--objective", "energy", "--vary", f"max_delay_s={delays}", "--out", "delay"),
        is_too_large=too_large(scenario, 40 * len(curves.DELAYS_S)),  # the baselines are fitted by trial runs
    )


def effect_of_v(read: Reader) -> Plan[list[Result]]:
    scenario, paper, values = read.step(configured), paper_policy(), ",".join(map(str, curves.V_VALUES))
    if why := policy_class(paper).refusal(scenario):
        raise Wanted(f"The paper's own algorithm, {paper}, {why}.")
    return Plan(
        lambda progress: [curves.effect_of_v(scenario, progress)],
        on_scenario(scenario, "sweep", "--policy", paper, "--vary", f"V={values}", "--out", "v"),
        is_too_large=too_large(scenario, len(curves.V_VALUES)),
    )

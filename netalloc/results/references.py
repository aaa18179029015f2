"""What a run is set against besides the best fixed powers: the baselines, and a lower bound."""

from collections.abc import Iterator, Mapping
from copy import copy
from functools import partial

import numpy as np

from netalloc.arrays import Floats, dot
from netalloc.optimum.bound import least_above_floor
from netalloc.optimum.survey import SurveyedRun
from netalloc.policies.registry import PolicyChoice, maker, policies_for, policy_class
from netalloc.result import Baseline
from netalloc.results.supply import Supply
from netalloc.sim.policy import Policy, Role
from netalloc.sim.run import Progress, Run
from netalloc.sim.trials import Replays
from netalloc.sim.world import World


def played(
    world: World, policies: Mapping[str, PolicyChoice], progress: Progress | None, totals_only: bool = False
) -> Iterator[tuple[str, Run, Supply]]:
    """Each policy's run and what it drew. Those that decide alike share a run. The scenario's own has its options."""
    runs: dict[type[Policy], Run] = {}
    for name, choice in policies.items():
        policy = policy_class(choice)
        if (decider := vars(policy).get("decides_as") or policy) not in runs:  # a subclass may decide otherwise
            own = name == world.scenario.settings.policy and decider is policy
            make = maker(choice, world.scenario) if own else decider
            runs[decider] = run = Run(world, make, buffers=not policy.sends_ahead, totals_only=totals_only)
            run.policy.fit(Replays(world, progress, f"Tuning {name}"))
            run.play(progress and partial(progress, f"Running {name}"))
        yield name, runs[decider], Supply(runs[decider], policy.sleeps)


def baselines(run: Run, few_fades: bool, progress: Progress | None) -> tuple[dict[str, Baseline], dict[str, Floats]]:
    """Each policy of reference that the scenario allows, on the run's channels; and the watts that it draws by site.

    On a trace with few fades that is today's power control, for the best fixed power is out of reach.
    """
    world, found, by_site = copy(run.world), {}, {}
    world.scenario = world.scenario.model_copy(update={"settings": world.scenario.settings.replace(options={})})
    names = policies_for(world.scenario, Role.REFERENCE) if run.network.shared else []
    if few_fades and run.policy.learns and not run.network.throughput:
        names += [name for name in policies_for(world.scenario, Role.TODAY) if policy_class(name).stands_in]
    for name, other, supply in played(world, {name: name for name in names}, progress, totals_only=True):
        spans = other.ledger.spans
        found[name] = Baseline(
            mean_power_w=float(dot(spans.power_w, spans.slots)) / world.slots + supply.signals_w,
            throughput_bps=other.delivered() / world.slots,
            energy_j=supply.energy_j(spans),
            cost=supply.cost(spans),
            all_met=bool(other.ledger.periods.met.all()),
            missed=int((~other.ledger.periods.met).sum()),
        )
        by_site[f"{name.replace('-', '_')}_drawn_power_w"] = supply.site_table()["drawn_power_w"].to_numpy()
    return found, by_site


def least_energy_j(run: SurveyedRun) -> float:
    """What no policy that meets the targets can draw less than.

    Idle time is all spent in the longest, cheapest sleep.
    """
    network, world, problem = run.network, run.world, run.problem
    saved_w = np.zeros(len(network.carriers) + 1)
    if network.sleepy:
        states, longest = network.sleep_states, np.minimum(network.carriers.most, world.slots)[:, None]
        idle_w = states.power_w + states.energy_j / (np.maximum(longest, 1) * network.slot_s)
        saved_w[:-1] = states.power_w[:, 0] - np.where(np.isfinite(states.least), idle_w, np.inf).min(axis=1)
    awake_w = network.awake_w + saved_w[network.carrier]
    above = least_above_floor(problem, network.slope[problem.link], awake_w[problem.link])
    return float((Supply(run, sleeps=True).floor_w - saved_w.sum()) * world.slots + above) * network.slot_s

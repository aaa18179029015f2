"""What a run is set against besides the best fixed powers: the baselines on shared carriers, and a lower bound."""

from functools import cache, partial

import numpy as np

from netalloc.arrays import dot
from netalloc.engine.run import Progress, Run
from netalloc.engine.supply import Supply
from netalloc.engine.trials import Replays
from netalloc.hindsight.bound import least_above_floor
from netalloc.policies.base import Policy, Role
from netalloc.policies.registry import policies_for, policy_class
from netalloc.result import Baseline


def baselines(run: Run, progress: Progress | None) -> dict[str, Baseline]:
    """Each policy of reference that the scenario allows, on the run's channels."""
    world, found = run.world, {}

    @cache
    def played(policy: type[Policy]) -> Run:
        other = Run(world, policy)
        other.policy.fit(Replays(world, progress, f"Tuning {policy.name}"))
        return other.play(progress and partial(progress, f"Running {policy.name}"))

    for name in policies_for(world.scenario, Role.REFERENCE) if run.network.shared else ():
        policy = policy_class(name)
        other = played(policy.decides_as or policy)
        supply, spans = Supply(other, policy.sleeps), other.ledger.spans
        found[name] = Baseline(
            mean_power_w=float(dot(spans.power_w, spans.slots)) / world.slots,
            throughput_bps=other.delivered() / world.slots,
            energy_j=supply.energy_j(spans),
            cost=supply.cost(spans),
            all_met=bool(other.ledger.periods.met.all()),
        )
    return found


def least_energy_j(run: Run) -> float:
    """What no policy that meets the targets can draw less than.

    Idle time is all spent in the longest, cheapest sleep.
    """
    network, world, problem = run.network, run.world, run.problem
    saved_w = np.zeros(network.carrier.max() + 2)
    if network.sleepy:
        states, longest = network.sleep.states, np.minimum(network.sleep.carriers.most, world.slots)[:, None]
        idle_w = states.power_w + states.energy_j / (np.maximum(longest, 1) * network.slot_s)
        saved_w[:-1] = states.power_w[:, 0] - np.where(np.isfinite(states.least), idle_w, np.inf).min(axis=1)
    awake_w = network.awake_w + saved_w[network.carrier]
    above = least_above_floor(problem, network.slope[problem.link], awake_w[problem.link])
    return float((Supply(run, sleeps=True).floor_w - saved_w.sum()) * world.slots + above) * network.slot_s

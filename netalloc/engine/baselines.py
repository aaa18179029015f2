"""The runs that a saving on shared carriers is claimed against."""

from functools import cache, partial

from netalloc.arrays import dot
from netalloc.engine.run import Progress, Run
from netalloc.engine.supply import Supply
from netalloc.policies.base import Policy, Role
from netalloc.policies.registry import policies_for, policy_class
from netalloc.result import Baseline


def baselines(run: Run, progress: Progress | None) -> dict[str, Baseline]:
    """Each policy of reference that the scenario allows, on the run's channels."""
    world, found = run.world, {}

    @cache
    def played(policy: type[Policy]) -> Run:
        return Run(world, policy).play(progress and partial(progress, f"Running {policy.name}"))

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

"""A Scenario in, a Result out."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from netalloc.engine.accounts import Accounts
from netalloc.engine.baselines import baselines, least_energy_j
from netalloc.engine.cautions import Faint, cautions
from netalloc.engine.fades import are_few, fade_notes, fades_by_link
from netalloc.engine.guarantees import Extremes, guarantee
from netalloc.engine.judge import carried, constraint_table, is_proven, judge
from netalloc.engine.notes import notes
from netalloc.engine.recorder import Recorder
from netalloc.engine.run import Progress, Run
from netalloc.engine.supply import Supply
from netalloc.engine.trials import Replays
from netalloc.engine.world import World
from netalloc.errors import InputError
from netalloc.model import Scenario
from netalloc.model.constraint import Constraint
from netalloc.model.network import promises_delay
from netalloc.model.scenario import Objective
from netalloc.optimum.problem import Obstacle
from netalloc.policies.registry import PolicyChoice, maker, policy_class, policy_name
from netalloc.result import Result


def simulate(
    scenario: Scenario,
    slots: int | None = None,
    seed: int | None = None,
    policy: PolicyChoice | None = None,
    objective: Objective | None = None,
    *,
    options: Mapping[str, float] | None = None,
    best_fixed: bool = True,
    record: bool = False,
    progress: Progress | None = None,
    block_slots: int | None = None,
) -> Result:
    """Run a policy on a scenario. A setting left as None comes from `scenario.settings`.

    `policy` is a name or a subclass of `Policy`, and `options` are its settings, such as {"V": 100}.
    `best_fixed` finds the yardstick, and on shared carriers or short traces runs the baselines.
    `record` keeps every slot's powers and gains. `progress` is called with the task in hand and the
    share of it that is done; an exception that it raises stops the run. `block_slots` affects speed only.
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"simulate takes a Scenario, not a {type(scenario).__name__}. Use load_scenario on a file.")
    if block_slots is not None and block_slots < 1:
        raise InputError(f"block_slots must be at least 1, not {block_slots}.")
    name = None if policy is None else policy_name(policy)
    slots = scenario.slots if slots is None else slots
    scenario = scenario.with_settings(slots=slots, seed=seed, policy=name, objective=objective, options=options)
    settings = scenario.settings
    make, world = maker(policy or settings.policy, scenario), World(scenario)
    if best_fixed and world.cross:
        world.cross.keep(slots)
    sends_ahead = policy_class(policy or settings.policy).sends_ahead
    run = Run(world, make, survey=True, buffers=not sends_ahead, block_slots=block_slots)
    recorder = Recorder(run.network, slots) if record else None
    run.policy.fit(Replays(world, progress, f"Tuning {settings.policy}"))
    extremes, faint = Extremes(run), Faint(scenario, run.network)
    watchers = [one.record for one in (extremes.wanted and extremes, faint, recorder) if one]
    run.play(progress and partial(progress, "Simulating"), watchers)

    bursty = run.network.sleepy or (run.network.shared and promises_delay(run.network))  # fixed shares are no yardstick
    judgement = judge(run, best_fixed and not bursty, progress)
    bounded = (
        best_fixed
        and (run.network.sleepy or promises_delay(run.network))
        and Obstacle.PEAK not in judgement.obstacle[run.ledger.periods.kind == Constraint.TARGET]
    )
    best = judgement.best
    whole = best if best and best.met.all() else None
    accounts = Accounts(run)
    constraints = constraint_table(judgement, accounts.names, [site.name for site in accounts.sites])
    series = accounts.series()
    links, fades = accounts.links(constraints, best), fades_by_link(scenario, slots)
    if any(link.trace for link in scenario.links):
        links["independent_fades"] = fades
    others, by_site = baselines(run, are_few(scenario, fades), progress) if best_fixed else ({}, {})
    result = Result(
        scenario=scenario,
        policy=settings.policy,
        slots=slots,
        seed=settings.seed,
        mean_power_w=accounts.mean(series["power_w"]),
        energy_j=accounts.mean(series["drawn_power_w"]) * slots * settings.slot_s,
        throughput_bps=accounts.mean(series["throughput_bps"]),
        cost=float(series["cost"].sum()) if scenario.price else None,
        best_fixed=whole and accounts.best_fixed(whole, whole.settled and is_proven(run)),
        best_fixed_powers=whole and accounts.power_table(whole),
        links=links,
        constraints=constraints,
        sites=accounts.supply.site_table().assign(**by_site),
        carriers=accounts.supply.carrier_table(carried(run, judgement)),
        baselines=others,
        least_energy_j=least_energy_j(run) if bounded else None,
        floor_energy_j=Supply(run, sleeps=True).floor_w * slots * settings.slot_s,
        bands=accounts.band_table(),
        series=series,
        history=accounts.history,
        guarantee=guarantee(run, extremes),
        notes=(),
        warnings=(*cautions(world), *faint.cautions()),
        record=recorder.finish() if recorder else None,
    )
    of_fades = fade_notes(result, run.policy.learns, run.policy.uses_history)
    return replace(result, notes=(*notes(result, best), *of_fades, *run.policy.notes))

"""A Scenario in, a Result out: all at once with `simulate`, or slot by slot with a `Simulator`."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from netalloc.errors import InputError
from netalloc.files.scenarios.named import ScenarioLike, as_scenario
from netalloc.model.constraint import Constraint
from netalloc.model.scenario import Objective
from netalloc.optimum.problem import Obstacle
from netalloc.optimum.survey import SurveyedRun
from netalloc.policies.registry import PolicyChoice, chosen, maker, traits
from netalloc.result import Result
from netalloc.results.accounts import Accounts
from netalloc.results.cautions import Faint, cautions
from netalloc.results.fades import are_few, fade_notes, fades_by_link
from netalloc.results.guarantees import Extremes, guarantee
from netalloc.results.judge import carried, constraint_table, is_proven, judge
from netalloc.results.notes import notes
from netalloc.results.recorder import Recorder
from netalloc.results.references import baselines, least_energy_j
from netalloc.results.service import Reception, service
from netalloc.results.supply import Supply
from netalloc.sim.block import Decision, Feedback
from netalloc.sim.csi import CSI
from netalloc.sim.network import Network, has_delays
from netalloc.sim.policy import Maker, Policy
from netalloc.sim.run import Progress
from netalloc.sim.trials import Replays
from netalloc.sim.world import World


def simulate(
    scenario: ScenarioLike,
    slots: int | None = None,
    seed: int | None = None,
    policy: PolicyChoice | None = None,
    objective: Objective | None = None,
    *,
    options: Mapping[str, Any] | None = None,
    best_fixed: bool = True,
    record: bool = False,
    progress: Progress | None = None,
    block_slots: int | None = None,
) -> Result:
    """Run a policy on a scenario. A setting left as None comes from `scenario.settings`.

    `scenario` may also be an example's name or a path. `policy` is a name, a subclass of `Policy` or an instance of
    one, and `options` are its settings, such as {"V": 100}.
    `best_fixed` finds the best fixed allocation, and on shared carriers or short traces runs the baselines.
    `record` keeps every slot's powers and gains. `progress` is called with the task in hand and the
    share of it that is done; an exception that it raises stops the run. `block_slots` affects speed only.
    """
    scenario = as_scenario(scenario)
    if block_slots is not None and block_slots < 1:
        raise InputError(f"block_slots must be at least 1, not {block_slots}.")
    slots = scenario.slots if slots is None else slots
    scenario, choice = chosen(scenario.with_settings(slots=slots, seed=seed, objective=objective), policy, options)
    make, world = maker(choice, scenario), World(scenario)
    if best_fixed and world.cross:
        world.cross.keep(slots)
    run = _Run(world, make, record, buffers=not traits(choice).sends_ahead, block_slots=block_slots)
    run.policy.fit(Replays(world, progress, f"Tuning {scenario.settings.policy}"))
    run.play(progress and partial(progress, "Simulating"))
    return _result(run, best_fixed, progress)


class Simulator:
    """The simulator of `simulate`, with the caller in the policy's place. It can be deep-copied at any slot.

    A setting left as None comes from `scenario.settings`. `record` keeps every slot's powers and gains.

    >>> simulator = Simulator(scenario, slots=100)
    >>> while not simulator.done:
    ...     feedback = simulator.step(simulator.network.peak_w / 2)
    >>> result = simulator.result()
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        slots: int | None = None,
        seed: int | None = None,
        objective: Objective | None = None,
        *,
        record: bool = False,
    ) -> None:
        scenario = as_scenario(scenario)
        slots, self._record = scenario.slots if slots is None else slots, record
        self._world = World(scenario.with_settings(slots=slots, seed=seed, policy=_Caller.name, objective=objective))
        self.reset()

    def reset(self, seed: int | None = None) -> Network:
        """Go back to slot 0, and return the `network`. The channels are the same again, unless `seed` is given."""
        if seed is not None:
            self._world = World(self._world.scenario.with_settings(seed=seed))
        self._run = _Run(self._world, _Caller, self._record)
        return self.network

    @property
    def network(self) -> Network:
        """What a policy may know before the next slot. Its arrays are read-only, and follow the run."""
        return Network._make(map(_read_only, self._run.network))

    @property
    def slot(self) -> int:
        """The number of the next slot, from 0."""
        return self._run.slot

    @property
    def done(self) -> bool:
        """Whether every slot has been sent."""
        return self._run.done

    def step(self, decision: Decision | ArrayLike) -> Feedback:
        """Send a slot with these watts by band, or this `Decision`, and return what it revealed.

        A decision that is not allowed is an InputError, and changes nothing.
        """
        return self._unfinished().step(decision)

    def csi(self) -> CSI:
        """The channel of the next slot. Once it has been asked for, the result says that the caller saw the present."""
        run = self._unfinished()
        run.policy.sees_present = True
        return run.csi()

    def _unfinished(self) -> "_Run":
        if self.done:
            raise InputError(f"All {self.slot:,} slots have been sent. Call result(), or reset().")
        return self._run

    def result(self, best_fixed: bool = True) -> Result:
        """What `simulate` gives, once the run is `done`. Its policy is called `caller`."""
        if not self.done:
            raise InputError(f"Only {self.slot:,} of the {self._world.slots:,} slots have been sent. Step until done.")
        return _result(self._run, best_fixed, None)


class _Caller(Policy):
    name = "caller"

    def decide(self) -> Decision:
        raise NotImplementedError


class _Run(SurveyedRun):
    """A run with all that its Result needs to have watched."""

    def __init__(
        self, world: World, make: Maker, record: bool, buffers: bool = True, block_slots: int | None = None
    ) -> None:
        self.extremes, self.faint = Extremes(world), Faint(world)
        self.recorder = Recorder(world.start, world.slots) if record else None
        self.reception = Reception() if world.start.shared else None
        watchers = (self.extremes.wanted and self.extremes, self.faint, self.recorder, self.reception)
        super().__init__(world, make, [one for one in watchers if one], buffers=buffers, block_slots=block_slots)


def _read_only(field: object) -> object:
    if isinstance(field, np.ndarray):
        field = field.view()
        field.flags.writeable = False
    return field


def _result(run: _Run, best_fixed: bool, progress: Progress | None) -> Result:
    world, scenario, slots, settings = run.world, run.world.scenario, run.world.slots, run.world.scenario.settings
    bursty = run.network.sleepy or (run.network.shared and has_delays(run.network))  # fixed shares are no fair match
    judgement = judge(run, best_fixed and not bursty, progress)
    bounded = (
        best_fixed
        and (run.network.sleepy or has_delays(run.network))
        and Obstacle.PEAK not in judgement.obstacle[run.ledger.periods.kind == Constraint.TARGET]
    )
    best = judgement.best
    whole = best if best and best.met.all() else None
    in_turns = best is not None and best.in_turns is not None
    accounts = Accounts(run)
    constraints = constraint_table(judgement, accounts.names, [site.name for site in accounts.sites])
    series = accounts.series()
    links, fades = accounts.links(constraints, best), fades_by_link(scenario, slots)
    if run.reception:
        links = links.assign(**run.reception.columns(run))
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
        best_fixed=whole and accounts.best_fixed(whole, whole.settled and not in_turns and is_proven(run)),
        best_fixed_powers=accounts.power_table(whole) if whole and not in_turns else None,
        best_turns=accounts.turn_table(whole.turns) if whole and in_turns else None,
        turns=accounts.turn_table(run.policy.turns()),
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
        guarantee=guarantee(run, run.extremes),
        explanation=run.policy.explain(run.ledger.periods),
        service=service(scenario, links),
        notes=(),
        warnings=(*cautions(world), *run.faint.cautions()),
        record=run.recorder.finish() if run.recorder else None,
        sees_present=run.policy.sees_present,
    )
    of_fades = fade_notes(result, run.policy.learns, run.policy.uses_history)
    seen = [f"{settings.policy} sees each slot's channel before it decides."] * result.sees_present
    return replace(result, notes=(*seen, *notes(result, best), *of_fades, *run.policy.notes))

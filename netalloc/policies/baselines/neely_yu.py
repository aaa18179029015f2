"""The paper's controller, with a fixed V and alpha, in units scaled to each link."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from netalloc.arrays import Floats, totals
from netalloc.compiling import compiled, inlined
from netalloc.errors import InputError
from netalloc.model import Scenario
from netalloc.model.changes import Change
from netalloc.model.network import Network
from netalloc.model.schema import Model
from netalloc.oco.neely_yu import v_for
from netalloc.oco.update import clip, descend, enqueue
from netalloc.policies.air import Air, hold, transmit
from netalloc.policies.base import Bound, CompiledPolicy, Role, refuses_carriers
from netalloc.policies.baselines import neely_yu_bounds
from netalloc.policies.block import Block
from netalloc.policies.groups import Groups, groups_of, refresh
from netalloc.policies.scaling import allowance_w, band_mean, operating_point
from netalloc.policies.trials import Evidence

_UNKNOWN_HORIZON = 10_000


class Work(NamedTuple):
    groups: Groups
    link_power_w: Floats


class State(NamedTuple):
    """The decision is x = power * sqrt(bands) / `unit_w`, so that |x| and each gradient are near 1.

    A link adds power / `unit_w` (or -rate / `worth_bps`) to the objective. Its target is the
    constraint (need - rate) / `unit_bps`, and a budget is (power - limit) / limit.
    """

    V: float
    alpha: float
    power_w: Floats
    queues: Floats  # targets, then budgets
    prices: Floats
    unit_w: Floats  # NaN until the link's channel is known
    unit_bps: Floats
    worth_bps: Floats
    unit_price: Floats
    work: Work

    @property
    def unsaved(self) -> tuple[str, ...]:
        return ("work",)


@inlined
def _budget_unit_w(state: State, group: int) -> float:
    return max(state.work.groups.limit_w[group], 1e-30)


@inlined
def _observe(state: State, network: Network, air: Air, t: int) -> None:
    links, groups = len(network.site), state.work.groups
    if state.unit_price[0] == 0:
        state.unit_price[0] = abs(air.price[t])
    price = air.price[t] / state.unit_price[0] if state.unit_price[0] else 0.0
    for link in range(links):
        state.work.link_power_w[link] = 0.0
        if not network.active[link]:
            continue
        first, end = network.first_band[link], network.first_band[link + 1]
        unit_w, unit_bps = state.unit_w[link], state.unit_bps[link]
        cost = 0.0 if network.throughput else state.V * price / unit_w
        for group in (link, links + network.site[link]):
            cost += state.queues[links + group] / _budget_unit_w(state, group)
        value = state.queues[link] / unit_bps + (state.V / state.worth_bps[link] if network.throughput else 0.0)
        step = unit_w * unit_w / (end - first) / (2 * state.alpha)
        shortfall = air.need_bps[t, link] - air.rate_bps[t, link]
        for band in range(first, end):
            slope, before = air.slope[band], state.power_w[band]
            state.power_w[band] = clip(descend(before, cost - value * slope, step), 0.0, network.peak_w[band])
            shortfall -= slope * (state.power_w[band] - before)
            state.work.link_power_w[link] += state.power_w[band]
        state.queues[link] = enqueue(state.queues[link], shortfall / unit_bps)
        objective_unit = state.worth_bps[link] if network.throughput else unit_w
        state.prices[link] = state.queues[link] / state.V * objective_unit / unit_bps
    for group in groups.in_force:
        if group < 0:
            break
        excess_w = -groups.limit_w[group]
        for member in range(groups.first[group], groups.first[group + 1]):
            excess_w += state.work.link_power_w[groups.links[member]]
        queue = enqueue(state.queues[links + group], excess_w / _budget_unit_w(state, group))
        member = groups.links[groups.first[group]]
        objective_unit = state.worth_bps[member] if network.throughput else state.unit_w[member]
        state.queues[links + group] = queue
        state.prices[links + group] = queue / state.V * objective_unit / _budget_unit_w(state, group)


@compiled
def _play(state: State, network: Network, air: Air, start: int, stop: int, sent: bool) -> None:
    for t in range(start, stop):
        if not sent:
            transmit(network, air, t, state.power_w, network.even_share, state.prices)
        _observe(state, network, air, t)


class NeelyYuPolicy(CompiledPolicy):
    """Neely and Yu's update as published. By default V is the square root of the slots, and alpha is V²."""

    name = "neely-yu"
    role = Role.PAPER
    state: State

    class Options(Model):
        V: Annotated[float | None, Field(gt=0, le=1e9)] = None
        alpha: Annotated[float | None, Field(ge=1e-9, le=1e18)] = None
        epsilon: Annotated[float | None, Field(ge=1e-9, le=1)] = None

    @classmethod
    def refusal(cls, scenario: Scenario) -> str | None:
        return refuses_carriers(scenario)

    def start(self) -> None:
        network, options = self.network, self.options
        if options.epsilon and (options.V or options.alpha):
            raise InputError("epsilon sets both V and alpha. Give either epsilon, or V and alpha.")
        horizon = network.horizon.max()
        slots = horizon if horizon < math.inf else _UNKNOWN_HORIZON
        V = options.V or v_for(options.epsilon or 1 / math.sqrt(slots))
        links, groups = len(network.site), groups_of(network)
        queues = links + len(groups.limit_w)
        self.state = State(
            V=float(V),
            alpha=float(options.alpha or V**2),
            power_w=np.zeros(len(network.link)),
            queues=np.zeros(queues),
            prices=np.zeros(queues),
            unit_w=np.full(links, np.nan),
            unit_bps=np.ones(links),
            worth_bps=np.ones(links),
            unit_price=np.zeros(1),
            work=Work(groups=groups, link_power_w=np.zeros(links)),
        )
        self._scale(network.gain / network.noise_w, start=True)

    def restored(self, saved: Mapping[str, Any], version: int) -> None:
        refresh(self.state.work.groups, self.network)

    def notify(self, change: Change) -> None:
        network, state = self.network, self.state
        refresh(state.work.groups, network)
        state.queues[len(network.site) :][np.isinf(state.work.groups.limit_w)] = 0
        state.power_w[~network.active[network.link]] = 0
        if change.kind.moves_optimum and change.kind.presence is None:
            state.unit_w[change.links] = np.nan
        self._scale(network.gain / network.noise_w, start=True)

    def _scale(self, sinr_per_w: Floats, start: bool) -> None:
        """Give units to the active links that have none."""
        network, state = self.network, self.state
        allowed_w = allowance_w(network)
        for link in np.flatnonzero(np.isnan(state.unit_w) & network.active).tolist():
            if not math.isnan(mean := band_mean(network.first_band[link], network.first_band[link + 1], sinr_per_w)):
                bands = slice(*network.first_band[link : link + 2])
                power_w, slope = operating_point(network, link, mean, allowed_w[link] if network.throughput else 0.0)
                state.unit_w[link] = power_w * (bands.stop - bands.start)
                state.unit_bps[link] = state.unit_w[link] * slope
                if start:
                    state.power_w[bands] = power_w
        # Links that share a budget must count a bit alike, or the optimum would move.
        sites, known = len(network.site_budget_w), ~np.isnan(state.unit_w)
        total, number = (totals(network.site, values * known, sites) for values in (state.unit_bps, 1.0))
        state.worth_bps[:] = (total / np.maximum(number, 1))[network.site]

    def play(self, block: Block) -> None:
        network, state, air, start = self.network, self.state, block.take(), 0
        if np.isnan(state.unit_w[network.active]).any():  # a trace has no link budget: its first sample serves
            hold(network, air, 0, start := 1, state.power_w, network.even_share, state.prices)
            self._scale(air.sinr_per_w[0], start=False)
            _play(state, network, air, 0, start, True)
        _play(state, network, air, start, len(air.price), False)

    def bounds(self, evidence: Evidence) -> tuple[Bound, ...]:
        return neely_yu_bounds.bounds(self.state, self.network, evidence)

"""Neely's drift-plus-penalty method, which is what the paper's method becomes when the slot's channel is known."""

from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from netalloc.arrays import Entry, Floats, Records, records, totals
from netalloc.baselines.search import Search, span
from netalloc.baselines.wmmse import Iterations, wmmse, wmmse_bands
from netalloc.compiling import compiled, inlined
from netalloc.model.changes import Change
from netalloc.model.constraint import Constraint
from netalloc.radio.rate import sinr_for, water_filling
from netalloc.sim.network import Network
from netalloc.sim.physical import Kernel, Phy, transmit
from netalloc.sim.policy import CompiledPolicy, Policy, Role, Trials, refuses_carriers

_FAINTEST = 1e-3  # the SINR at peak power that a deeper fade counts as, in the units
_LISTENED = 4  # slots before the first is sent, so that one deep fade does not set the water level
_TINY = 1e-30


class State(NamedTuple):
    """What the method keeps from slot to slot. Each queue is kept as Q / V."""

    power_w: Floats
    share: Floats
    targets: Records  # by link
    budgets: Records  # the links' and then the sites'. A band pays into one of each
    bands: Records  # the slot's problem, as `wmmse` takes it
    log_sinr: Floats  # by band: ln of this slot's SINR for a watt, under the last slot's interference
    log_sinr_sum: Floats  # by band: the same, summed over the slots so far
    interference_w: Floats  # by band, in the last slot
    prices: Floats  # one number: their sum so far
    slope: Floats  # by link: the watts drawn for a watt radiated, over the mean of all links
    stop: tuple[int, float]  # of WMMSE


@inlined
def _level_w(state: State, link: Entry, target: Entry, slot: int) -> float:
    """The water level that would meet a link's target, by Robbins and Monro's iteration, a step a slot.

    The mean SINR cannot tell it, because at a low rate only the best fades are used.
    """
    if slot < _LISTENED:
        for band in range(link.first, link.end):
            target.log_floor -= state.log_sinr[band] / (link.end - link.first) / _LISTENED
        return 0.0
    shortfall = 0.0
    for band in range(link.first, link.end):
        depth = max(target.nats + target.log_floor + state.log_sinr[band], 0.0)
        shortfall += target.nats - depth
        if depth > 0:
            target.filled += 1
    target.log_floor += shortfall / max(target.filled, 1.0)
    return float(np.exp(target.nats + target.log_floor))


@inlined
def _weigh_for_energy(state: State, network: Network, price: float) -> None:
    """Set the worth of a nat and the cost of a watt, in units of a watt at the mean price so far."""
    slot = network.clock[0]
    state.prices[0] += abs(price)
    if state.prices[0] > 0:
        price *= (slot + 1) / state.prices[0]
    for index in range(len(network.links)):
        link = network.links[index]
        target = state.targets[index]
        weight = target.queue * _level_w(state, link, target, slot)
        surcharge = state.budgets[index].queue + state.budgets[len(network.links) + link.site].queue
        for band in range(link.first, link.end):
            state.bands[band].weight = weight if link.target_bps > 0 else 0.0
            state.bands[band].cost = max(state.slope[index] * price + surcharge, _TINY)


@inlined
def _weigh_for_throughput(state: State, network: Network) -> None:
    """The same in bit/s. A budget's unit is what a watt would buy, were the budget spread over steady channels."""
    links = len(network.links)
    for budget in state.budgets:
        budget.water_w = budget.limit_w
    for band in range(len(network.link)):
        state.log_sinr_sum[band] += state.log_sinr[band]
        floor_w = np.exp(-state.log_sinr_sum[band] / (network.clock[0] + 1))
        state.budgets[network.link[band]].water_w += floor_w
        state.budgets[links + network.links[network.link[band]].site].water_w += floor_w
    for band in range(len(network.link)):
        index = network.link[band]
        own = state.budgets[index]
        site = state.budgets[links + network.links[index].site]
        cost = own.queue * own.nat_bps / own.water_w + site.queue * site.nat_bps / site.water_w
        state.bands[band].weight = network.bps_per_nat[band] * (1 + state.targets[index].queue)
        state.bands[band].cost = max(cost, _TINY)


@inlined
def _decide(state: State, network: Network, phy: Phy, t: int) -> None:
    for index in range(len(state.bands)):
        band = state.bands[index]
        band.gain = phy.gain[t, index]
        band.noise_w = network.noise_w[index] + phy.weak_w[index]
        band.peak_w = network.peak_w[index] if network.links[network.link[index]].active else 0.0
        sinr_per_w = band.gain / (band.noise_w + state.interference_w[index])
        state.log_sinr[index] = np.log(sinr_per_w + _FAINTEST / network.peak_w[index])
    if network.throughput:
        _weigh_for_throughput(state, network)
    else:
        _weigh_for_energy(state, network, phy.price[t])
    for index in range(len(state.bands)):
        band = state.bands[index]
        level_w = band.weight / band.cost
        state.power_w[index] = water_filling(level_w, band.gain / band.noise_w, network.sinr_cap[index], band.peak_w)
    if phy.cross_gain.shape[1]:
        wmmse(network, state.bands, phy.cross_gain[t], state.power_w, state.stop)


@inlined
def _enqueue(constraint: Entry, excess: float) -> None:
    constraint.queue = max(constraint.queue + (excess + constraint.margin / constraint.v) / constraint.v, 0.0)


@inlined
def _observe(state: State, network: Network, phy: Phy, t: int) -> None:
    for budget in state.budgets:
        budget.spent_w = 0.0
    for index in range(len(network.links)):
        link = network.links[index]
        target = state.targets[index]
        if link.target_bps > 0 and (link.active or link.traffic):  # what arrives in an outage is still owed
            _enqueue(target, (phy.need_bps[t, index] - phy.rate_bps[t, index]) / target.unit_bps)
        for band in range(link.first, link.end):
            state.budgets[index].spent_w += phy.power_w[t, band]
            state.budgets[len(network.links) + link.site].spent_w += phy.power_w[t, band]
            state.interference_w[band] = phy.interference_w[t, band]
    for budget in state.budgets:
        _enqueue(budget, budget.spent_w / budget.limit_w - 1)


@compiled
def _play(state: State, network: Network, phy: Phy, sending: bool) -> None:
    """Unlike `slot_loop`, it decides with the slot's channel in view, and so can decide nothing without `sending`."""
    if sending:
        for t in range(len(phy.price)):
            _decide(state, network, phy, t)
            transmit(network, phy, t, state.power_w, state.share)
            _observe(state, network, phy, t)


class DriftPlusPenalty(CompiledPolicy):
    """In each slot, the powers that minimise V × penalty + Σ Q × excess, with a virtual queue Q for each constraint.

        Q ← max(Q + excess + margin / V, 0)

    The penalty is energy at its price, or minus the rate. An excess is a rate's shortfall, or power over a budget. The
    minimum is water-filling, and where links interfere WMMSE goes on from there to a local one.
    Neely, "Stochastic Network Optimization" (2010).

    Queues are in units in which V is about their resting value, and start there. Those units follow the channels
    so far, and so settle.
    """

    name = "drift-plus-penalty"
    role = Role.TEXTBOOK
    sees_present = True
    fitted = True
    refusal = staticmethod(refuses_carriers)
    state: State

    class Options(Iterations):
        """`V` and `margin` are fitted on the run's own channels, unless they are given.

        A margin above 0 makes up for ending short of a constraint, and one below 0 for overshooting it.
        """

        V: Annotated[float | None, Field(gt=0)] = None
        margin: float | None = None

    def start(self) -> None:
        network = self.network
        links = len(network.links)
        sites = len(network.site_budget_w)
        targets = records(
            links,
            *("queue", "v", "margin"),
            "nats",  # the target, in each band
            "unit_bps",  # d rate / d ln power, at the target
            "log_floor",  # ln of the water level, less those nats
            "filled",  # bands that were under water so far, which is the slope of their nats in ln level
        )
        budgets = records(links + sites, "queue", "v", "margin", "limit_w", "spent_w", "nat_bps", "water_w")
        self._nat_bps = totals(network.link, network.bps_per_nat, links)
        budgets["nat_bps"] = np.append(self._nat_bps, totals(network.site, self._nat_bps, sites))
        if network.throughput:
            budgets["queue"] = 1
        else:
            targets["queue"] = 1
        self.state = State(
            power_w=np.zeros(len(network.link)),
            share=np.ones(links),
            targets=targets,
            budgets=budgets,
            bands=wmmse_bands(network),
            log_sinr=np.zeros(len(network.link)),
            log_sinr_sum=np.zeros(len(network.link)),
            interference_w=np.zeros(len(network.link)),
            prices=np.zeros(1),
            slope=network.slope / network.slope.mean(),
            stop=(self.options.iterations, self.options.tolerance),
        )
        self._read_limits()
        self._tune(np.full(links, self.options.V or np.sqrt(network.horizon.max())), np.zeros(links))

    @property
    def kernel(self) -> Kernel:
        return _play

    def notify(self, change: Change) -> None:
        if change.kind.moves_optimum:
            self.state.targets.filled[change.links] = 0
        self._read_limits()

    def _read_limits(self) -> None:
        network = self.network
        sinr = sinr_for(network.target_bps, self._nat_bps)
        self.state.targets["nats"] = np.log1p(sinr)
        self.state.targets["unit_bps"] = self._nat_bps * sinr / (1 + sinr) + _TINY
        self.state.budgets["limit_w"] = np.maximum(np.append(network.budget_w, network.site_budget_w), _TINY)

    def fit(self, trials: Trials | None) -> None:
        given = self.options.V is not None
        kinds = list(Constraint) if self.options.margin is None else []
        if trials is None or (given and not kinds):
            return
        targets = self.state.targets
        work = 3 * (len(self.network.link) + len(self.network.cross_source))  # WMMSE goes over a path many times
        search = Search(trials, self.network, self._made, work)
        search.run(targets.v.copy(), kinds, given=given)
        self._tune(search.best.scale, search.best.slack)
        self.notes.append(
            f"drift-plus-penalty was tuned on this run's own channels: a V of {span(targets.v, '.4g')}, "
            f"and a margin of {span(targets.margin, '.4g')}.{search.caveat}"
        )

    def _tune(self, v: Floats, slack: Floats) -> None:
        """Set each link's V and margin. A site's budget takes the least of its links'."""
        margin = (self.options.margin or 0.0) + slack * v
        for name, by_link in (("v", v), ("margin", margin)):
            by_site = np.full(len(self.network.site_budget_w), by_link.max())
            np.minimum.at(by_site, self.network.site, by_link)
            self.state.targets[name] = by_link
            self.state.budgets[name] = np.append(by_link, by_site)

    def _made(self, network: Network, v: Floats, slack: Floats) -> Policy:
        policy = DriftPlusPenalty(network, self.options)
        policy._tune(v, slack)
        return policy

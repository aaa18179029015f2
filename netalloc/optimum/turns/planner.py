"""The schedules of a network's groups, and whether they beat fixed powers.

A channel takes turns as a whole or not at all. Its groups are planned apart: each hears the others as steady noise,
and pays for the harm that it does them at their prices. Sweeps over the groups let those settle.
"""

import math

import numpy as np

from netalloc.arrays import Bools, Floats, Ints, members, totals
from netalloc.optimum.turns import generation
from netalloc.optimum.turns.fixed import Fixed, fixed_powers
from netalloc.optimum.turns.generation import Demand, Schedule
from netalloc.optimum.turns.plan import Plan, bit_values, by_group, site_shares_w, watt_costs
from netalloc.optimum.turns.surroundings import Surroundings, groups_of
from netalloc.sim.network import Network

_LEAST_GAIN = 0.03  # of the objective, for which a channel takes turns
_GAP = 0.005  # of a group's cost, that its search may leave
_LARGE_GAP = 0.04
_LARGE_GROUP = 40  # links, above which the search may leave that much
# Where groups hear each other
_ROUGH_GAP = 0.1
_LAST_GAP = 0.02
_MOST_SWEEPS = 20
_PATIENT_SWEEPS = 4  # in which power may rise ever faster
_STILL = 0.05  # the change in power from one sweep to the next, at which the groups have settled
_DAMPING = 0.3  # the weight of the last sweep's powers and stakes in what the next one hears
_MOST_JOINED = 64  # links
_GIVEN_UP = 0.03  # of the links, each time that the groups run away
_LEFT = 0.25  # of such a link's target


def replan(network: Network, plan: Plan, changed: Bools, forced: Bools | None = None) -> tuple[Bools, Surroundings]:
    """Plan again for the links that have `changed`, by the gains and needs that the plan has.

    A channel that takes turns goes on doing so, and only its groups with a changed link are planned again.
    Links that are `forced` get a schedule even if it is no better than fixed powers.

    Returns
    -------
    renewed
        By link: whether it takes turns by a new schedule.
    surroundings
        What each band hears under the new plan.
    """
    renewed = plan.takes_turns & np.isin(plan.group, plan.group[changed])
    weighed = np.isin(network.channel, network.channel[changed & ~plan.takes_turns])
    channels = [np.flatnonzero(network.channel == number) for number in np.unique(network.channel[weighed])]
    for links, groups in zip(channels, groups_of(network, plan, channels), strict=True):
        plan.group[links] = groups
    plan.served[renewed | weighed] = 1

    surroundings = Surroundings(network, plan)
    planner = _Planner(network, plan, surroundings)
    planner.sweep(np.flatnonzero(renewed), _GAP)
    if channels:
        fixed = fixed_powers(network, plan, surroundings, np.flatnonzero(weighed))
        for links in channels:
            if forced is not None and forced[links].any():
                planner.plan_channel(links, fixed)
                renewed[links] = True
            else:
                renewed[links] = planner.turns_help(links, fixed)
        # Groups cannot time their turns to suit each other, so where they fail a small channel is planned as one.
        for links in channels:
            if len(links) <= _MOST_JOINED and (plan.served[links] < 1).any() and len(by_group(plan, links)) > 1:
                plan.group[links] = links[0]
                plan.served[links] = 1
                surroundings = Surroundings(network, plan)
                _Planner(network, plan, surroundings).plan_channel(links, fixed)
                renewed[links] = True
    plan.takes_turns[renewed] = True
    surroundings.hear_others()
    return renewed, surroundings


class _Planner:
    def __init__(self, network: Network, plan: Plan, surroundings: Surroundings) -> None:
        self._network = network
        self._plan = plan
        self._surroundings = surroundings
        self._values = bit_values(network)
        self._watt_costs = watt_costs(network)
        self._site_shares_w = site_shares_w(network)

    def turns_help(self, links: Ints, fixed: Fixed) -> bool:
        """Plan a channel. Whether its schedules meet more targets than the fixed powers, or do clearly better."""
        network = self._network
        plan = self._plan
        settled_costs = self._link_costs(fixed.power_w, fixed.rate_bps)
        fixed_costs = self._link_costs(fixed.power_w, fixed.early_bps)
        if fixed_costs[links].sum() < settled_costs[links].sum():  # it had yet to make room for the targets
            fixed_costs = settled_costs
        to_beat = np.inf
        if fixed.met[links].all():
            if network.throughput and not self._values[links].any():  # all that arrives is carried already
                return False
            to_beat = _clearly_below(fixed_costs[links].sum())
            if settled_costs[links].sum() - self._most_saving(links[network.active[links]], fixed) >= to_beat:
                return False
        rate_bps = self.plan_channel(links, fixed, to_beat)

        bands = members(network.first_band, links)
        in_use = plan.shares[plan.group[network.link[bands]]] > 0
        silenced = in_use & (plan.modes_w[bands] == 0) & (fixed.power_w[bands, None] > 0)
        if not silenced.any():
            return False
        met = links[plan.served[links] == 1]
        if len(met) != fixed.met[links].sum():
            return bool(len(met) > fixed.met[links].sum())
        cost = self._link_costs(plan.mean_w, rate_bps)[met].sum()
        if len(met) < len(links):  # a target that is given up would spare fixed powers as much
            fixed_costs = self._fixed_costs_of_served(links)
        return bool(cost < _clearly_below(fixed_costs[met].sum()))

    def _fixed_costs_of_served(self, links: Ints) -> Floats:
        """By link, at the fixed powers for only those rates that the plan serves."""
        plan = self._plan
        mean_w = plan.mean_w.copy()
        stake = plan.stake.copy()
        lowered = plan._replace(need_bps=plan.need_bps * plan.served)
        fixed = fixed_powers(self._network, lowered, self._surroundings, links)
        plan.mean_w[:] = mean_w
        plan.stake[:] = stake
        return self._link_costs(fixed.power_w, fixed.rate_bps)

    def _link_costs(self, mean_w: Floats, rate_bps: Floats) -> Floats:
        return totals(self._network.link, self._watt_costs * mean_w, len(rate_bps)) - self._values * rate_bps

    def _most_saving(self, links: Ints, fixed: Fixed) -> float:
        """Lagrange's bound on what turns can save, at the prices of the fixed powers. It is quick, and often enough."""
        saving = 0.0
        for group in by_group(self._plan, links):
            demand = self._demand(group)
            power_w = fixed.power_w[demand.bands]
            bit_price = fixed.bit_price[group]
            saving += generation.best_score(self._surroundings.search, demand, power_w, bit_price)
            saving -= float(bit_price @ fixed.rate_bps[group] - demand.cost @ power_w)
        return saving

    def plan_channel(self, links: Ints, fixed: Fixed, to_beat: float = np.inf) -> Floats:
        """Starting from its fixed powers. Returns the planned rates, by link."""
        plan = self._plan
        bands = members(self._network.first_band, links)
        plan.modes_w[bands] = 0
        plan.modes_w[bands, 0] = fixed.power_w[bands]
        if len(by_group(plan, links)) == 1 and self._surroundings.is_apart(bands):
            return self.sweep(links, _GAP, to_beat=to_beat)

        if not fixed.met[links].all():  # the fixed powers have run away, and would drown the first sweep
            plan.mean_w[bands] = 0
            plan.stake[bands] = 0
        total_w = float(plan.mean_w[bands].sum())
        last_rise_w = np.inf
        for number in range(_MOST_SWEEPS):
            self.sweep(links, _ROUGH_GAP, damping=_DAMPING)
            rise_w = float(plan.mean_w[bands].sum()) - total_w
            total_w += rise_w
            if number and abs(rise_w) < _STILL * total_w:
                break
            if number >= _PATIENT_SWEEPS and rise_w > last_rise_w > 0:  # the groups drive each other up without end
                self._give_up_dearest(links)
                rise_w = np.inf
            last_rise_w = rise_w
        return self.sweep(links, _LAST_GAP)

    def _give_up_dearest(self, links: Ints) -> None:
        """Lower the targets that cost most, in power and in harm to others."""
        plan = self._plan
        cost = ((plan.bit_price - self._values) * plan.need_bps * plan.served * self._network.active)[links]
        dearest = np.argsort(-cost)[: math.ceil(_GIVEN_UP * len(links))]
        plan.served[links[dearest[cost[dearest] > 0]]] *= _LEFT

    def sweep(self, links: Ints, gap: float, damping: float = 0.0, to_beat: float = np.inf) -> Floats:
        """Plan these links' groups, starting from the modes that they have. Returns the planned rates, by link."""
        network = self._network
        plan = self._plan
        self._surroundings.hear_others()
        before_w = plan.mean_w.copy()
        stakes_before = plan.stake.copy()
        rate_bps = np.zeros(len(network.links))
        for group in by_group(plan, links):
            active = group[network.active[group]]
            known_w = plan.modes_w[members(network.first_band, active)].T
            known_w = known_w[known_w.any(axis=1)]
            plan.shares[group] = 0
            for by_band in (plan.modes_w, plan.mean_w, plan.stake):
                by_band[members(network.first_band, group)] = 0
            if len(active):
                demand = self._demand(active)
                own_gap = max(gap, _LARGE_GAP) if len(active) > _LARGE_GROUP else gap
                found = generation.schedule(self._surroundings.search, demand, known_w, own_gap, to_beat)
                rate_bps[active] = self._keep(active, demand, found)
        plan.mean_w[:] += damping * (before_w - plan.mean_w)
        plan.stake[:] += damping * (stakes_before - plan.stake)
        return rate_bps

    def _demand(self, links: Ints) -> Demand:
        """Of a group's active links."""
        network = self._network
        bands = members(network.first_band, links)
        link = network.link[bands]
        sites, site_of_link = np.unique(network.site[links], return_inverse=True)
        site_w = network.site_budget_w[sites]
        if network.throughput:  # every link has a use for more, so a group can count on no more than its part
            site_w = totals(site_of_link, self._site_shares_w[links], len(sites))
        limit_w = np.append(network.budget_w[links], site_w)
        limited = np.isfinite(limit_w)
        pays = np.hstack([link[:, None] == links, network.site[link][:, None] == sites])
        return Demand(
            bands=bands,
            link=np.searchsorted(links, link),
            cost=self._watt_costs[bands] + self._surroundings.outside_harm[bands],
            need_bps=self._plan.need_bps[links],
            served=self._plan.served[links],
            value=self._values[links],
            budgets=np.append(links, len(network.links) + sites)[limited],
            spending=pays[:, limited] / np.maximum(limit_w[limited], 1e-100),
        )

    def _keep(self, links: Ints, demand: Demand, found: Schedule) -> Floats:
        """Put a group's schedule in the plan. Returns its links' rates."""
        plan = self._plan
        modes_w = found.modes_w[: plan.modes_w.shape[1]]
        shares = found.shares[: len(modes_w)]
        plan.modes_w[demand.bands, : len(modes_w)] = modes_w.T
        plan.shares[plan.group[links[0]], : len(modes_w)] = shares
        plan.bit_price[links] = found.bit_price
        plan.watt_price[demand.budgets] = found.watt_price
        plan.served[links] = found.served
        used = shares > 0
        worth = found.bit_price[demand.link]
        mean = self._surroundings.search.average(demand.bands, modes_w[used], shares[used], worth)
        plan.mean_w[demand.bands] = shares @ modes_w
        plan.stake[demand.bands] = mean.stake
        return totals(demand.link, mean.rate_bps, len(links))


def _clearly_below(cost: float) -> float:
    return cost - _LEAST_GAIN * abs(cost)

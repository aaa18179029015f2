"""The schedules of a network's groups, and whether they beat fixed powers.

A channel takes turns as a whole or not at all. Its groups are planned apart: each hears the others as steady noise,
and pays for the harm that it does them at their prices. A few sweeps over the groups let those settle.
"""

import math
from typing import NamedTuple

import numpy as np

from netalloc.arrays import Bools, Floats, Ints, members, offsets, totals
from netalloc.optimum.turns import generation
from netalloc.optimum.turns.generation import Demand, Schedule
from netalloc.optimum.turns.groups import LARGEST_SIZE, grouped
from netalloc.optimum.turns.modes import MeanChannel, Search
from netalloc.radio.ergodic import table_for
from netalloc.radio.rate import sinr_for
from netalloc.sim.network import Network

LEAST_GAIN = 0.03  # of the objective, for which a channel takes turns
_GAP = 0.005  # of a group's cost, that the search may leave
# Where groups hear each other
_ROUGH_GAP = 0.1
_LAST_GAP = 0.02
_MOST_SWEEPS = 20
_STILL = 0.05  # the change in power from one sweep to the next, at which they have settled
_GIVEN_UP = 0.03  # of the links, each time that they run away
_LEFT = 0.25  # of such a link's target
_DAMPING = 0.3  # the weight of the last sweep's powers and stakes in what the next one hears
_MOST_MODES = 160  # that a group keeps
_ANSWERS = 300  # the most steps towards the fixed powers
_SETTLED = 2e-3
_MOST_NATS = 20.0  # a cap above this never binds
_TINY = 1e-100


class Plan(NamedTuple):
    """What was planned for, and what came of it. A group goes by the number of its first link."""

    # What was planned for
    gain: Floats  # by band
    cross_gain: Floats  # by path of `Network.cross_source`
    fade_variance: Floats  # by link
    need_bps: Floats  # by link
    most_turn_bps: Floats  # by link: the most that it can use in one slot
    # By link
    takes_turns: Bools
    group: Ints
    bit_price: Floats  # in watts drawn, or for most throughput in bits
    served: Floats  # the share of its need that is planned: less than 1 if no schedule meets it
    # By band
    mean_w: Floats
    stake: Floats  # as in `Gradient`
    # The schedules
    modes_w: Floats  # (bands, modes)
    shares: Floats  # (links, modes), in the row of each group
    watt_price: Floats  # by budget: the links', and then the sites'


class _Paths(NamedTuple):
    hearer: Ints  # bands
    source: Ints
    gain: Floats


class _Fixed(NamedTuple):
    """Fixed powers, with the rates and prices that they have."""

    power_w: Floats  # by band
    rate_bps: Floats  # by link, as are the next two
    bit_price: Floats
    met: Bools


def may_take_turns(network: Network) -> Bools:
    """By link: it interferes, and no cell on its channel schedules users of its own."""
    scheduled = np.isin(network.channel, network.channel[network.carrier >= 0])
    return np.asarray((network.channel >= 0) & ~scheduled & (len(network.cross_source) > 0))


def empty_plan(network: Network) -> Plan:
    """Nothing has been planned, and no channel takes turns."""
    links = len(network.links)
    bands = len(network.link)
    able = may_take_turns(network)
    largest = min(np.bincount(network.channel[able]).max(initial=0), LARGEST_SIZE)
    modes = min(2 * largest + 2, _MOST_MODES) if largest else 0
    return Plan(
        gain=np.full(bands, np.nan),
        cross_gain=network.cross_gain.copy() if largest else np.zeros(0),
        fade_variance=network.fade_variance.copy(),
        need_bps=network.target_bps.copy(),
        most_turn_bps=np.full(links, np.inf),
        takes_turns=np.zeros(links, bool),
        group=np.arange(links),
        bit_price=np.zeros(links),
        served=np.ones(links),
        mean_w=np.zeros(bands),
        stake=np.zeros(bands),
        modes_w=np.zeros((bands, modes)),
        shares=np.zeros((links, modes)),
        watt_price=np.zeros(links + len(network.site_budget_w)),
    )


def by_group(plan: Plan, links: Ints) -> list[Ints]:
    """These links, group by group."""
    group = plan.group[links]
    order = np.argsort(group, kind="stable")
    return np.split(links[order], np.flatnonzero(np.diff(group[order])) + 1) if len(links) else []


class Planner:
    """Fills in a `Plan` for the network as it stands. It keeps nothing of its own from one call to the next."""

    def __init__(self, network: Network, plan: Plan) -> None:
        self._network = network
        self._plan = plan
        self._link = network.link
        self._bands_of = np.diff(network.first_band)
        band_of_emitter = np.zeros(len(network.link), np.int64)
        band_of_emitter[network.emitter] = np.arange(len(network.link))
        self._faded = _Paths(_hearers(network.first_cross), band_of_emitter[network.cross_source], plan.cross_gain)
        self._weak = _Paths(_hearers(network.first_weak), band_of_emitter[network.weak_source], network.weak_gain)

    def refresh(self) -> None:
        """Take up the plan's gains and groups."""
        network, plan, faded = self._network, self._plan, self._faded
        group = plan.group[self._link]
        inside = group[faded.hearer] == group[faded.source]
        self._outside = _Paths(*(np.append(one[~inside], weak) for one, weak in zip(faded, self._weak, strict=True)))
        laws = self._sinr_caps() + 1j * plan.fade_variance.round(1)[self._link]
        kinds, table = np.unique(np.where(network.channel[self._link] >= 0, laws, np.inf), return_inverse=True)
        self.channel = MeanChannel(
            gain=np.maximum(np.nan_to_num(plan.gain), _TINY),
            floor_w=network.noise_w.copy(),
            bps_per_nat=network.bps_per_nat.copy(),
            least_w=network.least_w.copy(),
            peak_w=network.peak_w.copy(),
            table=table.astype(np.int64),
            first=offsets(np.bincount(faded.hearer[inside], minlength=len(group))),
            source=faded.source[inside],
            cross_gain=faded.gain[inside],
            tables=np.array([table_for(kind.real, kind.imag) for kind in kinds.tolist()]),
        )
        self.search = Search(self.channel)
        self._hear_others()

    def _sinr_caps(self) -> Floats:
        """By band. A link's limit on a turn is rounded to half an octave, because each cap takes a table."""
        nats = (self._plan.most_turn_bps / self._bands_of)[self._link] / self._network.bps_per_nat
        nats = 2 ** (np.round(2 * np.log2(np.maximum(nats, 1e-6))) / 2)
        return np.minimum(self._network.sinr_cap, np.where(nats < _MOST_NATS, sinr_for(nats, 1.0), np.inf))

    def _hear_others(self) -> None:
        """Set each band's noise from outside its group, and what its watts cost those outside."""
        hearer, source, gain = self._outside
        bands = len(self._link)
        self.channel.floor_w[:] = self._network.noise_w + totals(hearer, gain * self._plan.mean_w[source], bands)
        self.outside_harm = totals(source, gain * self._plan.stake[hearer], bands)

    def replan(self, changed: Bools, forced: Bools | None = None) -> Bools:
        """Plan again for these links. Returns the links that take turns by a new schedule.

        A channel that takes turns goes on doing so, and only its groups with a changed link are planned again.
        Links that are `forced` get a schedule even if it is no better than fixed powers.
        """
        network, plan = self._network, self._plan
        renewed = plan.takes_turns & np.isin(plan.group, plan.group[changed])
        weighed = np.isin(network.channel, network.channel[changed & ~plan.takes_turns])
        channels = [np.flatnonzero(network.channel == number) for number in np.unique(network.channel[weighed])]
        for links in channels:
            plan.group[links] = self._groups(links)
        plan.served[renewed | weighed] = 1
        self.refresh()
        if renewed.any():
            self._sweep(np.flatnonzero(renewed), _GAP)
        if channels:
            fixed = self._fixed(np.flatnonzero(weighed))
            for links in channels:
                if forced is not None and forced[links].any():
                    self._plan_channel(links, fixed)
                    renewed[links] = True
                else:
                    renewed[links] = self._turns_help(links, fixed)
            plan.takes_turns[renewed] = True
        self._hear_others()
        return renewed

    def _groups(self, links: Ints) -> Ints:
        network = self._network
        paths = members(network.first_cross, members(network.first_band, links))
        hearer, source, gain = (field[paths] for field in self._faded)
        snr_per_w = np.maximum(self._plan.gain / network.noise_w, _TINY)
        coupling = gain / network.noise_w[hearer] / snr_per_w[source] / self._bands_of[self._link[hearer]]
        ends = (np.searchsorted(links, self._link[bands]) for bands in (hearer, source))
        return links[grouped(len(links), *ends, coupling)]

    def _values(self) -> Floats:
        """By link: what a bit is worth to the objective. Traffic has no use for more than arrives."""
        return np.asarray(self._network.throughput & ~self._network.traffic, float)

    def _watt_costs(self) -> Floats:
        """By band."""
        return np.zeros(len(self._link)) if self._network.throughput else self._network.slope[self._link]

    def _site_shares_w(self) -> Floats:
        """By link: its equal part of its site's budget."""
        network = self._network
        sharing = totals(network.site, network.active, len(network.site_budget_w))
        return np.asarray((network.site_budget_w / np.maximum(sharing, 1))[network.site])

    def _fixed(self, links: Ints) -> _Fixed:
        """The least powers that meet the targets, by Foschini and Miljanic's iteration on the mean rates.

        A link whose every bit counts sends all that it may. Bands share a link's power by their marginal rates.
        """
        network, plan, channel = self._network, self._plan, self.channel
        bands = members(network.first_band, links)
        link = self._link[bands]

        def by_link(values: Floats) -> Floats:
            return totals(link, values, len(network.links))

        need_bps = plan.need_bps * network.active
        value = self._values() * network.active
        site_w = self._site_shares_w() if network.throughput else network.site_budget_w[network.site]
        most_w = np.minimum(by_link(channel.peak_w[bands]), np.minimum(network.budget_w, site_w))
        link_nat_bps = np.maximum(by_link(channel.bps_per_nat[bands]), _TINY)
        wanted_sinr = sinr_for(need_bps, link_nat_bps)
        power_w = wanted_sinr[link] * (network.noise_w / channel.gain)[bands]
        power_w = np.minimum(np.where(value[link] > 0, np.inf, power_w), (most_w / self._bands_of)[link])
        watt_cost = self._watt_costs()[bands]
        bit_price = value
        for _ in range(_ANSWERS):
            plan.mean_w[bands] = power_w
            self._hear_others()
            found = self.search.average(bands, power_w[None], np.ones(1), bit_price[link])
            plan.stake[bands] = found.stake
            rate_bps = by_link(found.rate_bps)
            spent = (watt_cost + found.harm + self.outside_harm[bands]) * power_w
            bit_price = np.where(value > 0, value, by_link(spent) / np.maximum(by_link(found.slope), _TINY))
            split = np.where(value[link] > 0, 1, (bit_price[link] * found.slope + _TINY) / (spent + _TINY))
            new_w = power_w * np.sqrt(split)
            total_w = by_link(power_w) * wanted_sinr / np.maximum(sinr_for(rate_bps, link_nat_bps), _TINY)
            total_w = np.where(value > 0, most_w, np.minimum(total_w, most_w))
            new_w *= (total_w / np.maximum(by_link(new_w), _TINY))[link]
            new_w = np.clip(new_w, channel.least_w[bands] * (new_w > 0), channel.peak_w[bands])
            if (by_link(np.abs(new_w - power_w)) <= _SETTLED * total_w).all():
                break
            power_w = new_w
            bit_price = np.minimum(bit_price, 1 / _TINY)
        met = rate_bps >= need_bps * (1 - 5 * _SETTLED)
        site_w = totals(network.site[link], power_w, len(network.site_budget_w))
        met &= (site_w <= network.site_budget_w * (1 + _SETTLED))[network.site] | (need_bps == 0)
        return _Fixed(plan.mean_w.copy(), rate_bps, bit_price, met)

    def _demand(self, links: Ints) -> tuple[Demand, Ints, Floats]:
        """Of a group's active links; and the budgets that it spends, with the watts that it may take of each."""
        network = self._network
        bands = members(network.first_band, links)
        link = self._link[bands]
        sites = np.unique(network.site[links])
        site_w = network.site_budget_w[sites]
        if network.throughput:  # every link has a use for more, so a group can count on no more than its part
            site_w = totals(np.searchsorted(sites, network.site[links]), self._site_shares_w()[links], len(sites))
        limit_w = np.append(network.budget_w[links], site_w)
        pays = np.hstack([link[:, None] == links, network.site[link][:, None] == sites])
        limited = np.isfinite(limit_w)
        limit_w = np.maximum(limit_w[limited], _TINY)
        demand = Demand(
            bands=bands,
            link=np.searchsorted(links, link),
            cost=self._watt_costs()[bands] + self.outside_harm[bands],
            need_bps=self._plan.need_bps[links],
            served=self._plan.served[links],
            value=self._values()[links],
            spending=pays[:, limited] / limit_w,
        )
        return demand, np.append(links, len(network.links) + sites)[limited], limit_w

    def _turns_help(self, links: Ints, fixed: _Fixed) -> bool:
        """Plan a channel. Whether its schedules meet more targets than the fixed powers, or do clearly better."""
        network, plan = self._network, self._plan
        bands = members(network.first_band, links)
        fixed_costs = self._link_costs(fixed.power_w, fixed.rate_bps)
        to_beat = np.inf
        if fixed.met[links].all():
            least_saving = LEAST_GAIN * abs(fixed_costs[links].sum())
            if self._most_saving(links[network.active[links]], fixed) <= least_saving:
                return False
            to_beat = fixed_costs[links].sum() - least_saving
        rate_bps = self._plan_channel(links, fixed, to_beat)

        in_use = plan.shares[plan.group[self._link[bands]]] > 0
        if not (in_use & (plan.modes_w[bands] == 0) & (fixed.power_w[bands, None] > 0)).any():
            return False
        met = plan.served[links] == 1
        if met.sum() != fixed.met[links].sum():
            return bool(met.sum() > fixed.met[links].sum())
        costs = self._link_costs(plan.mean_w, rate_bps)[links[met]].sum()
        return bool(costs < fixed_costs[links[met]].sum() - LEAST_GAIN * abs(fixed_costs[links[met]].sum()))

    def _plan_channel(self, links: Ints, fixed: _Fixed, to_beat: float = np.inf) -> Floats:
        """From its fixed powers. Returns the planned rates, by link."""
        plan = self._plan
        bands = members(self._network.first_band, links)
        plan.modes_w[bands] = 0
        plan.modes_w[bands, 0] = fixed.power_w[bands]
        if len(by_group(plan, links)) == 1 and not np.diff(self._network.first_weak)[bands].any():
            return self._sweep(links, _GAP, to_beat=to_beat)
        if not fixed.met[links].all():  # the fixed powers have run away, and would drown the first sweep
            plan.mean_w[bands] = 0
            plan.stake[bands] = 0
        total_w = plan.mean_w[bands].sum()
        last_rise_w = np.inf
        for sweep in range(_MOST_SWEEPS):
            self._sweep(links, _ROUGH_GAP, damping=_DAMPING)
            rise_w = plan.mean_w[bands].sum() - total_w
            total_w += rise_w
            if sweep and abs(rise_w) < _STILL * total_w:
                break
            if sweep > 3 and rise_w > last_rise_w > 0:  # the groups are driving each other up without end
                self._give_up_dearest(links)
                rise_w = np.inf
            last_rise_w = rise_w
        return self._sweep(links, _LAST_GAP)

    def _give_up_dearest(self, links: Ints) -> None:
        """Lower the targets that cost most, in power and in harm to others."""
        plan = self._plan
        cost = ((plan.bit_price - self._values()) * plan.need_bps * plan.served)[links]
        dearest = links[np.argsort(-cost)[: math.ceil(_GIVEN_UP * len(links))]]
        plan.served[dearest] *= _LEFT

    def _link_costs(self, mean_w: Floats, rate_bps: Floats) -> Floats:
        return totals(self._link, self._watt_costs() * mean_w, len(rate_bps)) - self._values() * rate_bps

    def _most_saving(self, links: Ints, fixed: _Fixed) -> float:
        """Lagrange's bound on what turns can save, at the prices of the fixed powers. It is quick, and often enough."""
        saving = 0.0
        for group in by_group(self._plan, links):
            demand = self._demand(group)[0]
            power_w = fixed.power_w[demand.bands]
            own_score = fixed.bit_price[group] @ fixed.rate_bps[group] - demand.cost @ power_w
            saving += generation.best_score(self.search, demand, power_w, fixed.bit_price[group]) - own_score
        return saving

    def _sweep(self, links: Ints, gap: float, damping: float = 0.0, to_beat: float = np.inf) -> Floats:
        """Plan these links' groups, from the modes that they have. Returns the planned rates, by link."""
        network, plan = self._network, self._plan
        self._hear_others()
        before_w = plan.mean_w.copy()
        stakes_before = plan.stake.copy()
        rate_bps = np.zeros(len(network.links))
        for group in by_group(self._plan, links):
            active = group[network.active[group]]
            known_w = plan.modes_w[members(network.first_band, active)].T
            self._forget(group)
            if len(active):
                demand, budgets, limit_w = self._demand(active)
                found = generation.schedule(self.search, demand, known_w[known_w.any(axis=1)], gap, to_beat)
                plan.watt_price[budgets] = found.budget_price / limit_w
                rate_bps[active] = self._keep(active, demand, found)
        plan.mean_w[:] += damping * (before_w - plan.mean_w)
        plan.stake[:] += damping * (stakes_before - plan.stake)
        return rate_bps

    def _forget(self, group: Ints) -> None:
        plan = self._plan
        bands = members(self._network.first_band, group)
        for by_band in (plan.modes_w, plan.mean_w, plan.stake):
            by_band[bands] = 0
        plan.shares[group] = 0

    def _keep(self, links: Ints, demand: Demand, found: Schedule) -> Floats:
        """Put a group's schedule in the plan. Returns its links' rates."""
        plan = self._plan
        modes_w = found.modes_w[: plan.modes_w.shape[1]]
        shares = found.shares[: len(modes_w)]
        plan.modes_w[demand.bands, : len(modes_w)] = modes_w.T
        plan.shares[plan.group[links[0]], : len(modes_w)] = shares
        plan.bit_price[links] = found.bit_price
        plan.served[links] = found.served
        used = shares > 0
        mean = self.search.average(demand.bands, modes_w[used], shares[used], found.bit_price[demand.link])
        plan.mean_w[demand.bands] = shares @ modes_w
        plan.stake[demand.bands] = mean.stake
        return totals(demand.link, mean.rate_bps, len(links))


def _hearers(first: Ints) -> Ints:
    return np.repeat(np.arange(len(first) - 1), np.diff(first))

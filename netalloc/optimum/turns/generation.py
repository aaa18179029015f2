"""One group's schedule, by column generation (Dantzig and Wolfe).

The programme mixes the modes that are known. Its prices of a bit and of a watt define a score, and a mode whose score
is above the price of time would lower the cost. Such modes are sought by climbing from many starts, so the schedule is
the best that was found and is not proved the best.
"""

from typing import NamedTuple

import numpy as np

from netalloc.arrays import Floats, Ints
from netalloc.optimum.turns.modes import Search
from netalloc.optimum.turns.programme import PENALTY, SHORT, Programme, Shares
from netalloc.radio.rate import sinr_for

_MOST_ROUNDS = 120
_CONFIRMATIONS = 3  # searches from other starts that must agree, where the gap is to be narrow
_NARROW_GAP = 0.03
_PLAIN_SHORTFALL = 0.05  # of a target, from which its penalty is nearly all of the cost
_SHORTFALL_GAP = 0.1
_SMOOTHING = 0.5  # the weight of the best prices so far in those that are searched at (Wentges, 1997)
_LEFT_OVER = 0.5  # a target that cannot be met is planned at this share of what the others leave it


class Demand(NamedTuple):
    """What is asked of a group's active links."""

    bands: Ints  # in the network
    link: Ints  # by band: its link, counted within the group
    cost: Floats  # by band: of a watt, with the harm that it does to other groups
    need_bps: Floats  # by link; 0 for no target
    served: Floats  # by link: the share of its need that is still sought
    value: Floats  # by link: of a bit/s to the objective
    budgets: Ints  # those that it spends, as numbered in `Plan.watt_price`
    spending: Floats  # (bands, budgets): the share of each budget that a watt takes


class Schedule(NamedTuple):
    modes_w: Floats  # (modes, bands): those with a share; then as spares each link alone, and other sets
    shares: Floats
    bit_price: Floats  # by link: with the bit's own value
    watt_price: Floats  # by budget
    served: Floats  # by link: the share of its need that is planned


def schedule(search: Search, demand: Demand, known_w: Floats, gap: float, to_beat: float = np.inf) -> Schedule:
    """The best schedule found, within the share `gap` of its cost. `known_w` are modes to begin with.

    The search ends early once it is clear that the cost will not come below `to_beat`.
    """
    generation = _Generation(search, demand, known_w)
    solved = generation.converge(gap, to_beat)
    while (solved.shortfall > SHORT).any():
        generation.give_way(solved.shortfall)
        solved = generation.converge(gap, to_beat)
    return generation.result(solved)


def best_score(search: Search, demand: Demand, mode_w: Floats, bit_price: Floats) -> float:
    """The most that any mode was found to score at these prices, from starts about this mode."""
    worth = bit_price[demand.link]
    starts_w = _starts(search, demand, mode_w[None], worth, demand.cost, np.random.default_rng(0))
    rates_bps = search.climb(demand.bands, starts_w, worth, demand.cost)
    return float((rates_bps @ worth - starts_w @ demand.cost).max())


def _starts(
    search: Search, demand: Demand, used_w: Floats, worth: Floats, cost: Floats, rng: np.random.Generator
) -> Floats:
    """The modes in use; those with one link switched on or off; each link alone; and random sets of bands."""
    channel = search.channel
    level_w = worth * channel.bps_per_nat[demand.bands] / np.maximum(cost, 1e-200)
    alone_w = np.clip(level_w, channel.least_w[demand.bands], channel.peak_w[demand.bands])
    links = len(demand.need_bps)
    is_link = demand.link == np.arange(links)[:, None]
    others_w = used_w[rng.integers(len(used_w), size=links)]
    switched_w = np.where(is_link, alone_w * (others_w == 0), others_w)
    odds = rng.uniform(0.05, 0.6, (links, 1))
    drawn_w = alone_w * (rng.random((links, len(alone_w))) < odds)
    return np.concatenate([used_w, switched_w, is_link * alone_w, drawn_w])


def _distinct(modes_w: Floats, order: Ints) -> Ints:
    """The first of the modes in this order for each set of bands that send."""
    first: dict[bytes, int] = {}
    for pattern, mode in zip(modes_w[order] > 0, order.tolist(), strict=True):
        first.setdefault(pattern.tobytes(), mode)
    return np.array(list(first.values()))


class _Generation:
    def __init__(self, search: Search, demand: Demand, known_w: Floats) -> None:
        self._search = search
        self._demand = demand
        self._rng = np.random.default_rng(0)
        self._targeted = np.flatnonzero(demand.need_bps > 0)
        self._served = demand.served[self._targeted]
        # (bands, targets): the share of each target that a bit/s gives
        self._serving = (demand.link[:, None] == self._targeted) / demand.need_bps[self._targeted]
        self._value = demand.value[demand.link]
        self._modes_w = np.zeros((0, len(demand.bands)))
        self._rates_bps = np.zeros((0, len(demand.bands)))

        modes_w = np.concatenate([known_w, self._alone()])
        rates_bps = search.rates(demand.bands, modes_w)
        peak_w = search.channel.peak_w[demand.bands]
        scale = float(demand.cost @ peak_w + (rates_bps * self._value).max(axis=0).sum()) or 1.0
        self._rows = np.arange(len(self._targeted) + demand.spending.shape[1] + 1)
        penalty = np.full(len(self._targeted), PENALTY * scale)
        self._programme = Programme(penalty, demand.spending.shape[1] + 1, scale)
        self._add(modes_w, rates_bps)
        for row in np.flatnonzero(self._served < 1).tolist():
            self._programme.lower_target(row, self._served[row])

    def _alone(self) -> Floats:
        """Each link alone: at its peak, and at about the powers that meet its target in more and less of the time."""
        channel = self._search.channel
        demand = self._demand
        links = len(demand.need_bps)
        need_bps = (demand.need_bps / np.bincount(demand.link))[demand.link]
        sinr = sinr_for(np.array([[1.5], [links**0.5], [links]]) * need_bps, channel.bps_per_nat[demand.bands])
        peak_w = channel.peak_w[demand.bands]
        levels_w = sinr * (channel.floor_w / channel.gain)[demand.bands]
        levels_w = np.vstack([np.clip(levels_w, channel.least_w[demand.bands], peak_w), peak_w])
        is_link = demand.link == np.arange(links)[:, None]
        return np.asarray((levels_w[:, None] * is_link).reshape(-1, len(peak_w)))

    def _add(self, modes_w: Floats, rates_bps: Floats) -> None:
        entries = np.hstack([rates_bps @ self._serving, modes_w @ self._demand.spending, np.ones((len(modes_w), 1))])
        self._programme.add(modes_w @ self._demand.cost - rates_bps @ self._value, entries, self._rows)
        self._modes_w = np.concatenate([self._modes_w, modes_w])
        self._rates_bps = np.concatenate([self._rates_bps, rates_bps])

    def _by_band(self, prices: Floats) -> tuple[Floats, Floats]:
        """What a bit/s is worth and what a watt costs, at the programme's prices."""
        targets = len(self._targeted)
        worth = self._value + self._serving @ prices[:targets]
        return worth, self._demand.cost + self._demand.spending @ prices[targets:-1]

    def converge(self, gap: float, to_beat: float) -> Shares:
        """Add modes until Lagrange's lower bound, for the best mode that is found, is near the cost."""
        targets = len(self._targeted)
        bound = -np.inf
        solved = self._programme.solve()
        best_prices = solved.prices
        confirmed = 0
        for _ in range(_MOST_ROUNDS):
            prices = _SMOOTHING * best_prices + (1 - _SMOOTHING) * solved.prices
            worth, cost = self._by_band(prices)
            used_w = self._modes_w[solved.shares >= min(solved.shares.max(), 1e-12)][-len(self._rows) :]
            modes_w = _starts(self._search, self._demand, used_w, worth, cost, self._rng)
            rates_bps = self._search.climb(self._demand.bands, modes_w, worth, cost)
            scores = rates_bps @ worth - modes_w @ cost
            new_bound = prices[:targets] @ self._served - prices[targets:-1].sum() - max(scores.max(), 0.0)
            if new_bound > bound:
                bound = new_bound
                best_prices = prices
            if bound > to_beat:
                break

            worth, cost = self._by_band(solved.prices)
            profits = rates_bps @ worth - modes_w @ cost - solved.prices[-1]
            best_first = np.argsort(-profits)[: np.count_nonzero(profits > gap / 10 * abs(solved.cost))]
            if len(best_first):
                new = _distinct(modes_w, best_first)
                self._add(modes_w[new], rates_bps[new])
                solved = self._programme.solve()
            if solved.shortfall.sum() > _PLAIN_SHORTFALL and bound > (1 - _SHORTFALL_GAP) * solved.cost > 0:
                break  # some target must give way, and the search will start again
            if solved.cost - bound <= gap * abs(solved.cost):
                # The bound holds only if no better mode was overlooked, so other starts must confirm it.
                confirmed += 1
                bound = -np.inf
                if gap > _NARROW_GAP or confirmed == _CONFIRMATIONS:
                    break
        return solved

    def give_way(self, shortfall: Floats) -> None:
        """Lower the worst target, and any that gets under half of what it asks. The others then have room to spare."""
        given = np.maximum(self._served - shortfall, 0)
        for row in np.flatnonzero((shortfall == shortfall.max()) | (shortfall > np.maximum(given, SHORT))).tolist():
            self._served[row] = _LEFT_OVER * given[row]
            self._programme.lower_target(row, self._served[row])

    def result(self, solved: Shares) -> Schedule:
        targets = len(self._targeted)
        worth, cost = self._by_band(solved.prices)
        scores = self._rates_bps @ worth - self._modes_w @ cost
        is_link = self._demand.link[:, None] == np.arange(len(self._demand.need_bps))
        is_alone = ((self._modes_w > 0) @ is_link).sum(axis=1) == 1
        order = np.lexsort((-scores, ~is_alone, -solved.shares))
        kept = order[(solved.shares[order] > 0) | np.isin(order, _distinct(self._modes_w, order))]
        bit_price = self._demand.value.copy()
        bit_price[self._targeted] += solved.prices[:targets] / self._demand.need_bps[self._targeted]
        served = np.ones(len(bit_price))
        served[self._targeted] = self._served
        return Schedule(
            modes_w=self._modes_w[kept],
            shares=solved.shares[kept],
            bit_price=bit_price,
            watt_price=solved.prices[targets:-1] * self._demand.spending.max(axis=0),
            served=served,
        )

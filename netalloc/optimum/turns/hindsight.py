"""The best schedule in hindsight: the modes' shares of time that do best on a run's own channels.

Modes are planned anew for a group at each of its events. Each mode is then tried in every slot of its stretch, which
gives the mean rate of sending it in a random share of those slots. One linear programme picks all the shares.
Buffers and delays are left out, and groups hear each other by their mean power.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from netalloc.arrays import Bools, Floats, Ints, totals
from netalloc.model.constraint import Constraint
from netalloc.optimum.problem import Obstacle
from netalloc.optimum.turns.plan import bit_values, may_take_turns
from netalloc.optimum.turns.programme import PENALTY, SHORT, Programme
from netalloc.optimum.turns.stretches import Stretch, planned_stretches, try_modes
from netalloc.sim.periods import Spans
from netalloc.sim.policy import Turn
from netalloc.sim.run import Progress, Run

_SURPRISE = 0.03  # if a link's rates differ from the plan's by more, the modes are planned once more


class BestSchedule(NamedTuple):
    links: Bools  # those that it covers
    spans: Spans  # as it leaves them. Those of other links are 0
    obstacle: Ints  # by period
    possible_bps: Floats
    unsure: Bools  # by period: it fell short among groups that were planned apart, which shows no conflict
    turns: list[Turn]


class Hindsight:
    """`links` are those whose channels are better off in turns at some time, and any that are `forced` to take them."""

    def __init__(self, run: Run, progress: Progress | None, forced: Bools | None = None) -> None:
        self._run = run
        self._progress = progress and partial(progress, "Finding the best turns")
        self.links = np.zeros(len(run.network.links), bool) if forced is None else forced
        self._stretches: list[Stretch] = []
        if may_take_turns(run.network).any():
            self.links, self._stretches = planned_stretches(run, self.links, np.ones(len(self.links)))

    def best(self, others: Spans | None) -> BestSchedule:
        """`others` says what the links that it does not cover take of their sites' budgets."""
        try_modes(self._run.world, self._stretches, self._progress)
        found = self._mix(others)
        link = self._run.network.link
        planned = np.zeros(len(self.links))
        heard = np.zeros(len(self.links))
        promised = np.zeros(len(self.links))
        for stretch in self._stretches:
            np.add.at(planned, link[stretch.bands], stretch.planned_bps * (stretch.stop - stretch.start))
            np.add.at(heard, link[stretch.bands], stretch.rate_sums @ stretch.shares)
            np.add.at(promised, link[stretch.bands], stretch.served == 1)
        ratio = np.divide(planned, heard, out=np.ones(len(heard)), where=(heard > 0) & (promised > 0))
        short = self._run.ledger.periods.owner[found.obstacle > 0]
        if not promised[short].any() and np.abs(ratio - 1).max() < _SURPRISE:
            return found
        _, self._stretches = planned_stretches(self._run, self.links, ratio * (1 + _SURPRISE / 10))
        try_modes(self._run.world, self._stretches, self._progress)
        again = self._mix(others)
        return again if np.count_nonzero(again.obstacle) <= np.count_nonzero(found.obstacle) else found

    def _rows(self, stretch: Stretch) -> tuple[Ints, Floats]:
        """The periods that a stretch counts towards, and what all its slots in each mode would add to each."""
        network = self._run.network
        periods = self._run.ledger.periods
        link = network.link[stretch.bands]
        start = np.full(len(link), stretch.start)
        period = np.concatenate(
            [
                periods.find(Constraint.TARGET, link, start),
                periods.find(Constraint.LINK_BUDGET, link, start),
                periods.find(Constraint.SITE_BUDGET, network.site[link], start),
            ]
        )
        power_sums = stretch.modes_w * (stretch.stop - stretch.start)
        rows = np.unique(period[period >= 0])
        return rows, (period == rows[:, None]) @ np.vstack([stretch.rate_sums, power_sums, power_sums])

    def _costs(self, stretch: Stretch) -> Floats:
        network = self._run.network
        link = network.link[stretch.bands]
        if network.throughput:
            return np.asarray(-bit_values(network)[link] @ stretch.rate_sums)
        return np.asarray(network.slope[link] @ stretch.modes_w * stretch.price_sum)

    def _limits(self, others: Spans | None) -> Floats:
        """By period: the sum over its slots that is required or allowed."""
        periods = self._run.ledger.periods
        limits = periods.required * periods.slots
        if others:
            site_budget = periods.find(Constraint.SITE_BUDGET, self._run.network.site[others.link], others.start)
            spent = others.power_w * others.slots * ~self.links[others.link]
            limits = limits - totals(site_budget + 1, spent, len(limits) + 1)[1:]
        return np.asarray(np.maximum(limits, 1e-100))

    def _mix(self, others: Spans | None) -> BestSchedule:
        network = self._run.network
        periods = self._run.ledger.periods
        limits = self._limits(others)
        is_target = periods.kind == Constraint.TARGET
        targets = np.flatnonzero(is_target & periods.of_links(self.links) & (periods.required > 0))
        order = np.append(targets, np.flatnonzero(~is_target))
        row_of = np.full(len(limits), -1)
        row_of[order] = np.arange(len(order))

        # Where targets conflict, those that the plans gave up are the first to fall short.
        served = np.ones(len(limits) + 1)
        for stretch in self._stretches:
            link = network.link[stretch.bands]
            target = periods.find(Constraint.TARGET, link, np.full(len(link), stretch.start))
            np.minimum.at(served, target, stretch.served)
        served = served[targets]
        costs = [self._costs(stretch) for stretch in self._stretches]
        scale = sum(np.abs(cost).max() for cost in costs) or 1.0
        penalty = PENALTY * scale * np.where(served < 1, 1, 10)
        programme = Programme(penalty, len(order) - len(targets) + len(costs), scale)
        for number, (stretch, cost) in enumerate(zip(self._stretches, costs, strict=True)):
            rows, sums = self._rows(stretch)
            kept = row_of[rows] >= 0
            entries = np.vstack([sums[kept] / limits[rows[kept], None], np.ones(len(cost))]).T
            programme.add(cost, entries, np.append(row_of[rows[kept]], len(order) + number))
        # Groups that hear each other may not make room by more power, for the others were tried against the plan's.
        hears_others = np.zeros(len(self.links), bool)
        for stretch in self._stretches:
            hears_others[network.link[stretch.bands]] |= stretch.outside_w.any()
        in_groups = hears_others[periods.owner[targets]]
        sought = np.where(in_groups, served, 1.0)
        for row in np.flatnonzero(sought < 1).tolist():
            programme.lower_target(row, sought[row])
        solved = programme.solve()

        reached = np.maximum(sought - solved.shortfall, 0)
        short = reached < 1 - SHORT
        possible_bps = np.full(len(limits), np.inf)
        possible_bps[targets[short]] = (periods.required[targets] * reached)[short]
        obstacle = self._obstacles(targets[short], binding=order[solved.prices[: len(order)] > 0])
        unsure = np.zeros(len(limits), bool)
        unsure[targets[short]] = in_groups[short]
        if short.any():  # or the others would spend all that they have on making room
            for row in np.flatnonzero(short).tolist():
                programme.lower_target(row, min(served[row], reached[row]))
            solved = programme.solve()
        shares = np.split(solved.shares, np.cumsum([len(cost) for cost in costs]))
        return BestSchedule(self.links, self._spans(shares), obstacle, possible_bps, unsure, list(self._turns(shares)))

    def _obstacles(self, short: Ints, binding: Ints) -> Ints:
        """By period. A target that is `short` is put down to a budget of its own if that is `binding`."""
        periods = self._run.ledger.periods
        link = periods.owner[short]
        link_budget = periods.find(Constraint.LINK_BUDGET, link, periods.start[short])
        site_budget = periods.find(Constraint.SITE_BUDGET, self._run.network.site[link], periods.start[short])
        obstacle = np.zeros(len(periods.kind), np.int64)
        obstacle[short] = Obstacle.INTERFERENCE
        obstacle[short[np.isin(site_budget, binding)]] = Obstacle.SITE_BUDGET
        obstacle[short[np.isin(link_budget, binding)]] = Obstacle.LINK_BUDGET
        return obstacle

    def _spans(self, shares: list[Floats]) -> Spans:
        """A stretch lies within one span of each of its links."""
        spans = self._run.ledger.spans
        width = self._run.world.slots
        keys = spans.link * width + spans.start
        order = np.argsort(keys)
        power_w = np.zeros(len(keys))
        priced_w = np.zeros(len(keys))
        rate_bps = np.zeros(len(keys))
        for stretch, share in zip(self._stretches, shares, strict=False):
            link = self._run.network.link[stretch.bands]
            span = order[np.searchsorted(keys[order], link * width + stretch.start, "right") - 1]
            mean_w = stretch.modes_w @ share / spans.slots[span]
            np.add.at(power_w, span, mean_w * (stretch.stop - stretch.start))
            np.add.at(priced_w, span, mean_w * stretch.price_sum)
            np.add.at(rate_bps, span, stretch.rate_sums @ share / spans.slots[span])
        whole = np.ones(len(keys))
        return spans._replace(
            power_w=power_w, priced_w=priced_w, rate_bps=rate_bps, share=whole, priced_share=spans.price
        )

    def _turns(self, shares: list[Floats]) -> Iterator[Turn]:
        for stretch, share in zip(self._stretches, shares, strict=False):
            for mode in np.flatnonzero(share > 1e-12):
                power_w = stretch.modes_w[:, mode]
                sending = power_w > 0
                yield Turn(
                    stretch.group, stretch.start, stretch.stop, share[mode], stretch.bands[sending], power_w[sending]
                )

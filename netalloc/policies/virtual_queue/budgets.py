"""Budgets: a virtual queue prices each, as in the paper, and a guard keeps spending from ever running ahead of it.

    surcharge ← max(surcharge + step × (asked / limit - 1 - credit / (tau × limit)), 0)

The guard serves the targets that need least power first, so that a hopeless link cannot starve the others.
"""

from typing import Any, NamedTuple

import numpy as np

from netalloc.arrays import Entry, Floats, Ints, Records, records
from netalloc.compiling import inlined
from netalloc.oco.update import enqueue
from netalloc.policies.groups import Groups
from netalloc.policies.virtual_queue.frames import length


class Budgets(NamedTuple):
    accounts: Records  # by budget
    claims: Records  # by link, as of its last retuning


def start(links: int, groups: Groups) -> Budgets:
    return Budgets(
        accounts=records(
            len(groups.limit_w),
            "queue",  # the surcharge on a watt
            "credit",  # watts not spent, summed over the slots
            "age",
            "length",  # of its frame so far
            "asked_w",  # summed over that frame
        ),
        claims=records(
            links,
            "rank",  # the watts that its target needs; infinite if it has no claim to go first
            "power_w",
            "worth",  # of a watt, in bit/s
            "tau",
            "end",  # the slot at which its run ends
            "turns",  # 1 on a carrier, where a watt is weighed against time and may need a far higher price
        ),
    )


@inlined
def surcharge(budgets: Budgets, link: Entry, site: int) -> None:
    link.surcharge = budgets.accounts[link.link].queue + budgets.accounts[len(budgets.claims) + site].queue


@inlined
def claim(me: Entry, link: Entry, queue: float, needed_w: float, tau: float, end: float) -> None:
    needed_w = needed_w if link.carrier < 0 else 0.0  # on a carrier, a cut that falls on one link wastes its time
    me.rank = needed_w if (queue > 0 or link.traffic) and not link.hopeless else np.inf
    me.power_w, me.tau, me.end = link.share * link.bands * link.power_w, tau, end
    me.worth = link.leverage / (link.bands * link.power_w)
    me.turns = link.carrier >= 0


@inlined
def _reprice(
    me: Entry, tuning: Entry, claims: Records, members: Ints, limit_w: float, now: int, throughput: bool
) -> None:
    power_w = log_worth = most_worth = tau = end = turns = 0.0
    for link in members:
        one = claims[link]
        if one.power_w:
            power_w, log_worth = power_w + one.power_w, log_worth + one.power_w * np.log(one.worth)
            most_worth, tau, end = max(most_worth, one.worth), max(tau, one.tau), max(end, one.end)
            turns = max(turns, one.turns)
    if not power_w:
        return
    # What a watt is worth. The mean is geometric, so that one wide link held by its own budget does not set it.
    unit = np.exp(log_worth / power_w) if throughput else 1.0
    if throughput and me.age <= tuning.warm_up and not me.queue:  # at a price of 0, all would ask for the peak
        me.queue = unit
    lag = tuning.queue_roots * np.sqrt(me.age + tuning.youth)
    # Credit is spent as slowly as its links repay their debts, but in time for the end.
    tau = max(min(tau, tuning.finish_share * (end - now)), lag)
    excess = min(me.asked_w / (me.length * limit_w) - 1 - min(me.credit / (tau * limit_w), 1.0), 1.0)
    most = tuning.most_worth * most_worth if throughput else tuning.most_surcharge
    most *= tuning.most_toll if turns else 1.0
    me.queue = min(enqueue(me.queue, me.length / lag * max(me.queue, unit) * excess), most)


@inlined
def charge(
    budgets: Budgets, tuning: Entry, groups: Groups, asked_w: Floats, spent_w: Floats, now: int, throughput: bool
) -> None:
    """Charge the slot just sent, by link, and every few slots move the prices."""
    for group in groups.in_force:
        if group < 0:
            break
        me, members = budgets.accounts[group], groups.links[groups.first[group] : groups.first[group + 1]]
        me.credit += groups.limit_w[group]
        for link in members:
            me.credit -= spent_w[link]
            me.asked_w += asked_w[link]
        me.length += 1
        if me.length >= length(tuning, me.age):
            me.age += me.length
            _reprice(me, tuning, budgets.claims, members, max(groups.limit_w[group], 1e-300), now, throughput)
            me.length = me.asked_w = 0.0


@inlined
def _cut(claims: Records, members: Any, given_w: Floats, available_w: float) -> None:
    """Links are served in order of rank, and equals are cut alike."""
    for sorted_up_to in range(1, len(members)):
        at, link = sorted_up_to, members[sorted_up_to]
        while at:
            before, rank = members[at - 1], claims[link].rank
            if claims[before].rank < rank or (claims[before].rank == rank and before < link):
                break
            members[at], at = before, at - 1
        members[at] = link
    start = 0
    while start < len(members):
        end, rank, asked_w = start, claims[members[start]].rank, 0.0
        while end < len(members) and claims[members[end]].rank == rank:
            asked_w, end = asked_w + given_w[members[end]], end + 1
        for at in range(start, end if asked_w > available_w else start):
            given_w[members[at]] *= available_w / asked_w
        available_w, start = max(available_w - asked_w, 0.0), end


@inlined
def guard(budgets: Budgets, tuning: Entry, groups: Groups, given_w: Floats) -> None:
    """Cut the watts that each link would radiate in the next slot to what the budgets have left."""
    for group in groups.in_force:
        if group < 0:
            break
        members, limit_w = groups.links[groups.first[group] : groups.first[group + 1]], groups.limit_w[group]
        available_w = max(budgets.accounts[group].credit + limit_w * tuning.advance_slots, 0.0)
        _cut(budgets.claims, members, given_w, available_w)

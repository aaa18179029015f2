"""Budgets: a virtual queue prices each, as in the paper, and a guard keeps spending from ever running ahead of it.

    surcharge ← max(surcharge + step × (asked / limit - 1 - credit / (tau × limit)), 0)

The guard serves the targets that need least power first, so that a hopeless link cannot starve the others.
"""

from typing import Any, NamedTuple

import numpy as np

from netalloc.arrays import Entry, Floats, Records, records
from netalloc.compiling import inlined
from netalloc.oco.update import enqueue
from netalloc.policies.groups import Groups


def start(groups: Groups) -> Records:
    return records(
        len(groups.limit_w),
        "queue",  # the surcharge on a watt
        "credit",  # watts not spent, summed over the slots
        "age",
        "length",  # of its frame so far
        "asked_w",  # summed over that frame
    )


class Members(NamedTuple):
    """What a budget's links have in common."""

    free: float  # the share of their power that no target pins
    unit: float  # what a watt is worth
    most: float  # the surcharge past which nobody would be deterred more
    tau: float
    left: float


@inlined
def reprice(me: Entry, tuning: Entry, limit_w: float, members: Members, throughput: bool) -> None:
    if throughput and me.age == 1 and not me.queue:  # at a price of 0, all would ask for the peak
        me.queue = members.unit
    rate = 1 / (tuning.queue_roots * np.sqrt(me.age + tuning.budget_youth))
    tau = min(max(members.tau, tuning.budget_lag / rate), (members.left + tuning.budget_lag / rate) / 2)
    spare = min(me.credit / (tau * limit_w) - tuning.budget_reserve, 1.0)
    excess = min(me.asked_w / (me.length * limit_w) - 1 - spare, 1.0)
    if throughput:
        excess = min(max(excess / max(members.free, tuning.least_free), -1.0), 1.0)
    me.queue = min(enqueue(me.queue, rate * me.length * max(me.queue, members.unit) * excess), members.most)


@inlined
def guard(links: Any, rank: Floats, given_w: Floats, available_w: float, spared_w: float) -> None:
    """Cut `given_w` to what is available. `links` may be put in another order.

    Links of finite `rank` are served in its order. The rest share what is left once `spared_w` is set aside for those.
    """
    for sorted_up_to in range(1, len(links)):
        at = sorted_up_to
        while at and (rank[links[at]], links[at]) < (rank[links[at - 1]], links[at - 1]):
            links[at], links[at - 1] = links[at - 1], links[at]
            at -= 1
    rest_w = 0.0
    for link in links:
        if rank[link] < np.inf:
            given_w[link] = min(given_w[link], available_w)
            available_w -= given_w[link]
        else:
            rest_w += given_w[link]
    available_w = max(available_w - (spared_w if rank[links[0]] < np.inf else 0.0), 0.0)
    if rest_w > available_w:
        for link in links:
            given_w[link] *= 1.0 if rank[link] < np.inf else available_w / rest_w

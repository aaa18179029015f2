"""Power budgets. Each has a virtual queue, which is a surcharge on a watt, and a guard against running ahead.

    queue ← max(queue + step × (asked / limit - 1 - credit / (V × limit)), 0)

Budget i is link i's, and the sites' follow the links'. In a conflict with a target, the budget wins.
"""

from typing import NamedTuple

import numpy as np

from netalloc.arrays import Entry, Floats, Ints, Records, offsets, records
from netalloc.compiling import inlined
from netalloc.control.tuning import TINY
from netalloc.oco.update import clip, enqueue
from netalloc.radio.logarithm import log
from netalloc.sim.network import Network


class Budgets(NamedTuple):
    accounts: Records
    members: Ints  # the links that each covers
    in_force: Ints  # those that have a limit, then -1
    spending: Records  # by link

    @property
    def unsaved(self) -> tuple[str, ...]:
        return ("members", "in_force")


def start(network: Network) -> Budgets:
    links, sites = len(network.links), len(network.site_budget_w)
    accounts = records(
        links + sites,
        "limit_w",
        "queue",
        "credit",  # watts not spent, summed over the slots
        "asked_w",  # summed over the frame
        "reserve",  # of the credit, that is kept from an infeasible target, or for a buffer or a turn
        first=np.int64,  # its part of `members`
        end=np.int64,
    )
    first = offsets(np.concatenate([np.ones(links, int), np.bincount(network.site, minlength=sites)]))
    accounts.first, accounts.end = first[:-1], first[1:]
    members = np.concatenate([np.arange(links), np.argsort(network.site, kind="stable")])
    spending = records(
        links,
        "asked_w",  # radiated, before the guard
        "given_w",
        "essential",  # the part of that which a feasible target needs
    )
    me = Budgets(accounts, members, np.zeros(links + sites + 1, np.int64), spending)
    refresh(me, network)
    return me


def refresh(me: Budgets, network: Network) -> None:
    me.accounts.limit_w = np.concatenate([np.where(network.present, network.budget_w, np.inf), network.site_budget_w])
    limited = np.flatnonzero(np.isfinite(me.accounts.limit_w))
    me.in_force[:] = -1
    me.in_force[: len(limited)] = limited


@inlined
def charge(me: Budgets, links: Records, spent_w: Floats) -> None:
    """Every slot. A buffer may not use what it is offered, so it counts as asking for what it spent."""
    for group in me.in_force:
        if group < 0:
            break
        account = me.accounts[group]
        account.credit += account.limit_w
        for at in range(account.first, account.end):
            link, total_w = links[me.members[at]], 0.0
            for band in range(link.first, link.end):
                total_w += spent_w[band]
            account.credit -= total_w
            account.asked_w += total_w if link.traffic else me.spending[me.members[at]].asked_w


@inlined
def reprice(
    me: Budgets,
    surcharge: Floats,
    tuning: Entry,
    links: Records,
    curves: Records,
    targets: Records,
    share: Floats,
    slots: float,
    v: float,
    throughput: bool,
) -> None:
    """Update the queues, and set each link's `surcharge`: in watts' own cost, or for most throughput in bit/s."""
    for index in range(len(links)):
        target, spending, surcharge[index] = targets[index], me.spending[index], 0.0
        spending.essential = 1.0 * (target.aim_bps > 0 and not target.infeasible)
        if target.greedy and spending.essential:
            spending.essential = min(target.aim_bps / (curves[index].rate_bps * max(share[index], TINY)), 1.0) ** 2
    for group in me.in_force:
        if group < 0:
            break
        account, power_w, worth = me.accounts[group], TINY, 0.0
        for at in range(account.first, account.end * throughput):
            curve = curves[me.members[at]]
            if curve.sinr:  # a geometric mean, so that one wide link held by its own budget does not set it
                weight = curve.power_w * max(share[me.members[at]], 1e-6)
                power_w, worth = power_w + weight, worth + weight * log(curve.marginal_bps / curve.power_w)
        unit = np.exp(worth / power_w)
        if throughput and worth and not (account.queue or account.credit):  # the warm start
            account.queue = unit
        if slots:
            asked_w = account.asked_w / slots - (account.credit - account.reserve) / v
            excess = clip(asked_w / max(account.limit_w, TINY) - 1, -1.0, 1.0)
            account.queue = enqueue(account.queue, min(slots / v, 1 / 2) * max(account.queue, unit) * excess)
        account.queue, account.asked_w = min(account.queue, tuning.most_surcharge * unit), 0.0
        slots_kept, part = 0.0, 0.0
        for at in range(account.first, account.end):
            index = me.members[at]
            target, surcharge[index] = targets[index], surcharge[index] + account.queue
            sends_in_bursts = curves[index].in_turns or (throughput and links[index].traffic)
            part = max(part, 1.0 if target.infeasible else sends_in_bursts / tuning.frames_per_v)
            if target.need_bps and not target.infeasible:
                slots_kept = max(slots_kept, min(target.v, target.left / 4))
        account.reserve = account.limit_w * slots_kept * part


@inlined
def guard(sent_w: Floats, me: Budgets, tuning: Entry, links: Records, share: Floats) -> None:
    """Cut the next slot's powers to what the budgets have left. Watts that a feasible target needs are cut last."""
    for index in range(len(links)):
        spending, total_w = me.spending[index], 0.0
        for band in range(links[index].first, links[index].end):
            total_w += sent_w[band]
        spending.asked_w = spending.given_w = total_w * share[index]
    for group in me.in_force:
        if group < 0 or not tuning.guard:
            break
        account, essential_w, total_w = me.accounts[group], 0.0, 0.0
        for at in range(account.first, account.end):
            spending = me.spending[me.members[at]]
            essential_w, total_w = essential_w + spending.given_w * spending.essential, total_w + spending.given_w
        left_w = max(account.credit + account.limit_w, 0.0)
        first = min(left_w / max(essential_w, TINY), 1.0)
        then = clip((left_w - account.reserve - essential_w) / max(total_w - essential_w, TINY), 0.0, 1.0)
        for at in range(account.first, account.end * (first * then < 1)):
            link, spending = links[me.members[at]], me.spending[me.members[at]]
            factor = spending.essential * first + (1 - spending.essential) * then
            spending.given_w *= factor
            for band in range(link.first, link.end):
                sent_w[band] *= factor

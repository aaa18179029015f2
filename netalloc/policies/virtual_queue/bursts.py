"""Bursts: a carrier that can sleep for whole slots sends all that it has, and then sleeps for as long as it may.

It wakes in time for the first deadline, for a buffer that fills, and for the end of the run. A link's haste shortens
its deadline here, so the delay's virtual queue also sets the length of a sleep. Links without traffic send ahead
for the sleep to come. The depth is the cheapest for the length that is expected, and idle time then costs so much
less that links send faster.

    wake by = arrival + delay / haste - work that is due first        depth = argmin of power + transition / length

The baselines sleep by timers instead: `after` so many idle slots, and until bits arrive or for a `cycle`.
"""

from typing import NamedTuple

import numpy as np

from netalloc.arrays import Entry, Floats, Ints, Records, records
from netalloc.compiling import inlined, optional
from netalloc.model.delays import newer
from netalloc.model.network import Network
from netalloc.model.user import ON_TIME
from netalloc.policies.virtual_queue.tuning import TINY


class Bursts(NamedTuple):
    carriers: Records
    after: Floats  # (carriers, depths): the timers
    order: Ints  # as `network.carriers.links`, with the shortest delay first
    ahead: Floats  # by link without traffic: the slots of its target that it has in hand

    @property
    def unsaved(self) -> tuple[str, ...]:
        return ("order", "ahead")


def start(network: Network) -> Bursts:
    carriers = records(
        network.carrier_count,
        "depth",  # in which it plans to sleep; 0 if it gathers nothing
        "length",  # that it expects of a sleep
        "shortest",  # that is worth its transition
        "latest",  # the slot by which it must be awake for the deadlines
        "busy",  # the last slot in which it had work
        "cycle",  # 0 for none
    )
    users = np.flatnonzero(network.carrier >= 0)
    return Bursts(
        carriers=carriers,
        after=np.full(network.sleep.states.shape if network.sleepy else (0, 0), np.inf),
        order=users[np.lexsort((network.max_delay_s[users], network.carrier[users]))],
        ahead=np.zeros(len(network.site)),
    )


@optional
def plan(
    bursts: Bursts, tuning: Entry, airtime: Records, turns: Records, backlogs: Records, network: Network, now: int
) -> None:
    """Choose the depth for the carriers whose links were retuned."""
    first = network.carriers.first
    for index in range(len(airtime) * network.sleepy):
        me, time, users = bursts.carriers[index], airtime[index], bursts.order[first[index] : first[index + 1]]
        if not time.stale or not len(users):
            continue
        me.length = min(network.sleep.carriers[index].most, tuning.insured_ages * (now + tuning.youth))
        patience, packets, busy = np.inf, 0.0, network.throughput or time.least > 1
        for user in users:
            me.length, busy = min(me.length, network.horizon[user] - now), busy or turns[user].last > 0
            if network.traffic[user] and turns[user].needed:
                one, packet_bps = backlogs[user], network.packet_bps[user]
                sending = ON_TIME * packet_bps / turns[user].rate_bps * turns[user].least / turns[user].needed
                wait = max(one.patience - sending, (1 - ON_TIME) * one.patience)  # a packet's last bits may be late
                wait = min(wait, _room(tuning, network, user, one, 0.0))
                packets += one.mean_bps / packet_bps if packet_bps else np.inf
                patience, me.length = min(patience, wait), min(me.length, wait + 1 / max(packets, TINY))
        me.length = me.cycle if me.cycle else me.length
        me.depth = saved_w = 0.0
        states = network.sleep.states[index]
        for depth in range(1, len(states) * (not busy)):
            state = states[depth]
            less_w, transition = states[0].power_w - state.power_w, state.energy_j / network.slot_s
            length, fits = max(me.length, state.least), state.least <= tuning.stretch * me.length
            saving_w = (less_w * length - transition) / (length + 1)
            if tuning.by_timers:
                me.depth = depth if bursts.after[index, depth] < np.inf else me.depth
            elif fits and state.waking <= patience and saving_w > saved_w:
                me.depth, me.shortest, saved_w = depth, max(state.least / tuning.stretch, transition / less_w), saving_w
        if not network.throughput:
            at_floor, time.floor = time.price <= time.floor, max(network.awake_w[users[0]] + saved_w, TINY)
            time.price = time.floor if at_floor else max(time.price, time.floor)
        for user in users:
            backlogs[user].gathers = me.depth > 0


@inlined
def _room(tuning: Entry, network: Network, link: int, backlog: Entry, queued_bps: float) -> float:
    """The slots until a buffer may overflow."""
    free = network.buffer_bits[link] / network.slot_s - queued_bps - network.packet_bps[link]
    if free == np.inf:
        return np.inf
    # Solves mean × slots + sigmas × √(mean × packet × slots) = free.
    spread = tuning.margin_sigmas * np.sqrt(network.packet_bps[link]) / 2
    return (np.sqrt(max(free, 0.0) + spread**2) - spread) ** 2 / max(backlog.need_bps, TINY)


@optional
def gather(
    bursts: Bursts, tuning: Entry, airtime: Records, turns: Records, backlogs: Records, network: Network, now: int
) -> None:
    """Every slot: give a burst all the time that it can use, and decide whether to sleep or to wake."""
    first = network.carriers.first
    for index in range(len(airtime) * network.sleepy):
        me, carrier, states = bursts.carriers[index], network.sleep.carriers[index], network.sleep.states[index]
        users, load = bursts.order[first[index] : first[index + 1]], airtime[index].needed
        carrier.asked = 0.0
        if not (me.depth or carrier.depth):
            continue
        state = states[int(carrier.depth or me.depth)]
        me.latest = me.latest if carrier.depth else np.inf
        work = owed = 0.0
        slack = room = left = np.inf
        for user in users:
            one, backlog = turns[user], backlogs[user]
            if not one.needed:
                continue
            if not network.traffic[user]:
                lacking = min(me.length, network.horizon[user] - now) + tuning.in_hand - bursts.ahead[user]
                wanted = max(lacking, 0.0) * one.needed
                one.pressed, one.further = min(wanted - one.planned, 0.0), max(wanted - one.planned, 0.0)
                owed, slack = owed + wanted, min(slack, bursts.ahead[user] if wanted else np.inf)
                continue
            queued_bps = network.backlog_bits[user] / network.slot_s
            queued = queued_bps / one.rate_bps
            work, one.further = (
                work + queued,
                max(tuning.most_due * (queued + one.needed) - one.planned - one.pressed, 0.0),
            )
            room = min(room, _room(tuning, network, user, backlog, queued_bps))
            if queued_bps:
                me.latest = min(me.latest, now - 1 + backlog.patience - work)
            if queued_bps + (backlog.end - now) * backlog.need_bps + network.packet_bps[user] > backlog.spare_loss:
                left = min(left, backlog.end - now)
        slack = min(slack, left - tuning.in_hand - tuning.most_due * (work + load * state.waking) / max(1 - load, TINY))
        paid = owed <= load  # the links without traffic have sent ahead
        if tuning.by_timers:
            busy = work > tuning.empty * load or not (paid or carrier.depth)
            asked = _by_timers(bursts, index, carrier, state, busy, now)
            carrier.asked = asked * (slack > (state.waking if asked == carrier.depth else states[int(asked)].least))
        elif carrier.depth:
            carrier.asked = carrier.depth * (min(slack, room, me.latest - now) > state.waking)
        elif work <= 1 and paid and not carrier.barred:
            _count_ages(me, tuning, turns, backlogs, network, users, now)
            lasts = min(slack, room, network.horizon[users[0]] - now)
            carrier.asked = me.depth * (lasts >= state.least and min(lasts, me.latest - now) >= me.shortest)
        carrier.asked = 0.0 if carrier.waking or carrier.barred else carrier.asked
        for user in users[: len(users) * (carrier.asked + carrier.depth > 0)]:
            turns[user].pressed, turns[user].further = -turns[user].planned, 0.0


@inlined
def _count_ages(
    me: Entry, tuning: Entry, turns: Records, backlogs: Records, network: Network, users: Ints, now: int
) -> None:
    """Before a sleep: bits that are left bring its end forward by their age, and old ones forbid it."""
    for user in users:
        longest, backlog, age = network.delays.slots[user], network.backlog_bits[user], 1
        if longest and backlog and turns[user].needed:
            most = min(1 + tuning.fresh * longest, longest)
            while age <= most and newer(network.delays, user, age) < backlog * (1 - 1e-9):
                age += 1
            me.latest = min(me.latest, now - age + backlogs[user].patience if age <= most else now)


@inlined
def _by_timers(bursts: Bursts, index: int, carrier: Entry, state: Entry, busy: bool, now: int) -> float:
    me, depth = bursts.carriers[index], 0.0
    if me.cycle and carrier.depth:
        return carrier.depth * (carrier.slept + state.waking < me.cycle)
    me.busy = now if busy else me.busy
    for deeper in range(1, bursts.after.shape[1]):
        depth = deeper if now - me.busy > bursts.after[index, deeper] else depth
    return max(depth, carrier.depth * (not busy))


@optional
def reckon(bursts: Bursts, margin: Records, need_bps: Floats, served_bps: Floats, turns: Records) -> None:
    """Every slot: how far each link is ahead, its frame so far included."""
    for link in range(len(turns)):
        one = turns[link]
        if one.needed:
            owed = margin[link].debt + one.banked_all + need_bps[link] - served_bps[link]
            bursts.ahead[link] = -owed / (one.needed * one.rate_bps)

"""Cell DTX: a carrier that can sleep for whole slots sends all that it has, and then sleeps for as long as it may.

    depth = the state with the least of power + transition / length

It wakes in time for the first deadline, for a buffer that fills, for a target's margin and for the end of the run. A
delay's multiplier brings its deadline forward, so that queue also sets the length of a sleep. Users without traffic
send ahead for the sleep to come.
"""

import numpy as np

from netalloc.arrays import Entry, Floats, Ints, Records, records
from netalloc.compiling import inlined
from netalloc.control.delay import oldest_slots
from netalloc.control.tuning import TINY
from netalloc.model.user import ON_TIME


def start(carriers: int) -> Records:
    return records(
        carriers,
        "depth",  # in which it plans to sleep; 0 if none pays
        "length",  # that it expects of a sleep
        "shortest",  # that is worth its transition
        "saved_w",  # in idle time, against micro sleep
        "due",  # the slot by which it must be awake for the deadlines
    )


@inlined
def _filling_slots(
    tuning: Entry, link: Entry, backlog: Entry, need_bps: float, queued_bits: float, slot_s: float
) -> float:
    """How long arrivals take to fill the buffer or, if the target may end unannounced, the loss that it allows.

    It solves need × slots + sigmas × √(need × packet × slots) = room - packet.
    """
    allowed = link.max_loss * (link.arrived_bits - backlog.arrived_before) - (
        link.dropped_bits - backlog.dropped_before
    )
    room = (min(link.buffer_bits, allowed if link.open_ended else np.inf) - queued_bits) / slot_s
    spread = tuning.sigmas * np.sqrt(link.packet_bps) / 2
    root = np.sqrt(max(room - link.packet_bps, 0.0) + spread * spread) - spread
    return root * root / need_bps


@inlined
def plan(
    me: Entry,
    tuning: Entry,
    carrier: Entry,
    states: Records,
    users: Ints,
    links: Records,
    targets: Records,
    backlogs: Records,
    delays: Records,
    slot_s: float,
) -> None:
    """Once a frame: choose the depth, for the length of sleep that the users allow."""
    me.length, me.depth, me.saved_w, patience, packets = carrier.most * tuning.sleep, 0.0, 0.0, np.inf, TINY
    for user in users:
        link, target = links[user], targets[user]
        longest = target.left if target.left < np.inf else target.age + tuning.grace_slots
        me.length = min(me.length, 0.0 if target.greedy or target.infeasible else longest)
        if link.traffic and target.need_bps:
            wait = delays[user].patience  # of which a packet's last bits may be late
            wait = max(wait - ON_TIME * link.packet_bps / target.peak_bps, (1 - ON_TIME) * wait)
            patience = min(patience, wait, _filling_slots(tuning, link, backlogs[user], target.need_bps, 0.0, slot_s))
            packets += target.need_bps / link.packet_bps
    me.length = min(me.length, patience + 1 / packets)
    for depth in range(1, len(states)):
        state = states[depth]
        less_w, transition, slots = (
            states[0].power_w - state.power_w,
            state.energy_j / slot_s,
            max(me.length, state.least),
        )
        saved_w = (less_w * slots - transition) / (slots + 1)
        if state.least <= tuning.stretch * me.length and state.waking <= patience and saved_w > me.saved_w:
            me.depth, me.saved_w, me.shortest = depth, saved_w, max(state.least / tuning.stretch, transition / less_w)


@inlined
def decide(
    requests: Records,
    me: Entry,
    tuning: Entry,
    carrier: Entry,
    states: Records,
    users: Ints,
    links: Records,
    curves: Records,
    targets: Records,
    backlogs: Records,
    delays: Records,
    debt: Floats,
    admitted: Floats,
    load: float,
    slot_s: float,
    now: int,
) -> float:
    """Every slot: let a burst use all the time that it can, and return the depth to ask for.

    `users` come with the shortest delay first. `limit` is the slots until one would lose bits or its target.
    """
    work, limit, state = 0.0, np.inf, states[int(carrier.depth or me.depth)]
    me.due = me.due if carrier.depth else np.inf
    for user in users:
        link, target, left = links[user], targets[user], links[user].horizon - now
        if not target.need_bps:
            continue
        if link.traffic:
            queued, backlog = link.backlog_bits / slot_s, backlogs[user]
            requests[user].liked_bps, work = 2 * (queued + target.need_bps), work + queued / curves[user].rate_bps
            limit = min(limit, _filling_slots(tuning, link, backlog, target.need_bps, link.backlog_bits, slot_s))
            spare = backlog.allowed - (link.dropped_bits - backlog.dropped_before) / slot_s
            if left >= 0 and queued + left * target.need_bps + link.packet_bps > spare:
                limit = min(limit, left - tuning.in_hand)
            if queued and link.delay_slots and (carrier.depth or work <= 1):  # in a sleep, only the first bits matter
                waited = 1 if carrier.depth else oldest_slots(link, admitted, now)
                me.due = min(me.due, now - waited + delays[user].patience - work)
        else:
            ahead = -(debt[user] + target.margin) / target.need_bps
            requests[user].liked_bps = (
                max(min(me.length + tuning.in_hand, left if left >= 0 else np.inf) - ahead, 0.0) * target.need_bps
            )
            work += requests[user].liked_bps / curves[user].rate_bps * (not carrier.depth)
            limit = min(limit, ahead if not 0 <= left < ahead else np.inf)
    if carrier.waking or carrier.barred:
        return 0.0
    limit -= 2 * (work + load * state.waking) / max(1 - load, TINY)  # arrivals go on while it wakes and catches up
    if carrier.depth:
        return carrier.depth * (min(me.due - now, limit) > state.waking)
    return me.depth * (work <= 1 and limit >= state.least and me.due - now >= me.shortest)

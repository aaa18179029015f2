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
from netalloc.sim.network import slots_left


def start(carriers: int) -> Records:
    return records(
        carriers,
        "length",  # that it expects of a sleep
        "saved_w",  # by that in idle time, against micro sleep; 0 if no state pays
        "due",  # the slot by which it must be awake for the deadlines
    )


@inlined
def _cheapest(tuning: Entry, states: Records, length: float, limit: float, slot_s: float) -> tuple[int, float]:
    """The depth for a sleep of about this length, which must not pass `limit`, and the watts that it saves."""
    best, most_w = 0, 0.0
    for depth in range(1, len(states)):
        state, slots = states[depth], max(length, states[depth].least)
        saved_w = ((states[0].power_w - state.power_w) * slots - state.energy_j / slot_s) / (slots + 1)
        if state.least <= min(tuning.stretch * length, limit) and saved_w > most_w:
            best, most_w = depth, saved_w
    return best, most_w


@inlined
def _filling_slots(
    tuning: Entry, link: Entry, backlog: Entry, need_bps: float, queued_bits: float, slot_s: float
) -> float:
    """How long arrivals take to fill the buffer or, if the target may end unannounced, the loss that it allows.

    It solves need × slots + sigmas × √(need × packet × slots) = room. Half the sigmas do, until it is under strain.
    """
    dropped = link.dropped_bits - backlog.dropped_before
    allowed = link.max_loss * (link.arrived_bits - backlog.arrived_before) - dropped
    room = (min(link.buffer_bits, allowed if link.open_ended else np.inf) - queued_bits) / slot_s
    care = min(max(1 / 2 + backlog.strain, 1.0 * (allowed < link.buffer_bits * link.open_ended)), 3 / 2)
    spread = tuning.sigmas * care * np.sqrt(link.packet_bps) / 2
    root = np.sqrt(max(room - 2 * need_bps, 0.0) + spread * spread) - spread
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
    """Once a frame: the length of sleep that the users allow, and what that saves."""
    me.length, wait, limit, packets = carrier.most * tuning.sleep, np.inf, np.inf, TINY
    for user in users:
        link, target = links[user], targets[user]
        longest = target.left if target.left < np.inf else target.age + tuning.grace_slots
        me.length = min(me.length, 0.0 if target.greedy or target.infeasible else longest)
        if link.traffic and link.present and target.arrivals_bps:
            patience = delays[user].patience  # in which a packet must be sent too, but for its last bits
            sending = ON_TIME * link.packet_bps / target.peak_bps if target.need_bps else 0.0
            wait = min(wait, max(patience - sending, (1 - ON_TIME) * patience))
            packets += target.arrivals_bps / link.packet_bps
            limit = min(limit, _filling_slots(tuning, link, backlogs[user], target.arrivals_bps, 0.0, slot_s))
    me.length = min(me.length, min(wait + 1 / packets, limit))
    me.saved_w = _cheapest(tuning, states, me.length, min(limit, 2 * wait), slot_s)[1]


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

    `users` come with the shortest delay first. `limit` is the slots until a buffer is full, and `end` those until a
    target must have been met.
    """
    work, limit, end, wait = 0.0, np.inf, np.inf, np.inf
    me.due = me.due if carrier.depth else np.inf
    for user in users:
        link, target = links[user], targets[user]
        left = slots_left(link, now)
        if link.traffic and link.present and target.arrivals_bps:
            queued_bits, backlog, patience = link.backlog_bits * link.active, backlogs[user], delays[user].patience
            queued, wait = queued_bits / slot_s, min(wait, patience)
            requests[user].liked_bps = 2 * (queued + target.need_bps)
            work += queued / curves[user].rate_bps if target.need_bps else 0.0
            limit = min(limit, _filling_slots(tuning, link, backlog, target.arrivals_bps, queued_bits, slot_s))
            spare = backlog.allowed - (link.dropped_bits - backlog.dropped_before) / slot_s
            if queued + left * target.arrivals_bps + link.packet_bps > spare:
                end = min(end, left - tuning.in_hand)
            if link.backlog_bits and link.delay_slots and (carrier.depth or work <= 1):
                # In a sleep only the first bits matter, and an outage may end at any time.
                waited = 1 if carrier.depth or not link.active else oldest_slots(link, admitted, now)
                me.due = min(me.due, now - waited + patience - work)
        elif target.need_bps:
            ahead = -(debt[user] + target.margin) / target.need_bps
            requests[user].liked_bps = max(min(me.length + tuning.in_hand, left) - ahead, 0.0) * target.need_bps
            work += requests[user].liked_bps / curves[user].rate_bps * (not carrier.depth)
            limit = min(limit, ahead if ahead < left else np.inf)
    if carrier.waking or carrier.barred:
        return 0.0
    if carrier.depth:
        waking = states[int(carrier.depth)].waking
        end -= 2 * (work + load * waking) / max(1 - load, TINY)  # arrivals go on while it wakes and catches up
        return carrier.depth * (min(min(me.due - now, limit), end) > waking)
    limit = min(min(limit, end * (1 - load) / (1 + load)), 2 * wait)
    fresh = (me.due - now + 2) * tuning.stretch >= min(me.length, wait)  # old bits that are left would cut it short
    return 1.0 * _cheapest(tuning, states, min(me.length, limit), limit, slot_s)[0] * (work <= 1 and fresh)

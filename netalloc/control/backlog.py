"""Traffic counts only if it is delivered, and a buffer cannot be paid in advance. Its virtual queue is the real one:

    room = loss allowed so far - dropped - backlog
    extra rate = barrier × variance × min(backlog / room, 1) / room

A link is offered the mean of its arrivals, and that extra, which keeps a random walk from a wall at least cost. The
near wall is the loss allowed, in case the target ends unannounced, and it gets at most a nat. The far one adds what the
buffer can hold and there is still time to send, and it gets all that it needs. A buffer of a few packets is no random
walk, so as its losses mount it is offered what the next slot might bring.
"""

import numpy as np

from netalloc.arrays import Entry, Floats, Records, records
from netalloc.compiling import inlined
from netalloc.control.tuning import TINY


def start(links: int) -> Records:
    return records(
        links,
        "arrived_before",  # the network's counts of bits, when the target was set
        "dropped_before",
        "arrived",  # and at the last frame
        "allowed",  # the loss that it plans on at most
        "strain",  # above 0 once its losses, with a packet that a small buffer risks, take half of that
    )


@inlined
def learn(backlogs: Records, targets: Records, tuning: Entry, links: Records, slot_s: float, slots: float) -> None:
    """Set each target's `arrivals_bps`, and the loss that it may plan on."""
    for index in range(len(links)):
        me, link, target = backlogs[index], links[index], targets[index]
        arrived, me.arrived = (link.arrived_bits - me.arrived) / slot_s, link.arrived_bits
        if not (link.traffic and link.target_bps and target.arrivals_bps):
            target.arrivals_bps = link.target_bps
        elif arrived or link.active:
            window = max(target.v * tuning.step, tuning.packets * link.packet_bps / link.target_bps, slots)
            mean_bps = target.arrivals_bps + (arrived - slots * target.arrivals_bps) / window
            target.arrivals_bps = max(mean_bps, link.target_bps / tuning.packets)
        grace = (
            min(link.target_bps, target.arrivals_bps)
            * min(tuning.grace_slots, link.horizon - target.start)
            * tuning.loss_reserve
        )
        me.allowed = (
            link.max_loss * (1 - tuning.loss_reserve) * max((link.arrived_bits - me.arrived_before) / slot_s, grace)
        )
        at_risk = link.packet_bps * min(2 * link.packet_bps * slot_s / max(link.buffer_bits, TINY), 1.0)
        lost = (link.dropped_bits - me.dropped_before) / slot_s + at_risk
        me.strain = min(max(lost / max(me.allowed, TINY) - 1 / 2, 0.0), tuning.most_strain)


@inlined
def _barrier(pull: float, backlog: float, room: float) -> float:
    return np.inf if room <= 0 else pull * min(backlog / room, 1.0) / room


@inlined
def request(
    requests: Records,
    whole_bps: Floats,
    backlogs: Records,
    tuning: Entry,
    links: Records,
    curves: Records,
    targets: Records,
    delays: Records,
    schedulers: Records,
    sleeps: Records,
    slot_s: float,
    now: int,
) -> None:
    """Every slot: ask a carrier for time, or with spectrum of its own set the rate that its power must give."""
    for index in range(len(links)):
        me, link, curve, target, asks = backlogs[index], links[index], curves[index], targets[index], requests[index]
        if not (link.traffic and target.need_bps):
            continue
        need_bps, backlog, buffer = target.need_bps, link.backlog_bits / slot_s, link.buffer_bits / slot_s
        left = target.left + target.start + target.age - now
        share, spare_bps, calm_bps = 1.0, max(target.peak_bps - need_bps, 0.0) / 2, curve.bps_per_nat
        if link.carrier >= 0:
            share, calm_bps = min(need_bps / curve.rate_bps, 1.0), calm_bps * (not sleeps[link.carrier].saved_w)
            spare_bps = max(1 - schedulers[link.carrier].peak_load, 0.0) * target.peak_bps / 2
        variance = curve.variance * share * share + need_bps * link.packet_bps
        room = max(me.allowed - (link.dropped_bits - me.dropped_before) / slot_s, 0.0) - backlog
        later = min(buffer, left * spare_bps * np.sqrt(share) if spare_bps else 0.0)
        near = min(_barrier(tuning.barrier * variance, backlog, room), calm_bps)
        if curve.in_turns and not link.open_ended:  # bits must wait for a turn, and more rate is dear
            near = 0.0
        far = _barrier(tuning.barrier * variance, backlog + np.sqrt(variance), room + later)  # with the next slot's
        most = backlog + need_bps + link.packet_bps + 2 * np.sqrt(variance)
        far = max(far, -room / (max(left, 0.0) / 2 + 1), me.strain * most * min(most / max(buffer, TINY), 1.0) ** 2)
        near, far = (near, far) if tuning.backlog else (0.0, 0.0)
        if link.carrier < 0:
            whole_bps[index] = max(need_bps + max(near, far), delays[index].due_bps, curve.rate_bps * target.greedy)
            continue
        # A user that empties its buffer in each slot spends most of its time in deep fades, so a little stays queued.
        asks.wanted_bps = min(
            max(min(need_bps, 2 * backlog) + max(far, min(near, backlog / tuning.drain_slots)), delays[index].due_bps),
            target.peak_bps,
        )
        coming = backlog if backlog else need_bps + link.packet_bps
        asks.liked_bps = max(
            min(need_bps + near, 2 * backlog / (1.0 if link.open_ended and room < 0 else tuning.drain_slots)),
            backlog / tuning.drain_slots,
            2 * coming / delays[index].patience,
        )

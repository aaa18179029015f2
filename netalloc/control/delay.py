"""A limit on delay: the link sends at the least steady rate that would keep it, times the constraint's multiplier.

    rate = multiplier × max over k of (bits due within k slots) / k
    Q ← max(Q + (late - allowed × arrived) / burst, 0)        multiplier = least × e^(step × Q)

A *burst* is what one mistake makes late. The share that is allowed is tightened until a few bursts are in hand.
"""

import numpy as np

from netalloc.arrays import Entry, Floats, Records, records
from netalloc.compiling import inlined
from netalloc.control.tuning import Tuning
from netalloc.model.user import ON_TIME
from netalloc.oco.update import enqueue
from netalloc.sim.delays import newer

_MAY_BE_LATE = 1 - ON_TIME


def start(links: int, tuning: Tuning) -> Records:
    me = records(
        links,
        "multiplier",
        "patience",  # the slots that its bits may wait: its delay over the multiplier
        "due_bps",  # in the next slot
        "credit",  # bits that may still be late, of those that have arrived
        "arrived",  # the network's counts, as last seen
        "late",
    )
    me.multiplier, me.patience = tuning.first_multiplier, np.inf
    return me


@inlined
def learn(delays: Records, tuning: Entry, links: Records, targets: Records, slot_s: float, slots: float) -> None:
    for index in range(len(links) * tuning.delay):
        me, link, target = delays[index], links[index], targets[index]
        if not (link.delay_slots and target.need_bps):
            continue
        arrived, late = link.arrived_bits - me.arrived, link.late_bits - me.late
        me.arrived, me.late, me.credit = link.arrived_bits, link.late_bits, me.credit + _MAY_BE_LATE * arrived - late
        burst = (link.packet_bps + target.need_bps * max(link.delay_slots, slots)) * slot_s
        coming = (target.left if target.left < np.inf else target.age) * target.need_bps * slot_s
        allowed = _MAY_BE_LATE - min(
            max((tuning.spare_bursts * burst - me.credit) / (coming + burst), 0.0), _MAY_BE_LATE
        )
        queue = np.log(me.multiplier / tuning.least_multiplier)
        queue = enqueue(queue, min(2 * tuning.step * (late - allowed * arrived) / burst, 1.0) * (1 + queue))
        me.multiplier = tuning.least_multiplier * min(np.exp(queue), tuning.packets)
        # Until it can afford one late packet, it makes up for what `sleep` may stretch.
        least = tuning.first_multiplier * tuning.stretch if me.credit < link.packet_bps * slot_s else 0.0
        me.patience = (link.delay_slots + 1) / max(me.multiplier, least)


@inlined
def require(delays: Records, tuning: Entry, links: Records, admitted: Floats, slot_s: float, now: int) -> None:
    """Every slot. A few values of k are enough, and no more is asked than would empty the buffer in a fade."""
    for index in range(len(links) * tuning.delay):
        link, bits = links[index], 0.0
        slots = link.delay_slots if link.backlog_bits else 0
        while slots:
            due = link.backlog_bits - newer(link, admitted, now, link.delay_slots - slots)
            bits, slots = max(bits, due / slots), slots * 2 // 3 * (due > 0)
        delays[index].due_bps = min(delays[index].multiplier * bits, 2 * link.backlog_bits) / slot_s


@inlined
def oldest_slots(link: Entry, admitted: Floats, now: int) -> int:
    """How long the first bit in the buffer has waited, by bisection. More than its limit counts as one slot more."""
    low, high = 0, (link.delay_slots + 1) * (link.backlog_bits > 0)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (
            (middle, high) if newer(link, admitted, now, middle) < link.backlog_bits * (1 - 1e-9) else (low, middle)
        )
    return high

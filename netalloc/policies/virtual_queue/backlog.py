"""Backlog: traffic counts only if it is delivered, and a buffer cannot be paid in advance.

The step holds the rate offered at the mean of the arrivals. On top of that, each slot adds rate as the backlog
nears the bits that may still be lost. The barrier is the kind that keeps a random walk from a wall at least cost.

    room = loss allowed so far - dropped - backlog
    extra = (backlog / room) × (barrier × variance / room + drift)

Bits that the buffer can hold, and that there is time to send, are hurried only a little. Bits dropped
beyond the allowance are a virtual queue, which shrinks the part of the buffer that is relied on.
"""

import numpy as np

from netalloc.arrays import Entry, Records, records
from netalloc.compiling import inlined


def start(links: int) -> Records:
    return records(
        links,
        "arrived",  # since the target began, in bit/s summed over the slots
        "dropped_before",  # the network's count of bits, when it began
        "mean_bps",  # of recent arrivals
        # Set for each frame
        "loss",  # the share of arrivals that it plans to lose at most
        "allowed",  # the loss so far that this makes, as `arrived`
        "variance",  # of arrivals less service in a slot
        "spare_bps",  # that it could count on at its peak
        "leverage_bps",
        "extra_bps",  # for the next slot
    )


@inlined
def planned_loss(tuning: Entry, max_loss: float) -> float:
    return max_loss - min(max_loss / 2, tuning.loss_reserve)


@inlined
def learn(me: Entry, tuning: Entry, need_bps: float, slots: float, target_bps: float, packet_bps: float) -> float:
    """Take in a frame's mean arrivals. Returns the rate that the step should offer."""
    window = max(tuning.need_slots, tuning.need_packets * packet_bps / target_bps)
    me.mean_bps += slots / window * (need_bps - me.mean_bps)
    return max(me.mean_bps * (1 - me.loss), tuning.least_need * target_bps)


@inlined
def _barrier(me: Entry, tuning: Entry, backlog: float, room: float, most: float) -> float:
    if room <= 0:
        return most
    crowding = min(backlog, tuning.need_slots * me.mean_bps + np.sqrt(me.variance)) / room
    extra = min(crowding, 1.0) * tuning.barrier * me.variance / room + crowding * tuning.drift_barrier * me.leverage_bps
    return min(extra, most)


@inlined
def extra_bps(
    me: Entry, tuning: Entry, backlog: float, dropped: float, buffer: float, left: float, shannon_bps: float
) -> float:
    """The rate to add in the next slot. Amounts of bits are in bit/s summed over slots."""
    slack = max(me.allowed - dropped, 0.0)
    overdraft = max(dropped - me.allowed, 0.0)
    usable = buffer / (1 + tuning.overdraft * overdraft / buffer) if overdraft and buffer else buffer
    room, later = slack - backlog, min(usable, left * me.spare_bps)
    calm = _barrier(me, tuning, backlog, room, min(tuning.hurry * shannon_bps, me.spare_bps))
    pressed = _barrier(me, tuning, backlog + np.sqrt(me.variance), room + later, np.inf)
    return max(calm, pressed, -room / (tuning.finish_share * left + 1))


@inlined
def power_factor(me: Entry, extra_bps: float, shannon_bps: float) -> float:
    """What multiplies the power to give that much more rate. It is exact for Shannon's formula without fading."""
    return 1 + np.expm1(min(extra_bps / shannon_bps, 50.0)) * shannon_bps / me.leverage_bps

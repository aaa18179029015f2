"""Backlog: traffic counts only if it is delivered, and a buffer cannot be paid in advance.

The step holds the rate offered at the mean of the arrivals. On top of that, each slot adds rate as the backlog
nears the bits that may still be lost. The barrier is the kind that keeps a random walk from a wall at least cost.

    room = loss allowed so far - dropped - backlog        extra = barrier × variance × min(backlog / room, 1) / room

There are two walls. The near one is the loss allowed, in case the target ends unannounced, and it gets little haste.
The far one adds the bits that the buffer can hold and that there is still time to send, and it gets all that it needs.
"""

import numpy as np

from netalloc.arrays import Entry, Floats, Records, records
from netalloc.compiling import inlined, optional
from netalloc.model.network import Network
from netalloc.policies.virtual_queue.tuning import MOST_NATS, TINY


def start(links: int) -> Records:
    return records(
        links,
        "arrived",  # since the target began, in bit/s summed over the slots
        "dropped_before",  # the network's count of bits, when it began
        "mean_bps",  # of recent arrivals
        # Set for each frame
        "allowed",  # the loss so far that it plans on at most, as `arrived`
        "variance",  # of arrivals less service in a slot
        "spare_bps",  # that it could count on at its peak
        "leverage_bps",
        "end",  # the slot by which its bits should be gone
        "need_bps",
        "power_w",  # its mean, in a band
        "hasty_w",  # where haste starts from: nearer to what the last frame's channel needs, the longer the backlog
        "spare_loss",  # what is left of `allowed`
        "patience",  # slots that its bits may wait: its delay over its haste
        "gathers",  # 1 while its carrier sends in bursts, which the near wall would forbid
        # For the next slot
        "due_bps",  # from `deadline`
        "extra_bps",
    )


@optional
def plan(links: Records, tuning: Entry, link: Entry, network: Network, queue: float, now: int) -> None:
    if not (link.traffic and link.target_bps):
        return
    me, packet_bps, max_loss = links[link.link], network.packet_bps[link.link], network.max_loss[link.link]
    me.arrived += link.seen_need_bps * link.slots
    me.mean_bps = me.mean_bps if link.age > tuning.warm_up and me.mean_bps else link.target_bps
    window = max(tuning.need_slots, tuning.need_packets * packet_bps / link.target_bps)
    holds = network.buffer_bits[link.link] / (network.slot_s * max(me.mean_bps, link.target_bps))
    window = max(window, tuning.smoothing * min(holds, link.left))
    seen_bps = min(link.seen_need_bps, tuning.wild * (max(me.mean_bps, link.target_bps) + packet_bps))
    me.mean_bps += link.slots / window * (seen_bps - me.mean_bps)
    loss = max_loss - min(max_loss / 2, tuning.loss_reserve)
    if link.throughput and queue * link.surcharge < 1:  # its bits cost less than they are worth
        loss = min(loss, tuning.cheap_loss)
    link.need_bps = max(me.mean_bps * (1 - loss), tuning.least_need * link.target_bps)
    link.behind = min(me.extra_bps / link.lever, tuning.most_urgency)
    grace = min(loss, tuning.loss_reserve) * me.mean_bps * min(tuning.grace_slots, link.age + link.left)
    me.allowed, me.end = max(loss * me.arrived, grace), now + link.left
    me.variance, me.leverage_bps = link.variance + me.mean_bps * packet_bps, link.lever
    me.need_bps, me.power_w, me.patience = link.need_bps, link.power_w, np.inf
    sinr = np.expm1(min(link.need_bps / link.shannon_bps, MOST_NATS))
    needed_w = min(sinr * network.noise_w[link.first] / max(link.seen_gain, TINY), link.peak_w)
    waiting = network.backlog_bits[link.link] / (network.slot_s * link.need_bps)  # in slots of arrivals
    patience = tuning.fade_patience * min(holds, link.left + 1)
    me.hasty_w = max(needed_w, me.power_w) * min(waiting / max(patience, TINY), 1.0) ** 2
    me.spare_loss = me.allowed - (network.dropped_bits[link.link] - me.dropped_before) / network.slot_s
    me.spare_bps = tuning.trusted_spare * max(link.reach_bps - link.need_bps, 0.0)


@inlined
def _barrier(me: Entry, tuning: Entry, backlog: float, room: float) -> float:
    return np.inf if room <= 0 else tuning.barrier * me.variance * min(backlog / room, 1.0) / room


@inlined
def extra_bps(
    me: Entry, tuning: Entry, backlog: float, dropped: float, buffer: float, left: float, calm_bps: float
) -> float:
    """The rate to add in the next slot. Amounts of bits are in bit/s summed over slots."""
    room, later = max(me.allowed - dropped, 0.0) - backlog, min(buffer, left * me.spare_bps)
    near = min(_barrier(me, tuning, backlog, room), calm_bps, me.spare_bps)
    far = _barrier(me, tuning, backlog + np.sqrt(me.variance), room + later)  # what the next slot may bring counts
    return max(near, far, -room / (tuning.finish_share * left + 1))


@optional
def hurry(links: Records, tuning: Entry, network: Network, now: int, power_w: Floats) -> None:
    """Raise the next slot's powers by what gives the extra rate. That is exact for Shannon's formula without fading."""
    for index in range(len(links)):
        me = links[index]
        if not (network.traffic[index] and network.active[index] and network.target_bps[index] and me.leverage_bps):
            continue
        first, end, slot_s = network.first_band[index], network.first_band[index + 1], network.slot_s
        shannon_bps, left = (end - first) * network.bps_per_nat[first], max(me.end - now, 0.0)
        dropped = (network.dropped_bits[index] - me.dropped_before) / slot_s
        backlog, buffer = network.backlog_bits[index] / slot_s, network.buffer_bits[index] / slot_s
        extra = extra_bps(me, tuning, backlog, dropped, buffer, left, 0.0 if me.gathers else tuning.hurry * shannon_bps)
        me.extra_bps, more = max(extra, me.due_bps - me.need_bps), 0.0
        if network.carrier[index] < 0:  # else `airtime` gives it time instead
            more = np.expm1(min(me.extra_bps / shannon_bps, MOST_NATS)) * shannon_bps / me.leverage_bps
        # In a long fade the step lets the power sink to 0, and neither a deadline nor a long queue can wait.
        least_w = me.power_w if me.due_bps else 0.0
        for band in range(first, end):
            calm_w = max(power_w[band], least_w)
            power_w[band] = min(calm_w + max(calm_w, me.hasty_w) * more, network.peak_w[band])

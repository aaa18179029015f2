"""Deadline: a link that promises a delay sends at the least steady rate that would keep it, times its haste.

Haste is the promise's virtual queue. It rises with the bits that are late, and falls with those that may be.

    rate = haste × max over k of (bits due within k slots) / k
    ln haste ← ln haste + step × (late - aim × arrived) / burst

A *burst* is what one mistake makes late. The aim is the share that may be late, less what builds a few bursts of
credit.
"""

import numpy as np

from netalloc.arrays import Entry, Floats, Records, records
from netalloc.compiling import optional
from netalloc.policies.virtual_queue.tuning import Tuning
from netalloc.scenario.delays import newer
from netalloc.scenario.link import ON_TIME
from netalloc.scenario.network import Network


def start(links: int, tuning: Tuning) -> Records:
    state = records(
        links,
        "haste",
        "credit",  # bits that may still be late, of those that have arrived
        "arrived",  # the network's counts, as last seen
        "late",
    )
    state.haste = tuning.first_haste
    return state


@optional
def learn(links: Records, tuning: Entry, link: Entry, network: Network, backlogs: Records, prices: Floats) -> None:
    """`prices`, by link, gets the haste."""
    delays, me = network.delays, links[link.link]
    if not (delays.slots[link.link] and link.target_bps):
        return
    counts, slot_bits = delays.links[link.link], link.need_bps * network.slot_s
    arrived, late = counts.arrived - me.arrived, counts.late - me.late
    me.arrived, me.late, me.credit = counts.arrived, counts.late, me.credit + (1 - ON_TIME) * arrived - late
    burst = network.packet_bps[link.link] * network.slot_s + slot_bits * max(
        delays.slots[link.link], tuning.frame_slots
    )
    short = (tuning.spare_bursts * burst - me.credit) / (tuning.finish_share * link.left * slot_bits + burst)
    aim = 1 - ON_TIME - min(max(short, (ON_TIME - 1) / 2), 2 * (1 - ON_TIME))
    change = min(tuning.haste_step * (late - aim * arrived) / burst, 1.0)
    me.haste = prices[link.link] = min(max(me.haste * np.exp(change), tuning.least_haste), tuning.most_haste)
    backlogs[link.link].patience = (delays.slots[link.link] + 1) / me.haste


@optional
def require(links: Records, tuning: Entry, network: Network, backlogs: Records) -> None:
    """Every slot: tell the backlogs what rate their deadlines need. A few values of k are enough."""
    delays = network.delays
    for link in range(len(links)):
        longest, backlog, rate = delays.slots[link], network.backlog_bits[link], 0.0
        slots = longest if backlog else 0
        while slots:
            due = backlog - newer(delays, link, longest - slots)
            if due <= 0:
                break
            rate, slots = max(rate, due / slots), int(slots * tuning.nearer)
        backlogs[link].due_bps = min(links[link].haste * rate, tuning.most_due * backlog) / network.slot_s

"""Deadline: a link that promises a delay sends at the least steady rate that would keep it, times its haste.

Haste is the promise's virtual queue. It rises with the bits that are late, and falls with those that may be.
On a carrier, great haste also makes the link's time dearer, so that it sends faster.

    rate = haste × max over k of (bits due within k slots) / k
    ln haste ← ln haste + step × (1 + ln haste) × (late - aim × arrived) / burst

A *burst* is what one mistake makes late. The aim is the share that may be late, less what builds a few bursts of
credit, or as much as the credit has ever fallen by.
"""

import numpy as np

from netalloc.arrays import Entry, Floats, Ints, Records, records
from netalloc.compiling import optional
from netalloc.model.delays import newer
from netalloc.model.network import Network
from netalloc.model.user import ON_TIME
from netalloc.policies.virtual_queue.tuning import Tuning


def start(links: int, tuning: Tuning) -> Records:
    state = records(
        links,
        "haste",
        "credit",  # bits that may still be late, of those that have arrived
        "fallen",  # from its highest
        "deepest",  # the most that it has fallen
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
    me.fallen = max(me.fallen + late - (1 - ON_TIME) * arrived, 0.0)
    me.deepest = max(me.deepest, me.fallen)
    short = (max(tuning.spare_bursts * burst, me.deepest) - me.credit) / (link.left * slot_bits + burst)
    aim = max(1 - ON_TIME - max(short, (ON_TIME - 1) / 2), 0.0)
    change = min(tuning.haste_step * (late - aim * arrived) / burst, 1.0) * (1 + np.log(me.haste))
    me.haste = prices[link.link] = min(max(me.haste * np.exp(change), tuning.least_haste), tuning.most_haste)
    backlogs[link.link].patience = (delays.slots[link.link] + 1) / me.haste
    link.hasty = max(me.haste / tuning.calm_haste, 1.0)


def excuse(links: Records, network: Network, which: Ints, anew: bool) -> None:
    """Bits that became late while a link could not send use up its credit, but more haste would not have helped."""
    counts, mine = network.delays.links[which], links[which]
    earned = (1 - ON_TIME) * (counts.arrived - mine.arrived) - (counts.late - mine.late)
    links.credit[which] = 0 if anew else mine.credit + earned
    links.arrived[which], links.late[which] = counts.arrived, counts.late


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

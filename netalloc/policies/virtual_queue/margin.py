"""Margin: the paper's queue ends short of its target by about 1/V, and a promise must be kept.

So a link counts the bits that it owes, and aims above its need to repay them and to hold a few deviations in hand.
It is told how many slots are left, and gives up the margin as they run out.

    urgency = (debt + margin) / (tau × lever)        aim = need + urgency × lever
"""

import numpy as np

from netalloc.arrays import Entry, Records, records
from netalloc.compiling import inlined


def start(links: int) -> Records:
    return records(
        links,
        "debt",  # bit/s owed, summed over the slots; below 0 when ahead
        "tau",  # slots over which it is repaid, far from the end
    )


@inlined
def pace(me: Entry, tuning: Entry, link: Entry) -> None:
    """A slow channel counts as a quick one with fewer, longer slots, and its debt is repaid more slowly still."""
    most = link.age + tuning.debt_roots * np.sqrt(tuning.youth)
    me.tau = link.slowness * min(tuning.debt_roots * link.root * np.sqrt(link.slowness), most)
    link.tau = min(me.tau, tuning.finish_share * link.left + tuning.finish_roots * link.root)


@inlined
def aim(me: Entry, tuning: Entry, link: Entry) -> None:
    if link.traffic or not link.target_bps:  # a buffer keeps its own account
        return
    # The debt strays like a random walk over the slots that it takes to repay, or over those that are left.
    exposed = min(tuning.debt_roots * link.root, link.left + tuning.exposed_roots * link.root)
    margin = tuning.margin_sigmas * np.sqrt(link.variance * exposed) / link.lever + link.insurance
    if link.channel >= 0:  # links that all reach for a margin at once race to their peaks
        margin *= min(1.0, link.age / min((link.age + link.left) / 2, tuning.build_slots))
    owed, tau = (me.debt + link.banked) / link.lever + margin, link.tau
    if owed > 0 and link.slow_price:  # bits that only a price held back are made up soon: a target may end unannounced
        tau = min(tau, tuning.quick_roots * link.root)
        link.waits = link.waits and link.left >= tuning.quick_roots * link.root and me.debt + link.banked < 0
    most = tuning.most_urgency * max(link.age / (link.left + 1), 1.0)
    link.urgency = link.behind = min(max(owed / tau, -tuning.most_easing), min(most, tuning.last_urgency))

"""Margin: the paper's queue ends short of its target by about 1/V, and a promise must be kept.

So a link counts the bits that it owes, and aims above its need to repay them and to hold a few deviations in hand.
It is told how many slots are left, and gives up the margin as they run out.

    urgency = (debt + margin) / (tau × leverage)        aim = need + urgency × leverage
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
def pace(me: Entry, tuning: Entry, age: float, root: float, slowness: float, left: float) -> float:
    """Slots over which the debt is to be repaid now."""
    me.tau = slowness * min(tuning.debt_roots * root * np.sqrt(slowness), age + first_tau(tuning))
    return min(me.tau, tuning.finish_share * left + tuning.finish_roots * root)


@inlined
def quick_tau(tuning: Entry, root: float) -> float:
    """The time in which to make up for bits that only a high price held back, for a target may end unannounced."""
    return tuning.quick_roots * root


@inlined
def first_tau(tuning: Entry) -> float:
    return tuning.debt_roots * np.sqrt(tuning.youth)


@inlined
def in_hand(tuning: Entry, variance: float, root: float, left: float) -> float:
    """The margin, in bit/s summed over slots."""
    slots = min(tuning.debt_roots * root, left + 2 * tuning.finish_roots * root)
    return tuning.margin_sigmas * np.sqrt(variance * slots)


@inlined
def built(tuning: Entry, age: float, left: float) -> float:
    """The share of its margin that a link holds if it interferes: all reaching for one at once race to their peaks."""
    return min(1.0, age / min((age + left) / 2, tuning.build_slots))


@inlined
def urgency(tuning: Entry, owed: float, tau: float, room: float, age: float, left: float) -> float:
    """How far above its need the link should aim. That, `owed` and the `room` below a rate cap are in leverages."""
    most = min(tuning.most_urgency, tuning.cap_room * max(room, 0.0)) * max(age / (left + 1), 1.0)
    return min(max(owed / tau, -tuning.most_easing), most, tuning.last_urgency)

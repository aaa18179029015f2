"""Memory: the longer a channel or a price remembers, the more slowly the queue must move.

A queue that chases a long fade buys its bits when they are dearest. With a slow price and quick power, a link
instead sends more in good spells. Memory is the long-run variance of log(gain / price), which is 2 H times the
variance of its running mean over H slots: near 1 for i.i.d. Rayleigh fading.

    slowness = √max(1, memory)        the queue's time constant = queue_roots × √age × slowness
"""

import numpy as np

from netalloc.arrays import Entry, Records, records
from netalloc.compiling import inlined


def start(links: int) -> Records:
    return records(
        links,
        "mean_log_gain",
        "mean_log_price",
        "spread",  # the variance of a frame's log gain
        "drift",  # of log(gain / price) from its mean
        "memory",
    )


@inlined
def begin(me: Entry, gain: float) -> None:
    me.mean_log_gain, me.memory = np.log(max(gain, 1e-300)), 1.0


@inlined
def learn(me: Entry, tuning: Entry, link: Entry, mean_price: float, tau: float) -> None:
    price = link.seen_price / mean_price if mean_price and link.waits else 1.0
    log_price = np.log(max(price, tuning.least_price)) if price != 1 else 0.0
    log_gain = max(np.log(max(link.seen_gain / link.moved, 1e-300)), me.mean_log_gain - tuning.deepest_fade)
    weight, window = link.slots / (link.age - tuning.warm_up), max(tau / tuning.memory_window, link.slots)
    me.mean_log_gain += weight * (log_gain - me.mean_log_gain)
    me.mean_log_price += weight * (log_price - me.mean_log_price)
    if link.traffic:  # it cannot wait for a better channel
        return
    fade, weight = log_gain - me.mean_log_gain, min(tuning.recency * weight, 1.0)
    me.spread += weight * (fade**2 - me.spread)
    me.drift += link.slots / window * (fade - (log_price - me.mean_log_price) - me.drift)
    me.memory += weight * ((2 * window - link.slots) * me.drift**2 - me.memory)


@inlined
def slow_down(me: Entry, tuning: Entry, link: Entry) -> None:
    noise = link.variance * link.uncapped / link.leverage**2
    link.memory = me.memory
    link.slowness = np.sqrt(max(1.0, min(max(me.memory, noise), tuning.most_memory)))
    link.queue_rate = 1 / min(tuning.queue_roots * link.root * link.slowness, link.age + tuning.youth)
    steady = (
        max(link.slots, tuning.frame_slots) * me.spread <= tuning.slow
    )  # the gain alone would not make for such a memory
    link.slow_price = me.memory > tuning.slow and steady


@inlined
def insure(me: Entry, tuning: Entry, link: Entry) -> None:
    """Hold bits in hand against a last long fade. A slow price is safer, for bits can still be bought."""
    link.insurance = 0.0
    if link.slow_price:
        link.insurance = tuning.price_insurance * link.root
    elif me.memory > tuning.slow and not link.forecasts:
        most = tuning.insurance * min(link.age + link.left, tuning.insured_ages * link.age)
        link.insurance = min(link.slowness * np.sqrt(link.tau), most)

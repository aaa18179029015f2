"""Memory: the longer a channel or a price remembers, the more slowly the queue must move.

A queue that chases a long fade buys its bits when they are dearest. With a slow price and quick power, a link
instead sends more in good spells. Memory is the long-run variance of log(gain / price), which is 2 H times the
variance of its running mean over H slots: near 1 for i.i.d. Rayleigh fading.

    slowness = √max(1, memory)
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
def learn(me: Entry, tuning: Entry, gain: float, price: float, slots: float, age: float, tau: float) -> None:
    """From a frame's mean gain, and its price over the mean price."""
    log_price = np.log(max(price, tuning.least_price)) if price != 1 else 0.0
    log_gain = max(np.log(max(gain, 1e-300)), me.mean_log_gain - 2 * np.log(tuning.wild))
    weight, window = slots / (age - tuning.warm_up), max(tau / tuning.memory_window, slots)
    me.mean_log_gain += weight * (log_gain - me.mean_log_gain)
    me.mean_log_price += weight * (log_price - me.mean_log_price)
    fade = log_gain - me.mean_log_gain
    me.spread += min(2 * weight, 1.0) * (fade**2 - me.spread)
    me.drift += slots / window * (fade - (log_price - me.mean_log_price) - me.drift)
    me.memory += min(2 * weight, 1.0) * ((2 * window - slots) * me.drift**2 - me.memory)


@inlined
def slowness(me: Entry, tuning: Entry, noise: float) -> float:
    """`noise` is the variance of a slot's rate, in leverages squared."""
    return np.sqrt(max(1.0, min(max(me.memory, noise), tuning.most_slowness)))


@inlined
def of_price(me: Entry, tuning: Entry) -> bool:
    """Whether the price is slow and the channel is not."""
    return me.memory > tuning.slow >= tuning.frame_slots * me.spread


@inlined
def following(me: Entry, tuning: Entry) -> float:
    """The factor on power's step. With no reports to go by, following a slow channel takes longer steps."""
    return min(max(me.memory / tuning.follow_memory, 1.0), tuning.most_following)


@inlined
def insurance(me: Entry, tuning: Entry, slowness: float, tau: float, age: float, left: float) -> float:
    """Leverages to hold in hand against a last long fade. A slow price is safer: bits can still be bought."""
    if me.memory <= tuning.slow:
        return 0.0
    if of_price(me, tuning):
        return tuning.price_insurance * np.sqrt(age)
    most = tuning.insurance * min(age + left, tuning.insured_ages * age)
    return min(slowness * np.sqrt(tau), most)

"""Scale: each link is measured in its own mean power and leverage.

On raw watts and bit/s the paper's method wastes most of its energy. The units start from the link budget and the
first few gains, and then follow running means:

    unit ← unit + weight × (seen - unit)
"""

import numpy as np

from netalloc.arrays import Entry, Records, records
from netalloc.compiling import inlined
from netalloc.policies.scaling import opening_w
from netalloc.policies.virtual_queue.tuning import MOST_NATS, TINY


def start(links: int) -> Records:
    return records(
        links,
        "need_bps",  # the rate in a whole slot that the units belong to
        "power_w",  # in a band
        "least_power_w",
        "leverage_bps",
        "variance",  # of a slot's rate
        "allowed_w",  # its budget, or its share of its site's
        # Of the warm-up
        "largest_gain",
        "other_gains",  # their sum
        "floor_w",  # noise and interference
    )


@inlined
def first_gain(me: Entry, tuning: Entry, link: Entry, budgeted: float) -> float:
    """The mean gain by the warm-up's samples and the link budget, or NaN while there are too few to trust.

    One deep fade must not set the scale, nor one wild report.
    """
    me.other_gains += min(link.seen_gain, me.largest_gain)
    me.largest_gain = max(link.seen_gain, me.largest_gain)
    if link.age == 0:
        return budgeted
    weight = 0.0 if np.isnan(budgeted) else tuning.budget_samples
    others, samples = me.other_gains + (weight * budgeted if weight else 0.0), link.age - 1 + weight
    if samples == 0:
        return np.nan
    largest = min(me.largest_gain, tuning.wild * others / samples) if others else me.largest_gain
    return (others + largest) / (samples + 1)


@inlined
def begin(me: Entry, tuning: Entry, link: Entry, budgeted: float, heard_w: float, noise_w: float) -> bool:
    """Find where a young link would be if its channel did not fade. False while too little is known.

    Noise and interference are as last `heard_w`, but never wildly above the time before.
    """
    me.floor_w = min(heard_w, tuning.floor_growth * max(me.floor_w, noise_w))
    link.first_gain = first_gain(me, tuning, link, budgeted)
    link.sinr_per_w = max(link.first_gain / me.floor_w, TINY / link.peak_w)
    allowed_w = me.allowed_w / link.bands if link.greedy else 0.0
    link.start_w = opening_w(
        link.target_bps / link.shannon_bps, link.sinr_per_w, allowed_w, link.peak_w, np.expm1(link.cap)
    )
    return not np.isnan(link.first_gain)


@inlined
def place(me: Entry, tuning: Entry, link: Entry) -> None:
    """Take the units of that operating point."""
    sinr = link.start_w * link.sinr_per_w
    me.need_bps, me.power_w, me.least_power_w = link.whole_bps, link.start_w, link.start_w * tuning.least_power
    me.leverage_bps = link.shannon_bps * sinr / (1 + sinr)
    me.variance = me.leverage_bps**2 / link.bands


@inlined
def measure(me: Entry, tuning: Entry, link: Entry) -> None:
    """Write down the units. The share of slots below a cap is the leverage, over what it would be without one."""
    link.uncapped = 1.0
    if link.cap < np.inf and me.need_bps:
        free = link.shannon_bps * -np.expm1(-me.need_bps / link.shannon_bps)
        link.uncapped = min(max(me.leverage_bps / free, tuning.least_uncapped), 1.0)
    least = tuning.least_leverage * link.uncapped * min(me.need_bps, link.shannon_bps)
    link.leverage = link.lever = max(me.leverage_bps, max(least, TINY))
    link.variance = max(me.variance, (tuning.least_noise * link.leverage) ** 2)


@inlined
def learn(me: Entry, tuning: Entry, link: Entry, aimed_bps: float) -> None:
    weight = min(tuning.learning * link.queue_rate * link.slots, tuning.most_weight)
    me.power_w += weight * (link.seen_power_w - me.power_w)
    most_leverage = tuning.wild * link.leverage / link.uncapped
    me.leverage_bps += weight * (min(link.seen_leverage_bps, most_leverage) - me.leverage_bps)
    if link.age > tuning.warm_up:
        surprise = link.slots * (aimed_bps - link.seen_rate_bps) ** 2
        surprise = min(surprise, tuning.wild * max(link.variance, link.leverage**2))
        weight = min(tuning.recency * link.slots / (link.age + tuning.youth), tuning.most_weight)
        me.variance += weight * (surprise - me.variance)


@inlined
def shift(me: Entry, link: Entry) -> None:
    """Where the need or the mean gain is known to have changed, move the units there along Shannon's curve."""
    if link.carrier < 0:
        link.whole_bps = me.need_bps if link.greedy else link.need_bps
    if link.whole_bps != me.need_bps:
        old, new = min(me.need_bps / link.shannon_bps, MOST_NATS), max(link.whole_bps, TINY) / link.shannon_bps
        # No further than the peak, or the way back would end far below where it began.
        new = min(new, np.log1p(np.expm1(old) * link.peak_w / max(link.power_w * link.power_factor, TINY)), MOST_NATS)
        power, price = np.expm1(new) / np.expm1(old), np.exp(new - old)
        link.power_factor *= power
        link.price_factor *= price
        me.need_bps = new * link.shannon_bps
        me.leverage_bps *= power / price
        me.variance *= (power / price) ** 2
    me.power_w = min(me.power_w * link.power_factor, link.peak_w)
    me.least_power_w = min(me.least_power_w * link.power_factor, link.peak_w)
    link.power_w = max(me.power_w, me.least_power_w)

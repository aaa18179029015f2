"""Scale: each link is measured in its own mean power and leverage.

On raw watts and bit/s the paper's method wastes most of its energy. The units start from the link budget and the
first few gains, and then follow running means:

    unit ← unit + weight × (seen - unit)
"""

import numpy as np

from netalloc.arrays import Entry, Records, records
from netalloc.compiling import inlined
from netalloc.policies.virtual_queue.frames import Frame


def start(links: int) -> Records:
    return records(
        links,
        "need_bps",  # the rate that the units belong to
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
def first_gain(me: Entry, tuning: Entry, age: float, gain: float, budgeted: float) -> float:
    """The mean gain by the warm-up's samples and the link budget, or NaN while there are too few to trust.

    One deep fade must not set the scale, nor one wild report.
    """
    me.other_gains += min(gain, me.largest_gain)
    me.largest_gain = max(gain, me.largest_gain)
    if age == 0:
        return budgeted
    weight = 0.0 if np.isnan(budgeted) else tuning.budget_samples
    others, samples = me.other_gains + (weight * budgeted if weight else 0.0), age - 1 + weight
    if samples == 0:
        return np.nan
    largest = min(me.largest_gain, tuning.wild * others / samples) if others else me.largest_gain
    return (others + largest) / (samples + 1)


@inlined
def first_floor_w(me: Entry, tuning: Entry, heard_w: float, noise_w: float) -> float:
    """Noise and interference as last heard, but never wildly above the time before."""
    me.floor_w = min(heard_w, tuning.floor_growth * max(me.floor_w, noise_w))
    return me.floor_w


@inlined
def place(me: Entry, need_bps: float, bands: int, power_w: float, slope: float) -> None:
    """Take the units of an operating point."""
    me.need_bps, me.power_w, me.least_power_w = need_bps, power_w, power_w * 1e-12
    me.leverage_bps = bands * power_w * slope
    me.variance = me.leverage_bps**2 / bands


@inlined
def uncapped(me: Entry, tuning: Entry, shannon_bps: float) -> float:
    """The share of slots below a rate cap: the leverage, over what it would be without one."""
    free = shannon_bps * -np.expm1(-me.need_bps / shannon_bps)
    return min(max(me.leverage_bps / free, tuning.least_uncapped), 1.0) if free else 1.0


@inlined
def leverage_bps(me: Entry, tuning: Entry, shannon_bps: float, uncapped: float) -> float:
    least = tuning.least_leverage * uncapped * min(me.need_bps, shannon_bps)
    return max(me.leverage_bps, least, 1e-30)


@inlined
def variance(me: Entry, tuning: Entry, leverage: float) -> float:
    return max(me.variance, (tuning.least_noise * leverage) ** 2)


@inlined
def learn(me: Entry, tuning: Entry, seen: Frame, queue_rate: float, leverage: float) -> None:
    weight = min(tuning.learning * queue_rate * seen.slots, 0.5)
    me.power_w += weight * (seen.power_w - me.power_w)
    me.leverage_bps += weight * (min(seen.leverage_bps, tuning.wild * leverage) - me.leverage_bps)


@inlined
def learn_variance(me: Entry, tuning: Entry, seen: Frame, aim_bps: float, age: float, usual: float) -> None:
    surprise = min(seen.slots * (aim_bps - seen.rate_bps) ** 2, tuning.wild * usual)
    me.variance += min(2 * seen.slots / (age + tuning.youth + 1), 0.5) * (surprise - me.variance)


@inlined
def shift(me: Entry, need_bps: float, shannon_bps: float) -> tuple[float, float]:
    """Move the units to another rate along Shannon's curve. Returns the factors on power and on price."""
    old, new = min(me.need_bps / shannon_bps, 100.0), min(need_bps / shannon_bps, 100.0)
    power, price = np.expm1(new) / np.expm1(old), np.exp(new - old)
    me.need_bps = need_bps
    me.leverage_bps *= power / price
    me.variance *= (power / price) ** 2
    return power, price

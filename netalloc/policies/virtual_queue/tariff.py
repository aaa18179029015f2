"""Tariff: the price of energy counts as a multiple of its mean so far, so that its unit does not matter.

    price ← clip(price, ± wild × mean)

The clip lets a wild price pass without lasting harm. A true rise still lifts the mean, and soon gets through.
"""

import numpy as np

from netalloc.arrays import Entry, Records, records
from netalloc.compiling import inlined

_FIRST_PRICES = 5  # the median of so many, other than 0, starts the mean
_MOST_PRICE = 1e12


def start() -> Records:
    me = records(
        1,
        "total",  # of the prices as they were counted
        "magnitude",  # the sum of their magnitudes
        "slots",  # in that sum
        "firsts",  # prices other than 0 that were seen, up to five
        "least",  # the three least of those
        "second",
        "third",
    )
    me.least = me.second = me.third = _MOST_PRICE
    return me


@inlined
def mean(me: Entry) -> float:
    """Of the price's magnitude. It is 0 until there is one to go by."""
    return me.magnitude / max(me.slots, 1.0)


@inlined
def count(me: Entry, tuning: Entry, price: float) -> float:
    """Take in a slot's price, and return it as it counts."""
    price = min(max(price, -_MOST_PRICE), _MOST_PRICE)
    if me.firsts < _FIRST_PRICES and price:
        size, least, second = abs(price), me.least, me.second
        me.least, me.second, me.third = (
            min(size, least),
            min(max(size, least), second),
            min(max(size, second), me.third),
        )
        me.firsts += 1
        if me.firsts < _FIRST_PRICES:
            return 0.0
        price, most = np.copysign(me.third, price), me.third
    else:
        most = tuning.wild * mean(me) if abs(price) * me.slots > tuning.wild * me.magnitude else _MOST_PRICE
    price = min(max(price, -most), most)
    me.total += price
    me.magnitude += abs(price)
    me.slots += 1
    return price


@inlined
def weigh(me: Entry, link: Entry) -> None:
    """Make a watt's cost follow the price, all but the part of it that is a budget's surcharge."""
    if link.waits and me.magnitude:
        link.price_weight = me.slots / (me.magnitude * (1 + link.surcharge))
        link.dearness = 1 + link.price_weight * (link.seen_price - mean(me))
        link.cost -= 1 / (1 + link.surcharge)

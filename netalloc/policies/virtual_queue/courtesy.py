"""Courtesy: for most throughput every link would send at its peak, and drown a neighbour that has a target.

A link that is behind, and is held back by its peak or a budget, builds *pressure*: a virtual queue on its urgency.
The others on its channel lower their spare power by the greatest pressure. What their own targets need is left alone.

    pressure ← max(pressure + step × (urgency - relief), 0)        ceiling = peak × e^-(pressure + urgency)
"""

import numpy as np

from netalloc.arrays import Entry, Floats, Ints, Records, records
from netalloc.compiling import inlined
from netalloc.oco.update import enqueue


def start(links: int) -> Records:
    return records(links, "pressure", "urgency")


@inlined
def press(me: Entry, tuning: Entry, urgency: float, step: float) -> None:
    me.urgency = max(urgency, 0.0) if tuning.courtesy else 0.0
    me.pressure = min(
        enqueue(me.pressure, tuning.courtesy * step * (me.urgency - tuning.relief)), np.log(tuning.most_price)
    )


@inlined
def gather(links: Records, channel: Ints, greatest: Floats) -> None:
    """Set the `greatest` pressure on each channel."""
    for index in range(len(greatest)):
        greatest[index] = 0.0
    for link in range(len(channel)):
        if channel[link] >= 0:
            greatest[channel[link]] = max(greatest[channel[link]], links[link].pressure + links[link].urgency)


@inlined
def most_worth(greatest: float, marginal: float, power_w: float, peak_w: float) -> float:
    """The price of a bit that draws a band's power towards the ceiling."""
    return marginal * peak_w * np.exp(-greatest) / power_w if greatest else np.inf

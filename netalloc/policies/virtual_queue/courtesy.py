"""Courtesy: for most throughput every link would send at its peak, and drown a neighbour that has a target.

A link that is behind, and is held back by its peak or a budget, builds *pressure*: a virtual queue on its urgency.
The others on its channel lower their spare power by the greatest pressure. What their own targets need is left alone.

    pressure ← max(pressure + step × (urgency - relief), 0)        ceiling = peak × e^-(pressure + urgency)
"""

import numpy as np

from netalloc.arrays import Entry, Floats, Ints, Records, records
from netalloc.compiling import optional
from netalloc.oco.update import enqueue


def start(links: int) -> Records:
    return records(links, "pressure", "urgency")


@optional
def gather(links: Records, channel: Ints, greatest: Floats) -> None:
    """Set the `greatest` pressure on each channel."""
    for index in range(len(greatest)):
        greatest[index] = 0.0
    for link in range(len(channel)):
        if channel[link] >= 0:
            greatest[channel[link]] = max(greatest[channel[link]], links[link].pressure + links[link].urgency)


@optional
def hold_back(links: Records, tuning: Entry, link: Entry, greatest: Floats, cut: bool) -> None:
    """`cut` says whether a budget cut the link's last slot."""
    if not (link.throughput and link.channel >= 0 and tuning.courtesy):
        return
    if greatest[link.channel]:  # the worth of a bit that draws its power towards the ceiling
        link.worth = min(link.worth, link.bands * link.peak_w * np.exp(-greatest[link.channel]) / link.leverage)
    me, limited = links[link.link], cut or link.asked_w >= tuning.near_peak * link.peak_w
    me.urgency = max(link.behind, 0.0) if limited and not link.hopeless else 0.0
    step = tuning.courtesy * link.queue_rate * link.slots
    me.pressure = min(enqueue(me.pressure, step * (me.urgency - tuning.relief)), tuning.most_pressure)

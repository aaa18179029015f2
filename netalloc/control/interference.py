"""The interference price: what a cell's watt costs the users that hear it, at those users' own prices of a bit.

    price of a watt = Σ over its hearers of gain × price of a bit × share × marginal rate / (noise + interference)

That is the rest of the Lagrangian's gradient, under either objective. Without it each link does what is best for
itself, and all do worse. The paths count by their mean gains.
"""

import numpy as np

from netalloc.arrays import Entry, Floats, Ints, Records, records
from netalloc.compiling import inlined
from netalloc.oco.update import enqueue


def start(links: int) -> Records:
    return records(links, "queue", "nats")


@inlined
def press(
    pressure: Records,
    tuning: Entry,
    links: Records,
    curves: Records,
    targets: Records,
    schedulers: Records,
    size: float,
) -> None:
    """A queue on what even its peak power lacks. It raises a link's price, in nats, until its neighbours yield."""
    for index in range(len(links)):
        link, target, short = links[index], targets[index], -1.0
        if link.channel >= 0 and target.aim_bps and not target.infeasible:
            short = (target.aim_bps - target.peak_bps) / curves[index].marginal_bps
            short = schedulers[link.carrier].peak_load - 1 if link.carrier >= 0 else short
        me, short = pressure[index], min(max(short, -1.0), 1.0)
        me.queue = min(enqueue(me.queue, size * short), tuning.most_pressure)
        me.nats = max(me.queue + tuning.damping * short, 0.0)  # or its price and their powers would circle


@inlined
def stakes(
    stake: Floats,
    tuning: Entry,
    links: Records,
    curves: Records,
    targets: Records,
    prices: Records,
    pressure: Records,
    share: Floats,
    power_w: Floats,
    bps_per_w: Floats,
    throughput: bool,
) -> None:
    """By band: what one more watt of interference would cost it. A target that is out of reach is not heeded."""
    for index in range(len(links)):
        link, curve, target, bit = links[index], curves[index], targets[index], 0.0
        if target.greedy or (target.need_bps and not target.infeasible):
            most = tuning.most_surcharge * (1.0 if throughput else link.slope * curve.peak_w / curve.marginal_bps)
            bit = min(max(prices[index].bit, 1.0 * throughput), most) * np.exp(pressure[index].nats)
            bit *= min(target.need_bps / curve.rate_bps, 1.0) if link.traffic else share[index]
        # Where carriers send in bursts, a quiet frame says nothing of what the next burst will meet.
        floor_w = curve.floor_w if link.carrier >= 0 or link.traffic else curve.last_floor_w
        for band in range(link.first, link.end):
            stake[band] = bit * power_w[band] * bps_per_w[band] / floor_w


@inlined
def price_watts(harm: Floats, stake: Floats, first: Ints, source: Ints, gain: Floats) -> None:
    """`harm` is by emitter. The last three are the network's paths between cells."""
    for emitter in range(len(harm)):
        harm[emitter] = 0.0
    for band in range(len(stake)):
        for path in range(np.uint64(first[band]), np.uint64(first[band + 1])):
            harm[np.uint64(source[path])] += gain[path] * stake[band]

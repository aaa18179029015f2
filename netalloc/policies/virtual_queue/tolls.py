"""Tolls: a carrier that sends faster sleeps longer, but its neighbours must then stay awake to overcome it.

So its watts pay a toll, for the bits that they cost the links that hear them, at those links' own prices. The paths
are known by their mean gain alone. Without tolls, each carrier does what is best for itself and all draw more.

    toll = Σ over its hearers of gain × price of a bit × share × leverage / (noise + interference)
"""

from typing import NamedTuple

import numpy as np

from netalloc.arrays import Entry, Floats, Records, records
from netalloc.compiling import inlined, optional
from netalloc.model.network import Network
from netalloc.policies.virtual_queue.frames import length


class Tolls(NamedTuple):
    due: Floats  # the slot of the next levy
    links: Records
    # By link, for itself or for the carrier whose first link it is
    emitted_w: Floats
    harm: Floats

    @property
    def unsaved(self) -> tuple[str, ...]:
        return ("emitted_w", "harm")


def start(network: Network) -> Tolls:
    return Tolls(
        due=np.zeros(1),
        links=records(
            len(network.site),
            "stake",  # what 1% less SINR would cost it in a whole slot, times 100
            "power_w",  # in a band
        ),
        emitted_w=np.zeros(len(network.site)),
        harm=np.zeros(len(network.site)),
    )


@optional
def declare(tolls: Tolls, link: Entry, turns: Records, price: float, slope: float) -> None:
    """`price` is the step's, in watts for each bit/s."""
    me = tolls.links[link.link]
    if link.carrier >= 0:
        bit = link.worth * turns[link.link].watt * (1 - turns[link.link].last)
        bit = max(bit, 1.0) if link.throughput else bit
    elif link.throughput:
        bit = np.exp(max(link.behind, 0.0)) + price * link.surcharge
    else:
        bit = 0.0 if link.hopeless else price * slope * (1 + link.surcharge)
    me.stake, me.power_w = bit * link.leverage / link.bands, link.power_w


@inlined
def _share(network: Network, turns: Records, link: int) -> float:
    return min(turns[link].planned, 1.0) if network.carrier[link] >= 0 else 1.0 * network.active[link]


@optional
def levy(tolls: Tolls, tuning: Entry, carriers: Records, network: Network, turns: Records, now: int) -> None:
    paths, links, emitted_w, harm = network.carriers, tolls.links, tolls.emitted_w, tolls.harm
    if now < tolls.due[0] or not len(paths.heard) or tuning.full_power:
        return
    tolls.due[0] = now + length(tuning, now)
    for link in range(len(links)):
        emitted_w[link] = harm[link] = 0.0
    for link in range(len(links)):
        emitted_w[network.link[network.emitter[network.first_band[link]]]] += (
            _share(network, turns, link) * links[link].power_w
        )
    for link in range(len(links)):
        floor_w, first, end = (
            network.noise_w[network.first_band[link]],
            paths.first_heard[link],
            paths.first_heard[link + 1],
        )
        for path in range(first, end):
            floor_w += paths.heard_gain[path] * emitted_w[paths.heard[path]]
        stake = links[link].stake * _share(network, turns, link) / floor_w
        for path in range(first, end):
            harm[paths.heard[path]] += paths.heard_gain[path] * stake
    for index in range(len(carriers)):
        if paths.first[index] == paths.first[index + 1]:
            continue
        me, user = carriers[index], paths.links[paths.first[index]]
        band = network.first_band[user]
        unit = network.bps_per_nat[band] / network.peak_w[band] if network.throughput else network.slope[user]
        me.toll += tuning.toll_step * (min(harm[user], tuning.most_toll * unit) - me.toll)

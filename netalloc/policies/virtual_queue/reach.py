"""Reach: what a link could do at its peak, from the last slot of each frame.

The step only knows the rate at the power that it uses. Plans, backlogs and shared budgets need more than that.

    reach = mean of ln(1 + peak × SINR a watt)        needed = peak × (e^need - 1) / (e^reach - 1)
"""

import numpy as np

from netalloc.arrays import Entry, Floats, Records, records
from netalloc.compiling import inlined
from netalloc.radio.band import nats
from netalloc.scenario.network import Network


def start(links: int) -> Records:
    return records(
        links,
        "samples",
        "heard",  # nats in a band, against the interference heard
        "capped",  # the same, under its rate cap
        "alone",  # the same against noise alone, with no cap
        "needed_w",  # for its target
        "hopeless",  # 1 if even alone it would need far more than its peak or a budget
    )


@inlined
def learn(me: Entry, tuning: Entry, network: Network, link: int, gain: Floats, sinr_per_w: Floats) -> None:
    first, end = network.first_band[link], network.first_band[link + 1]
    heard = capped = alone = 0.0
    for band in range(first, end):
        one = nats(network.peak_w[band], sinr_per_w[band], np.inf)
        heard += one
        capped += min(one, np.log1p(network.sinr_cap[band]))
        alone += nats(network.peak_w[band], gain[band] / network.noise_w[band], np.inf)
    me.samples = min(me.samples + 1, tuning.reach_samples)
    me.heard += (heard / (end - first) - me.heard) / me.samples
    me.capped += (capped / (end - first) - me.capped) / me.samples
    me.alone += (alone / (end - first) - me.alone) / me.samples


@inlined
def move(me: Entry, factor: float, cap: float) -> None:
    """The mean gain has been multiplied by `factor`. `cap` is in nats."""
    heard = np.log1p(factor * np.expm1(me.heard))
    me.capped = min(max(me.capped + min(heard, cap) - min(me.heard, cap), 0.0), cap)
    me.heard, me.alone = heard, np.log1p(factor * np.expm1(me.alone))


@inlined
def assess(me: Entry, tuning: Entry, need: float, cap: float, peak_w: float, allowed_w: float) -> None:
    """`need` and `cap` are in nats a band, and the watts are the link's."""
    at_unit_sinr_w = peak_w * np.expm1(min(need, 100.0))
    me.needed_w = at_unit_sinr_w / max(np.expm1(me.heard), 1e-100)
    beyond = at_unit_sinr_w > tuning.surely * min(peak_w, allowed_w) * np.expm1(me.alone)
    me.hopeless = 1.0 if need > cap or (beyond and me.samples >= tuning.sure_samples) else 0.0

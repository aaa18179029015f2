"""Reach: what a link could do at its peak, from the last slot of each frame.

The step only knows the rate at the power that it uses. Plans, backlogs and shared budgets need more than that.

    reach = mean of ln(1 + peak × SINR a watt)        needed = peak × (e^need - 1) / (e^reach - 1)
"""

import numpy as np

from netalloc.arrays import Entry, Floats, Records, records
from netalloc.compiling import inlined
from netalloc.policies.virtual_queue.tuning import MOST_NATS
from netalloc.radio.band import log1p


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
def learn(
    me: Entry, tuning: Entry, link: Entry, gain: Floats, sinr_per_w: Floats, noise_w: float, need_bps: float
) -> None:
    heard = capped = alone = 0.0
    for band in range(link.first, link.end):
        nats = log1p(link.peak_w * sinr_per_w[band])
        heard += nats
        capped += min(nats, link.cap)
        alone += log1p(link.peak_w * gain[band] / noise_w)
    me.samples = min(me.samples + 1, tuning.reach_samples)
    me.heard += (heard / link.bands - me.heard) / me.samples
    me.capped += (capped / link.bands - me.capped) / me.samples
    me.alone += (alone / link.bands - me.alone) / me.samples

    need, peak_w = need_bps / link.shannon_bps, link.bands * link.peak_w
    at_unit_sinr_w = peak_w * np.expm1(min(need, MOST_NATS))
    me.needed_w = at_unit_sinr_w / max(np.expm1(me.heard), 1e-100)
    beyond = at_unit_sinr_w > tuning.surely * min(peak_w, link.budget_w) * np.expm1(me.alone)
    link.hopeless = need > link.cap or (beyond and me.samples >= tuning.sure_samples)
    me.hopeless = 1.0 if link.hopeless else 0.0

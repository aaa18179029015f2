"""Motion: a link that drives away will not come back as a fade does, so it sends ahead while bits are cheap.

Its power follows its path loss at once. From its velocity it foresees its mean gain over the rest of the run, and
finds the water level that would deliver what it still owes. Its rate now at that level, less its target, is its
*lead*. It never plans to fall behind, for a target may end unannounced. On a carrier it plans on an even share.

    rate(gain) = clip(ln(level × gain), 0, ln(1 + peak × gain))        mean of rate over the outlook = owed / left
"""

import numpy as np

from netalloc.arrays import Entry, Floats, Records, records
from netalloc.compiling import optional
from netalloc.policies.virtual_queue import water
from netalloc.policies.virtual_queue.tuning import MOST_NATS, TINY
from netalloc.policies.virtual_queue.water import LOG_SINR, MOST, WEIGHT
from netalloc.radio.band import log, log1p


def start(links: int) -> Records:
    return records(
        links,
        "gain",  # what moving has multiplied the mean gain by, as last seen
        "level",
        "lead_bps",
        "banked",  # the leads so far, summed over the slots
    )


@optional
def follow(links: Records, tuning: Entry, link: Entry, reach: Entry) -> None:
    me = links[link.link]
    link.banked = me.banked = me.banked + me.lead_bps * link.slots
    if me.gain != link.moved and link.age > tuning.warm_up:
        change = link.moved / me.gain
        heard = np.log1p(change * np.expm1(reach.heard))
        reach.capped = min(max(reach.capped + min(heard, link.cap) - min(reach.heard, link.cap), 0.0), link.cap)
        reach.heard, reach.alone = heard, np.log1p(change * np.expm1(reach.alone))
        if (link.traffic or not link.throughput) and link.carrier < 0:
            link.power_factor = link.price_factor = 1 / change
    me.gain = link.moved


@optional
def lead(links: Records, tuning: Entry, link: Entry, reach: Entry, outlooks: Floats, points: Floats) -> None:
    me, outlook = links[link.link], outlooks[link.link]
    if link.traffic or not (link.target_bps and len(outlook) and outlook[-1] != me.gain and link.age > tuning.warm_up):
        return
    owed, full_sinr = (link.target_bps - me.banked / max(link.left, 1.0)) / link.shannon_bps, np.expm1(reach.heard)
    trusted_sinr, now = full_sinr * (tuning.trusted_peak if link.carrier < 0 else 1.0), min(reach.heard, link.cap)
    for at in range(len(outlook)):  # against today's gain, so that the level is today's rate
        change = max(outlook[at] / me.gain, TINY)
        points[LOG_SINR, at], points[WEIGHT, at] = log(change), 1 / len(outlook)
        points[MOST, at] = min(log1p(trusted_sinr * change), link.cap)
    if link.carrier < 0:
        me.level = water.level_for(points, len(outlook), me.level, owed)
        planned_bps = min(max(me.level, 0.0), now, reach.capped) * link.shannon_bps
    else:
        later = water.mean_nats(points, len(outlook), MOST_NATS)[0]
        planned_bps = min(owed * now / max(later, TINY) * link.shannon_bps, link.reach_bps)
    lead_bps = tuning.lead * (max(planned_bps, tuning.least_need * link.target_bps) - link.target_bps)
    me.lead_bps = max(lead_bps, -max(me.banked, 0.0) / link.tau)
    link.need_bps += me.lead_bps

"""Motion: a link that drives away will not come back as a fade does, so it sends ahead while bits are cheap.

Its power follows its path loss at once. From its velocity it foresees its mean gain over the rest of the run, and
finds the water level that would deliver what it still owes. Its rate now at that level, less its target, is its
*lead*. It never plans to fall behind, for a target may end unannounced. On a carrier it plans on an even share.

    rate(gain) = clip(ln(level × gain), 0, ln(1 + peak × gain))        mean of rate over the outlook = owed / left
"""

import numpy as np

from netalloc.arrays import Entry, Floats, Records, records
from netalloc.compiling import inlined, optional

_HALVINGS = 24
_WIDEST_NATS = 60.0


def start(links: int) -> Records:
    return records(
        links,
        "gain",  # what moving has multiplied the mean gain by, as last seen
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


@inlined
def _nats(level: float, change: float, full_sinr: float, cap: float) -> float:
    """The rate once the gain is `change` times today's, at the level at which today's would be `level` nats."""
    return min(max(level + np.log(change), 0.0), min(np.log1p(full_sinr * change), cap))


@inlined
def _mean_nats(outlook: Floats, gain: float, level: float, full_sinr: float, cap: float) -> float:
    total = 0.0
    for later in outlook:
        total += _nats(level, later / gain, full_sinr, cap)
    return total / len(outlook)


@inlined
def _level(outlook: Floats, gain: float, owed: float, full_sinr: float, cap: float) -> float:
    low, high = -_WIDEST_NATS, _WIDEST_NATS
    for _ in range(_HALVINGS):
        level = (low + high) / 2
        low, high = (level, high) if _mean_nats(outlook, gain, level, full_sinr, cap) < owed else (low, level)
    return high


@optional
def lead(links: Records, tuning: Entry, link: Entry, reach: Entry, outlooks: Floats) -> None:
    me, outlook = links[link.link], outlooks[link.link]
    if link.traffic or not (link.target_bps and len(outlook) and outlook[-1] != me.gain and link.age > tuning.warm_up):
        return
    owed, full_sinr = (link.target_bps - me.banked / max(link.left, 1.0)) / link.shannon_bps, np.expm1(reach.heard)
    if link.carrier < 0:
        level = _level(outlook, me.gain, owed, tuning.trusted_peak * full_sinr, link.cap)
        planned_bps = min(_nats(level, 1.0, full_sinr, link.cap), reach.capped) * link.shannon_bps
    else:
        now = _nats(_WIDEST_NATS, 1.0, full_sinr, link.cap)
        later = _mean_nats(outlook, me.gain, _WIDEST_NATS, full_sinr, link.cap)
        planned_bps = min(owed * now / max(later, 1e-30) * link.shannon_bps, link.reach_bps)
    lead_bps = tuning.lead * (max(planned_bps, tuning.least_need * link.target_bps) - link.target_bps)
    me.lead_bps = max(lead_bps, -max(me.banked, 0.0) / link.tau)
    link.need_bps += me.lead_bps

"""Motion: a link that drives away will not come back as a fade does, so it sends ahead while bits are cheap.

From its velocity it foresees its mean gain over the rest of the run, and finds the water level that would deliver
what it still owes. Its rate now at that level, less its target, is its *lead*. It never plans to fall behind, for
a target may end unannounced.

    rate(gain) = clip(ln(level × gain), 0, ln(1 + peak × gain))        mean of rate over the outlook = owed / left
"""

import numpy as np

from netalloc.arrays import Entry, Floats, Records, records
from netalloc.compiling import inlined

_HALVINGS = 24
_WIDEST_NATS = 60.0


def start(links: int) -> Records:
    return records(
        links,
        "gain",  # what moving has multiplied the mean gain by, as last seen
        "lead_bps",
        "banked",  # the leads so far, summed over the slots
    )


@inlined
def _nats(level: float, change: float, full_sinr: float, cap: float) -> float:
    """The rate once the gain is `change` times today's, at the level at which today's would be `level` nats."""
    return min(max(level + np.log(change), 0.0), np.log1p(full_sinr * change), cap)


@inlined
def rate_now(tuning: Entry, outlook: Floats, gain: float, full_sinr: float, cap: float, owed: float) -> float:
    """Nats to send now, for a mean of `owed` over the outlook. `full_sinr` is today's SINR at peak power."""
    low, high = -_WIDEST_NATS, _WIDEST_NATS
    for _ in range(_HALVINGS):
        level, total = (low + high) / 2, 0.0
        for later in outlook:
            total += _nats(level, later / gain, tuning.trusted_peak * full_sinr, cap)
        low, high = (level, high) if total < owed * len(outlook) else (low, level)
    return _nats(high, 1.0, full_sinr, cap)


@inlined
def take_lead(me: Entry, tuning: Entry, planned_bps: float, target_bps: float, tau: float) -> None:
    """It falls below its target only as far as it is ahead."""
    lead_bps = tuning.lead * (max(planned_bps, tuning.least_need * target_bps) - target_bps)
    me.lead_bps = max(lead_bps, -max(me.banked, 0.0) / tau)

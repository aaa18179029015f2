"""A link's rate curve: what a whole slot delivers at its present power, and how that changes with the power.

The paper's step needs units, and these are they. A faded, capped or many-banded link is described as one steady band:

    rate(k × power) = rate model(sinr × k^elasticity)

`sinr` and `elasticity` make the curve match the link's running means of its rate and its *marginal* rate,
d rate / d ln power.
"""

import numpy as np

from netalloc.arrays import Entry, Floats, Records, records
from netalloc.compiling import inlined
from netalloc.control.tuning import TINY
from netalloc.radio.rate import rate, rate_slope, sinr_for
from netalloc.sim.network import Network

RATE, SLOPE, HEARD = range(3)  # the rows of a frame's sums, which are by band


def start(network: Network) -> Records:
    me = records(
        len(network.links),
        "age",  # slots that it has been learnt from
        "since",  # the slot from which its sums count
        "power_w",  # over all its bands
        "sinr",  # 0 until its channel is known
        "elasticity",
        "rate_bps",
        "marginal_bps",
        "variance",  # of a slot's rate
        "motion_gain",  # as last seen
        "floor_w",  # noise and interference in a band
        "last_floor_w",  # the same in the last frame alone
        "turn_bps",  # if it takes turns, the most that one of them brings
        # What only a plan of turns changes
        "noise_w",
        "bps_per_nat",
        "cap_bps",
        "peak_w",
        in_turns=np.bool_,  # its plan sets this curve, and nothing is learnt
        given_up=np.bool_,  # that plan found no way to meet its target
    )
    first, bands = network.first_band[:-1], np.diff(network.first_band)
    me.bps_per_nat, me.peak_w = bands * network.bps_per_nat[first], bands * network.peak_w[first]
    me.cap_bps = rate(1e300, me.bps_per_nat, network.sinr_cap[first])
    me.last_floor_w = me.floor_w = me.noise_w = network.noise_w[first]
    me.elasticity = me.motion_gain = 1.0
    return me


@inlined
def tally(sums: Floats, power_w: Floats, sinr_per_w: Floats, heard_w: Floats, bps_per_nat: Floats, cap: Floats) -> None:
    """Every slot: add what `power_w`, the step's own, would have given. A backlog or a budget may have altered it."""
    for band in range(len(power_w)):
        sums[RATE, band] += rate(power_w[band] * sinr_per_w[band], bps_per_nat[band], cap[band])
    for band in range(len(power_w)):
        sums[SLOPE, band] += sinr_per_w[band] * rate_slope(
            power_w[band] * sinr_per_w[band], bps_per_nat[band], cap[band]
        )
    for band in range(len(power_w)):
        sums[HEARD, band] += heard_w[band]


@inlined
def learn(
    curves: Records, tuning: Entry, links: Records, sums: Floats, power_w: Floats, bps_per_w: Floats, now: int
) -> None:
    """Empty the frame's `sums` into the curves, and into `bps_per_w`: each band's mean d rate / d power."""
    for index in range(len(links)):
        me, link = curves[index], links[index]
        slots, me.since = now - me.since, now
        rate_bps = marginal_bps = floor_w = 0.0
        for band in range(link.first, link.end):
            if slots:
                bps_per_w[band] = sums[SLOPE, band] / slots
                rate_bps, marginal_bps = (
                    rate_bps + sums[RATE, band] / slots,
                    marginal_bps + bps_per_w[band] * power_w[band],
                )
                floor_w += (me.noise_w + sums[HEARD, band] / slots) / (link.end - link.first)
            sums[RATE, band] = sums[SLOPE, band] = sums[HEARD, band] = 0.0
        if me.in_turns:
            me.age += slots * link.active
            continue
        if slots and link.active:
            # A trace has no link budget, so its first sample stands for one.
            weight = slots / (tuning.v_per_root * np.sqrt(me.age + 1)) if me.sinr else 1.0
            # A rate near its target is never wild, or a link that was out of coverage would take long to believe it.
            usual_bps = max(me.marginal_bps / me.elasticity, min(link.target_bps, me.bps_per_nat))
            wildest_bps = tuning.wild * usual_bps if me.sinr else np.inf
            surprise = min(rate_bps - me.rate_bps, wildest_bps)
            me.age, me.last_floor_w = me.age + slots, floor_w
            # A mean over the whole past, in which a frame counts by its age, for the first ones were far from settled.
            me.variance += min(2 * slots / me.age, 1 / 2) * (slots * surprise * surprise * (me.sinr > 0) - me.variance)
            me.floor_w += weight * (min(floor_w, tuning.wild**4 * me.floor_w) - me.floor_w)
            me.rate_bps += weight * surprise
            me.sinr = max(sinr_for(me.rate_bps, me.bps_per_nat), TINY)
            steady_bps = me.sinr * rate_slope(me.sinr, me.bps_per_nat, np.inf)
            marginal_bps = me.marginal_bps + weight * (min(marginal_bps, wildest_bps) - me.marginal_bps)
            me.elasticity = min(max(marginal_bps / steady_bps, tuning.least_elasticity), 1.0)
            me.marginal_bps = me.elasticity * steady_bps
        if me.sinr and me.motion_gain != link.motion_gain:
            move(me, link.motion_gain / me.motion_gain)
            me.motion_gain = link.motion_gain


@inlined
def move(me: Entry, factor: float) -> None:
    """Follow a change by this factor in power or in gain."""
    me.sinr = max(me.sinr * factor**me.elasticity, TINY)
    me.rate_bps = rate(me.sinr, me.bps_per_nat, np.inf)
    me.marginal_bps = me.elasticity * me.sinr * rate_slope(me.sinr, me.bps_per_nat, np.inf)


@inlined
def rate_at(me: Entry, power_w: float) -> float:
    return min(rate(me.sinr * (power_w / me.power_w) ** me.elasticity, me.bps_per_nat, np.inf), me.cap_bps)


@inlined
def factor_for(me: Entry, rate_bps: float) -> float:
    """The factor on its power that gives a rate."""
    return (sinr_for(rate_bps, me.bps_per_nat) / me.sinr) ** (1 / me.elasticity)

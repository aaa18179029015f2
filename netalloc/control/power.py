"""The power controller: the paper's projected gradient step on each band's power, once a frame.

    power ← clip(power - step × (cost - price × d rate / d power), least, peak)

`cost` is that of a watt, and `price` that of a bit: the paper's Q / V. Both are in units of the link's own curve, in
which the warm start, Q = V, holds the power where it is. So one step serves every path loss, bandwidth and target.

The step finds the best split over the bands, and for most throughput the best power. But at low SINR the rate is
nearly linear in power, and power and queue would circle each other. So *tracking* follows the step: all bands are
scaled alike, to the rate that the queue asks for. With one band and least energy, that alone sets the power.
"""

from netalloc.arrays import Entry, Floats, Ints, Records, records
from netalloc.compiling import inlined
from netalloc.control.curve import factor_for, move
from netalloc.control.tuning import TINY
from netalloc.oco.update import descend, enqueue

_FAINTEST = 1e-6  # nats, so that a link that is switched off is still measured


def start(links: int) -> Records:
    return records(
        links,
        "watt",  # what one costs, as a mean over its bands
        "bit",  # what one is worth to its target
    )


@inlined
def price_ratio(lacking: float, bought: float) -> float:
    """A price over the one that would hold power where it is, if a nat more of power has `bought` so much.

    It is one queue update from the warm start. It lies between 0 and 2, so that a step goes no further up than down.
    """
    return min(enqueue(1.0, lacking / bought), 2.0)


@inlined
def price(
    prices: Records,
    cost: Floats,
    links: Records,
    curves: Records,
    targets: Records,
    power_w: Floats,
    surcharge: Floats,
    harm: Floats,
    emitter: Ints,
    throughput: bool,
) -> None:
    """Set the `cost` of a watt in each band: its draw, its budgets' surcharge, and the harm that it does to others.

    Then the price of a bit: what one costs at the margin, raised or lowered by how far the rate is from the plan.
    """
    for index in range(len(links)):
        me, link, curve, plan_bps = prices[index], links[index], curves[index], targets[index].plan_bps
        me.watt = me.bit = 0.0
        for band in range(link.first, link.end):
            cost[band] = (surcharge[index] if throughput else link.slope * (1 + surcharge[index])) + harm[emitter[band]]
            me.watt += cost[band] * power_w[band] / curve.power_w
        if plan_bps:
            ratio = price_ratio(plan_bps - curve.rate_bps, curve.marginal_bps)
            me.bit = ratio * me.watt * curve.power_w / curve.marginal_bps


@inlined
def step(
    power_w: Floats,
    curves: Records,
    tuning: Entry,
    links: Records,
    targets: Records,
    prices: Records,
    bps_per_w: Floats,
    cost: Floats,
    least_w: Floats,
    size: float,
) -> None:
    """Move `power_w`, and each link along its curve."""
    for index in range(len(links)):
        link, curve, target, me = links[index], curves[index], targets[index], prices[index]
        if curve.in_turns or not (link.active and curve.sinr):
            continue
        bit = max(me.bit, 1.0) if target.greedy else me.bit  # for most throughput, every bit is worth 1
        bands, total_w = link.end - link.first, 0.0
        unit_w, peak_w = curve.power_w / bands, curve.peak_w / bands
        unit_cost = max(me.watt, bit * curve.marginal_bps / curve.power_w, TINY)
        for band in range(link.first, link.end):
            # In these units a watt costs about 1, but a lucky fade can make one seem worth any amount.
            gradient = min(max((cost[band] - bit * bps_per_w[band]) / unit_cost, -tuning.wild), 1.0)
            power_w[band] = min(max(descend(power_w[band], gradient, size * unit_w), least_w[band]), peak_w)
            total_w += power_w[band]
        factor, total_w = _tracking(tuning, link, curve, target, total_w), 0.0
        for band in range(link.first, link.end):
            power_w[band] = min(power_w[band] * factor, peak_w)
            total_w += power_w[band]
        move(curve, total_w / curve.power_w)
        curve.power_w = total_w


@inlined
def _tracking(tuning: Entry, link: Entry, curve: Entry, target: Entry, stepped_w: float) -> float:
    """The factor on the step's powers. Where every bit counts, or time meets the target, it only sets a floor."""
    tracks, aim_bps = tuning.tracking and link.carrier < 0, _FAINTEST * curve.bps_per_nat
    if target.need_bps and not target.greedy:  # a link that is ahead keeps its curve near where it will be needed
        aim_bps = target.need_bps / tuning.wild if tracks else min(target.need_bps / tuning.wild, aim_bps)
    if tracks:
        aim_bps = max(target.plan_bps, aim_bps)
    factor = min(max(factor_for(curve, aim_bps), 1 / tuning.wild), tuning.wild) * curve.power_w / stepped_w
    return factor if tracks and not target.greedy else max(factor, 1.0)


@inlined
def request(whole_bps: Floats, tuning: Entry, links: Records, curves: Records, targets: Records) -> None:
    """The rate that each link's power is to give in the next frame."""
    for index in range(len(whole_bps)):
        target, own_bps = targets[index], curves[index].rate_bps
        if links[index].carrier >= 0:
            whole_bps[index] = own_bps * (target.greedy or target.need_bps > 0)
        elif target.greedy or not tuning.tracking:
            whole_bps[index] = max(own_bps, target.plan_bps * tuning.tracking) * (target.greedy or target.need_bps > 0)
        else:
            whole_bps[index] = target.plan_bps


@inlined
def deliver(sent_w: Floats, links: Records, curves: Records, power_w: Floats, whole_bps: Floats) -> None:
    """The next slot's powers, for rates that may differ from the step's. More is added evenly, as in water-filling."""
    for index in range(len(links)):
        link, curve, rate_bps = links[index], curves[index], whole_bps[index]
        factor, bands = 1.0 * (rate_bps > 0), link.end - link.first
        if rate_bps and abs(rate_bps - curve.rate_bps) > 1e-9 * curve.rate_bps:
            factor = factor_for(curve, rate_bps)
        more_w = max(factor - 1, 0.0) * curve.power_w / bands
        for band in range(link.first, link.end):
            sent_w[band] = min(power_w[band] * min(factor, 1.0) + more_w, curve.peak_w / bands)

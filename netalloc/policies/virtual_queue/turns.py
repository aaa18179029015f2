"""Turns: on a shared carrier a link meets its target with time, and its power serves only to make bits cheap.

The debt that `margin` keeps is the target's virtual queue, and it moves the share. The step moves the power, as ever,
at the price that a bit now costs. That price stops falling where the power is best, whatever the target.

    share = (need + urgency × need) / rate        price = (cost of time / cost of a watt + power) / rate

`rate` is the link's mean in a whole slot. Time costs as much as power does when energy is dear, so a link follows
the price of energy with its share: it sends ahead while the price is low, and lives on that while it is high.
"""

import numpy as np

from netalloc.arrays import Entry, Records, records
from netalloc.compiling import inlined, optional
from netalloc.policies.virtual_queue.tuning import MOST_NATS, TINY

_MOST_STEPS, _SETTLED = 40, 1e-3


def start(links: int) -> Records:
    return records(
        links,
        "watt",  # the cost of one, in what the objective counts
        "time_w",  # the cost of a whole slot in watts, when its power last followed that
        "moved",  # what moving had multiplied its gain by, then
        "lead_bps",  # for the price's sake
        "banked",  # those leads so far, summed over the slots
        "banked_all",  # with those of `motion`
        # For `airtime`
        "wanted",  # the share that it asks for
        "needed",  # the share for its need alone
        "least",  # the same at its peak
        "rate_bps",
        "power_w",
        "leverage_bps",
        "queue_rate",
        "last",  # 1 if its target is out of reach
        "greedy",  # 1 if every further bit counts
        "claim",  # its part of the spare time, for most throughput
        "planned",  # with its part of the spare time
        "pressed",  # what its backlog adds to that in the next slot, or takes off
        "further",  # what more it could use
        "need_bps",  # as last planned
        "grown",  # the share that changes in that have added, since its carrier was priced
        "dearer",  # the nats by which a watt's cost has risen since then
        "opening",  # in the warm-up, its mean SINR a watt; else 0
    )


@inlined
def cheapest_w(time_w: float, sinr_per_w: float, most_w: float) -> float:
    """The power in a band at which a nat costs least without fading, by Dinkelbach's method."""
    power_w = most_w
    for _ in range(_MOST_STEPS):
        before_w, level_w = power_w, (time_w + power_w) / np.log1p(power_w * sinr_per_w)
        power_w = min(max(level_w - 1 / sinr_per_w, before_w * _SETTLED), most_w)
        if before_w - power_w < _SETTLED * power_w:
            break
    return power_w


@optional
def weigh(links: Records, tuning: Entry, link: Entry, carriers: Records, slope: float) -> None:
    """What a watt costs the link, with its budgets' surcharge and its carrier's toll."""
    if link.carrier >= 0:
        me, own = links[link.link], link.surcharge if link.throughput else slope * (1 + link.surcharge)
        watt = max(own + carriers[link.carrier].toll, TINY)
        me.dearer += np.log(watt / me.watt) if me.watt > TINY and watt != me.watt else 0.0
        me.watt = watt
        me.banked += me.lead_bps * link.slots
        link.banked += me.banked


@optional
def begin(links: Records, tuning: Entry, link: Entry, carriers: Records) -> None:
    """Raise the first power, which would fill the slot, to where a bit costs least."""
    if link.carrier < 0:
        return
    me = links[link.link]
    me.opening, me.moved = max(link.sinr_per_w, TINY / link.peak_w), link.moved
    me.time_w = carriers[link.carrier].price / me.watt
    if tuning.full_power:
        link.start_w = link.peak_w
    elif link.greedy and link.budget_w < np.inf:
        link.start_w = max(link.start_w, min(link.budget_w / link.bands, link.peak_w))
    else:
        most_w = min(link.peak_w, np.expm1(link.cap) / me.opening)
        link.start_w = max(link.start_w, cheapest_w(me.time_w / link.bands, me.opening, most_w))
    link.whole_bps = link.shannon_bps * min(np.log1p(link.start_w * me.opening), link.cap)


@optional
def learn(links: Records, tuning: Entry, link: Entry, carriers: Records, units: Entry) -> None:
    """Follow the mean rate. From here on, the link's effort is its share."""
    if link.carrier < 0:
        return
    me, weight = links[link.link], min(tuning.learning * link.queue_rate * link.slots, tuning.most_weight)
    most_bps = units.need_bps + tuning.wild * link.leverage / link.uncapped
    units.need_bps += weight * (min(link.seen_rate_bps, most_bps) - units.need_bps)
    if me.moved != link.moved:
        nats = np.log1p(link.moved / me.moved * np.expm1(min(units.need_bps / link.shannon_bps, MOST_NATS)))
        units.need_bps += link.uncapped * (min(nats, link.cap) * link.shannon_bps - units.need_bps)
    link.whole_bps = units.need_bps = max(units.need_bps, TINY)
    me.moved, me.opening, link.share = link.moved, 0.0, min(link.target_bps / link.whole_bps, 1.0)
    link.lever = max(link.target_bps, TINY)
    link.variance = max(link.variance * link.share**2, (tuning.least_noise * link.lever) ** 2)
    spare = max(1 - carriers[link.carrier].least, 0.0) * tuning.trusted_time
    link.reach_bps = link.target_bps + spare * max(link.reach_bps, link.whole_bps) * np.sqrt(link.share)


@optional
def follow_price(links: Records, tuning: Entry, link: Entry, carriers: Records, mean_price: float) -> None:
    """Lead by water-filling where time is scarce, and by far more where it is not. It never falls behind."""
    if link.carrier < 0 or link.traffic or link.throughput or not (mean_price and link.slots and tuning.price_lead):
        return
    me, carrier = links[link.link], carriers[link.carrier]
    cheap = -np.log(max(link.seen_price / mean_price, tuning.least_price))
    spare = tuning.trusted_time * max(1 / max(carrier.needed, TINY) - 1, 0.0)
    by_time = tuning.price_lead * cheap * carrier.floor / carrier.price
    lead_bps = (
        min(by_time, spare * (carrier.price <= carrier.floor)) * link.target_bps + cheap * link.share * link.leverage
    )
    lead_bps = min(lead_bps, tuning.trusted_spare * max(1 / max(carrier.least, TINY) - 1, 0.0) * link.target_bps)
    most = tuning.most_banked * link.target_bps * min(link.left, tuning.insured_ages * link.age)
    lead_bps = min(lead_bps, (most - me.banked) / tuning.lead_slots)
    me.lead_bps = max(lead_bps, -min(me.banked / tuning.lead_slots, link.need_bps))
    link.need_bps += me.lead_bps


@optional
def follow_costs(links: Records, tuning: Entry, link: Entry, carriers: Records) -> None:
    """Where time has become dearer against a watt, move the rate at once by about what the step would."""
    if link.carrier < 0 or tuning.full_power:
        return
    me = links[link.link]
    time_w, before_w = carriers[link.carrier].price * link.hasty / me.watt, me.time_w
    me.time_w = time_w
    if time_w != before_w and before_w and link.asked_w < tuning.near_peak * link.peak_w:
        change = min(max(np.log(time_w / before_w), -tuning.most_time_step), tuning.most_time_step) * elasticity(
            link.leverage, link.whole_bps
        )
        change = min(change, np.log(link.peak_w / link.power_w))
        link.whole_bps = min(link.whole_bps + change * link.leverage, max(link.cap * link.shannon_bps, link.whole_bps))


@inlined
def elasticity(leverage_bps: float, rate_bps: float) -> float:
    """Of the best power in the cost of time: a half at low SINR, and nearly 1 at high."""
    return 1 - min(leverage_bps / rate_bps, 1.0) / 2


@optional
def price_bit(links: Records, tuning: Entry, link: Entry) -> None:
    if link.carrier < 0:
        return
    me, power_w = links[link.link], link.bands * link.power_w
    most = tuning.most_price * power_w / link.leverage
    link.worth = min(max((me.time_w + power_w) / link.whole_bps, link.greedy / me.watt), most)
    if tuning.full_power or me.last:
        link.cost = 0.0


@optional
def claim(links: Records, tuning: Entry, link: Entry, reach: Entry) -> None:
    """Write down what the link asks of its carrier."""
    if link.carrier < 0:
        return
    me, rate_bps = links[link.link], max(link.whole_bps, TINY)
    if link.age > tuning.warm_up:  # the mean rate lags behind the power, but on a slow channel so it should
        moved = np.log(max(link.asked_w / link.power_w, 1 / 2)) / link.slowness**2
        rate_bps = max(rate_bps + link.leverage * min(moved, 1.0), rate_bps / 2)
    need_bps = link.need_bps if link.traffic else link.target_bps
    peak_nats = np.log1p(np.expm1(min(link.whole_bps / link.shannon_bps, MOST_NATS)) * link.peak_w / link.power_w)
    peak_bps = (
        min(peak_nats, link.cap) * link.shannon_bps if link.age <= tuning.warm_up else reach.capped * link.shannon_bps
    )
    peak_bps = max(peak_bps, link.whole_bps)
    me.wanted = max(link.need_bps + link.urgency * link.lever, 0.0) / rate_bps
    me.grown += (link.need_bps - me.need_bps) / rate_bps * (link.age > tuning.warm_up)
    me.need_bps, me.banked_all = link.need_bps, link.banked
    me.needed, me.least = need_bps / rate_bps, need_bps / max(peak_bps, rate_bps)
    me.rate_bps, me.power_w, me.leverage_bps = rate_bps, link.bands * link.power_w, link.leverage
    alone = reach.capped if link.channel < 0 else min(reach.alone, link.cap)
    beyond = reach.samples >= tuning.sure_samples and need_bps > tuning.beyond_reach * alone * link.shannon_bps
    me.last, me.greedy, me.queue_rate = beyond or link.hopeless, link.greedy, link.queue_rate
    link.share = min(me.wanted + me.claim, 1.0)

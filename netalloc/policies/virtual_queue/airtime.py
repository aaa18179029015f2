"""Airtime: a virtual queue prices a carrier's time, and a projection makes the shares fit in the slot.

A slot costs what being awake does, until the shares would pass 1. A higher price then makes the links send faster.

    price ← max(price × e^(step × (Σ wanted - 1) / elasticity), awake)        share = wanted / max(Σ wanted, 1)

Spare time goes to targets that are out of reach, or to backlogs. For most throughput it goes to the links that make
most of it, and what they make is the least price of time. Where the needs cannot fit, all fall short evenly.
"""

import numpy as np

from netalloc.arrays import Entry, Floats, Ints, Records, records
from netalloc.compiling import called, inlined, optional
from netalloc.model.network import Network
from netalloc.policies.virtual_queue.tuning import MOST_NATS, TINY
from netalloc.policies.virtual_queue.turns import cheapest_w, elasticity

_HALVINGS = 20
_FULL = 1 + 1e-9


def start(network: Network) -> Records:
    carriers = records(
        len(network.carriers.first) - 1 if network.shared else 0,
        "price",  # of a whole slot, in what the objective counts
        "floor",  # of that price
        "toll",  # on a watt, from `tolls`
        "needed",  # the sum of the shares for its links' needs
        "least",  # the same at their peaks
        "stamp",  # the slot at which it was last priced
        "stale",  # 1 once one of its links has been retuned
    )
    on_carrier = network.carrier >= 0
    carriers.floor[network.carrier[on_carrier]] = network.awake_w[on_carrier] * (not network.throughput)
    carriers.price = carriers.floor = np.maximum(carriers.floor, TINY)
    return carriers


@optional
def wake(carriers: Records, link: Entry) -> None:
    if link.carrier >= 0:
        carriers[link.carrier].stale = 1.0


@optional
def settle(carriers: Records, tuning: Entry, links: Records, network: Network, now: int) -> None:
    """Price the time of the carriers whose links were retuned, and plan those links' shares."""
    first, members = network.carriers.first, network.carriers.links
    for index in range(len(carriers)):
        me, users = carriers[index], members[first[index] : first[index + 1]]
        if me.stale:
            if network.throughput:
                _contest(me, tuning, links, users, now)
            _reprice(me, tuning, links, users, network, now)
            _plan(me, tuning, links, users)
            me.stale, me.stamp = 0.0, now


@inlined
def _contest(me: Entry, tuning: Entry, links: Records, users: Ints, now: int) -> None:
    """Move the claims on spare time by an exponentiated gradient step on what each link makes of a slot."""
    best = total = made = 0.0
    for user in users:
        one = links[user]
        best = max(best, one.greedy * (one.rate_bps - one.watt * one.power_w))
    for user in users:
        one = links[user]
        if one.greedy:
            behind = min((best - one.rate_bps + one.watt * one.power_w) / max(best, TINY), 1.0)
            step = min(tuning.contest * one.queue_rate * (now - me.stamp), 1.0)
            one.claim = max(one.claim * np.exp(-step * behind), tuning.least_claim)
            total += one.claim
    for user in users:
        one = links[user]
        one.claim = one.claim / total if one.greedy else 0.0
        made += one.claim * (one.rate_bps - one.watt * one.power_w)
    at_floor, me.floor = me.price <= me.floor, max(made, TINY)
    me.price = me.floor if at_floor else me.price


@inlined
def _reprice(me: Entry, tuning: Entry, links: Records, users: Ints, network: Network, now: int) -> None:
    wanted = give = step = implied = opening = grown = dearer = 0.0
    me.needed = me.least = 0.0
    for user in users:
        one = links[user]
        if one.wanted and not one.last:
            wanted, me.needed, me.least = wanted + one.wanted, me.needed + one.needed, me.least + one.least
            own = one.wanted * min(one.leverage_bps / one.rate_bps, 1.0) * elasticity(one.leverage_bps, one.rate_bps)
            give, dearer = give + own, dearer + own * one.dearer
            step, implied = (
                max(step, one.queue_rate),
                max(implied, one.watt * one.power_w * one.rate_bps / one.leverage_bps),
            )
            opening, grown = opening + one.wanted * (one.opening > 0), grown + one.grown
        one.grown = one.dearer = 0.0
    if not wanted:
        return
    if opening == wanted and not network.throughput:
        me.price = _first_price(me, tuning, links, users, network)
    else:
        # What a change in the needs or in a watt's cost will do to the excess is priced at once.
        known = min(max(grown, min(wanted - 1, 0.0)), max(wanted - 1, 0.0))
        change = known + min(tuning.time_step * step * (now - me.stamp), tuning.most_weight) * (wanted - 1 - known)
        change += dearer * (me.price > me.floor)
        price = me.price * np.exp(min(max(change / give, -tuning.most_time_step), tuning.most_time_step))
        if wanted > 1:  # a price far below what any link's power implies would take long to matter
            price = max(price, implied / tuning.most_price)
        me.price = max(min(price, tuning.most_time_price * max(implied, me.floor)), me.floor)


@called
def _first_price(me: Entry, tuning: Entry, links: Records, users: Ints, network: Network) -> float:
    """The price at which the targets would just fit, were there no fading."""
    if _opening_load(me.floor, links, users, network) <= 1:
        return me.floor
    low = high = 0.0
    for user in users:
        high = max(high, links[user].watt * network.peak_w[network.first_band[user]] * tuning.most_time_price)
    low, high = np.log(me.floor), np.log(max(high, me.floor))
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if _opening_load(np.exp(middle), links, users, network) > 1 else (low, middle)
    return np.exp(high)


@called
def _opening_load(price: float, links: Records, users: Ints, network: Network) -> float:
    load = 0.0
    for user in users:
        one, first = links[user], network.first_band[user]
        if one.wanted and one.least <= 1:
            bands, most_w = network.first_band[user + 1] - first, network.peak_w[first]
            most_w = min(most_w, network.sinr_cap[first] / one.opening)
            nats = np.log1p(cheapest_w(price / (one.watt * bands), one.opening, most_w) * one.opening)
            load += network.target_bps[user] / (bands * network.bps_per_nat[first] * nats)
    return load


@inlined
def _plan(me: Entry, tuning: Entry, links: Records, users: Ints) -> None:
    """Add the spare time to what the targets want. The shares may still sum to more than 1."""
    first = last = claims = 0.0
    for user in users:
        one = links[user]
        one.planned = one.needed if one.last or me.least > 1 else one.wanted
        first, last = first + one.planned * (1 - one.last), last + one.planned * one.last
        claims += one.claim
    most = tuning.most_filling if me.price > me.floor and not (last or claims) else 1.0
    factor = min(max(1 / max(first, TINY), 1.0), most)
    spare = max(1 - factor * first, 0.0)
    for user in users:
        one = links[user]
        if claims:  # for most throughput, a target that is out of reach gives no claim
            one.planned = one.planned * (1 - one.last) + spare * one.claim
        else:
            one.planned *= spare / max(last, spare, TINY) if one.last else factor


@optional
def press(links: Records, tuning: Entry, carriers: Records, backlogs: Records, network: Network) -> None:
    """Every slot: add the time that backlogs are pressed for, and say what more they could use.

    That is little, for a link that empties its buffer within a slot spends most of its time in deep fades.
    """
    for link in range(len(links)):
        one, carrier = links[link], network.carrier[link]
        one.pressed = one.further = 0.0
        if (
            carrier >= 0
            and network.traffic[link]
            and backlogs[link].patience
            and one.planned
            and not one.last
            and carriers[carrier].least <= 1
        ):
            asked = min(max(one.planned + backlogs[link].extra_bps / one.rate_bps, 0.0), one.needed / one.least)
            queued = network.backlog_bits[link] / (network.slot_s * one.rate_bps)
            arriving = (network.packet_bps[link] + network.target_bps[link]) * network.slot_s
            can_wait = network.max_loss[link] > 0 and network.buffer_bits[link] > tuning.drain_slots * arriving
            now = min(asked, tuning.most_due * queued) if can_wait else asked
            soon = (queued + arriving / (network.slot_s * one.rate_bps) * (queued == 0)) / backlogs[link].patience
            further = min(max(queued / tuning.drain_slots, tuning.most_due * soon), 1.0)
            one.pressed, one.further = now - one.planned, max(asked, further) - now


@optional
def project(links: Records, network: Network, share: Floats, boost: Floats) -> None:
    """Fit the shares in the slot. What time cannot give, a `boost` to the power must, by Shannon's formula."""
    first, members = network.carriers.first, network.carriers.links
    for carrier in range(len(first) - 1):
        users, total, further = members[first[carrier] : first[carrier + 1]], 0.0, 0.0
        for user in users:
            total, further = total + links[user].planned + links[user].pressed, further + links[user].further
        filled, fitted = min(max(1 - total, 0.0) / max(further, TINY), 1.0), 1 / max(total, 1.0)
        for user in users:
            one, band, end, factor = links[user], network.first_band[user], network.first_band[user + 1], 1.0
            share[user] = max(one.planned + one.pressed, 0.0) * fitted + one.further * filled
            if total > _FULL and share[user]:
                nats = min(one.rate_bps / ((end - band) * network.bps_per_nat[band]), MOST_NATS)
                factor = np.expm1(min(nats * total, MOST_NATS)) / np.expm1(nats)
            for each in range(band, end):
                boost[each] = factor

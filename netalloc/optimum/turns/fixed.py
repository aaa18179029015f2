"""The fixed powers that turns must beat, by the same mean rates.

They are the least that meet the targets, by Foschini and Miljanic's iteration. A link whose every bit counts starts
from all that it may send, and backs off while it does more harm than good, as the controller would without turns.
A link's bands share its power by their own marginal rates, whatever harm they do. Links can do better by leaving bands
to each other, but the controller often fails to find that without a plan.
"""

from typing import NamedTuple

import numpy as np

from netalloc.arrays import Bools, Floats, Ints, members, totals
from netalloc.optimum.turns.plan import Plan, bit_values, site_shares_w, watt_costs
from netalloc.optimum.turns.surroundings import Surroundings
from netalloc.radio.rate import sinr_for
from netalloc.sim.network import Network

_MOST_STEPS = 300
_SETTLED = 2e-3  # the change in power from one step to the next
_EARLY_STEPS = 16  # about as far as the controller gets in its first few hundred slots
_NEARLY = 0.99  # of a target, at which an iteration that has not quite settled has met it
_MOST_PRICE = 1e4  # of a bit, for most throughput
_TINY = 1e-100


class Fixed(NamedTuple):
    power_w: Floats  # by band
    # By link
    rate_bps: Floats
    early_bps: Floats  # after a few steps. Links that are nearly alike take long to find that one should give way
    bit_price: Floats  # at which its power would stay where it is
    met: Bools


def fixed_powers(network: Network, plan: Plan, surroundings: Surroundings, links: Ints) -> Fixed:
    """For these links, which make up whole channels. It leaves their mean powers and stakes in the plan."""
    channel = surroundings.channel
    bands = members(network.first_band, links)
    link = network.link[bands]

    def by_link(values: Floats) -> Floats:
        return totals(link, values, len(network.links))

    need_bps = plan.need_bps * network.active
    greedy = (bit_values(network) > 0) & network.active
    watt_cost = watt_costs(network)[bands]
    site_w = np.where(greedy, site_shares_w(network), network.site_budget_w[network.site])
    most_w = np.minimum(by_link(channel.peak_w[bands]), np.minimum(network.budget_w, site_w))
    link_nat_bps = np.maximum(by_link(channel.bps_per_nat[bands]), _TINY)
    wanted_sinr = sinr_for(need_bps, link_nat_bps)

    new_w = np.where(greedy[link], np.inf, wanted_sinr[link] * (network.noise_w / channel.gain)[bands])
    new_w = np.minimum(new_w, (most_w / np.diff(network.first_band))[link])
    bit_price = greedy.astype(float)
    for step in range(_MOST_STEPS):
        power_w = new_w
        plan.mean_w[bands] = power_w
        surroundings.hear_others()
        found = surroundings.search.average(bands, power_w[None], np.ones(1), bit_price[link])
        plan.stake[bands] = found.stake
        rate_bps = by_link(found.rate_bps)
        spent = (watt_cost + found.harm + surroundings.outside_harm[bands]) * power_w
        if step <= _EARLY_STEPS:
            early_bps = rate_bps
        resting_price = np.clip(by_link(spent) / np.maximum(by_link(found.slope), _TINY), _TINY, 1 / _TINY)
        marginal = (found.slope + _TINY) / (power_w + _TINY)
        mean_marginal = (by_link(found.slope) + _TINY) / (by_link(power_w) + _TINY)
        new_w = power_w * np.sqrt(np.clip(marginal / mean_marginal[link], 1 / 16, 16))

        needed = wanted_sinr / np.maximum(sinr_for(rate_bps, link_nat_bps), _TINY)
        liked = np.where(greedy, np.clip(1 / resting_price, 1 / 4, 4), 0)
        total_w = np.minimum(by_link(power_w) * np.maximum(needed, liked), most_w)
        # A target that its most power misses raises its price, until the links that need not send give way.
        is_pressed = (total_w == most_w) & (need_bps > 0) & network.throughput
        pressed_price = np.clip(bit_price * np.minimum(needed, 2), 1, _MOST_PRICE)
        bit_price = np.where(greedy & (needed <= liked), 1, resting_price)
        bit_price = np.where(is_pressed, pressed_price, bit_price)
        new_w *= (total_w / np.maximum(by_link(new_w), _TINY))[link]
        new_w = np.clip(new_w, channel.least_w[bands] * (new_w > 0), channel.peak_w[bands])
        is_still = by_link(np.abs(new_w - power_w)) <= _SETTLED * total_w
        is_still |= (need_bps == 0) & (rate_bps < _SETTLED * link_nat_bps) & (liked < 1)  # it is going off
        is_still &= ~is_pressed | (needed <= 1 + _SETTLED) | (bit_price == _MOST_PRICE)
        if is_still.all():
            break

    spent_w = totals(network.site[link], power_w, len(network.site_budget_w))
    overspent = (spent_w > network.site_budget_w * (1 + _SETTLED))[network.site]
    met = (need_bps == 0) | ((rate_bps >= _NEARLY * need_bps) & ~overspent)
    return Fixed(plan.mean_w.copy(), rate_bps, early_bps, bit_price, met)

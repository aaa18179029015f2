"""The fixed powers that turns must beat, by the same mean rates.

They are the least that meet the targets, by Foschini and Miljanic's iteration. A link whose every bit counts sends
all that it may. A link's bands share its power by their marginal rates.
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
_NEARLY = 0.99  # of a target, at which an iteration that has not quite settled has met it
_TINY = 1e-100


class Fixed(NamedTuple):
    power_w: Floats  # by band
    # By link
    rate_bps: Floats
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
    site_w = site_shares_w(network) if network.throughput else network.site_budget_w[network.site]
    most_w = np.minimum(by_link(channel.peak_w[bands]), np.minimum(network.budget_w, site_w))
    link_nat_bps = np.maximum(by_link(channel.bps_per_nat[bands]), _TINY)
    wanted_sinr = sinr_for(need_bps, link_nat_bps)

    new_w = np.where(greedy[link], np.inf, wanted_sinr[link] * (network.noise_w / channel.gain)[bands])
    new_w = np.minimum(new_w, (most_w / np.diff(network.first_band))[link])
    bit_price = greedy.astype(float)
    for _ in range(_MOST_STEPS):
        power_w = new_w
        plan.mean_w[bands] = power_w
        surroundings.hear_others()
        found = surroundings.search.average(bands, power_w[None], np.ones(1), bit_price[link])
        plan.stake[bands] = found.stake
        rate_bps = by_link(found.rate_bps)
        spent = (watt_cost + found.harm + surroundings.outside_harm[bands]) * power_w
        bit_price = np.minimum(by_link(spent) / np.maximum(by_link(found.slope), _TINY), 1 / _TINY)
        bit_price[greedy] = 1

        returns = np.where(greedy[link], 1, (bit_price[link] * found.slope + _TINY) / (spent + _TINY))
        new_w = power_w * np.sqrt(returns)
        total_w = by_link(power_w) * wanted_sinr / np.maximum(sinr_for(rate_bps, link_nat_bps), _TINY)
        total_w = np.where(greedy, most_w, np.minimum(total_w, most_w))
        new_w *= (total_w / np.maximum(by_link(new_w), _TINY))[link]
        new_w = np.clip(new_w, channel.least_w[bands] * (new_w > 0), channel.peak_w[bands])
        if (by_link(np.abs(new_w - power_w)) <= _SETTLED * total_w).all():
            break

    spent_w = totals(network.site[link], power_w, len(network.site_budget_w))
    overspent = (spent_w > network.site_budget_w * (1 + _SETTLED))[network.site]
    met = (need_bps == 0) | ((rate_bps >= _NEARLY * need_bps) & ~overspent)
    return Fixed(plan.mean_w.copy(), rate_bps, bit_price, met)

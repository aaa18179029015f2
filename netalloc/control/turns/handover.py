"""From a new plan to the arrays that the steering and the other stages read."""

import numpy as np

from netalloc.arrays import Floats, Ints, members, offsets
from netalloc.control.state import State
from netalloc.control.tuning import TINY
from netalloc.control.turns.steering import Turns, group_records
from netalloc.optimum.turns.modes import MeanChannel
from netalloc.optimum.turns.plan import bit_values, by_group, watt_costs
from netalloc.optimum.turns.surroundings import Surroundings
from netalloc.radio.rate import rate_slope, sinr_for
from netalloc.sim.network import Network

_PRICE_RANGE = 7.0  # nats by which a queue can lower or raise the planned price of a bit
_LEAST_DUTY = 1e-4


def take_up(state: State, network: Network, surroundings: Surroundings, group: Ints) -> None:
    """Start a group on its new schedule."""
    turns = state.turns
    bands = members(network.first_band, group)
    modes_w = np.ascontiguousarray(turns.plan.modes_w[bands].T)
    turns.rates_bps[bands] = surroundings.search.rates(bands, modes_w).T
    turns.base_cost[bands] = watt_costs(network)[bands] + surroundings.outside_harm[bands]
    _set_curves(state, network, surroundings, group, modes_w)
    _start_queues(state, network, group)


def _set_curves(state: State, network: Network, surroundings: Surroundings, group: Ints, modes_w: Floats) -> None:
    """To the other stages, a link that sends in a part of the slots is a steady link on that part of its spectrum."""
    plan = state.turns.plan
    shares = plan.shares[group[0]]
    bands = members(network.first_band, group)
    first = offsets(np.diff(network.first_band)[group])[:-1]

    def by_link(by_band: Floats) -> Floats:
        return np.add.reduceat(by_band, first, axis=-1)

    mean = surroundings.search.average(bands, modes_w, shares, plan.bit_price[network.link[bands]])
    duty = np.maximum(shares @ (by_link(modes_w) > 0), _LEAST_DUTY)
    curves = state.curves[group]
    curves.in_turns = True
    curves.given_up = plan.served[group] < 1
    curves.bps_per_nat = duty * by_link(network.bps_per_nat[bands])
    curves.peak_w = duty * by_link(network.peak_w[bands])
    curves.power_w = np.maximum(by_link(shares @ modes_w), TINY)
    curves.rate_bps = np.maximum(by_link(mean.rate_bps), TINY)
    curves.sinr = sinr_for(curves.rate_bps, curves.bps_per_nat)
    steady_bps = curves.sinr * rate_slope(curves.sinr, curves.bps_per_nat, np.inf)
    curves.elasticity = np.clip(by_link(mean.slope) / steady_bps, state.tuning[0].least_elasticity, 1)
    curves.marginal_bps = curves.elasticity * steady_bps
    curves.turn_bps = by_link(state.turns.rates_bps[bands].T[shares > 0]).max(axis=0, initial=0)
    first_variance = plan.fade_variance[group] * steady_bps**2 / duty
    curves.variance = np.where(curves.age > 0, curves.variance, first_variance)
    state.curves[group] = curves


def _start_queues(state: State, network: Network, group: Ints) -> None:
    """The queues of the targets and of the budgets start at the plan's prices."""
    plan = state.turns.plan
    curves = state.curves[group]
    # A target that the schedule happens to exceed has no price in the programme, but its bits are not free.
    watt_cost = watt_costs(network)[network.first_band[group]]
    price = np.maximum(plan.bit_price[group], watt_cost * curves.power_w / curves.marginal_bps / 2)
    price[plan.need_bps[group] * plan.served[group] == 0] = 0  # or a link with no turn would take them all
    greedy = bit_values(network)[group] > 0
    queues = state.turns.queues[group]
    queues.least_price = np.where(greedy, 1.0, price * np.exp(-_PRICE_RANGE))
    queues.nats = np.where(greedy, np.log(np.maximum(price, 1)), _PRICE_RANGE)
    queues.first_nats = queues.nats
    queues.weight = price * plan.need_bps[group] * network.active[group]
    # A link that was given up never bids more than the plan did, so the others can always outbid it.
    queues.most_nats = queues.nats + np.where(curves.given_up, 0, _PRICE_RANGE)
    queues.most_bps = np.maximum(curves.turn_bps, 2 * np.maximum(curves.rate_bps, network.target_bps[group]))
    state.turns.queues[group] = queues
    watt_unit = 1.0 if network.throughput else watt_cost
    for budgets in (group, len(network.links) + network.site[group]):
        state.budgets.accounts.queue[budgets] = plan.watt_price[budgets] / watt_unit


def laid_out(turns: Turns, network: Network, channel: MeanChannel) -> Turns:
    """With the arrays that follow from the plan, which may change in shape."""
    plan = turns.plan
    each = by_group(plan, np.flatnonzero(plan.takes_turns))
    groups = group_records(len(each))
    if not each:
        return turns._replace(groups=groups)
    links = np.concatenate(each)
    bands = members(network.first_band, links)
    first_link = offsets([len(group) for group in each])
    first_band = offsets(np.diff(network.first_band)[links])[first_link]
    has_mode = np.logical_or.reduceat(plan.modes_w[bands] > 0, first_band[:-1])
    groups.number = links[first_link[:-1]]
    groups.modes = (has_mode * np.arange(1, has_mode.shape[1] + 1)).max(axis=1)
    groups.first_link = first_link[:-1]
    groups.end_link = first_link[1:]
    groups.first_band = first_band[:-1]
    groups.end_band = first_band[1:]
    return turns._replace(channel=channel, groups=groups, links=links, bands=bands)

"""The plan of a network's turns, as flat arrays that a controller can steer and save."""

from typing import NamedTuple

import numpy as np

from netalloc.arrays import Bools, Floats, Ints, totals
from netalloc.sim.network import Network

_MOST_MODES = 160  # that a group keeps
_TOKEN_NATS = 0.01  # of spectral efficiency, that a band's most power is taken to cost


class Plan(NamedTuple):
    """What was planned for, and what came of it. A group goes by the number of its first link."""

    # What was planned for
    gain: Floats  # by band; NaN until it is known
    cross_gain: Floats  # by path of `Network.cross_source`
    fade_variance: Floats  # by link, as are the next two
    need_bps: Floats
    most_turn_bps: Floats  # the most that it can use in one slot
    # By link
    takes_turns: Bools
    group: Ints
    bit_price: Floats  # in watts drawn, or for most throughput in bits
    served: Floats  # the share of its need that is planned: less than 1 if no schedule meets it
    # By band
    mean_w: Floats
    stake: Floats  # as in `Gradient`
    # The schedules
    modes_w: Floats  # (bands, modes)
    shares: Floats  # (links, modes), in the row of each group
    watt_price: Floats  # by budget: the links', and then the sites'


def may_take_turns(network: Network) -> Bools:
    """By link: it interferes, and no cell on its channel schedules users of its own."""
    scheduled = np.isin(network.channel, network.channel[network.carrier >= 0])
    return np.asarray((network.channel >= 0) & ~scheduled & (len(network.cross_source) > 0))


def empty_plan(network: Network) -> Plan:
    """Nothing has been planned, and no channel takes turns."""
    links = len(network.links)
    bands = len(network.link)
    largest = np.bincount(network.channel[may_take_turns(network)]).max(initial=0)
    # A vertex of the programme has a mode for each target and budget, and one more. Each link also gets one alone.
    modes = min(3 * largest + 2, _MOST_MODES) if largest else 0
    return Plan(
        gain=np.full(bands, np.nan),
        cross_gain=network.typical_gain.copy() if largest else np.zeros(0),
        fade_variance=network.fade_variance.copy(),
        need_bps=network.target_bps.copy(),
        most_turn_bps=np.full(links, np.inf),
        takes_turns=np.zeros(links, bool),
        group=np.arange(links),
        bit_price=np.zeros(links),
        served=np.ones(links),
        mean_w=np.zeros(bands),
        stake=np.zeros(bands),
        modes_w=np.zeros((bands, modes)),
        shares=np.zeros((links, modes)),
        watt_price=np.zeros(links + len(network.site_budget_w)),
    )


def by_group(plan: Plan, links: Ints) -> list[Ints]:
    """These links, group by group."""
    if not len(links):
        return []
    order = np.argsort(plan.group[links], kind="stable")
    return np.split(links[order], np.flatnonzero(np.diff(plan.group[links[order]])) + 1)


def bit_values(network: Network) -> Floats:
    """By link: what a bit is worth to the objective. Traffic has no use for more than arrives."""
    return np.asarray(network.throughput & ~network.traffic, float)


def watt_costs(network: Network) -> Floats:
    """By band: what a radiated watt costs the objective.

    For most throughput, a link with traffic pays a token price, or nothing would keep it from sending more than it has.
    """
    if not network.throughput:
        return np.asarray(network.slope[network.link])
    budget_w = np.minimum(network.budget_w, network.site_budget_w[network.site])
    most_w = np.minimum(network.peak_w, budget_w[network.link])
    return np.asarray(_TOKEN_NATS * network.traffic[network.link] * network.bps_per_nat / np.maximum(most_w, 1e-100))


def site_shares_w(network: Network) -> Floats:
    """By link: its equal part of its site's budget."""
    sharing = totals(network.site, network.active, len(network.site_budget_w))
    return np.asarray((network.site_budget_w / np.maximum(sharing, 1))[network.site])

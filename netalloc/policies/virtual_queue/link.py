"""The sheet on which one link is retuned. Each addition in turn reads it and writes to it, and none of it is kept."""

import numpy as np

from netalloc.arrays import Entry, Records, records
from netalloc.compiling import inlined
from netalloc.model.network import Network


def start() -> Records:
    return records(
        1,
        # From the network
        "bands",
        "peak_w",  # in a band
        "shannon_bps",  # for one nat in every band
        "cap",  # nats
        "target_bps",
        "budget_w",  # its own or its site's, whichever is less
        "moved",  # what moving has multiplied its mean gain by
        "left",  # slots; as many as its age if that is not known
        # From `frames`: its age, and its means over the frame, had it sent the powers that the step asked for
        "age",
        "root",  # the square root of the age
        "slots",
        "seen_power_w",  # in a band
        "seen_leverage_bps",
        "seen_gain",
        "seen_price",
        "seen_need_bps",
        "seen_rate_bps",
        "served_bps",  # what it was really offered
        # In the warm-up
        "first_gain",
        "sinr_per_w",
        "start_w",  # in a band
        # From `scale` and `memory`
        "power_w",  # its mean, in a band
        "leverage",
        "variance",  # of a slot's rate
        "uncapped",  # the share of slots below its rate cap
        "memory",
        "slowness",
        "queue_rate",  # 1 / the queue's time constant
        "insurance",  # leverages to hold in hand
        "correlation",  # of a gain with its report
        # From `turns`, or as for a link with its own spectrum
        "share",  # of the slot
        "whole_bps",  # the rate that it plans on in a whole slot
        "lever",  # the rate that 1% more effort buys, times 100: of power, or on a carrier of time
        "reach_bps",  # that it could have at its peak
        # From `motion`, `backlog` and `margin`
        "need_bps",  # the rate that it plans on
        "banked",  # bits sent ahead on purpose
        "tau",  # slots over which a debt is repaid
        "urgency",  # how far it aims above its need, in levers
        "behind",  # the same, or what its backlog adds
        "hasty",  # the factor by which a deadline makes its time dearer
        "power_factor",  # by which its powers are known to need changing
        "price_factor",
        # For `step`
        "asked_w",  # in a band
        "surcharge",  # on a watt, by its budgets
        "cost",  # of a watt
        "price_weight",
        "dearness",  # the last frame's cost of a watt, over that at the mean price
        "worth",  # of a bit/s, in watts, for the objective's sake
        link=np.int64,
        first=np.int64,  # its bands
        end=np.int64,
        channel=np.int64,
        carrier=np.int64,
        traffic=np.bool_,
        throughput=np.bool_,
        greedy=np.bool_,  # every further bit counts
        hopeless=np.bool_,
        measured=np.bool_,  # its channel is a trace, or has a history
        may_follow=np.bool_,  # its reports, for its bits can wait for a good spell
        led=np.bool_,  # by its reports
        was_led=np.bool_,
        forecasts=np.bool_,  # its price comes from `forecast`, and not from the step
        slow_price=np.bool_,  # the price of energy is slow, and its channel is not
        waits=np.bool_,  # it can wait for a better price
    )


@inlined
def read(link: Entry, network: Network, index: int, now: int) -> None:
    first, end = network.first_band[index], network.first_band[index + 1]
    link.link, link.first, link.end, link.bands = index, first, end, end - first
    link.peak_w, link.shannon_bps = network.peak_w[first], (end - first) * network.bps_per_nat[first]
    link.cap = np.log1p(network.sinr_cap[first]) if network.sinr_cap[first] < np.inf else np.inf
    link.carrier, link.share = network.carrier[index], 1.0
    link.target_bps = link.need_bps = link.whole_bps = network.target_bps[index]
    link.budget_w = min(network.budget_w[index], network.site_budget_w[network.site[index]])
    link.moved, link.left = network.motion_gain[index], network.horizon[index] - now
    link.channel, link.traffic, link.throughput = network.channel[index], network.traffic[index], network.throughput
    link.measured = np.isnan(network.gain[first]) or network.history[index, 2] > 0
    link.may_follow = link.carrier < 0 and not link.traffic
    # Traffic that competes for power or time has no use for more than arrives.
    competes = link.budget_w < np.inf or link.channel >= 0 or link.carrier >= 0
    link.greedy = link.throughput and not (link.traffic and competes)
    link.banked = link.urgency = link.behind = link.price_weight = link.worth = 0.0
    link.power_factor = link.price_factor = link.hasty = link.dearness = 1.0
    link.hopeless, link.waits = False, not (link.traffic or link.throughput or link.carrier >= 0)

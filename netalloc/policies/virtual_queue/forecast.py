"""Forecast: a link that is led by its reports sets its price from what it has seen and what it still owes.

Small steps would chase each long fade, and buy bits when they are dearest. Instead the price is the water level at
which the slots to come would deliver what is owed:

    rate(SINR) = clip(ln(level × SINR), 0, ln(1 + SINR))        trust × mean rate over the forecast = owed / slots

The forecast is log-normal, skewed so as not to wait for peaks that a fading channel lacks. It mixes the link's own
past, a wide prior about that, and any history, for as long as the two agree. It is lowered by what the mean of so few
fades may fall short, which is the link's margin, and its first slots are like the present. `trust` is how much of past
forecasts came true. A link that sends only at peaks plans to finish early, for the last one may come too soon.
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from netalloc.arrays import Entry, Floats, Records, records
from netalloc.compiling import inlined
from netalloc.model.network import OUTLOOK, Network
from netalloc.oco.update import clip
from netalloc.policies.virtual_queue import water
from netalloc.policies.virtual_queue.reports import Reports
from netalloc.policies.virtual_queue.step import Step
from netalloc.policies.virtual_queue.tuning import MOST_NATS, TINY
from netalloc.policies.virtual_queue.water import LOG_SINR, MOST, WEIGHT
from netalloc.radio.band import log, log1p

_NODES = 16  # equally likely gains, which stand for the log-normal
_SIGMAS = np.array([NormalDist().inv_cdf((node + 0.5) / _NODES) for node in range(_NODES)])
_SIGMAS /= _SIGMAS.std()
_SKEWING = (_SIGMAS**2 - 1) / 6  # the first term of Cornish and Fisher


class Forecast(NamedTuple):
    links: Records
    points: Floats  # for `water`: each band's nodes, and its present

    @property
    def unsaved(self) -> tuple[str, ...]:
        return ("points",)


def start(network: Network) -> Forecast:
    links = records(
        len(network.site),
        "level",  # ln(water level / peak)
        "expected",  # nats in a band, in the frame now open
        "promised",  # their sum over the slots so far
        "delivered",
        "waiting",  # by how many its silent slots outnumber those in which it sends, for each of the latter
        "lasted",  # slots for which the price of energy has been above its mean, or if negative below it
    )
    return Forecast(links=links, points=water.start(max(np.diff(network.first_band).max() * (_NODES + 1), OUTLOOK)))


@inlined
def _blend(seen: Entry, tuning: Entry, mean: float, history: Floats) -> tuple[float, float]:
    """How far the forecast's mean is above the link's own, and its deviation."""
    own, variance = (
        seen.slots + tuning.prior_slots,
        seen.slots * seen.variance + tuning.prior_slots * tuning.prior_variance,
    )
    above, weight = history[0] - mean, min(history[2], tuning.history_slots)
    surprise = above**2 / (2 * tuning.history_width**2 * max(history[1], tuning.least_spread))
    weight *= np.exp(-surprise * (1 + seen.slots / tuning.prior_slots))
    share = weight / (own + weight)
    return share * above, np.sqrt((variance + weight * history[1]) / (own + weight) + share * (1 - share) * above**2)


@inlined
def _dearness(me: Entry, tuning: Entry, link: Entry, slots: float) -> float:
    """What a watt is expected to cost, over its mean. A price is taken to last for as long again as it has."""
    cost = max(link.dearness, tuning.least_price)
    side = 1.0 if cost > 1 else -1.0
    me.lasted = side * (max(me.lasted * side, 0.0) + link.slots)
    return cost ** min(abs(me.lasted) / slots, 1.0)


@inlined
def price_bit(
    forecast: Forecast, tuning: Entry, link: Entry, reports: Reports, network: Network, owing: Entry, now: int
) -> float:
    """The price of a bit/s that the target needs, in watts. `owing` is the link's row of `margin`."""
    if not link.target_bps:
        return 0.0
    me, seen, bands = forecast.links[link.link], reports.links[link.link], link.end - link.first
    if link.was_led:
        me.promised += me.expected * link.slots
        me.delivered += link.seen_rate_bps / link.shannon_bps * link.slots
    mean, latest = 0.0, reports.recent[(now + 1) % len(reports.recent)]
    for band in range(link.first, link.end):
        mean += reports.mean_log[band] / bands
    above, deviation = _blend(seen, tuning, mean, network.history[link.link])
    skew = clip(
        seen.third * seen.slots / (seen.slots + tuning.prior_slots) / (deviation * deviation**2), -tuning.most_skew, 0.0
    )
    spell = min((1 + link.correlation) / max(1 - link.correlation, TINY), tuning.longest_spell)
    slots = max(min(link.left, max(owing.tau, tuning.least_horizon)), 1.0)
    if network.horizon[link.link] == np.inf:  # the target may be judged at any time, so a debt cannot wait
        slots = min(slots, (tuning.quick_roots if owing.debt > 0 else tuning.debt_roots) * link.root)
    caution = deviation * np.sqrt(tuning.caution * spell / slots)
    present, points, count = spell / slots * -np.expm1(-slots / spell), forecast.points, bands * (_NODES + 1)
    for band in range(link.first, link.end):
        first = (band - link.first) * (_NODES + 1)
        centre = reports.mean_log[band] + above + log(link.moved) - seen.crowding - caution
        for node in range(_NODES):
            points[LOG_SINR, first + node] = centre + deviation * (_SIGMAS[node] + skew * _SKEWING[node])
            points[WEIGHT, first + node] = (1 - present) / (_NODES * bands)
        expected = reports.usual[band] + reports.weight[band] * latest[band]
        points[LOG_SINR, first + _NODES] = log(max(expected * link.peak_w, TINY))
        points[WEIGHT, first + _NODES] = present / bands
    for at in range(count):
        points[MOST, at] = np.exp(min(points[LOG_SINR, at], MOST_NATS))
    for at in range(count):  # on its own, this loop vectorises
        points[MOST, at] = min(log1p(points[MOST, at]), link.cap)

    need = link.need_bps / link.shannon_bps
    assumed = tuning.trust_spells * max(link.memory, spell) * need
    trust = (me.delivered + assumed) / (me.promised + assumed)
    spare = tuning.spare * link.target_bps * min(link.age + link.left, tuning.insured_ages * link.age)
    owed = need + (owing.debt + link.banked + link.insurance * link.lever + spare) / (link.shannon_bps * slots)
    owed /= 1 - min(tuning.early * link.memory * me.waiting / max(link.left, 1.0), 1 / 2)
    me.expected = 0.0
    if owed <= 0:
        return 0.0
    me.level = water.level_for(points, count, me.level, owed / trust)
    for at in range(count):  # trust is in the nodes alone
        points[WEIGHT, at] = (at % (_NODES + 1) < _NODES) / (_NODES * bands)
    me.expected = water.mean_nats(points, count, me.level + caution)[0]
    sending = 0.0
    for at in range(count):
        sending += points[WEIGHT, at] * (me.level + caution + points[LOG_SINR, at] > 0)
    me.waiting = max(1 / max(sending, 1 / _NODES) - 2, 0.0)
    return _dearness(me, tuning, link, slots) * np.exp(me.level) * link.peak_w * bands / link.shannon_bps


@inlined
def fix(step: Step, tuning: Entry, link: Entry, price: float) -> float:
    """Hold the queue at that price for the frame, less what the objective pays for a bit anyway."""
    price = min(price, tuning.most_price * link.bands * link.peak_w / link.leverage)
    queue = step.queue[link.link] = 0.0 if link.hopeless and link.greedy else max(price - link.worth, 0.0)
    step.queue_step[link.link] = 0.0
    for band in range(link.first, link.end):
        step.value[band] = link.worth
    return queue

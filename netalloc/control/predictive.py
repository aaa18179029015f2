"""Where a slot's gain foretells the next, the step need not search. The link sends at the point that it descends to:

    power = water level - 1 / expected SINR a watt        expected gain = usual + correlation × (reported - usual)

A queue that chased each long fade would buy its bits when they are dearest. So the level, which is the target's
multiplier, is the one at which a forecast of the slots to come would deliver what the queue says is owed.

The forecast is log-normal, with the link's own skew. It mixes the link's past, a wide prior about that, and any history
for as long as the two agree. It is lowered by what the mean of so few fades may fall short, and its first slots are
like the present.
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from netalloc.arrays import Entry, Floats, Records, records
from netalloc.compiling import inlined
from netalloc.control.tuning import TINY
from netalloc.radio.logarithm import log, log1p
from netalloc.radio.rate import water_filling
from netalloc.sim.network import Network

_NODES = 16  # equally likely gains, which stand for the log-normal
_SIGMAS = np.array([NormalDist().inv_cdf((node + 0.5) / _NODES) for node in range(_NODES)])
_SIGMAS /= _SIGMAS.std()
_SKEWING = (_SIGMAS**2 - 1) / 6  # the first term of Cornish and Fisher
_RAYLEIGH_SKEW = -1.14  # of its log gain
_DEEPEST = 6.0  # nats from the mean that a sample counts for at most
_FEW = 8  # samples, before which nothing is known of the correlation
_MOST_NATS, _MOST_STEPS, _SETTLED = 100.0, 60, 1e-4


class Forecast(NamedTuple):
    links: Records
    reports: Floats  # (delay + 1, bands): a ring of gains
    mean_log: Floats  # by band: of its SNR at the peak, had it not moved
    usual: Floats  # by band: the part of the expected SINR a watt that no report changes


def start(network: Network, delay: int) -> Forecast:
    bands, first = len(network.link), network.first_band[:-1]
    links = records(
        len(network.links),
        "samples",
        "slots",  # that they stand for
        "variance",  # of the log gain about each band's mean
        "third",  # its third moment
        "jumps",  # half the sum of the squared differences between gains and their reports
        "spread",  # what that would be if reports said nothing
        "correlation",  # 0 while the reports are not used
        "level",  # ln(water level / peak) that the target needs
        "level_w",
        able=np.bool_,  # its bits can wait for a good spell, and its forecast would not race with others'
        measured=np.bool_,  # it is taken to be slow at first
    )
    links.able = network.slow & ~network.traffic & (network.carrier < 0) & (network.channel < 0)
    links.measured = np.isnan(network.gain[first]) | (network.history[:, 2] > 0)
    return Forecast(links, np.zeros((delay + 1, bands)), np.zeros(bands), np.zeros(bands))


def start_points(network: Network) -> Floats:
    """The gains that stand for the slots to come: each one's ln SNR, the most nats at it, and its weight."""
    return np.zeros((3, np.diff(network.first_band).max() * (_NODES + 1)))


@inlined
def store(reports: Floats, gain: Floats, now: int) -> None:
    report = reports[now % len(reports)]
    for band in range(len(gain)):
        report[band] = gain[band]


@inlined
def learn(forecast: Forecast, tuning: Entry, links: Records, curves: Records, slots: float, now: int) -> None:
    """Sample the frame's last slot, and judge whether each link's reports are of use."""
    ring, mean_log = len(forecast.reports), forecast.mean_log
    gain, report = forecast.reports[(now - 1) % ring], forecast.reports[now % ring]
    for index in range(len(links) * (slots > 0) * tuning.predictive):
        me, link, curve = forecast.links[index], links[index], curves[index]
        if not (me.able and link.active):
            continue
        bands = link.end - link.first
        unit = curve.peak_w / (bands * curve.floor_w * link.motion_gain)
        if me.samples == 1 and abs(log(max(gain[link.first] * unit, TINY)) - mean_log[link.first]) > _DEEPEST:
            me.samples = me.slots = 0.0  # a first sample may be wild, and stands only if the next is like it
        me.samples, me.slots = me.samples + 1, me.slots + slots
        weight, most, variance, third = slots / me.slots, _DEEPEST if me.samples > 1 else np.inf, 0.0, 0.0
        for band in range(link.first, link.end):
            fade = min(max(log(max(gain[band] * unit, TINY)) - mean_log[band], -most), most)
            before = min(max(log(max(report[band] * unit, TINY)) - mean_log[band], -most), most)
            if me.samples > 1 and now >= ring:
                me.jumps += (fade - before) * (fade - before) / (2 * bands)
                me.spread += (1 - weight) * fade * fade / bands
            mean_log[band] += weight * fade
            variance += (1 - weight) * fade * fade / bands
            third += (1 - weight) * fade * fade * fade / bands
        me.variance += weight * (variance - me.variance)
        me.third += weight * (third - me.third)
        # Von Neumann's ratio. A steady channel stays as it began, and a modelled one needs good evidence.
        found = 1 - (me.jumps + (not me.measured) / _FEW) / (me.spread + 1 / _FEW)
        least = tuning.least_correlation + (0.0 if me.correlation else tuning.sigmas / np.sqrt(me.samples))
        me.correlation = max(found, tuning.least_correlation) * (me.measured if me.samples < _FEW else found > least)
        for band in range(link.first, link.end):
            forecast.usual[band] = (1 - me.correlation) * np.exp(mean_log[band]) / (unit * curve.floor_w)


@inlined
def plan(
    forecast: Forecast,
    prices: Records,
    points: Floats,
    tuning: Entry,
    links: Records,
    curves: Records,
    targets: Records,
    debt: Floats,
    history: Floats,
    tariff: Entry,
    now: int,
) -> bool:
    """Set the water levels, and with them the prices of a bit. Returns whether any link uses its reports."""
    report, used = forecast.reports[(now + 1) % len(forecast.reports)], False
    for index in range(len(links)):
        me, link, curve, target = forecast.links[index], links[index], curves[index], targets[index]
        if not me.correlation:
            continue
        used, me.level_w, bands, mean = True, 0.0, link.end - link.first, 0.0
        # With no horizon the target may be judged at any time, so a debt cannot wait.
        left = max(target.left, 1.0) if target.left < np.inf else target.v
        slots = min(left, max(tuning.planning_slots, target.age / tuning.wild))
        spare = tuning.spare * target.need_bps * (target.age + min(target.left, tuning.planning_slots))
        owed_bps = target.need_bps + (debt[index] + (spare if target.left < np.inf else target.margin)) / slots
        if owed_bps > 0 and target.need_bps and not (target.greedy and target.infeasible):
            for band in range(link.first, link.end):
                mean += forecast.mean_log[band] / bands
            above, deviation, skew, known = _blend(
                me, tuning, history[index, 0] - mean, history[index, 1], history[index, 2]
            )
            fade = min((1 + me.correlation) / max(1 - me.correlation, TINY), tuning.longest_fade)
            later = log(link.later_gain / link.motion_gain) * tuning.lead * min(slots / target.left, 1.0)
            above += log(link.motion_gain) + later
            fades = (slots if later < 0 else left) / fade  # a user who is driving away cannot count on distant ones
            above -= tuning.caution * (1 - tuning.trust * known) * deviation / np.sqrt(fades)
            present, at = fade / (fade + slots), 0
            for band in range(link.first, link.end):
                for node in range(_NODES):
                    points[0, at] = (
                        forecast.mean_log[band] + above + deviation * (_SIGMAS[node] + skew * _SKEWING[node])
                    )
                    points[2, at], at = (1 - present) / (_NODES * bands), at + 1
                expected = forecast.usual[band] + me.correlation * report[band] / curve.floor_w
                points[0, at], points[2, at], at = (
                    log(max(expected * curve.peak_w / bands, TINY)),
                    present / bands,
                    at + 1,
                )
            me.level = _level(points, at, me.level, owed_bps / curve.bps_per_nat, curve.cap_bps / curve.bps_per_nat)
            me.level_w = (
                curve.peak_w / bands * np.exp(me.level + tariff.cheapness * max(1 - tariff.lasted / target.v, 0.0))
            )
        prices[index].bit = (
            prices[index].watt * min(me.level_w * bands, tuning.most_surcharge * curve.peak_w) / curve.bps_per_nat
        )
        if target.greedy:
            me.level_w = max(me.level_w, curve.bps_per_nat / bands / max(prices[index].watt, TINY))
    return used


@inlined
def _blend(
    me: Entry, tuning: Entry, above: float, variance: float, samples: float
) -> tuple[float, float, float, float]:
    """Given a history so far `above` the link's mean: the forecast's height, deviation and skew, and history's part."""
    own = me.slots + tuning.prior_slots
    surprise = above * above / (2 * tuning.history_width * tuning.history_width * max(variance, 1 / tuning.prior_slots))
    weight = min(samples, tuning.history_slots) * np.exp(-surprise * own / tuning.prior_slots)
    part, variance = (
        weight / (own + weight),
        (me.slots * me.variance + tuning.prior_slots + weight * variance) / (own + weight),
    )
    deviation = np.sqrt(variance + part * (1 - part) * above * above)
    return (
        part * above,
        deviation,
        min(max(me.third * me.slots / (own * deviation * variance), _RAYLEIGH_SKEW), 0.0),
        part,
    )


@inlined
def _level(points: Floats, count: int, level: float, owed_nats: float, most_nats: float) -> float:
    """Where the mean of clip(level + ln SNR, 0, most) is what is owed. Newton's method, kept between bounds."""
    for at in range(count):
        points[1, at] = np.exp(min(points[0, at], _MOST_NATS))
    for at in range(count):  # on its own, this loop vectorises
        points[1, at] = min(log1p(points[1, at]), most_nats)
    low, high = -_MOST_NATS, _MOST_NATS
    for _ in range(_MOST_STEPS):
        nats = slope = 0.0
        for at in range(count):
            wanted = level + points[0, at]
            nats += points[2, at] * min(max(wanted, 0.0), points[1, at])
            slope += points[2, at] * ((wanted > 0) & (wanted < points[1, at]))
        if abs(nats - owed_nats) <= _SETTLED * owed_nats or high - low < _SETTLED:
            break
        low, high = (level, high) if nats < owed_nats else (low, level)
        level += (owed_nats - nats) / slope if slope else np.inf
        level = level if low < level < high else (low + high) / 2
    return level


@inlined
def deliver(
    sent_w: Floats, forecast: Forecast, links: Records, curves: Records, cap: Floats, peak_w: Floats, now: int
) -> None:
    """Every slot: fill to the level, on the expected gain."""
    report = forecast.reports[(now + 1) % len(forecast.reports)]
    for index in range(len(links)):
        me = forecast.links[index]
        for band in range(links[index].first, links[index].end * (me.correlation > 0)):
            expected = forecast.usual[band] + me.correlation * report[band] / curves[index].floor_w
            sent_w[band] = water_filling(me.level_w, expected, cap[band], peak_w[band])

"""Reports: where a slot's gain foretells the next, the step need not search for the best power.

A link is then *led* by its reports, and sends at the very point that the step descends to:

    power = clip(price of a nat / cost of a watt - 1 / expected SINR a watt)
    expected gain = usual + correlation × (reported - usual)

The correlation is that of the log gain with its report, by von Neumann's ratio, from the last slot of each frame.
Links with traffic or on a carrier are never led: their bits cannot wait for a good spell.
"""

from typing import NamedTuple

import numpy as np

from netalloc.arrays import Entry, Floats, Records, records
from netalloc.compiling import inlined
from netalloc.model.network import Network
from netalloc.oco.update import clip
from netalloc.policies.virtual_queue.step import Step
from netalloc.policies.virtual_queue.tuning import TINY
from netalloc.radio.band import log


class Reports(NamedTuple):
    recent: Floats  # (delay + 1, bands): a ring of gains
    price: Floats  # the last one of energy
    links: Records
    # By band
    mean_log: Floats  # of its SNR at the peak, had it not moved
    usual: Floats  # the part of the expected SINR a watt that no report changes
    weight: Floats  # of the reported gain in it; 0 unless the link is led


def start(network: Network, delay: int) -> Reports:
    bands = len(network.link)
    links = records(
        len(network.site),
        "samples",
        "slots",  # that they stand for
        "variance",  # of the log gain about each band's mean
        "third",  # its third moment
        "pairs",  # of a gain and its report
        "jumps",  # half the sum of their squared differences
        "spread",  # what that would be if reports said nothing
        "crowding",  # ln(1 + interference / noise)
        "led",
    )
    by_band = {name: np.zeros(bands) for name in ("mean_log", "usual", "weight")}
    return Reports(recent=np.zeros((delay + 1, bands)), price=np.zeros(1), links=links, **by_band)


@inlined
def store(reports: Reports, now: int, gain: Floats, price: float) -> None:
    recent = reports.recent[now % len(reports.recent)]
    for band in range(len(gain)):
        recent[band] = gain[band]
    reports.price[0] = price


@inlined
def learn(reports: Reports, tuning: Entry, link: Entry, now: int, noise_w: float, heard_w: float) -> None:
    """`heard_w` is the last slot's noise and interference."""
    me, ring = reports.links[link.link], len(reports.recent)
    latest, report = reports.recent[(now - 1) % ring], reports.recent[now % ring]
    unit = link.peak_w / (noise_w * link.moved)
    for band in range(link.first, link.end):  # a first sample may be wild, and stands only if the next is like it
        if me.samples == 1 and abs(log(max(latest[band] * unit, TINY)) - reports.mean_log[band]) > tuning.deepest_fade:
            me.samples = me.slots = 0.0
    me.samples += 1
    me.slots += link.slots
    weight, variance, third, jumps = link.slots / me.slots, 0.0, 0.0, 0.0
    for band in range(link.first, link.end):
        mean, most = reports.mean_log[band], tuning.deepest_fade if me.samples > 1 else np.inf
        fade = clip(log(max(latest[band] * unit, TINY)) - mean, -most, most)
        before = clip(log(max(report[band] * unit, TINY)) - mean, -most, most)
        reports.mean_log[band] += weight * fade
        variance += (1 - weight) * fade**2 / link.bands
        third += (1 - weight) * fade * fade**2 / link.bands
        jumps += (fade - before) ** 2 / (2 * link.bands)
    me.variance += weight * (variance - me.variance)
    me.third += weight * (third - me.third)
    me.crowding += max(1 / me.samples, tuning.crowding_weight) * (log(max(heard_w / noise_w, 1.0)) - me.crowding)
    if me.slots >= ring:
        me.pairs += 1
        me.jumps += jumps
        me.spread += variance


@inlined
def judge(reports: Reports, tuning: Entry, link: Entry, noise_w: float) -> None:
    """Say whether the link is led. A measured channel is at first, and a modelled one only on good evidence."""
    me = reports.links[link.link]
    doubt = tuning.least_spread * tuning.warm_up  # so that a steady channel stays as it began
    link.correlation = max(1 - (me.jumps + doubt * (not link.measured)) / (me.spread + doubt), 0.0)
    sure = 0.0 if me.led or me.pairs < tuning.warm_up else tuning.sure_sigmas / np.sqrt(me.pairs)
    led = link.measured if me.pairs < tuning.warm_up else link.correlation > tuning.foretells + sure
    link.led = led and link.may_follow and tuning.foretells < 1
    link.forecasts = link.led and link.channel < 0
    link.was_led, me.led = me.led > 0, link.led
    if link.led or link.was_led:
        floor_w, reported = noise_w * np.exp(me.crowding), max(link.correlation, TINY) * link.led
        for band in range(link.first, link.end):
            usual = np.exp(reports.mean_log[band] - me.crowding) * link.moved / link.peak_w
            reports.usual[band], reports.weight[band] = (1 - reported) * usual, reported / floor_w


@inlined
def set_powers(reports: Reports, step: Step, network: Network, queue: Floats, now: int) -> None:
    """`queue` is by band."""
    report, price = reports.recent[(now + 1) % len(reports.recent)], reports.price[0]
    for band in range(len(report)):
        cost = max(step.cost[band] + step.price_weight[band] * price, TINY)
        per_sinr_w = 1 / max(reports.usual[band] + reports.weight[band] * report[band], TINY)
        most_w = min(network.peak_w[band], network.sinr_cap[band] * per_sinr_w)
        power_w = clip((step.value[band] + queue[band]) * network.bps_per_nat[band] / cost - per_sinr_w, 0.0, most_w)
        step.asked_w[band] = power_w if reports.weight[band] else step.asked_w[band]

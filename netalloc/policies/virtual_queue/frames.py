"""Frames: a slot only adds to sums, and every few slots a link is retuned from their means.

That keeps a slot down to a few multiplications. A frame is an eighth of the link's age, and at most 32 slots.
"""

from typing import NamedTuple

import numpy as np

from netalloc.arrays import Entry, Floats, Ints, Records, records
from netalloc.compiling import inlined
from netalloc.scenario.network import Network

NEVER = 2.0**62


class Frames(NamedTuple):
    clock: Ints  # slots so far, and the next slot at which a link is due
    links: Records  # `age` since it began to learn, the `length` of its frame, the slot when it is `due`, and so on
    # Sums since the last retuning, by link
    need_bps: Floats
    rate_bps: Floats
    # and by band
    power_w: Floats
    leverage_bps: Floats
    gain: Floats
    most_gain: Floats  # that a slot counts for


class Frame(NamedTuple):
    """A link's means over a frame, had it sent the powers that the step asked for."""

    slots: float
    power_w: float  # in a band
    leverage_bps: float
    gain: float
    price: float
    need_bps: float
    rate_bps: float


def start(network: Network) -> Frames:
    links, bands = len(network.site), len(network.link)
    return Frames(
        clock=np.zeros(2, np.int64),
        links=records(links, "age", "length", "due", "price_sum", "last_queue"),
        need_bps=np.zeros(links),
        rate_bps=np.zeros(links),
        power_w=np.zeros(bands),
        leverage_bps=np.zeros(bands),
        gain=np.zeros(bands),
        most_gain=np.full(bands, np.inf),
    )


@inlined
def length(tuning: Entry, age: float) -> float:
    return min(max(np.floor(age / tuning.frames_an_age), 1.0), tuning.frame_slots)


@inlined
def tally(frames: Frames, asked_w: Floats, slope: Floats, gain: Floats, need_bps: Floats, rate_bps: Floats) -> None:
    for band in range(len(gain)):
        frames.power_w[band] += asked_w[band]
        frames.leverage_bps[band] += asked_w[band] * slope[band]
    for band in range(len(gain)):
        frames.gain[band] += min(gain[band], frames.most_gain[band])
    for link in range(len(rate_bps)):
        frames.need_bps[link] += need_bps[link]
        frames.rate_bps[link] += rate_bps[link]
    frames.clock[0] += 1


@inlined
def close(frames: Frames, link: int, first: int, end: int, price_sum: float) -> Frame:
    """`first` and `end` are the link's bands, and `price_sum` is over all slots so far."""
    me, power_w, leverage, gain = frames.links[link], 0.0, 0.0, 0.0
    for band in range(first, end):
        power_w += frames.power_w[band]
        leverage += frames.leverage_bps[band]
        gain += frames.gain[band]
        frames.power_w[band] = frames.leverage_bps[band] = frames.gain[band] = 0.0
    each = 1 / max(me.length, 1.0)
    seen = Frame(
        slots=me.length,
        power_w=power_w * each / (end - first),
        leverage_bps=leverage * each,
        gain=gain * each / (end - first),
        price=(price_sum - me.price_sum) * each,
        need_bps=frames.need_bps[link] * each,
        rate_bps=frames.rate_bps[link] * each,
    )
    frames.need_bps[link] = frames.rate_bps[link] = 0.0
    me.price_sum = price_sum
    me.age += me.length
    return seen

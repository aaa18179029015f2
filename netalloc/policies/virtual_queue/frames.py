"""Frames: a slot only adds to sums, and every few slots a link is retuned from their means.

That keeps a slot down to a few multiplications. A frame is an eighth of the link's age, up to 32 slots or so.
"""

from typing import NamedTuple

import numpy as np

from netalloc.arrays import Entry, Floats, Ints, Records, records
from netalloc.compiling import inlined
from netalloc.model.network import Network

NEVER = 2.0**62


class Frames(NamedTuple):
    clock: Ints  # slots so far, and the next slot at which a link is due
    links: Records  # `age` since it began to learn, the `length` of its frame, the slot when it is `due`, and so on
    # Sums since the last retuning, by link
    need_bps: Floats
    rate_bps: Floats  # at the powers that the step asked for
    served_bps: Floats  # at those that were sent
    # and by band
    power_w: Floats
    leverage_bps: Floats
    gain: Floats
    most_gain: Floats  # that a slot counts for, so that a wild report passes


def start(network: Network) -> Frames:
    links, bands = len(network.site), len(network.link)
    return Frames(
        clock=np.zeros(2, np.int64),
        links=records(links, "age", "length", "due", "price_sum", "last_queue"),
        need_bps=np.zeros(links),
        rate_bps=np.zeros(links),
        served_bps=np.zeros(links),
        power_w=np.zeros(bands),
        leverage_bps=np.zeros(bands),
        gain=np.zeros(bands),
        most_gain=np.full(bands, np.inf),
    )


@inlined
def length(tuning: Entry, age: float) -> float:
    return min(max(np.floor(age / tuning.frames_an_age), 1.0), tuning.frame_slots)


@inlined
def tally(
    frames: Frames, asked_w: Floats, slope: Floats, gain: Floats, need: Floats, rate: Floats, served: Floats
) -> None:
    for band in range(len(gain)):
        frames.power_w[band] += asked_w[band]
        frames.leverage_bps[band] += asked_w[band] * slope[band]
        frames.gain[band] += min(gain[band], frames.most_gain[band])
    for link in range(len(rate)):
        frames.need_bps[link] += need[link]
        frames.rate_bps[link] += rate[link]
        frames.served_bps[link] += served[link]
    frames.clock[0] += 1


@inlined
def close(frames: Frames, tuning: Entry, link: Entry, price_sum: float, usual_gain: float, quick: bool) -> None:
    """Write down the link's means, and open its next frame. `price_sum` is over all slots so far."""
    me, power_w, leverage, gain = frames.links[link.link], 0.0, 0.0, 0.0
    for band in range(link.first, link.end):
        power_w += frames.power_w[band]
        leverage += frames.leverage_bps[band]
        gain += frames.gain[band]
    each = 1 / max(me.length, 1.0)
    link.slots, link.seen_price = me.length, (price_sum - me.price_sum) * each
    link.seen_power_w, link.seen_gain = power_w * each / link.bands, gain * each / link.bands
    link.seen_leverage_bps, link.seen_need_bps = leverage * each, frames.need_bps[link.link] * each
    link.seen_rate_bps, link.served_bps = frames.rate_bps[link.link] * each, frames.served_bps[link.link] * each
    link.age = me.age = me.age + me.length
    link.root = np.sqrt(max(me.age, tuning.youth))
    link.left = link.left if 0 <= link.left < np.inf else me.age

    me.price_sum, me.length = price_sum, length(tuning, me.age)
    # An old link's queue moves so slowly that it needs less attention.
    if me.length == tuning.frame_slots and quick and not link.traffic:
        me.length = max(me.length, np.floor(min(tuning.frame_roots * link.root, tuning.longest_frame)))
    me.due = frames.clock[0] + me.length
    frames.need_bps[link.link] = frames.rate_bps[link.link] = frames.served_bps[link.link] = 0.0
    most_gain = tuning.wild * link.bands * max(link.seen_gain, usual_gain) if me.age >= tuning.warm_up else np.inf
    for band in range(link.first, link.end):
        frames.power_w[band] = frames.leverage_bps[band] = frames.gain[band] = 0.0
        frames.most_gain[band] = most_gain


@inlined
def shorten(frames: Frames, tuning: Entry, link: Entry) -> None:
    """Let the frame just opened be as short before the end as it is after the start."""
    me = frames.links[link.link]
    me.length = min(me.length, length(tuning, link.left))
    me.due = frames.clock[0] + me.length

"""The arrays of a block of slots, and what the air does with the decision for one of them."""

from typing import Any, NamedTuple

import numpy as np

from netalloc.arrays import Floats, Ints
from netalloc.compiling import compiled, inlined, optional, wanted
from netalloc.model.delays import Delays, age_slot
from netalloc.model.network import Network, promises_delay
from netalloc.model.sleep import Sleep, pass_slot
from netalloc.policies.background import Background, add_background, background_of, update_background
from netalloc.radio.band import nats, nats_per_w

_MOST_ROUNDS, _SETTLED = 50, 1e-6
NO_QUEUES = np.zeros(0)


class Turns(NamedTuple):
    """For links that may send in part of a slot.

    All but the last have one row a slot, and are empty where not in use.
    """

    # By link
    offered: Floats  # the share of the slot that the policy gave
    share: Floats  # the share that was used
    dropped_bps: Floats
    late_bps: Floats
    # By carrier
    depth: Floats  # of its sleep
    saved_w: Floats  # by that, against micro sleep and less its transitions

    emitted_w: Floats  # by band: what the last slot's transmitters radiated


class Air(NamedTuple):
    """Arrays with one row a slot, then what all slots share."""

    gain: Floats
    cross_gain: Floats
    need_bps: Floats
    price: Floats
    mark: Ints  # the row of `queue_log` that the slot closes, or -1
    chosen_w: Floats  # while sending
    power_w: Floats  # radiated, as a mean over the slot; in whole slots, the same array as `chosen_w`
    interference_w: Floats
    sinr_per_w: Floats
    rate_bps: Floats  # offered, in the share that the policy gave

    timed: bool  # whether `turns` is in use
    turns: Turns
    first_cross: Ints  # by band: where its cross paths start
    cross_source: Ints  # by cross path: the band that sends
    background: Background  # None unless some link has weak paths
    slope: Floats  # of the last slot's rate in power, had the band sent throughout
    whole_bps: Floats  # by link, with `turns`: the last slot's rate, had it sent throughout
    band_rate: Floats
    queue_log: Floats


_BY_SLOT = Air._fields.index("timed")


def empty_air(
    network: Network,
    slots: int,
    whole_slots: bool = True,
    cross: tuple[Ints, Ints] | None = None,
    queue_log: Floats | None = None,
    weak: Background | None = None,
) -> Air:
    """`whole_slots` says that the policy gives no shares of its own accord."""
    bands, links, timed = len(network.link), len(network.site), network.timed or not whole_slots
    first_cross, cross_source = cross or (np.zeros(bands + 1, np.int64), np.zeros(0, np.int64))
    chosen_w, by_link = np.zeros((slots, bands)), (slots, links * timed)
    sleepers = (network.carrier_count) * network.sleepy
    turns = Turns(
        offered=np.zeros(by_link),
        share=np.zeros(by_link),
        dropped_bps=np.zeros(by_link),
        late_bps=np.zeros((slots, links * promises_delay(network))),
        depth=np.zeros((slots, sleepers)),
        saved_w=np.zeros((slots, sleepers)),
        emitted_w=np.zeros(bands),
    )
    return Air(
        gain=np.zeros((slots, bands)),
        cross_gain=np.zeros((slots, len(cross_source))),
        need_bps=np.zeros((slots, links)),
        price=np.ones(slots),
        mark=np.full(slots, -1),
        chosen_w=chosen_w,
        power_w=chosen_w.copy() if timed else chosen_w,
        interference_w=np.zeros((slots, bands)),
        sinr_per_w=np.zeros((slots, bands)),
        rate_bps=np.zeros((slots, links)),
        timed=timed,
        turns=wanted(turns, timed),
        first_cross=first_cross,
        cross_source=cross_source,
        background=wanted(
            background_of(*(weak[:3] if weak else (first_cross, cross_source[:0], np.zeros(0)))), network.weakly_heard
        ),
        slope=np.zeros(bands),
        whole_bps=np.zeros(links),
        band_rate=np.zeros(bands),
        queue_log=np.zeros((0, 0)) if queue_log is None else queue_log,
    )


def rows(air: Air, start: int, stop: int) -> Air:
    """A view of some of the slots."""
    if (start, stop) == (0, len(air.price)):
        return air
    turns = air.turns and Turns._make([*(array[start:stop] for array in air.turns[:-1]), air.turns[-1]])
    by_slot: tuple[Any, ...] = air[:_BY_SLOT]
    return Air._make([*(array[start:stop] for array in by_slot), air.timed, turns, *air[_BY_SLOT + 2 :]])


@inlined
def _receive(network: Network, air: Air, t: int, emitted_w: Floats, rate: Floats) -> None:
    """Each link's `rate` over a whole slot at its chosen power, against what the others radiate."""
    power, gain, interference, sinr_per_w = air.chosen_w[t], air.gain[t], air.interference_w[t], air.sinr_per_w[t]
    bands, links = len(power), len(rate)
    if len(air.cross_source):
        cross_gain = air.cross_gain[t]
        for band in range(bands):
            total = 0.0
            for path in range(np.uint64(air.first_cross[band]), np.uint64(air.first_cross[band + 1])):
                total += cross_gain[path] * emitted_w[np.uint64(air.cross_source[path])]
            interference[band] = total
        add_background(air.background, interference)
    # Short loops over few arrays are the ones that vectorise.
    for band in range(bands):
        sinr_per_w[band] = gain[band] / (network.noise_w[band] + interference[band])
    scale, cap, band_rate = network.bps_per_nat, network.sinr_cap, rate if bands == links else air.band_rate
    for band in range(bands):
        band_rate[band] = scale[band] * nats(power[band], sinr_per_w[band], cap[band])
    for band in range(bands):
        air.slope[band] = scale[band] * nats_per_w(power[band], sinr_per_w[band], cap[band])
    if bands > links:
        for link in range(links):
            total = 0.0
            for band in range(network.first_band[link], network.first_band[link + 1]):
                total += band_rate[band]
            rate[link] = total


@inlined
def _fit_shares(turns: Turns, network: Network, need_bps: Floats, whole_bps: Floats, t: int, heard: bool) -> bool:
    """Each link sends until its buffer is empty. Returns whether a share has changed."""
    changed = False
    for link in range(len(need_bps)):
        share = turns.offered[t, link]
        if network.traffic[link]:
            waiting_bps = network.backlog_bits[link] / network.slot_s + need_bps[link]
            if waiting_bps == 0:
                share = 0.0
            elif heard and share * whole_bps[link] > waiting_bps:
                share = waiting_bps / whole_bps[link]
        changed |= abs(share - turns.share[t, link]) > _SETTLED * share
        turns.share[t, link] = share
    return changed


@inlined
def _queue(network: Network, need_bps: Floats, rate_bps: Floats, dropped_bps: Floats) -> None:
    """Bits arrive at the start of a slot and may leave in it. Those that the buffer cannot then hold are dropped."""
    for link in range(len(need_bps)):
        if network.traffic[link]:
            left = network.backlog_bits[link] + (need_bps[link] - rate_bps[link]) * network.slot_s
            dropped = max(left - network.buffer_bits[link], 0.0)
            network.backlog_bits[link] = max(min(left, network.buffer_bits[link]), 0.0)
            network.dropped_bits[link] += dropped
            dropped_bps[link] = dropped / network.slot_s


@optional
def _age(delays: Delays, network: Network, need_bps: Floats, dropped_bps: Floats, late_bps: Floats) -> None:
    slot_s = network.slot_s
    for link in range(len(late_bps)):
        if delays.slots[link]:
            arrived, dropped = need_bps[link] * slot_s, dropped_bps[link] * slot_s
            late_bps[link] = age_slot(delays, link, arrived, dropped, network.backlog_bits[link]) / slot_s


@optional
def _rest(sleep: Sleep, network: Network, turns: Turns, t: int) -> None:
    """Nothing is sent on a carrier that is asleep or waking."""
    depth, saved_w = turns.depth[t], turns.saved_w[t]
    for carrier in range(len(depth)):
        depth[carrier], saved_w[carrier] = pass_slot(sleep.carriers[carrier], sleep.states[carrier], network.slot_s)
    for link in range(len(network.carrier) * network.sleepy):
        if network.carrier[link] >= 0 and depth[network.carrier[link]]:
            turns.offered[t, link] = turns.share[t, link] = 0.0


@optional
def _take_turns(turns: Turns, network: Network, air: Air, t: int, given: Floats) -> None:
    offered, share, power_w, chosen_w = turns.offered[t], turns.share[t], air.power_w[t], air.chosen_w[t]
    for link in range(len(offered)):
        offered[link] = share[link] = given[link] if network.active[link] else 0.0
    _rest(network.sleep, network, turns, t)
    # A link that finishes early interferes less, so that others finish earlier still.
    for attempt in range(_MOST_ROUNDS):
        changed = network.buffered and _fit_shares(turns, network, air.need_bps[t], air.whole_bps, t, attempt > 0)
        for band in range(len(power_w)):
            power_w[band], turns.emitted_w[band] = chosen_w[band] * share[np.uint64(network.link[band])], 0.0
        if attempt > 0 and not (changed and len(air.cross_source) and attempt < _MOST_ROUNDS - 1):
            break
        for band in range(len(power_w)):
            turns.emitted_w[np.uint64(network.emitter[band])] += power_w[band]
        _receive(network, air, t, turns.emitted_w, air.whole_bps)
        if not network.buffered:
            break
    for link in range(len(offered)):
        air.rate_bps[t, link] = offered[link] * air.whole_bps[link]
    if network.buffered:
        _queue(network, air.need_bps[t], air.rate_bps[t], turns.dropped_bps[t])
        _age(network.delays, network, air.need_bps[t], turns.dropped_bps[t], turns.late_bps[t])


@inlined
def transmit(network: Network, air: Air, t: int, chosen_w: Floats, share: Floats, queues: Floats) -> None:
    """Send slot `t` with the chosen powers and shares, and fill in what the receivers measure."""
    power = air.chosen_w[t]
    for band in range(len(power)):
        power[band] = chosen_w[band]
    if air.timed:
        _take_turns(air.turns, network, air, t, share)
    else:
        _receive(network, air, t, power, air.rate_bps[t])
    update_background(air.background, network.emitter, air.power_w[t])
    if air.mark[t] >= 0:
        for queue in range(min(len(queues), air.queue_log.shape[1])):
            air.queue_log[air.mark[t], queue] = queues[queue]


@compiled
def hold(network: Network, air: Air, start: int, stop: int, power_w: Floats, share: Floats, queues: Floats) -> None:
    """Send some slots with one decision."""
    for t in range(start, stop):
        transmit(network, air, t, power_w, share, queues)

"""A block of slots, and what the air does with the powers chosen in one of them."""

from typing import NamedTuple

import numpy as np

from netalloc.arrays import Floats, Ints
from netalloc.compiling import compiled, inlined
from netalloc.radio.band import nats, nats_per_w
from netalloc.scenario.network import Network

_MOST_ROUNDS, _SETTLED = 50, 1e-6


class Feedback(NamedTuple):
    """What one slot revealed, after its powers were chosen.

    With traffic, power and rate are those while the link sends. It stops when its buffer is empty.
    """

    # By band
    power_w: Floats
    gain: Floats
    sinr_per_w: Floats  # gain / (noise + interference)
    slope_bps_per_w: Floats  # of the rate, at the power used
    # By link
    rate_bps: Floats
    need_bps: Floats  # the target, or with traffic this slot's arrivals
    price: float


class Block(NamedTuple):
    """Arrays with one row a slot, then working space that all slots share."""

    gain: Floats
    cross_gain: Floats
    need_bps: Floats
    price: Floats
    mark: Ints  # the row of `queue_log` that the slot closes, or -1
    chosen_w: Floats
    power_w: Floats  # radiated, as a mean over the slot; without buffers, the same array as `chosen_w`
    interference_w: Floats
    sinr_per_w: Floats
    rate_bps: Floats  # at the chosen power, for the whole slot
    share: Floats  # of the slot, in which the link sent; without buffers, empty
    dropped_bps: Floats  # likewise

    first_cross: Ints  # by band: where its cross paths start
    cross_source: Ints  # by cross path: the band that sends
    slope: Floats
    band_rate: Floats
    queue_log: Floats


_BY_SLOT = Block._fields.index("first_cross")


def empty_block(
    network: Network, slots: int, cross: tuple[Ints, Ints] | None = None, queue_log: Floats | None = None
) -> Block:
    bands, links = len(network.link), len(network.site)
    first_cross, cross_source = cross or (np.zeros(bands + 1, np.int64), np.zeros(0, np.int64))
    chosen_w = np.zeros((slots, bands))
    return Block(
        gain=np.zeros((slots, bands)),
        cross_gain=np.zeros((slots, len(cross_source))),
        need_bps=np.zeros((slots, links)),
        price=np.ones(slots),
        mark=np.full(slots, -1),
        chosen_w=chosen_w,
        power_w=chosen_w.copy() if network.buffered else chosen_w,
        interference_w=np.zeros((slots, bands)),
        sinr_per_w=np.zeros((slots, bands)),
        rate_bps=np.zeros((slots, links)),
        share=np.zeros((slots, links * network.buffered)),
        dropped_bps=np.zeros((slots, links * network.buffered)),
        first_cross=first_cross,
        cross_source=cross_source,
        slope=np.zeros(bands),
        band_rate=np.zeros(bands),
        queue_log=np.zeros((0, 0)) if queue_log is None else queue_log,
    )


def head(block: Block, slots: int) -> Block:
    return Block._make([*(array[:slots] for array in block[:_BY_SLOT]), *block[_BY_SLOT:]])


@inlined
def _receive(network: Network, block: Block, t: int) -> None:
    """Each link's rate at its chosen power, against what the others radiate."""
    power, gain, interference = block.chosen_w[t], block.gain[t], block.interference_w[t]
    sinr_per_w, rate = block.sinr_per_w[t], block.rate_bps[t]
    bands, links = len(power), len(rate)
    if len(block.cross_source):
        cross_gain, radiated = block.cross_gain[t], block.power_w[t]
        for band in range(bands):
            total = 0.0
            for path in range(np.uint64(block.first_cross[band]), np.uint64(block.first_cross[band + 1])):
                total += cross_gain[path] * radiated[np.uint64(block.cross_source[path])]
            interference[band] = total
    # Short loops over few arrays are the ones that vectorise.
    for band in range(bands):
        sinr_per_w[band] = gain[band] / (network.noise_w[band] + interference[band])
    scale, cap, band_rate = network.bps_per_nat, network.sinr_cap, rate if bands == links else block.band_rate
    for band in range(bands):
        band_rate[band] = scale[band] * nats(power[band], sinr_per_w[band], cap[band])
    if bands > links:
        for link in range(links):
            total = 0.0
            for band in range(network.first_band[link], network.first_band[link + 1]):
                total += band_rate[band]
            rate[link] = total


@inlined
def _fit_shares(network: Network, block: Block, t: int, heard: bool) -> bool:
    """Each link sends until its buffer is empty. Returns whether a share has changed."""
    changed = False
    for link in range(len(network.site)):
        share = 1.0 if network.active[link] else 0.0
        if network.traffic[link]:
            waiting_bps, rate = (
                network.backlog_bits[link] / network.slot_s + block.need_bps[t, link],
                block.rate_bps[t, link],
            )
            share *= 0.0 if waiting_bps == 0 else waiting_bps / rate if heard and rate > waiting_bps else 1.0
        changed |= abs(share - block.share[t, link]) > _SETTLED * share
        block.share[t, link] = share
        for band in range(network.first_band[link], network.first_band[link + 1]):
            block.power_w[t, band] = share * block.chosen_w[t, band]
    return changed


@inlined
def _queue(network: Network, block: Block, t: int) -> None:
    """Bits arrive at the start of a slot and may leave in it. Those that the buffer cannot then hold are dropped."""
    for link in range(len(network.site)):
        if network.traffic[link]:
            left = network.backlog_bits[link] + (block.need_bps[t, link] - block.rate_bps[t, link]) * network.slot_s
            dropped = max(left - network.buffer_bits[link], 0.0)
            network.backlog_bits[link] = max(min(left, network.buffer_bits[link]), 0.0)
            network.dropped_bits[link] += dropped
            block.dropped_bps[t, link] = dropped / network.slot_s


@inlined
def transmit(network: Network, block: Block, t: int, chosen_w: Floats, queues: Floats) -> None:
    """Send slot `t` with the chosen powers, and fill in what the receivers measure."""
    power, sinr_per_w = block.chosen_w[t], block.sinr_per_w[t]
    for band in range(len(power)):
        power[band] = chosen_w[band]
    # A link that finishes early interferes less, so that others finish earlier still.
    for attempt in range(_MOST_ROUNDS):
        if network.buffered:
            changed = _fit_shares(network, block, t, attempt > 0)
            if attempt > 0 and not (changed and len(block.cross_source) and attempt < _MOST_ROUNDS - 1):
                _queue(network, block, t)
                break
        _receive(network, block, t)
        if not network.buffered:
            break
    for band in range(len(power)):
        block.slope[band] = network.bps_per_nat[band] * nats_per_w(
            power[band], sinr_per_w[band], network.sinr_cap[band]
        )
    if block.mark[t] >= 0:
        for queue in range(len(queues)):
            block.queue_log[block.mark[t], queue] = queues[queue]


@compiled
def transmit_once(network: Network, block: Block, t: int, chosen_w: Floats, queues: Floats) -> None:
    transmit(network, block, t, chosen_w, queues)


@inlined
def feedback(block: Block, t: int) -> Feedback:
    return Feedback(
        power_w=block.chosen_w[t],
        gain=block.gain[t],
        sinr_per_w=block.sinr_per_w[t],
        slope_bps_per_w=block.slope,
        rate_bps=block.rate_bps[t],
        need_bps=block.need_bps[t],
        price=block.price[t],
    )

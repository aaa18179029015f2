"""Every slot: send, learn from it, retune the links that are due, and decide the next."""

import numpy as np

from netalloc.arrays import Floats, Ints
from netalloc.compiling import compiled, inlined
from netalloc.model.network import Network
from netalloc.policies.air import Air, transmit
from netalloc.policies.virtual_queue import airtime, backlog, budgets, bursts, deadline, frames, reports, step, tariff
from netalloc.policies.virtual_queue.retune import retune
from netalloc.policies.virtual_queue.state import State, Work
from netalloc.radio.band import nats, nats_per_w


@compiled
def play(state: State, network: Network, air: Air, send: bool) -> None:
    """Without `send`, only decide."""
    tuning, work, clock, asked_w = state.work.tuning[0], state.work, state.frames.clock, state.step.asked_w
    bands, links, limited = len(network.link), len(network.site), work.groups.in_force[0] >= 0
    queue = state.step.queue if bands == links else work.queue
    for t in range(len(air.price)):
        if send:
            transmit(network, air, t, state.power_w, state.share, state.prices)
            slope, rate_bps = air.slope, air.whole_bps if air.timed else air.rate_bps[t]
            if limited or air.timed:
                _as_asked(work, network, asked_w, air.chosen_w[t], air.sinr_per_w[t], slope, rate_bps)
                slope, rate_bps = work.slope, work.rate_bps
            now, price = clock[0], tariff.count(state.tariff[0], tuning, air.price[t])
            frames.tally(state.frames, asked_w, slope, air.gain[t], air.need_bps[t], rate_bps, air.rate_bps[t])
            _by_band(network, state.step.queue, queue)
            step.move_powers(state.step, network.peak_w, queue, slope, price)
            step.move_queues(state.step, rate_bps)
            reports.store(state.reports, now, air.gain[t], price)
            if limited:
                _by_link(network.first_band, air.power_w[t], work.spent_w)
                for link in range(links):  # a buffer's request says little of what it will use
                    work.asked_w[link] = work.spent_w[link] if network.traffic[link] else work.wanted_w[link]
                budgets.charge(
                    state.budgets, tuning, work.groups, work.asked_w, work.spent_w, clock[0], network.throughput
                )
        if clock[0] >= clock[1]:
            retune(state, network, air.gain[t], air.sinr_per_w[t])
            for budget in range(len(state.budgets.accounts) * limited):
                state.prices[links + budget] = state.budgets.accounts[budget].queue
        if work.led[0]:
            _by_band(network, state.step.queue, queue)
            reports.set_powers(state.reports, state.step, network, queue, clock[0])
        for band in range(bands):
            state.power_w[band] = asked_w[band] * work.sending[band]
        if network.buffered:
            deadline.require(state.deadline, tuning, network, state.backlog)
            backlog.hurry(state.backlog, tuning, network, clock[0], state.power_w)
        if network.shared and (network.buffered or network.sleepy):
            airtime.press(work.queued_turns, tuning, state.airtime, state.backlog, network)
            if network.sleepy:
                bursts.reckon(state.bursts, state.margin, state.frames.need_bps, state.frames.served_bps, state.turns)
                bursts.gather(state.bursts, tuning, state.airtime, state.turns, state.backlog, network, clock[0])
            airtime.project(work.queued_turns, network, state.share, work.boost)
        for band in range(bands * network.shared):
            state.power_w[band] = min(state.power_w[band] * work.boost[band], network.peak_w[band])
        if limited:
            _by_link(network.first_band, state.power_w, work.wanted_w)
            for link in range(links):
                work.given_w[link] = work.wanted_w[link] = work.wanted_w[link] * state.share[link]
            budgets.guard(state.budgets, tuning, work.groups, work.given_w)
            for band in range(bands):
                link = network.link[band]
                if work.given_w[link] < work.wanted_w[link]:
                    state.power_w[band] *= work.given_w[link] / work.wanted_w[link]


@inlined
def _by_band(network: Network, by_link: Floats, by_band: Floats) -> None:
    """With one band a link they are one array."""
    for band in range(len(by_band) * (len(by_band) > len(by_link))):
        by_band[band] = by_link[np.uint64(network.link[band])]


@inlined
def _as_asked(
    work: Work, network: Network, asked_w: Floats, sent_w: Floats, sinr_per_w: Floats, slope: Floats, rate_bps: Floats
) -> None:
    """A backlog or a budget may have altered the power. The step learns from what its own would have given."""
    for link in range(len(rate_bps)):
        work.rate_bps[link] = rate_bps[link]
    for band in range(len(slope)):
        work.slope[band], own_w = slope[band], asked_w[band] * work.sending[band]
        if own_w != sent_w[band]:
            heard, cap, unit = sinr_per_w[band], network.sinr_cap[band], network.bps_per_nat[band]
            work.slope[band] = unit * nats_per_w(own_w, heard, cap)
            work.rate_bps[network.link[band]] += unit * (nats(own_w, heard, cap) - nats(sent_w[band], heard, cap))


@inlined
def _by_link(first_band: Ints, by_band: Floats, sums: Floats) -> None:
    for link in range(len(sums)):
        sums[link] = 0.0
        for band in range(first_band[link], first_band[link + 1]):
            sums[link] += by_band[band]

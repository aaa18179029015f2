"""One slot: learn from the last, retune the links that are due, and decide the next."""

import numpy as np

from netalloc.arrays import Entry, Floats
from netalloc.compiling import compiled, inlined
from netalloc.policies.block import Block, Feedback, feedback, transmit
from netalloc.policies.virtual_queue import backlog, budgets, frames, reports, step, tariff
from netalloc.policies.virtual_queue.retune import retune
from netalloc.policies.virtual_queue.state import State
from netalloc.radio.band import nats, nats_per_w
from netalloc.scenario.network import Network

_EVEN = 0.1  # the share of a backlog's extra power that goes to all bands alike, for one may have had none


@compiled
def play(state: State, network: Network, block: Block, send: bool) -> None:
    """Send each slot of the block, learn from it, and decide the next. Without `send`, only decide."""
    tuning, work, clock = state.work.tuning[0], state.work, state.frames.clock
    aware, limited = state.reports.table_w.shape[1] > 0, work.groups.in_force[0] >= 0
    for t in range(len(block.price)):
        if send:
            transmit(network, block, t, state.power_w, state.prices)
            _learn(state, network, tuning, feedback(block, t), aware, limited or network.buffered)
            if limited:
                _charge(state, network, tuning, block.power_w[t])
        if clock[0] >= clock[1]:
            retune(state, network, block.gain[t], block.sinr_per_w[t])
        if aware:
            reports.look_up(state.reports, tuning, clock[0], state.step.step_w, state.step.asked_w, work.step_w)
        for band in range(len(network.link)):
            state.power_w[band] = state.step.asked_w[band] * work.sending[band]
        if network.buffered:
            _hurry(state, network, tuning)
        if limited:
            _guard(state, network, tuning)


@inlined
def _learn(state: State, network: Network, tuning: Entry, slot: Feedback, aware: bool, altered: bool) -> None:
    work, slope, rate_bps, queue = state.work, slot.slope_bps_per_w, slot.rate_bps, state.step.queue
    if altered:
        slope, rate_bps = work.slope, work.rate_bps
        _as_asked(state, network, slot)
    if len(network.link) > len(network.site):
        queue = work.queue
        for band in range(len(network.link)):
            queue[band] = state.step.queue[np.uint64(network.link[band])]
    now, price = state.frames.clock[0], tariff.count(state.tariff[0], tuning, slot.price)
    frames.tally(state.frames, state.step.asked_w, slope, slot.gain, slot.need_bps, rate_bps)
    step.move_powers(state.step, network.peak_w, queue, work.step_w if aware else state.step.step_w, slope, price)
    step.move_queues(state.step, rate_bps)
    if aware:
        reports.store(state.reports, now, state.step.asked_w, work.sending, slot.sinr_per_w, network.peak_w)


@inlined
def _as_asked(state: State, network: Network, slot: Feedback) -> None:
    """A backlog or a budget may have altered the power. The step learns from what its own would have given."""
    work = state.work
    for link in range(len(network.site)):
        work.rate_bps[link], change = slot.rate_bps[link], 0.0
        for band in range(network.first_band[link], network.first_band[link + 1]):
            work.slope[band], asked_w = slot.slope_bps_per_w[band], state.step.asked_w[band] * work.sending[band]
            if asked_w != slot.power_w[band]:
                sinr_per_w, cap, unit = slot.sinr_per_w[band], network.sinr_cap[band], network.bps_per_nat[band]
                work.slope[band] = unit * nats_per_w(asked_w, sinr_per_w, cap)
                change += unit * (nats(asked_w, sinr_per_w, cap) - nats(slot.power_w[band], sinr_per_w, cap))
        work.rate_bps[link] += change
        state.margin[link].debt += change
        state.backlog[link].arrived += slot.need_bps[link]


@inlined
def _hurry(state: State, network: Network, tuning: Entry) -> None:
    """Raise the power of each link whose backlog asks for it."""
    for link in range(len(network.site)):
        me = state.backlog[link]
        if network.traffic[link] and network.active[link] and me.leverage_bps:
            first, end = network.first_band[link], network.first_band[link + 1]
            shannon_bps, left = (
                (end - first) * network.bps_per_nat[first],
                network.horizon[link] - state.frames.clock[0],
            )
            me.extra_bps = backlog.extra_bps(
                me,
                tuning,
                network.backlog_bits[link] / network.slot_s,
                (network.dropped_bits[link] - me.dropped_before) / network.slot_s,
                network.buffer_bits[link] / network.slot_s,
                left if 0 <= left < np.inf else state.frames.links[link].age,
                shannon_bps,
            )
            extra, even_w = backlog.power_factor(me, me.extra_bps, shannon_bps) - 1, _EVEN * state.scale[link].power_w
            for band in range(first, end):
                raised_w = state.power_w[band] + extra * ((1 - _EVEN) * state.power_w[band] + even_w)
                state.power_w[band] = min(raised_w, network.peak_w[band])


@inlined
def _link_w(network: Network, link: int, power_w: Floats) -> float:
    total = 0.0
    for band in range(network.first_band[link], network.first_band[link + 1]):
        total += power_w[band]
    return total


@inlined
def _guard(state: State, network: Network, tuning: Entry) -> None:
    """Cut the next slot's powers to what the budgets have left."""
    work, groups = state.work, state.work.groups
    for link in range(len(network.site)):
        work.wanted_w[link] = work.given_w[link] = _link_w(network, link, state.power_w)
        pinned = state.step.queue[link] > 0 or network.traffic[link]
        work.rank[link] = state.reach[link].needed_w if pinned and not state.reach[link].hopeless else np.inf
    for group in groups.in_force:
        if group < 0:
            break
        members, limit_w = groups.links[groups.first[group] : groups.first[group + 1]], groups.limit_w[group]
        left = network.horizon[members[0]] - state.frames.clock[0]
        spared_w = 0.0 if network.throughput else limit_w * min(tuning.spared_slots, max(left, 0.0))
        budgets.guard(members, work.rank, work.given_w, max(state.budgets[group].credit + limit_w, 0.0), spared_w)
    for link in range(len(network.site)):
        if work.given_w[link] < work.wanted_w[link]:
            for band in range(network.first_band[link], network.first_band[link + 1]):
                state.power_w[band] *= work.given_w[link] / work.wanted_w[link]


@inlined
def _charge(state: State, network: Network, tuning: Entry, radiated_w: Floats) -> None:
    """Charge the slot just sent to the budgets, and every few slots move their prices."""
    work, groups = state.work, state.work.groups
    for group in groups.in_force:
        if group < 0:
            break
        me = state.budgets[group]
        me.credit += groups.limit_w[group]
        for link in groups.links[groups.first[group] : groups.first[group + 1]]:
            spent_w = _link_w(network, link, radiated_w)
            me.credit -= spent_w
            me.asked_w += spent_w if network.traffic[link] else work.wanted_w[link]
        me.length += 1
        if me.length >= frames.length(tuning, me.age):
            me.age += me.length
            members = _members(state, network, tuning, group)
            if members.unit:
                budgets.reprice(me, tuning, max(groups.limit_w[group], 1e-300), members, network.throughput)
                state.prices[len(network.site) + group] = me.queue
            me.length = me.asked_w = 0.0


@inlined
def _members(state: State, network: Network, tuning: Entry, group: int) -> budgets.Members:
    groups = state.work.groups
    power_w = free_w = log_worth = most_worth = tau = horizon = 0.0
    for link in groups.links[groups.first[group] : groups.first[group + 1]]:
        units = state.scale[link]
        link_w = units.power_w * (network.first_band[link + 1] - network.first_band[link])
        if network.active[link] and link_w and units.leverage_bps:
            worth = units.leverage_bps / link_w
            power_w += link_w
            free_w += link_w * max(1 - state.step.queue[link] * worth, 0.0)
            log_worth += link_w * np.log(worth)
            most_worth = max(most_worth, worth)
            tau, horizon = max(tau, state.margin[link].tau), max(horizon, network.horizon[link])
    # The mean worth is geometric, so that one wide link held by its own budget does not set it.
    return budgets.Members(
        free=free_w / power_w,
        unit=(np.exp(log_worth / power_w) if network.throughput else 1.0) if power_w else 0.0,
        most=tuning.queue_growth * most_worth if network.throughput else tuning.most_surcharge,
        tau=tau,
        left=max(horizon - state.frames.clock[0], 0.0),
    )

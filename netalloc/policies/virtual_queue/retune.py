"""Between frames: each addition takes in what the link saw, and together they set the step for the next frame."""

from typing import NamedTuple

import numpy as np

from netalloc.arrays import Entry, Floats
from netalloc.compiling import called, inlined
from netalloc.policies.scaling import band_mean, operating_point
from netalloc.policies.virtual_queue import (
    backlog,
    courtesy,
    damping,
    frames,
    margin,
    memory,
    motion,
    reach,
    reports,
    scale,
    tariff,
)
from netalloc.policies.virtual_queue.frames import Frame
from netalloc.policies.virtual_queue.state import State
from netalloc.scenario.network import Network


class _Link(NamedTuple):
    """A link's figures that hold for one retuning."""

    index: int  # type: ignore[assignment]
    first: int  # its bands
    end: int
    peak_w: float  # in a band
    shannon_bps: float  # for one nat in every band
    cap: float  # nats
    target_bps: float
    budget_w: float  # its own or its site's, whichever is less
    age: float
    root: float
    left: float  # slots; as many as its age if that is not known


class _Units(NamedTuple):
    leverage: float
    variance: float
    uncapped: float
    slowness: float
    queue_rate: float  # 1 / the queue's time constant


class _Aim(NamedTuple):
    urgency: float  # how far it is above the need, in leverages
    behind: float  # the same, or what its backlog adds
    waits: bool  # whether it can wait for a better price of energy


@called
def retune(state: State, network: Network, gain: Floats, sinr_per_w: Floats) -> None:
    """Retune the links that are due. `gain` and `sinr_per_w` are the last slot's."""
    tuning, now, soonest = state.work.tuning[0], state.frames.clock[0], np.inf
    if network.throughput:
        courtesy.gather(state.courtesy, network.channel, state.work.pressure)
    for index in range(len(network.site)):
        frame = state.frames.links[index]
        if frame.due <= now:
            seen = frames.close(
                state.frames, index, network.first_band[index], network.first_band[index + 1], state.tariff[0].total
            )
            link = _link(state, network, tuning, index)
            _count(state, network, tuning, link, seen, gain, sinr_per_w)
            if link.age <= tuning.warm_up:
                _warm_up(state, network, tuning, link, seen, gain, sinr_per_w)
            if link.age >= tuning.warm_up:
                units = _learn(state, network, tuning, link, seen)
                aim = _set_aim(state, network, tuning, link, seen, units)
                _set_step(state, network, tuning, link, units, aim)
            frame.length = frames.length(tuning, link.age)
            frame.due = now + frame.length
        soonest = min(soonest, frame.due)
    state.frames.clock[1] = min(soonest, now + tuning.frame_slots)


@inlined
def _link(state: State, network: Network, tuning: Entry, index: int) -> _Link:
    first, end, age = network.first_band[index], network.first_band[index + 1], state.frames.links[index].age
    left, sinr_cap = network.horizon[index] - state.frames.clock[0], network.sinr_cap[first]
    return _Link(
        index=index,
        first=first,
        end=end,
        peak_w=network.peak_w[first],
        shannon_bps=(end - first) * network.bps_per_nat[first],
        cap=np.log1p(sinr_cap) if sinr_cap < np.inf else np.inf,
        target_bps=network.target_bps[index],
        budget_w=min(network.budget_w[index], network.site_budget_w[network.site[index]]),
        age=age,
        root=np.sqrt(max(age, tuning.youth)),
        left=left if 0 <= left < np.inf else age,
    )


@inlined
def _count(
    state: State, network: Network, tuning: Entry, link: _Link, seen: Frame, gain: Floats, sinr_per_w: Floats
) -> None:
    """Bring the debt, the path loss and the reach up to date."""
    index, moving, far = link.index, state.motion[link.index], state.reach[link.index]
    state.margin[index].debt += (seen.need_bps - seen.rate_bps) * seen.slots
    moving.banked += moving.lead_bps * seen.slots
    if moving.gain != network.motion_gain[index]:
        if link.age > tuning.warm_up:
            change = network.motion_gain[index] / moving.gain
            reach.move(far, change, link.cap)
            if not network.throughput or network.traffic[index]:
                _rescale(state, link, 1 / change, 1 / change)
        moving.gain = network.motion_gain[index]
    wanted = (
        network.traffic[index]
        or link.budget_w < np.inf
        or network.outlook.shape[1]
        or len(state.work.pressure) * network.throughput
    )
    if wanted and seen.slots:
        reach.learn(far, tuning, network, index, gain, sinr_per_w)
        need_bps = state.scale[index].need_bps if network.traffic[index] else link.target_bps
        reach.assess(
            far, tuning, need_bps / link.shannon_bps, link.cap, (link.end - link.first) * link.peak_w, link.budget_w
        )


@inlined
def _rescale(state: State, link: _Link, power: float, price: float) -> None:
    """Multiply a link's powers and prices at once, where it is known that they must change."""
    units = state.scale[link.index]
    units.power_w, units.least_power_w = (
        min(units.power_w * power, link.peak_w),
        min(units.least_power_w * power, link.peak_w),
    )
    state.step.queue[link.index] *= price
    state.frames.links[link.index].last_queue *= price
    for band in range(link.first, link.end):
        state.step.asked_w[band] = min(state.step.asked_w[band] * power, link.peak_w)
        for level in range(state.reports.table_w.shape[1]):
            state.reports.table_w[band, level] = min(state.reports.table_w[band, level] * power, link.peak_w)


@inlined
def _wants_all(network: Network, link: _Link) -> bool:
    """Whether every further bit counts. Traffic that competes for power has no use for more than arrives."""
    competes = link.budget_w < np.inf or network.channel[link.index] >= 0
    return network.throughput and not (network.traffic[link.index] and competes)


@inlined
def _warm_up(
    state: State, network: Network, tuning: Entry, link: _Link, seen: Frame, gain: Floats, sinr_per_w: Floats
) -> None:
    """Put a link at the operating point for its mean channel so far."""
    index, units, moved = link.index, state.scale[link.index], network.motion_gain[link.index]
    heard = band_mean(network, index, sinr_per_w) if link.age else 0.0
    noise_w = network.noise_w[link.first]
    floor_w = scale.first_floor_w(units, tuning, band_mean(network, index, gain) / heard if heard else noise_w, noise_w)
    mean_gain = scale.first_gain(units, tuning, link.age, seen.gain, band_mean(network, index, network.gain) * moved)
    if np.isnan(mean_gain):
        return
    greedy = _wants_all(network, link)
    power_w, slope = operating_point(network, index, mean_gain / floor_w, units.allowed_w if greedy else 0.0)
    idle = link.target_bps == 0 and not greedy
    for band in range(link.first, link.end):
        state.step.asked_w[band] = 0.0 if idle else power_w
        for level in range(state.reports.table_w.shape[1]):
            state.reports.table_w[band, level], state.reports.visits[band, level] = state.step.asked_w[band], 0.0
    state.step.queue[index] = state.frames.links[index].last_queue = 0.0 if idle or greedy else 1 / slope
    scale.place(units, link.target_bps, link.end - link.first, power_w, slope)
    memory.begin(state.memory[index], mean_gain / moved)
    state.margin[index].tau, state.backlog[index].mean_bps = margin.first_tau(tuning), link.target_bps


@inlined
def _learn(state: State, network: Network, tuning: Entry, link: _Link, seen: Frame) -> _Units:
    index, units, remembered = link.index, state.scale[link.index], state.memory[link.index]
    moved, mean_price = network.motion_gain[index], tariff.mean(state.tariff[0])
    if link.age > tuning.warm_up:
        price = seen.price / mean_price if mean_price and not network.throughput else 1.0
        memory.learn(remembered, tuning, seen.gain / moved, price, seen.slots, link.age, state.margin[index].tau)
    if network.traffic[index]:  # it cannot wait for a better channel
        remembered.memory = 1.0
    most_gain = tuning.wild * (link.end - link.first) * max(seen.gain, np.exp(remembered.mean_log_gain) * moved)
    for band in range(link.first, link.end):
        state.frames.most_gain[band] = most_gain
    uncapped = scale.uncapped(units, tuning, link.shannon_bps) if link.cap < np.inf else 1.0
    leverage = scale.leverage_bps(units, tuning, link.shannon_bps, uncapped)
    variance = scale.variance(units, tuning, leverage)
    slowness = memory.slowness(remembered, tuning, variance * uncapped / leverage**2)
    queue_rate = 1 / min(tuning.queue_roots * link.root * slowness, link.age + tuning.youth + 1)
    scale.learn(units, tuning, seen, queue_rate, leverage / uncapped)
    if link.age > tuning.warm_up:
        scale.learn_variance(units, tuning, seen, state.step.aim_bps[index], link.age, max(variance, leverage**2))
    return _Units(leverage=leverage, variance=variance, uncapped=uncapped, slowness=slowness, queue_rate=queue_rate)


@inlined
def _surcharge(state: State, network: Network, index: int) -> float:
    return state.budgets[index].queue + state.budgets[len(network.site) + network.site[index]].queue


@inlined
def _set_aim(state: State, network: Network, tuning: Entry, link: _Link, seen: Frame, units: _Units) -> _Aim:
    index, moving, owing, far = link.index, state.motion[link.index], state.margin[link.index], state.reach[link.index]
    need_bps, urgency, waits, mean_price = (
        link.target_bps,
        0.0,
        not network.traffic[index],
        tariff.mean(state.tariff[0]),
    )
    tau = margin.pace(owing, tuning, link.age, link.root, units.slowness, link.left)
    if link.target_bps and network.traffic[index]:
        need_bps = _plan_traffic(state, network, tuning, link, seen, units)
    elif link.target_bps:
        if network.outlook.shape[1] and network.outlook[index, -1] != moving.gain and link.age > tuning.warm_up:
            owed = (link.target_bps - moving.banked / max(link.left, 1.0)) / link.shannon_bps
            planned = motion.rate_now(tuning, network.outlook[index], moving.gain, np.expm1(far.heard), link.cap, owed)
            motion.take_lead(moving, tuning, min(planned, far.capped) * link.shannon_bps, link.target_bps, tau)
            need_bps += moving.lead_bps
        held = margin.in_hand(tuning, units.variance, link.root, link.left) / units.leverage
        held += memory.insurance(state.memory[index], tuning, units.slowness, tau, link.age, link.left)
        held *= margin.built(tuning, link.age, link.left) if network.channel[index] >= 0 else 1.0
        room = (link.cap * link.shannon_bps - need_bps) / units.leverage
        owed = (owing.debt + moving.banked) / units.leverage + held
        quick_tau = margin.quick_tau(tuning, link.root)
        behind = owed > 0 and memory.of_price(state.memory[index], tuning)
        urgency = margin.urgency(tuning, owed, min(tau, quick_tau) if behind else tau, room, link.age, link.left)
        waits = not (behind and link.left < quick_tau and seen.price > mean_price)
    if need_bps != state.scale[index].need_bps and not _wants_all(network, link):
        power, price = scale.shift(state.scale[index], max(need_bps, 1e-30), link.shannon_bps)
        _rescale(state, link, power, price)
    state.step.aim_bps[index] = max(need_bps + urgency * units.leverage, 0.0)
    behind = (
        urgency
        if not network.traffic[index]
        else min(state.backlog[index].extra_bps / units.leverage, tuning.most_urgency)
    )
    return _Aim(urgency=urgency, behind=behind, waits=waits and mean_price > 0 and not network.throughput)


@inlined
def _plan_traffic(state: State, network: Network, tuning: Entry, link: _Link, seen: Frame, units: _Units) -> float:
    """Returns the rate that the step should offer."""
    index, me, packet_bps = link.index, state.backlog[link.index], network.packet_bps[link.index]
    cheap = network.throughput and state.step.queue[index] * _surcharge(state, network, index) < 1
    me.loss = backlog.planned_loss(tuning, network.max_loss[index])
    me.loss = min(me.loss, tuning.cheap_loss * tuning.loss_reserve) if cheap else me.loss
    need_bps = backlog.learn(me, tuning, seen.need_bps, seen.slots, link.target_bps, packet_bps)
    grace = min(me.loss, tuning.loss_reserve) * me.mean_bps * min(tuning.grace_slots, link.age + link.left)
    me.allowed = max(me.loss * me.arrived, grace)
    me.variance, me.leverage_bps = units.variance + me.mean_bps * packet_bps, units.leverage
    me.spare_bps = max(state.reach[index].capped * link.shannon_bps - need_bps, 0.0) / 2
    return need_bps


@inlined
def _set_step(state: State, network: Network, tuning: Entry, link: _Link, units: _Units, aim: _Aim) -> None:
    """The gradient is divided by the cost of a watt, so that prices are in watts under either objective."""
    index, step, frame, bands = link.index, state.step, state.frames.links[link.index], link.end - link.first
    aware, channel, hopeless = (
        state.reports.table_w.shape[1] > 0,
        network.channel[index],
        state.reach[index].hopeless > 0,
    )
    power_w = max(state.scale[index].power_w, state.scale[index].least_power_w)
    asked_w = reports.mean_w(state.reports, link.first, link.end) if aware else band_mean(network, index, step.asked_w)
    marginal, surcharge = bands * power_w / units.leverage, _surcharge(state, network, index)

    # A higher price buys nothing from a link that is at its peak.
    at_peak = asked_w >= tuning.near_peak * link.peak_w
    growth = 1.0 if at_peak else tuning.queue_growth
    most = min(max(frame.last_queue * growth, marginal), tuning.most_price * bands * link.peak_w / units.leverage)
    # For most throughput, a target that is out of reach gives no claim on what others share.
    yields = hopeless and _wants_all(network, link)
    queue = step.queue[index] = frame.last_queue = 0.0 if yields else min(step.queue[index], most)

    cost, price_weight, worth = damping.cost(tuning, asked_w, power_w, units.leverage, link.shannon_bps), 0.0, 0.0
    if _wants_all(network, link):
        worth = min(1 / max(surcharge, 1e-300), tuning.most_price * marginal)
        if channel >= 0:
            worth = min(worth, courtesy.most_worth(state.work.pressure[channel], marginal, power_w, link.peak_w))
    elif aim.waits:
        price_weight = 1 / (tariff.mean(state.tariff[0]) * (1 + surcharge))
        cost -= 1 / (1 + surcharge)
    level = min(worth, marginal) + queue
    boost = 0.0 if yields else max(level * (np.exp(aim.urgency) - 1), -queue)
    working = link.target_bps and not yields
    step.queue_step[index] = (
        units.queue_rate * max(level, tuning.least_level * marginal) / units.leverage if working else 0.0
    )
    state.prices[index] = (queue + boost) * (surcharge if network.throughput else 1 + surcharge)
    if network.throughput and channel >= 0:
        held_back = at_peak or state.work.given_w[index] < state.work.wanted_w[index]
        behind = aim.behind if held_back and not hopeless else 0.0
        courtesy.press(state.courtesy[index], tuning, behind, units.queue_rate * frame.length)

    step_w = tuning.power_step * power_w * np.sqrt(units.uncapped)
    if not aware:
        step_w *= memory.following(state.memory[index], tuning) / np.sqrt(link.age + tuning.budget_samples)
    for band in range(link.first, link.end):
        step.cost[band], step.price_weight[band], step.value[band] = cost, price_weight, worth + boost
        step.step_w[band], step.steepest[band] = step_w, tuning.steepest / units.uncapped

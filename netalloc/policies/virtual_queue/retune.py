"""Between frames: the chain of additions that takes in what a link saw, and sets its step for the next frame."""

import numpy as np

from netalloc.arrays import Floats
from netalloc.compiling import called
from netalloc.policies.scaling import band_mean, operating_point
from netalloc.policies.virtual_queue import (
    backlog,
    budgets,
    courtesy,
    damping,
    frames,
    margin,
    memory,
    motion,
    reach,
    reports,
    scale,
    step,
    tariff,
)
from netalloc.policies.virtual_queue.link import read
from netalloc.policies.virtual_queue.state import State
from netalloc.scenario.network import Network


@called
def retune(state: State, network: Network, gain: Floats, sinr_per_w: Floats) -> None:
    """Retune the links that are due. `gain` and `sinr_per_w` are the last slot's."""
    work, now, prices = state.work, state.frames.clock[0], state.tariff[0]
    tuning, link, soonest = work.tuning[0], work.link[0], now + work.tuning[0].frame_slots
    if len(work.pressure):
        courtesy.gather(state.courtesy, network.channel, work.pressure)
    for index in range(len(network.site)):
        frame = state.frames.links[index]
        if frame.due > now:
            soonest = min(soonest, frame.due)
            continue
        units, remembered, owing, far = state.scale[index], state.memory[index], state.margin[index], state.reach[index]

        # What happened
        read(link, network, index, now)
        frames.close(state.frames, tuning, link, prices.total, np.exp(remembered.mean_log_gain) * link.moved)
        soonest, noise_w = min(soonest, frame.due), network.noise_w[link.first]
        owing.debt += (link.seen_need_bps - link.served_bps) * link.slots
        motion.follow(state.motion, tuning, link, far)
        if link.slots and (link.traffic or link.budget_w < np.inf or network.outlook.size or len(work.pressure)):
            reach.learn(far, tuning, link, gain, sinr_per_w, noise_w, units.need_bps if link.traffic else link.need_bps)
        budgets.surcharge(state.budgets, link, network.site[index])

        # At first, the operating point for the mean channel so far
        if link.age <= tuning.warm_up:
            heard = band_mean(link.first, link.end, sinr_per_w) if link.age else 0.0
            heard_w = band_mean(link.first, link.end, gain) / heard if heard else noise_w
            floor_w = scale.first_floor_w(units, tuning, heard_w, noise_w)
            mean_gain = scale.first_gain(
                units, tuning, link, band_mean(link.first, link.end, network.gain) * link.moved
            )
            if np.isnan(mean_gain):
                continue
            power_w, slope = operating_point(
                network, index, mean_gain / floor_w, units.allowed_w if link.greedy else 0.0
            )
            scale.place(units, tuning, link, power_w, slope)
            memory.begin(remembered, mean_gain / link.moved)
            frame.last_queue = 1 / slope if link.target_bps and not link.greedy else 0.0
            power_w = power_w if link.target_bps or link.greedy else 0.0
            step.place(state.step, link, power_w, frame.last_queue)
            reports.place(state.reports, link, power_w)
        else:
            memory.learn(remembered, tuning, link, tariff.mean(prices), owing.tau)

        # Units and time constants
        scale.measure(units, tuning, link)
        memory.slow_down(remembered, tuning, link)
        margin.pace(owing, tuning, link)
        link.power_w = max(units.power_w, units.least_power_w)
        if link.age >= tuning.warm_up:
            scale.learn(units, tuning, link, state.step.aim_bps[index])

            # The rate to aim at
            backlog.plan(state.backlog, tuning, link, network, far, state.step.queue[index], now)
            motion.lead(state.motion, tuning, link, far, network.outlook)
            memory.insure(remembered, tuning, link)
            margin.aim(owing, tuning, link)
            scale.shift(units, link)
            step.shift(state.step, link)
            reports.shift(state.reports, link)

            # What a watt costs, and what a bit is worth
            damping.damp(tuning, link)
            tariff.weigh(prices, link)
            if link.greedy:
                link.worth = min(
                    1 / max(link.surcharge, 1e-300), tuning.most_price * link.bands * link.power_w / link.leverage
                )
            courtesy.hold_back(state.courtesy, tuning, link, work.pressure, work.given_w[index] < work.wanted_w[index])
            price = step.prepare(state.step, tuning, link, frame.last_queue * link.price_factor)
            state.prices[index] = price * (link.surcharge if link.throughput else 1 + link.surcharge)
            frame.last_queue = state.step.queue[index]
        budgets.claim(
            state.budgets.claims[index], link, frame.last_queue, far.needed_w, owing.tau, network.horizon[index]
        )
    state.frames.clock[1] = soonest

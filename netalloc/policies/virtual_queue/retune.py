"""Between frames: the chain of additions that takes in what a link saw, and sets its step for the next frame."""

import numpy as np

from netalloc.arrays import Floats
from netalloc.compiling import called
from netalloc.model.network import Network
from netalloc.policies.scaling import band_mean
from netalloc.policies.virtual_queue import (
    airtime,
    backlog,
    budgets,
    bursts,
    courtesy,
    damping,
    deadline,
    forecast,
    frames,
    margin,
    memory,
    motion,
    reach,
    reports,
    scale,
    step,
    tariff,
    tolls,
    turns,
)
from netalloc.policies.virtual_queue.link import read
from netalloc.policies.virtual_queue.state import State


@called
def retune(state: State, network: Network, gain: Floats, sinr_per_w: Floats) -> None:
    """Retune the links that are due. `gain` and `sinr_per_w` are the last slot's."""
    work, now, prices = state.work, state.frames.clock[0], state.tariff[0]
    tuning, link, soonest = work.tuning[0], work.link[0], now + work.tuning[0].longest_frame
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
        usual_gain, quick = np.exp(remembered.mean_log_gain) * link.moved, remembered.memory <= tuning.slow
        frames.close(state.frames, tuning, link, prices.total, usual_gain, quick)
        soonest, noise_w = min(soonest, frame.due), network.noise_w[link.first]
        owing.debt += (link.seen_need_bps - link.served_bps) * link.slots
        motion.follow(state.motion, tuning, link, far)
        competes = link.budget_w < np.inf or link.carrier >= 0 or len(work.pressure)
        if link.slots and (competes or link.traffic or network.outlook.size):
            need_bps = units.need_bps if link.traffic and link.carrier < 0 else link.need_bps
            reach.learn(far, tuning, link, gain, sinr_per_w, noise_w, need_bps)
        budgets.surcharge(state.budgets, link, network.site[index])
        turns.weigh(state.turns, tuning, link, state.airtime, network.slope[index])

        heard = band_mean(link.first, link.end, sinr_per_w) if link.slots else 0.0
        heard_w = band_mean(link.first, link.end, gain) / heard if heard else noise_w
        if link.slots and link.may_follow:
            reports.learn(state.reports, tuning, link, now, noise_w, heard_w)

        # At first, the operating point for the mean channel so far
        if link.age > tuning.warm_up:
            memory.learn(remembered, tuning, link, tariff.mean(prices), owing.tau)
        else:
            budgeted = band_mean(link.first, link.end, network.gain) * link.moved
            if not scale.begin(units, tuning, link, budgeted, heard_w, noise_w):
                continue
            turns.begin(state.turns, tuning, link, state.airtime)
            scale.place(units, tuning, link)
            memory.begin(remembered, link.first_gain / link.moved)
            frame.last_queue = step.place(state.step, link, units.leverage_bps)

        # Units and time constants
        scale.measure(units, tuning, link)
        memory.slow_down(remembered, tuning, link)
        margin.pace(owing, tuning, link)
        link.power_w, link.reach_bps = max(units.power_w, units.least_power_w), far.capped * link.shannon_bps
        if link.age >= tuning.warm_up:
            scale.learn(units, tuning, link, state.step.aim_bps[index])
            turns.learn(state.turns, tuning, link, state.airtime, units)
            reports.judge(state.reports, tuning, link, noise_w)
            work.led[0] += np.int64(link.led) - np.int64(link.was_led)

            # The rate to aim at
            backlog.plan(state.backlog, tuning, link, network, state.step.queue[index], now)
            deadline.learn(state.deadline, tuning, link, network, state.backlog, state.prices[-len(network.site) :])
            motion.lead(state.motion, tuning, link, far, network.outlook, state.forecast.points)
            turns.follow_price(state.turns, tuning, link, state.airtime, tariff.mean(prices))
            memory.insure(remembered, tuning, link)
            margin.aim(owing, tuning, link)
            turns.follow_costs(state.turns, tuning, link, state.airtime)
            scale.shift(units, link)
            step.shift(state.step, link)

            # What a watt costs, and what a bit is worth
            damping.damp(tuning, link)
            tariff.weigh(prices, link)
            if link.greedy:
                most = tuning.most_price * link.bands * link.power_w / link.leverage
                link.worth = min(1 / max(link.surcharge, 1e-300), most)
            courtesy.hold_back(state.courtesy, tuning, link, work.pressure, work.given_w[index] < work.wanted_w[index])
            turns.price_bit(state.turns, tuning, link)
            price = step.prepare(state.step, tuning, link, frame.last_queue * link.price_factor)
            if link.forecasts:
                price = forecast.price_bit(state.forecast, tuning, link, state.reports, network, owing, now)
                price = forecast.fix(state.step, tuning, link, price)
                frames.shorten(state.frames, tuning, link)
                soonest = min(soonest, frame.due)
            state.prices[index] = price * (link.surcharge if link.throughput else 1 + link.surcharge)
            frame.last_queue = state.step.queue[index] if link.carrier < 0 else price

        # What it asks of its carrier and its budgets
        turns.claim(state.turns, tuning, link, far)
        airtime.wake(state.airtime, link)
        tolls.declare(state.tolls, link, state.turns, frame.last_queue, network.slope[index])
        claims = state.budgets.claims[index]
        budgets.claim(claims, link, frame.last_queue, far.needed_w, owing.tau, network.horizon[index])
    bursts.plan(state.bursts, tuning, state.airtime, state.turns, state.backlog, network, now)
    airtime.settle(state.airtime, tuning, state.turns, network, now)
    airtime.project(state.turns, network, state.share, work.boost)
    tolls.levy(state.tolls, tuning, state.airtime, network, state.turns, now)
    state.frames.clock[1] = soonest

"""The default controller: its stages, in the order in which they run. Each is given its main output first.

A slot only adds to sums. Every few slots, a *frame*, the queues and prices are updated and the step is taken.
"""

from netalloc.arrays import Floats, Records
from netalloc.compiling import inlined
from netalloc.control import backlog, budgets, curve, delay, interference, power, predictive, scheduler, sleep, targets
from netalloc.control.state import State
from netalloc.control.turns import steering
from netalloc.sim.network import Network
from netalloc.sim.physical import Kernel, Phy, slot_loop

_LONGEST_FRAME = 256  # slots, so that a very long run still follows a price or a moving user


def kernel(simple: bool) -> Kernel:
    """`simple` links have spectrum of their own, quick fading, and no traffic. Their few stages compile sooner.

    On a first reading, skip what is under `not simple`.
    """

    @inlined
    def observe(me: State, network: Network, phy: Phy, t: int) -> None:
        curve.tally(me.sums, me.step_w, phy.sinr_per_w[t], phy.interference_w[t], network.bps_per_nat, network.sinr_cap)
        targets.count(me.debt, me.tariff[0], phy.need_bps[t], phy.rate_bps[t], phy.price[t])
        budgets.charge(me.budgets, network.links, phy.power_w[t])
        if not simple:
            predictive.store(me.forecast.reports, phy.gain[t], network.clock[0] - 1)
            if len(me.turns.scores) and me.tuning[0].turns:
                steering.measure(me.turns.measured, network.links, phy.gain[t])
                steering.steer(
                    me.turns, me.tuning[0], network.links, me.curves, me.targets, me.whole_bps, me.surcharge, phy, t
                )

    # A call to a line or two reads as a list of stages. The formatter would give each argument a line.
    # fmt: off
    @inlined
    def decide(me: State, network: Network) -> None:
        tuning, frame, tariff = me.tuning[0], me.frame[0], me.tariff[0]
        curves, aims, prices, delays = me.curves, me.targets, me.prices, me.delays
        links, throughput, slot_s, now = network.links, network.throughput, network.slot_s, network.clock[0]
        due = now >= frame.due
        if due:
            # What the frame showed
            slots = float(now - frame.opened)
            curve.learn(curves, tuning, links, me.sums, me.step_w, me.bps_per_w, now)
            targets.learn_price(tariff, tuning, slots)
            if not simple:
                predictive.learn(me.forecast, tuning, links, curves, slots, now)
                backlog.learn(me.backlogs, aims, tuning, links, slot_s, slots)

            # The queues
            v = targets.aim(aims, tuning, links, curves, me.debt, network.site_budget_w, tariff.cheapness,
                            throughput, slot_s, now)
            size = tuning.step * min(slots * tuning.frames_per_v / v, 1.0)
            budgets.reprice(me.budgets, me.surcharge, tuning, links, curves, aims, me.share, slots, v, throughput)
            if not simple:
                delay.learn(delays, tuning, links, aims, slot_s, slots)
                if len(network.cross_source) and tuning.interference:
                    interference.press(me.pressure, tuning, links, curves, aims, me.schedulers, size)
                    interference.stakes(me.cost, tuning, links, curves, aims, prices, me.pressure, me.share,
                                        me.step_w, me.bps_per_w, throughput)
                    interference.price_watts(me.harm, me.cost, network.first_cross, network.cross_source,
                                             network.cross_gain)

            # The prices of a watt, a bit and a slot
            power.price(prices, me.cost, links, curves, aims, me.step_w, me.surcharge, me.harm, network.emitter,
                        throughput)
            if not simple:
                for index in range(len(network.carriers)):
                    carrier, rest = network.carriers[index], me.sleeps[index]
                    users = network.members[carrier.first : carrier.end]
                    if network.sleepy:
                        sleep.plan(rest, tuning, carrier, network.sleep_states[index], users, links, aims,
                                   me.backlogs, delays, slot_s)
                    awake_w = 0.0 if throughput or not len(users) else links[users[0]].awake_w + rest.saved_w
                    scheduler.price(me.schedulers[index], prices, users, curves, aims, delays, awake_w)

            # The step
            power.step(me.step_w, curves, tuning, links, aims, prices, me.bps_per_w, me.cost, network.least_w, size)
            power.request(me.whole_bps, tuning, links, curves, aims)
            if not simple:
                frame.predicting = predictive.plan(me.forecast, prices, me.points, tuning, links, curves, aims,
                                                   me.debt, network.history, tariff, now)
                scheduler.request(me.requests, aims)
            frame.opened, frame.due = now, now + max(int(min(v / tuning.frames_per_v, _LONGEST_FRAME)), 1)

        # The next slot: its shares and sleep, and then its powers
        changing, limited = due or network.buffered or network.sleepy, me.budgets.in_force[0] >= 0
        if not simple:
            if network.buffered:
                delay.require(delays, tuning, links, network.admitted, slot_s, now)
                backlog.request(me.requests, me.whole_bps, me.backlogs, tuning, links, curves, aims, delays,
                                me.schedulers, me.sleeps, slot_s, now)
            for index in range(len(network.carriers) if changing else 0):
                carrier, rest, shares = network.carriers[index], me.sleeps[index], me.schedulers[index]
                users, carrier.asked = network.members[carrier.first : carrier.end], 0.0
                if rest.saved_w or carrier.depth:
                    carrier.asked = sleep.decide(me.requests, rest, tuning, carrier, network.sleep_states[index],
                                                 users, links, curves, aims, me.backlogs, delays, me.debt,
                                                 network.admitted, shares.load, slot_s, now)
                if carrier.asked or carrier.depth:
                    for user in users:
                        me.share[user] = 0.0
                else:
                    scheduler.project(me.share, me.whole_bps, shares, users, curves, aims, me.requests)
        if changing or limited:
            power.deliver(me.power_w, links, curves, me.step_w, me.whole_bps)
        if not simple:
            steering.choose(me.power_w, prices, me.turns, links, curves, aims, me.surcharge, tariff.cheapness,
                            throughput, slot_s)
            if frame.predicting:
                predictive.deliver(me.power_w, me.forecast, links, curves, network.sinr_cap, network.peak_w, now)
        if due:
            _show(me.queues, links, aims, prices, me.budgets.accounts, delays, throughput)
        if limited:
            budgets.guard(me.power_w, me.budgets, tuning, links, me.share)
            if not simple:
                scheduler.keep_least(me.power_w, me.share, links, network.least_w)
    # fmt: on

    return slot_loop(observe, decide, simple)


@inlined
def _show(
    queues: Floats, links: Records, aims: Records, prices: Records, accounts: Records, delays: Records, throughput: bool
) -> None:
    """A target's multiplier is what a bit costs, in radiated watts, or what it costs over its worth."""
    for index in range(len(links)):
        bit = prices[index].bit * (aims[index].need_bps > 0)
        queues[index] = max(bit - 1.0 * aims[index].greedy, 0.0) if throughput else bit / links[index].slope
        queues[len(links) + len(accounts) + index] = delays[index].multiplier * (links[index].delay_slots > 0)
    for index in range(len(accounts)):
        queues[len(links) + index] = accounts[index].queue

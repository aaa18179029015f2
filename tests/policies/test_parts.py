"""Each of the controller's additions on its own, called as plain Python."""

import ast
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar
from scipy.signal import lfilter

from netalloc import hexagonal, oco, simulate
from netalloc.sim.world import World
from netalloc.sim.delays import age_slot
from netalloc.policies import virtual_queue
from netalloc.policies.groups import groups_of
from netalloc.policies.virtual_queue import (
    airtime,
    backlog,
    budgets,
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
    water,
)
from netalloc.policies.virtual_queue import link as sheets
from netalloc.policies.virtual_queue.tuning import Tuning
from tests.helpers import link, scenario, shadowing_db, user

TUNING = Tuning()
FOLDER = Path(virtual_queue.__file__).parent


def sheet(**fields):
    one = sheets.start()[0]
    usual = {
        "end": 1,
        "bands": 1,
        "peak_w": 1,
        "shannon_bps": 1,
        "cap": np.inf,
        "moved": 1,
        "channel": -1,
        "carrier": -1,
    }
    usual |= {
        "budget_w": np.inf,
        "power_factor": 1,
        "price_factor": 1,
        "uncapped": 1,
        "leverage": 1,
        "slowness": 1,
        "lever": 1,
    }
    for name, value in (usual | fields).items():
        one[name] = value
    return one


def network(*links):
    return World(scenario(*links)).start


def test_the_step_is_the_librarys_update():
    """With a fixed cost and steps. A linear constraint that is observed at the new point has the same queue."""
    one, rng = step.start(network()), np.random.default_rng(0)
    one.cost[:], one.steepest[:], one.queue_step[:], one.aim_bps[:], one.asked_w[:] = 5, np.inf, 1, 1, 0.5
    one.step_w[:] = 1 / 50
    learner = oco.NeelyYu(oco.Box(0, 3), constraints=1, V=5, alpha=25, x0=[0.5])
    for slope in rng.uniform(0.5, 1.5, 200):
        (x,) = learner.decide()
        assert one.asked_w[0] == pytest.approx(x)
        learner.observe([1], [1 - slope * x], [[-slope]])
        step.move_powers(one, np.array([3.0]), one.queue, np.array([slope]), 0.0)
        step.move_queues(one, slope * one.asked_w)
    assert one.queue[0] == pytest.approx(learner.queues[0])


def test_a_frame_gives_the_means_of_its_slots():
    one, seen = frames.start(network()), sheet(left=np.inf)
    one.links.length, one.links.age = 2, 398
    for power, slope, rate in ((1.0, 3.0, 10.0), (3.0, 1.0, 20.0)):
        frames.tally(one, *np.array([[power], [slope], [0.5], [12.0], [rate], [rate - 1]]))
    frames.close(one, TUNING, seen, 6.0, 0.5, False)
    assert (seen.seen_power_w, seen.seen_leverage_bps, seen.seen_rate_bps, seen.served_bps) == (2, 3, 15, 14)
    assert (seen.seen_price, seen.age, seen.root, seen.left, one.links.due[0]) == (3, 400, 20, 400, 34)


def test_the_first_gain_is_a_mean_that_one_wild_sample_cannot_carry_off():
    def warmed(gains):
        me = scale.start(1)[0]
        return [scale.first_gain(me, TUNING, sheet(age=age, seen_gain=gain), 1.0) for age, gain in enumerate(gains, 1)]

    assert warmed([2, 0.5, 0.5])[-1] == pytest.approx((2 + 3) / 5)
    assert warmed([1, 1e10, 1])[-1] == pytest.approx((4 + TUNING.wild) / 5)


def test_units_shift_along_shannons_curve():
    me, one = (
        scale.start(1)[0],
        sheet(target_bps=1, need_bps=2, whole_bps=1, peak_w=100, start_w=np.expm1(1), sinr_per_w=1),
    )
    scale.place(me, TUNING, one)
    scale.shift(me, one)
    assert (one.power_w, me.leverage_bps, one.price_factor) == pytest.approx((np.expm1(2), 1 - np.exp(-2), np.e))


@pytest.mark.parametrize("correlation", [0, 0.9])
def test_memory_is_the_long_run_variance(correlation):
    log_gains = lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], np.random.default_rng(0).normal(size=40_000))
    me, one = memory.start(1)[0], sheet(slots=1)
    for one.age, one.seen_gain in enumerate(np.exp(log_gains), 9):
        memory.learn(me, TUNING, one, 0.0, 800.0)
    assert me.memory == pytest.approx((1 + correlation) / (1 - correlation), rel=0.25)


def test_the_margin_is_so_many_deviations_and_is_given_up_at_the_end():
    def urgency(debt, left):
        me, one = margin.start(1)[0], sheet(target_bps=1, need_bps=1, variance=4, age=10_000, root=100, left=left)
        me.debt = debt
        margin.pace(me, TUNING, one)
        margin.aim(me, TUNING, one)
        return one.urgency

    held = 2.5 * 2 * np.sqrt(1000)
    assert [urgency(-held, 1e6), urgency(100 - held, 1e6)] == pytest.approx([0, 0.1])
    assert urgency(-2.5 * 2 * np.sqrt(300), 0) == pytest.approx(0)


def test_damping_pulls_power_to_its_mean_where_the_rate_is_linear():
    def cost(asked_w, leverage):
        damping.damp(TUNING, one := sheet(asked_w=asked_w, power_w=1, leverage=leverage))
        return one.cost

    assert [cost(1, 0), cost(2, 0), cost(0, 0), cost(2, 1)] == pytest.approx([1, 1.6, 0.4, 1.06])


def test_a_wild_price_is_clipped_and_a_lasting_rise_gets_through():
    me = tariff.start()[0]
    counted = [tariff.count(me, TUNING, price) for price in [1e308, 1e-30, 2, 2, 2, 2, 1e308, *[2] * 95, *[2000] * 100]]
    assert (counted[4:7], counted[-1]) == ([2, 2, 40], 2000)


def test_reach_finds_the_power_that_a_target_needs():
    me, one = reach.start(1)[0], sheet(budget_w=0.01)
    for _ in range(30):
        reach.learn(me, TUNING, one, np.array([100.0]), np.array([50.0]), 1.0, np.log(4))
    assert (me.needed_w, me.hopeless) == (pytest.approx(3 / 50), 1)


def test_a_link_leads_by_water_filling_over_its_outlook():
    outlook, links, far = np.geomspace(1, 0.1, 12), motion.start(1), reach.start(1)[0]
    links.gain, far.heard, far.capped = 1, 20, 20
    one = sheet(target_bps=1, need_bps=1, age=100, left=1000, tau=100)
    motion.lead(links, TUNING, one, far, outlook[None], water.start(12))
    level = brentq(lambda now: np.maximum(now + np.log(outlook), 0).mean() - 1, 0, 9)
    assert one.need_bps == pytest.approx(level, rel=1e-5)
    one = sheet(target_bps=1, need_bps=1, age=100, left=1000, tau=100)
    motion.lead(links, TUNING, one, far, 1 / outlook[None], water.start(12))
    assert one.need_bps == 1


def test_the_backlogs_barrier_holds_a_random_walk_inside_its_room():
    me, rng, queued, most = backlog.start(1)[0], np.random.default_rng(0), 0.0, 0.0
    me.allowed, me.variance, me.mean_bps, me.spare_bps, me.leverage_bps = 40, 1, 1, 10, 1
    for change in rng.normal(size=20_000):  # left alone, it would wander to about 140
        queued = max(queued + change - backlog.extra_bps(me, TUNING, queued, 0, np.inf, 1e9, 10), 0)
        most = max(most, queued)
    assert 15 < most < 40


def test_the_guard_serves_the_least_need_first():
    groups = groups_of(network(*[link(site="s", site_budget_w=5)] * 4))
    one, given_w = budgets.start(4, groups), np.array([4.0, 9.0, 2.0, 1.0])
    one.claims.rank = [4, np.inf, 2, 1]
    budgets.guard(one, TUNING, groups, given_w)
    assert given_w.tolist() == [2, 0, 2, 1]


def test_a_budgets_price_rises_only_while_it_is_overspent():
    def price(asked_w):
        groups = groups_of(network(link(budget_w=1)))
        one = budgets.start(1, groups)
        budgets.claim(one.claims[0], sheet(power_w=1, share=1), 0.0, 1.0, 100.0, 1e6)
        for now in range(500):
            budgets.charge(one, TUNING, groups, np.array([asked_w]), np.array([min(asked_w, 1)]), now, False)
        return one.accounts.queue[0]

    assert price(2) > price(1.2) > price(0.5) == 0


def test_pressure_builds_at_the_peak_and_holds_the_neighbours_back():
    links, greatest = courtesy.start(2), np.zeros(1)
    starved = {"throughput": True, "channel": 0, "asked_w": 1, "behind": 0.55, "queue_rate": 0.01, "slots": 100}
    courtesy.hold_back(links, TUNING, sheet(**starved), greatest, False)
    courtesy.gather(links, np.array([0, 0]), greatest)
    courtesy.hold_back(links, TUNING, other := sheet(link=1, throughput=True, channel=0, worth=9), greatest, False)
    assert (greatest[0], other.worth) == pytest.approx((1.55, np.exp(-1.55)))


@pytest.mark.parametrize(("memory", "led"), [(0.9, True), (0.5, True), (0.0, False)])
def test_reports_find_the_correlation_and_lead_where_there_is_one(memory, led):
    one, seen = reports.start(network(), 1), sheet(slots=1, may_follow=True)
    for now, snr_db in enumerate(shadowing_db(5000, 0, memory)):
        reports.store(one, now, np.array([10 ** (snr_db / 10)]), 1.0)
        reports.learn(one, TUNING, seen, now + 1, 1.0, 1.0)
    reports.judge(one, TUNING, seen, 1.0)
    assert (seen.correlation, seen.led) == (pytest.approx(memory, abs=0.03), led)
    assert (one.mean_log[0], one.links.variance[0]) == pytest.approx((np.log(10), (0.7 * np.log(10)) ** 2), rel=0.1)


def test_the_forecasts_price_is_the_water_level_that_delivers_what_is_owed():
    """For a long past and a far end, against the integral over a log-normal gain."""
    start, mean, deviation = network(), 3.0, 1.2
    start.horizon[:] = 1e12
    seen, one = reports.start(start, 1), sheet(target_bps=1, need_bps=1, left=1e12)
    seen.mean_log[:], seen.links.slots, seen.links.variance = mean, 1e9, deviation**2
    owing = margin.start(1)[0]
    owing.tau, owing.debt = 1e9, 0.5e9
    level = forecast.price_bit(forecast.start(start), TUNING, one, seen, start, owing, 0)
    snr = np.exp(np.random.default_rng(0).normal(mean, deviation, 10**6))
    assert np.log1p(np.clip(level - 1 / snr, 0, 1) * snr).mean() == pytest.approx(1.5, rel=0.01)


@pytest.mark.parametrize("time_w", [1e-4, 0.3, 1e3])
def test_the_cheapest_power_minimises_watts_a_nat(time_w):
    best = minimize_scalar(
        lambda power: (time_w + power) / np.log1p(20 * power), bounds=(0, 5), options={"xatol": 1e-9}
    )
    assert turns.cheapest_w(time_w, 20.0, 5.0) == pytest.approx(best.x, rel=1e-3)


def test_shares_that_do_not_fit_are_scaled_and_power_makes_up_the_rate():
    both, links, share, boost = network(user(), user()), turns.start(2), np.zeros(2), np.zeros(2)
    links.planned, links.rate_bps = [0.5, 1.0], 2e6  # an SNR of 3, and half as much again takes 7
    airtime.project(links, both, share, boost)
    assert (*share, *boost) == pytest.approx((1 / 3, 2 / 3, 7 / 3, 7 / 3))


def test_a_toll_is_the_slope_of_what_the_neighbour_loses():
    cells = World(hexagonal(2, 2, shared=True)).start
    one, carriers, links = tolls.start(cells), airtime.start(cells), turns.start(2)
    links.planned, one.links.power_w, one.links.stake = 0.5, 10, 3
    for now in range(0, 3200, 32):
        tolls.levy(one, TUNING, carriers, cells, links, now)

    def worth(emitted_w):  # of the second link's time, at 3 for each nat of its SINR
        return -0.5 * 3 * np.log(cells.noise_w[1] + cells.carriers.heard_gain[1] * emitted_w)

    assert carriers.toll[0] == pytest.approx((worth(5) - worth(5.001)) / 0.001, rel=1e-3)


def test_a_deadline_needs_the_steadiest_rate_that_keeps_it():
    one = network(link(traffic="steady", max_delay_s=0.1))
    haste, backlogs = deadline.start(1, Tuning(first_haste=1)), backlog.start(1)
    for slot in range(31):
        one.backlog_bits[0] = 7000
        age_slot(one.delays, 0, 7000.0 * (slot == 0), 0.0, 7000.0)
    deadline.require(haste, TUNING, one, backlogs)
    assert backlogs.due_bps[0] == pytest.approx(7000 / 0.07)  # it may go in this slot, or in the next 69


def test_every_constant_is_used_and_no_other_module_has_its_own():
    sources = {path: path.read_text() for path in FOLDER.glob("*.py") if path.stem != "tuning"}
    assert [name for name in Tuning._fields if not any(f".{name}" in text for text in sources.values())] == []
    bare = {
        (path.name, node.value)
        for path, text in sources.items()
        for function in ast.walk(ast.parse(text))
        if isinstance(function, ast.FunctionDef)
        for node in ast.walk(function)
        if isinstance(node, ast.Constant) and type(node.value) in (int, float)
    }
    # What is left guards against overflow or division by zero, or picks a float's exponent.
    assert {(name, value) for name, value in bare if 1e-6 < value < 50 and value not in (1, 2)} == set()


def test_compiling_only_the_parts_in_use_changes_nothing(monkeypatch):
    usual = simulate(scenario(link(budget_w=0.01, bands=2)), 500).summary()
    monkeypatch.delenv("NETALLOC_COMPILE_ALL")
    assert simulate(scenario(link(budget_w=0.01, bands=2)), 500).summary() == usual

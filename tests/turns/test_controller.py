"""The default controller where links do better in turns."""

import numpy as np
import pytest
from scipy.special import exp1

from netalloc import Controller, Event, Profile, from_gains, load_example, simulate
from netalloc.control.tuning import Stages
from sims import mixed, schedules
from sims.ablation import with_stages
from sims.turns import FEATURES, equal_links, featured, scattered, scenario_of

FIXED = with_stages(Stages(turns=False))


def test_it_is_near_the_schedules_that_independent_code_finds():
    """`python -m sims.turns` does the same on 50 layouts."""
    ratios = []
    for seed in range(900, 904):
        gain = schedules.random_layout(seed)
        best = schedules.best_schedule(gain)
        result = simulate(scenario_of(gain), seed=seed)
        assert (best.met, result.all_met) == (len(gain), True)
        assert result.best_fixed.mean_power_w == pytest.approx(best.mean_power_w, rel=0.08)
        ratios.append(result.mean_power_w / best.mean_power_w)
    assert np.exp(np.mean(np.log(ratios))) <= 1.10
    assert 0.95 < min(ratios) <= max(ratios) <= 1.4


def test_ten_equal_links_meet_their_targets_one_at_a_time():
    result = simulate(equal_links(target_bps=2e5), record=True)
    assert result.all_met
    assert result.mean_power_w < 0.06
    assert (result.record.power_w > 0).sum(axis=1).max() == 1


def test_ten_equal_links_get_the_throughput_of_one_alone():
    alone_bps = 1e6 * np.exp(0.01) * exp1(0.01) / np.log(2)  # Rayleigh capacity at 20 dB
    assert simulate(equal_links(objective="throughput"), 2000).throughput_bps >= 0.95 * alone_bps


@pytest.mark.parametrize("name", FEATURES)
def test_turns_meet_what_fixed_powers_miss(name):
    scenario = featured(name, 1)
    result = simulate(scenario)
    assert result.all_met
    assert not simulate(scenario, 2000, policy=FIXED, best_fixed=False).all_met
    most_excess = {"a Doppler shift of 10 Hz": 1.2, "a delay of 5 ms": 0.5, "five events": 0.3}.get(name, 0.1)
    assert abs(result.excess_over_best_fixed) < most_excess


@pytest.mark.parametrize("scenario", [load_example("seven-cells"), scattered(2, 10, 2000)], ids=["cells", "sparse"])
def test_where_turns_do_not_help_every_power_is_as_without_them(scenario):
    ours = simulate(scenario, 1500, record=True)
    without = simulate(scenario, 1500, policy=FIXED, record=True, best_fixed=False)
    assert ours.turns.empty
    assert not ours.best_fixed.takes_turns
    assert np.array_equal(ours.record.power_w, without.record.power_w)


def test_turns_begin_when_a_link_joins_that_needs_them():
    pair = from_gains(np.full((2, 2), 100.0), noise_w=1, max_power_w=1, target_bps=1.5e6)
    result = simulate(pair.replace(events=[Event(kind="join", link="2", slot=3000)]), 6000, record=True)
    senders = (result.record.power_w > 0).sum(axis=1)
    assert result.all_met
    assert (senders[:3000].min(), senders[3000:].max()) == (1, 1)
    assert result.best_turns["start_slot"].unique().tolist() == [0, 3000]


def test_one_target_too_many_costs_only_that_one():
    result = simulate(equal_links(target_bps=6.2e5))  # one link at a time carries 5.88 Mbit/s
    assert result.constraints["status"].value_counts().to_dict() == {"met": 9, "conflict": 1}
    assert "gave up 1 target" in result.explanation


def test_a_large_network_takes_turns_in_groups():
    scenario = scattered(1, 100, 700, faded_interferers=8)
    result = simulate(scenario, 4000)
    assert result.all_met
    assert result.turns["group"].nunique() > 4
    assert result.ratio_to_best_fixed < 1.2


@pytest.mark.parametrize("name", ["five events", "recorded gains, and no link budget", "a delay of 5 ms"])
def test_blocks_and_a_restarted_live_loop_decide_alike(name):
    scenario = featured(name, 1)
    slots = 2100
    result = simulate(scenario, slots, record=True)
    in_sevens = simulate(scenario, slots, record=True, block_slots=7)
    record = result.record
    assert np.array_equal(record.power_w, in_sevens.record.power_w)
    assert result.best_fixed == in_sevens.best_fixed

    controller = Controller(scenario, horizon=slots)
    for slot in range(slots):
        if slot in (3, 700):
            controller = Controller.from_json(controller.to_json(), scenario)
        assert controller.decide() == pytest.approx(record.chosen_w[slot], rel=1e-9)
        controller.observe(record.gain[slot], record.interference_w[slot], arrivals_bps=record.need_bps[slot])


def test_a_live_loop_outgrows_a_link_budget_that_is_ten_decibels_wrong():
    truth = schedules.layout(3, 6, 150)
    believed = truth * np.where(np.eye(6), np.array([10, 0.1] * 3), 1)
    controller = Controller(scenario_of(believed))
    rng = np.random.default_rng(0)
    powers_w = []
    rates_bps = []
    for _ in range(6000):
        gain = truth * rng.exponential(size=truth.shape)
        powers_w.append(power_w := controller.decide())
        rates_bps.append(controller.observe(gain.diagonal().copy(), (gain * ~np.eye(6, dtype=bool)) @ power_w))
    assert np.mean(rates_bps, axis=0).min() >= 8e5
    assert np.sum(powers_w[2000:]) / 4000 < 1.2 * schedules.best_schedule(truth).mean_power_w


@pytest.mark.parametrize("fading", ["rayleigh", "none"])
def test_in_an_overloaded_layout_only_the_targets_that_were_given_up_are_missed(fading):
    gain = schedules.random_layout(7)
    scenario = from_gains(gain, noise_w=schedules.NOISE_W, target_bps=1.6e6, fading=fading)
    result = simulate(scenario, 4000)
    assert f"gave up {(~result.constraints['met']).sum()} targets" in result.explanation
    if fading == "rayleigh":
        assert result.constraints["met"].sum() >= schedules.best_schedule(gain, 1.6).met


def test_a_budget_a_tenth_above_each_links_need_costs_no_target():
    scenario = scattered(1, 8, 150)
    needs_w = simulate(scenario).links["best_fixed_power_w"]
    links = [link.replace(budget_w=1.1 * watts) for link, watts in zip(scenario.links, needs_w, strict=True)]
    result = simulate(scenario.replace(links=links))
    assert result.all_met
    assert not result.turns.empty


def test_a_budget_that_covers_the_mean_demand_need_not_cover_its_peak():
    """One at a time, these links carry 1 Mbit/s each on 0.02 W each, but 1.8 Mbit/s only on 0.085 W."""
    pair = from_gains(np.full((2, 2), 100.0), noise_w=1, max_power_w=1, target_bps=1e6)
    demand = Profile(times_s=(0, 1), values=(0.2, 1.8), period_s=2)
    links = [link.replace(traffic="steady", demand=demand, budget_w=0.05) for link in pair.links]
    result = simulate(pair.replace(links=links), 9000)
    assert result.all_met
    assert not result.turns.empty


def test_recorded_gains_of_a_new_layout_in_each_slot_are_not_judged_by_their_heavy_tails():
    gain = np.array([schedules.layout(seed, 5, 400) for seed in range(1500)])
    scenario = from_gains(gain, noise_w=schedules.NOISE_W, target_bps=8e5)
    result = simulate(scenario)
    assert result.all_met
    assert result.mean_power_w < 1.1 * simulate(scenario, policy=FIXED, best_fixed=False).mean_power_w


def test_a_channel_whose_groups_would_lose_targets_is_planned_as_one(monkeypatch):
    scenario = scenario_of(schedules.layout(2, 44, 270))
    joined = simulate(scenario, 4000, best_fixed=False)
    monkeypatch.setattr("netalloc.optimum.turns.planner._MOST_JOINED", 0)
    apart = simulate(scenario, 4000, best_fixed=False)
    assert joined.turns["group"].nunique() == 1
    assert joined.constraints["met"].sum() > apart.constraints["met"].sum()


@pytest.mark.parametrize(("seed", "tight"), [(8100, False), (7633, True)])
def test_a_target_that_turns_would_give_up_is_no_reason_for_them(seed, tight):
    """In these, a link's budget falls short for a while, and fixed powers make that up later."""
    scenario, _ = mixed.draw(seed, tight=tight)
    result = simulate(scenario, best_fixed=False)
    assert result.all_met
    assert result.turns.empty


def test_for_most_throughput_a_link_with_traffic_sends_little_more_than_it_has():
    pair = from_gains(np.full((2, 2), 100.0), noise_w=1, max_power_w=1, target_bps=1.5e6, objective="throughput")
    result = simulate(pair.replace(links=[link.replace(traffic="steady") for link in pair.links]))
    assert result.all_met
    assert result.mean_power_w < 0.15  # 3 bit/s/Hz take 0.107 W, and the peak is 1 W


@pytest.mark.parametrize("seed", [80001, 80017])
def test_links_that_must_leave_bands_to_each_other_get_a_plan_for_it(seed):
    result = simulate(featured("three bands", seed))
    assert result.all_met
    assert result.ratio_to_best_fixed < 1.1

"""Small scenarios whose right verdicts are known."""

from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq

from netalloc import Controller, Event, InputError, Policy, Profile, compare, load_scenario, simulate
from netalloc.policies.registry import policies_for
from netalloc.report.words import verdict
from tests.helpers import link, noise_w, scenario

CASES = Path(__file__).with_name("cases")


def case(name):
    return load_scenario(CASES / name)


def constant(*power_w):
    return type("Constant", (Policy,), {"decide": lambda self: power_w})


@pytest.mark.parametrize(("name", "enough_w"), [("blockage.toml", 3.28e-3), ("blockage25.toml", 3.6e-3)])
def test_a_blockage_does_not_let_the_yardstick_choose_anew(name, enough_w):
    result = simulate(case(name), record=True)
    snr = result.record.gain[:, 0] / noise_w()
    exact_w = brentq(lambda power: np.log2(1 + power * snr).mean() - 2, 0, 0.2, xtol=1e-15)
    assert result.best_fixed.mean_power_w == pytest.approx(exact_w, rel=1e-4)
    assert result.best_fixed.mean_power_w <= enough_w
    assert result.ratio_to_best_fixed > 4
    assert "holding a rate through a blockage" in result.notes[0]


def test_no_policy_beats_water_filling_through_a_blockage():
    table = compare(case("blockage.toml"), seeds=1).table.set_index("policy")
    assert table.loc["water-filling", "all_met"]
    assert table["mean_power_w"][table["all_met"]].idxmin() == "water-filling"


@pytest.mark.parametrize(
    ("name", "enough_w"), [("false-conflict-step.toml", 4.4e-3), ("false-conflict-outage.toml", 2.75e-3)]
)
def test_a_budget_is_judged_over_its_whole_period(name, enough_w):
    assert simulate(case(name), policy=constant(enough_w)).all_met
    result = simulate(case(name), policy=constant(1e-6))
    assert result.constraints["status"].tolist() == ["missed", "met"]
    assert result.best_fixed_powers["power_w"].item() <= enough_w
    assert not any("site" in note for note in result.notes)


@pytest.mark.parametrize("policy", policies_for(scenario()))
def test_what_arrives_in_a_last_outage_is_out_of_reach(policy):
    result = simulate(case("outage-to-end.toml"), policy=policy)
    row = result.constraints.iloc[0]
    assert (row["status"], result.best_fixed) == ("unreachable", None)
    assert row["possible_bps"] == pytest.approx(0.7 * 2e6)


@pytest.mark.parametrize("best_fixed", [True, False])
def test_a_policys_own_interference_does_not_put_a_target_out_of_reach(best_fixed):
    result = simulate(case("false-unreachable.csv"), policy="full-power", best_fixed=best_fixed)
    assert result.constraints["status"].tolist() == ["met", "missed"]
    default = simulate(case("false-unreachable.csv"))
    assert (default.all_met, default.mean_power_w) == (True, pytest.approx(1.4e-3, rel=0.01))


def test_traffic_is_met_only_if_it_is_delivered():
    # This power offers the mean of the arrivals, and so drops much of their peak.
    result = simulate(case("demand.toml"), policy=constant(2.15e-3))
    row = result.links.iloc[0]
    assert row["service_bps"] > row["target_bps"]
    assert row["delivered_bits"] / row["arrived_bits"] == pytest.approx(0.6, abs=0.02)
    assert result.constraints["status"].tolist() == ["missed"]


@pytest.mark.parametrize("policy", ["virtual-queue", "open-loop"])
def test_policies_work_to_the_loss_allowed(policy):
    result = simulate(case("demand.toml"), policy=policy)
    assert result.all_met
    assert result.links["delivered_bits"][0] >= 0.99 * 30e6
    assert result.ratio_to_best_fixed == pytest.approx(1, abs=0.05)


def test_the_throughput_objective_maximises_what_is_delivered():
    known = simulate(case("throughput-traffic.toml"), policy=constant(0.3e-3, 99.7e-3))
    result = simulate(case("throughput-traffic.toml"))
    assert result.all_met
    assert [result.throughput_bps, result.best_fixed.throughput_bps] == pytest.approx([5.48e6] * 2, rel=0.005)
    assert result.throughput_bps > 0.995 * known.throughput_bps


def test_a_target_near_a_rate_cap_is_met():
    result = simulate(case("cap.csv"))
    assert result.all_met
    assert result.best_fixed.mean_power_w <= 2.75e-3
    assert result.ratio_to_best_fixed < 1.4


@pytest.mark.parametrize("objective", ["energy", "throughput"])
def test_a_infeasible_link_leaves_its_neighbours_their_budget(objective):
    result = simulate(case("starved.csv"), objective=objective)
    assert result.constraints["status"].tolist() == ["met", "unreachable", "met", "met"]
    assert not any("-" in note.partition("radiated")[2] for note in result.notes)


@pytest.mark.parametrize("target_bps", [2e6, 5e6])
def test_a_link_that_drives_away_sends_ahead(target_bps):
    network = case("motion.csv")
    result = simulate(network.replace(links=[network.links[0].replace(target_bps=target_bps)]))
    assert result.all_met
    assert result.ratio_to_best_fixed < 1.15


def test_a_local_optimum_is_not_called_the_best(no_turns):
    better = simulate(case("slopes.csv"), policy=constant(0, 1.364e-3, 0.658e-3, 0.012e-3))
    result = simulate(case("slopes.csv"))
    assert (better.all_met, better.energy_j) == (True, pytest.approx(0.0805, rel=0.005))
    assert not result.best_fixed.proven
    assert "best" not in verdict(result)
    assert "local optimum" in verdict(result)


def test_turns_beat_the_fixed_powers_that_the_local_optimum_hides():
    better = simulate(case("slopes.csv"), policy=constant(0, 1.364e-3, 0.658e-3, 0.012e-3))
    result = simulate(case("slopes.csv"))
    assert result.all_met
    assert result.energy_j < better.energy_j
    assert "that was found" in verdict(result)


def test_a_price_is_averaged_over_a_slot():
    assert simulate(case("price-alias.toml")).cost == pytest.approx(5.616, abs=1e-3)


@pytest.mark.parametrize("period_s", [None, 0.7, 7.3])
def test_a_profiles_slot_means_against_fine_sampling(period_s):
    profile = Profile(times_s=[0, 0.25, 0.31], values=[1, 5, -2], period_s=period_s)
    times_s = (np.arange(40 * 30_000) + 0.5) * 1e-5
    samples = profile.values[np.searchsorted(profile.times_s, times_s % (period_s or np.inf)) - 1]
    assert profile.at(np.arange(40), 0.3) == pytest.approx(samples.reshape(40, -1).mean(axis=1), abs=1e-9)


def test_demand_is_averaged_over_a_slot():
    demand = Profile(times_s=[0, 0.25], values=[4, 0], period_s=1)
    result = simulate(scenario(link(traffic="steady", demand=demand)).with_settings(slot_s=1), 50)
    assert result.links["arrived_bits"][0] == pytest.approx(50 * 2e6)


def test_an_event_shorter_than_a_slot_never_vanishes_in_silence():
    with pytest.raises(InputError, match="outage of 'a' lasts 400 s, and would vanish in a slot of 900 s"):
        simulate(case("outage-vanishes.toml"))
    events = [Event(kind="path-loss", link="1", time_s=at, step_db=db) for at, db in ((3.1, 20), (3.3, -20))]
    events.append(Event(kind="outage", link="1", time_s=5, duration_s=0.6))
    warnings = simulate(scenario(events=events).with_settings(slot_s=1), 10).warnings
    assert "lasts 600 ms, but in slots of 1.00 s it counts as 1.00 s" in warnings[0]
    assert "fall together" in warnings[1]


def live(wild, policy="virtual-queue"):
    controller, rng, power_w, rate_bps = Controller(scenario(), policy), np.random.default_rng(0), [], []
    for slot, fade in enumerate(rng.exponential(size=10_000)):
        power_w.append(controller.decide()[0])
        rate_bps.append(controller.observe(**{"gain": [1e-10 * fade]} | wild.get(slot, {}))[0])
    return np.mean(power_w), np.mean(rate_bps)


@pytest.mark.parametrize("slots", [(0,), (3,), (7,), (12,), (2000,)])
def test_one_wild_measurement_passes_without_lasting_harm(slots):
    usual_w, _ = live({})
    for wild in ({"gain": [1.0]}, {"gain": [0.0]}, {"interference_w": [1.0]}, {"price": -1e308}):
        power_w, rate_bps = live(dict.fromkeys(slots, wild))
        assert (power_w, rate_bps >= 2e6) == (pytest.approx(usual_w, rel=0.02), True), wild


@pytest.mark.parametrize("slots", [(0, 1), (500, 501)])
def test_two_huge_prices_pass_too(slots):
    assert live({slot: {"price": 1e308} for slot in slots}) == pytest.approx(live({}), rel=0.02)

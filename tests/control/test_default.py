"""How well the self-tuning controllers do. sims/ measures the same on more cases."""

import numpy as np
import pytest

from netalloc import Controller, Event, InputError, Link, Profile, load_example, simulate
from sims.accuracy import random_scenario
from tests.helpers import link, noise_w, scenario, triangle


@pytest.mark.parametrize("seed", range(8))
def test_random_networks_meet_their_targets_near_the_best_fixed_power(seed):
    result = simulate(random_scenario(seed))
    assert result.all_met
    assert result.ratio_to_best_fixed < 1.02


@pytest.mark.parametrize("seed", range(8))
def test_random_networks_get_the_most_throughput_inside_their_budgets(seed):
    result = simulate(random_scenario(seed, budgets=True), objective="throughput")
    assert result.all_met
    assert result.ratio_to_best_fixed > 0.995


def test_without_fading_it_finds_shannons_power():
    result = simulate(scenario(link(fading="none")))
    assert result.all_met
    assert result.mean_power_w == pytest.approx(3 * noise_w() * 1e10, rel=2e-3)


def test_spending_never_runs_ahead_of_a_budget():
    network = scenario(link(site="a", site_budget_w=0.002, budget_w=0.0015), link(site="a", bands=3))
    power_w = simulate(network, 2000, objective="throughput", record=True).record.power_w
    slots = np.arange(1, 2001)
    assert (np.cumsum(power_w[:, 0]) / slots).max() <= 0.0015 * (1 + 1e-9)
    assert (np.cumsum(power_w.sum(axis=1)) / slots).max() <= 0.002 * (1 + 1e-9)


def test_a_targets_queue_settles_at_the_marginal_cost_of_rate():
    result = simulate(scenario(link(fading="none")))
    marginal_w_per_bps = 4 * noise_w() * 1e10 * np.log(2) / 1e6
    assert result.history.target_price[250:, 0].mean() == pytest.approx(marginal_w_per_bps, rel=0.01)


@pytest.mark.parametrize("coupling", [0.5, 0.9])
def test_interfering_links_reach_the_foschini_miljanic_powers(coupling):
    network, least_w = triangle(coupling)
    result = simulate(network)
    assert result.all_met
    assert result.links["mean_power_w"].tolist() == pytest.approx(least_w, rel=0.02)


def test_seven_cells():
    result = simulate(load_example("seven-cells"), 20_000)
    assert result.all_met
    assert result.ratio_to_best_fixed < 1.05


@pytest.mark.parametrize("policy", ["virtual-queue", "channel-aware"])
@pytest.mark.parametrize(
    ("event", "factor"),
    [
        (Event(kind="path-loss", link="1", slot=80_000, step_db=10), 10),
        (Event(kind="outage", link="1", slot=77_000, duration_slots=3000), 1),
    ],
)
def test_recovery_late_in_a_long_run(policy, event, factor):
    result = simulate(scenario(events=(event,)), 100_000, policy=policy, record=True)
    assert result.all_met
    assert result.record.rate_bps[81_000:82_000].mean() == pytest.approx(2e6, rel=0.04)
    steady_w = simulate(scenario(), 100_000).best_fixed.mean_power_w
    assert result.record.power_w[84_000:].mean() == pytest.approx(factor * steady_w, rel=0.03)


def test_an_alternating_price_is_used_to_beat_the_best_fixed_cost():
    price = Profile(times_s=[0, 0.5], values=[0.4, 1.6], period_s=1)
    result = simulate(random_scenario(0).replace(price=price))
    assert result.all_met
    assert result.cost < 0.95 * result.best_fixed.cost


def test_a_link_that_drives_away_keeps_its_target():
    car = Link(distance_m=50, rx_vx_mps=5, path_loss_model="umi", frequency_hz=2e9, los=False, target_bps=1e6)
    assert simulate(scenario(car, events=(Event(kind="leave", link="1", slot=30_000),)), 40_000).all_met


def test_fresh_reports_save_a_fifth_and_stale_ones_are_not_trusted():
    network = scenario(link(target_bps=0.5e6, doppler_hz=102))  # the field's correlation is 0.9
    fresh, stale = (simulate(network, 100_000, policy="channel-aware", options={"delay": delay}) for delay in (1, 4))
    assert fresh.all_met
    assert stale.all_met
    assert fresh.ratio_to_best_fixed < 0.8
    assert simulate(network, 100_000).mean_power_w == fresh.mean_power_w
    assert stale.ratio_to_best_fixed == pytest.approx(1, abs=0.015)


def test_with_no_horizon_the_target_is_met_whenever_one_stops():
    controller, rng = Controller(scenario()), np.random.default_rng(0)
    rates = [controller.observe([1e-10 * rng.exponential()])[0] for _ in range(6000)]
    assert (np.cumsum(rates) / np.arange(1, 6001))[1000:].min() >= 2e6
    controller.apply("target", link="1", target_bps=1e6)
    rates = [controller.observe([1e-10 * rng.exponential()])[0] for _ in range(3000)]
    assert np.mean(rates) == pytest.approx(1e6, rel=0.04)


@pytest.mark.parametrize(("gain", "message"), [([-100], "linear"), ([np.nan], "nan"), ([1, 2], "shape")])
def test_bad_measurements_change_nothing(gain, message):
    controller = Controller(scenario())
    before = controller.to_json()
    with pytest.raises(InputError, match=message):
        controller.observe(gain)
    assert controller.to_json() == before


def test_state_is_not_restored_onto_other_links():
    with pytest.raises(InputError, match="other links"):
        Controller.from_json(Controller(scenario()).to_json(), scenario(link(bands=2)))

"""What a run reports, against what its powers and gains imply."""

import tracemalloc

import numpy as np
import pytest

from netalloc import Event, InputError, Link, Profile, Trace, hexagonal, radio, simulate
from tests.helpers import link, noise_w, scenario, triangle


def test_energy_and_rates_equal_those_recomputed():
    network = scenario(
        link(bands=3, bandwidth_hz=3e6, site="a", site_type="micro"),
        link(noise_figure_db=4, rate_model="lte-uplink", target_bps=1.5e6, site="a"),
        link(site_static_w=1, site_slope=3),
        price=Profile(times_s=[0, 1], values=[2, 5]),
    ).with_settings(slot_s=2e-3)
    result = simulate(network, 1234, record=True)
    power_w, gain = result.record.power_w, result.record.gain
    bits = np.log2(1 + power_w * gain / np.array([noise_w()] * 3 + [noise_w(1e6, 4), noise_w()]))
    rates = [bits[:, :3].sum(axis=1).mean(), np.minimum(0.4 * bits[:, 3], 2).mean(), bits[:, 4].mean()]
    drawn_w = 2 * 56 + 2.6 * power_w[:, :4].sum(axis=1) + 1 + 3 * power_w[:, 4]
    exactly = {"rel": 1e-12}
    assert result.links["throughput_bps"].tolist() == pytest.approx(1e6 * np.array(rates), **exactly)
    assert result.bands["mean_power_w"].tolist() == pytest.approx(power_w.mean(axis=0), **exactly)
    assert result.mean_power_w == pytest.approx(power_w.sum(axis=1).mean(), **exactly)
    assert result.radiated_energy_j == pytest.approx(power_w.sum() * 2e-3, **exactly)
    assert result.energy_j == pytest.approx(drawn_w.sum() * 2e-3, **exactly)
    assert result.joules_per_bit == pytest.approx(drawn_w.mean() / (1e6 * sum(rates)), **exactly)
    assert result.cost == pytest.approx((2 * drawn_w[:500].sum() + 5 * drawn_w[500:].sum()) * 2e-3 / 3.6e6, **exactly)


@pytest.mark.parametrize(("excess", "status"), [(0, "met"), (1e-7, "unreachable")])
def test_met_has_no_tolerance_beyond_rounding(excess, status):
    full_bps = 1e6 * np.log2(1 + 0.2e-10 / noise_w())
    result = simulate(scenario(link(fading="none", target_bps=full_bps * (1 + excess))), 1000, policy="full-power")
    assert result.constraints["status"].tolist() == [status]


def test_adding_or_reordering_links_leaves_the_others_as_they_were():
    a, b = link(link="a"), link(link="b", doppler_hz=30)
    few, many = simulate(scenario(a, b), 500).links, simulate(scenario(link(link="new", bands=2), b, a), 500).links
    assert few.set_index("link").equals(many.set_index("link").loc[["a", "b"]])


@pytest.mark.parametrize("policy", ["virtual-queue", "neely-yu"])
def test_impossible_targets_are_named_and_harm_nobody(policy):
    sound = link(link="sound")
    network = scenario(
        sound,
        link(link="far", path_loss_db=140, fading="none"),
        link(link="poor", budget_w=1e-4, fading="none"),
        link(link="left", site="s", site_budget_w=1e-3),
        link(link="right", site="s", path_loss_db=103),
    )
    result = simulate(network, 50_000, policy=policy)
    targets = result.constraints[result.constraints["kind"] == "target"].set_index("name")
    assert targets.loc[["far", "poor", "right"], "status"].tolist() == ["unreachable", "conflict", "conflict"]
    assert targets.loc["far", "possible_bps"] == pytest.approx(1e6 * np.log2(1 + 0.2e-14 / noise_w()), rel=1e-3)
    assert targets.loc["poor", "possible_bps"] == pytest.approx(1e6 * np.log2(1 + 1e-14 / noise_w()))
    assert result.links["reachable"].tolist() == [True, False, True, True, True]
    assert result.best_fixed is None
    assert np.isfinite(result.history.target_price).all()
    assert np.array_equal(
        result.history.power_w[:, 0], simulate(scenario(sound), 50_000, policy=policy).history.power_w[:, 0]
    )


def test_a_greedy_link_does_not_starve_its_site():
    result = simulate(scenario(link(site="s", site_budget_w=0.01), link(site="s", path_loss_db=140)))
    assert result.constraints["met"].tolist() == [True, False, True]


@pytest.mark.parametrize("best_fixed", [True, False])
def test_targets_that_cannot_be_met_together_are_reported(best_fixed):
    assert simulate(triangle(1.3)[0], best_fixed=best_fixed).all_met  # no fixed powers meet these, and turns do
    result = simulate(triangle(30)[0], best_fixed=best_fixed)
    assert not result.links["reachable"].all()
    assert any("no fixed powers and no turns that were found for channel 'a'" in note for note in result.notes)


def test_only_links_on_one_channel_interfere():
    links = triangle(0.4)[0].links
    apart = scenario(links[0], links[1].replace(channel="b"), links[2])
    heard = simulate(apart, 5, policy="full-power", record=True).record.interference_w[0]
    loss_db = radio.log_distance_db([np.hypot(50, 170), np.hypot(100, 120)], 2e9)
    assert heard.tolist() == pytest.approx([10 ** (-loss_db[0] / 10), 0, 10 ** (-loss_db[1] / 10)])


def test_a_moving_links_path_loss_follows_it():
    car = Link(distance_m=100, rx_vx_mps=20, path_loss_model="free-space", frequency_hz=1e9, fading="none")
    gain = simulate(scenario(car), 5001, record=True).record.gain[:, 0]
    assert -10 * np.log10(gain[[0, 5000]]) == pytest.approx(radio.free_space_db([100, 200], 1e9))


def test_drawn_sight_and_shadowing_have_their_distributions():
    one = Link(distance_m=100, path_loss_model="uma", frequency_hz=2e9)
    plain, shadowed = (
        simulate(scenario(*[kind] * 3000), 1).links["path_loss_db"] for kind in (one, one.replace(shadowing=True))
    )
    seen = np.isclose(plain, radio.uma_db(100, 2e9, True))
    assert seen.mean() == pytest.approx(radio.los_probability("uma", 100), abs=0.03)
    assert [(shadowed - plain)[rows].std() for rows in (seen, ~seen)] == pytest.approx([4, 6], rel=0.07)


def test_a_distance_out_of_range_is_warned_of():
    result = simulate(scenario(Link(link="far", distance_m=7000, path_loss_model="umi", frequency_hz=2e9)), 1)
    assert "10 to 5,000, not 7,000 (link 'far')" in result.warnings[0]


def test_hexagonal_users_lie_in_their_own_cells():
    links = hexagonal(19, 190, spacing_m=400).links
    sites, users = (
        np.unique([one.tx_x_m + 1j * one.tx_y_m for one in links]),
        np.array([one.rx_x_m + 1j * one.rx_y_m for one in links]),
    )
    assert np.sort(np.abs(sites[:, None] - sites))[:, 1] == pytest.approx(np.full(19, 400), abs=0.2)
    own = [abs(user - (one.tx_x_m + 1j * one.tx_y_m)) for user, one in zip(users, links, strict=True)]
    assert own == pytest.approx(np.abs(users[:, None] - sites).min(axis=1), abs=0.2)


def test_constraints_are_judged_over_their_own_time():
    events = (
        Event(kind="join", link="1", slot=1000),
        Event(kind="outage", link="1", slot=2000, duration_slots=500),
        Event(kind="target", link="1", time_s=4, target_bps=50e6),
        Event(kind="budget", link="1", slot=5000, budget_w=0.1),
        Event(kind="leave", link="1", slot=7000),
    )
    result = simulate(scenario(events=events), record=True)
    rate, power, rows = result.record.rate_bps[:, 0], result.record.power_w[:, 0], result.constraints
    assert rows[["start_slot", "stop_slot", "slots"]].to_numpy().tolist() == [
        [1000, 4000, 2500],
        [4000, 7000, 3000],
        [5000, 7000, 2000],
    ]
    assert rows["achieved"].tolist() == pytest.approx(
        [rate[:4000].sum() / 2500, rate[4000:7000].mean(), power[5000:7000].mean()]
    )
    assert rows["status"].tolist() == ["met", "unreachable", "met"]
    assert result.links["slots"][0] == 5500


def test_the_best_fixed_power_is_set_anew_only_where_a_constraint_changes():
    network = scenario(link(fading="none"), link(), events=(Event(kind="target", link="1", slot=250, target_bps=4e6),))
    best_w = simulate(network, 1000).links["best_fixed_power_w"]
    assert best_w[0] == pytest.approx(noise_w() * 1e10 * (0.25 * 3 + 0.75 * 15))
    assert best_w[1] == pytest.approx(simulate(network.replace(events=()), 1000).links["best_fixed_power_w"][1])


def test_a_run_longer_than_its_trace_is_an_error_unless_it_repeats():
    trace = Trace(snr_db=[0, 10, 20])
    with pytest.raises(InputError, match="repeat the trace 4 times"):
        simulate(scenario(link(trace=trace)), 10)
    result = simulate(scenario(link(trace=trace.replace(repeat=4))), policy="full-power")
    assert (result.slots, result.throughput_bps) == (12, pytest.approx(1e6 * np.log2([2, 11, 101]).mean()))


def test_memory_does_not_grow_with_the_slots():
    def peak(slots):
        tracemalloc.start()
        simulate(scenario(link(bands=4), link(traffic="poisson", path_loss_db=140)), slots)
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(10)
    assert peak(500_000) < 1.2 * peak(50_000)


def test_progress_rises_and_can_stop_a_run():
    shares = []

    def progress(_, share):
        shares.append(share)
        if share > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        simulate(scenario(), 1000, block_slots=200, progress=progress)
    assert shares == [0, 0.2, 0.4, 0.6]

"""The best fixed shares and powers, against CVXPY, published cases and a joint search."""

import cvxpy as cp
import numpy as np
import pytest

from netalloc import Event, Link, Profile, simulate
from sims.cells import joint_optimum_w, steady_cells
from tests.helpers import noise_w, scenario, user


def by_cvxpy(result):
    """In shares s and mean powers e, where a rate is the perspective s log(1 + g e / s)."""
    links, slots = result.scenario.links, result.slots
    gains = np.split(result.record.gain, np.cumsum([one.band_count for one in links])[:-1], axis=1)
    share, site = cp.Variable(len(links), nonneg=True), links[0]
    powers, rates, constraints = [], [], [cp.sum(share) <= 1]
    for s, one, gain in zip(share, links, gains, strict=True):
        bands, (factor, cap) = one.band_count, one.rate_shape
        e = cp.Variable(bands, nonneg=True)  # of the peak
        snr = gain / noise_w(one.bandwidth_hz) * one.max_power_w
        nats = s * np.log1p(snr) - cp.rel_entr(s * np.ones(snr.shape), s / (1 + snr) + (snr / (1 + snr)) @ cp.diag(e))
        bits = factor / np.log(2) * nats
        rates.append(cp.sum(cp.minimum(bits, s * cap) if cap < np.inf else bits) / (slots * bands))
        powers.append(cp.sum(e) * one.max_power_w / bands)
        constraints += [e <= s, rates[-1] >= (one.target_bps or 0) / one.bandwidth_hz]
        constraints += [powers[-1] <= one.budget_w] if one.budget_w else []
    constraints += [sum(powers) <= site.site_budget_w] if site.site_budget_w else []
    above_w = (site.site_static_w - site.site_sleep_w) * cp.sum(share) + site.site_slope * sum(powers)
    problem = cp.Problem(cp.Minimize(above_w) if result.objective == "energy" else cp.Maximize(sum(rates)), constraints)
    value = problem.solve(solver=cp.CLARABEL, min_switch_step_length=1e-3, min_terminate_step_length=1e-7)
    return value * (result.duration_s if result.objective == "energy" else site.bandwidth_hz)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(12))
def test_against_cvxpy_on_random_cells(seed):
    rng = np.random.default_rng(seed)
    cell = {"site_sleep_w": rng.choice([0.2, 1]), "bands": int(rng.integers(1, 3))}
    links = [
        user(path_loss_db=rng.uniform(105, 120), target_bps=rng.uniform(0.1, 0.7) * 1e6, **cell).replace(
            rate_model=str(rng.choice(["shannon", "shannon", "lte-downlink"]))
        )
        for _ in range(4)
    ]
    if seed % 3:  # a budget that binds, or nearly
        spent = simulate(scenario(*links), 60, seed).links["best_fixed_power_w"]
        links[0] = links[0].replace(budget_w=0.8 * spent[0], site_budget_w=1.1 * spent.sum())
    result = simulate(scenario(*links), 60, seed, objective="throughput" if seed % 3 == 2 else "energy", record=True)
    if not (best := result.best_fixed):
        assert (by_cvxpy(result), "conflict" in set(result.constraints["status"])) == (np.inf, True)
        return
    found = best.energy_j - result.floor_energy_j if result.objective == "energy" else best.throughput_bps
    assert (found, best.proven) == (pytest.approx(by_cvxpy(result), rel=1e-3), True)


def test_holtkamps_three_users():
    one = user(
        path_loss_db=-10 * np.log10(2 * noise_w(1)), bandwidth_hz=1, target_bps=1, max_power_w=10, fading="none"
    ).replace(site_static_w=10, site_slope=2, site_sleep_w=5)
    result = simulate(scenario(one, one, one))
    assert result.best_fixed.energy_j / result.duration_s == pytest.approx(17, rel=1e-6)
    assert result.links["best_fixed_share"].tolist() == pytest.approx([1 / 3] * 3, rel=1e-6)
    assert result.all_met
    assert result.energy_j / result.duration_s == pytest.approx(17, rel=2e-3)


def two_cells(demand, static_w=1e9):
    """Own gain 1 and cross gain 0.25, in units of the noise. So dear a slot makes full power the best."""
    own_m = 299_792_458 / (4 * np.pi * 1e9) / np.sqrt(noise_w(1e6))
    cell = {"path_loss_model": "free-space", "frequency_hz": 1e9, "fading": "none", "channel": "x", "max_power_w": 10}
    cell |= {"shared_carrier": "a", "site_static_w": static_w / 100, "site_sleep_w": 0, "tx_y_m": 0, "rx_y_m": 0}
    ends = ((0, own_m), (3 * own_m, 2 * own_m))
    return scenario(*(Link(tx_x_m=tx, rx_x_m=rx, target_bps=demand * 1e6, **cell) for tx, rx in ends))


def test_two_cells_that_couple_by_their_load():
    result = simulate(two_cells(1))
    assert result.links["best_fixed_share"].tolist() == pytest.approx([0.3830255] * 2, rel=2e-5)
    assert result.carriers["load"].tolist() == pytest.approx([0.3830255] * 2, rel=2e-3)
    assert (result.all_met, result.best_fixed.proven) == (True, False)
    assert simulate(two_cells(5.771)).best_fixed is None
    crowded = simulate(two_cells(2.5))  # either could have it alone, and together each gets log2(1 + 10 / 3.5)
    assert crowded.constraints["status"].tolist() == ["overloaded"] * 2
    assert crowded.carriers["carried"].tolist() == pytest.approx([np.log2(1 + 10 / 3.5) / 2.5] * 2, rel=1e-3)


@pytest.mark.parametrize(("target_bps", "spacing_m"), [(3e6, 500), (12e6, 200)])
def test_seven_interfering_cells_against_a_joint_search(target_bps, spacing_m):
    result = simulate(cells := steady_cells(target_bps, users=21, spacing_m=spacing_m))
    best_j = joint_optimum_w(cells) * result.duration_s
    assert result.all_met
    assert result.best_fixed.energy_j - result.floor_energy_j == pytest.approx(best_j, rel=1e-3)
    assert 1 <= (result.energy_j - result.floor_energy_j) / best_j <= 1.02


def test_an_overloaded_carrier_says_what_it_can_carry_and_falls_short_evenly():
    losses_db, targets = np.array([100, 110, 120]), np.array([4e6, 3e6, 1.5e6])
    links = [user(path_loss_db=db, target_bps=bps, fading="none") for db, bps in zip(losses_db, targets, strict=True)]
    load = (targets / (1e6 * np.log2(1 + 0.2 * 10 ** (-losses_db / 10) / noise_w()))).sum()
    priced = scenario(*links, price=Profile(times_s=[0], values=[-1]))  # which takes the linear programme
    for result in (simulate(scenario(*links), best_fixed=False), simulate(priced)):
        assert result.constraints["status"].tolist() == ["overloaded"] * 3
        assert result.carriers["carried"][0] == pytest.approx(1 / load, rel=1e-4)
        assert (result.links["throughput_bps"] / targets).tolist() == pytest.approx([1 / load] * 3, rel=2e-3)
        assert f"it can carry {1 / load:.1%} of its targets" in result.notes[0]


def test_a_target_out_of_reach_has_only_the_time_that_is_left():
    result = simulate(scenario(user(), user(path_loss_db=150), user(path_loss_db=110)))
    assert result.constraints["status"].tolist() == ["met", "unreachable", "met"]
    assert result.carriers["load"][0] == pytest.approx(1, abs=0.01)
    assert result.links["best_fixed_power_w"].notna().tolist() == [True, False, True]


def test_shares_are_set_anew_when_a_neighbour_comes():
    links = [user(link=name, target_bps=5e6, fading="none") for name in "ab"]  # a whole slot gives 9.96 Mbit/s
    result = simulate(scenario(*links, events=(Event(kind="join", link="b", slot=6000),)))
    shares = result.best_fixed_powers.groupby("start_slot")["share"].sum()
    assert shares.index.tolist() == [0, 6000]
    assert shares.max() <= 1
    assert result.best_fixed_powers["share"][1] < 5 / 9.96  # a sent ahead, and can make room

"""The default's stages, each against a closed form or an independent method."""

import re

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from netalloc import Event, Policy, Scenario, from_gains, load_example, load_scenario, simulate
from netalloc.control import interference, warm_start
from netalloc.control.default import VirtualQueue
from netalloc.control.tuning import Stages, Tuning
from sims import mixed, networks
from sims.ablation import with_stages
from sims.cells import random_cell
from tests.helpers import ROOT, link, noise_w, scenario, user

CASES = ROOT / "tests/verdicts/cases"


def test_every_constant_and_stage_is_used():
    code = "".join(path.read_text() for path in (ROOT / "netalloc/control").rglob("*.py"))
    assert set(re.findall(r"tuning\.(\w+)", code)) == {*Tuning._fields, *Stages._fields}
    assert len(Tuning._fields) <= 35


def test_with_no_stage_the_step_alone_finds_water_filling_over_the_bands():
    network = scenario(link(fading="none", band_gains_db=(0, -3, -30), target_bps=2e6))
    power_w = simulate(network, policy=with_stages(Stages(*[False] * len(Stages._fields))), record=True).record.power_w[
        -1
    ]
    floor_w = noise_w(1e6 / 3) * 1e10 * np.array([1, 10**0.3])
    level_w = np.sqrt(2**6 * floor_w.prod())  # two bands of a third of a megahertz carry 2 Mbit/s
    assert power_w == pytest.approx([*(level_w - floor_w), 0], rel=0.01)


def test_retuning_the_default_moves_no_baseline(monkeypatch):
    network = scenario(user(traffic="poisson", site_type="nr-cat1", max_delay_s=0.02), link(site="t"))
    before = simulate(network, 500)
    monkeypatch.setattr(VirtualQueue, "tuning", Tuning(v_per_root=1, sigmas=9))
    after = simulate(network, 500)
    assert (len(before.baselines), after.baselines) == (4, before.baselines)
    assert after.energy_j != before.energy_j


def test_the_simple_kernel_decides_as_the_whole_one_does():
    campus = load_example("campus")
    among_others = campus.replace(links=(*campus.links, link(link="queue", traffic="steady")))
    one, other = (simulate(x, 500, record=True, best_fixed=False).record.power_w for x in (campus, among_others))
    assert one == pytest.approx(other[:, :-1], rel=1e-9)


@pytest.mark.parametrize("time_w", [1e-6, 0.01, 50])
def test_the_cheapest_power_minimises_watts_a_nat(time_w):
    def cost(power_w):
        return (time_w + power_w) / np.log1p(300 * power_w)

    found_w = warm_start.cheapest_w(*np.array([[time_w], [300], [np.inf], [1]]))[0]
    assert cost(found_w) == pytest.approx(
        minimize_scalar(cost, bounds=(1e-9, 1), options={"xatol": 1e-10}).fun, rel=1e-4
    )


def test_on_a_carrier_a_targets_queue_is_what_a_bit_costs():
    result = simulate(scenario(user(fading="none")))
    power_w = np.linspace(1e-4, 0.2, 20_000)
    least = ((0.8 / 4 + power_w) / (1e6 * np.log2(1 + power_w * 1e-10 / noise_w()))).min()
    assert result.history.target_price[-100:, 0].mean() == pytest.approx(least, rel=0.01)


def test_a_full_carrier_prices_its_time_and_meets_its_targets():
    result = simulate(random_cell(2, 0.97))
    assert (result.all_met, result.carriers["load"][0] > 0.99) == (True, True)
    assert result.ratio_to_best_fixed < 1.02


def test_the_interference_price_is_the_slope_of_what_the_others_lose():
    gain, power_w, harm = np.array([[1, 0.2, 0.1], [0.3, 2, 0.4], [0.1, 0.5, 1]]), np.array([1, 0.5, 2]), np.zeros(3)

    def rates(power_w):
        own = np.diag(gain) * power_w
        return np.log1p(own / (1 + gain @ power_w - own))

    heard = 1 + gain @ power_w
    stake, off = np.diag(gain) * power_w / heard / (heard - np.diag(gain) * power_w), ~np.eye(3, dtype=bool)
    interference.price_watts(harm, stake, np.arange(0, 7, 2), np.nonzero(off)[1], gain[off])
    losses = [
        (rates(power_w) - rates(power_w + 1e-7 * step))[off[at]].sum() / 1e-7 for at, step in enumerate(np.eye(3))
    ]
    assert harm == pytest.approx(losses, rel=1e-5)


def test_a_link_that_costs_more_than_it_gives_is_switched_off():
    result = simulate(load_scenario(CASES / "two-links.csv"), objective="throughput")
    assert result.best_fixed.throughput_bps == pytest.approx(11.86e6, rel=1e-3)
    # It starts at full power, and takes about a hundred slots to find that out.
    assert result.series["throughput_bps"][50:].to_numpy() == pytest.approx(11.86e6, rel=1e-3)
    assert result.throughput_bps == pytest.approx(11.86e6, rel=1e-2)
    assert (result.best_fixed.local_optimum, result.best_fixed.proven) == (True, False)


def test_seven_cells_for_most_throughput():
    result = simulate(load_example("seven-cells"), objective="throughput")
    assert result.all_met
    assert result.best_fixed.throughput_bps > 567.2e6 * 0.998  # what a descent on fixed powers alone finds
    assert result.throughput_bps == pytest.approx(567.2e6, rel=2e-3)


def test_the_sum_rate_is_near_wmmses():
    ours, wmmse, best, full = np.sum([networks.sum_rates(seed) for seed in range(3)], axis=0)
    assert min(ours, best) > 0.97 * wmmse > 1.1 * full


@pytest.mark.parametrize("seed", range(4))
def test_what_is_called_a_local_optimum_is_one(seed):
    snr = networks.square(seed, 5)
    result = simulate(from_gains(snr, 1, 1, fading="none", objective="throughput"), 50)
    power_w = result.best_fixed_powers["power_w"].to_numpy()

    def total(power_w):
        own = np.diag(snr) * power_w
        return np.log2(1 + own / (1 + snr @ power_w - own)).sum()

    assert result.best_fixed.local_optimum
    nearby = np.clip(power_w * np.exp(np.random.default_rng(0).normal(0, 0.05, (500, 5))) + 1e-9, 0, 1)
    assert max(map(total, nearby)) <= total(power_w) * (1 + 1e-4)


def test_spare_power_gives_way_to_a_neighbours_target():
    result = simulate(from_gains([[1, 1], [0.01, 100]], 0.01, 1, target_bps=[4e6, None], objective="throughput"))
    assert (result.all_met, result.ratio_to_best_fixed > 0.97) == (True, True)


def test_sleep_never_overflows_a_buffer():
    result = simulate(load_scenario(CASES / "small-buffer.csv"), 20_000, best_fixed=False)
    assert (result.links["dropped_bits"][0], result.carriers["light_sleep_s"][0] > 10) == (0, True)


def test_a_short_outage_breaks_no_delay():
    assert simulate(load_scenario(CASES / "short-outage.toml"), best_fixed=False).all_met


def test_it_is_no_dearer_than_a_cycle():
    result = simulate(load_scenario(CASES / "dearer-than-a-cycle.toml"))
    assert (result.all_met, result.saving("fixed-cycle") > 0) == (True, True)


@pytest.mark.parametrize("slot", [700, 1310, 2950, 7777])
def test_a_target_that_an_event_ends_is_not_missed_for_having_slept(slot):
    sleeper = link(link="a", shared_carrier="c", site_type="nr-cat1", traffic="steady", target_bps=3e5)
    result = simulate(
        Scenario(links=[sleeper], events=[Event(kind="target", link="a", slot=slot, target_bps=2e5)]), best_fixed=False
    )
    assert (result.all_met, result.carriers["light_sleep_s"][0] > 1) == (True, True)


def test_where_a_baseline_keeps_every_constraint_so_does_the_default_nearly_always():
    draws = [mixed.sleepy_draw(seed) for seed in range(40)]
    kept = [one for one in draws if simulate(one, policy="micro-sleep", best_fixed=False).all_met]
    assert len(kept) > 25
    assert sum(not simulate(one, best_fixed=False).all_met for one in kept) <= 1


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("site_type", "target_bps", "packet_bits", "packets"), [("macro", 252e3, 480, 2), ("nr-cat1", 2.4e6, 1e5, 4)]
)
def test_a_buffer_of_a_few_packets_is_minded(site_type, target_bps, packet_bits, packets, seed):
    cell = {"shared_carrier": "c", "site_type": site_type, "max_power_w": 20, "bandwidth_hz": 20e6, "path_loss_db": 115}
    one = link(
        target_bps=target_bps, traffic="poisson", packet_bits=packet_bits, buffer_bits=packets * packet_bits, **cell
    )
    assert simulate(scenario(one), 10_000, seed, best_fixed=False).all_met


@pytest.mark.parametrize("settings", [{}, {"policy": "neely-yu", "options": {"margin": 1}}])
@pytest.mark.parametrize("first", [0, 1e-15, 1e-7])
def test_a_wild_first_sample_does_not_spoil_the_run(first, settings):
    gain = 1e-10 * np.random.default_rng(0).exponential(size=(10_000, 1, 1))
    gain[0] = first
    result = simulate(from_gains(gain, 1e-13, 1, 1e6, 1e6), **settings)
    assert result.all_met
    assert result.ratio_to_best_fixed < 1.15


def test_packets_that_fixed_shares_cannot_fit_are_no_overload():
    network = load_scenario(CASES / "large-packets.toml")
    silent = type("Silent", (Policy,), {"decide": lambda self: 0 * self.network.peak_w})
    assert simulate(network, policy="always-on", best_fixed=False).all_met
    assert set(simulate(network, policy=silent, best_fixed=False).constraints["status"]) - {"met"} == {"missed"}

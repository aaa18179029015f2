"""The planner's parts, each against arithmetic of the test's own."""

import numpy as np
import pytest

from netalloc import from_gains
from netalloc.optimum.turns import planner
from netalloc.optimum.turns.groups import grouped
from netalloc.optimum.turns.plan import empty_plan, may_take_turns
from netalloc.optimum.turns.programme import Programme
from netalloc.optimum.turns.surroundings import Surroundings
from netalloc.sim.world import World
from sims import schedules
from sims.turns import scattered


def unplanned(scenario):
    network = World(scenario).start
    plan = empty_plan(network)
    plan.gain[:] = network.gain
    return network, plan


def one_group(snr, **settings):
    network, plan = unplanned(from_gains(snr, noise_w=1, max_power_w=1, **settings))
    plan.group[:] = 0
    return Surroundings(network, plan).search


SNR = np.array([[300, 2, 0.5], [8, 40, 1], [0.1, 0.3, 3]])
POWERS = np.array([[1, 0.5, 0.2], [0.3, 0, 1], [0, 1e-3, 0]])


def drawn_bps(power, fades):
    heard = fades * SNR * power
    own = np.einsum("tkk->tk", heard)
    return 1e6 * np.log2(1 + own / (1 + heard.sum(axis=2) - own)).mean(axis=0)


def test_the_independent_integral_agrees_with_drawn_fades():
    fades = np.random.default_rng(0).exponential(size=(200_000, 3, 3))
    nats, _ = schedules.mean_nats(SNR, POWERS[0])
    assert 1e6 * nats / np.log(2) == pytest.approx(drawn_bps(POWERS[0], fades), rel=5e-3)


@pytest.mark.parametrize("fading", ["rayleigh", "uniform", "none"])
def test_mean_rates_agree_with_drawn_fades(fading):
    rng = np.random.default_rng(0)
    shape = (200_000, 3, 3)
    fades = {"rayleigh": rng.exponential(size=shape), "uniform": rng.uniform(0.5, 1.5, shape), "none": np.ones(shape)}
    rates_bps = one_group(SNR, fading=fading).rates(np.arange(3), POWERS.copy())
    assert rates_bps == pytest.approx(np.array([drawn_bps(power, fades[fading]) for power in POWERS]), rel=0.015)


def test_two_equal_interferers_and_no_noise_give_the_closed_form():
    """P(SINR > x) = (1 + x / s)^-2 at an SIR of s to each, so the mean rate is s (s ln s - s + 1) / (s - 1)² nats."""
    search = one_group(1e9 * np.array([[5, 1, 1], [1, 5, 1], [1, 1, 5]]))
    nats = 5 * (5 * np.log(5) - 4) / 16
    assert search.rates(np.arange(3), np.ones((1, 3)))[0] == pytest.approx([1e6 * nats / np.log(2)] * 3, rel=2e-3)


def test_the_gradient_is_the_slope_of_the_weighted_rates():
    worth = np.array([1.0, 2.0, 5.0])
    mean = one_group(SNR).average(np.arange(3), POWERS[:1], np.ones(1), worth)
    _, jacobian = schedules.mean_nats(SNR, POWERS[0])
    jacobian *= 1e6 / np.log(2)
    assert mean.slope == pytest.approx(jacobian.diagonal(), rel=0.03)
    assert mean.harm * POWERS[0] == pytest.approx(worth * jacobian.diagonal() - worth @ jacobian, rel=0.12)


def test_the_programme_prices_a_target_whatever_the_size_of_the_costs():
    programme = Programme(np.array([1e3]), limits=1, scale=1.0)
    programme.add(np.array([1e-12, 7e-12]), np.array([[0.5, 1], [2, 1]]), np.arange(2))
    solved = programme.solve()
    assert solved.shares == pytest.approx([2 / 3, 1 / 3])
    assert solved.prices == pytest.approx([4e-12, 1e-12], rel=1e-6, abs=0)


def test_groups_follow_the_strong_paths_and_stay_small():
    hearer, sender = np.nonzero(~np.eye(60, dtype=bool))
    coupling = np.where(hearer % 3 == sender % 3, 0.01, 1e-9)
    assert grouped(60, hearer, sender, coupling).tolist() == [0, 1, 2] * 20
    assert not grouped(60, hearer, sender, np.ones(len(hearer))).any()  # links that all drown each other stay together


def test_the_work_of_planning_is_linear_in_the_links(monkeypatch):
    sizes = []
    schedule = planner.generation.schedule

    def counted(search, demand, *rest):
        sizes.append(len(demand.bands))
        return schedule(search, demand, *rest)

    monkeypatch.setattr(planner.generation, "schedule", counted)
    network, plan = unplanned(scattered(0, 200, 1800, faded_interferers=8))
    planner.replan(network, plan, may_take_turns(network))
    assert plan.takes_turns.all()
    assert max(sizes) <= 20
    assert sum(sizes) <= 6 * 200

"""The best fixed powers, against closed forms and against CVXPY on the very same channels."""

import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import brentq, fsolve
from scipy.special import exp1

from netalloc import Policy, Profile, Trace, simulate
from tests.helpers import link, noise_w, scenario, triangle


def by_cvxpy(result):
    """In milliwatts and Mbit/s, with each logarithm scaled to at most 1, which the solver needs."""
    links, gains = (
        result.scenario.links,
        np.split(result.record.gain, np.cumsum([one.band_count for one in result.scenario.links])[:-1], axis=1),
    )
    powers, rates, constraints = [], [], []
    for one, gain in zip(links, gains, strict=True):
        bands, (factor, cap) = one.band_count, one.rate_shape
        share = cp.Variable(bands, nonneg=True)  # of the peak
        power = share * 1e3 * one.max_power_w / bands
        snr = gain / noise_w(one.bandwidth_hz / bands) * one.max_power_w / bands
        efficiency = factor / np.log(2) * (np.log1p(snr) + cp.log(1 / (1 + snr) + (snr / (1 + snr)) @ cp.diag(share)))
        rate = cp.sum(cp.minimum(efficiency, cap) if cap < np.inf else efficiency) / gain.size * one.bandwidth_hz / 1e6
        constraints += [share <= 1, rate >= (one.target_bps or 0) / 1e6]
        constraints += [cp.sum(power) <= 1e3 * one.budget_w] if one.budget_w else []
        powers.append(cp.sum(power))
        rates.append(rate)
    for site in result.scenario.sites():
        constraints += [sum(powers[i] for i in site.links) <= 1e3 * site.budget_w] if site.budget_w < np.inf else []
    energy = result.objective == "energy"
    problem = cp.Problem(cp.Minimize(sum(powers)) if energy else cp.Maximize(sum(rates)), constraints)
    # By default Clarabel gives up on exponential cones after one short step.
    return problem.solve(solver=cp.CLARABEL, min_switch_step_length=1e-3, min_terminate_step_length=1e-7) * (
        1e-3 if energy else 1e6
    )


MIXED = scenario(
    link(band_gains_db=(0, -5, -10, -25), path_loss_db=110, site="a", site_budget_w=0.06),
    link(path_loss_db=118, target_bps=1.2e6, site="a"),
    link(path_loss_db=105, target_bps=None, site="a", budget_w=0.004, bandwidth_hz=3e6),
    link(path_loss_db=112, target_bps=3.6e6, bands=2, rate_model="lte-downlink", max_power_w=1, budget_w=0.5),
    link(path_loss_db=120, target_bps=2.75e6, band_gains_db=(3, -3), fading="nakagami", nakagami_m=2),
)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("objective", "figure"), [("energy", "mean_power_w"), ("throughput", "throughput_bps")])
def test_against_cvxpy(objective, figure, seed):
    result = simulate(MIXED, 400, seed, objective=objective, record=True)
    assert getattr(result.best_fixed, figure) == pytest.approx(by_cvxpy(result), rel=1e-3)


@pytest.mark.parametrize("efficiency", [0.001, 0.1, 1, 6, 12])
def test_against_a_root_on_the_recorded_gains(efficiency):
    result = simulate(scenario(link(path_loss_db=80, target_bps=efficiency * 1e6)), record=True)
    snr = result.record.gain[:, 0] / noise_w()
    exact = brentq(lambda power: np.log2(1 + power * snr).mean() - efficiency, 0, 0.2, xtol=1e-20)
    assert result.best_fixed.mean_power_w == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize("snr", [0.1, 10, 1000])
def test_against_rayleigh_capacity(snr):
    capacity_bps = 1e6 * np.exp(1 / snr) * exp1(1 / snr) / np.log(2)
    result = simulate(scenario(link(target_bps=capacity_bps, bands=8)), 2_000_000, policy="full-power")
    assert result.best_fixed.mean_power_w == pytest.approx(snr * noise_w() * 1e10, rel=1e-3)


def test_a_trace_that_spans_200_db():
    snr_db = np.random.default_rng(0).uniform(-100, 100, 3000)
    result = simulate(scenario(link(trace=Trace(snr_db=snr_db), max_power_w=1)), policy="full-power")
    exact = brentq(lambda power: np.log2(1 + power * 10 ** (snr_db / 10)).mean() - 2, 0, 1, xtol=1e-20)
    assert result.best_fixed.mean_power_w == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize("coupling", [0.3, 0.9, 0.99])
def test_against_foschini_and_miljanic(coupling, request):
    network, least_w = triangle(coupling)
    if coupling > 0.95:  # turns then do better, and would be the reference
        assert simulate(network, 200).best_fixed.mean_power_w < least_w.sum() / 2
        request.getfixturevalue("no_turns")
    result = simulate(network, 200)
    assert result.links["best_fixed_power_w"].tolist() == pytest.approx(least_w, rel=1e-3)
    assert result.best_fixed.proven


def test_interference_with_fading_against_a_root_on_the_recorded_gains():
    network, guess_w = triangle(0.6, "rayleigh")
    result = simulate(network, 2000, policy="full-power", record=True)
    cross = np.zeros((2000, 3, 3))
    for sender in range(3):  # with one link sending a watt, the interference is its cross gain

        class Alone(Policy):
            def decide(self, sender=sender):
                return np.eye(3)[sender]

        cross[:, :, sender] = simulate(network, 2000, policy=Alone, record=True, best_fixed=False).record.interference_w

    def shortfall(log_w):
        sinr = np.exp(log_w) * result.record.gain / (noise_w() + cross @ np.exp(log_w))
        return np.log2(1 + sinr).mean(axis=0) - network.links[0].target_bps / 1e6

    assert result.links["best_fixed_power_w"].tolist() == pytest.approx(
        np.exp(fsolve(shortfall, np.log(guess_w))), rel=1e-3
    )


def test_several_bands_under_interference_are_called_a_local_optimum():
    result = simulate(triangle(0.5, "rayleigh", bands=2)[0], 2000)
    assert not result.best_fixed.proven
    assert any("local optimum" in note for note in result.notes)


def test_its_cost_under_a_price():
    price = Profile(times_s=[0, 0.25], values=[1, 3], period_s=0.4)
    result = simulate(scenario(link(site_static_w=2, site_slope=5), price=price), 1000)
    mean_price = np.mean([1 if slot % 400 < 250 else 3 for slot in range(1000)])
    assert result.best_fixed.cost == pytest.approx((2 + 5 * result.best_fixed.mean_power_w) * mean_price / 3.6e6)

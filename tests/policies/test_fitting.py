"""The fits of closed-loop and drift-plus-penalty, against a brute-force grid of their options."""

from itertools import product

import numpy as np
import pytest

from netalloc import Controller, Event, Trace, simulate
from netalloc.baselines import search
from netalloc.policies.registry import policy_class
from netalloc.sim.trials import Replays
from netalloc.sim.world import World
from tests.helpers import link, scenario, shadowing_db, triangle

SLOTS = 1500
DRIVE = link(trace=Trace(snr_db=shadowing_db(SLOTS, 41)), target_bps=1.5e6)
CASES = {
    "drive": scenario(DRIVE),
    "slow fading": scenario(link(doppler_hz=10)),
    "independent fades": scenario(link()),
    "traffic": scenario(link(traffic="poisson", packet_bits=4000, doppler_hz=50)),
    "throughput": scenario(link(budget_w=4e-3, doppler_hz=20)).with_settings(objective="throughput"),
    "interference": triangle(0.4, "rayleigh")[0],
}
SLACKS = (-0.5, -0.1, -0.02, 0, 0.005, 0.02, 0.05, 0.1, 0.2, 0.5)
GRIDS = {
    "closed-loop": [
        {"gain_db": gain_db, "aim": 1 + slack} for gain_db, slack in product(np.geomspace(0.002, 5, 11), SLACKS)
    ],
    "drift-plus-penalty": [{"V": v, "margin": slack * v} for v, slack in product(np.geomspace(2, 3000, 11), SLACKS)],
}
both = pytest.mark.parametrize("policy", GRIDS)


def run(network, policy, **options):
    return simulate(network, SLOTS, policy=policy, options=options, best_fixed=False)


def best_of_grid(network, policy):
    """The least mean power, or the most throughput, among the grid's settings that meet every constraint."""
    trials = Replays(World(network.with_settings(slots=SLOTS)), None, "")
    kind = policy_class(policy)
    tried = [trials.rehearse(lambda fresh, given=given: kind(fresh, **given)) for given in GRIDS[policy]]
    if network.settings.objective == "throughput":
        return max(trial.spans.rate_bps.sum() for trial in tried if trial.all_met)
    return min(trial.spans.power_w.sum() for trial in tried if trial.all_met)


@both
@pytest.mark.parametrize("case", CASES)
def test_the_fit_is_as_good_as_a_grid(policy, case):
    found = run(CASES[case], policy)
    assert found.all_met
    if case == "throughput":
        assert found.throughput_bps >= 0.99 * best_of_grid(CASES[case], policy)
    else:
        assert found.mean_power_w <= 1.01 * best_of_grid(CASES[case], policy)


def test_closed_loop_aims_below_a_target_that_it_would_overshoot():
    snr_db = np.where(np.arange(SLOTS) < SLOTS / 2, 20, 0)  # bits are cheap at first, and then dear
    snr_db[0] = 0  # so that the loop starts far too high
    stepped = scenario(link(trace=Trace(snr_db=snr_db), target_bps=1e6))
    found = run(stepped, "closed-loop")
    assert 0 <= found.constraints["margin"].min() < 0.01
    assert found.mean_power_w < 0.9 * run(stepped, "closed-loop", aim=1).mean_power_w
    assert float(tuning_note(found).split("aiming at ")[1].split("%")[0]) < 100


def test_drift_plus_penalty_beats_the_blind_default_on_slow_fading():
    seeing = simulate(CASES["slow fading"], policy="drift-plus-penalty", best_fixed=False)
    assert seeing.all_met
    assert seeing.mean_power_w < simulate(CASES["slow fading"], best_fixed=False).mean_power_w


@both
def test_independent_links_are_fitted_as_if_each_were_alone(policy):
    links = [DRIVE, link(trace=Trace(snr_db=shadowing_db(SLOTS, 42, memory=0)))]
    alone = [run(scenario(one), policy).mean_power_w for one in links]
    assert run(scenario(*links), policy).links["mean_power_w"].tolist() == pytest.approx(alone)


def test_links_that_share_a_budget_from_a_later_slot_are_fitted_together():
    links = [link(site="s", doppler_hz=5), link(site="s", path_loss_db=105)]
    budget = Event(kind="budget", site="s", slot=300, budget_w=0.005)
    found = run(scenario(*links, events=(budget,)).with_settings(objective="throughput"), "drift-plus-penalty")
    assert found.all_met
    assert " to " not in tuning_note(found).split(", and")[0]


def tuning_note(result):
    return "".join(note for note in result.notes if "was tuned" in note)


@pytest.mark.parametrize(
    ("policy", "options", "words"),
    [
        ("closed-loop", {"aim": 1.25}, "aiming at 125.00% of"),
        ("drift-plus-penalty", {"V": 77}, "a V of 77,"),
        ("drift-plus-penalty", {"margin": 3}, "a margin of 3."),
    ],
)
def test_an_option_that_is_given_is_not_searched(policy, options, words):
    found = run(CASES["slow fading"], policy, **options)
    assert found.all_met
    assert words in tuning_note(found)


def test_with_its_settings_given_nothing_is_fitted():
    assert not tuning_note(run(scenario(), "drift-plus-penalty", V=50, margin=-1))
    assert not tuning_note(run(scenario(), "closed-loop", gain_db=0.3))
    assert Controller(scenario(), "closed-loop", options={"aim": 1.1}).decide() > 0


@both
def test_a_large_run_gets_fewer_trials_and_says_so(policy, monkeypatch):
    assert "stopped after" not in tuning_note(run(scenario(), policy))
    monkeypatch.setattr(search, "_MOST_WORK", 1)
    found = run(scenario(), policy)
    assert found.all_met
    assert "stopped after" in tuning_note(found)

"""The search for the cause of a miss does bounded work, and says so where that was too little to decide."""

from collections import Counter

import numpy as np
import pytest

from netalloc import Link, load_example, simulate
from netalloc.optimum import best_fixed, mixing, overload
from netalloc.optimum.problem import Problem
from netalloc.sim.run import Run
from sims.city import changed, town
from sims.misses import raised
from tests.helpers import link, noise_w, scenario
from tests.verdicts.test_cases import constant

STOPPED = "The search stopped without finding the cause"


@pytest.fixture
def work(monkeypatch):
    """Counts passes over the channels, sweeps over the histograms, and linear programmes."""
    counts = Counter()

    def count(owner, name, label):
        original = getattr(owner, name)

        def counted(*arguments, **options):
            counts[label] += 1
            return original(*arguments, **options)

        monkeypatch.setattr(owner, name, counted)

    count(Run, "play", "passes")
    count(Problem, "_respond", "sweeps")
    count(mixing, "_programme", "programmes")
    return counts


def statuses(result):
    return set(result.constraints["status"])


def has_stopped(result):
    return any(STOPPED in note for note in result.notes)


def test_a_short_city_needs_one_pass_to_rule_out_overload(work):
    result = simulate(town(6), 100, best_fixed=False)
    assert statuses(result) == {"met", "missed"}
    assert not has_stopped(result)
    assert work["passes"] <= 3  # the run, full power alone, and full power together
    assert work["sweeps"] <= 20


def test_an_overloaded_city_needs_few_passes(work):
    result = simulate(raised(town(6), 2.5), 500, best_fixed=False)
    assert {"met", "overloaded"} <= statuses(result)
    assert work["passes"] <= 5
    assert work["sweeps"] <= 400


def test_many_budgets_in_conflict_are_solved_for_only_twice(work):
    result = simulate(changed(town(6), budget_w=1e-3), 200, best_fixed=False)
    assert "conflict" in statuses(result)
    assert work["passes"] <= 3
    assert work["programmes"] <= 60


def test_links_that_share_nothing_need_no_search(work):
    result = simulate(scenario(link(traffic="steady")), 300, policy=constant(1e-6), best_fixed=False)
    assert statuses(result) == {"missed"}
    assert work["passes"] == 2


def test_a_search_that_is_cut_short_claims_no_conflict(monkeypatch, no_turns):
    links = raised(load_example("seven-cells"), 3)
    decided = simulate(links, 2000)
    assert statuses(decided) == {"met", "conflict"}
    assert not has_stopped(decided)

    monkeypatch.setattr(best_fixed, "_CAUSE_PASSES", (2, 2))
    for flag in (True, False):
        result = simulate(links, 2000, best_fixed=flag)
        assert statuses(result) == {"met", "missed"}
        assert set(result.constraints.query("not met")["obstacle"]) == {"unknown"}
        assert has_stopped(result)


def test_a_search_that_is_cut_short_claims_no_overload_that_the_whole_search_denies(monkeypatch):
    cells = raised(load_example("city-cells"), 2)
    whole = simulate(cells, 2000, policy="neely-yu", best_fixed=False).constraints["status"]
    assert {"overloaded", "missed"} <= set(whole)

    monkeypatch.setattr(overload, "_MOST_STEPS", 2)
    result = simulate(cells, 2000, policy="neely-yu", best_fixed=False)
    assert (whole[result.constraints["status"] == "overloaded"] == "overloaded").all()
    assert has_stopped(result)


@pytest.mark.parametrize(("share", "status"), [(0.97, "missed"), (1.03, "overloaded")])
def test_the_edge_of_overload_between_two_cells_against_its_formula(share, status):
    """The neighbour's least power has a closed form, and so has the most that the first cell can carry beside it."""
    cell = {"shared_carrier": "a", "channel": "c", "fading": "none", "max_power_w": 1, "tx_y_m": 0, "rx_y_m": 0}
    first = Link(link="first", site="1", tx_x_m=0, rx_x_m=180, target_bps=1e6, **cell)
    second = Link(link="second", site="2", tx_x_m=400, rx_x_m=300, target_bps=2e6, **cell)
    probe = simulate(scenario(first, second), 10, policy="full-power", best_fixed=False, record=True).record
    gain = probe.gain[0]
    heard_w = probe.interference_w[0]  # from 1 W
    quiet_w = noise_w(first.bandwidth_hz)
    second_w = (2 ** (second.target_bps / second.bandwidth_hz) - 1) * (quiet_w + heard_w[1]) / gain[1]
    most_bps = first.bandwidth_hz * np.log2(1 + gain[0] / (quiet_w + second_w * heard_w[0]))

    cells = scenario(first.replace(target_bps=share * most_bps), second)
    result = simulate(cells, 10, policy="full-power", best_fixed=False)
    assert result.constraints["status"].tolist() == [status, "met"]
    assert result.carriers["carried"][0] == pytest.approx(min(1 / share, 1), rel=2e-3)

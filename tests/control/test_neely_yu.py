"""The paper's update with its margin, on carriers, and what its verdict says."""

import re

import numpy as np
import pytest

from netalloc import Event, load_example, simulate
from netalloc.files.scenarios.examples import example_paths
from netalloc.report.words import guarantee, verdict
from sims.accuracy import random_scenario
from sims.cells import random_cell
from tests.helpers import link, scenario

MARGIN = {"policy": "neely-yu", "options": {"margin": 1}}


@pytest.mark.parametrize("network", [random_scenario(0), random_scenario(1), random_cell(0, 0.1), random_cell(1, 0.8)])
def test_with_a_margin_it_meets_its_targets_near_the_best_fixed(network):
    result = simulate(network, **MARGIN)
    assert result.all_met
    assert 1 < result.ratio_to_best_fixed < 1.015
    assert (result.history.target_price[-1] > 0).all()


def test_the_margin_is_in_units_of_one_over_v():
    network = scenario(link(fading="none"))
    surplus = simulate(network, policy="neely-yu", options={"margin": 3, "V": 200}).throughput_bps - 2e6
    assert surplus == pytest.approx(3 / 200 * 1e6 / np.log(2) * 3 / 4, rel=0.1)


@pytest.mark.parametrize("name", example_paths())
def test_it_runs_on_every_example_and_ends_near_its_targets(name):
    result = simulate(load_example(name), policy="neely-yu", best_fixed=False)
    assert result.throughput_bps > 0.9 * result.series["target_bps"].mean()


def test_shares_stay_in_the_simplex_when_the_carrier_is_overloaded():
    share = simulate(random_cell(0, 1.3), 2000, record=True, best_fixed=False, **MARGIN).record.share
    assert share.min() >= 0
    assert share.sum(axis=1).max() <= 1 + 1e-9
    assert share[-1].sum() == pytest.approx(1)


def test_as_published_it_ends_about_one_over_v_short_and_its_queue_says_so():
    said = verdict(result := simulate(scenario(link(fading="none")), policy="neely-yu"))
    assert 0.3 / 100 < -result.constraints["margin"][0] < 1.5 / 100
    assert "miss by about 1/V = 1.0%" in said
    assert float(re.search(r"accounts for ([\d.]+)%", said)[1]) > 90
    assert "more than 1/V" not in said


def test_it_owns_up_to_budgets_and_delays():
    late = simulate(load_example("quiet-cell"), 5000, policy="neely-yu", best_fixed=False)
    assert "does not pursue a limit on delay" in verdict(late)
    over = simulate(load_example("small-cell"), policy="neely-yu", objective="throughput", best_fixed=False)
    excess = -over.constraints.query("kind != 'target'")["margin"].min()
    assert f"excess over a budget is {excess:.1%}" in verdict(over)


def test_a_larger_shortfall_is_not_put_down_to_one_over_v():
    outage = Event(kind="outage", link="1", slot=3000, duration_slots=3000)
    assert "more than 1/V explains" in verdict(
        simulate(scenario(link(traffic="steady"), events=[outage]), policy="neely-yu")
    )


@pytest.mark.parametrize("options", [{}, {"margin": 1}])
def test_the_bounded_example_shows_bounds_that_hold(options):
    example = load_example("bounded-fading")
    result = simulate(example.replace(settings=example.settings.replace(options=options)), record=True)
    fades = result.record.gain / result.record.gain.mean(axis=0)
    assert (fades.min(), fades.max(), fades.var()) == pytest.approx((0.5, 1.5, 1 / 12), rel=0.03)
    assert [bound.theorem for bound in result.guarantee.bounds] == ["Theorem 1", "Theorem 3"]
    assert all(bound.measured <= bound.bound for bound in result.guarantee.bounds)
    assert "loose" in guarantee(result)[0]

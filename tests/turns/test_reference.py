"""The reference that takes turns, and what a run says of who sends when."""

import numpy as np
import pandas as pd
import pytest

from netalloc import charts, load_result, save_report, save_result, save_scenario, simulate
from sims.turns import equal_links, featured, scattered
from tests.helpers import noise_w


def expected_by_slot(result):
    """Each band's mean power and each link's mean rate in each slot, if `best_turns` is played at random."""
    links = result.scenario.links
    bands = result.bands.reset_index()
    owner = pd.Index(result.links["link"]).get_indexer(bands["link"])
    band_hz = np.array([link.bandwidth_hz / link.band_count for link in links])[owner]
    gain = result.record.gain_matrix()
    power_w = np.zeros((result.slots, len(links)))
    rate_bps = np.zeros((result.slots, len(links)))
    for (_, _, start, stop, share), rows in result.best_turns.merge(bands).groupby(
        ["group", "turn", "start_slot", "stop_slot", "share"]
    ):
        sent_w = np.bincount(rows["index"], rows["power_w"], len(bands))
        own_w = np.einsum("tkk->tk", gain[start:stop]) * sent_w
        sinr = own_w / (noise_w(band_hz) + gain[start:stop] @ sent_w - own_w)
        rate_bps[start:stop] += share * (band_hz * np.log2(1 + sinr)) @ np.eye(len(links))[owner]
        power_w[start:stop] += share * np.bincount(owner, sent_w)
    return power_w, rate_bps


def beside_a_lone_link():
    scenario = featured("a site's budget", 1)
    lone = scenario.links[0].replace(link="lone", channel=None)
    return scenario.replace(links=(*scenario.links, lone))


@pytest.mark.parametrize("name", ["three bands", "five events", "most throughput, with budgets"])
def test_the_best_turns_do_what_is_said_of_them(name):
    result = simulate(featured(name, 1), 8000, policy="full-power", record=True)
    power_w, rate_bps = expected_by_slot(result)
    assert (result.best_fixed.takes_turns, result.best_fixed.proven, result.best_fixed_powers) == (True, False, None)
    assert power_w.sum(axis=1).mean() == pytest.approx(result.best_fixed.mean_power_w)
    assert rate_bps.sum(axis=1).mean() == pytest.approx(result.best_fixed.throughput_bps)
    turns = result.best_turns.drop_duplicates(["group", "turn"])
    assert turns.groupby(["group", "start_slot"])["share"].sum().max() <= 1 + 1e-6
    for row in result.constraints.itertuples():
        values, sign = (rate_bps, 1) if row.kind == "target" else (power_w, -1)
        achieved = values[row.start_slot : row.stop_slot, row.owner].sum() / row.slots
        assert sign * (achieved / row.required - 1) > -1e-6


def test_a_link_on_its_own_spectrum_keeps_its_best_fixed_power_beside_the_turns():
    scenario = beside_a_lone_link()
    result = simulate(scenario, 2000)
    alone = simulate(scenario.replace(links=scenario.links[-1:]), 2000)
    assert result.best_fixed.takes_turns
    assert "lone" not in set(result.best_turns["link"])
    assert result.links["best_fixed_power_w"].iloc[-1] == pytest.approx(alone.best_fixed.mean_power_w, rel=1e-3)


@pytest.mark.parametrize("best_fixed", [True, False])
def test_a_target_that_turns_can_meet_is_missed_and_not_in_conflict(best_fixed):
    result = simulate(equal_links(target_bps=2e5), 1000, policy="full-power", best_fixed=best_fixed)
    assert set(result.constraints["status"]) == {"missed"}
    assert set(result.constraints["obstacle"]) == {"none"}


def test_a_budget_that_no_turns_can_keep_is_named():
    scenario = equal_links(target_bps=2e5)  # in turns each takes 4.3 mW, and alone 1.6 mW
    scenario = scenario.replace(links=(scenario.links[0].replace(budget_w=1e-3), *scenario.links[1:]))
    missed = simulate(scenario).constraints.query("not met")
    assert missed[["name", "status", "obstacle"]].to_numpy().tolist() == [["1", "conflict", "link budget"]]


def test_the_table_of_turns_is_what_was_sent():
    result = simulate(featured("five events", 1), record=True, best_fixed=False)
    sent_w = result.record.power_w
    for _, rows in result.turns.groupby("turn"):
        senders = result.links["link"].isin(rows["link"]).to_numpy()
        slots = ((sent_w > 0) == senders).all(axis=1)
        assert rows["share"].iloc[0] == pytest.approx(slots.mean())
        assert rows["power_w"].tolist() == pytest.approx(sent_w[slots][:, senders].mean(axis=0))
    assert (result.turns["share"] * result.turns["power_w"]).sum() == pytest.approx(result.mean_power_w)


def test_turns_are_saved_shown_and_stay_text(cli, tmp_path):
    scenario = scattered(1, 4, 60, channel="=1")
    scenario = scenario.replace(links=(scenario.links[0].replace(link="<b>007"), *scenario.links[1:]))
    result = simulate(scenario, 1000)
    save_result(result, tmp_path / "run")
    pd.testing.assert_frame_equal(load_result(tmp_path / "run").turns, result.turns)
    assert "\n=1," not in (tmp_path / "run/turns.csv").read_text()

    save_report(result, tmp_path / "run.html")
    page = (tmp_path / "run.html").read_text()
    assert "Who sends when" in page
    assert "<b>007" not in page
    assert set(charts.turns(result).data["Link"]) == set(result.links["link"])

    save_scenario(result.scenario, tmp_path / "turns.toml")
    shown = cli("run", "turns.toml").out
    assert "the best schedule of turns" in shown
    assert "<b>007 at " in shown

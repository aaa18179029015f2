"""What must hold on every scenario, whatever features it mixes."""

from functools import cache

import numpy as np
import pytest
from scipy.optimize import minimize

from netalloc import Policy, simulate
from netalloc.policies.registry import policies_for
from sims.mixed import FEATURES, draw
from tests.helpers import noise_w

SEEDS = range(48)
every_draw = pytest.mark.parametrize("seed", SEEDS)


@cache
def drawn(seed):
    return draw(seed, slots=(5, 60, 250)[seed % 3], tight=seed % 4 == 0)


@cache
def judged(seed):
    return simulate(drawn(seed).scenario, policy="full-power", record=True)


def schedule(result):
    """Which row of the best fixed powers is in force, as (slots, bands, rows)."""
    rows, bands = result.best_fixed_powers, result.bands.reset_index()
    band, slot = rows.merge(bands, on=["link", "band"])["index"].to_numpy(), np.arange(result.slots)[:, None, None]
    standing = (rows["start_slot"].to_numpy() <= slot) & (slot < rows["stop_slot"].to_numpy())
    return standing & (np.arange(len(bands))[:, None] == band)


def played(scenario, power_w, **options):
    class Listed(Policy):
        slot = 0

        def decide(self):
            return np.minimum(power_w[self.slot], self.network.peak_w)

        def observe(self, feedback):
            self.slot += 1

    return simulate(scenario, policy=Listed, best_fixed=False, **options)


def signed(result, figures):
    """The objective, of which less is better."""
    return getattr(figures, result.metric) * (-1 if result.objective == "throughput" else 1)


def test_the_draws_hold_every_feature_and_every_outcome():
    assert {name for seed in SEEDS for name in drawn(seed).features} == set(FEATURES)
    proven = [judged(seed).best_fixed and judged(seed).best_fixed.proven for seed in SEEDS]
    assert min(proven.count(outcome) for outcome in (True, False, None)) >= 4


@every_draw
def test_the_best_fixed_powers_do_what_is_said_of_them(seed):
    result = judged(seed)
    assert not any("did not settle" in note for note in result.notes)
    if result.best_fixed is None:
        assert result.links["best_fixed_power_w"].isna().any()
        return
    again = played(result.scenario, schedule(result) @ result.best_fixed_powers["power_w"].to_numpy())
    assert again.all_met
    for figure in ("mean_power_w", "energy_j", "throughput_bps", result.metric):
        assert getattr(again, figure) == pytest.approx(getattr(result.best_fixed, figure), rel=1e-4)
    assert again.links["mean_power_w"].tolist() == pytest.approx(result.links["best_fixed_power_w"].tolist())


def searched(result):
    """The best powers that SLSQP finds, on a model of the run that is written out again here."""
    scenario, record, standing = result.scenario, result.record, schedule(result)
    links, on = scenario.links, record.chosen_w > 0
    owner = np.repeat(np.arange(len(links)), [one.band_count for one in links])
    band_hz, peak_w, factor, cap = np.array(
        [(one.bandwidth_hz / one.band_count, one.max_power_w / one.band_count, *one.rate_shape) for one in links]
    )[owner].T
    cross = np.zeros((result.slots, len(owner), len(owner)))
    for sender in np.flatnonzero([links[index].channel is not None for index in owner]):
        alone_w = np.tile(peak_w * (np.arange(len(owner)) == sender), (result.slots, 1))
        cross[:, :, sender] = played(scenario, alone_w, record=True).record.interference_w / peak_w[sender]
    price = scenario.price.at(np.arange(result.slots), scenario.settings.slot_s) if scenario.price else 1.0
    slope = np.array([one.site_slope for one in links])[owner]
    site = result.links["site"].to_numpy()[owner]

    def powers(log_share):
        return standing @ np.exp(log_share) * peak_w * on

    def rates(power_w):
        sinr = power_w * record.gain / (noise_w(band_hz) + np.einsum("tij,tj->ti", cross, power_w))
        return band_hz * np.minimum(factor * np.log2(1 + sinr), cap)

    def objective(log_share):
        power_w = powers(log_share)
        return (
            -np.log(rates(power_w).sum())
            if result.objective == "throughput"
            else np.log((power_w @ slope * price).sum())
        )

    def margins(log_share):
        power_w = powers(log_share)
        rate_bps, found = rates(power_w), []
        for row in result.constraints.itertuples():
            bands = site == row.name if row.kind == "site budget" else owner == row.owner
            values, sign = (rate_bps, 1) if row.kind == "target" else (power_w, -1)
            found.append(sign * (values[row.start_slot : row.stop_slot, bands].sum() / row.slots / row.required - 1))
        return np.array(found) - 1e-6

    rows = standing.shape[2]
    options = {"bounds": [(-25, 0)] * rows, "constraints": {"type": "ineq", "fun": margins}, "method": "SLSQP"}
    return [powers(minimize(objective, np.full(rows, start), **options, tol=1e-10).x) for start in (-1.0, -5.0)]


def test_an_independent_search_finds_nothing_better_where_the_optimum_is_proven():
    gaps = []
    for result in (judged(seed) for seed in SEEDS):
        if result.best_fixed and result.best_fixed.proven:
            best = signed(result, result.best_fixed)
            others = [played(result.scenario, power_w) for power_w in searched(result)]
            gaps.append(min([(signed(result, one) - best) / abs(best) for one in others if one.all_met], default=1))
    assert min(gaps) > -1e-4
    assert np.median(gaps) < 1e-3  # the search is good enough to have found one


@every_draw
def test_water_filling_is_a_limit_and_reach_is_the_same_for_all(seed):
    scenario, first = drawn(seed).scenario, judged(seed)
    results = {name: simulate(scenario, policy=name, best_fixed=False) for name in policies_for(scenario)}
    statuses = np.array([result.constraints["status"] for result in (first, *results.values())])
    for found in map(set, statuses.T):
        assert found == {"unreachable"} or "unreachable" not in found
        assert len(found - {"met"}) <= 1
    if limit := results.pop("water-filling", None):
        rivals = [result for result in results.values() if result.all_met] + [first.best_fixed] * bool(first.best_fixed)
        assert limit.all_met or not rivals
        for rival in rivals:
            assert signed(limit, limit) <= signed(limit, rival) + 1e-5 * abs(signed(limit, rival))

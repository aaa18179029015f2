"""What must hold on every scenario, whatever features it mixes."""

from functools import cache

import numpy as np
import pytest
from scipy.optimize import minimize

from netalloc import Decision, Policy, simulate
from netalloc.policies.registry import policies_for
from netalloc.sim.policy import Role
from sims.mixed import FEATURES, draw
from tests.helpers import noise_w

SEEDS = range(72)
IN_TURNS = 48  # the first with shared carriers
every_draw = pytest.mark.parametrize("seed", SEEDS)


@cache
def drawn(seed):
    return draw(seed, slots=(5, 60, 250)[seed % 3], tight=seed % 4 == 0, shared=seed >= IN_TURNS)


@cache
def judged(seed):
    return simulate(drawn(seed).scenario, policy="full-power", record=True)


def schedule(result):
    """Which row of the best fixed powers is in force, as (slots, bands, rows)."""
    rows, bands = result.best_fixed_powers, result.bands.reset_index()
    band, slot = rows.merge(bands, on=["link", "band"])["index"].to_numpy(), np.arange(result.slots)[:, None, None]
    standing = (rows["start_slot"].to_numpy() <= slot) & (slot < rows["stop_slot"].to_numpy())
    return standing & (np.arange(len(bands))[:, None] == band)


def played(scenario, power_w, share=None, **options):
    """Powers and shares are (slots, bands)."""
    first = np.cumsum([0, *(one.band_count for one in scenario.links)])[:-1]

    class Listed(Policy):
        slot = 0

        def decide(self):
            shares = None if share is None else share[self.slot, first]
            return Decision(power_w=np.minimum(power_w[self.slot], self.network.peak_w), share=shares)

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
    if (turns := result.best_turns) is not None:  # tests/turns tries such a schedule slot by slot
        energy = (turns["share"] * turns["power_w"] * (turns["stop_slot"] - turns["start_slot"])).groupby(turns["link"])
        links = result.links.set_index("link")
        assert (links["best_fixed_power_w"] * links["slots"])[list(energy.groups)].tolist() == pytest.approx(
            energy.sum().tolist()
        )
        return
    again = played(
        result.scenario, *(schedule(result) @ result.best_fixed_powers[x].to_numpy() for x in ("power_w", "share"))
    )
    assert again.all_met
    for figure in ("mean_power_w", "energy_j", "throughput_bps", result.metric):
        assert getattr(again, figure) == pytest.approx(getattr(result.best_fixed, figure), rel=1e-4)
    assert again.links["mean_power_w"].tolist() == pytest.approx(result.links["best_fixed_power_w"].tolist())


def searched(result):
    """The best powers and shares that SLSQP finds, on a model of the run that is written out again here."""
    scenario, record, standing = result.scenario, result.record, schedule(result)
    links, on = scenario.links, record.chosen_w > 0
    owner = np.repeat(np.arange(len(links)), [one.band_count for one in links])
    band_hz, peak_w, factor, cap = np.array(
        [(one.bandwidth_hz / one.band_count, one.max_power_w / one.band_count, *one.rate_shape) for one in links]
    )[owner].T
    cross = np.zeros((result.slots, len(owner), len(owner)))
    for sender in np.flatnonzero([links[index].channel in scenario.channels() for index in owner]):
        alone_w = np.tile(peak_w * (np.arange(len(owner)) == sender), (result.slots, 1))
        cross[:, :, sender] = played(scenario, alone_w, record=True).record.interference_w / peak_w[sender]
    price = scenario.price.at(np.arange(result.slots), scenario.settings.slot_s) if scenario.price else 1.0
    slope = np.array([one.site_slope for one in links])[owner]
    site = result.links["site"].to_numpy()[owner]

    carriers = scenario.carriers()
    awake_w, carrier = np.zeros(len(links)), np.zeros((len(links), len(carriers)))
    for index, one in enumerate(carriers):
        awake_w[one.links], carrier[one.links, index] = one.static_w - one.sleep_w, 1
    first, rows = np.unique(owner, return_index=True)[1], standing.shape[2]
    timed, epoch_starts = carrier.any(axis=1)[owner], np.unique(result.best_fixed_powers["start_slot"])

    def plan(x):
        """The logarithms of each row's power over its peak, then of its share."""
        share = np.where(timed, (standing @ np.exp(x[rows:]))[:, first[owner]], 1) if carriers else np.ones(on.shape)
        return standing @ np.exp(x[:rows]) * peak_w * on, share

    def rates(power_w, share):
        sinr = power_w * record.gain / (noise_w(band_hz) + np.einsum("tij,tj->ti", cross, power_w * share))
        return share * band_hz * np.minimum(factor * np.log2(1 + sinr), cap)

    def objective(x):
        power_w, share = plan(x)
        if result.objective == "throughput":
            return -np.log(rates(power_w, share).sum())
        return np.log((((power_w * share) @ slope + (share * on)[:, first] @ awake_w) * price).sum())

    def margins(x):
        power_w, share = plan(x)
        rate_bps, found = rates(power_w, share), [*(1 - share[epoch_starts][:, first] @ carrier).ravel()]
        for row in result.constraints.itertuples():
            bands = site == row.name if row.kind == "site budget" else owner == row.owner
            values, sign = (rate_bps, 1) if row.kind == "target" else (power_w * share, -1)
            found.append(
                sign * (values[row.start_slot : row.stop_slot, bands].sum() / row.slots / (row.required or np.nan) - 1)
            )
        return np.nan_to_num(found, nan=1) - 1e-6

    size = rows * (2 if carriers else 1)
    options = {"bounds": [(-25, 0)] * size, "constraints": {"type": "ineq", "fun": margins}, "method": "SLSQP"}
    found = [minimize(objective, np.full(size, start), **options, tol=1e-10).x for start in (-1.0, -5.0)]
    return [plan(x) for x in found if margins(x).min() > -1e-6]


@pytest.mark.parametrize("seeds", [SEEDS[:IN_TURNS], SEEDS[IN_TURNS:]], ids=["own spectrum", "in turns"])
def test_an_independent_search_finds_nothing_better_where_the_optimum_is_proven(seeds):
    gaps = []
    for result in map(judged, seeds):
        if result.best_fixed and result.best_fixed.proven:
            best = signed(result, result.best_fixed)
            others = [played(result.scenario, *plan) for plan in searched(result)]
            gaps.append(min([(signed(result, one) - best) / abs(best) for one in others if one.all_met], default=1))
    assert min(gaps) > -1e-4
    assert np.median(gaps) < 1e-3  # the search is good enough to have found one


@every_draw
def test_water_filling_is_a_limit_and_reach_is_the_same_for_all(seed):
    scenario, first = drawn(seed).scenario, judged(seed)
    slow = policies_for(scenario, Role.TEXTBOOK)  # plain Python; tests/research has them
    names = [name for name in policies_for(scenario) if name not in slow]
    names.remove("full-power")  # which is the first
    names.remove("channel-aware")  # which is the default, unless it is given a delay
    results = {name: simulate(scenario, policy=name, best_fixed=False) for name in names}
    statuses = np.array([result.constraints["status"] for result in (first, *results.values())])
    for found in map(set, statuses.T):
        assert found == {"unreachable"} or "unreachable" not in found
        assert len(found - {"met"}) <= 1
    if limit := results.pop("water-filling", None):
        rivals = [result for result in (first, *results.values()) if result.all_met] + [first.best_fixed] * bool(
            first.best_fixed
        )
        assert limit.all_met or not rivals
        for rival in rivals:
            assert signed(limit, limit) <= signed(limit, rival) + 1e-5 * abs(signed(limit, rival))

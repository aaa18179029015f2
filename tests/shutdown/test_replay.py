"""The replay's decisions and figures, against recounts from its schedule and exhaustive searches."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from netalloc import InputError, Profile
from netalloc.control.shutdown.forecast import Forecast, Outlook
from netalloc.files.counters.power_model import model_json
from netalloc.metering.models import Draw, FittedModel
from sims.sectors import UNLIKE, made_up

# Two EARTH macro chains with LTE's signals, worked out from docs/network.md.
IDLE_W = 2 * (75 + (130 - 75) * 4 / 14 + 4.7 * 20 * 8 / 168)
LOAD_W = 2 * (130 + 4.7 * 20) - IDLE_W
MIXED = made_up(12, 4, layouts=UNLIKE)
STEP = ["time", "site", "sector"]


def recount(rows, on, idle_w=IDLE_W, load_w=LOAD_W, off_w=0.51 * IDLE_W):
    """By sector-step that has all its rows: the watts saved, from each cell's draw before and after, and congestion."""
    rows = rows.assign(on=np.asarray(on), demand=rows["load"] * rows["bandwidth_mhz"].astype(float))
    rows = rows.assign(left=rows["bandwidth_mhz"].astype(float) * rows["on"], moved=rows["demand"] * ~rows["on"])
    sums = rows.groupby(STEP, observed=True)[["left", "moved"]].transform("sum")
    after_w = np.where(rows["on"], idle_w + load_w * (rows["load"] + sums["moved"] / sums["left"]), off_w)
    rows = rows.assign(before_w=idle_w + load_w * rows["load"], after_w=after_w, off=~rows["on"], cells=1)
    steps = rows.groupby(STEP, observed=True)[["before_w", "after_w", "demand", "left", "off", "cells"]].sum()
    steps = steps[steps["cells"] == steps.groupby(STEP[1:], observed=True)["cells"].transform("max")]
    congested = (steps["off"] > 0) & (steps["demand"].round(9) > 0.8 * steps["left"])
    return steps.assign(saved_w=steps["before_w"] - steps["after_w"], congested=congested)


def sparse(rows, missing=0.05):
    return rows.sample(frac=1 - missing, random_state=0).reset_index(drop=True)


def switches(found):
    """By cell and date."""
    on = found.schedule.pivot(index="time", columns="cell", values="on")
    return (on != on.shift(fill_value=True)).groupby(on.index.date).sum()


@pytest.mark.parametrize("step", ["1h", "15min"])
def test_the_written_schedule_gives_the_figures(step, replay, tmp_path):
    rows = sparse(made_up(12, 4, step=step, layouts=UNLIKE))
    found = replay(rows, 0.02, out=tmp_path / "out")
    schedule = pd.read_csv(tmp_path / "out/schedule.csv", parse_dates=["time"])
    assert list(schedule) == ["time", "cell", "on"]
    assert schedule[["time", "cell"]].to_numpy().tolist() == rows[["time", "cell"]].to_numpy().tolist()
    steps, kwh = recount(rows, schedule["on"] == 1), pd.Timedelta(step) / pd.Timedelta("1h") / 1000
    ours, judged = found.policies.iloc[0], steps[steps["cells"] > 1]
    assert ours["saved_kwh"] == pytest.approx(steps["saved_w"].sum() * kwh)
    assert ours["saved_share"] == pytest.approx(steps["saved_w"].sum() / steps["before_w"].sum())
    assert ours["off_share"] == pytest.approx(judged["off"].sum() / (judged["cells"] - 1).sum())
    assert 0 < ours["congested_share"] == pytest.approx(judged["congested"].mean())
    by_site = steps.groupby("site", observed=True)["saved_w"].sum() * kwh
    assert found.sites.set_index("site")["saved_kwh"].to_dict() == pytest.approx(by_site.to_dict())
    listed = pd.read_csv(tmp_path / "out/congested.csv", parse_dates=["time"])
    expected = {(time, f"{site}/{sector}") for time, site, sector in steps.index[steps["congested"]]}
    assert set(zip(listed["time"], listed["sector"], strict=True)) == expected
    band = rows["frequency_mhz"].astype(int)
    assert schedule["on"][band == band.groupby([rows["site"], rows["sector"]], observed=True).transform("min")].all()
    assert any("count for neither energy nor congestion" in warning for warning in found.warnings)


@pytest.mark.parametrize("hour", [1, 54])
def test_no_decision_sees_its_own_hour_or_a_later_one(hour, replay):
    start = MIXED["time"].min() + pd.Timedelta(hours=hour)
    changed = MIXED.assign(load=MIXED["load"].mask(MIXED["time"] >= start, 3 * MIXED["load"][::-1].to_numpy()))
    one, other = (
        replay(rows, 0.02, max_switches=4, rename="load=offered load").schedule["on"] for rows in (MIXED, changed)
    )
    assert (one == other)[MIXED["time"] <= start].all()
    assert (one != other)[MIXED["time"] <= start + pd.Timedelta("6h")].any()


@pytest.mark.parametrize(
    "rows",
    [made_up(3, 14), made_up(20), made_up(20, 4, step="15min"), made_up(24, layouts=UNLIKE), sparse(made_up(20), 0.2)],
    ids=["three sectors", "twenty", "quarters", "unlike carriers", "missing rows"],
)
@pytest.mark.parametrize("limit", [0.01, 0.002])
def test_the_limit_holds_and_more_is_saved_than_by_night(rows, limit, replay):
    found = replay(rows, limit)
    steps = recount(rows, found.schedule["on"])
    assert steps["congested"][steps["cells"] > 1].mean() <= limit
    ours, night, thresholds, foresight = found.policies["saved_kwh"]
    assert night < ours < foresight > thresholds


def test_when_traffic_doubles_congestion_is_back_on_pace_in_two_days(replay):
    rows = made_up(60)
    hours = (rows["time"] - rows["time"].min()) // pd.Timedelta("1h")
    rows["load"] = rows["load"].mask(hours >= 84, np.minimum(2 * rows["load"], 1))
    steps = recount(rows, replay(rows).schedule["on"]).groupby("time")[["congested", "off"]].mean()
    so_far = steps["congested"].expanding().mean()
    assert steps["congested"].iloc[84] > 0.1  # the shock is real
    assert (so_far.iloc[84 + 48 :] <= 0.01).all()
    assert steps["off"].iloc[84 + 48 :].mean() > 0.5


def test_foresight_is_the_best_of_all_schedules(replay):
    rows = made_up(1, 1, layouts=[((800, 10), (1800, 5), (2600, 20))]).iloc[:15]
    rows["load"] = np.random.default_rng(1).uniform(0, 0.5, 15).round(3)
    prices = np.array([1, 3, 0.5, 2, 1])
    price = Profile(times_s=3600 * np.arange(5), values=prices, period_s=86_400)
    options = [recount(rows, np.tile([True, *on], 5)) for on in itertools.product([True, False], repeat=2)]
    saved, congested = (np.array([one[name] for one in options]) for name in ("saved_w", "congested"))
    every = np.array(list(itertools.product(range(4), repeat=5)))
    worth, broken = saved[every, range(5)] @ prices / 1000, congested[every, range(5)].sum(axis=1)
    best = [worth[broken <= allowed].max() for allowed in range(3)]
    assert best[0] < best[1] < best[2]
    found = [replay(rows, limit, price=price).policies["saved_cost"].iloc[-1] for limit in (0.1, 0.2, 0.5)]
    assert found == pytest.approx(best)


def test_the_baselines_are_what_they_are_said_to_be(replay):
    rows = made_up(6, 4)
    found, on = replay(rows), []
    levels, last = np.zeros(6, int), np.full(6, np.nan)
    for load in rows["load"].to_numpy().reshape(-1, 6, 3):
        for sector, demand in enumerate(last):
            while levels[sector] and demand / (50, 30, 10)[levels[sector]] > found.thresholds["wake"]:
                levels[sector] -= 1
            while levels[sector] < 2 and demand / (30, 10)[levels[sector]] < found.thresholds["sleep"]:
                levels[sector] += 1
            on += [True, levels[sector] < 2, levels[sector] < 1]
        last = load @ [10, 20, 20]
    by_night = (rows["time"].dt.hour >= 6) | (rows["frequency_mhz"] != 2600)
    for row, steps in ((1, recount(rows, by_night)), (2, recount(rows, on))):
        assert found.policies["saved_kwh"][row] == pytest.approx(steps["saved_w"].sum() / 1000)
        assert found.policies["congested_steps"][row] == steps["congested"].sum()
    assert 0.005 < found.policies["congested_share"][2] <= 0.01


def test_protected_cells_and_hours_stay_on_and_switches_are_limited(replay):
    free = replay(MIXED, 0.05)
    found = replay(MIXED, 0.05, protect=["S2", "*-2100"], protect_hours="23:30-1,4-5", max_switches=4)
    protected = (MIXED["site"] == "S2") | (MIXED["frequency_mhz"] == 2100)
    for kept in (protected, *(MIXED["time"].dt.hour == hour for hour in (23, 0, 4))):
        assert found.schedule["on"][kept].all()
        assert not free.schedule["on"][kept].all()
    assert not found.schedule["on"][MIXED["time"].dt.hour == 1].all()
    assert switches(found).max(axis=None) == 4 < switches(free).max(axis=None)
    assert found.cells.set_index("cell")["switches_a_day"].to_dict() == pytest.approx(switches(found).mean().to_dict())
    assert (replay(MIXED, protect_hours="0-6").policies["saved_kwh"] > 0).tolist() == [True, False, True, True]


def test_stamps_that_are_ends_protect_the_hour_before_them(replay):
    later = MIXED.assign(time=MIXED["time"] + pd.Timedelta("1h"))
    with pytest.raises(InputError, match="--rename 'time=end'"):
        replay(later, protect_hours="2-4")
    starts = replay(MIXED, protect_hours="2-4")
    ends = replay(later, protect_hours="2-4", rename="time=end")
    assert (starts.schedule["on"] == ends.schedule["on"]).all()
    assert (ends.schedule["time"] - MIXED["time"] == pd.Timedelta("1h")).all()


def test_a_price_moves_the_risks_to_the_dear_hours(replay, write):
    rows, prices = made_up(45, seed=1), np.where(np.arange(24) // 6 == 2, 0.5, 0.02)
    path = write("hour,price (EUR/kWh)\n" + "".join(f"{hour},{price}\n" for hour, price in enumerate(prices)), "p.csv")
    plain, priced = replay(rows), replay(rows, price=path)
    steps = [recount(rows, found.schedule["on"])["saved_w"].groupby("time").sum() for found in (plain, priced)]
    before, after = (one @ prices[one.index.hour] / 1000 for one in steps)
    assert priced.policies["saved_cost"][0] == pytest.approx(after) == priced.cells["saved_cost"].sum()
    assert (priced.policies["within_limit"][0], priced.unit) == (True, "EUR")
    dear = [(found.congested["time"].dt.hour // 6 == 2).mean() for found in (plain, priced)]
    assert dear[0] < 0.5 < 0.8 < dear[1]
    assert after > 0.98 * before  # too short a queue would spend all that is allowed in the first dear hour


def test_a_fitted_model_picks_the_carrier_that_saves_more(replay, write):
    rows = made_up(1, 3).assign(load=0.3)  # one of the two upper carriers can go
    terms = {"800": (100, 100, None), "1800": (400, 200, 300), "2600": (200, 200, None)}
    units = [
        Draw(name=f"S1-1-{band}", kind="any", cells=1, idle=idle, load=load, shutdown=shutdown)
        for band, (idle, load, shutdown) in terms.items()
    ]
    path = write(model_json(FittedModel(has_unit=False, per="cell", kinds=(), units=units)), "model.json")
    by_preset, found = replay(rows), replay(rows, power_model=path, power_scale=2)
    assert [one.cells["cell"][one.cells["off_share"] > 0].tolist() for one in (by_preset, found)] == [
        ["S1-1-2600"],
        ["S1-1-1800"],
    ]
    draws = (2 * np.tile(one, 72) for one in ([100, 400, 200], [100, 200, 200], [51, 100, 102]))
    assert found.cells["saved_kwh"].sum() == pytest.approx(
        recount(rows, found.schedule["on"], *draws)["saved_w"].sum() / 1000
    )


def test_a_carrier_stays_on_if_its_traffic_would_cost_more_elsewhere(replay):
    rows = made_up(1, 3, layouts=[((800, 5), (3500, 100))])
    rows["load"] = np.tile([0, 0.025], 72)  # it would fit, as half of the low band
    assert 0.49 * IDLE_W < LOAD_W * (0.5 - 0.025)
    assert replay(rows, 0.5).policies["off_share"][3] == 0
    rows["load"] = 0.025
    assert replay(rows, 0.5).schedule["on"].all()
    assert not replay(rows.assign(load=0.005), 0.5).schedule["on"].all()


def test_the_odds_are_students():
    gaps = np.array([-3, 0, 0.5, 2, 30])
    odds = Outlook(np.full(5, 0.3), np.full(5, 0.1)).odds_above(0.3 + 0.1 * gaps)
    assert odds == pytest.approx(stats.t.sf(gaps * stats.t.std(4), 4))


def test_the_forecast_nears_the_least_error_of_a_known_process():
    rng, forecast, errors = np.random.default_rng(0), Forecast(200, 3600), []
    shape, surprise = rng.uniform(0.3, 0.7, (24, 200)), np.zeros(200)
    for hour in range(24 * 10):
        surprise = 0.6 * surprise + rng.normal(0, 0.02, 200)
        errors.append(shape[hour % 24] + surprise - forecast.outlook(3600 * hour).mean)
        forecast.observe(3600 * hour, (shape[hour % 24] + surprise) ** 2)
    # The true profile alone would be 0.025 off.
    assert 0.02 < np.std(errors[-48:]) < 0.023

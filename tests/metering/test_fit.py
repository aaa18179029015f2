"""The fit against made-up radios whose terms are known."""

import numpy as np
import pandas as pd
import pytest

import netalloc
from netalloc import InputError
from netalloc.metering.activity import activity_of
from netalloc.metering.clock import Clock
from netalloc.metering.offset import find_offset
from netalloc.metering.pairing import Metered
from sims.radios import KINDS, TERMS, made_up

RADIOS = made_up(12, 8)
FITTED = ["idle", "load", "mode symbol_sleep", "mode shutdown"]


def misses(found, radios=RADIOS):
    """Of each unit's terms, as shares of its idle draw."""
    truth = radios.truth[TERMS].to_numpy()
    return np.abs(found.units[FITTED].to_numpy() - truth) / truth[:, :1]


def error(found, case="metered", model="fitted"):
    return found.errors.set_index(["case", "model"]).loc[case, model]


def sums(table, step):
    keys = [pd.Grouper(key="time", freq=step), *(name for name in ("unit", "cell") if name in table)]
    return table.groupby(keys, observed=True)


@pytest.mark.parametrize("hours", [0, 1, -1, 5.5, -11, 24])
def test_terms_and_offset_are_recovered_through_noise_and_gaps(fitted, hours):
    radios = made_up(12, 8, offset=f"{hours}h", gaps=0.15, spread=0.1, seed=int(2 * abs(hours)))
    found = fitted(radios, None)
    assert found.offset_s == 3600 * hours
    used = sums(radios.counters, "1000D")[TERMS[1:]].max().groupby("unit", observed=True).max().to_numpy() > 0
    assert misses(found, radios)[:, 0].max() < 0.015
    assert misses(found, radios)[:, 1:][used].max() < 0.05
    assert not found.units["borrowed"].any()
    assert not found.warnings


@pytest.mark.parametrize("seed", range(5))
def test_noise_is_not_taken_for_an_offset(seed):
    rng, clock = np.random.default_rng(seed), Clock(start_s=0, step_s=3600, steps=100)
    activity = activity_of(rng.random((2, 100)), [], np.arange(2), clock)
    assert find_offset(activity, Metered(rng.normal(100, 5, (2, 100)), clock)) == (0, False)


def test_without_noise_the_terms_and_the_savings_are_exact(fitted):
    radios = made_up(8, 4, noise=0, gaps=0, spread=0)
    found = fitted(radios)
    assert misses(found, radios).max() < 1e-3
    assert found.kinds[FITTED].to_numpy() == pytest.approx(KINDS[TERMS].to_numpy(), rel=1e-3)
    assert found.kinds["shutdown"].tolist() == pytest.approx([70, 170], rel=1e-3)
    hours = sums(radios.counters, "1h")[TERMS[2:]].sum().groupby("unit", observed=True).sum()
    kwh = -(hours * radios.truth[TERMS[2:]]).div(radios.truth["cells"], axis=0).sum() / 1000
    assert found.modes["saved"].tolist() == pytest.approx(kwh.tolist(), rel=1e-3)
    assert found.modes["saved_share"].sum() == pytest.approx(
        1 / (1 + radios.watts.sum().sum() / 1000 / kwh.sum()), 1e-3
    )


def test_a_few_wild_readings_do_not_bend_the_fit(fitted):
    rng = np.random.default_rng(1)
    factors = np.where(rng.random(len(RADIOS.meters)) < 0.05, rng.choice([0, -1, 0.3, 3, 1e4], len(RADIOS.meters)), 1)
    found = fitted(RADIOS, None, meters=RADIOS.meters.assign(energy_kwh=RADIOS.meters["energy_kwh"] * factors))
    assert np.abs(misses(found) - misses(fitted(RADIOS))).max() < 0.01
    assert f"left out {np.isin(factors, [0, -1, 1e4]).sum()} readings" in found.warnings[0]


def test_the_error_is_that_of_days_which_the_fit_never_saw(fitted):
    radios = made_up(8, 4, noise=0, gaps=0, spread=0)
    late = radios.meters["time"] >= "2024-03-07"
    risen = radios.meters.assign(energy_kwh=radios.meters["energy_kwh"] * np.where(late, 1.25, 1))
    found = fitted(radios, meters=risen, until="2024-03-06")
    assert misses(found, radios).max() < 1e-3
    for judged in (found, fitted(radios, meters=risen)):
        assert (judged.judged_from, judged.refitted) == ("2024-03-07", judged is not found)
        for case in ("metered", "unmetered"):
            assert error(judged, case)[["readings", "error", "total_error"]].tolist() == pytest.approx(
                [8 * 24, 0.2, -0.2], abs=1e-3
            )
    cells = radios.counters[radios.counters["time"] >= "2024-03-07"]
    earth_kwh = (75 + (130 - 75 + 4.7 * 20) * cells["load"]).sum() / 1000
    assert error(found, "unmetered", "preset")["total_error"] == pytest.approx(
        earth_kwh / risen[late]["energy_kwh"].sum() - 1
    )


def test_a_unit_judged_as_unmetered_has_no_say_in_its_own_prediction(fitted):
    radios = made_up(2, 4, noise=0, gaps=0, spread=0)
    assert error(found := fitted(radios))["error"] < 1e-3
    assert error(found, "unmetered")["error"] > 0.5  # each kind has one unit, so it borrows from the other


def test_units_with_no_meter_or_few_readings_borrow_and_are_marked(fitted):
    meters = RADIOS.meters
    few = (meters["unit"] != "RU-02") | (meters["time"] < "2024-03-04 02:00")
    dead = meters["energy_kwh"].where(meters["unit"] != "RU-03", 0)
    found = fitted(RADIOS, meters=meters.assign(energy_kwh=dead)[few & (meters["unit"] != "RU-01")])
    assert found.units["borrowed"].tolist() == [True] * 3 + [False] * 9
    kinds, units = found.kinds[FITTED].to_numpy(), found.units[FITTED].to_numpy()
    assert units[0] == pytest.approx(kinds[0])
    assert units[1, 1:] == pytest.approx(kinds[1, 1:])
    assert misses(found)[:3].max() < 0.12


def test_a_unit_borrows_from_its_configuration_before_its_kind(fitted):
    radios = made_up(16, 4, spread=0, hungry=6)
    cells = radios.cells.assign(antennas=["8.0", *np.where(radios.cells["unit"][1:] <= "RU-06", "8", "2")])
    found = fitted(radios, cells=cells, meters=radios.meters[~radios.meters["unit"].isin(["RU-01", "RU-15"])])
    assert found.units["idle"].iloc[[0, 14]].tolist() == pytest.approx([168, 120], rel=0.02)


def test_units_that_draw_more_than_their_like_are_found_and_do_not_move_it(fitted):
    radios = made_up(12, 4, spread=0, gaps=0, hungry=2)
    found = fitted(radios)
    extra_w = 0.4 * KINDS["idle"].to_numpy()
    assert found.units["excess"][:2].tolist() == pytest.approx(
        extra_w / (radios.watts.mean(axis=1)[:2] - extra_w), 0.03
    )
    assert found.units["excess"][2:].abs().max() < 0.01


def test_a_cell_that_seldom_reports_does_not_lend_its_draw_to_a_mode(fitted):
    counters = RADIOS.counters.assign(deep_sleep=0.0)
    guest = counters[(counters["cell"] == "RU-01-1") & (counters["time"] < "2024-03-05")]
    found = fitted(RADIOS, counters=pd.concat([counters, guest.assign(cell="RU-01-9", load=0.0, deep_sleep=0.5)]))
    assert misses(found)[0, :2].max() < 0.02
    assert found.model.modes == ("symbol_sleep", "shutdown")
    assert any("'RU-01-9'" in warning for warning in found.warnings)


def test_modes_that_come_together_give_their_sum_and_a_warning(fitted):
    found = fitted(RADIOS, counters=RADIOS.counters.assign(carrier_shutdown=RADIOS.counters["shutdown"]))
    assert found.kinds["shutdown"].tolist() == pytest.approx([70, 170], rel=0.05)
    assert "'shutdown' and 'carrier_shutdown' mostly come together" in found.warnings[0]


def test_a_mode_that_follows_the_load_is_warned_of(fitted):
    counters = RADIOS.counters.assign(symbol_sleep=0.5 * (1 - RADIOS.counters["load"]))
    assert "follows the load" in fitted(RADIOS, counters=counters).warnings[0]


@pytest.mark.parametrize(
    ("heading", "factor", "idle_w"),
    [("Energy (Wh)", 1e3, 1), ("EnergyWh", 1e3, 1), ("Power (W)", 4e3, 1), ("mean_kw", 4, 1), ("Energy", 2, 0.002)],
)
def test_units_of_energy_and_power(fitted, heading, factor, idle_w):
    radios = made_up(2, 2, step="15min", noise=0, spread=0, gaps=0)
    meters = radios.meters.assign(**{heading: radios.meters["energy_kwh"] * factor}).drop(columns="energy_kwh")
    found = fitted(radios, meters=meters)
    assert found.model.has_unit == (idle_w == 1)
    assert found.units["idle"].tolist() == pytest.approx(KINDS["idle"] * idle_w, rel=1e-3)
    assert found.predictions["predicted"].sum() == pytest.approx(meters[heading].sum(), rel=1e-4)


def test_running_meters_with_gaps_and_a_restart(fitted):
    meters = made_up(12, 8, gaps=0).meters
    totals = 5e4 + meters.groupby("unit")["energy_kwh"].cumsum() - meters["energy_kwh"]
    totals -= np.where(meters["time"] >= "2024-03-08", 5e4, 0)
    running = meters.assign(energy_kwh=totals.round(5)).sample(frac=0.9, random_state=0)
    with pytest.raises(InputError, match="--rename 'energy_kwh=cumulative energy'"):
        fitted(RADIOS, None, meters=running)
    found = fitted(RADIOS, None, meters=running, rename="energy_kwh=cumulative energy")
    assert (found.offset_s, found.warnings) == (0, ())
    assert misses(found)[:, :2].max() < 0.04


@pytest.mark.parametrize(
    ("step", "coarse", "longer", "offset"),
    [("15min", "meters", "1h", "45min"), ("15min", "counters", "1h", "-15min"), ("1h", "meters", "1D", "0h")],
)
def test_steps_of_different_lengths(fitted, step, coarse, longer, offset):
    radios = made_up(4, 14 if longer == "1D" else 3, step=step, noise=0, gaps=0)
    table = sums(getattr(radios, coarse), longer).agg("sum" if coarse == "meters" else "mean").reset_index()
    radios = radios._replace(**{coarse: table})
    found = fitted(radios, None, meters=radios.meters.assign(time=radios.meters["time"] - pd.Timedelta(offset)))
    assert (found.offset_s, found.step_s) == (
        pd.Timedelta(offset).total_seconds(),
        pd.Timedelta(longer).total_seconds(),
    )
    assert misses(found, radios)[:, :2].max() < 0.01
    totals = found.predictions[["measured", "predicted"]].sum().tolist()
    assert totals == pytest.approx([radios.watts.sum().sum() * (pd.Timedelta(step) / pd.Timedelta("1000h"))] * 2, 1e-4)


def test_meters_in_utc_are_put_on_the_local_clock_through_its_change(fitted):
    radios = made_up(4, 8, noise=0, gaps=0)
    counters, meters = (
        one.assign(time=(one["time"] + pd.Timedelta("233D")).dt.tz_localize("UTC")) for one in radios[:2]
    )
    local = counters.assign(time=counters["time"].dt.tz_convert("Europe/Paris").dt.tz_localize(None))
    found = fitted(radios, None, counters=local, meters=meters, time_zone="Europe/Paris")
    assert found.offset_s == 0
    assert found.predictions["predicted"].tolist() == pytest.approx(found.predictions["measured"].tolist(), rel=1e-3)


def test_a_table_of_cells_may_say_which_unit_each_is_on(fitted):
    found = fitted(RADIOS, counters=RADIOS.counters.drop(columns="unit"))
    assert found.model == fitted(RADIOS).model


def test_names_match_in_any_case(fitted):
    found = fitted(RADIOS, meters=RADIOS.meters.assign(unit=RADIOS.meters["unit"].str.lower()))
    assert found.model == fitted(RADIOS).model


def test_meters_of_whole_sites(fitted):
    radios = made_up(4, 4, noise=0, gaps=0, spread=0)
    sites = {"RU-1": "A", "RU-2": "B", "RU-3": "A", "RU-4": "B"}
    counters, meters = (one.assign(site=one["unit"].astype(str).map(sites)) for one in radios[:2])
    found = fitted(
        radios, counters=counters, meters=meters.groupby(["time", "site"])[["energy_kwh"]].sum().reset_index()
    )
    assert (found.model.per, found.units["kind"].tolist()) == ("site", ["RRU-2T × 2", "RRU-4T × 4"])
    assert found.units[FITTED].to_numpy() == pytest.approx(2 * KINDS[TERMS].to_numpy(), rel=1e-3)


def test_counters_of_whole_units_need_no_cells_and_no_modes(fitted, tmp_path):
    radios = made_up(2, 3, noise=0, gaps=0)
    counters = sums(radios.counters.drop(columns="cell"), "1h")[["load"]].mean().reset_index()
    meters = counters.assign(watts=200 + 300 * counters["load"]).drop(columns="load")
    files = radios._replace(counters=counters, meters=meters).write(tmp_path)
    found = netalloc.fit(*files[:2])
    assert found.kinds[["idle", "load"]].to_numpy() == pytest.approx(np.array([[200, 300]]), rel=1e-4)
    assert (found.model.modes, found.model.units[0].shutdown) == ((), None)
    assert netalloc.fit(*files).kinds["kind"].tolist() == ["RRU-2T", "RRU-4T × 2"]


def test_load_never_gives_energy_back(fitted):
    meters = RADIOS.meters
    falling = meters["energy_kwh"].where(meters["unit"] != "RU-01", 0.4 - meters["energy_kwh"])
    assert fitted(RADIOS, meters=meters.assign(energy_kwh=falling)).units["load"][0] == 0


METERS, COUNTERS, CELLS = RADIOS.meters, RADIOS.counters, RADIOS.cells


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"meters": METERS.assign(unit="x" + METERS["unit"].astype(str))}, "lacks the unit 'RU-01'.*'xRU-01'"),
        ({"cells": CELLS.assign(cell="x" + CELLS["cell"])}, "lacks the cell.*RU-01-1.*xRU-01-1"),
        ({"cells": CELLS[["radio_type"]]}, "no column gives the cell. Its headings are 'radio_type'"),
        ({"cells": pd.concat([CELLS, CELLS[:1].assign(radio_type="x")])}, "(?i)RU-01-1.*described twice"),
        ({"cells": CELLS[1:], "counters": COUNTERS.drop(columns="unit")}, "lacks the cell 'RU-01-1'"),
        (
            {"meters": METERS.assign(time=METERS["time"] + pd.Timedelta("60D")), "offset_s": None},
            "2024-03-04 to 2024-03-11.*2024-05-03",
        ),
        ({"meters": METERS[METERS["time"] < "2024-03-05"]}, "all of one day"),
        ({"meters": METERS.assign(energy_kwh=0)}, "no readings above 0"),
        ({"meters": METERS.assign(energy_kwh=1 * (METERS.index % 5 == 0))}, "coarse meter"),
        ({"meters": METERS.rename(columns={"energy_kwh": "Energy (0.1 kWh)"})}, "'0.1 kWh' does not suit"),
        ({"meters": METERS.rename(columns={"energy_kwh": "Energy (mWh)"})}, "mWh.*Wh, kWh, MWh, J or kJ"),
        ({"meters": METERS.assign(power_w=1)}, "'energy_kwh' and 'power_w'.*--rename 'HEADING=energy"),
        ({"counters": COUNTERS.assign(load=0.3)}, "loads too alike"),
        ({"counters": COUNTERS.rename(columns={"load": "traffic (GB)"})}, "no column gives the load"),
        ({"until": "2024-01-01"}, "no reading is that early"),
        ({"until": "5 March"}, "not a date"),
        ({"offset_s": 600}, "multiple of 1 h"),
        ({"where": {"region": "north"}}, "No file has a column 'region'"),
    ],
)
def test_errors_name_their_cause(fitted, changes, message):
    with pytest.raises(InputError, match=message):
        fitted(RADIOS, **changes)

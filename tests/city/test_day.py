import html
import inspect
import json
import re
import sys

import numpy as np
import pandas as pd
import pytest

from netalloc import InputError, Link, Policy, Profile, day, load_scenario, load_trace, save_scenario, simulate
from netalloc.cli import day as command
from netalloc.files.series import read_curve
from netalloc.files.tables.reader import Reader
from netalloc.model.daily import by_hour
from netalloc.report.day import verdict
from netalloc.studies.demand import USUAL_LOAD
from netalloc.studies.hours import Hours
from tests.helpers import link, noise_w, scenario, user

HOURS_S = tuple(3600.0 * np.arange(24))
LOAD = Profile(times_s=HOURS_S, values=tuple(USUAL_LOAD / USUAL_LOAD.max()))
PRICE = Profile(times_s=(0, 8 * 3600, 20 * 3600), values=(0.1, 0.3, 0.1), period_s=86_400, unit="EUR")
FLAT = Profile(times_s=(0,), values=(1,))
STILL = scenario(user(fading="none", max_power_w=0.1, target_bps=4e6))


def test_the_baselines_days_have_their_closed_forms():
    share = 4 / np.log2(1 + 0.1e-10 / noise_w()) * np.array(LOAD.values)
    watts = {"always-on": 1 + 0.4 * share, "micro-sleep": 0.2 + (0.8 + 0.4) * share}
    found = day(STILL, price=PRICE, presets=False, jobs=1)
    table = found.table.set_index("policy")
    for name, hourly_w in watts.items():
        assert table.loc[name, "kwh_a_year"] == pytest.approx(365 * hourly_w.sum() / 1000, rel=2e-3)
        prices = np.repeat([0.1, 0.3, 0.1], [8, 12, 4])
        assert table.loc[name, "cost_a_day"] == pytest.approx(hourly_w @ prices / 1000, rel=2e-3)
        assert table.loc[name, "worst_load"] == pytest.approx(share.max(), rel=0.01)
    assert found.hours.eval("asleep_w + awake_w + radiating_w").to_numpy() == pytest.approx(found.hours["drawn_w"])


@pytest.mark.parametrize("service", [{"traffic": "poisson"}, {"traffic": "steady", "max_delay_s": 1.0}])
def test_the_estimate_is_that_of_the_whole_day(service):
    links = [user(path_loss_db=loss_db, target_bps=1e6, demand=LOAD, **service) for loss_db in (95, 105, 110)]
    cell = scenario(*links, price=PRICE).with_settings(slot_s=0.2)
    whole, ours = (
        simulate(cell.replace(price=None), 432_000, best_fixed=False),
        day(cell, presets=False, baselines=False, jobs=1).table.iloc[0],
    )
    assert ours["kwh_a_day"] == pytest.approx(whole.energy_j / 3.6e6, rel=0.01)


def test_a_sleep_cycle_that_the_sample_cuts_short_leaves_no_bias():
    radio = {"path_loss_db": 120, "bandwidth_hz": 20e6, "fading": "none", "max_power_w": 20, "shared_carrier": "1"}
    service = {"target_bps": 5e6, "traffic": "steady", "max_delay_s": 0.1}
    cell = scenario(Link(site_type="nr-cat1", site_static_w=130, **radio, **service))
    found = day(cell, FLAT, seeds=1, baselines=False, presets=False, jobs=1)
    long_run_w = simulate(cell, 300_000, best_fixed=False).energy_j / 300
    assert found.table["kwh_a_day"][0] == pytest.approx(24 * long_run_w / 1000, rel=0.005)


def test_the_interval_is_as_wide_as_the_days_of_other_seeds_scatter():
    quick = {"slots": 2000, "policy": "micro-sleep", "solve": False, "presets": False, "baselines": False, "jobs": 1}
    found = pd.concat(day(scenario(user()).with_settings(seed=seed), FLAT, **quick).table for seed in range(12))
    # About 2.1 standard deviations for chance, and 1.8 for the move from a quarter as many slots.
    assert 2 < found["kwh_a_day_ci95"].mean() / found["kwh_a_day"].std() < 8


def test_each_preset_is_the_day_of_that_power_model():
    models = day(STILL, slots=400, seeds=1, jobs=1).models.set_index(["model", "policy"])["kwh_a_day"]
    own = dict.fromkeys(("site_static_w", "site_sleep_w", "site_slope"))
    macro = day(scenario(STILL.links[0].replace(site_type="macro", site_chains=1, **own)), slots=400, seeds=1, jobs=1)
    assert models["macro", "virtual-queue"] == macro.table["kwh_a_day"][0]
    assert 24 * 0.130 < models["macro", "always-on"] < 24 * (0.130 + 4.7e-4)
    assert list(models.index.unique("model")) == ["yours", "macro", "nr-cat1", "nr-cat2"]


def test_a_miss_in_the_busy_hour_is_said(cli):
    save_scenario(scenario(STILL.links[0].replace(target_bps=9.5e6)), "cell.toml")  # it can carry 8.97 Mbit/s
    outcome = cli("day", "cell.toml", "--no-presets", "--no-baselines", "--jobs", 1, "--check")
    missed = (9.5 * np.array(LOAD.values) > 8.97).sum()
    assert (outcome.code, f"missed in {missed} hours" in outcome.out) == (1, True)


def test_the_command_reads_curves_reports_and_resumes(cli, write, tmp_path, monkeypatch):
    save_scenario(STILL, "cell.toml")
    stamps = pd.date_range("2025-03-03", periods=24, freq="h")
    write(pd.DataFrame({"time": stamps, "traffic": [2] * 12 + [4] * 12}).to_csv(index=False), "load.csv")
    write(pd.DataFrame({"time": stamps, "price (EUR/MWh)": 200}).to_csv(index=False), "price.csv")
    command = [
        "day",
        "cell.toml",
        "--load",
        "load.csv",
        "--price",
        "price.csv",
        "--no-presets",
        "--jobs",
        "1",
        "--out",
        "day",
        "--json",
        *("--no-solve", "--slots", 2000),
    ]
    first = cli(*command, "--report", "day.html").json
    ours = first["policies"][0]
    assert ours["cost_a_day"] == pytest.approx(0.2 * ours["kwh_a_day"])
    assert [row["throughput_bps"] for row in first["hours"] if row["policy"] == "virtual-queue"] == pytest.approx(
        [2e6] * 12 + [4e6] * 12, rel=0.02
    )
    assert "kWh a year" in (tmp_path / "day.html").read_text()
    assert json.loads((tmp_path / "day/day.json").read_text()) == first
    monkeypatch.setattr(Hours, "figures", None)
    assert cli(*command).json == first
    assert "different" in cli(*command, "--seeds", 3).err


QUICK = ("--no-presets", "--jobs", 1, "--seeds", 1, "--slots", 100, "--no-solve", "--no-baselines")


def test_a_throughput_objective_is_not_quietly_made_energy(cli):
    save_scenario(STILL.with_settings(objective="throughput"), "cell.toml")
    refused = cli("day", "cell.toml", *QUICK)
    assert (refused.code, "Give --objective energy" in refused.err) == (2, True)
    assert cli("day", "cell.toml", *QUICK, "--objective", "energy", "--json").json["inputs"]["objective"] == "energy"


def test_a_file_that_arrives_as_a_sample_ends_is_no_miss():
    files = scenario(STILL.links[0].replace(traffic="poisson", packet_bits=1e5, target_bps=2e6, max_power_w=1))
    runs = (simulate(files, 400, seed=seed, policy="always-on", best_fixed=False) for seed in range(24))
    assert not all(run.all_met for run in runs)
    assert (
        day(files, slots=400, policy="always-on", presets=False, baselines=False, jobs=1).table["hours_missed"][0] == 0
    )


@pytest.mark.parametrize("delay_s", [None, 0.1])
def test_a_queue_that_keeps_growing_is_a_miss(delay_s):
    steady = scenario(STILL.links[0].replace(traffic="steady", target_bps=9.2e6, max_delay_s=delay_s))
    ours = day(steady, slots=2000, policy="always-on", seeds=1, presets=False, baselines=False, jobs=1).table.iloc[0]
    assert (ours["hours_missed"], ours["worst_hour"]) == (1, USUAL_LOAD.argmax())
    assert ours["missed_by"] == pytest.approx(1 - 8.97 / 9.2 / 0.99, abs=0.002)  # 1% may be lost


def test_a_closed_pipe_does_not_lose_the_report(cli, tmp_path, monkeypatch):
    save_scenario(STILL, "cell.toml")
    monkeypatch.setattr("netalloc.report.terminal.show_day", lambda found: sys.exit(1))  # as Rich does
    cli("day", "cell.toml", *QUICK, "--report", "day.html")
    assert "kWh a year" in (tmp_path / "day.html").read_text()


def test_the_report_and_the_json_keep_the_inputs_and_the_warnings(cli, write, tmp_path):
    save_scenario(STILL, "cell.toml")
    write("time,zone,price (EUR/kWh)\n08:00,N,3\n20:00,N,1\n08:00,S,9\n20:00,S,9\n", "tariff.csv")
    write("hour,load\n" + "".join(f"{hour},0.5\n" for hour in range(24) if hour != 3), "load.csv")
    files = ("--price", "tariff.csv", "--load", "load.csv")
    options = (*files, "--where", "zone=N", "--seed", 5, "--json", "--report", "day.html")
    found = cli("day", "cell.toml", *QUICK, *options).json
    source = "'tariff.csv' (where 'zone' is 'N'), column 'price (EUR/kWh)'"
    inputs = [found["inputs"][key] for key in ("price", "load", "seed", "slots")]
    assert inputs == [source, "'load.csv', column 'load'", 5, 100]
    [warning] = [one for one in found["warnings"] if "values are missing" in one]
    page = html.unescape((tmp_path / "day.html").read_text())
    assert (page.count(source), page.count(warning)) == (1, 1)


@pytest.mark.parametrize(
    ("what", "header", "remedy", "rename"),
    [
        ("price", "at,price (EUR/kWh)", "HEADING=time", "at=time"),
        ("load", "at,load", "HEADING=time", "at=time"),
        ("price", "time,a (EUR/kWh)", "HEADING=price", "a (EUR/kWh)=price"),
        ("price", "time,price", "price=price (EUR/MWh)", "price=price (EUR/kWh)"),
    ],
)
def test_a_remedy_names_a_flag_of_the_command(cli, write, what, header, remedy, rename):
    save_scenario(STILL, "cell.toml")
    arguments = ("day", "cell.toml", *QUICK, f"--{what}", write(f"{header}\n00:00,0.25\n12:00,1\n"))
    said = cli(*arguments).err
    assert f"--rename '{remedy}'" in said
    assert not re.search(r"time_column|\[price]|\[demand]|TOML", said)
    mended = cli(*arguments, "--rename", rename, "--json").json
    clean = {"price": "time,price (EUR/kWh)", "load": "time,load"}[what]
    write(f"{clean}\n00:00,0.25\n12:00,1\n")
    assert mended["hours"] == cli(*arguments, "--json").json["hours"]


def test_a_price_takes_its_unit_from_the_command(cli, write):
    save_scenario(STILL, "cell.toml")
    options = ("--price", write("time,price\n00:00,200\n12:00,200\n"), "--price-unit", "gCO2/kWh")
    assert "Carbon a year" in cli("day", "cell.toml", *QUICK, *options).out
    assert cli("day", "cell.toml", *QUICK, *options[:3], "EUR/MWh", "--json").json["hours"][0]["price"] == 0.2


def test_a_misspelt_time_zone_is_refused(cli, write):
    price = write("time,price (EUR/kWh)\n00:00,1\n12:00,3\n")
    assert "is not a time zone" in cli("day", "campus", "--price", price, "--time-zone", "Europe/Pariss").err


def test_a_load_of_nothing_is_refused():
    with pytest.raises(InputError, match="0 all day"):
        day(STILL, Profile(times_s=(0,), values=(0,)))


@pytest.mark.parametrize(
    ("text", "zone"),
    [
        ("time,price (EUR/kWh)\n08:00,3\n20:00,1\n", None),
        ("time,price (EUR/kWh)\n00:00,1\n08:00,3\n20:00,1\n", None),
        (pd.date_range("2025-03-28 13:00", periods=100, freq="h", tz="Europe/Paris").tz_localize(None), None),
        (pd.date_range("2025-03-28 13:00", periods=400, freq="15min", tz="Europe/Paris"), "Europe/Paris"),
    ],
)
def test_a_file_is_folded_by_its_clock(write, tmp_path, text, zone):
    if not isinstance(text, str):
        prices = np.where((text.hour >= 8) & (text.hour < 20), 3, 1)
        text = pd.DataFrame({"time": text, "price (EUR/kWh)": prices}).to_csv(index=False)
    found = read_curve(Reader(["price"], time_zone=zone), "price", write(text), 1e-3)
    assert found.values == pytest.approx(np.repeat([1, 3, 1], [8, 12, 4]))
    keys = f"time_zone = '{zone}'" if zone else ""
    own = load_scenario(write(f"[price]\nfile = 'links.csv'\n{keys}\n[[links]]\npl = 90", "own.toml"))
    save_scenario(own, saved := tmp_path / "saved.toml")
    assert by_hour(load_scenario(saved).price) == pytest.approx(found.values)


def test_a_short_period_keeps_its_clock():
    price = Profile(times_s=(0, 4 * 3600), values=(3, 1), period_s=12 * 3600, clock_s=(8 * 3600, 12 * 3600))
    assert by_hour(price) == pytest.approx(np.repeat([1, 3, 1, 3], [8, 4, 8, 4]))


def test_a_day_that_has_not_settled_warns_and_its_interval_covers_the_long_run():
    radio = {"path_loss_db": 120, "bandwidth_hz": 20e6, "fading": "none", "max_power_w": 20, "shared_carrier": "1"}
    service = {"target_bps": 5e6, "traffic": "steady", "max_delay_s": 0.1}
    cell = scenario(Link(site_type="nr-cat1", site_static_w=130, **radio, **service))
    found = day(cell, FLAT, slots=400, presets=False, baselines=False, jobs=1)
    long_run_kwh, ours = 24 * simulate(cell, 300_000, best_fixed=False).energy_j / 300e3, found.table.iloc[0]
    assert any("has not settled" in warning for warning in found.warnings)
    assert 0.03 * long_run_kwh < abs(ours["kwh_a_day"] - long_run_kwh) < ours["kwh_a_day_ci95"]


def test_a_trace_is_played_whole(write):
    trace = load_trace(write("snr_db\n" + "20\n" * 4500 + "0\n" * 1500), 2e6, zeros="keep")
    run = simulate(trace, best_fixed=False)
    ours = day(trace, FLAT, presets=False, baselines=False, jobs=1).table.iloc[0]
    assert ours["kwh_a_day"] == pytest.approx(24 * run.energy_j / run.duration_s / 1000, rel=1e-6)


def test_no_saving_is_claimed_for_less_service():
    class Stingy(Policy):
        def decide(self, *_):
            return 1e-6 * self.network.peak_w

    found = day(scenario(link()), FLAT, policy=Stingy, slots=400, seeds=1, presets=False, jobs=1)
    assert found.table["kwh_a_day"][0] < found.table["kwh_a_day"][1:].min()
    assert found.table["saving"][1:].isna().all()
    assert "less than" not in verdict(found)


def test_the_weekend_counts_in_the_year():
    week = Profile(times_s=3600 * np.arange(168), values=np.repeat([1, 0.25], [120, 48]), period_s=7 * 86_400)
    found = day(STILL, week, policy="micro-sleep", presets=False, baselines=False)
    busy = 4 / np.log2(1 + 0.1e-10 / noise_w())
    weekday_w, weekend_w = 0.2 + 1.2 * busy * np.array([1, 0.25])
    assert found.table["kwh_a_year"][0] == pytest.approx(8.76 * (5 * weekday_w + 2 * weekend_w) / 7, rel=1e-3)
    assert found.week.groupby("day")["drawn_w"].mean().tolist() == pytest.approx(
        [weekday_w] * 5 + [weekend_w] * 2, 1e-3
    )


def test_a_price_of_the_scenario_keeps_its_own_offset(write):
    rows = "".join(f"2025-06-02T{hour:02}:00+09:00,{9 if hour == 19 else 1}\n" for hour in range(24))
    write("time,price (EUR/kWh)\n" + rows, "tariff.csv")
    own = load_scenario(write("[price]\nfile = 'tariff.csv'\n[[links]]\npl = 90", "own.toml"))
    assert by_hour(own.price).argmax() == 19


def test_a_price_of_the_scenario_keeps_its_weekdays(write, tmp_path):
    stamps = pd.date_range("2024-03-06", periods=168, freq="h")  # a Wednesday
    write(pd.DataFrame({"time": stamps, "price (EUR/kWh)": 1 + stamps.day_of_week}).to_csv(index=False), "tariff.csv")
    own = load_scenario(write("[price]\nfile = 'tariff.csv'\n[[links]]\npl = 90", "own.toml"))
    save_scenario(own, tmp_path / "saved.toml")
    found = day(STILL.replace(price=load_scenario(tmp_path / "saved.toml").price), presets=False, baselines=False)
    assert found.week["price"].tolist() == (1 + found.week["day"]).tolist()
    assert not any("no dates" in note for note in found.notes)


def test_python_has_every_option_of_the_command():
    flags = {name.removeprefix("no_") for name in inspect.signature(command.day).parameters}
    flags.remove("files")  # Python's scenario
    settings_and_output = {"report", "json", "check", "seed", "slot", "set_"}
    assert flags - settings_and_output <= {name.removesuffix("_bps") for name in inspect.signature(day).parameters}

"""Exports in which a file, a sheet, a meter or a unit could be lost in silence. Each is an error, or right."""

import numpy as np
import pandas as pd
import pytest

from netalloc import InputError, day, load_sites, load_trace, shutdown
from netalloc.files.counters.meters import read_meters
from netalloc.files.tables.reader import Reader

HOURS = pd.date_range("2024-03-04", periods=72, freq="h")
LOADS = 0.25 + 0.2 * np.sin(np.arange(72) * np.pi / 12)


def counters():
    cells = pd.DataFrame({"site": "Mill", "cell": ["low", "high"], "band": ["L800", "L1800"]})
    return pd.DataFrame({"time": HOURS, "load": LOADS}).merge(cells, how="cross")


@pytest.fixture
def saved_kwh(write):
    def replay(*frames, **options):
        paths = [write(frame.to_csv(index=False), f"{number}.csv") for number, frame in enumerate(frames)]
        return shutdown(paths, **options).policies["saved_kwh"].tolist()

    return replay


def test_files_with_different_headings_are_joined_or_refused(saved_kwh):
    first, rest = counters()[:48], counters()[48:]
    right = saved_kwh(counters())
    assert saved_kwh(first, rest.rename(columns={"load": "utilisation"})) == right
    rest = rest.rename(columns={"load": "Auslastung"})
    with pytest.raises(InputError, match=r"1\.csv: it lacks the column 'load'"):
        saved_kwh(first, rest)
    assert saved_kwh(first, rest, rename="Auslastung=load") == right


def test_a_sheet_that_continues_the_table_is_named(tmp_path):
    with pd.ExcelWriter(tmp_path / "long.xlsx") as book:
        counters()[:48].to_excel(book, sheet_name="First", index=False)
        counters()[48:].to_excel(book, sheet_name="More", index=False, header=False)
    with pytest.raises(InputError, match="'First', 'More'"):
        shutdown(tmp_path / "long.xlsx")


def test_channel_numbers_are_not_taken_for_frequencies(saved_kwh):
    frame = counters()
    frame["Frequency"] = frame.pop("band").map({"L800": 6300, "L1800": 1300})
    with pytest.raises(InputError, match="HEADING=EARFCN"):
        saved_kwh(frame)
    assert saved_kwh(frame, rename="Frequency=EARFCN") == saved_kwh(counters())


@pytest.mark.parametrize(("form", "order"), [("%m.%d.%Y", "month-first"), ("%y/%m/%d", "year-first")])
def test_dates_in_a_rare_order_are_asked_about(form, order, saved_kwh):
    frame = counters()
    frame["time"] = frame["time"].dt.strftime(f"{form} %H:%M")
    with pytest.raises(InputError, match="--dates"):
        saved_kwh(frame)
    assert saved_kwh(frame, dates=order) == saved_kwh(counters())


def test_a_load_counter_that_dies_is_refused(saved_kwh):
    frame = counters()
    frame["DL volume (GB)"] = 40 * frame["load"]
    frame.loc[48:, "load"] = 0
    with pytest.raises(InputError, match="is 0 in"):
        saved_kwh(frame)


def test_a_quiet_load_that_is_rounded_to_zero_is_accepted(saved_kwh):
    frame = counters()
    volume = 40 * frame["load"]
    frame["load"] = frame["load"].where(frame["load"] > 0.2, 0)
    assert saved_kwh(frame.assign(volume=volume)) == saved_kwh(frame)


def test_a_ratio_cannot_be_called_a_percentage(saved_kwh):
    frame = counters().assign(blocks=100)
    frame["used"] = 100 * frame.pop("load")
    with pytest.raises(InputError, match="is a ratio"):
        saved_kwh(frame, mapping={"counters": {"columns": {"load (%)": {"divide": ["used", "blocks"]}}}})


def mean_power_w(write, frame, **options):
    meters = read_meters(Reader(["meters"], **options), write(frame.to_csv(index=False), "meters.csv"))
    return meters.readings.mean().item() * meters.draw_per_reading


def test_phases_are_added_only_when_asked(write):
    phases = pd.DataFrame({"site": "Mill", "Phase": ["L1", "L2", "L3"], "kWh": 0.2})
    frame = pd.DataFrame({"time": HOURS}).merge(phases, how="cross")
    with pytest.raises(InputError, match=r"HEADING=\*"):
        mean_power_w(write, frame)
    with_a_hole_and_repeats = pd.concat([frame[:-1], frame[:9]])
    assert mean_power_w(write, with_a_hole_and_repeats, where="Phase=*") == pytest.approx(600)


def test_a_reading_is_of_the_interval_that_it_states(write):
    frame = pd.DataFrame({"start": HOURS, "end": HOURS + pd.Timedelta("15min"), "site": "Mill", "kWh": 0.125})
    assert mean_power_w(write, frame) == pytest.approx(500)


def test_samples_under_a_coarse_clock_are_all_played(write):
    snr_db = np.random.default_rng(1).normal(10, 5, 900).round(1)
    stamps = pd.date_range("2024-03-04 12:00", periods=900, freq="200ms").floor("min")
    scenario = load_trace(write(pd.DataFrame({"time": stamps, "snr_db": snr_db}).to_csv(index=False), "a.csv"), 1e6)
    assert scenario.settings.slot_s == 0.2
    assert scenario.links[0].trace.snr_db == pytest.approx(snr_db)


def test_counters_of_unknown_cells_give_their_site_its_load(write):
    sites = load_sites(write("site,lat,lon\nMill,51.5,0.1\nTower,51.504,0.1", "sites.csv"), users=20, bands="1800")
    cells = pd.DataFrame({"site": ["Mill", "Mill", "Tower"], "cell": ["a", "b", "c"], "load": [0.7, 0.5, 0.1]})
    means = pd.DataFrame({"site": ["Mill", "Tower"], "load": [0.6, 0.1]})

    def kwh(loads):
        path = write(pd.DataFrame({"time": HOURS[:24]}).merge(loads, how="cross").to_csv(index=False), "load.csv")
        return day(sites, path, seeds=1, presets=False, baselines=False, jobs=1).sites["kwh_a_day"].tolist()

    assert kwh(cells) == pytest.approx(kwh(means))


def test_a_heading_gives_the_hemisphere(write):
    cell = load_sites(write("site,Latitude (S),Longitude (W)\nMill,33.4,70.6", "sites.csv"), users=3).cells[0]
    assert (cell.lat, cell.lon) == (-33.4, -70.6)


def test_a_total_among_the_meters_is_not_added(write):
    meters = pd.DataFrame({"site": "Mill", "meter": ["M1", "M2", "Total"], "kWh": [0.25, 0.25, 0.5]})
    frame = pd.DataFrame({"time": HOURS}).merge(meters, how="cross")
    with pytest.raises(InputError, match="meter!=Total"):
        mean_power_w(write, frame, where="meter=*")
    with pytest.raises(InputError, match=r"HEADING=\*"):
        mean_power_w(write, frame, where="meter!=Total")
    assert mean_power_w(write, frame, where=["meter=*", "meter!=Total"]) == pytest.approx(500)


def test_a_gap_under_a_coarse_clock_is_left_out(write):
    stamps = np.repeat([f"2024-03-04 10:{minute:02}" for minute in (0, 1, 8, 9)], 60)
    log = pd.DataFrame({"time": stamps, "snr_db": np.arange(240) % 17})
    scenario = load_trace(write(log.to_csv(index=False), "a.csv"), 1e6)
    assert (scenario.slots, scenario.settings.slot_s) == (240, 1)
    assert scenario.links[0].trace.left_out == pytest.approx(0.6)
    with pytest.raises(InputError, match="one time"):
        load_trace(write(log[:60].to_csv(index=False), "b.csv"), 1e6)


def test_a_price_in_utc_needs_the_zone_of_local_counters(write):
    prices = pd.DataFrame({"time": HOURS[:24].tz_localize("UTC"), "price (EUR/kWh)": np.arange(24) / 100})
    in_utc = write(prices.to_csv(index=False), "utc.csv")
    prices["time"] = prices["time"].dt.tz_convert("Europe/Athens")
    local = write(prices.to_csv(index=False), "local.csv")
    frame = counters()
    frame["time"] = frame["time"].dt.tz_localize("Europe/Athens")
    path = write(frame.to_csv(index=False), "counters.csv")
    with pytest.raises(InputError, match="--time-zone"):
        shutdown(path, price=in_utc)
    assert shutdown(path, price=in_utc, time_zone="Europe/Athens").policies.equals(shutdown(path, price=local).policies)

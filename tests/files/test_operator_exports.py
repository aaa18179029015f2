"""Forms of operators' exports whose misreading gives a plausible number."""

import numpy as np
import pandas as pd
import pytest

from netalloc import InputError, load_scenario, load_sites, load_trace
from tests.files.test_advice import DAY, HOURS, two
from tests.files.test_counters import BACK, demand
from tests.files.test_profile_values import loaded
from tests.files.test_real_forms import table

READINGS = np.append(0, np.cumsum(DAY))
ANGLES = {
    "parts": ("LAT_DEG,LAT_MIN,LAT_SEC,LAT_DIR,LONG_DEG,LONG_MIN,LONG_SEC,LONG_DIR", "33,51,9,S,70,36,0,W", None),
    "signed degrees": ("Lat D,Lat M,Lat S,Lon D,Lon M,Lon S", "-33,51,9,-70.0,36,", None),
    "decimal minutes": ("Lat (S),Lat Min,Lon (W),Lon Min", "33,51.15,70,36", None),
    "hemispheres": ("Latitude,N/S,Longitude,E/W", "33.8525,S,70.6,West", None),
    "headings": ("Latitude South,Longitude W", "33.8525,70.6", None),
    "signed, whatever the headings": ("Latitude (N),Longitude (°E)", "-33.8525,-70.6", None),
    "the edges of an area": ("lat,lat min,lon,lon min", "-33.8525,-34,-70.6,-71", None),
    "renamed": (
        "B,B Min,L,L Min",
        "-33,51.15,-70,36",
        {"B": "lat", "B Min": "lat min", "L": "lon", "L Min": "lon min"},
    ),
}


@pytest.mark.parametrize("form", ANGLES)
def test_an_angle_may_span_columns(form, write):
    header, row, rename = ANGLES[form]
    plain = load_sites(write("lat,lon\n-33.8525,-70.6\n"), 3, load=0.05)
    assert load_sites(write(f"{header}\n{row}\n"), 3, load=0.05, rename=rename).cells == plain.cells


def test_no_swap_is_offered_that_would_leave_the_minutes_behind(write):
    city = load_sites(write("Lat Deg,Lat Min,Lon Deg,Lon Min\n50,12,10,6\n"), 3, load=0.05)
    assert "=lon" not in " ".join(city.warnings)


def test_whole_degrees_alone_are_doubted(write):
    city = load_sites(write("lat,Minuten,lon\n50,1,10\n50,2,10\n50,3,10\n"), 3, load=0.05)
    assert "whole degrees" in city.description


def test_two_azimuths_among_decimal_commas(write):
    city = load_sites(write("site;lat;lon;azimuth\nA;50,2;10,1;0,120,240\nB;50,21;10,1;60,180\n"), 3, load=0.05)
    assert sorted({cell.azimuth_deg for cell in city.cells}) == [0, 60, 120, 180, 240]


@pytest.mark.parametrize(
    ("old", "new", "whole"),
    [
        ("Zeit (UTC)", "time", "time (UTC)"),
        ("Zeit_utc", "time_utc", "time_utc"),
        ("Preis [EUR/MWh] Originalauflösungen", "price", "price (EUR/MWh)"),
        ("Verkehr (Erl)", "load", "load (Erl)"),
        ("Richtung (rad)", "azimuth", "azimuth (rad)"),
        ("Hauteur (ft AGL)", "height", "height (ft AGL)"),
        ("Zelle (Nr)", "id", "id"),
    ],
)
def test_a_renamed_column_keeps_what_its_values_depend_on(old, new, whole):
    assert with_unit_of(old, new) == whole


def test_a_unit_that_is_unknown_is_not_renamed_away(write):
    with pytest.raises(InputError, match="does not suit"):
        load_scenario(write("pl,Ziel (Gbit/h)\n90,1\n"), rename={"Ziel": "target_bps"})


@pytest.mark.parametrize("header", ["SINR (0.1 dB)", "SINR [1/2 dB]", "SINR (dB x10)"])
def test_fractions_of_a_decibel_are_not_decibels(header, write):
    with pytest.raises(InputError, match="fractions of a decibel"):
        load_trace(write(f"{header}\n-5\n12\n45\n"), 1e3)


@pytest.mark.parametrize(("rows", "reading"), [([10], 0), ([10, 11], 0), ([10], 20_000), ([10], -1)])
def test_a_failed_poll_is_no_peak(rows, reading):
    readings, right = 50_000 + READINGS, DAY.astype(float)
    readings[rows] = reading
    right[rows[0] - 1 : rows[-1] + 1] = right[rows[0] - 1 : rows[-1] + 1].mean()
    assert demand(table("time,octets", HOURS, readings)).values == pytest.approx(right)


def test_a_first_poll_that_failed_is_no_peak():
    assert demand(table("time,octets", HOURS, [0, *50_000 + READINGS[1:]])).values.max() == DAY.max()


@pytest.mark.parametrize(("header", "size"), [("ifOutOctets", 10**8), ("cumulative", 2 * 10**8)])
def test_a_counter_that_wraps_many_times_a_day(header, size):
    assert demand(table(f"time,{header}", HOURS, READINGS * size % 2**32)).values == pytest.approx(DAY * size)


def test_a_load_that_stays_just_below_a_wrap_is_doubted():
    content = table("time,octets", HOURS, (2**32 - 1 - np.arange(25) * 10**9) % 2**32)
    assert "counter that wraps" in " ".join(loaded("demand", content, 'scale = "mean"').warnings)


def test_a_counter_that_is_cleared_at_one_midnight():
    ends = pd.date_range("2025-05-14 01:00", periods=48, freq="h")
    assert demand(table("End Time,bytes", ends, [*READINGS[1:]] * 2)).values == pytest.approx([*DAY[1:], *DAY])


@pytest.mark.parametrize("date", ["2025-03-30", "2025-10-26"])
def test_quarter_hours_that_are_stamped_at_their_ends_as_clocks_change(date):
    starts = pd.date_range(date, periods=24, freq="15min", tz="Europe/Paris")
    ends = (starts + pd.Timedelta("15min")).strftime("%Y-%m-%d %H:%M")
    profile = demand(two("End Time,cell,GB", ["a", "b"], DAY, 2 * BACK, ends))
    assert profile.values.tolist() == (DAY + 2 * BACK).tolist()
    assert profile.clock_s.tolist() == (starts.hour * 3600 + starts.minute * 60).tolist()


@pytest.mark.parametrize(("name", "times"), [("", 1), ("Whole Network", 1), ("North Total", 1), ("c", 2)])
def test_a_total_is_not_counted_again(name, times):
    totals = "".join(f"\n{hour},{name},{total}" for hour, total in zip(HOURS, DAY + BACK, strict=False))
    assert demand(two("time,cell,GB", ["a", "b"], DAY, BACK) + totals).values == pytest.approx(times * (DAY + BACK))


def test_a_negative_volume_is_a_hole():
    assert demand(two("time,cell,GB", ["a", "b"], DAY, [5, -1] * 12)).values.tolist() == (DAY + 5).tolist()


def across(content):
    return loaded("demand", content, 'scale = "none"\ncolumn = "*"').links[0].demand.values


def test_a_column_for_each_hour():
    rows = [["Date", "Cell", *HOURS[:24].strftime("%H:%M")], ["2025-05-14", "a", *DAY], ["2025-05-14", "b", *BACK]]
    assert across("\n".join(",".join(map(str, row)) for row in rows)).tolist() == (DAY + BACK).tolist()


def test_columns_of_shares_are_averaged():
    content = table("time,a PRB util,b PRB util", HOURS[:24], DAY / 20, BACK / 20)
    assert across(content) == pytest.approx((DAY + BACK) / 40)


@pytest.mark.parametrize(("zone", "hour"), [("UTC", 2), ("UTC+2", 0), ("GMT-05:00", 7), ("UTC+0530", 20.5)])
def test_a_heading_may_give_its_offset_from_utc(zone, hour):
    content = table(f"time ({zone}),price", pd.date_range("2025-05-14", periods=24, freq="h"), DAY)
    price = loaded("price", content, 'time_zone = "Europe/Paris"').price
    assert (price.times_s if price.clock_s is None else price.clock_s)[0] == hour * 3600


@pytest.mark.parametrize("space", [" ", "\u00a0", "\u202f"])
def test_a_cell_identity_may_have_any_space_between_its_thousands(space, write):
    rows = [f"LTE;128{space}{257 + cell};10,10{cell};50,20{cell}" for cell in range(3)]
    city = load_sites(write("\n".join(["radio;cell;lon;lat", *rows])), users=5)
    assert [site.name for site in city.sites()] == ["eNodeB 501"]

"""The times of prices and demand, as markets and meters write them."""

import json
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from netalloc import InputError, load_scenario, load_trace
from netalloc.files.series import read_price
from netalloc.files.tables.reader import Reader
from tests.files.advice import as_options, pasted, refusal
from tests.files.makers import EURO, profile, styled_xlsx, table, upload

DAY = "2024-03-15"
HOURS = list(range(1, 25))
TWO_DAYS = [DAY] * 24 + ["2024-03-16"] * 24
MIDNIGHT = "1970-01-01"  # of a clock with no dates


def read(content, name="p.csv", **options):
    return read_price(Reader(["price"], **options), upload({name: content}), 1e-3)


def prices(header, *columns):
    """They count the rows. A text stands for a column that is full of it."""
    rows = max(len(column) for column in columns if not isinstance(column, str))
    return table(f"{header},{EURO}", *([one] * rows if isinstance(one, str) else one for one in columns), range(rows))


def clocks(hours, day=""):
    return [f"{day} {hour:02}:00".strip() for hour in hours]


def check(series, start, steps_h):
    assert series.clock_s[0] == pd.Timestamp(start).timestamp()
    assert np.diff(series.clock_s) / 3600 == pytest.approx(steps_h)
    assert 1000 * series.values == pytest.approx(range(len(series.values)))


# The file, when its first row starts, and the hours from each row to the next.
PLAIN = {
    "date and hour": (prices("Date,Hour", DAY, [0, 1, 2]), DAY, 1),
    "hour ending": (prices("Date,Hour Ending", DAY, [1, 2, 3]), DAY, 1),
    "hour ending, as a clock": (prices("Date,Hour Ending", TWO_DAYS, clocks(HOURS) * 2), DAY, 1),
    "hour ending, with no date": (prices("HE", [7, 8, 9]), f"{MIDNIGHT} 06:00", 1),
    "hour beginning": (prices("Date,Hour beginning", DAY, [1, 2, 3]), f"{DAY} 01:00", 1),
    "interval end": (prices("Interval End", [f"{DAY} 00:15", f"{DAY} 00:30"]), DAY, 0.25),
    "an end at 24:00": (prices("Interval End", clocks([22, 23, 24], DAY)), f"{DAY} 21:00", 1),
    "an end at 00:00": (prices("Date,Interval End", DAY, ["23:00", "23:30", "00:00"]), f"{DAY} 22:30", 0.5),
    "from and to": (prices("valid_from,valid_to", clocks([0, 1], DAY), clocks([1, 2], DAY)), DAY, 1),
    "spans": (prices("time", [f"15.03.2024 0{hour}:00 - 15.03.2024 0{hour + 1}:00" for hour in range(3)]), DAY, 1),
    "HHMM": (prices("time (HHMM)", ["0000", "0030", "0100"]), MIDNIGHT, 0.5),
    "settlement periods": (prices("Date,Settlement Period", np.repeat(TWO_DAYS, 2), [*range(1, 49)] * 2), DAY, 0.5),
    "a date's parts": (prices("Year,Month,Day,Hour", "2024", "3", [15, 16], [23, 0]), f"{DAY} 23:00", 1),
    "minutes": (prices("Date,Hour,Minute", DAY, [0, 0, 1], [0, 30, 0]), DAY, 0.5),
    "minutes of hours that differ": (prices("Date,Hour,Minute", DAY, [0, 6, 22], [0, 30, 15]), DAY, [6.5, 15.75]),
    "YYYYMMDD": (prices("Date", [20240131, 20240201]), "2024-01-31", 24),
    "YYYYMMDDHH": (prices("time", [2024013123, 2024020100]), "2024-01-31 23:00", 1),
    "a month's name": (prices("time", ["15 Mar 2024 11:00 AM", "15 Mar 2024 12:00 PM"]), f"{DAY} 11:00", 1),
    "an epoch": (prices("time", [1710460800, 1710464400]), DAY, 1),
    "an epoch in milliseconds": (prices("time", [1710460800000, 1710464400000]), DAY, 1),
    "serial dates": (prices("start", 45_366 + np.arange(4) / 24), DAY, 1),
    "hours past 24": (prices("time", ["0:00", "12:00", "30:00"]), MIDNIGHT, [12, 18]),
    "elapsed hours": (prices("hour", [0, 12, 120]), MIDNIGHT, [12, 108]),
    "newest first": (table(f"time,{EURO}", clocks([22, 7, 0]), [2, 1, 0]), MIDNIGHT, [7, 15]),
    "hours that settle the dates": (prices("time", ["05/03/2024 23:00", "06/03/2024 00:00"]), "2024-03-05 23:00", 1),
}
FORMATS = {
    "durations.xlsx": (
        styled_xlsx([["time", EURO], *([timedelta(hours=h), n] for n, h in enumerate((0, 12, 30)))], ["[h]:mm"]),
        MIDNIGHT,
        [12, 18],
    ),
    "merged header.xlsx": (
        styled_xlsx([["Delivery", None, EURO], ["Date", "Hour"], [DAY, 0, 0], [DAY, 1, 1]], merged=["A1:B1", "C1:C2"]),
        DAY,
        1,
    ),
    "columns.json": (json.dumps({"unix time": [1710460800, 1710464400], EURO: [0, 1]}), DAY, 1),
}


@pytest.mark.parametrize("form", PLAIN)
def test_plain_forms_are_read_with_no_warning(form):
    content, start, steps_h = PLAIN[form]
    series = read(content)
    check(series, start, steps_h)
    assert not series.table.warnings


@pytest.mark.parametrize("name", FORMATS)
def test_formats(name):
    content, start, steps_h = FORMATS[name]
    check(read(content, name), start, steps_h)


MONTHS = prices("time", ["01/03/2024", "01/04/2024"])
# The file, what its error offers, the user's answers, the start and the step.
ADVICE = {
    "ends": (prices("Date,Hour", TWO_DAYS, HOURS * 2), "--rename 'Hour=end'", [], DAY, 1),
    "starts": (prices("Hour", HOURS), "--rename 'Hour=start'", [], f"{MIDNIGHT} 01:00", 1),
    "HHMM": (prices("Date,Hour", DAY, [0, 30, 100]), "--rename 'Hour=time (HHMM)'", [], DAY, 0.5),
    "no unit": (prices("Time", [0, 30, 60]), "--rename 'Time=time (UNIT)'", ["min"], MIDNIGHT, 0.5),
    "a few periods": (
        prices("Date,Period", DAY, [5, 6, 7]),
        "--rename 'Period=period (30 min)'",
        [],
        f"{DAY} 02:00",
        0.5,
    ),
    "an unknown heading": (prices("Zeit", clocks([0, 1], DAY)), "--rename 'HEADING=time'", ["Zeit"], DAY, 1),
    "day first": (MONTHS, "--dates day-first", [], "2024-03-01", 31 * 24),
    "month first": (MONTHS, "--dates month-first", [], "2024-01-03", 24),
    "two clocks": (
        prices("time,start", clocks([5, 6], DAY), clocks([0, 1], DAY)),
        "--rename 'HEADING=time'",
        ["start"],
        DAY,
        1,
    ),
}


@pytest.mark.parametrize("form", ADVICE)
def test_an_errors_advice_gives_the_right_times(form):
    content, offered, answers, start, step_h = ADVICE[form]
    flags = pasted(refusal(read, content), offered, *answers)
    check(read(content, **as_options(flags)), start, step_h)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (f"{EURO}\n1\n2", "no column gives the time"),
        (prices("Month,Day,Hour", "3", [15, 16], [23, 0]), "(?i)year"),
        (prices("Date,Hour Ending", "2024-11-03", [*HOURS, 25]), "row 26.*past the end of its day"),
        (prices("time", clocks([1, 1], DAY)), "differs from another row of the same time"),
        (prices("from,to", ["00:00", "05:00"], ["06:00", "09:00"]), "overlap|before"),
    ],
    ids=["none", "no year", "a 25th hour", "twice", "overlapping"],
)
def test_refusals(content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


@pytest.mark.parametrize("date", ["2025-02-30 00:00", "30.02.2025 00:00", "04/31/2025 00:00"])
def test_a_day_that_its_month_lacks_is_refused(date, write):
    content = f"time,snr_db,{EURO}\n{date.replace('30', '13').replace('31', '13')},1,1\n{date},2,2"
    assert "row 3" in refusal(read, content)
    assert "row 3" in refusal(load_trace, write(content))


@pytest.mark.parametrize("date", ["2024-03-31", "2024-10-27"])
@pytest.mark.parametrize(("form", "keys"), [("%Y-%m-%dT%H:%M%z", ""), ("%Y-%m-%d %H:%M", 'time_zone = "Europe/Paris"')])
def test_a_scenarios_time_runs_on_through_a_change_of_the_clocks(date, form, keys):
    stamps = pd.date_range(date, periods=6, freq="h", tz="Europe/Paris").strftime(form)
    price = profile("price", prices("time", stamps), keys)
    assert (price.times_s / 3600).tolist() == list(range(6))
    assert 1000 * price.values == pytest.approx(range(6))


def test_an_hour_that_repeats_asks_for_the_zone():
    assert "--time-zone" in refusal(read, prices("time", clocks([1, 2, 2, 3], "2024-10-27")))


@pytest.mark.parametrize(("zone", "hour"), [("UTC", 2), ("UTC+2", 0), ("GMT-05:00", 7), ("UTC+0530", 20.5)])
def test_a_heading_may_give_its_offset_from_utc(zone, hour):
    series = read(prices(f"time ({zone})", clocks(range(3), "2025-05-14")), time_zone="Europe/Paris")
    assert series.clock_s[0] % 86_400 == hour * 3600


@pytest.mark.parametrize(("old", "new"), [("Zeit (UTC)", "time"), ("Zeit_utc", "time"), ("Zeit_utc", "time_utc")])
def test_a_renamed_time_keeps_its_zone(old, new):
    series = read(prices(old, clocks(range(3), "2025-05-14")), time_zone="Europe/Paris", rename={old: new})
    check(series, "2025-05-14 02:00", 1)


def with_both(price_times, demand_times, price_keys=""):
    link = '[[links]]\npl = 80\ntarget = "1 Mbps"\ntraffic = "steady"'
    files = {
        "a.toml": f'[price]\nfile = "p.csv"\n{price_keys}\n[demand]\nfile = "d.csv"\n{link}',
        "p.csv": prices("time", price_times),
        "d.csv": table("time,load", demand_times, [1, 1]),
    }
    return load_scenario(upload(files))


def test_a_scenarios_files_must_start_at_one_time_of_day():
    in_utc = [f"{stamp}Z" for stamp in clocks([0, 1], DAY)]
    local = clocks([1, 2], DAY)
    assert "starts at another time of day" in refusal(with_both, in_utc, local)
    assert with_both(in_utc, local, 'time_zone = "Europe/Paris"').price.clock_s[0] == 3600

"""The times of prices and demand, as markets and meters write them."""

import json
import re
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from netalloc import InputError, load_scenario
from netalloc.files.profiles.series import SeriesOptions, is_known, read_series
from netalloc.files.reading import from_uploads
from netalloc.files.tables.read import read_table
from netalloc.files.tables.table import Dialect
from tests.files.makers import styled_xlsx
from tests.files.test_real_forms import EURO, table

DAY, AUTUMN, SPRING = "2024-03-15", "2024-11-03", "2024-03-10"
HOURS = list(range(1, 25))
TWO_DAYS = [DAY] * 24 + ["2024-03-16"] * 24
MIDNIGHT = "1970-01-01"  # of a clock with no dates


def read(content, **options):
    source = from_uploads("p", {"p": content.encode() if isinstance(content, str) else content})
    return read_series(read_table(source, is_known, Dialect()), SeriesOptions(**options), "price")


def prices(header, *columns):
    """They count the rows. A text stands for a column that is full of it."""
    rows = max(len(column) for column in columns if not isinstance(column, str))
    return table(f"{header},{EURO}", *([one] * rows if isinstance(one, str) else one for one in columns), range(rows))


def clocks(hours):
    return [f"{hour:02}:00" for hour in hours]


def check(series, start, steps_h):
    assert series.clock_s[0] == pd.Timestamp(start).timestamp()
    assert np.diff(series.times) / 3600 == pytest.approx(steps_h)
    assert series.values.tolist() == list(range(len(series.values)))


# The file, when its first row starts, and the hours from each row to the next.
PLAIN = {
    "hour ending": (prices("Date,Hour Ending", DAY, [1, 2, 3]), DAY, 1),
    "hour ending, as a clock": (prices("Date,Hour Ending", TWO_DAYS, clocks(HOURS) * 2), DAY, 1),
    "hour ending, with no date": (prices("HE", [7, 8, 9]), f"{MIDNIGHT} 06:00", 1),
    "hour beginning": (prices("Date,Hour beginning", DAY, [1, 2, 3]), f"{DAY} 01:00", 1),
    "hours to 24": (prices("Date,Hour", TWO_DAYS, HOURS * 2), DAY, 1),
    "hours to 24, with no date": (prices("Hour", HOURS), MIDNIGHT, 1),
    "interval end": (prices("Interval End", [f"{DAY} 00:15", f"{DAY} 00:30"]), DAY, 0.25),
    "an end at 24:00": (prices("INTERVAL_ENDING", [f"{DAY} {hour}:00" for hour in (22, 23, 24)]), f"{DAY} 21:00", 1),
    "an end at 00:00": (prices("Date,Interval End", DAY, ["23:00", "23:30", "00:00"]), f"{DAY} 22:30", 0.5),
    "HHMM": (prices("Date,Hour", DAY, [0, 30, 100]), DAY, 0.5),
    "HHMM to 2400": (prices("Date,Hour", DAY, [100 * hour for hour in HOURS]), DAY, 1),
    "padded HHMM": (prices("Time", ["0000", "0030", "0100"]), MIDNIGHT, 0.5),
    "settlement periods": (prices("Date,Settlement Period", np.repeat(TWO_DAYS, 2), [*range(1, 49)] * 2), DAY, 0.5),
    "minutes that are no periods": (prices("Date,time (15 min)", DAY, [0, 15, 30]), DAY, 0.25),
    "an hour's quarters": (prices("Date,Hour,Interval", DAY, np.repeat(HOURS, 4), [1, 2, 3, 4] * 24), DAY, 0.25),
    "a date's parts": (prices("Year,Month,Day,Hour", "2024", "3", [15, 16], [23, 0]), f"{DAY} 23:00", 1),
    "their initials": (prices("Y,M,D,H,M", "2024", "3", [15, 16], [23, 0], [30, 0]), f"{DAY} 23:30", 0.5),
    "minutes": (prices("Date,Hour,Minute", DAY, [0, 0, 1], [0, 30, 0]), DAY, 0.5),
    "minutes of hours that differ": (prices("Date,Hour,Minute", DAY, [0, 6, 22], [0, 30, 15]), DAY, [6.5, 15.75]),
    "YYYYMMDD": (prices("Date", [20240131, 20240201]), "2024-01-31", 24),
    "YYYYMMDDHH": (prices("time", [2024013123, 2024020100]), "2024-01-31 23:00", 1),
    "hours past 24": (prices("time", ["0:00", "12:00", "30:00"]), MIDNIGHT, [12, 18]),
    "a workbook's [h]:mm": (
        styled_xlsx([["time", EURO], *([timedelta(hours=h), n] for n, h in enumerate((0, 12, 30)))], ["[h]:mm"]),
        MIDNIGHT,
        [12, 18],
    ),
    "newest first": (table(f"time,{EURO}", clocks([22, 7, 0]), [2, 1, 0]), MIDNIGHT, [7, 15]),
    "a merged header": (
        styled_xlsx([["Delivery", None, EURO], ["Date", "Hour"], [DAY, 0, 0], [DAY, 1, 1]], merged=["A1:B1", "C1:C2"]),
        DAY,
        1,
    ),
    "JSON columns": (json.dumps({"unix_seconds": [1710460800, 1710464400], "price": [0, 1]}), DAY, 1),
}


@pytest.mark.parametrize("form", PLAIN)
def test_plain_forms_are_read_with_no_warning(form):
    content, start, steps_h = PLAIN[form]
    check(series := read(content), start, steps_h)
    assert not series.table.warnings


@pytest.mark.parametrize("zone", [None, "America/Chicago"])
@pytest.mark.parametrize(
    ("day", "hours"),
    [
        (AUTUMN, clocks([1, 2, 2, *HOURS[2:]])),
        (AUTUMN, ["01", "02", "02X", *HOURS[2:]]),
        (AUTUMN, [1, 2, 25, *HOURS[2:]]),
        (AUTUMN, [*HOURS, 25]),
        (SPRING, [1, 2, *HOURS[3:]]),
        (SPRING, [1, *HOURS[2:]]),
    ],
)
def test_hours_ending_through_a_clock_change(day, hours, zone):
    check(read(prices("Date,Hour Ending", day, hours), time_zone=zone), day, 1)


@pytest.mark.parametrize(
    ("header", "cells", "hours"),
    [("hour", [0, 12, 120], [0, 12, 120]), ("time (mm:ss)", ["00:00", "30:00", "90:00"], [0, 0.5, 1.5])],
)
def test_elapsed_times_are_not_taken_for_a_clock(header, cells, hours):
    assert (read(prices(header, cells)).times / 3600).tolist() == hours


# The doubtful heading, the one that the message offers, the dates if any, the cells, the start and the step.
@pytest.mark.parametrize(
    ("doubtful", "offered", "dates", "cells", "start", "step_h"),
    [
        ("Time", "time (HHMM)", (), [0, 30, 100], MIDNIGHT, 0.5),
        ("Hour", "time (HHMM)", (), [0, 100, 200], MIDNIGHT, 1),
        ("Settlement Period", "Period (30 min)", (), [1, 2, 3], MIDNIGHT, 0.5),
        ("Period", "Period (30 min)", (DAY,), [5, 6, 7], f"{DAY} 02:00", 0.5),
        ("Settlement Period", "Period (15 min)", (DAY,), [1, 2, 3], DAY, 0.25),
        ("Hour", "Period (30 min)", (DAY,), range(1, 49), DAY, 0.5),
        ("Hour", "Hour ending", (DAY,), [1, 2, 3], DAY, 1),
    ],
)
def test_a_heading_that_is_offered_works(doubtful, offered, dates, cells, start, step_h):
    before = "Date," * len(dates)
    try:
        said = " ".join(read(prices(before + doubtful, *dates, cells)).table.warnings)
    except InputError as error:
        said = str(error)
    assert f"'{offered}'" in said
    check(read(prices(before + offered, *dates, cells)), start, step_h)


@pytest.mark.parametrize(
    ("content", "remedy"),
    [
        (f"{EURO}\n1\n2", "no times. Put each row's start beside it"),
        ("1\n2\n3", "no times. Put each row's start beside it"),
        (prices("Month,Day,Hour", "3", [15, 16], [23, 0]), "Add a column Year"),
    ],
)
def test_missing_times_are_named(content, remedy):
    with pytest.raises(InputError, match=remedy):
        read(content)


def warned(price_times, demand_times, demand_keys=""):
    files = {
        "a.toml": f'[price]\nfile = "p.csv"\n[demand]\nfile = "d.csv"\n{demand_keys}\n[[links]]\npl = 80\n'
        + 'target = "1 Mbps"\ntraffic = "steady"',
        "p.csv": prices("time", price_times),
        "d.csv": table("time,load", demand_times, [1, 1]),
    }
    return " ".join(load_scenario(from_uploads("a.toml", {n: text.encode() for n, text in files.items()})).warnings)


def test_files_that_start_apart_are_told():
    early, late = ([f"{DAY} {clock}" for clock in clocks(hours)] for hours in ([0, 1], [1, 2]))
    assert re.search(f"{DAY} 00:00.*shifted against each other", warned(early, late))
    assert "shifted against each other" in warned(late, clocks([0, 1]))
    assert not warned(late, late) + warned(early, clocks([0, 1]))
    in_utc = [f"{stamp}Z" for stamp in early]
    assert "give d.csv a `time_zone`" in warned(in_utc, late)
    assert not warned(in_utc, late, 'time_zone = "Europe/Paris"')

"""A table's times as seconds, from one column or from the parts of a date and a time."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from netalloc.arrays import Floats
from netalloc.errors import InputError, listing
from netalloc.files.quantities import UNITS, squash, tidy, to_si
from netalloc.files.tables.numbers import cast, no_unit, read_numbers
from netalloc.files.tables.table import Column, Strings, Table, as_flag
from netalloc.model.daily import DAY_S, HOUR_S

_STAMP = (
    r"(?i)^(?P<date>.*?)[ T_,]*"
    r"(?:(?P<h>\d{1,5}):(?P<m>\d\d)(?::(?P<s>\d\d(?:\.\d+)?))? ?(?P<half>[ap]m)?"
    r" ?(?P<zone>(?:Z|UTC|GMT)?(?:[-+]\d\d?(?::?\d\d)?)?))?$"
)
# Other spellings, and the same with colons.
_RESPELT = (
    (r"^(\d{8})T?(\d\d)$", r"\1 \2:00"),
    (r"^(\d{8})[T_ ]?(\d\d)(\d\d)(Z?)$", r"\1 \2:\3\4"),
    (r"^(\d{8})[T_ ]?(\d\d)(\d\d)(\d\d)", r"\1 \2:\3:\4"),
    (r"(\d[_ T]\d\d)[.-](\d\d)[.-](\d\d)$", r"\1:\2:\3"),
    (r"(:\d\d),(\d)", r"\1.\2"),
    (r"(?i)(^| )(\d\d?) ?([ap]m)$", r"\1\2:00 \3"),
)
_NUMBER = r"[-+]?[\d.,' ]+(?:[eE][-+]?\d+)? ?[a-zA-Z]*"
# Such as 2024030406, 04.03.2024 and 6 AM.
_NO_NUMBER = (
    r"(?i)(19[7-9]|20[0-4])\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(([01]\d|2[0-4])([0-5]\d){0,2})?( |$)"
    r"|\d+\.\d\d?\.\d\d|.*[ap]m$"
)
_INTERVAL = r"^(.+?)(?: - | to | ?[–—~] ?)(.+)$|^(\d\d?:\d\d)-(\d\d?:\d\d)$"
_NO_PART_OF_A_DATE = r"(?i)(?:^(?:mon|tue|wed|thu|fri|sat|sun)\w*|(?<=\d)(?:st|nd|rd|th)|[\W_])+"
_DATES = ("%Y %m %d", "%Y%m%d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y")
_ORDERED_DATES = {
    "day-first": ("%d %m %Y", "%d %m %y"),
    "month-first": ("%m %d %Y", "%m %d %y"),
    "year-first": ("%y %m %d",),
}
_MONTH_S = 28 * DAY_S
_HEADING_ZONES = {"cetcest": "CET", "eeteest": "EET", "wetwest": "WET"}
_EPOCH_TICKS_A_SECOND = (1, 1e3, 1e6, 1e9)
_EPOCHS_S = (6e8, 5e9)  # 1989 to 2128
_SERIAL_DAYS = (32_874, 73_051)  # 1990 to 2100, as spreadsheets number them
_RANKS = {"start": 0, "time": 0, "hour": 1, "period": 2, "end": 3, "date": 4, "slot": 5}
_SERIAL_1970 = 25_569
_YEAR_S = 365 * DAY_S


class Times(NamedTuple):
    """`seconds` are as the clock of the file, or of its `time_zone`, shows them. Dates count from 1970.

    `offsets_s` are from UTC, and `lengths_s` those of the rows' intervals, where the file states them.
    `month_first` is the other reading of dates that have two. `seconds` are then read day first.
    """

    column: Column
    seconds: Floats
    form: Literal["dates", "times of day", "elapsed", "slots"]
    offsets_s: Floats | None = None
    lengths_s: Floats | None = None
    month_first: Floats | None = None

    @property
    def at_end(self) -> bool:
        return self.column.field == "end"


def _floats(cells: Strings) -> Floats:
    return np.asarray(pc.if_else(pc.equal(cells, ""), None, cells).cast(pa.float64()), float)


def _seconds(stamps: pd.Series | pd.DatetimeIndex) -> Floats:
    return np.asarray((stamps - pd.Timestamp(0)) / pd.Timedelta(seconds=1), float)


def _days_s(table: Table, dates: Strings) -> list[Floats]:
    """The midnights under each order of day and month that reads all the dates, or else under one that does not."""
    codes, distinct = Column("", dates).encoded()
    words = distinct.to_pandas().str.replace(_NO_PART_OF_A_DATE, " ", regex=True).str.strip()
    orders = [table.options.dates] if table.options.dates else ["day-first", "month-first"]
    if re.match(r"\d\d?\.\d", distinct[0].as_py()):  # month.day.year is rare, and the check below catches it
        orders = orders[:1]
    readings = []
    for order in orders:
        read = [pd.to_datetime(words, format=form, errors="coerce") for form in (*_DATES, *_ORDERED_DATES[order])]
        readings.append(np.fmax.reduce(list(map(_seconds, read)))[codes])
    whole = [days_s for days_s in readings if not np.isnan(days_s).any()]
    if len(whole) == 1 and not table.options.dates and re.match(r"\d\d? \d", words[0]):
        apart_s = np.diff(np.unique(whole[0]))
        if len(apart_s) and np.median(apart_s) >= _MONTH_S:
            raise InputError(
                f"{table.name}: as they are read, its dates are a month or more apart. Give their order, with --dates "
                "day-first, month-first or year-first."
            )
    return whole or [min(readings, key=lambda days_s: np.isnan(days_s).sum())]


def _offset_s(zone: str) -> float:
    """From the likes of Z, +01:00 and UTC-5."""
    found = re.search(r"([-+])(\d\d?):?(\d\d)?$", zone)
    if not found:
        return 0.0 if re.match(r"(?i)z|utc|gmt", zone) else np.nan
    return int(found[1] + "1") * (HOUR_S * int(found[2]) + 60 * int(found[3] or 0))


def _from_stamps(table: Table, column: Column, text: Strings) -> Times:
    with suppress(pa.ArrowInvalid):  # plain ISO dates, which are the usual ones
        text[:1].cast(pa.timestamp("ns"))  # a long column is slow to fail
        return Times(column, cast(text, pa.timestamp("ns")).to_numpy().view(np.int64) / 1e9, "dates")
    text = pc.utf8_trim_whitespace(pc.utf8_normalize(text, "NFKC"))
    for spelling, usual in _RESPELT:
        if re.search(spelling, text[0].as_py()):
            text = pc.replace_substring_regex(text, spelling, usual)
    date, hours, minutes, seconds, half, zone = pc.extract_regex(text, _STAMP).flatten()
    hours = _floats(hours)
    half = pc.utf8_lower(half).to_numpy()
    hours = np.where(half == "", hours, hours % 12 + 12 * (half == "pm"))
    clock_s = HOUR_S * hours + 60 * _floats(minutes) + np.nan_to_num(_floats(seconds))
    codes, zones = Column("", zone).encoded()
    offsets_s = np.array([_offset_s(one) for one in zones.to_pylist()])[codes]
    times = Times(column, clock_s, "times of day", None if np.isnan(offsets_s).all() else offsets_s)
    if not pc.any(pc.not_equal(date, "")).as_py():
        return times
    return _on_days(times._replace(seconds=np.nan_to_num(clock_s)), *_days_s(table, date))


def _on_days(times: Times, days_s: Floats, month_first_s: Floats | None = None) -> Times:
    other = None if month_first_s is None else month_first_s + times.seconds
    return times._replace(seconds=days_s + times.seconds, form="dates", month_first=other)


def _from_periods(table: Table, column: Column, numbers: Floats) -> Times:
    """They are numbered from 1, or from 0. Without a stated length, they must fill a day."""
    numbers = numbers - (numbers.min() > 0)
    if column.unit:
        length_s = to_si(column.unit, "time")
    elif numbers.max() + 1 in (24, 48, 96, 144, 288):
        length_s = DAY_S / (numbers.max() + 1)
    else:
        raise InputError(
            f"{table.place(None, column)}: these periods do not fill a day. Give their length, as in "
            f"{column.renaming('period (30 min)')}."
        )
    return Times(column, numbers * length_s, "times of day", lengths_s=np.full(len(numbers), length_s))


def _from_numbers(table: Table, column: Column, may_be_serial: bool) -> Times:
    numbers, unit = read_numbers(table, column)
    if column.field == "slot":
        return Times(column, numbers, "slots")
    if column.field == "period":
        return _from_periods(table, column, numbers)
    if squash(unit) == "hhmm":
        return Times(column, numbers // 100 * HOUR_S + numbers % 100 * 60, "times of day")
    typical = np.nanmedian(numbers[:: len(numbers) // 1000 + 1])
    ticks = [one for one in _EPOCH_TICKS_A_SECOND if _EPOCHS_S[0] < typical / one < _EPOCHS_S[1]]
    if squash(unit) in UNITS["time"]:
        seconds = numbers * to_si(f"1 {unit}", "time")
    elif ticks:
        seconds = numbers / ticks[0]
    elif may_be_serial and _SERIAL_DAYS[0] < np.nanmin(numbers) <= np.nanmax(numbers) < _SERIAL_DAYS[1]:
        return Times(column, np.rint((numbers - _SERIAL_1970) * DAY_S), "dates")
    else:
        raise no_unit(table, column)
    if np.nanmax(seconds) > _EPOCHS_S[0]:
        return Times(column, seconds, "dates", np.zeros(len(seconds)))
    is_of_day = "hour" in squash(column.header) and np.nanmax(seconds) <= DAY_S
    return Times(column, seconds, "times of day" if is_of_day else "elapsed")


def _parsed(table: Table, column: Column, may_be_serial: bool = True) -> Times:
    table.check_whole(table.use(column))
    first = tidy(str(column.cells[0].as_py()))
    if re.fullmatch(_NUMBER, first) and not re.match(_NO_NUMBER, first):
        times = _from_numbers(table, column, may_be_serial)
    elif squash(column.unit) == "mmss":
        times = _from_stamps(table, column, pc.binary_join_element_wise("0", pc.utf8_lpad(column.text(), 5, "0"), ":"))
        times = times._replace(seconds=np.where(times.form == "dates", np.nan, times.seconds), form="elapsed")
    elif re.fullmatch(_INTERVAL, first):
        halves = [pc.replace_substring_regex(column.text(), _INTERVAL, half) for half in (r"\1\3", r"\2\4")]
        times = _with_ends(*(_from_stamps(table, column, half) for half in halves))
    else:
        times = _from_stamps(table, column, column.cells)
    unread = np.isnan(times.seconds if times.offsets_s is None else times.seconds + times.offsets_s)
    if unread.any():
        advice = f"Write 2024-01-31 06:30. For minutes and seconds, give {column.renaming('time (mm:ss)')}."
        if not column.cells[int(unread.argmax())].as_py():
            advice = f"Leave such rows out with {as_flag('where', column.header + '!=')}."
        raise table.fault(unread.argmax(), column, f"is no time, or is unlike the others. {advice}")
    if times.offsets_s is None and not np.isnan(offset_s := _offset_s(column.unit)):
        return times._replace(offsets_s=np.full(len(table.rows), offset_s))
    return times


def _with_ends(starts: Times, ends: Times) -> Times:
    """An interval is at most a day long, unless both its ends have dates. An end such as 23:59 is the next minute."""
    lengths_s = ends.seconds - starts.seconds
    if starts.offsets_s is not None and ends.offsets_s is not None:
        lengths_s -= ends.offsets_s - starts.offsets_s
    if starts.form != "elapsed" and (ends.form != "dates" or starts.month_first is not None):
        lengths_s = DAY_S - -lengths_s % DAY_S
    return starts._replace(lengths_s=np.where(lengths_s % 900 >= 840, np.ceil(lengths_s / 900) * 900, lengths_s))


def _main_times(table: Table, may_be_serial: bool) -> Times | None:
    """From a column that the user names, or else by the _RANKS. Two columns of one field must say the same."""
    ranks = {one: (not one.named or one.field == "date", _RANKS[one.field]) for one in table.all(*_RANKS)}
    readings = [_parsed(table, one, may_be_serial) for one, rank in ranks.items() if rank == min(ranks.values())]
    if any(np.abs(one.seconds - readings[0].seconds).max() > 1e-3 for one in readings[1:]):
        raise InputError(
            f"{table.name}: {listing(one.column.header for one in readings)} give different times. Name the one to "
            "read with --rename 'HEADING=time'."
        )
    return min(readings, key=lambda one: (one.offsets_s is not None, one.column.field), default=None)


def _dates(table: Table) -> Times | None:
    if column := table.find("date"):
        return _parsed(table, column)
    parts = {part: column for part in ("year", "month", "day") if (column := table.find(part))}
    if parts.keys() == {"month", "day"}:
        raise table.lacks("the year", "year")
    if len(parts) < 3:
        return None
    text = pc.binary_join_element_wise(*(column.text() for column in parts.values()), "/")
    return _parsed(table, replace(parts["day"], cells=text, field="date"))


def _settled(table: Table, times: Times, dates_matter: bool) -> Times:
    """Hours that run on from one date into the next show which is the day and which the month."""
    if times.month_first is None:
        return times
    shift_s = times.month_first - times.seconds
    if not shift_s.any() or not (dates_matter or np.ptp(shift_s)):
        return times
    unbroken = [one for one in (times.seconds, times.month_first) if (np.diff(np.unique(one)) < DAY_S).all()]
    if len(unbroken) != 1:
        raise InputError(
            f"{table.place(None, times.column)}: the dates read both day first and month first. "
            "Give --dates day-first or --dates month-first."
        )
    return times._replace(seconds=unbroken[0])


def read_times(table: Table, *, dates_matter: bool = True, may_be_serial: bool = True) -> Times | None:
    """None if no column gives a time. Unless `dates_matter`, a lone date such as 03/04/2024 need not be settled."""
    times = _main_times(table, may_be_serial)
    if times is None:
        return _dates(table)
    if not times.at_end and (ends := table.find("end")):
        times = _with_ends(times, _parsed(table, ends))
    if times.column.field == "hour" and (minutes := table.find("minute")):
        times = times._replace(seconds=times.seconds + 60 * read_numbers(table, minutes)[0])
    if times.form in ("times of day", "elapsed") and (dates := _dates(table)):
        if times.seconds.max() > DAY_S:
            last = f"{times.column.header}!={times.column.cells[int(times.seconds.argmax())]}"
            raise table.fault(
                times.seconds.argmax(),
                times.column,
                f"is past the end of its day. For times such as 630, give {times.column.renaming('time (HHMM)')}. "
                f"Leave out a 25th hour with {as_flag('where', last)}.",
            )
        if times.at_end:  # an end at 00:00 that follows the evening of its own date is 24:00
            follows = (np.diff(dates.seconds, prepend=np.nan) == 0) & (np.roll(times.seconds, 1) > DAY_S / 2)
            times = times._replace(seconds=np.where(follows & (times.seconds == 0), DAY_S, times.seconds))
        times = _on_days(times, dates.seconds, dates.month_first)
    times = _settled(table, times, dates_matter)
    if times.form == "dates" and np.ptp(times.seconds) > _YEAR_S:
        _check_strays(table, times)
    if times.form == "dates" and (own_zone := _HEADING_ZONES.get(squash(times.column.unit))):
        times = _in_zone(times, own_zone)
    zone = table.options.time_zone
    return _in_zone(times, zone) if zone and times.form == "dates" else times


def _check_strays(table: Table, times: Times) -> None:
    gaps_s = np.diff(np.unique(times.seconds))
    has_a_lone_end = max(gaps_s[0], gaps_s[-1]) > max(_YEAR_S, 100 * np.median(gaps_s))
    if has_a_lone_end or gaps_s.sum() > 10 * _YEAR_S:
        row = np.abs(times.seconds - np.median(times.seconds)).argmax()
        raise table.fault(row, times.column, "is years from the other rows. Mend or remove its row.")


def _in_zone(times: Times, zone: str) -> Times:
    """Stamps with an offset are moved to the zone's clock. Bare ones are on that clock already."""
    if times.offsets_s is None:
        local = pd.to_datetime(times.seconds, unit="s").tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
        return times._replace(offsets_s=np.rint(times.seconds - _seconds(local.tz_convert(None))))
    utc = pd.to_datetime(times.seconds - times.offsets_s, unit="s", utc=True)
    local_s = _seconds(utc.tz_convert(zone).tz_localize(None))
    return times._replace(seconds=local_s, offsets_s=np.rint(local_s - times.seconds + times.offsets_s))


def check_starts(table: Table, times: Times) -> None:
    """Stamps that run from one step after a midnight to a midnight cover whole days only if they are ends."""
    distinct = np.unique(times.seconds)
    if times.column.field not in ("time", "hour", "date") or times.lengths_s is not None or len(distinct) < 4:
        return
    if distinct[-1] % DAY_S == 0 and distinct[0] % DAY_S == np.median(np.diff(distinct)):
        raise InputError(
            f"{table.place(None, times.column)}: the times run from one step after midnight to a midnight. If each "
            f"ends its interval, give {times.column.renaming('end')}. If each starts it, give "
            f"{times.column.renaming('start')}."
        )

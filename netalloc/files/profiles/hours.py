"""Times within a day as markets and loggers number them: hours from 1, periods, and HHMM."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from netalloc.arrays import Floats, Ints
from netalloc.errors import InputError, quote
from netalloc.files.profiles.date_parts import whole_numbers
from netalloc.files.profiles.time_headings import names_an_id, names_ends, names_hours, names_starts
from netalloc.files.tables.table import Table
from netalloc.files.tables.times import TIMES_OF_DAY, Times
from netalloc.files.traces.column_roles import spaced, time_unit

DAY_S, HOUR_S = 86_400, 3600
_LONGEST_DAY_S = DAY_S + HOUR_S
_MARKED = r"(?i)^(?:HE? ?)?(\d\d?(?::00)?) ?(?:[*xab]|dst)?$"  # HE01, and the likes of 2* for an hour that repeats
_PERIODS_S = (3600, 1800, 900, 600, 300)
_NAMED_PERIODS_S = {"half hour": 1800, "quarter hour": 900}


class Hours(NamedTuple):
    seconds: Floats  # since midnight
    at_end: bool = False
    period_s: float | None = None


def _stated_period_s(header: str, numbers: Ints | None) -> int | None:
    """The length of the periods that a column numbers, if its heading gives that."""
    words = spaced(header)
    if numbers is None:
        return None
    if minutes := re.search(r"\b([1-9]\d?) min", words):
        are_minutes = numbers.any() and not (numbers % int(minutes[1])).any()  # 0, 15, 30 under 'time (15 min)'
        return None if are_minutes else 60 * int(minutes[1])
    return next((length for name, length in _NAMED_PERIODS_S.items() if name in words), None)


def _period_starts(numbers: Ints, period_s: int) -> Ints:
    return (numbers - int(numbers.min() > 0)) * period_s


def _is_hhmm(table: Table, at: int, numbers: Ints, dated: bool) -> bool:
    header, most = table.headers[at], numbers.max()
    unit = time_unit(header, table.units[at])
    if most > 2400 or (numbers % 100 >= 60).any() or spaced(header) == "slot":
        return False
    if "hhmm" in spaced(header).replace(" ", ""):
        return True
    if unit and not names_hours(header) and not (dated and unit.startswith("h")):
        return False
    if pc.any(pc.match_substring_regex(table.text(at), r"^0\d{3}$")).as_py() or (dated and most >= 100):
        return True
    if not names_hours(header) or most < 100 or (numbers % 5).any():
        return False
    raise InputError(
        f"{table.at(None, at)}: {most} may be a time of day or elapsed hours. Head it 'time (HHMM)' or 'time (h)'."
    )


def as_clock(table: Table, at: int, dated: bool) -> Table:
    """The table with the column's hours unmarked, and with 0630, or a period that has no date, as 06:30."""
    header = table.headers[at]
    if names_hours(header):
        table = table.with_cells(at, pc.replace_substring_regex(table.text(at), _MARKED, r"\1").to_pylist())
    if (numbers := whole_numbers(table, at)) is None:
        return table
    if period_s := _stated_period_s(header, numbers):
        if dated:
            return table
        minutes = (_period_starts(numbers, period_s) + period_s * names_ends(header)) // 60
    elif _is_hhmm(table, at, numbers, dated):
        minutes = numbers // 100 * 60 + numbers % 100
    else:
        return table
    return table.with_cells(at, [f"{total // 60:02}:{total % 60:02}" for total in minutes.tolist()])


def fills_a_day(table: Table, at: int) -> bool:
    """Whether the column numbers every period of a day, as 1 to 48 does."""
    numbers = None if names_an_id(table.headers[at]) else whole_numbers(table, at)
    if numbers is None or numbers.min() > 1 or len(distinct := np.unique(numbers)) != np.ptp(numbers) + 1:
        return False
    return any(len(distinct) * length in (DAY_S, _LONGEST_DAY_S) for length in _PERIODS_S)


def _period_s(table: Table, at: int, numbers: Ints | None, days: Floats) -> int:
    """The length that makes the periods fill a day, which is an hour shorter or longer when clocks change."""
    header = table.headers[at]
    if numbers is not None and 1 in np.diff(np.unique(numbers)):
        most = numbers.max() + (numbers.min() == 0)
        fitting = [length for length in _PERIODS_S if abs(most * length - DAY_S) in (0, HOUR_S)]
        if "settlement period" in spaced(header) and most <= 50 and np.ptp(days) == 0:
            fitting = [1800]
        if fitting:
            said = table.notes if np.ptp(days) else table.warnings  # only the next date proves that a day is full
            said.append(
                f"{table.at(None, at)}: read as periods of {fitting[0] // 60} min. "
                "If not, give their length in the heading, as in 'Period (15 min)'."
            )
            return fitting[0]
    raise InputError(
        f"{table.at(None, at)}: these may be hours or periods of the day. Head it 'Hour', 'Time (HHMM)', or "
        "'Period (30 min)' with the periods' length: --rename can."
    )


def _closing_midnights(seconds: Floats, days: Floats) -> Floats:
    """00:00 is 24:00 if that puts the rows in order. Where cells follow one another, each starts the times again."""
    closing = np.where(seconds == 0, DAY_S, seconds)
    steps = np.diff([days + seconds, days + closing])
    as_written, as_closing = np.minimum((steps < 0).sum(axis=1), (steps > 0).sum(axis=1))
    series = np.unique(days + seconds, return_counts=True)[1].max()
    return closing if as_closing < min(as_written, series) else seconds


def within_day(table: Table, at: int, times: Times, days: Floats) -> Hours:
    """The times beside a column of dates. Hours that run from 1 to 24, or to 24:00, name their ends."""
    header, numbers, seconds = table.headers[at], whole_numbers(table, at), times.seconds
    stated_s = _stated_period_s(header, numbers)
    if stated_s or not times.known_unit:
        period_s = stated_s or _period_s(table, at, numbers, days)
        assert numbers is not None
        hours = Hours(seconds=_period_starts(numbers, period_s).astype(float), period_s=period_s)
    else:
        if times.form == TIMES_OF_DAY:  # the dates, not the clock, tell when a day has passed
            late = pc.match_substring_regex(table.text(at), "^2[45]:").to_numpy()
            seconds = seconds % DAY_S + DAY_S * late
        if len(seconds) > 2:
            seconds = _closing_midnights(seconds, days).copy()
            # Some markets number the hour that repeats 25, and leave it in its place.
            before, after = seconds[:-2], seconds[2:]
            extra = (seconds[1:-1] == _LONGEST_DAY_S) & (np.abs(after - before) == HOUR_S)
            seconds[1:-1][extra] = np.minimum(before, after)[extra]
        numbered = bool(np.nanmin(seconds) > 0 and DAY_S <= np.nanmax(seconds) <= _LONGEST_DAY_S)
        hours = Hours(seconds=seconds, at_end=names_ends(header) or (numbered and not names_starts(header)))
        if names_hours(header) and np.nanmin(seconds) == HOUR_S and not (hours.at_end or names_starts(header)):
            table.warnings.append(
                f"{table.at(None, at)}: hour 1 was taken to start at 01:00. If it ends then, head it 'Hour ending'."
            )
    if np.nanmax(hours.seconds) > _LONGEST_DAY_S and (np.ptp(days) or names_hours(header)):
        raise InputError(
            f"{table.at(np.nanargmax(hours.seconds), at)}: this is past the end of its day. If the column numbers "
            f"periods, head it 'Period (30 min)' with their length. If it is elapsed time, give --time-column "
            f"{quote(header)}."
        )
    return hours


def are_numbered(header: str, times: Times) -> bool:
    """Whether times with no dates run 1, 2, 3 as hours, or evenly to 24:00, and so name their ends."""
    seconds = np.unique(times.seconds)
    if names_starts(header) or len(seconds) < 2 or (np.diff(seconds) != seconds[0]).any():
        return False
    return bool(seconds[-1] == DAY_S or (seconds[0] == HOUR_S and names_hours(header) and not times.absolute))

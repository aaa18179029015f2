"""A time that is spread over columns, such as Year, Month, Day, Hour and Minute, as a date and a time of day."""

import calendar
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from netalloc.arrays import Ints
from netalloc.errors import InputError
from netalloc.files.profiles.time_headings import names_ends, names_hours, part_of_date
from netalloc.files.tables.numbers import read_numbers
from netalloc.files.tables.table import Table
from netalloc.files.traces.column_roles import spaced

_WHOLE_DATE = re.compile(r"\d+[-/.]\w+[-/.]\d|\d{8}")
_MONTHS = {
    name.casefold(): str(number)
    for names in (calendar.month_name, calendar.month_abbr)
    for number, name in enumerate(names)
    if name
}
_WITHIN_HOUR = re.compile(r"(?:\w+ )?(?:interval|quarter|period)")


class Joined(NamedTuple):
    table: Table
    columns: list[int]  # that are left to read
    parts: dict[int, list[int]]  # the columns that went into one of those


def with_initials_named(table: Table) -> Table:
    """Y, M, D and H mean a date only together, and in that order."""
    headers, initials = list(table.headers), [header.casefold() for header in table.headers]
    if "y" in initials and initials[(first := initials.index("y")) : first + 3] == ["y", "m", "d"]:
        for at, part in zip(range(first, len(headers)), ("year", "month", "day", "hour", "minute"), strict=False):
            if initials[at] != part[0]:
                break
            headers[at] += f" ({part})"
    return replace(table, headers=headers)


def whole_numbers(table: Table, at: int) -> Ints | None:
    values, units, problems = read_numbers(table, at)
    whole = not (units or problems) and ((values % 1 == 0) & (values >= 0) & (values < 1e9)).all()
    return values.astype(np.int64) if whole else None


def _dates(table: Table, parts: dict[str, int]) -> list[str]:
    """With no month, the days are those of the year."""
    if "month" in parts:
        cells = table.text(parts["month"]).to_pylist()
        table = table.with_cells(parts["month"], [_MONTHS.get(cell.casefold(), cell) for cell in cells])
    numbers = {part: read_numbers(table, at).values for part, at in parts.items()}
    frame = pd.DataFrame({"month": 1, "day": 1} | numbers)
    if "month" in parts:
        dates = pd.to_datetime(frame, errors="coerce")
    else:
        dates = pd.to_datetime(frame.assign(day=1), errors="coerce") + pd.to_timedelta(frame["day"] - 1, unit="D")
    if len(wrong := np.flatnonzero(dates.isna())):
        given = "-".join(table.text(at)[int(wrong[0])].as_py() for at in parts.values())
        raise InputError(f"{table.at(wrong[0], parts['year'])}: {given} is no date. Write one as 2024, 1 and 31.")
    return list(dates.dt.strftime("%Y-%m-%d"))


def _minutes(table: Table, at: int, hour_at: int, hours_repeat: bool) -> Ints | None:
    """Past the hour, from a column of minutes or one that numbers the hour's quarters."""
    header, words = table.headers[at], spaced(table.headers[at])
    is_min = words == "min" and at == hour_at + 1 and "max" not in map(spaced, table.headers)
    is_plain = is_min or words in ("minute", "minutes", "m minute")  # any other might be a length, or a load
    in_minutes = is_plain or part_of_date(header) == "minute"
    numbers = whole_numbers(table, at) if in_minutes or _WITHIN_HOUR.fullmatch(words) else None
    if numbers is None or not (numbers.any() if is_plain else hours_repeat and np.ptp(numbers)):
        return None
    if in_minutes:
        return numbers if numbers.max() <= 60 else None
    return (numbers - 1) * (60 // numbers.max()) if numbers.min() == 1 and numbers.max() in (2, 4, 6, 12) else None


def _with_minutes(table: Table, hour_at: int, hours: Ints, minutes: Ints) -> Table:
    headers = list(table.headers)
    if hours.min() > 0 and (names_ends(headers[hour_at]) or (minutes[hours == 24] > 0).any()):
        hours = hours - 1  # the minutes lie within an hour that is numbered from 1
        headers[hour_at] = "hour ending" if minutes.max() == 60 else "hour beginning"
    clocks = ["{}:{:02}".format(*divmod(total, 60)) for total in (60 * hours + minutes).tolist()]
    return replace(table.with_cells(hour_at, clocks), headers=headers)


def join_parts(table: Table, columns: list[int], others: list[int]) -> Joined:
    """`columns` may hold times. `others` are looked at only for the minutes of an hour."""
    joined: dict[int, list[int]] = {}
    for hour_at in (at for at in columns if names_hours(table.headers[at])):
        hours = whole_numbers(table, hour_at)
        if hours is None:
            continue
        hours_repeat = bool((np.diff(hours) == 0).any())
        for at in sorted({*columns, *others}, key=lambda at: (at < hour_at, at)):
            if (minutes := _minutes(table, at, hour_at, hours_repeat)) is not None:
                table, joined[hour_at] = _with_minutes(table, hour_at, hours, minutes), [at]
                break
    used = {at for parts in joined.values() for at in parts}
    dated = [at for at in columns if _WHOLE_DATE.match(table.text(at)[0].as_py())]
    parts = {
        part: at
        for at, header in enumerate(table.headers)
        if (part := part_of_date(header)) and at not in dated and (at in columns or (at in others and part == "day"))
    }
    rest = [at for at in columns if at not in used and at not in parts.values()]
    parts.pop("minute", None)
    if "year" in parts and not dated and (len(parts) > 1 or not rest):
        *firsts, last = parts.values()
        return Joined(table.with_cells(last, _dates(table, parts)), [last, *rest], joined | {last: firsts})
    only_hours = not dated and rest and all(names_hours(table.headers[at]) for at in rest)
    if only_hours and "day" in parts and table.labels(parts["day"])[1][1:]:
        missing = "a column Year" if "month" in parts else "columns Year and Month"
        raise InputError(f"{table.at(None, parts['day'])}: these days make no dates. Add {missing}.")
    return Joined(table, rest or columns, joined)

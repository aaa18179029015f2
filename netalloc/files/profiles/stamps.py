"""The columns that tell when each row of a profile starts and ends."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from netalloc.arrays import Floats
from netalloc.errors import InputError, quote
from netalloc.files.tables.selection import find_column
from netalloc.files.tables.table import Table
from netalloc.files.tables.times import TIMES_OF_DAY, Times, read_times
from netalloc.files.traces.column_roles import is_time, spaced, time_unit

DAY_S, HOUR_S = 86_400, 3600
_SPREADSHEET_1970 = 25_569
_START = re.compile(r"\b(?:start\w*|from|begin\w*|von|period|interval|mtu|slot|datum|day|stunde|uhrzeit)\b")
_END = re.compile(r"\b(?:end|ende|to|until|till|bis|stop)\b")
_HOURS = re.compile(r"\b(?:hours?|hr|he|stunde)\b")
_UTC = re.compile(r"\b(?:utc|gmt)\b")
_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{2,4}(?![\d.])|\d\d?:\d\d")
_INTERVAL = re.compile(r"(.+?)(?:\s+(?:[-–—]|to|bis)\s+|[–—]|/(?=\d{4}-))(.+)|(\d\d?(?::\d\d)?)-(\d\d?(?::\d\d)?)")
_ZONE_NAME = re.compile(r"\s*\([A-Z]{2,5}\)")


@dataclass(frozen=True)
class Stamps:
    """Times in seconds, as the file's clock shows them."""

    columns: list[int]
    starts: Floats
    lengths: Floats | None = None  # where the ends are stated too
    midnights: Floats | None = None  # where the dates have a column of their own
    dated: bool = False
    zoned: bool = False
    of_day: bool = False
    at_end: bool = False  # `starts` are ends, for the file states only those
    in_slots: bool = False


def is_time_heading(header: str) -> bool:
    return is_time(header) or bool(_START.search(spaced(header)) or _END.search(spaced(header)))


def holds_dates(table: Table, at: int) -> bool:
    return bool(len(table.rows) and _DATE.match(table.columns[at][0].as_py().strip()))


def _halves(table: Table, at: int) -> list[Table]:
    """The table with the column's starts in its place and, if its cells are intervals, with their ends."""
    first = table.columns[at][0].as_py().strip()
    if not (_INTERVAL.fullmatch(first) or pc.any(pc.match_substring(table.columns[at], "(")).as_py()):
        return [table]
    cells = [_ZONE_NAME.sub("", cell) for cell in table.text(at).to_pylist()]
    pairs = [[*filter(None, found.groups())] if (found := _INTERVAL.fullmatch(cell)) else [cell, ""] for cell in cells]
    return [
        replace(table, columns=[*table.columns[:at], pa.chunked_array([half], pa.string()), *table.columns[at + 1 :]])
        for half in zip(*pairs, strict=True)
        if any(half)
    ]


def _times(table: Table, at: int) -> Times | None:
    header = table.headers[at]
    times = read_times(table, at, time_unit(header, table.units[at]) or ("h" if _HOURS.search(spaced(header)) else ""))
    if times and not times.known_unit and spaced(header) != "slot":
        days = times.seconds - _SPREADSHEET_1970
        if 7300 < np.fmin.reduce(days) <= np.fmax.reduce(days) < 47_500:  # 1990 to 2100
            table.notes.append(f"{quote(header)} holds dates as a spreadsheet numbers them.")
            return Times(seconds=np.rint(days * DAY_S), known_unit=True, absolute=True, form="serial dates")
    return times


def _settled(table: Table, at: int, times: Times, starts: Floats) -> None:
    """Hours that run on from one date into the next show which is the day and which the month."""
    if times.doubt and not np.diff(np.unique(starts)).max(initial=0) < DAY_S:
        raise InputError(f"{table.at(None, at)}: {times.doubt}")


def _are_days(times: Times) -> bool:
    return times.absolute and times.form != TIMES_OF_DAY and not (times.seconds % DAY_S > 0).any()


def _within_day(table: Table, at: int, times: Times) -> Floats:
    """Hours that are numbered from 1 to 24, or to 24:00, name their ends."""
    if not times.known_unit:
        raise InputError(f"{table.at(None, at)}: the times have no unit. Head it '{table.headers[at]} (h)' if hours.")
    seconds = times.seconds
    if times.form == TIMES_OF_DAY:  # the dates, not the clock, tell when a day has passed
        last = pc.starts_with(table.text(at), "24:").to_numpy()
        seconds = seconds % DAY_S + DAY_S * last
    return seconds - np.nanmin(seconds) * (np.nanmax(seconds) >= DAY_S)


def _read(table: Table, columns: list[int]) -> Stamps | None:
    """From the first of these columns that holds times, with the hours of another if it holds only dates."""
    found = [(at, halves, times) for at in columns if (times := _times((halves := _halves(table, at))[0], at))]
    found = [one for one in found if np.isfinite(one[2].seconds).any()]
    if not found:
        return None
    dated = [one for one in found if one[2].absolute and one[2].form != TIMES_OF_DAY]
    hours = sorted(
        (one for one in found if all(one is not other for other in dated)), key=lambda one: not one[2].known_unit
    )
    full = [one for one in dated if not _are_days(one[2])]
    at, halves, times = (full or hours or dated)[0]
    ends = _times(halves[1], at) if halves[1:] else None
    stamps = Stamps(
        columns=[at],
        starts=times.seconds,
        lengths=_lengths(times.seconds, ends.seconds, ends.form == TIMES_OF_DAY or bool(dated and not full and hours))
        if ends
        else None,
        dated=bool(dated),
        zoned=times.zoned or bool(_UTC.search(spaced(table.headers[at]))),
        of_day=times.form == TIMES_OF_DAY and not dated,
        in_slots=not times.known_unit,
    )
    if full or not (dated and hours):
        _settled(table, at, times, times.seconds)
        return stamps
    date_at, _, days = dated[0]
    starts = days.seconds + _within_day(halves[0], at, times)
    _settled(table, date_at, days, starts)
    return replace(stamps, columns=[date_at, at], starts=starts, midnights=days.seconds)


def _lengths(starts: Floats, ends: Floats, within_day: bool) -> Floats:
    lengths = ends - starts
    if within_day:
        lengths = np.where(lengths % DAY_S == 0, DAY_S, lengths % DAY_S)
    return np.where(lengths % 900 >= 840, np.ceil(lengths / 900) * 900, lengths)  # an end written as 23:59


def read_stamps(table: Table, candidates: list[int], named: tuple[str, ...]) -> Stamps:
    """`named` are the user's choice among the candidates: one column, or a date and an hour. UTC is preferred."""
    ending = [at for at in candidates if _END.search(spaced(table.headers[at]))]
    starting = [find_column(table, name) for name in named] or [at for at in candidates if at not in ending]
    starting.sort(key=lambda at: not _UTC.search(spaced(table.headers[at])))
    ending = [] if named else sorted(ending, key=lambda at: not _UTC.search(spaced(table.headers[at])))
    stamps = _read(table, starting)
    days_only = stamps and stamps.dated and not (stamps.starts % DAY_S).any() and (np.diff(stamps.starts) == 0).any()
    if ending and (stamps is None or days_only) and (ends := _read(table, starting + ending)):
        stamps, ending = replace(ends, at_end=ends.columns[-1] in ending), []
    if stamps is None:
        place = table.at(None, (starting + ending)[0])
        order = f", as {table.dates} dates" if table.dates else ""
        raise InputError(f"{place}: these are not all times{order}. Write 90 s, 06:30 or 2024-01-31 06:30.")
    at = stamps.columns[-1]
    if stamps.in_slots and spaced(table.headers[at]) != "slot":
        remedy = (
            "Put a header above them, such as 'time (s)'" if table.headless else f"Head it '{table.headers[at]} (s)'"
        )
        raise InputError(f"{table.at(None, at)}: the times have no unit: is it ms, s, min or h? {remedy}.")
    if missing := [
        f"{table.at(row, at)}: there is no time. Give one." for row in np.flatnonzero(np.isnan(stamps.starts))
    ]:
        raise InputError(*missing)
    ends = _read(table, ending) if ending and stamps.lengths is None else None
    if ends and (ends.zoned, ends.in_slots) == (stamps.zoned, stamps.in_slots):
        return replace(stamps, lengths=_lengths(stamps.starts, ends.starts, ends.of_day or ends.dated != stamps.dated))
    return stamps

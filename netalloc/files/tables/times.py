"""A long column of dates, times of day or elapsed times, as seconds."""

import re
import warnings
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from netalloc.arrays import Floats
from netalloc.errors import InputError, quote
from netalloc.files.quantities import NO_VALUE, UNITS, split_quantity, squash
from netalloc.files.tables.body import Strings, on_all_cores
from netalloc.files.tables.numbers import read_numbers, without_markers
from netalloc.files.tables.table import Table

_CLOCK = re.compile(r"\d{1,5}:\d\d(:\d\d([.,]\d+)?)?")
_MINUTES_FIRST = re.compile(r"(?i)(?<![a-z:])m(?:m|in)?:s")
_YEAR_FIRST = re.compile(r"\d{4}(\D)\d\d?(\D)\d\d?(\D+)\d\d?(\D)\d\d(?:(\D)\d\d(?:([.,:])\d+)?)?")
_HALF_DAY_CLOCK = re.compile(r"(?i)\d{1,2}(:\d\d){0,2}\s?[ap]m")
_DAY_AND_MONTH = re.compile(r"\d\d?([./-])\d\d?\1(\d{4}|\d\d)(?!\d)(.*)")
_COMPACT = re.compile(r"(19[7-9]|20\d)\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(([01]\d|2[0-4])([0-5]\d){0,2})?")
_DAY_S = 86_400
TIMES_OF_DAY = "times of day"


class Times(NamedTuple):
    seconds: Floats  # NaN where a cell is empty. In the column's own numbers, when their unit is not known.
    known_unit: bool
    absolute: bool
    form: str
    zoned: bool = False  # the cells state their offset from UTC, so no clock change shows in them
    doubt: str = ""  # a question that the column leaves open


class _NoSuchDay(Exception):
    """Its argument is the row."""


def read_times(table: Table, at: int, unit: str = "", date_at: int | None = None) -> Times | None:
    """Dates, epochs, times of day or elapsed times. None for cells that are none of these."""
    try:
        return _times(table, at, unit, date_at)
    except _NoSuchDay as fault:
        row, at = fault.args[0], at if date_at is None else date_at
        cell = quote(table.columns[at][row].as_py())
        raise InputError(f"{table.at(row, at)}: {cell} is no date, for its month has no such day. Mend it.") from None


def _times(table: Table, at: int, unit: str, date_at: int | None) -> Times | None:
    first = next((cell for cell in table.sample(at) if cell.casefold() not in NO_VALUE), "")
    if date_at is not None:
        return _dates(pc.binary_join_element_wise(table.text(date_at), table.text(at), " "), [], table.dates)
    if _CLOCK.fullmatch(first):
        in_minutes = first.count(":") == 1 and _MINUTES_FIRST.search(f"{table.headers[at]} {table.units[at]}")
        return _minutes_and_seconds(table.text(at)) if in_minutes else _clock(table.text(at))
    if unit[:1] in ("", "h", "d") and all(map(_COMPACT.fullmatch, table.sample(at))):
        return _compact(table.text(at))
    if _HALF_DAY_CLOCK.fullmatch(first):
        stamps = pd.to_datetime(table.text(at).to_pandas(), format="mixed", errors="coerce")
        return None if stamps.isna().any() else _clock(pa.array(stamps.dt.strftime("%H:%M:%S.%f"), pa.string()))
    try:
        dated = squash(split_quantity(first)[1]) not in ("", *UNITS["time"])
    except ValueError:
        dated = True
    if dated:
        return _dates(table.columns[at], table.sample(at), table.dates)
    numbers = read_numbers(table, at)
    if numbers.problems or len(numbers.units) > 1 or not numbers.units <= UNITS["time"].keys():
        return _dates(table.columns[at], table.sample(at), table.dates)
    typical = abs(float(numbers.values[np.isfinite(numbers.values).argmax()]))
    epoch = next(
        (name for name, per_s in (("s", 1), ("ms", 1e3), ("us", 1e6), ("ns", 1e9)) if 6e8 < typical / per_s < 5e9),
        "",
    )
    unit = next(iter(numbers.units), unit) or epoch
    seconds = numbers.values * (UNITS["time"][unit](split_quantity("1")[0]) if unit else 1)
    form = f"{unit} since 1970" if epoch and epoch == unit else unit or "numbers of no stated unit"
    return Times(seconds=seconds, known_unit=bool(unit), absolute=bool(epoch), form=form, zoned=bool(epoch))


def _clock(text: Strings) -> Times | None:
    parts = pc.extract_regex(pc.replace_substring(text, ",", "."), r"^(?P<h>\d{1,5}):(?P<m>\d\d):?(?P<s>[\d.]*)$")
    try:
        hours, minutes, rest = (
            pc.cast(pc.utf8_lpad(pc.struct_field(parts, name), 1, "0"), pa.float64()).to_numpy() for name in "hms"
        )
    except pa.ArrowInvalid:
        return None
    seconds = 3600 * hours + 60 * minutes + rest
    return Times(seconds=seconds + _DAY_S * _midnights(seconds), known_unit=True, absolute=True, form=TIMES_OF_DAY)


def _minutes_and_seconds(text: Strings) -> Times:
    parts = pc.extract_regex(text, r"^(?P<m>\d{1,5}):(?P<s>\d\d(?:\.\d+)?)$")
    minutes, rest = (pc.cast(pc.struct_field(parts, name), pa.float64()).to_numpy() for name in "ms")
    return Times(seconds=60 * minutes + rest, known_unit=True, absolute=False, form="minutes and seconds")


def _midnights(seconds: Floats) -> Floats:
    """How many have passed at each time of day. They count down where the newest comes first."""
    steps = np.diff(seconds, prepend=seconds[0])
    if np.fmax.reduce(seconds) > _DAY_S:  # elapsed hours, which never start again
        return np.zeros(len(seconds))
    falls = (steps < 0).sum() > (steps > 0).sum() and np.nansum(-steps % _DAY_S) < np.nansum(steps % _DAY_S)
    way = -1 if falls else 1
    return np.asarray(way * np.cumsum(way * steps < -_DAY_S / 2), float)


def _compact(text: Strings) -> Times | None:
    """YYYYMMDD, perhaps with hours, minutes and seconds. With hours alone it would pass for seconds since 1970."""
    digits = pc.utf8_rpad(text, 14, "0")
    try:
        days = pc.replace_substring_regex(digits, r"^(\d{4})(\d\d)(\d\d)\d{6}$", r"\1-\2-\3")
        dates = _since_epoch(pc.cast(days, pa.timestamp("s")), "dates like YYYYMMDD")
        clock = pc.cast(pc.utf8_slice_codeunits(digits, 8), pa.int64()).to_numpy()
    except pa.ArrowInvalid:
        return None
    return dates._replace(seconds=dates.seconds + clock // 10_000 * 3600 + clock // 100 % 100 * 60 + clock % 100)


def _dates(column: Strings, sample: list[str], order: str | None) -> Times | None:
    for text in without_markers(column, sample):
        if text.null_count == len(text):
            return None
        for zone in (None, "UTC"):
            with suppress(pa.ArrowInvalid):
                pc.cast(text[:1], pa.timestamp("ns", zone))  # a long column is slow to fail
                return _since_epoch(on_all_cores(pc.cast, text, pa.timestamp("ns", zone)), "ISO dates")
    readings = []
    for form in _formats(text.drop_null()[0].as_py(), order):
        try:
            # Arrow's parser is the faster, but knows no fractions of a second.
            stamps = (
                pa.array(pd.to_datetime(text.to_pandas(), format=form, utc=True))
                if re.search("%[fpzZ]", form)
                else _parsed(text, form)
            )
            readings.append(_since_epoch(stamps, f"dates like {form}"))
        except (pa.ArrowInvalid, ValueError, re.error):
            continue
    return _day_or_month(*readings) if len(readings) == 2 else next(iter(readings), None)


def _parsed(text: Strings, form: str) -> Strings:
    """Arrow takes 30 February for a day in March, so pandas reads again what may have come about that way."""
    stamps = pc.strptime(text, form, "s")
    early = pc.and_(pc.less(pc.day(stamps), 4), pc.is_in(pc.month(stamps), pa.array([3, 5, 7, 10, 12])))
    cells = pc.unique(text.filter(early))
    cells = cells.filter(pc.match_substring_regex(cells, r"(^|[^:])(29|30|31)"))
    if len(wrong := np.flatnonzero(pd.to_datetime(cells.to_pandas(), format=form, errors="coerce").isna())):
        raise _NoSuchDay(pc.index(text, cells[wrong[0]]).as_py())
    return stamps


def _day_or_month(*readings: Times) -> Times:
    """The shorter of two readings. It is in doubt unless they agree, or it runs on from each day into the next."""
    shorter, longer = sorted(readings, key=lambda times: np.nanmax(times.seconds) - np.nanmin(times.seconds))
    shift = longer.seconds - shorter.seconds
    stamps = np.unique(shorter.seconds[np.isfinite(shorter.seconds)])
    if np.nanmin(shift) == np.nanmax(shift) or np.diff(stamps).max(initial=0) < _DAY_S:
        return shorter
    return shorter._replace(
        doubt="the dates read both day first and month first. Give --dates day-first or --dates month-first."
    )


def _formats(cell: str, order: str | None) -> list[str]:
    if match := _YEAR_FIRST.fullmatch(cell):
        codes: tuple[str, ...] = ("m", "d", "H", "M", "S", "f")
        return ["%Y" + "".join(f"{gap}%{code}" for gap, code in zip(match.groups(), codes, strict=True) if gap)]
    if not (either := _DAY_AND_MONTH.fullmatch(cell)):
        return _guessed(cell)
    year, time = "%Y" if len(either[2]) == 4 else "%y", either[3]
    if clock := _HALF_DAY_CLOCK.search(time):
        codes = ("%I", "%M", "%S")[: time.count(":") + 1]
        time = time[: clock.start()] + ":".join(codes) + clock[0][:-2].lstrip("0123456789:") + "%p"
    else:
        time = "".join(_guessed(f"2000-12-31{time}")).removeprefix("%Y-%m-%d")
    fields = {"day-first": ("%d", "%m", year), "month-first": ("%m", "%d", year)}
    return [either[1].join(codes) + time for name, codes in fields.items() if order in (None, name)]


def _guessed(cell: str) -> list[str]:
    with warnings.catch_warnings(action="ignore"):
        return list(filter(None, [pd.tseries.api.guess_datetime_format(cell[:100])]))


def _since_epoch(stamps: Strings, form: str) -> Times:
    per_s = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[stamps.type.unit]
    zoned = "%z" in form.lower() if "%" in form else bool(stamps.type.tz)
    ticks = pc.cast(pc.cast(stamps, pa.int64()), pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    return Times(seconds=ticks / per_s, known_unit=True, absolute=True, form=form, zoned=zoned)

"""A table that holds a series for each of many cells: the columns that name them, and their values side by side."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from netalloc.arrays import Bools, Floats, Ints
from netalloc.errors import InputError, listing, quote
from netalloc.files.profiles.hours import DAY_S, HOUR_S
from netalloc.files.profiles.stamps import Stamps
from netalloc.files.profiles.time_headings import CELL_WORDS, are_times_of_day, names_an_id
from netalloc.files.profiles.value_headings import names_a_share
from netalloc.files.tables.escaping import TOTALS
from netalloc.files.tables.formats.base import check_size
from netalloc.files.tables.header import is_value
from netalloc.files.tables.numbers import NO_REPORT
from netalloc.files.tables.renaming import unit_in
from netalloc.files.tables.selection import as_flag, without_unit
from netalloc.files.tables.table import Table
from netalloc.files.traces.column_roles import spaced
from netalloc.files.traces.links import link_codes

_CELL = re.compile(rf"(?:\w+ )*(?:{CELL_WORDS})(?: id| name)?")
_OF_THE_CALENDAR = r"(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun|week|work|holi)(?:day|end)?|[ap]m|night"
_NO_NAME = re.compile(rf"(?i){_OF_THE_CALENDAR}|(?:off.?)?peak|n?ok|yes|true|false|on|off|good|bad|normal|pass|fail\w*")
_MEASURED = re.compile(r"\b(?:status|state|alarms?|result|quality|flag|valid\w*|reliab\w*|suspect)\b")
_UNLIKE = re.compile(
    r"\b(?:kpi|counter|metric|measure\w*|indicator|variable|parameter|type|scenario|version|forecast)\b"
)
_TOTAL = re.compile(rf"{TOTALS}|(?i:all|.+ (?:sub)?total)")
_WHOLE = re.compile(r"(?i)^\W*$|no name|total|\b(?:all|sum|whole|entire|overall|network|cluster)\b")
_MOST_VALUES = 50_000_000


class Spread(NamedTuple):
    table: Table  # a row for each time
    stamps: Stamps
    values: Floats  # (series, rows), with NaN where there is none
    names: list[str]
    steps_s: Floats  # the shortest step of each series that has enough rows to tell


def stacked(table: Table, columns: list[int]) -> Table:
    """A column for each cell, as one column of their headings and, last, one of all their values."""
    units = {unit_in(table.headers[at]) or table.units[at] for at in columns}
    if len(units) > 1:
        raise InputError(
            f"{table.name}: {listing(table.headers[at] for at in columns)} are not in one unit. Name fewer."
        )
    check_size(table.name, len(columns) * len(table.rows), most_cells=_MOST_VALUES)
    rest = table.with_columns([at for at in range(len(table.headers)) if at not in columns])
    rest, unit = rest.take(np.tile(np.arange(len(table.rows)), len(columns))), units.pop()
    names = [without_unit(table.headers[at]).strip() or table.headers[at] for at in columns]
    added = [
        pa.chunked_array([pa.repeat(name, len(table.rows)) for name in names]),
        pa.chunked_array([chunk for at in columns for chunk in table.columns[at].chunks], pa.string()),
    ]
    across = "time" if are_times_of_day(names) else "column name"
    values = "utilisation" if all(names_a_share([name]) for name in names) else "values"
    headers = [*rest.headers, across, f"{values} ({unit})" if unit else values]
    return replace(rest, headers=headers, units=[*rest.units, "", ""], columns=[*rest.columns, *added])


def _repeats(times: Ints, codes: Ints) -> Bools:
    return np.asarray(pd.Index(codes.astype(np.int64) * (times.max() + 1) + times).duplicated())


def _may_name(table: Table, at: int) -> bool:
    """Not a measured value, such as 98.5, 100% or OK, and not a part of the time, such as a day of the week."""
    odd = (_NO_NAME.fullmatch(name) or (is_value(name) and not name.isalnum()) for name in table.labels(at)[1])
    return not (_MEASURED.search(spaced(table.headers[at])) or any(odd))


def naming_columns(table: Table, stamps: Stamps, free: list[int], is_load: bool) -> list[int]:
    """The fewest columns that tell apart the rows of one time. What they name must last, as a measurement does not."""
    times = pd.factorize(stamps.starts)[0]
    at_once, left = int(np.bincount(times).max()), _repeats(times, np.zeros(len(times), int))
    ids = [at for at in free if names_an_id(table.headers[at])]
    others = [at for at in free if at not in ids and left.any() and _may_name(table, at)]
    numbered = [at for at in others if all(one.isdigit() or one.casefold() in NO_REPORT for one in table.labels(at)[1])]
    found: list[int] = []
    is_clock_change = at_once == 2 and left.mean() < 0.1  # for which a column may give the zone's name
    for candidates in () if is_clock_change else (ids, [at for at in others if at not in numbered], numbered):
        most = max(len(times) / 2, at_once) if candidates is ids else 1.5 * at_once
        # A column of unknown meaning must be needed at most times.
        while left.any() and (candidates is ids or len(np.unique(times[left])) > (times.max() + 1) / 2):
            tried = {at: link_codes(table, [*found, at]) for at in candidates if at not in found}
            rest = {at: _repeats(times, codes) for at, (codes, names) in tried.items() if len(names) <= most}
            best = min(rest, key=lambda at: (rest[at].sum(), table.labels(at)[1][0].isdigit()), default=None)
            if best is None or rest[best].sum() == left.sum():
                break
            found, left = [*found, best], rest[best]
    if left.mean() > 0.26:  # more than a repeated hour explains
        return []
    if doubtful := [at for at in found if at in numbered or (at not in ids and stamps.are_days)]:
        raise _names_or_times(table, stamps, doubtful[0])
    # Cells whose stamps are seconds apart, or that have no dates, share no time.
    cells = (at for at in ids if is_load and _CELL.fullmatch(spaced(table.headers[at])))
    return sorted(found) or [at for at in cells if 1 < len(table.labels(at)[1]) <= len(times) / 2][:1]


def _names_or_times(table: Table, stamps: Stamps, at: int) -> InputError:
    header = table.headers[at]
    both = as_flag("time-column", ",".join(table.headers[one] for one in (*stamps.columns, at)))
    return InputError(
        f"{table.at(None, at)}: only this tells apart the rows of one {'date' if stamps.are_days else 'time'}. "
        + f"If it is the time within the day, give {both}. " * stamps.are_days
        + f"If it names cells or areas, give {as_flag('rename', header, 'id')}."
    )


def pick_one(table: Table, keys: list[int]) -> str:
    """The flags that pick the first series by name."""
    frame = pd.DataFrame({at: table.text(at).to_pandas() for at in keys}).drop_duplicates()
    first = min(
        frame.to_numpy().tolist(), key=lambda names: (not all(names), bool(re.fullmatch(TOTALS, names[-1])), names)
    )
    return " ".join(as_flag("where", table.headers[at], name) for at, name in zip(keys, first, strict=True))


def check_alike(table: Table, keys: list[int], values_at: int, is_load: bool) -> None:
    """Prices are not added up, nor are different counters, which a heading such as "value" may well stand over."""

    def is_unlike(at: int) -> bool:
        header, is_bare = table.headers[at], spaced(table.headers[values_at]) == "value"
        words = spaced(header if names_an_id(header) else " ".join([header, *table.labels(at)[1][:9]]))
        return not is_load or bool(_UNLIKE.search(words)) or (is_bare and not names_an_id(header))

    if unlike := list(filter(is_unlike, keys)):
        raise InputError(
            f"{table.name}: each time is given twice or more, for there is a series for each "
            f"{listing(table.headers[at] for at in unlike)}: {listing(sorted(link_codes(table, unlike)[1]))}. "
            f"Pick one, as in {pick_one(table, unlike)}."
        )


def _aligned(stamps: Stamps, codes: Ints) -> tuple[Floats, Floats]:
    """Each row's time on a clock that the series share, and each series' shortest step."""
    starts = pd.Series(stamps.starts)
    if stamps.of_day:  # the series follow one another, and the days do not
        starts -= starts.groupby(codes).transform("min") // DAY_S * DAY_S
    ordered = starts.sort_values()
    steps = ordered.groupby(codes[ordered.index]).diff()
    own = (steps := steps[steps > 0]).groupby(codes[steps.index])
    usual_s = 60 * np.round(steps.median() / 60)
    if usual_s > 0 and own.min().min() > usual_s / 2 and np.median(np.diff(np.unique(starts))) < usual_s / 2:
        starts = (starts + usual_s / 10) // usual_s * usual_s  # the cells are polled one after another
    return np.asarray(starts, float), np.asarray(own.min()[own.size() > 3], float)


def _totals(names: list[str], grid: Floats) -> set[str]:
    """By the name alone, as a pivot table gives it, or by a name that hints at one and values that are the sum."""
    named = [any(map(_TOTAL.fullmatch, name.split("/"))) for name in names]
    half = np.nansum(grid[~np.array(named)], axis=0) / 2
    return {
        name
        for name, own, is_named in zip(names, grid, named, strict=True)
        if is_named or (len(names) > 2 and _WHOLE.search(name) and np.allclose(np.nan_to_num(own), half, rtol=0.005))
    }


def spread(table: Table, stamps: Stamps, values: Floats, keys: list[int]) -> Spread:
    """In order of time and of name, whatever the order of the rows."""
    if not keys:
        return Spread(table, stamps, values[None], [""], np.zeros(0))
    codes, names = link_codes(table, keys)
    starts, steps_s = _aligned(stamps, codes)
    turns = pd.Series(starts).groupby([codes, starts]).cumcount().to_numpy()  # above 0 in an hour that repeats
    # Its ends are 02:15 to 03:00 by the clock that each ran on, or 02:00 to 02:45 by the clock as it then stood.
    hours = (starts - (stamps.at_end and turns.any() and starts[turns > 0].min() % HOUR_S > 0)) // HOUR_S
    times = pd.DataFrame({"hour": hours, "turn": turns, "start": starts}).groupby(["hour", "turn", "start"]).ngroup()
    rows = np.unique(times, return_index=True)[1]
    check_size(table.name, len(names) * len(rows), most_cells=_MOST_VALUES)
    grid = np.full((len(names), len(rows)), np.nan)
    grid[codes, times] = values
    totals = _totals(names, grid)
    if totals and len(totals) < len(names):
        table.warnings.append(f"{table.name}: the rows of {quote(min(totals))} were taken for totals, and ignored.")
    kept = sorted((name, code) for code, name in enumerate(names) if name not in totals or len(totals) == len(names))
    lengths, midnights = (None if one is None else one[rows] for one in (stamps.lengths, stamps.midnights))
    stamps = replace(stamps, starts=starts[rows], lengths=lengths, midnights=midnights)
    return Spread(table.take(rows), stamps, grid[[code for _, code in kept]], [name for name, _ in kept], steps_s)

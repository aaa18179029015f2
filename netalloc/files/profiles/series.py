"""A price, carbon intensity or demand table as values in order of time."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from netalloc.arrays import Floats
from netalloc.errors import InputError, listing
from netalloc.files.profiles.date_parts import with_initials_named
from netalloc.files.profiles.stamps import read_stamps
from netalloc.files.profiles.stated_units import stated_price_unit
from netalloc.files.profiles.time_headings import holds_dates, is_time_heading
from netalloc.files.profiles.timeline import timeline
from netalloc.files.profiles.units import PRICE_WORDS, PriceUnit, for_each_kwh
from netalloc.files.profiles.values import read_values, unit_columns
from netalloc.files.tables.header import is_value
from netalloc.files.tables.read import no_header
from netalloc.files.tables.selection import find_column
from netalloc.files.tables.table import Table

_HEADINGS = {
    "price": re.compile(rf"(?i){PRICE_WORDS}|[km]wh|value"),
    "demand": re.compile(r"(?i)demand|(?<!down)(?<!up)(?<!pay)load|traffic|bytes|volume|factor|value"),
}


@dataclass(frozen=True)
class SeriesOptions:
    """Choices that override the reader's own. `time_columns` are one heading, or those of the parts of a time."""

    column: str | None = None
    time_columns: tuple[str, ...] = ()
    time_zone: str | None = None


@dataclass(frozen=True)
class Series:
    """Values as the file states them, but for percentages. Times are in slots if `in_slots`, and else in seconds."""

    table: Table
    column: int
    time_columns: list[int]
    times: Floats
    end: float | None
    clock_s: Floats | None
    utc_start_s: float | None
    lengths: Floats | None
    dated: bool
    zoned: bool
    in_slots: bool
    values: Floats
    cell_units: list[str]  # each that is written in the cells, with "" if some have none
    percent: bool

    @property
    def stated(self) -> list[str]:
        """What may give the unit, the weightiest first."""
        return [*self.cell_units, self.table.units[self.column].strip("()[] "), self.table.headers[self.column]]

    def price_unit(self, asked: PriceUnit, notes: list[str], warnings: list[str]) -> PriceUnit:
        table = replace(self.table, notes=notes, warnings=warnings)
        return stated_price_unit(table, self.column, self.cell_units, asked)

    def summary(self) -> dict[str, Any]:
        own, table = self.price_unit(PriceUnit(), self.table.notes, self.table.warnings), self.table
        values, money = for_each_kwh(self.values, own, PriceUnit())
        used = [self.column, *self.time_columns, *unit_columns(table, self.column)]
        return {
            "format": 1,
            "kind": "profile",
            "rows": len(values),
            "column": table.headers[self.column],
            "time_columns": [table.headers[at] for at in self.time_columns],
            "unit": f"{money}/kWh" if own.kwh else money,
            "last_time_s": None if self.in_slots else float(self.times[-1]),
            "mean": float(values.mean()),
            "min": float(values.min()),
            "max": float(values.max()),
            "ignored": [header for at, header in enumerate(table.headers) if at not in used],
            "notes": table.notes,
            "warnings": table.warnings,
        }


def is_value_heading(header: str, what: str | None = None) -> bool:
    return any(_HEADINGS[kind].search(header) for kind in ([what] if what else _HEADINGS))


def is_known(header: str) -> bool:
    return is_value_heading(header) or is_time_heading(header)


def _value_column(table: Table, free: list[int], what: str | None) -> int:
    numeric = [at for at in free if any(is_value(cell.lstrip("(¥ ")) for cell in table.sample(at))] or free
    likely = [at for at in numeric if is_value_heading(table.headers[at], what)] or numeric
    if len(likely) == 1:
        return likely[0]
    if table.headless:
        raise no_header(table.name, f", or choose among {listing(table.headers)} with --column")
    if not likely:
        raise InputError(f"{table.name}: it has times, but no column of values. Add one.")
    names = listing((table.headers[at] for at in likely), 10)
    raise InputError(f"{table.name}: which of {names} holds the values? Name it with --column.")


def _no_times(table: Table) -> InputError:
    if len(table.headers) == 1:
        return InputError(
            f"{table.name}: it has values, but no times. Put each row's start beside it, as in 'time (h),value' "
            "above the rows '0,…', '1,…' and so on."
        )
    if table.headless:
        return no_header(table.name, ", such as time_s and price")
    return InputError(
        f"{table.name}: none of {listing(table.headers, 10)} is named like a time. Give --time-column, or add a "
        "column 'time (h)'."
    )


def read_series(table: Table, options: SeriesOptions, what: str | None = None) -> Series:
    """`what` is "price" or "demand", where that is known."""
    table = with_initials_named(table.without_totals())
    if table.problems or not len(table.rows):
        raise InputError(*table.problems or [f"{table.name}: there are no rows below the header."])
    chosen = find_column(table, options.column) if options.column else None
    timed = [
        at
        for at, header in enumerate(table.headers)
        if at != chosen and ((is_time_heading(header) and not is_value_heading(header)) or holds_dates(table, at))
    ]
    if not timed and not options.time_columns:
        raise _no_times(table)
    stamps = read_stamps(table, timed, options.time_columns)
    free = [
        at for at, name in enumerate(table.headers) if at not in (*timed, *stamps.columns) and name not in table.picked
    ]
    at = _value_column(table, free, what) if chosen is None else chosen
    if table.headless:
        table.warnings.append(f"{table.name}: there is no header, so {table.headers[at]} was read as the values.")

    values, cell_units, percent = read_values(table, at)
    line = timeline(table, stamps, np.isfinite(values), options.time_zone)
    if len(empty := line.rows[np.isnan(values[line.rows])]):
        raise InputError(*(f"{table.at(row, at)}: there is no value. Give one, or remove the row." for row in empty))
    return Series(
        table=table,
        column=at,
        time_columns=stamps.columns,
        times=line.times_s,
        end=line.end_s,
        clock_s=line.clock_s,
        utc_start_s=line.utc_start_s,
        lengths=line.lengths_s,
        dated=stamps.dated,
        zoned=stamps.zoned,
        in_slots=stamps.in_slots,
        values=values[line.rows],
        cell_units=cell_units,
        percent=percent,
    )

"""A price, carbon intensity or demand table as values in order of time."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow.compute as pc

from netalloc.arrays import Floats
from netalloc.errors import InputError, listing, quote
from netalloc.files.profiles.stamps import holds_dates, is_time_heading, read_stamps
from netalloc.files.profiles.timeline import timeline
from netalloc.files.profiles.units import PRICE_WORDS, PriceUnit, amount, for_each_kwh, is_money, price_unit
from netalloc.files.tables.numbers import doubtful_marks, read_numbers
from netalloc.files.tables.read import no_header
from netalloc.files.tables.selection import find_column
from netalloc.files.tables.table import Table

_HEADINGS = {
    "price": re.compile(rf"(?i){PRICE_WORDS}|[km]wh|value"),
    "demand": re.compile(r"(?i)demand|(?<!down)(?<!up)(?<!pay)load|traffic|bytes|volume|factor|value"),
}


@dataclass(frozen=True)
class SeriesOptions:
    """Choices that override the reader's own. `time_columns` are one heading, or those of a date and an hour."""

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
    zoned: bool
    in_slots: bool
    values: Floats
    cell_unit: str
    percent: bool

    @property
    def stated(self) -> list[str]:
        """What may give the unit, the weightiest first."""
        return [self.cell_unit, self.table.units[self.column].strip("()[] "), self.table.headers[self.column]]

    def price_unit(self) -> PriceUnit:
        *bare, heading = self.stated
        cells = self.table.text(self.column).to_pylist()
        signs = sorted({cell[0] for cell in cells if cell[:1] in ("€", "£", "$")})
        *own, row_unit = map(price_unit, [*signs, *bare])
        units = [*own, row_unit, price_unit(heading, is_heading=True)]
        some_bare = any(re.fullmatch(r"[-−+\d., ]+", cell) for cell in cells)
        _check_agreement(self.table.at(None, self.column), units if some_bare else own)
        named = [unit.money for unit in units if is_money(unit.money) or unit.kwh]
        money = next(filter(None, named), "")
        # A heading's "EUR" is a better name than a cell's "€" or "eur".
        same = [name for name in named if name and amount(name) == amount(money)]
        return PriceUnit(money=same[-1] if same else "", kwh=next((unit.kwh for unit in units if unit.kwh), None))

    def summary(self) -> dict[str, Any]:
        own, table = self.price_unit(), self.table
        values, money = for_each_kwh(self.values, own, PriceUnit())
        used = [self.column, *self.time_columns]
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


def _check_agreement(place: str, units: list[PriceUnit]) -> None:
    """A cell's own unit wins over its column's only if every cell has it."""
    moneys = [amount(unit.money) for unit in units if is_money(unit.money)]
    differ = any(size != moneys[0][0] or not set(wholes) & set(moneys[0][1]) for size, wholes in moneys)
    if differ or len({unit.kwh for unit in units if unit.kwh}) > 1:
        raise InputError(f"{place}: the values are not all in the same unit. Use one unit.")


def is_value_heading(header: str, what: str | None = None) -> bool:
    return any(_HEADINGS[kind].search(header) for kind in ([what] if what else _HEADINGS))


def is_known(header: str) -> bool:
    return is_value_heading(header) or is_time_heading(header)


def _value_column(table: Table, free: list[int], what: str | None) -> int:
    numeric = [at for at in free if any(re.match(r"[€$£¥ ]*[-−+]?[.,]?\d", cell) for cell in table.sample(at))] or free
    likely = [at for at in numeric if is_value_heading(table.headers[at], what)] or numeric
    if len(likely) == 1:
        return likely[0]
    if table.headless:
        raise no_header(table.name, f", or choose among {listing(table.headers)} with --column")
    if not likely:
        raise InputError(f"{table.name}: it has times, but no column of values. Add one.")
    names = listing((table.headers[at] for at in likely), 10)
    raise InputError(f"{table.name}: which of {names} holds the values? Name it with --column.")


def read_series(table: Table, options: SeriesOptions, what: str | None = None) -> Series:
    """`what` is "price" or "demand", where that is known."""
    table = table.without_totals()
    if table.problems or not len(table.rows):
        raise InputError(*table.problems or [f"{table.name}: there are no rows below the header."])
    chosen = find_column(table, options.column) if options.column else None
    timed = [
        at
        for at, header in enumerate(table.headers)
        if at != chosen and ((is_time_heading(header) and not is_value_heading(header)) or holds_dates(table, at))
    ]
    if not timed and not options.time_columns:
        if table.headless:
            raise no_header(table.name, ", such as time_s and price")
        raise InputError(
            f"{table.name}: none of {listing(table.headers, 10)} is named like a time. Give --time-column."
        )
    stamps = read_stamps(table, timed, options.time_columns)
    free = [
        at for at, name in enumerate(table.headers) if at not in (*timed, *stamps.columns) and name not in table.picked
    ]
    at = _value_column(table, free, what) if chosen is None else chosen
    if table.headless:
        table.warnings.append(f"{table.name}: there is no header, so {table.headers[at]} was read as the values.")

    values, units, problems = read_numbers(table, at)
    problems = problems or doubtful_marks(table, at)
    if len(units) > 1:
        problems.append(f"{table.at(None, at)}: the cells are in {listing(sorted(units))}. Use one unit.")
    if odd := [unit for unit in units if not re.fullmatch(r"[^\W\d]\w*|[€£$¢]", unit)]:
        problems.append(f"{table.at(None, at)}: {quote(odd[0])} follows a number, and is no unit. Remove it.")
    if problems:
        raise InputError(*problems)
    line = timeline(table, stamps, np.isfinite(values), options.time_zone)
    if len(empty := line.rows[np.isnan(values[line.rows])]):
        raise InputError(*(f"{table.at(row, at)}: there is no value. Give one, or remove the row." for row in empty))
    percent = re.search(r"(?i)%|percent|(?<![a-z])pct", table.headers[at] + table.units[at])
    values = np.where(pc.ends_with(table.text(at), "%").to_numpy() | bool(percent), values / 100, values)
    return Series(
        table=table,
        column=at,
        time_columns=stamps.columns,
        times=line.times_s,
        end=line.end_s,
        clock_s=line.clock_s,
        zoned=stamps.zoned,
        in_slots=stamps.in_slots,
        values=values[line.rows],
        percent=bool(percent) or "percent" in units,
        cell_unit=next(iter(units - {"percent"}), ""),
    )

"""A price, carbon intensity or demand table as values in order of time."""

from dataclasses import dataclass, replace

import numpy as np

from netalloc.arrays import Floats
from netalloc.errors import InputError, listing, quote
from netalloc.files.profiles import cells, counters
from netalloc.files.profiles.date_parts import with_initials_named
from netalloc.files.profiles.stamps import read_stamps
from netalloc.files.profiles.stated_units import stated_price_unit
from netalloc.files.profiles.time_headings import holds_dates, is_time_heading, names_an_id
from netalloc.files.profiles.timeline import timeline
from netalloc.files.profiles.units import PriceUnit
from netalloc.files.profiles.value_headings import (
    is_value_heading,
    names_a_load,
    names_a_share,
    numeric_columns,
    value_column,
)
from netalloc.files.profiles.values import read_values
from netalloc.files.profiles.volumes import is_volume, rate_factors
from netalloc.files.tables.encoding import naming_the_encoding
from netalloc.files.tables.read import no_header
from netalloc.files.tables.selection import columns_called, find_column, find_columns
from netalloc.files.tables.table import Table


@dataclass(frozen=True)
class SeriesOptions:
    """Choices that override the reader's own. `time_columns` are one heading, or those of the parts of a time.

    `link_columns` name the cells, which are then kept apart.
    """

    column: str | None = None
    time_columns: tuple[str, ...] = ()
    time_zone: str | None = None
    link_columns: tuple[str, ...] = ()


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
    offset_s: int  # of `clock_s` from UTC
    in_slots: bool
    values: Floats
    cell_units: list[str]  # each that is written in the cells, with "" if some have none
    percent: bool
    is_load: bool
    are_volumes: bool  # each value is an amount for its whole row
    cell_columns: list[int]
    cells: dict[str, Floats]  # by name, with NaN where a cell has no value. `values` are their sum or their mean
    at_end: bool  # the file states only the rows' ends

    @property
    def stated(self) -> list[str]:
        return _stated(self.table, self.column, self.cell_units)

    def price_unit(self, asked: PriceUnit, notes: list[str], warnings: list[str]) -> PriceUnit:
        table = replace(self.table, notes=notes, warnings=warnings)
        return stated_price_unit(table, self.column, self.cell_units, asked)

    def as_rates(self, values: Floats, end: float | None, warnings: list[str]) -> Floats:
        """Volumes become what would pass in a row of the usual length. `end` is in the unit of `times`."""
        if not self.are_volumes or len(values) != len(self.times):
            return values
        factors, told = rate_factors(self.times, self.lengths, end)
        if told and (warning := f"{self.table.at(None, self.column)}: {told}") not in warnings:
            warnings.append(warning)
        return values * factors


def _stated(table: Table, at: int, cell_units: list[str]) -> list[str]:
    """What may give the unit, the weightiest first."""
    return [*cell_units, table.units[at].strip("()[] "), table.headers[at]]


def is_known(header: str) -> bool:
    return is_value_heading(header) or is_time_heading(header)


def _names_several(table: Table, name: str) -> bool:
    return name == "*" or ("," in name and not columns_called(table, name))


def _no_times(table: Table) -> InputError:
    if len(table.headers) == 1:
        return InputError(
            f"{table.name}: it has values, but no times. Put each row's start beside it, as in 'time (h),value' "
            "above the rows '0,…', '1,…' and so on."
        )
    if table.headless:
        return no_header(table.name, ", such as time_s and price")
    return InputError(
        f"{table.name}: none of {listing(table.headers, 10)} is named like a time. Give --time-column, or name "
        "one as in --rename 'COLUMN=time'."
    )


def read_series(table: Table, options: SeriesOptions, what: str | None = None) -> Series:
    """`what` is "price" or "demand", where that is known."""
    with naming_the_encoding(table.warnings):
        return _series(with_initials_named(table.without_totals()), options, what)


def _stacked(table: Table, name: str, free: list[int], what: str | None) -> Table:
    several = numeric_columns(table, free) if name == "*" else find_columns(table, [name])
    if what == "price" or not several:
        raise InputError(f"{table.name}: {quote(name)} must be one column of values.")
    table.warnings.append(f"{table.name}: {listing(table.headers[at] for at in several)} were taken together.")
    return cells.stacked(table, several)


def _series(table: Table, options: SeriesOptions, what: str | None, is_stacked: bool = False) -> Series:
    if table.problems or not len(table.rows):
        raise InputError(*table.problems or [f"{table.name}: there are no rows below the header."])
    name = options.column or table.subject
    chosen = find_column(table, name) if name and not _names_several(table, name) else None
    timed = [
        at
        for at, header in enumerate(table.headers)
        if at != chosen
        and (
            (is_time_heading(header) and not is_value_heading(header))
            or (holds_dates(table, at) and not names_an_id(header))
        )
    ]
    if not timed and not options.time_columns:
        raise _no_times(table)
    stamps = read_stamps(replace(table, notes=[], warnings=[]) if is_stacked else table, timed, options.time_columns)
    free = [
        at for at, name in enumerate(table.headers) if at not in (*timed, *stamps.columns) and name not in table.picked
    ]
    if name and chosen is None:
        table = _stacked(table, name, free, what)
        return _series(table, replace(options, column=table.headers[-1]), "demand", is_stacked=True)
    at = value_column(table, free, what) if chosen is None else chosen
    if table.headless:
        table.warnings.append(f"{table.name}: there is no header, so {table.headers[at]} was read as the values.")

    values, cell_units, percent = read_values(table, at)
    stated = _stated(table, at, cell_units)
    is_load = what == "demand" if what else names_a_load(stated)
    are_volumes = is_load and not percent and is_volume(stated)
    others = [other for other in free if other != at and other not in find_columns(table, options.time_columns)]
    keys = find_columns(table, options.link_columns) or cells.naming_columns(table, stamps, others, is_load)
    if keys and not options.link_columns:
        cells.check_alike(table, keys, at, is_load)
    if keys and (are_volumes or what == "demand"):
        values = counters.without_negatives(table, at, values)
    rows, stamps, grid, names, steps_s = cells.spread(table, stamps, values, keys)
    line = timeline(rows, stamps, np.isfinite(grid).sum(axis=0) > 0, options.time_zone)
    grid = grid[:, line.rows]
    if is_load and counters.is_running(table, at, grid, line.times_s, percent):
        grid, line = counters.differences(table, at, grid, line, stamps.at_end or line.lengths_s is not None)
        are_volumes = False
    if are_volumes and len(steps_s) and steps_s.max() > 1.5 * steps_s.min():
        raise InputError(
            f"{table.name}: the cells count in steps of {steps_s.min() / 60:.3g} to {steps_s.max() / 60:.3g} min, so "
            f"their volumes do not add up. Pick cells of one kind, as in {cells.pick_one(table, keys)}."
        )
    values = grid[0]
    if keys:
        averaged = percent or names_a_share(stated)
        values = counters.combined(table, grid, line.times_s, stamps.at_end, averaged)
        if not (options.link_columns or is_stacked):
            table.warnings.append(
                f"{table.name}: the load is the {'mean' if averaged else 'sum'} of {len(names):,} series, one for each "
                f"{listing(table.headers[key] for key in keys)}. For one alone, give {cells.pick_one(table, keys)}."
            )
    kept = counters.valued_part(rows, at, values, line, stamps.at_end)
    line = line.part(kept.start, kept.stop)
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
        offset_s=stamps.offset_s,
        in_slots=stamps.in_slots,
        values=counters.held(values[kept], stamps.at_end),
        cell_units=cell_units,
        percent=percent,
        is_load=is_load,
        are_volumes=are_volumes,
        cell_columns=keys,
        cells={name: own for name, own in zip(names, grid[:, kept], strict=True) if keys and np.isfinite(own).any()},
        at_end=stamps.at_end,
    )

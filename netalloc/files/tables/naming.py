"""The columns that a user names or computes, and the rows that a user picks."""

import re
from dataclasses import replace
from itertools import chain

import numpy as np
import pyarrow as pa

from netalloc.arrays import Floats
from netalloc.errors import InputError, choices, listing, quote
from netalloc.files.quantities import folded, squash
from netalloc.files.tables.numbers import read_numbers
from netalloc.files.tables.options import Rule
from netalloc.files.tables.schema import TIME_FIELDS, Heading, split_brackets, suits
from netalloc.files.tables.table import Column, Table, first_rows
from netalloc.files.tables.write import cell_text

EVERY = "*"


def named(table: Table, column: Column, name: str) -> Column:
    """The column under a user's name for it. It keeps its own unit, unless that name has one in brackets."""
    heading = table.schema.match(name)
    if re.match(r"(?i)mode\W", name) and "saving_mode" in table.schema.kinds:
        heading = Heading("saving_mode", split_brackets(name)[1])
    if heading is None:
        return replace(column, field="", named=name)
    kind = table.schema.kinds[heading.field]
    own = column.unit
    if not own and suits(kind, last_word := re.sub(r"^[^\s_]*$|.*[\s_]", "", column.header)):
        own = last_word
    unit = heading.unit or own
    if own and squash(own) != squash(unit) and not split_brackets(name)[1]:
        unit = f"{own}, {unit}"  # which no field takes, so the user is asked
    return replace(column, field=heading.field, unit="" if kind == "text" else unit, named=name)


def _operand(table: Table, given: float | str) -> tuple[Floats, str]:
    if not isinstance(given, str):
        return np.full(len(table.rows), given), ""
    return read_numbers(table, table.called(given))


def _arithmetic(table: Table, name: str, rule: Rule) -> Column:
    values, units = zip(*(_operand(table, one) for one in rule.divide or rule.add), strict=True)
    if len({squash(unit) for unit in units if unit}) > 1:
        raise InputError(f"{table.name}: the columns for {quote(name)} are in {listing(units)}. They must be alike.")
    if rule.add:
        return Column(name, pa.chunked_array([sum(values)]), unit=max(units))
    if len(rule.headings) == 2 and re.search(r"(?i)%|percent|pct", name):
        raise InputError(f"{table.name}: the mapping's {quote(name)} is a ratio, and no percentage. Remove its unit.")
    return Column(name, pa.chunked_array([values[0] / np.where(values[1] == 0, np.nan, values[1])]))


def _looked_up(table: Table, name: str, source: Column, rule: Rule) -> Column:
    codes, distinct = source.encoded()
    values = {folded(key): cell_text(value) for key, value in (rule.values or {}).items()}
    cells = []
    for cell, row in zip(distinct.to_pylist(), first_rows(codes), strict=True):
        if rule.pattern:
            if not (found := rule.pattern.search(cell.strip())):
                raise table.fault(row, source, f"does not match the mapping's pattern for {quote(name)}.")
            cell = found[found.lastindex or 0]
        if values and folded(cell) not in values:
            raise table.fault(row, source, f"is not among the mapping's values for {quote(name)}. Add it.")
        cells.append(values.get(folded(cell), cell))
    return Column(name, pa.chunked_array([pa.array(cells).take(codes)]))


def _swap(table: Table, old: Column, new: Column | None) -> None:
    table.columns = [one for one in (new if column is old else column for column in table.columns) if one]


def apply_names(table: Table) -> None:
    """Apply the options `rename` and `columns`, in that order."""
    options = table.options
    for column, name in [(table.called(old), new) for old, new in options.rename.items()]:
        _swap(table, column, named(table, column, name) if name else None)
    for name, rule in options.columns.items():
        if not rule.source:
            made = _arithmetic(table, name, rule)
        elif rule.pattern or rule.values:
            made = _looked_up(table, name, table.called(rule.source), rule)
        else:
            made = table.called(rule.source)
            _swap(table, made, None)
        table.used.update(one.header for heading in rule.headings for one in table.search(heading))
        column = named(table, made, name)
        if not column.field:
            raise InputError(
                f"{table.name}: the mapping's {quote(name)} is not a field. `netalloc columns` lists them."
            )
        # A rule may compute a column from one of its own name, which later rules must then not find.
        table.columns = [*(one for one in table.columns if one.header != column.header), column]


def name_times(table: Table) -> None:
    """The option `time_column` names the only columns of time. Of two unknown headings, the first is the date."""
    if not (given := table.options.time_column):
        return
    chosen = [] if "none" in given else table.several(given)
    for column in table.columns:
        if column not in chosen and column.field in TIME_FIELDS:
            _swap(table, column, replace(column, field=""))
        elif column in chosen and column.field not in TIME_FIELDS:
            _swap(table, column, named(table, column, "time" if column is chosen[-1] else "date"))


def rows_where(table: Table, where: dict[str, tuple[str, ...]], may_be_empty: bool = False) -> Table:
    """The rows that have, in each of the named columns, one of the values given for it, or none if it ends in !."""
    for name, values in where.items():
        excludes = name.endswith("!")
        column = table.called(name.removesuffix("!").strip())
        table = replace(table, picked=table.picked | {column.header + "!" if excludes else column.header: values})
        table.used.add(column.header)
        if EVERY in values or not len(table.rows):
            continue
        codes, names = table.labels(column)
        keys = list(map(folded, names))
        for value in values:
            if folded(value) not in keys and not (may_be_empty or excludes):
                raise InputError(f"{table.place(None, column)}: no row has {quote(value)}. {choices(value, names)}")
        table = table.take(np.flatnonzero(np.isin(keys, list(map(folded, values)), invert=excludes)[codes]))
    return table


def chosen_values(table: Table, name_field: str) -> tuple[Table, Column | None]:
    """The column that the option `column` names. Several columns, or * for all but times and names, are stacked.

    Their headings then fill a new column of `name_field`, or of times if the headings are times of day.
    """
    if (wanted := table.options.column) is None:
        return table, None
    kinds = table.schema.kinds
    unused = [one for one in table.columns if one.header not in table.used]
    every = [one for one in unused if kinds.get(one.field) != "text" and one.field not in TIME_FIELDS]
    chosen = every if wanted == EVERY else table.several([wanted])
    table.used.update(one.header for one in chosen)
    if len(chosen) == 1:
        return table, chosen[0]
    names, units = zip(*(split_brackets(one.header) for one in chosen), strict=True)
    if len(set(units)) > 1:
        raise InputError(f"{table.name}: {quote(wanted)} must name columns of one unit.")
    if re.fullmatch(r"\d\d?:\d\d", names[0]):
        name_field = "time"
    elif name_field and table.all(name_field):
        raise InputError(
            f"{table.name}: a column names each row's {name_field}, so name one column of values. To add several, put "
            'them in a mapping\'s columns, as in traffic = { add = ["HEADING", "HEADING"] }'
        )
    others = [one for one in table.columns if one not in chosen]
    long = table.take(np.tile(np.arange(len(table.rows)), len(chosen)), others)
    long.columns.append(Column("", pa.chunked_array([np.repeat(names, len(table.rows))]), name_field))
    return long, Column(wanted, pa.chunked_array(chain(*(one.cells.chunks for one in chosen))), unit=units[0])

"""The one table reader, for scenarios, traces, prices and events."""

import re

import numpy as np
import pyarrow.compute as pc

from netalloc.errors import InputError, count
from netalloc.files.reading import Source
from netalloc.files.tables.encoding import naming_the_encoding
from netalloc.files.tables.formats import format_of
from netalloc.files.tables.header import Known
from netalloc.files.tables.renaming import knowing, renamed
from netalloc.files.tables.selection import rows_where
from netalloc.files.tables.table import Conditions, Dialect, Table

_UNNAMED = re.compile(r"(Unnamed: \d+(\.\d+)?)?")


def no_header(name: str, otherwise: str = "") -> InputError:
    return InputError(f"{name}: no header was found. Put a row of column names above the values{otherwise}.")


def read_table(source: Source, known: Known, dialect: Dialect, shared: Conditions = ()) -> Table:
    """The rows that the dialect asks for. The caller must read a `headless` table by position, or refuse it.

    `shared` renames columns as the dialect does, but only those that the table has.
    """
    dialect, warnings = dialect.under(source.own), list[str]()
    with naming_the_encoding(warnings):
        known = knowing(known, (old for old, _ in (*dialect.rename, *shared)))
        table = renamed(_as_written(source, known, dialect, warnings), dialect.rename, shared)
        return rows_where(_without_unnamed(table), dialect.where)


def _as_written(source: Source, known: Known, dialect: Dialect, warnings: list[str]) -> Table:
    found = format_of(source.data).read(source, known, dialect, warnings)
    if not found:
        raise no_header(source.name)
    layout, body = found.layout, found.body
    table = Table(
        name=source.name,
        headers=layout.header,
        units=layout.units,
        columns=body.columns,
        rows=body.rows,
        header_row=layout.header_row + 1,
        delimiter=found.delimiter,
        decimal=found.decimal or dialect.decimal,
        dates=dialect.dates,
        headless=layout.headless,
        titles=layout.titles,
        subject=found.subject,
        other_sheets=found.other_sheets,
        notes=[f"Read as {found.form}."],
        warnings=warnings,
    )
    if layout.header_row:
        table.notes.append(f"Ignored {count(layout.header_row, 'row')} above the header.")
    if any(layout.units):
        table.notes.append(f"Row {layout.body_row} gives units.")
    _check_widths(table, body.odd)
    return _without_repeated_headers(table)


def _check_widths(table: Table, odd: list[tuple[int, int]]) -> None:
    width = len(table.headers)
    remedy = {
        ",": "Quote any cell that holds a comma, or separate the cells with semicolons.",
        " ": "With spaces between cells, none may be empty or hold a space. Use commas instead.",
    }.get(table.delimiter, "Name every column, and quote any cell that holds the separator.")
    for row, cells in odd:
        if cells > width or (table.delimiter == " " and row != table.rows[-1]):
            table.problems.append(f"{table.name}, row {row}: {count(cells, 'cell')} under {width} headings. {remedy}")
        else:
            table.short_rows.append(row)
    if table.problems:
        table.short_rows.clear()


def _without_repeated_headers(table: Table) -> Table:
    """Logs that were joined end to end carry their header again."""
    repeated = np.ones(len(table.rows), bool)
    for column, header in list(zip(table.columns, table.headers, strict=True))[::-1]:
        if repeated.any():  # the first cell may carry a comment mark, and any may be padded
            padded = len(column) and column[0].as_py().endswith(" ")
            repeated &= pc.ends_with(pc.utf8_rtrim_whitespace(column) if padded else column, header).to_numpy()
    for row in np.flatnonzero(repeated).tolist():
        cells = [" ".join(column[row].as_py().split()) for column in table.columns]
        repeated[row] = cells[1:] == table.headers[1:] and cells[0].lstrip("#%/ \ufeff") == table.headers[0]
    if not repeated.any():
        return table
    table.notes.append(f"Ignored {count(int(repeated.sum()), 'repeat')} of the header.")
    return table.only(~repeated)


def _without_unnamed(table: Table) -> Table:
    kept = []
    for at, header in enumerate(table.headers):
        if not _UNNAMED.fullmatch(header):
            kept.append(at)
        elif cells := [cell for cell in table.sample(at) if cell]:
            if not kept and all(cell.isdigit() for cell in cells):
                table.notes.append(f"Ignored column {at + 1}, a row index.")
            elif not kept:  # pandas writes names or times this way, when they are its index
                table.headers[at] = "unnamed index"
                kept.append(at)
            else:
                table.warnings.append(f"{table.name}: column {at + 1} has values but no heading, and was ignored.")
    return table.with_columns(kept)

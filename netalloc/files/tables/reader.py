"""The one reader. It gives each of a command's files its options, and reads it by the schema of its kind."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from netalloc.errors import InputError, listing, quote
from netalloc.files.quantities import squash
from netalloc.files.reading import Files, Source, opened
from netalloc.files.tables.formats import read_cells
from netalloc.files.tables.formats.cells import Cells
from netalloc.files.tables.naming import apply_names, name_times, rows_where
from netalloc.files.tables.options import MappingLike, Options, Read, by_file, mapped_options, options_of, read_sections
from netalloc.files.tables.schema import Schema, schema_of, spellings, split_brackets
from netalloc.files.tables.table import ROWS_A_FILE, Column, Table

_KEPT_ROWS = 4


class Reader:
    """`files` name the command's files, as the sections of a mapping do.

    `shared` options are for every file. A heading that they name need be in only one, which `check_shared` tests.
    The tables add to the reader's `notes` and `warnings`.
    """

    def __init__(self, files: Iterable[str], mapping: MappingLike = None, read: Read = None, **shared: Any) -> None:
        files = list(files)
        self.mapped = mapped_options(mapping, files)
        self._own = by_file("read", read_sections(read), files)
        self._shared = options_of(shared)
        self._unmatched = {*self._shared.where, *self._shared.rename, *self._shared.time_column}
        self.tables: dict[str, Table] = {}  # the first rows of the last that was read of each file
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self._clocks: dict[str, set[float]] = {}

    def options(self, file: str, source: Source, **keys: Any) -> Options:
        """Each of these wins over those before it: the mapping, the caller's `keys`, the shared options, `--read`."""
        options = self.mapped.get(file, Options()).under(options_of(keys, f"{source.name}: "))
        return options.under(self._shared).under(self._own.get(file, Options())).under(options_of(source.own or {}))

    def table(
        self, files: Files, file: str, schema: Schema | None = None, *, may_be_empty: bool = False, **keys: Any
    ) -> Table:
        """One table of all the `files`, by default with the schema of the kind `file`."""
        sources = opened(files)
        schema = schema or schema_of("trace" if file == "history" else file)
        options = self.options(file, sources[0], **keys)
        table = _joined(sources, [_read(one, schema, options) for one in sources], schema, options)
        table.notes = self.notes
        table.warnings = self.warnings
        table.clocks = self._clocks
        self._keep_fitting(table, "rename")
        apply_names(table)
        _merge_headings(table)
        self._keep_fitting(table, "where")
        self._keep_fitting(table, "time_column")
        name_times(table)
        table = rows_where(table, table.options.where, may_be_empty)
        if not len(table.rows) and not may_be_empty:
            raise InputError(f"{table.name}: there are no rows below the header.")
        self.tables[file] = table.take(np.arange(min(len(table.rows), _KEPT_ROWS)))
        return table

    def _keep_fitting(self, table: Table, option: str) -> None:
        """A shared heading that the table lacks is meant for another file."""
        given = getattr(table.options, option)
        fitting = {name for name in given if name == "none" or table.search(name) or table.search(name.split(",")[0])}
        self._unmatched -= fitting
        kept = [name for name in given if name in fitting or name not in getattr(self._shared, option)]
        own = {name: given[name] for name in kept} if isinstance(given, dict) else tuple(kept)
        table.options = table.options.model_copy(update={option: own})

    def check_shared(self) -> None:
        """After the last table."""
        if self._unmatched:
            headers = [header for table in self.tables.values() for header in table.headers]
            raise InputError(f"No file has a column {quote(min(self._unmatched))}. They have {listing(headers, 100)}.")


def _read(source: Source, schema: Schema, options: Options) -> Cells:
    """A heading that the user names shows where the header is, as a known one does."""
    names = [*options.rename, *options.where, *options.time_column, *options.link_columns, options.column or ""]
    names += [heading for rule in options.columns.values() for heading in rule.headings]
    wanted = {squash(name) for name in names if name}

    def is_known(header: str) -> bool:
        return bool(schema.match(header) or wanted & spellings(header))

    return read_cells(source, options, is_known)


def _joined(sources: Sequence[Source], parts: Sequence[Cells], schema: Schema, options: Options) -> Table:
    """Files are joined by their headings."""
    headers, cells, rows, separator = parts[0]
    if len(parts) > 1:
        joined = pa.concat_tables(
            [pa.table(dict(zip(part.headers, part.columns, strict=True))) for part in parts], promote_options="default"
        )
        headers = joined.column_names
        cells = [column.fill_null("") for column in joined.columns]
        rows = np.concatenate([part.rows + number * ROWS_A_FILE for number, part in enumerate(parts)])
    names = [source.name for source in sources]
    columns = []
    for header, own in zip(headers, cells, strict=True):
        field, unit = schema.match(header) or ("", split_brackets(header)[1])
        lacking = frozenset(name for name, part in zip(names, parts, strict=True) if header not in part.headers)
        columns.append(Column(header, own, field, unit, lacking=lacking))
    return Table(names, columns, rows, schema, options, separator)


def _merge_headings(table: Table) -> None:
    """Columns of different files are one column if they give one field in one unit."""
    merged: list[Column] = []
    for column in table.columns:
        for at, first in enumerate(merged if column.field and column.lacking else ()):
            is_alike = (first.field, squash(first.unit)) == (column.field, squash(column.unit))
            if is_alike and first.lacking | column.lacking == set(table.files):
                cells = pc.binary_join_element_wise(first.cells, column.cells, "")
                merged[at] = replace(first, cells=cells, lacking=first.lacking & column.lacking)
                break
        else:
            merged.append(column)
    table.columns = merged

"""A table of text cells, whose columns are found by the field that they give."""

import shlex
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Any, SupportsIndex

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from netalloc.arrays import Ints
from netalloc.errors import InputError, choices, listing, quote
from netalloc.files.quantities import NO_VALUE, folded, offer, plain_spaces, squash
from netalloc.files.tables.escaping import unguard
from netalloc.files.tables.options import Options
from netalloc.files.tables.schema import TIME_FIELDS, Schema, spellings, stem, suits
from netalloc.threads import CORES, each, slices

Strings = Any  # a pyarrow ChunkedArray
Codes = NDArray[np.integer[Any]]
ROWS_A_FILE = 2**32
_LONG = 100_000  # rows that are worth a thread


def as_flag(option: str, text: str) -> str:
    """Advice that can be pasted into a shell."""
    return f"--{option} {shlex.quote(text)}" if "'" in text else f"--{option} '{text}'"


@dataclass(frozen=True, eq=False)
class Column:
    """`header` is the file's heading, and `named` the user's. `field` is empty if neither is known.

    In a table of several files, `lacking` has the names of those that do not have the column.
    """

    header: str
    cells: Strings
    field: str = ""
    unit: str = ""
    named: str = ""
    lacking: frozenset[str] = frozenset()

    def renaming(self, new: str) -> str:
        """The option that gives it another heading."""
        return as_flag("rename", f"{self.header}={new}")

    def text(self) -> Strings:
        return pc.utf8_trim_whitespace(self.cells.cast(pa.string()))

    def encoded(self) -> tuple[Codes, Any]:
        """Each row's code, and the distinct cells. Each core takes one stretch of the rows."""
        cells = self.cells.cast(pa.string())
        stretches = slices(len(cells), max(len(cells) // CORES + 1, _LONG))
        parts = each(lambda rows: pc.dictionary_encode(cells[rows]).combine_chunks(), stretches)
        whole = pa.chunked_array(parts, pa.dictionary(pa.int32(), pa.string())).combine_chunks()
        return whole.indices.to_numpy(), whole.dictionary


@dataclass
class Table:
    """`rows` are numbered as a spreadsheet shows them, plus ROWS_A_FILE for each earlier one of the `files`.

    Only text has a `separator`. `used` collects the headings that are read.
    `notes` say what was read, and `warnings` what was left out or had to be assumed.
    """

    files: list[str]
    columns: list[Column]
    rows: Ints
    schema: Schema
    options: Options
    separator: str = ""
    picked: dict[str, tuple[str, ...]] = field(default_factory=dict)
    used: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    clocks: dict[str, set[float]] = field(default_factory=dict)  # the offsets from UTC of each file that was read

    @property
    def name(self) -> str:
        if len(self.files) > 1:
            return f"{self.files[0]} and {len(self.files) - 1:,} more"
        return self.files[0]

    @property
    def origin(self) -> str:
        """The file, without its folder, and the values by which its rows were picked."""
        picks = " and ".join(f"{quote(header)} is {listing(values, 20)}" for header, values in self.picked.items())
        picks = picks.replace("!' is ", "' is not ")
        name = quote(PurePath(self.name).name)
        return f"{name} (where {picks})" if picks else name

    @property
    def headers(self) -> list[str]:
        return [column.header for column in self.columns]

    @property
    def ignored(self) -> list[str]:
        return [header for header in self.headers if header not in self.used]

    def place(self, row: SupportsIndex | None, column: Column | None = None) -> str:
        """A row, a column or a cell, for a message."""
        place = self.name
        if row is not None:
            file, number = divmod(self.rows[row.__index__()], ROWS_A_FILE)
            place = f"{self.files[file]}, row {number}"
        return f"{place}, column {quote(column.header)}" if column else place

    def fault(self, row: SupportsIndex, column: Column, why: str) -> InputError:
        """`why` follows the quoted cell."""
        return InputError(f"{self.place(row, column)}: {quote(column.cells[row.__index__()].as_py())} {why}")

    def lacks(self, what: str, heading: str) -> InputError:
        """It lists every heading in full, so that one can be pasted, and recommends none."""
        return InputError(
            f"{self.name}: no column gives {what}. Its headings are {', '.join(map(repr, self.headers))}. "
            f"Name one with --rename 'HEADING={heading}', or in a mapping."
        )

    def all(self, *fields: str) -> list[Column]:
        return [column for column in self.columns if column.field in fields]

    def find(self, *fields: str) -> Column | None:
        """The column of the first of these fields that has one. A column that the user names wins over any other."""
        found = self.all(*fields)
        found = [column for column in found if column.named] or found
        found = [column for column in found if self._suits(column)] or found
        if not found:
            return None
        first = min(found, key=lambda column: fields.index(column.field))
        if len(rivals := [column.header for column in found if column.field == first.field]) > 1:
            raise InputError(
                f"{self.name}: {' and '.join(map(repr, rivals))} each give the {stem(first.field)}. "
                f"Name the one to read with --rename 'HEADING={stem(first.field)}', or leave one out with 'HEADING='."
            )
        return self.use(first)

    def use(self, column: Column) -> Column:
        if not self._suits(column):
            units = offer(self.schema.kinds[column.field])
            if column.field in TIME_FIELDS:
                units += ", or for stamps 'local' or an offset such as UTC-5"
            raise InputError(
                f"{self.place(None, column)}: the unit {quote(column.unit)} does not suit the {stem(column.field)}, "
                f"which takes {units}. If it holds something else, leave it out with {column.renaming('')}, or give "
                f"it another name. If only the unit is wrong, give {column.renaming(stem(column.field) + ' (UNIT)')}."
            )
        self.used.add(column.header)
        return column

    def _suits(self, column: Column) -> bool:
        return not column.unit or suits(self.schema.kinds[column.field], column.unit)

    def search(self, name: str) -> list[Column]:
        """The columns that an option may mean: by the very heading or its place, or else in any spelling."""
        exact = [one for at, one in enumerate(self.columns, 1) if name in (one.header, one.named, f"column {at}")]
        return exact or [one for one in self.columns if squash(name) in (*spellings(one.header), *spellings(one.named))]

    def called(self, name: str) -> Column:
        if len(found := self.search(name)) != 1:
            raise InputError(
                f"{self.name}: there is {'more than one' if found else 'no'} column {quote(name)}. "
                f"{choices(name, self.headers)} Or give its place, as in 'column 3'."
            )
        return found[0]

    def several(self, names: Iterable[str]) -> list[Column]:
        """Each name is a heading, or else several with commas between them."""
        parts = [part for name in names for part in ([name] if self.search(name) else name.split(","))]
        return [self.called(part.strip()) for part in parts]

    def check_whole(self, column: Column) -> None:
        """A file that lacks a column which is read would be left out in silence."""
        if column.lacking:
            raise InputError(
                f"{min(column.lacking)}: it lacks the column {quote(column.header)}, which another of the files has. "
                f"If it has that quantity in the same unit, give --rename 'HEADING={stem(column.field) or 'NAME'}'. "
                f"If the column is not needed, give {column.renaming('')}."
            )

    def is_blank(self, cell: str) -> bool:
        return folded(cell) in NO_VALUE or folded(cell) in map(folded, self.options.missing)

    def texts(self, column: Column | None) -> list[str]:
        """The cells, with "" for no value. For a short table."""
        if column is None:
            return [""] * len(self.rows)
        codes, names = self.labels(column)
        names = ["" if self.is_blank(name) else name for name in names]
        return [names[code] for code in codes.tolist()]

    def labels(self, column: Column) -> tuple[Codes, list[str]]:
        """Each row's code, and the names. Spellings that differ only in case, spaces or accents are one name."""
        self.check_whole(column)
        codes, distinct = column.encoded()
        written = [unguard(plain_spaces(cell)) for cell in distinct.to_pylist()]
        merged, keys = pd.factorize(np.array(list(map(folded, written)), object))
        names = dict(sorted(zip(merged.tolist(), written, strict=True), reverse=True))  # the first in order stays
        return codes if len(keys) == len(written) else merged[codes], list(names.values())[::-1]

    def take(self, rows: Ints, columns: Sequence[Column] | None = None) -> "Table":
        columns = self.columns if columns is None else columns
        cells = rows_of([one.cells for one in columns], rows)
        taken = [replace(one, cells=own) for one, own in zip(columns, cells, strict=True)]
        return replace(self, columns=taken, rows=self.rows[rows])


def rows_of(columns: Sequence[Strings], rows: Ints) -> list[Strings]:
    """Arrow's `take` first joins a column's chunks, which for a long column is slow. Its `filter` does not."""
    if not columns or (np.diff(rows) <= 0).any():
        return [column.take(rows) for column in columns]
    is_taken = np.zeros(len(columns[0]), bool)
    is_taken[rows] = True
    mask = pa.array(is_taken)
    return [column.filter(mask) for column in columns]


def first_rows(codes: Codes) -> Ints:
    """Codes are given in order of first appearance, so a new one is a new maximum."""
    highest = np.maximum.accumulate(codes[: codes.argmax() + 1])
    return np.searchsorted(highest, np.arange(int(highest[-1]) + 1, dtype=codes.dtype))


def combined(rows: int, parts: Iterable[Codes]) -> Codes:
    """Each row's code for the combination of its codes in several columns."""
    codes: Codes = np.zeros(rows, np.int32)
    firsts = np.zeros(1, np.int64)
    for more in parts:
        if len(firsts) == 1:
            codes = more
        elif np.array_equal(more[firsts].take(codes), more):  # as a rule, a cell's name already tells its site
            continue
        else:
            codes = pd.factorize(codes.astype(np.int64) * (int(more.max()) + 1) + more)[0]
        firsts = first_rows(codes)
    return codes

"""A table of text cells, and the choices that settle how one is read."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, SupportsIndex

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from netalloc.arrays import Bools, Ints
from netalloc.errors import InputError, quote
from netalloc.files.quantities import plain_spaces
from netalloc.files.tables.body import Strings
from netalloc.files.tables.escaping import TOTALS
from netalloc.threads import CORES, each, slices

SAMPLE = 500
_LONG = 100_000  # rows
DATE_ORDERS = ("day-first", "month-first")
Conditions = tuple[tuple[str, str], ...]  # headings, each with a value


@dataclass(frozen=True)
class Dialect:
    """What settles a file that is ambiguous, and what its columns are, and which of its rows are wanted."""

    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    dates: str | None = None
    where: Conditions = ()
    rename: Conditions = ()  # headings, each with the name to read it by

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"The decimal mark is . or , and not {quote(self.decimal)}.")
        if self.dates not in (None, *DATE_ORDERS):
            raise InputError(f"Dates are day-first or month-first, and not {quote(self.dates)}.")

    def under(self, own: Mapping[str, Any] | None) -> "Dialect":
        """With a file's `own` choices in place of these."""
        return replace(self, **{name: value for name, value in own.items() if value}) if own else self


def _labels(column: Strings) -> tuple[NDArray[Any], list[str]]:
    """Each core takes one stretch of the rows, for many names make dictionaries dear to build and to join."""
    parts = [column[part] for part in slices(len(column), max(-(-len(column) // CORES), _LONG))]
    encoded = each(lambda part: pc.dictionary_encode(part).chunks, parts)  # the chunks of a part share a dictionary
    first: dict[str, tuple[int, str]] = {}
    known = [
        [first.setdefault(plain_spaces(name), (len(first), name.strip()))[0] for name in part[0].dictionary.to_pylist()]
        for part in encoded
    ]
    smallest = np.min_scalar_type(len(first))  # which sorts the fastest
    codes = [np.zeros(0, smallest)]
    for part, own in zip(encoded, known, strict=True):
        lookup = np.array(own, smallest)
        codes += [lookup.take(chunk.indices.to_numpy()) for chunk in part]
    return np.concatenate(codes), [name for _, name in first.values()]


@dataclass
class Table:
    """`notes` say what was done as a matter of course, and `warnings` what the user should check."""

    name: str
    headers: list[str]
    units: list[str]
    columns: list[Strings]
    rows: Ints
    header_row: int = 1
    delimiter: str = ""
    decimal: str | None = None
    dates: str | None = None
    headless: bool = False  # its headings are "column 1" and so on
    titles: tuple[str, ...] = ()  # the rows above the header
    picked: tuple[str, ...] = ()  # the headings by which its rows were picked
    renamed: dict[str, str] = field(default_factory=dict)  # headings as the user named them, and as they are now
    subject: str | None = None  # the array that was asked for, which then holds the values
    other_sheets: tuple[str, ...] = ()  # that hold a table too, if none was asked for
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    short_rows: list[int] = field(default_factory=list)

    def text(self, column: int) -> Strings:
        return pc.utf8_trim_whitespace(self.columns[column])

    def sample(self, column: int) -> list[str]:
        """Cells from all along the column."""
        spread = np.unique(np.linspace(0, len(self.rows) - 1, min(SAMPLE, len(self.rows))).astype(int))
        return [cell.strip() for cell in (self.columns[column][at].as_py() for at in spread.tolist())]

    def labels(self, column: int) -> tuple[NDArray[Any], list[str]]:
        """Each row's code, and the names that the codes stand for, each as it was first spelt."""
        return _labels(self.columns[column])

    def at(self, row: SupportsIndex | None, column: int) -> str:
        """A cell's place, for a message. No row means the header."""
        number = self.header_row if row is None else self.rows[row.__index__()]
        return f"{self.name}, row {number}, column {quote(self.headers[column])}"

    def copy(self) -> "Table":
        """For a reader, which adds to its notes."""
        lists: dict[str, Any] = {name: list(value) for name, value in vars(self).items() if isinstance(value, list)}
        return replace(self, **lists)

    def only(self, kept: Bools) -> "Table":
        mask = pa.array(kept, pa.bool_())
        return replace(self, columns=[column.filter(mask) for column in self.columns], rows=self.rows[kept])

    def take(self, rows: Ints) -> "Table":
        return replace(self, columns=[column.take(rows) for column in self.columns], rows=self.rows[rows])

    def with_cells(self, column: int, cells: Sequence[str]) -> "Table":
        columns = list(self.columns)
        columns[column] = pa.chunked_array([cells], pa.string())
        return replace(self, columns=columns)

    def with_columns(self, kept: list[int]) -> "Table":
        headers, units, columns = ([whole[at] for at in kept] for whole in (self.headers, self.units, self.columns))
        return replace(self, headers=headers, units=units, columns=columns)

    def without_totals(self) -> "Table":
        """For a series, whose first column would hold a time or a number, not the word Total."""

        def is_total(row: int) -> bool:
            first, *others = (column[row].as_py().strip() for column in self.columns)
            return bool(re.fullmatch(TOTALS, first) or (re.match(rf"{TOTALS}\d", first) and not any(others)))

        rows = len(self.rows)
        while rows > 1 and self.columns and is_total(rows - 1):
            rows -= 1
            self.warnings.append(f"{self.name}, row {self.rows[rows]} was taken for a row of totals, and ignored.")
        return self if rows == len(self.rows) else self.only(np.arange(len(self.rows)) < rows)

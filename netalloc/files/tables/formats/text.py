"""Text tables, by Arrow's CSV reader."""

import csv
import io
import re
from itertools import islice
from operator import itemgetter
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from netalloc.arrays import Ints
from netalloc.errors import InputError, count
from netalloc.files.reading import Source, as_utf8
from netalloc.files.tables.formats import cells
from netalloc.files.tables.formats.cells import CLOSING_TOTAL, HEAD_ROWS, SKIPPED, Cells, Known, find_header
from netalloc.files.tables.options import Options

_SEPARATORS = "\t;,|"  # those that are the least likely to stand inside a cell come first
_HEAD_BYTES = 2**20


def _single_spaced(data: bytes) -> bytes:
    return b"\n".join(b" ".join(line.split()) for line in re.sub(rb"(?m)^[#%] (?=\w)", b"#", data).splitlines())


def _head(data: bytes, separator: str) -> list[list[str]]:
    lines = data[:_HEAD_BYTES].decode(errors="replace")
    return list(
        islice(csv.reader(io.StringIO(lines, newline=""), delimiter=separator, skipinitialspace=True), HEAD_ROWS)
    )


def _separator(data: bytes, known: Known) -> str:
    """The one that gives the best header. Spaces serve only if no other splits the rows or finds a known heading."""
    header, separator = max(((find_header(_head(data, one), known), one) for one in _SEPARATORS), key=itemgetter(0))
    splits = np.median([len(row) for row in _head(data, separator)]) > 1
    return separator if header.known > 0 or splits or b" " not in data[-200:].strip().rpartition(b"\n")[2] else " "


def _parse(data: bytes, separator: str, width: int, skipped: int, threads: bool) -> tuple[Any, list[Any]]:
    """The rows of that width, and the others. Only with one thread do those have their numbers."""
    ragged = []

    def set_aside(row: Any) -> str:
        ragged.append(row)
        return "skip"

    names = list(map(str, range(width)))
    table = pyarrow.csv.read_csv(
        pa.BufferReader(data),
        pyarrow.csv.ReadOptions(
            column_names=names, skip_rows_after_names=skipped, use_threads=threads, block_size=2**22
        ),
        pyarrow.csv.ParseOptions(
            delimiter=separator,
            ignore_empty_lines=False,
            newlines_in_values=b'"' in data,
            invalid_row_handler=set_aside,
        ),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
    )
    return table, ragged


def _check_quotes(source: Source, table: Any, separator: str, numbers: Ints) -> None:
    """A cell may hold a line break. One that also holds a whole row's separators comes of a stray quotation mark."""
    for column in table.columns:
        broken = np.flatnonzero(pc.match_substring(column, "\n"))
        swallows = np.asarray(pc.count_substring(column.take(broken), separator)) >= table.num_columns - 1
        if swallows.any():
            row = numbers[broken[swallows][0]]
            raise InputError(f"{source.name}, row {row}: a quotation mark is opened and not closed. Mend it.")


def read_text(source: Source, options: Options, known: Known) -> Cells:
    data = as_utf8(source, options.encoding)
    if not data or data.isspace():
        raise InputError(f"{source.name}: the file is empty.")
    separator = _separator(data, known)
    if separator == " ":
        data = _single_spaced(data)
    if b'"' in data and separator.encode() + b' "' in data:  # Arrow knows no quoted cell with a space before it
        data = re.sub(rb'("[^"]*")|(?<=[,;|\t]) +(?=")', rb"\1", data)
    rows = _head(data, separator)
    headers, first = cells.split_head(rows, known)
    # The header, or all the rows, may end in a separator that the other lacks.
    width = len(headers)
    filled = [row for row in rows[first:] if not cells.is_skipped(row)]
    if not any("".join(row[len(headers) :]).strip() for row in filled):
        width = max(min(map(len, filled), default=0), len(np.trim_zeros(np.array(headers, bool), "b")))

    table, ragged = _parse(data, separator, width, first, threads=True)
    if ragged:
        table, ragged = _parse(data, separator, width, first, threads=False)
    for row in ragged:
        if not re.match(f"{SKIPPED}|{CLOSING_TOTAL}", row.text):
            raise InputError(
                f"{source.name}, row {row.number}: it has {count(row.actual_columns, 'cell')} under "
                f"{count(width, 'heading')}. Mend it, and quote any cell that holds the separator."
            )
    numbers = np.arange(first + 1, first + 1 + len(table) + len(ragged))
    if ragged:
        numbers = np.delete(numbers, [row.number - first - 1 for row in ragged])
    if b'"' in data and data.count(b"\n", 0, -1) >= first + len(numbers) + len(ragged):
        _check_quotes(source, table, separator, numbers)
    return cells.body([*headers, *[""] * width][:width], table.columns, numbers, separator)

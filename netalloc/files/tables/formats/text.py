"""Text tables, with any of the usual separators."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from netalloc.errors import InputError, quote
from netalloc.files.reading import Source
from netalloc.files.tables.body import Body, body_of
from netalloc.files.tables.encoding import as_utf8
from netalloc.files.tables.formats.base import Contents, Format, check_size
from netalloc.files.tables.header import HEAD_ROWS, Known, filled, is_comment
from netalloc.files.tables.separator import DELIMITERS, choose_separator
from netalloc.files.tables.table import Dialect

_HEAD_BYTES = 2**20
_FAST_FROM_BYTES = 2**18
_MANY_COLUMNS = 20
_DECLARED = re.compile(rb'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_QUOTED_OR_BLANKS = re.compile(rb'("[^"\n]*")|[ \t]+')


def _single_spaced(data: bytes) -> bytes:
    if b'"' in data:
        data = _QUOTED_OR_BLANKS.sub(lambda match: match[1] or b" ", data)
    else:
        data = data.replace(b"\t", b" ")
        while b"  " in data:
            data = data.replace(b"  ", b" ")
    return data.replace(b" \n", b"\n").replace(b"\n ", b"\n").strip(b" ")


def _split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _rows(data: bytes, delimiter: str) -> Iterator[list[str]]:
    return _split(io.TextIOWrapper(io.BytesIO(data), "utf-8", "replace", newline="\n"), delimiter)


def _head(data: bytes, delimiter: str) -> list[list[str]]:
    lines = data[:_HEAD_BYTES].split(b"\n", HEAD_ROWS)[:HEAD_ROWS]
    try:
        # Line by line, so that a stray quote in a title cannot swallow the header.
        spaced = (_single_spaced(line) if delimiter == " " else line for line in lines)
        return [next(_split([line.decode(errors="replace")], delimiter), []) for line in spaced]
    except csv.Error:
        return []


def _read(source: Source, known: Known, dialect: Dialect, doubts: list[str]) -> Contents | None:
    data = as_utf8(source, dialect.encoding, doubts)
    if not data or data.isspace():
        raise InputError(f"{source.name}: the file is empty.")
    delimiters = list(DELIMITERS)
    if (declared := _DECLARED.match(data)) and declared[1].isascii() and declared[1] != b'"':
        delimiters, data = [declared[1].decode()], data[declared.end() - 1 :]
    found = choose_separator(partial(_head, data), delimiters, known, dialect.decimal)
    if found is None:
        return None
    layout, delimiter = found
    start = 0
    for _ in range(layout.body_row):
        start = data.find(b"\n", start) + 1 or len(data)
    if delimiter == " ":
        data, start = _single_spaced(data[start:]), 0
    width, first = len(layout.header), layout.body_row + 1
    if width > _MANY_COLUMNS:  # short rows are padded, so a small file could fill the memory
        check_size(source.name, width * data.count(b"\n"), most_cells=max(len(data), 20_000_000))
    body = _read_fast(data, start, delimiter, width, first) if len(data) > _FAST_FROM_BYTES else None
    return Contents(
        layout=layout,
        body=body or body_of(_numbered(source.name, data[start:], delimiter, first, width), width),
        form=f"text, separated by {DELIMITERS.get(delimiter, quote(delimiter))}",
        delimiter=delimiter,
    )


def _numbered(name: str, body: bytes, delimiter: str, number: int, width: int) -> Iterator[tuple[int, list[str]]]:
    end = "\0"  # no text holds one, so it comes out as a row of its own unless a quote was left open
    try:
        for row in _rows(body + b"\n\0", delimiter):
            if row == [end]:
                return
            # Two stray quotes would join the rows between them into one cell.
            if any(end in cell or ("\n" in cell and cell.count(delimiter) >= width - 1 > 0) for cell in row):
                break
            yield number, row
            number += 1
    except csv.Error:
        pass
    raise InputError(f"{name}, row {number}: a quotation mark is opened and not closed. Close or remove it.")


def _read_fast(data: bytes, start: int, delimiter: str, width: int, first: int) -> Body | None:
    """Arrow's reader, for a long and regular table. None leaves the table to the careful reader."""
    head = data[start : start + _HEAD_BYTES]
    sample = [row for row in _head(head, delimiter) if filled(row) and not is_comment(row)]
    lengths = [len(row) for row in sample]
    length = max(lengths, key=lengths.count, default=0)
    if length < width or (delimiter != " " and delimiter.encode() + b' "' in head):
        return None
    ragged: dict[int, str] = {}

    def set_aside(row: Any) -> str:
        ragged[row.number - 1] = row.text
        return "skip" if len(ragged) < 1000 and "\n" not in row.text else "error"

    def parse(handler: Any) -> Any:
        names = [str(at) for at in range(length)]
        return pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(data)[start:]),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=handler is None),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False, invalid_row_handler=handler),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )

    try:
        try:
            table = parse(None)
        except pa.ArrowInvalid:  # only one thread knows the numbers of the ragged rows
            table = parse(set_aside)
        extra = body_of(((first + at, next(_rows(text.encode(), delimiter), [])) for at, text in ragged.items()), width)
    except (pa.ArrowInvalid, csv.Error):
        return None
    # Only a quote can join lines, and then the row numbers would be off.
    lines = data.count(b"\n", start) + (not data.endswith(b"\n")) if b'"' in data else len(table) + len(ragged)
    if len(table) + len(ragged) != lines or any(pc.any(pc.not_equal(c, "")).as_py() for c in table.columns[width:]):
        return None
    rows = np.arange(first, first + lines)
    rows = np.delete(rows, list(ragged)) if ragged else rows
    columns = table.columns[:width]
    # Only a row whose first cell is empty or starts like a comment can be blank or a comment.
    doubtful = np.flatnonzero(pc.less(columns[0], "0").to_numpy())  # those marks all sort before the digits
    if not len(doubtful) and not len(extra.rows):
        return Body(columns=columns, rows=rows, odd=[])
    cells = [pc.utf8_trim_whitespace(column.take(doubtful)) for column in columns]
    empty = [pc.equal(column, "").to_numpy() for column in cells]
    comment = pc.match_substring_regex(cells[0], r"^(#|%|//)+(\s|$)").to_numpy()
    marked = pc.match_substring_regex(cells[0], r"^(#|%|//)").to_numpy()
    dropped = doubtful[comment | ((empty[0] | marked) & np.all(empty[1:], axis=0))]
    rows = np.concatenate([rows, extra.rows])
    order = np.delete(np.arange(len(rows)), dropped)
    order = order[np.argsort(rows[order], kind="stable")]
    joined = (pa.chunked_array(a.chunks + b.chunks, pa.string()) for a, b in zip(columns, extra.columns, strict=True))
    return Body(columns=[column.take(order) for column in joined], rows=rows[order], odd=extra.odd)


TEXT = Format(recognises=lambda data: True, read=_read)

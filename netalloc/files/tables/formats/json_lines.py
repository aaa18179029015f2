"""JSON objects, one after another or in a list, as LoRaWAN servers and loggers write them."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from netalloc.errors import InputError
from netalloc.files.reading import Source
from netalloc.files.tables.body import Body
from netalloc.files.tables.encoding import as_utf8
from netalloc.files.tables.formats.base import Contents, Format, check_size, parsing
from netalloc.files.tables.header import Known, named_layout
from netalloc.files.tables.table import Dialect
from netalloc.files.tables.write import cell_text

Path = tuple[str, ...]
# One object above other lines is a text table's title.
_OBJECTS = re.compile(rb'\s*(?:\[\s*\{|\{\s*\n|\{[ \t]*"[^\n]*+\s*(?:\{|\Z))')
_TIMES = re.compile(r"(?i)time|date|seconds|epoch")
_COMMENT = r"(?:#|//|```)[^\n]*"
_BETWEEN = re.compile(rf"(?:[\s,\[\]]+|{_COMMENT})*+")


def _recognises(data: bytes) -> bool:
    head = data[: 2**20].lstrip(b"\xef\xbb\xbf\xff\xfe\x00").replace(b"\x00", b"")
    return head.lstrip().startswith((b"{", b"[", b"#", b"/", b"`")) and bool(
        _OBJECTS.match(re.sub(rf"(?m)^{_COMMENT}".encode(), b"", head.replace(b"\r", b"\n")))
    )


def objects(name: str, text: str) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each with the number of its line. Numbers stay text, so that a long id keeps its digits."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    line, start, end = 1, 0, 0
    while (gap := _BETWEEN.match(text, end)) and gap.end() < len(text):
        line, start = line + text.count("\n", start, gap.end()), gap.end()
        try:
            found, end = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            raise InputError(f"{name}, row {line}: this is not valid JSON ({error.msg}). Mend or remove it.") from None
        if not isinstance(found, dict):
            raise InputError(f"{name}, row {line}: this is not a JSON object. Mend or remove it.")
        yield line, found


def _flat(record: dict[str, Any], above: Path = ()) -> Iterator[tuple[Path, Any]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flat(value, (*above, key))
        else:
            yield (*above, key), value


def _text(value: Any) -> str:
    return cell_text(tuple(value) if isinstance(value, list) else value)


def flat_cells(record: dict[str, Any]) -> dict[Path, str]:
    return {path: _text(value) for path, value in _flat(record)}


def _rows(record: dict[str, Any], known: Known, above: Path = ()) -> list[dict[Path, str]]:
    """One row, or one for each object of its list of measurements, such as the gateways that heard an uplink."""
    cells, lists = {}, []
    for path, value in _flat(record, above):
        if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
            lists.append([row for item in value for row in _rows(item, known, path)])
        else:
            cells[path] = _text(value)
    scores = [sum(known(path[-1]) for path in rows[0]) for rows in lists]
    return [cells | row for row in lists[scores.index(max(scores))]] if any(scores) else [cells]


def _records(name: str, text: str) -> list[tuple[int, dict[str, Any]]]:
    """A lone object with a list of times holds columns: that list, and every other of its length."""
    records = list(objects(name, text))
    if len(records) != 1:
        return records
    line, record = records[0]
    lists = {
        key: value
        for key, value in record.items()
        if isinstance(value, list) and not any(isinstance(item, dict | list) for item in value)
    }
    if not (length := next((len(value) for key, value in lists.items() if _TIMES.search(key)), 0)):
        return records
    columns = {key: value for key, value in lists.items() if len(value) == length}
    return [(line, record | {key: value[at] for key, value in columns.items()}) for at in range(length)]


def _headings(paths: list[Path]) -> list[str]:
    """A key is its own heading, unless a shallower one has that name."""
    owners: dict[str, Path] = {}
    for path in sorted(paths, key=len):
        owners.setdefault(path[-1], path)
    return [path[-1] if owners[path[-1]] == path else ".".join(path) for path in paths]


def as_contents(name: str, rows: list[tuple[int, dict[Path, str]]], form: str) -> Contents | None:
    """From numbered rows, each with its own keys."""
    paths = list(dict.fromkeys(path for _, row in rows for path in row))
    check_size(name, len(rows) * len(paths), sum(sum(map(len, row.values())) for _, row in rows))
    columns = [pa.chunked_array([[row.get(path, "") for _, row in rows]], pa.string()) for path in paths]
    body = Body(columns=columns, rows=np.array([line for line, _ in rows], np.int64), odd=[])
    return Contents(layout=named_layout(_headings(paths)), body=body, form=form, decimal=".") if paths else None


def _read(source: Source, known: Known, dialect: Dialect, doubts: list[str]) -> Contents | None:
    text = as_utf8(source, dialect.encoding, doubts).decode()
    with parsing(source, "JSON file"):
        rows = [(line, row) for line, record in _records(source.name, text) for row in _rows(record, known)]
        return as_contents(source.name, rows, "JSON")


JSON_LINES = Format(recognises=_recognises, read=_read)

"""OpenDocument spreadsheets, read from their XML, which alone tells of merged cells and percentages."""

import re
from collections.abc import Iterator
from datetime import datetime
from functools import partial
from itertools import repeat
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from netalloc.files.reading import Source
from netalloc.files.tables.formats.base import Contents, Format, open_zip, parsing, zipped_names
from netalloc.files.tables.formats.number_formats import duration_text, format_shown, number_text
from netalloc.files.tables.formats.workbook import Sheet, Span, check_sheet, read_sheets
from netalloc.files.tables.header import Known
from netalloc.files.tables.table import Dialect

_TABLE, _OFFICE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text", "style")
)
_DURATION = re.compile(r"(-?)P(?:0+Y)?(?:0+M)?(?:(\d+)D)?(?:T(?:([\d.]+)H)?(?:([\d.]+)M)?(?:([\d.]+)S)?)?")


def _shown(element: Element) -> str:
    own = " " * min(int(element.get(f"{_TEXT}c", 1)), 100) if element.tag == f"{_TEXT}s" else element.text or ""
    return own + "".join(_shown(child) + (child.tail or "") for child in element)


def _seconds(duration: str) -> float | None:
    """From ISO 8601, which lets any part be left out."""
    if not (found := _DURATION.fullmatch(duration)):
        return None
    sign, *parts = found.groups("0")
    return sum(float(sign + part) * size for part, size in zip(parts, (86_400, 3600, 60, 1), strict=True))


def _cell_text(cell: Element) -> str:
    kind = cell.get(f"{_OFFICE}value-type")
    shown = "\n".join(map(_shown, cell.findall(f"{_TEXT}p")))
    if shown.startswith(("#", "Err:")):  # an error has the value 0
        return shown
    if kind in ("float", "currency", "percentage"):
        value = float(cell.attrib[f"{_OFFICE}value"])
        padded = "0" * len(shown) if re.fullmatch(r"0\d+", shown) else format_shown(value, shown)
        return number_text(value, "%" if kind == "percentage" else padded)
    if not kind and not shown and cell.get(f"{_TABLE}formula"):
        return "#formula never calculated"
    text = cell.get(f"{_OFFICE}{kind}-value", shown)
    if kind == "time" and (seconds := _seconds(text)) is not None:
        return duration_text(seconds)
    if kind == "date" and text < "1901":  # a clock that has run past midnight, counted from the sheet's day 0
        return duration_text((datetime.fromisoformat(text) - datetime(1899, 12, 30)).total_seconds())
    return text


def _number(element: Element, what: str) -> int:
    return max(1, int(element.get(f"{_TABLE}number-{what}", 1)))


def _placed(elements: Iterator[Element], what: str) -> Iterator[tuple[int, int, Element]]:
    """Rows or cells, each with its position and the number of times that it stands there."""
    at = 0
    for element in elements:
        yield at, (times := _number(element, f"{what}-repeated")), element
        at += times


def _rows(name: str, table: Element) -> Iterator[list[str]]:
    """Sheets end in a million repeats of an empty row, so empty ones are made only when more follows."""
    made = width = characters = 0
    for index, rows, element in _placed(table.iter(f"{_TABLE}table-row"), "rows"):
        row: list[str] = []
        for at, columns, cell in _placed(iter(element), "columns"):
            if text := _cell_text(cell):
                width, characters = max(width, at + columns), characters + rows * columns * len(text)
                check_sheet(name, index + rows, width, characters)
                row += [""] * (at - len(row)) + [text] * columns
        if row:
            yield from repeat([], index - made)
            yield from repeat(row, rows)
            made = index + rows


def _merged(table: Element) -> Iterator[Span]:
    for index, _, row in _placed(table.iter(f"{_TABLE}table-row"), "rows"):
        for at, _, cell in _placed(iter(row), "columns"):
            rows, columns = _number(cell, "rows-spanned"), _number(cell, "columns-spanned")
            if rows * columns > 1:
                yield range(index, index + rows), range(at, at + columns)


def _read(source: Source, known: Known, dialect: Dialect, doubts: list[str]) -> Contents | None:
    with parsing(source, ".ods workbook"):
        document = ElementTree.fromstring(open_zip(source, as_tree=True).read("content.xml"))
        hiding = {
            style.get(f"{_STYLE}name")
            for style in document.iter(f"{_STYLE}style")
            if any(part.get(f"{_TABLE}display") == "false" for part in style)
        }
        sheets = [
            Sheet(
                name=table.get(f"{_TABLE}name", ""),
                hidden=table.get(f"{_TABLE}style-name", "") in hiding,
                rows=partial(_rows, source.name, table),
                merged=partial(_merged, table),
            )
            for table in document.iter(f"{_TABLE}table")
        ]
        return read_sheets(source, sheets, "an OpenDocument workbook", known, dialect, doubts)


ODS = Format(recognises=lambda data: "content.xml" in zipped_names(data), read=_read)

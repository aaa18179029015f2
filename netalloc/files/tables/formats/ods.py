"""OpenDocument spreadsheets, read from their XML, which alone tells of merged cells and percentages."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import repeat
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from netalloc.files.reading import Source, too_large
from netalloc.files.tables.formats.base import MOST_CELLS, Contents, Format, open_zip, parsing, zipped_names
from netalloc.files.tables.formats.number_formats import format_shown, number_text
from netalloc.files.tables.formats.workbook import Sheet, Span, read_sheets
from netalloc.files.tables.header import Known
from netalloc.files.tables.table import Dialect

_TABLE, _OFFICE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text", "style")
)


def _shown(element: Element) -> str:
    own = " " * min(int(element.get(f"{_TEXT}c", 1)), 100) if element.tag == f"{_TEXT}s" else element.text or ""
    return own + "".join(_shown(child) + (child.tail or "") for child in element)


def _cell_text(cell: Element) -> str:
    kind = cell.get(f"{_OFFICE}value-type")
    shown = "\n".join(map(_shown, cell.findall(f"{_TEXT}p")))
    if shown.startswith(("#", "Err:")) or re.fullmatch(r"0\d+", shown):  # an error has the value 0
        return shown
    if kind in ("float", "currency", "percentage"):
        value = float(cell.attrib[f"{_OFFICE}value"])
        return number_text(value, "%" if kind == "percentage" else format_shown(value, shown))
    if kind == "time" and (clock := re.fullmatch(r"PT(\d+)H(\d+)M([\d.]+)S", cell.attrib[f"{_OFFICE}time-value"])):
        return ":".join(part.zfill(2) for part in clock.groups())
    if not kind and not shown and cell.get(f"{_TABLE}formula"):
        return "#formula never calculated"
    return cell.get(f"{_OFFICE}{kind}-value", shown)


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
    made = cells = 0
    for index, rows, element in _placed(table.iter(f"{_TABLE}table-row"), "rows"):
        row: list[str] = []
        for at, columns, cell in _placed(iter(element), "columns"):
            if text := _cell_text(cell):
                if max(cells + rows * (at + columns), 100 * (index + rows)) > MOST_CELLS:
                    raise too_large(name, "unpacks to")
                row += [""] * (at - len(row)) + [text] * columns
        if row:
            yield from repeat([], index - made)
            yield from repeat(row, rows)
            made, cells = index + rows, cells + rows * len(row)


def _merged(table: Element) -> Iterator[Span]:
    for index, _, row in _placed(table.iter(f"{_TABLE}table-row"), "rows"):
        for at, _, cell in _placed(iter(row), "columns"):
            rows, columns = _number(cell, "rows-spanned"), _number(cell, "columns-spanned")
            if rows * columns > 1:
                yield range(index, index + rows), range(at, at + columns)


def _read(source: Source, known: Known, dialect: Dialect, doubts: list[str]) -> Contents | None:
    with parsing(source, ".ods workbook"):
        document = ElementTree.fromstring(open_zip(source).read("content.xml"))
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

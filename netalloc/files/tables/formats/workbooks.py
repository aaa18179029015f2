"""Workbooks, by openpyxl, xlrd and the XML parser. Unlike pandas, they tell of percentages and merged cells."""

import io
import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from netalloc.errors import InputError, listing
from netalloc.files.reading import Source, open_zip
from netalloc.files.tables.formats import cells
from netalloc.files.tables.formats.cells import HEAD_ROWS, Cells, Known, find_header
from netalloc.files.tables.options import Options
from netalloc.files.tables.write import cell_text

_MOST_CELLS = 20_000_000
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_UNCALCULATED = re.compile(rb'<c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>')
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"


class Sheet(NamedTuple):
    """The cells that hold something, by row and column from 0. A merged cell is (top, bottom, left, right)."""

    name: str
    cells: dict[tuple[int, int], str]
    merged: list[tuple[int, int, int, int]]


def _text(value: Any, number_format: str = "") -> str:
    if isinstance(value, datetime) and value.year < 1901:  # a clock that is filled down past midnight
        value -= datetime(1899, 12, 31)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if type(value) in (int, float) and "%" in re.sub(r'"[^"]*"|\\.', "", number_format):
        return f"{Decimal(repr(value)).scaleb(2):f}%"
    return cell_text(value)


def _xlsx(source: Source, wanted: str | None) -> Iterator[Sheet]:
    import openpyxl
    from openpyxl.utils.cell import range_boundaries

    open_zip(source)
    book: Any = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
    for sheet in book.worksheets:
        found = Sheet(sheet.title, {}, [])
        if sheet.title == wanted or (not wanted and sheet.sheet_state == "visible"):
            sheet.reset_dimensions()  # some writers state them wrongly
            for row in sheet.iter_rows():
                for cell in row:
                    if cell.value is not None:
                        found.cells[cell.row - 1, cell.column - 1] = _text(cell.value, cell.number_format or "")
            xml = sheet._get_source().read()  # openpyxl tells of these only if it holds every cell in memory
            for reference in _MERGED.findall(xml):
                left, top, right, bottom = map(int, range_boundaries(reference.decode()))  # type: ignore[arg-type]
                found.merged.append((top - 1, bottom, left - 1, right))
            for reference in _UNCALCULATED.findall(xml):
                left, top = map(int, range_boundaries(reference.decode())[:2])  # type: ignore[arg-type]
                found.cells[top - 1, left - 1] = "a formula that was never calculated"
        yield found


def _xls(source: Source, wanted: str | None) -> Iterator[Sheet]:
    import xlrd

    book = xlrd.open_workbook(file_contents=source.data, formatting_info=True, logfile=io.StringIO(), ragged_rows=True)
    for sheet in book.sheets():
        found = Sheet(sheet.name, {}, sheet.merged_cells)
        for top, row in enumerate(sheet.get_rows() if wanted or not sheet.visibility else ()):
            for left, cell in enumerate(row):
                value = cell.value
                if cell.ctype == xlrd.XL_CELL_DATE:
                    value = xlrd.xldate_as_datetime(value, book.datemode)
                elif cell.ctype == xlrd.XL_CELL_ERROR:
                    value = xlrd.error_text_from_code[value]
                if value != "":
                    shown = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
                    found.cells[top, left] = _text(value, shown or "")
        yield found


def _ods_text(cell: ElementTree.Element) -> str:
    kind = cell.get(f"{_OFFICE}value-type")
    shown = " ".join(" ".join(line.itertext()) for line in cell.findall("{*}p"))
    if kind in ("float", "currency", "percentage") and not shown.startswith(("#", "Err:")):  # an error has the value 0
        return _text(float(cell.attrib[f"{_OFFICE}value"]), "%" if kind == "percentage" else "")
    if kind == "time":
        return _text(pd.Timedelta(cell.attrib[f"{_OFFICE}time-value"]))
    return cell.get(f"{_OFFICE}{kind}-value", shown)


def _ods(source: Source, wanted: str | None) -> Iterator[Sheet]:
    def number(element: ElementTree.Element, what: str) -> int:
        return int(element.get(f"{_TABLE}number-{what}", 1))

    for sheet in ElementTree.fromstring(open_zip(source).read("content.xml")).iter(f"{_TABLE}table"):
        found = Sheet(sheet.get(f"{_TABLE}name", ""), {}, [])
        top = 0
        for row in sheet.iter(f"{_TABLE}table-row"):
            left = 0
            for cell in row:
                if text := _ods_text(cell):  # a cell that is repeated fills its place as a merged one does
                    found.cells[top, left] = text
                    height = max(number(row, "rows-repeated"), number(cell, "rows-spanned"))
                    width = max(number(cell, "columns-repeated"), number(cell, "columns-spanned"))
                    found.merged.append((top, top + height, left, left + width))
                left += number(cell, "columns-repeated")
            top += number(row, "rows-repeated")
        yield found


def _grid(source: Source, sheet: Sheet) -> np.ndarray:
    """Every cell under a merged one takes its value."""
    corners = [(top + 1, left + 1) for top, left in sheet.cells]
    corners += [(bottom, right) for top, bottom, left, right in sheet.merged if (top, left) in sheet.cells]
    shape = np.max(corners, axis=0)
    if shape.prod() > _MOST_CELLS:
        raise InputError(f"{source.name}: a sheet has over {_MOST_CELLS:,} cells, the limit. Save it as CSV.")
    grid = np.full(shape, "", object)
    for place, text in sheet.cells.items():
        grid[place] = text
    for top, bottom, left, right in sheet.merged:
        grid[top:bottom, left:right] = sheet.cells.get((top, left), "")
    return grid


def read_workbook(source: Source, options: Options, known: Known) -> Cells:
    """The named sheet, or the only visible one that has cells, or the only one whose header has known headings."""
    read = {".xls": _xls, ".ods": _ods}.get(source.suffix, _xlsx)
    sheets = list(read(source, options.sheet))
    grids = [_grid(source, sheet) for sheet in sheets if sheet.cells and options.sheet in (None, sheet.name)]
    if len(grids) > 1:
        counted = [(grid, find_header(grid[:HEAD_ROWS].tolist(), known).known) for grid in grids]
        grids = [grid for grid, headings in counted if headings > 1]
        widths = {grid.shape[1] for grid in grids}  # a sheet as wide as the table, with no header, may continue it
        grids += [grid for grid, headings in counted if headings < 1 and grid.shape[1] in widths]
    if len(grids) != 1:
        names = [sheet.name for sheet in sheets]
        raise InputError(f"{source.name}: its sheets are {listing(names, 100)}. Name the one with the table: --sheet.")
    headers, first = cells.split_head(grids[0][:HEAD_ROWS].tolist(), known)
    columns = [cells.as_text(column) for column in grids[0][first:].T]
    return cells.body(headers, columns, np.arange(first, len(grids[0])) + 1)

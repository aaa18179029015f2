"""Workbooks of Excel 97 to 2003."""

import io
from collections.abc import Iterator
from functools import partial
from typing import Any

from netalloc.errors import InputError
from netalloc.files.reading import Source
from netalloc.files.tables.formats.base import Contents, Format, parsing
from netalloc.files.tables.formats.number_formats import duration_text, is_duration, number_text
from netalloc.files.tables.formats.workbook import MOST_CELLS, Sheet, Span, read_sheets
from netalloc.files.tables.header import Known
from netalloc.files.tables.table import Dialect


def _rows(book: Any, name: str) -> Iterator[list[str]]:
    import xlrd

    def number_format(cell: Any) -> str:
        shown = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return (shown and shown.format_str) or ""

    def text(cell: Any) -> str:
        match cell.ctype:
            case xlrd.XL_CELL_NUMBER:
                return number_text(cell.value, number_format(cell))
            case xlrd.XL_CELL_DATE if is_duration(cell.value, number_format(cell)):
                return duration_text(cell.value * 86_400)
            case xlrd.XL_CELL_DATE:
                stamp = xlrd.xldate_as_datetime(cell.value, book.datemode)
                return str(stamp.time() if cell.value < 1 else stamp)
            case xlrd.XL_CELL_BOOLEAN:
                return str(bool(cell.value))
            case xlrd.XL_CELL_ERROR:
                return str(xlrd.error_text_from_code[cell.value])
        return str(cell.value)

    return ([text(cell) for cell in row] for row in book.sheet_by_name(name).get_rows())


def _merged(book: Any, name: str) -> list[Span]:
    merged = book.sheet_by_name(name).merged_cells
    return [(range(top, bottom), range(left, right)) for top, bottom, left, right in merged]


def _read(source: Source, known: Known, dialect: Dialect, doubts: list[str]) -> Contents | None:
    import xlrd

    with parsing(source, ".xls workbook, or a locked one", "Save it as .xlsx or CSV, with no password."):
        book = xlrd.open_workbook(
            file_contents=source.data, formatting_info=True, logfile=io.StringIO(), on_demand=True, ragged_rows=True
        )
        sheets, cells = [], 0
        for name in book.sheet_names():
            one = book.sheet_by_name(name) if dialect.sheet in (None, name) else None
            # xlrd keeps every sheet that it loads, and an empty row costs it as much as many cells.
            if (cells := cells + (one.nrows * max(one.ncols, 32) if one else 0)) > MOST_CELLS:
                raise InputError(f"{source.name}: its sheets span over {MOST_CELLS:,} cells, the limit. Give --sheet.")
            hidden = bool(one and one.visibility)
            sheets.append(Sheet(name, hidden, partial(_rows, book, name), partial(_merged, book, name)))
        return read_sheets(source, sheets, "an Excel 97 workbook", known, dialect, doubts)


XLS = Format(recognises=lambda data: data.startswith(b"\xd0\xcf\x11\xe0"), read=_read)

"""Workbooks of Excel 97 to 2003."""

import io
from collections.abc import Iterator
from functools import partial
from typing import Any

from netalloc.files.reading import Source
from netalloc.files.tables.formats.base import Contents, Format, parsing
from netalloc.files.tables.formats.number_formats import duration_text, number_text
from netalloc.files.tables.formats.workbook import Sheet, Span, read_sheets
from netalloc.files.tables.header import Known
from netalloc.files.tables.table import Dialect


def _rows(book: Any, sheet: Any) -> Iterator[list[str]]:
    import xlrd

    def number_format(cell: Any) -> str:
        shown = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return (shown and shown.format_str) or ""

    def text(cell: Any) -> str:
        match cell.ctype:
            case xlrd.XL_CELL_NUMBER:
                return number_text(cell.value, number_format(cell))
            case xlrd.XL_CELL_DATE if "[h" in number_format(cell).lower():
                return duration_text(cell.value * 86_400)
            case xlrd.XL_CELL_DATE:
                stamp = xlrd.xldate_as_datetime(cell.value, book.datemode)
                return str(stamp.time() if cell.value < 1 else stamp)
            case xlrd.XL_CELL_BOOLEAN:
                return str(bool(cell.value))
            case xlrd.XL_CELL_ERROR:
                return str(xlrd.error_text_from_code[cell.value])
        return str(cell.value)

    return ([text(cell) for cell in row] for row in sheet.get_rows())


def _merged(sheet: Any) -> list[Span]:
    return [(range(top, bottom), range(left, right)) for top, bottom, left, right in sheet.merged_cells]


def _read(source: Source, known: Known, dialect: Dialect, doubts: list[str]) -> Contents | None:
    import xlrd

    with parsing(source, ".xls workbook, or a locked one", "Save it as .xlsx or CSV, with no password."):
        book = xlrd.open_workbook(file_contents=source.data, formatting_info=True, logfile=io.StringIO())
        sheets = [
            Sheet(
                name=one.name, hidden=bool(one.visibility), rows=partial(_rows, book, one), merged=partial(_merged, one)
            )
            for one in book.sheets()
        ]
        return read_sheets(source, sheets, "an Excel 97 workbook", known, dialect, doubts)


XLS = Format(recognises=lambda data: data.startswith(b"\xd0\xcf\x11\xe0"), read=_read)

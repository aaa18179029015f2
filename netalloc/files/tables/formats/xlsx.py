"""Excel workbooks."""

import io
import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import partial
from typing import Any

from netalloc.files.reading import Source
from netalloc.files.tables.formats.base import ZIP, Contents, Format, open_zip, parsing
from netalloc.files.tables.formats.number_formats import duration_text, is_duration, number_text
from netalloc.files.tables.formats.workbook import Sheet, Span, read_sheets
from netalloc.files.tables.header import Known
from netalloc.files.tables.table import Dialect

_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s[^>]*?ref=["']([A-Z]+\d+:[A-Z]+\d+)""")


def _cell_text(cell: Any, formula: Any) -> str:
    value = cell.value
    if value is None:
        return "#formula never calculated" if formula.data_type == "f" and cell.data_type != "str" else ""
    if isinstance(value, timedelta):
        return duration_text(value.total_seconds())
    if isinstance(value, datetime) and value.year < 1906:
        from openpyxl.utils.datetime import to_excel

        if is_duration(days := to_excel(value, cell.parent.parent.epoch), cell.number_format):  # type: ignore[no-untyped-call]
            return duration_text(days * 86_400)
    return number_text(value, cell.number_format or "") if type(value) in (int, float) else str(value)


def _rows(values: Any, formulas: Any) -> Iterator[list[str]]:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some writers state them wrongly
    for cells, sources in zip(values.iter_rows(), formulas.iter_rows(), strict=True):
        yield [_cell_text(cell, source) for cell, source in zip(cells, sources, strict=True)]


def _merged(sheet: Any) -> Iterator[Span]:
    from openpyxl.worksheet.cell_range import CellRange

    with sheet._get_source() as xml:  # openpyxl tells of them only if it holds every cell in memory
        for reference in _MERGED.findall(xml.read()):
            cells = CellRange(reference.decode())
            yield range(cells.min_row - 1, cells.max_row), range(cells.min_col - 1, cells.max_col)


def _read(source: Source, known: Known, dialect: Dialect, doubts: list[str]) -> Contents | None:
    import openpyxl

    with parsing(source, ".xlsx workbook"):
        open_zip(source)
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=only) for only in (True, False)
        )
        sheets = [
            Sheet(
                name=one.title,
                hidden=one.sheet_state != "visible",
                rows=partial(_rows, one, formulas[one.title]),
                merged=partial(_merged, one),
            )
            for one in values.worksheets
        ]
        return read_sheets(source, sheets, "an Excel workbook", known, dialect, doubts)


XLSX = Format(recognises=lambda data: data.startswith(ZIP), read=_read)

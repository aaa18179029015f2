"""Excel workbooks, as tables of text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from netalloc.errors import InputError, choices, quote
from netalloc.files.reading import MOST_BYTES, Source, too_large
from netalloc.files.tables.body import body_of
from netalloc.files.tables.formats.base import Contents, Format
from netalloc.files.tables.header import HEAD_ROWS, Known, find_header
from netalloc.files.tables.table import Dialect


def _cell_text(cell: Any, formula: Any) -> str:
    value = cell.value
    if value is None:
        return "#formula never calculated" if formula.data_type == "f" and cell.data_type != "str" else ""
    if isinstance(value, float):
        text = str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(value)
        return text + "0" * bool(re.fullmatch(r"-?\d+\.\d{3}", text))  # 1.234 must not pass for thousands
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    return str(value)


def _sheet_rows(values: Any, formulas: Any) -> Iterator[list[str]]:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some writers state them wrongly
    for cells, sources in zip(values.iter_rows(), formulas.iter_rows(), strict=True):
        yield [_cell_text(cell, source) for cell, source in zip(cells, sources, strict=True)]


def _read(source: Source, known: Known, dialect: Dialect, doubts: list[str]) -> Contents | None:
    """The named sheet, or the first of those with the most known headings."""
    import openpyxl

    sheet = dialect.sheet
    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(source.data)).infolist()) > MOST_BYTES:
            raise too_large(source.name, "unzips to")
        with warnings.catch_warnings(action="ignore"):
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=only)
                for only in (True, False)
            )
            names = [one.title for one in values.worksheets]
            if sheet is not None and sheet not in names:
                raise InputError(f"{source.name}: there is no sheet {quote(sheet)}. {choices(sheet, names)}")
            heads = {
                name: find_header(list(islice(_sheet_rows(values[name], formulas[name]), HEAD_ROWS)), known)
                for name in ([sheet] if sheet else names)
            }
            name, layout = max(heads.items(), key=lambda pair: pair[1].score[:2] if pair[1] else ())
            if layout is None:
                return None
            if sheet is None and sum(map(bool, heads.values())) > 1:
                doubts.append(f"{source.name}: only the sheet {quote(name)} was read. Give --sheet for another.")
            rows = islice(enumerate(_sheet_rows(values[name], formulas[name]), 1), layout.body_row, None)
            width = len(layout.header)
            body = body_of(((number, row + [""] * (width - len(row))) for number, row in rows), width)
            return Contents(layout=layout, body=body, form="an Excel workbook")
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise InputError(f"{source.name}: not a readable .xlsx workbook ({error}). Save it again, or as CSV.") from None


def _refuse(source: Source, known: Known, dialect: Dialect, doubts: list[str]) -> None:
    raise InputError(f"{source.name}: this is an old or locked Excel file. Save it as .xlsx or CSV.")


XLSX = Format(recognises=lambda data: data.startswith(b"PK\x03\x04"), read=_read)
OLD_EXCEL = Format(recognises=lambda data: data.startswith(b"\xd0\xcf\x11\xe0"), read=_refuse)

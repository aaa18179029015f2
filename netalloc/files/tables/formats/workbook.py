"""What all workbooks share: the choice of a sheet, merged cells, and numbers as text."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice

from netalloc.errors import InputError, choices, count, listing, quote
from netalloc.files.reading import Source
from netalloc.files.tables.body import body_of
from netalloc.files.tables.formats.base import Contents
from netalloc.files.tables.header import HEAD_ROWS, Known, find_header, without_header
from netalloc.files.tables.table import Dialect

Span = tuple[range, range]  # the rows and the columns of a merged cell, counted from 0


@dataclass(frozen=True)
class Sheet:
    name: str
    hidden: bool
    rows: Callable[[], Iterable[list[str]]]
    merged: Callable[[], Iterable[Span]]


def number_text(value: float, number_format: str = "") -> str:
    """A number in full, with what its format adds to its meaning: a per cent sign, or leading zeros."""
    percent = "%" in re.sub(r'"[^"]*"|[\\_*].', "", number_format)
    value = float(Decimal(repr(value)) * 100) if percent else float(value)
    text = str(int(value)) if value.is_integer() and abs(value) < 1e18 else repr(value)
    if text.isdigit() and re.fullmatch("00+", number_format):
        return text.zfill(len(number_format))
    return text + "0" * bool(re.fullmatch(r"-?\d+\.\d{3}", text)) + "%" * percent  # 1.234 is not thousands


def _unmerged(rows: Iterable[list[str]], spans: list[Span], width: int) -> Iterator[list[str]]:
    """Every cell under a merged one takes its value."""
    starting: dict[int, list[Span]] = {}
    for span in spans:
        starting.setdefault(span[0].start, []).append(span)
    covering: list[tuple[Span, str]] = []
    for index, cells in enumerate(rows):
        row = cells + [""] * (width - len(cells))
        covering += [(span, row[span[1].start]) for span in starting.get(index, ())]
        covering = [(span, text) for span, text in covering if index in span[0]]
        for (_, columns), text in covering:
            for at in range(columns.start, min(columns.stop, width)):
                row[at] = text
        yield row


def read_sheets(
    source: Source, sheets: list[Sheet], form: str, known: Known, dialect: Dialect, doubts: list[str]
) -> Contents | None:
    """The named sheet, or of the visible ones the first with the most known headings."""
    wanted = [one for one in sheets if (not one.hidden if dialect.sheet is None else one.name == dialect.sheet)]
    if not wanted:
        fault = "no sheet is visible. Give --sheet" if dialect.sheet is None else "there is no sheet"
        named = "" if dialect.sheet is None else f" {quote(dialect.sheet)}"
        raise InputError(f"{source.name}: {fault}{named}. {choices(dialect.sheet or '', (one.name for one in sheets))}")
    heads = ((one, list(islice(one.rows(), HEAD_ROWS))) for one in wanted)
    tables = [(one, found) for one, head in heads if (found := find_header(head, known) or without_header(head))]
    if not tables:
        return None
    sheet, layout = max(tables, key=lambda pair: (pair[1].score.known, pair[1].score.fits))
    if others := [one.name for one, _ in tables if one is not sheet]:
        doubts.append(
            f"{source.name}: only the sheet {quote(sheet.name)} was read. Give --sheet for {listing(others)}."
        )
    width = len(layout.header)
    spans = [span for span in sheet.merged() if span[0].start >= layout.body_row and span[1].start < width]
    if spans:
        doubts.append(f"{source.name}: {count(len(spans), 'merged cell')}. Each cell under one takes its whole value.")
    rows = islice(enumerate(_unmerged(sheet.rows(), spans, width), 1), layout.body_row, None)
    return Contents(layout=layout, body=body_of(rows, width), form=f"{form}, sheet {quote(sheet.name)}")

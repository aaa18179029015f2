"""What all workbooks share: the choice of a sheet, and merged cells."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from netalloc.errors import InputError, choices, count, listing, quote
from netalloc.files.reading import Source, too_large
from netalloc.files.tables.body import body_of
from netalloc.files.tables.formats.base import Contents, check_size
from netalloc.files.tables.header import HEAD_ROWS, Known, Layout, filled, find_header, is_value, without_header
from netalloc.files.tables.table import Dialect

Span = tuple[range, range]  # the rows and the columns of a merged cell, counted from 0
_MOST_ROWS, _MOST_COLUMNS = 2**20, 2**14  # as in Excel and LibreOffice
MOST_CELLS, _MOST_CHARACTERS = 20_000_000, 2**28


@dataclass(frozen=True)
class Sheet:
    name: str
    hidden: bool
    rows: Callable[[], Iterable[list[str]]]
    merged: Callable[[], Iterable[Span]]


def check_sheet(name: str, rows: int, columns: int, characters: int = 0) -> None:
    if rows > _MOST_ROWS or columns > _MOST_COLUMNS:
        most = f"{_MOST_ROWS:,} rows" if rows > _MOST_ROWS else f"{_MOST_COLUMNS:,} columns"
        raise InputError(f"{name}: a sheet has over {most}, the limit. Shorten it, or save it as CSV.")
    if characters > _MOST_CHARACTERS:
        raise too_large(name, "unpacks to", _MOST_CHARACTERS)
    check_size(name, rows * columns, most_cells=MOST_CELLS)


def _bounded(name: str, rows: Iterable[list[str]]) -> Iterator[list[str]]:
    """One text may stand in any number of cells, so a sheet's size shows only as it is read."""
    width = characters = 0
    for number, row in enumerate(rows, 1):
        width, characters = max(width, len(row)), characters + sum(map(len, row))
        check_sheet(name, number, width, characters)
        yield row


def _lower_row(head: list[list[str]], spans: list[Span], top: int) -> list[str] | None:
    """The second row of a header, if merged cells tie it to the row `top`."""
    own = [span for span in spans if span[0].start == top]
    if not own or not 0 <= top < len(head) - 1 or any(map(is_value, head[top] + head[top + 1])):
        return None
    is_title = filled(head[top]) == 1 and all(len(rows) == 1 for rows, _ in own)
    return None if is_title or not filled(head[top + 1]) else head[top + 1]


def _heading(upper: str, lower: str, is_unique: bool, known: Known) -> str:
    """The lower cell alone may do, under the name of a group of columns."""
    if not lower or not upper:
        return lower or upper
    both = f"{upper} {lower}"
    adds = not known(lower) or re.search(r"[(\[/%]", upper) or "/" in lower
    return both if not is_unique or (adds and known(both)) else lower


def _with_merged_header(head: list[list[str]], spans: list[Span], layout: Layout, known: Known) -> Layout:
    """Two rows of headings that merged cells tie together are one."""
    for top in (layout.header_row, layout.header_row - 1):
        if lower := _lower_row(head, spans, top):
            width = max(len(head[top]), len(lower))
            across = [(range(1), columns) for rows, columns in spans if rows.start == top and columns.start < width]
            (upper,), (lower,) = _unmerged([head[top]], across, width), _unmerged([lower], [], width)
            header = [_heading(a, b, lower.count(b) == 1, known) for a, b in zip(upper, lower, strict=True)]
            return find_header([*head[:top], [], header, *head[top + 2 :]], known) or layout
    return layout


def _unmerged(rows: Iterable[list[str]], spans: list[Span], width: int) -> Iterator[list[str]]:
    """Every cell under a merged one takes its value."""
    starting: dict[int, list[Span]] = {}
    for span in spans:
        starting.setdefault(span[0].start, []).append(span)
    covering: list[tuple[Span, str]] = []
    for index, cells in enumerate(rows):
        row = cells + [""] * (width - len(cells))
        if spans:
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
    heads = ((one, list(islice(_bounded(source.name, one.rows()), HEAD_ROWS))) for one in wanted)
    tables = [(one, found) for one, head in heads if (found := find_header(head, known) or without_header(head))]
    if not tables:
        return None
    sheet, layout = max(tables, key=lambda pair: (pair[1].score.known, pair[1].score.fits))
    if others := [one.name for one, _ in tables if one is not sheet]:
        doubts.append(
            f"{source.name}: only the sheet {quote(sheet.name)} was read. Give --sheet for {listing(others)}."
        )
    if (spans := list(sheet.merged())) and not layout.headless:
        layout = _with_merged_header(list(islice(sheet.rows(), HEAD_ROWS)), spans, layout, known)
    width = len(layout.header)
    spans = [span for span in spans if span[0].start >= layout.body_row and span[1].start < width]
    if spans:
        doubts.append(f"{source.name}: {count(len(spans), 'merged cell')}. Each cell under one takes its whole value.")
    rows = islice(enumerate(_bounded(source.name, _unmerged(sheet.rows(), spans, width)), 1), layout.body_row, None)
    return Contents(layout, body_of(rows, width), f"{form}, sheet {quote(sheet.name)}", other_sheets=tuple(others))

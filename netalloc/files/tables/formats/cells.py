"""What every format gives: headings over columns of text. For text and workbooks, the header among the first rows."""

import re
from collections.abc import Callable, Iterable
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from netalloc.arrays import Ints
from netalloc.files.prices import is_price_unit
from netalloc.files.quantities import NO_VALUE, UNITS, folded, plain_spaces, squash, tidy
from netalloc.files.tables.escaping import TOTALS
from netalloc.files.tables.schema import split_brackets
from netalloc.files.tables.table import Strings, rows_of
from netalloc.files.tables.write import cell_text

HEAD_ROWS = 100
# An empty row, a row of dashes or a comment. A name such as #1 is no comment, if other cells follow it.
SKIPPED = r"^[\s,;|]*$|^-*(---|[,;|])[\s,;|-]*$|^\s*(#|%|//|```)+( |[^,;|\t]*[\s,;|]*$)"
CLOSING_TOTAL = rf"[\s,;|]*{TOTALS}(?:[,;|\t\d]|$)"
Known = Callable[[str], bool]  # whether a cell is a heading that the schema or the user names
_MARK = re.compile(r"^\s*(?:#|%|//)+\s*(?=\w)")
_VALUE = re.compile(r"[-+(]?[€$£]?[-+]?[.,]?[0-9]")
_UNITS = {unit for units in UNITS.values() for unit in units} | {"utc"}


class Cells(NamedTuple):
    """`rows` are numbered as a spreadsheet shows them. Only text has a `separator`."""

    headers: list[str]
    columns: list[Strings]
    rows: Ints
    separator: str = ""


class Header(NamedTuple):
    """The greater, the likelier to be the header."""

    known: int
    words: int
    is_wide: bool
    height: int  # minus the index of its row


def is_value(cell: str) -> bool:
    """Whether it starts as a number or a date does."""
    return bool(_VALUE.match(tidy(cell)))


def is_skipped(row: list[str]) -> bool:
    return bool(re.match(SKIPPED, ",".join(row)))


def _headings(row: list[str]) -> list[str]:
    """Simulators write their header as a comment."""
    return [plain_spaces(_MARK.sub("", cell) if at == 0 else cell) for at, cell in enumerate(row)]


def find_header(rows: list[list[str]], known: Known) -> Header:
    """The first row with the most known headings, or else with the most words. Rows above it are titles."""
    found = [Header(-1, 0, False, 0)]
    for at, row in enumerate(rows):
        words = [cell for cell in _headings(row) if cell and not is_value(cell)]
        recognised = sum(map(known, words))
        if recognised or not is_skipped(row):
            found.append(Header(recognised, 0 if is_skipped(row) else len(words), len(row) > 1, -at))
    return max(found)


def split_head(rows: list[list[str]], known: Known) -> tuple[list[str], int]:
    """The headings, and the index of the body's first row. A row of units joins the headings, in brackets.

    A table with no header has the headings "column 1" and so on.
    """
    header = find_header(rows, known)
    at = -header.height
    headers = _headings(rows[at])
    if not header.known and any(map(is_value, headers)):
        return [f"column {number + 1}" for number in range(len(headers))], list(map(is_skipped, rows)).index(False)
    # A heading that is merged down over a row of units stands in both rows.
    below = enumerate(chain(*rows[at + 1 : at + 2]))
    units = {
        column: cell.strip(" ()[]") for column, cell in below if folded(cell) not in NO_VALUE and cell not in headers
    }
    recognised = sum(squash(unit) in _UNITS or is_price_unit(unit) for unit in units.values())
    if not 0 < len(units) <= 2 * recognised or any(map(is_value, units.values())):
        return headers, at + 1
    for column, unit in units.items():
        with_unit = f"{split_brackets(headers[column])[0]} ({unit})"
        if known(with_unit) or not known(headers[column]):
            headers[column] = with_unit
    return headers, at + 2


def body(headers: list[str], columns: list[Strings], rows: Ints, separator: str = "") -> Cells:
    """Without empty columns and rows, comments, repeats of the header, and a closing row of totals."""
    # Only a row that starts with nothing, with a mark or as the header does can be one of those.
    doubtful = np.flatnonzero(pc.or_(pc.less(columns[0], "0"), pc.equal(columns[0], headers[0])))
    doubtful = np.union1d(doubtful, np.arange(max(len(rows) - HEAD_ROWS, 0), len(rows)))
    lines = pc.binary_join_element_wise(*rows_of(columns, doubtful), ",").to_pandas()
    is_dropped = lines.str.match(SKIPPED) | (lines == ",".join(headers))
    is_dropped |= lines[~is_dropped].tail(1).str.match(CLOSING_TOTAL)
    if is_dropped.any():
        kept = np.delete(np.arange(len(rows)), doubtful[is_dropped])
        columns = rows_of(columns, kept)
        rows = rows[kept]
    filled = [at for at, name in enumerate(headers) if name or pc.any(pc.greater(columns[at], " ")).as_py()]
    return Cells([headers[at] or f"Unnamed: {at}" for at in filled], [columns[at] for at in filled], rows, separator)


def as_text(cells: Iterable[Any]) -> Strings:
    return pa.chunked_array([list(map(cell_text, cells))], pa.string())


def from_frame(frame: pd.DataFrame) -> Cells:
    """For formats that keep their names apart from their rows."""
    frame = frame.dropna(axis=1, how="all").fillna("")
    return Cells(list(frame.columns), [as_text(cells) for _, cells in frame.items()], np.arange(len(frame)) + 1)

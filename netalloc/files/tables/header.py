"""Finding a table's header among the first rows of a file."""

import re
from collections.abc import Callable
from itertools import dropwhile
from typing import NamedTuple

from netalloc.files.quantities import NO_VALUE, UNITS, squash, tidy

HEAD_ROWS = 120
Known = Callable[[str], bool]  # whether a cell is a heading that the reader knows
_NUMERIC = re.compile(r"[+-]?[.,]?[0-9][0-9.,:/ T_eE+-]*Z?")
_VALUE = re.compile(r"(?:[+(-]?[€$£]\(?)?[+-]?[.,]?[0-9]")  # how a number, a date or a quantity starts
_LETTER = re.compile(r"[^\W\d]")
_MARKER = re.compile(r"(?:#|%|//)+\s*")
_UNIT_WORDS = {unit for units in UNITS.values() for unit in units} | {
    "",
    "text",
    "unit",
    "units",
    "count",
    "utc",
}


class Score(NamedTuple):
    """How likely a row is to be the header. The greater, the likelier."""

    known: int = 0
    fits: bool = False
    names: int = 0
    height: int = 0


class Layout(NamedTuple):
    score: Score
    header: list[str]
    units: list[str]
    header_row: int  # counted from 0
    body_row: int
    headless: bool = False
    titles: tuple[str, ...] = ()


def named_layout(header: list[str]) -> Layout:
    """For a format that keeps its names apart from its rows."""
    return Layout(score=Score(), header=header, units=[""] * len(header), header_row=0, body_row=0)


def is_numeric(cell: str) -> bool:
    return bool(_NUMERIC.fullmatch(tidy(cell)))


def is_value(cell: str) -> bool:
    """Whether it starts as a number, a date or a sum of money does."""
    return bool(_VALUE.match(tidy(cell)))


def filled(row: list[str]) -> int:
    """The width of a row without its trailing empty cells."""
    return next((len(row) - back for back, cell in enumerate(reversed(row)) if cell.strip()), 0)


def is_comment(row: list[str]) -> bool:
    if row and row[0].startswith("```"):  # pasted from a chat or a wiki
        return True
    marker = _MARKER.match(row[0].lstrip()) if row else None
    return bool(marker and (filled(row) == 1 or marker[0][-1].isspace() or marker[0] == row[0]))


def _unmarked(row: list[str], spaced: bool) -> list[str]:
    """Simulators write their header as a comment."""
    first = _MARKER.sub("", row[0], count=1) if _MARKER.match(row[0]) else row[0]
    cells = [" ".join(cell.split()) for cell in (first, *row[1:])]
    return cells[1:] if spaced and not first else cells


def _is_units(row: list[str]) -> bool:
    words = [squash(cell) for cell in row]
    if len(row) > 1 and not any(words):  # dashes and currency signs
        return True
    units = sum(bool(word) and (word in _UNIT_WORDS or word.endswith(("kwh", "mwh"))) for word in words)
    return (
        units > 0
        and units >= sum(map(bool, words)) / 2
        and not any(map(is_numeric, row))
        and not any(re.match(r"[+-]?[0-9]", tidy(cell)) for cell in row)
    )


def _kinds(row: list[str]) -> list[bool | None]:
    """For each cell, whether it is a value or a word. None if it is empty."""
    cells = (tidy(cell[:40]) for cell in row[:200])
    return [None if cell.casefold() in NO_VALUE else bool(_VALUE.match(cell)) for cell in cells]


def _is_data(row: list[str], below: list[list[str]]) -> bool:
    """A row of data has values or marks of no value, and has words only where the rows below it have them too."""
    own = _kinds(row)
    if not any(own) and not any(cell.strip().casefold() in NO_VALUE - {""} for cell in row):
        return False
    worded = {at for other in below[:10] for at, kind in enumerate(_kinds(other)) if kind is False}
    return not below or all(at in worded for at, kind in enumerate(own) if kind is False)


def _titles(rows: list[list[str]]) -> tuple[str, ...]:
    return tuple(" ".join(row).strip() for row in rows if filled(row))


def _is_under_title(rows: list[list[str]], index: int, score: Score, best: Layout) -> bool:
    """A title such as "Prices, EUR/MWh" scores as well as the header, but has no data below it."""
    tied = score.known > 1 and score._replace(height=0) == best.score._replace(height=0)
    between = (cell for row in rows[best.body_row : index + 1] for cell in row)
    return tied and not _is_units(rows[index]) and not any(map(is_value, between))


def without_header(rows: list[list[str]]) -> Layout | None:
    """For rows that are all data, and all as long."""
    body = [(index, row) for index, row in enumerate(rows) if filled(row) and not is_comment(row)]
    if body and len(body[len(body) // 2][1]) > 2:  # two cells might be one number, under its heading
        body = list(dropwhile(lambda pair: len(pair[1]) == 1, body))  # titles
    data = [row for _, row in body]
    if len({len(row) for row in data[: HEAD_ROWS - 20]}) != 1:
        return None
    if not (_is_data(data[0], data[1:]) or sum(map(is_numeric, data[0])) > len(data[0]) / 2):
        return None
    header = [f"column {at + 1}" for at in range(max(map(filled, data)))]
    return named_layout(header)._replace(body_row=body[0][0], headless=True, titles=_titles(rows[: body[0][0]]))


def find_header(rows: list[list[str]], known: Known, spaced: bool = False) -> Layout | None:
    """The row with the most known headings; failing that, the first row of names that the rows below it fit."""
    widths = [(index, filled(row)) for index, row in enumerate(rows) if filled(row) and not is_comment(row)]
    best, data_rows = None, 0
    for index, row in enumerate(rows[: HEAD_ROWS - 20]):
        header = _unmarked(row, spaced) if filled(row) else []
        names, width = [cell for cell in header if cell], filled(header)
        recognised = sum(known(name) for name in names[:200] if len(name) < 100 and _LETTER.search(name))
        if not names or (not recognised and (data_rows > 1 or any(map(is_numeric, names)))):
            data_rows += bool(names) and all(map(is_numeric, names))
            continue
        below = [(at, size) for at, size in widths if at > index]
        if _is_data(header, [rows[at] for at, _ in below]):
            continue
        fits = sum(size == width if spaced else size <= width for _, size in below) >= 0.8 * len(below) > 0
        score = Score(
            known=recognised if fits or recognised > 1 else 0, fits=fits, names=len(names) if fits else 0, height=-index
        )
        if best is None or score > best.score or _is_under_title(rows, index, score, best):
            best = Layout(score=score, header=header[:width], units=[""] * width, header_row=index, body_row=index + 1)
    best = best and best._replace(titles=_titles(rows[: best.header_row]))
    if best and (after := next((at for at, _ in widths if at > best.header_row), None)) and _is_units(rows[after]):
        units = [cell.strip() for cell in rows[after]] + best.units
        return best._replace(units=units[: len(best.header)], body_row=after + 1)
    return best

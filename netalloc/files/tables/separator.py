"""Which mark separates the cells of a text table."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache

from netalloc.files.tables.header import Known, Layout, filled, find_header, is_comment, without_header

# Those that are the least likely to stand inside a cell come first.
DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
Rows = list[list[str]]


def _is_regular(layout: Layout, rows: Rows) -> bool:
    """Whether the rows have one number of cells, and a heading for each. A few faulty ones are named later."""
    width = len(layout.header)
    body = [row for row in rows[layout.body_row :] if filled(row) and not is_comment(row)]
    lengths = Counter(min(len(row), width) for row in body if filled(row) <= width)
    return any(length > 1 and number >= 0.8 * len(body) for length, number in lengths.items())


def choose_separator(
    head: Callable[[str], Rows], marks: Sequence[str], known: Known, decimal: str | None
) -> tuple[Layout, str] | None:
    """The mark that gives every row the same number of cells, and spaces only when nothing else does.

    `head` gives the first rows as a mark splits them.
    """
    known = cache(known)  # every mark asks about the same cells
    split = {mark: head(mark) for mark in marks}
    headed: list[tuple[Layout, str]] = []
    regular = []
    for mark, rows in split.items():
        if len(rows) > 1 and len(marks) > 1 and mark != "," and all(len(row) < 2 for row in rows) and headed:
            continue  # it splits nothing, and a single column has been tried
        if layout := find_header(rows, known, mark == " "):
            if mark == " " and headed and {len(row) for row in rows[layout.body_row :] if filled(row)} == {1}:
                continue  # a single column, whose heading has spaces
            headed.append((layout, mark))
            if mark != " " and _is_regular(layout, rows):
                regular.append((layout, mark))
                if layout.score.known >= 2 and not layout.header_row:
                    break
    best = max(regular or headed, key=lambda pair: (pair[0].score, pair[1] == ","), default=None)
    bare = [(found, mark) for mark in marks if mark != decimal and (found := without_header(split[mark]))]
    if best:
        layout, mark = best
        named = len(layout.header) > 1 or (layout.score.known and is_comment(split[mark][layout.header_row]))
        last_resort = mark == " " and not layout.score.known and any(found.header[1:] for found, _ in bare)
        if named and layout.score.fits and not last_resort:
            return best
    return max(bare, key=lambda pair: len(pair[0].header) > 1, default=best)

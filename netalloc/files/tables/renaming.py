"""Columns under the names that a user gives them."""

import re
from collections.abc import Iterable
from dataclasses import replace

from netalloc.errors import InputError, choices, quote
from netalloc.files.quantities import UNITS, squash
from netalloc.files.tables.header import Known
from netalloc.files.tables.selection import columns_called, find_column, without_unit
from netalloc.files.tables.table import Conditions, Table

_UNITS = {unit for units in UNITS.values() for unit in units} - {"day", "days", "hour", "minute"}  # parts of a date
_OTHER_UNIT = re.compile(r"(?i).*wh|[kmgt]i?b")
_LAST_WORD = re.compile(r".+?(?:[(\[{](.+)[)\]}]\W*|[\s_]([^\s_(\[{]+))")
# No reader converts these, or not everywhere, but a column that lost them would be misread.
_TELLING = re.compile(r"(?i)utc|gmt|erl(?:angs?)?|rad(?:ians?)?|gon|mils?|db\w+")
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]+)[)\]}]")
_POSITION = re.compile(r"(?i)column ([1-9]\d{0,5})")


def unit_in(header: str) -> str:
    """The unit that a heading ends in, as it is written there."""
    found = _LAST_WORD.fullmatch(header) if len(header) < 300 else None
    word = (found[1] or found[2]) if found else ""
    return word if squash(word) in _UNITS or _OTHER_UNIT.fullmatch(word) else ""


def _stated_in(header: str) -> str:
    """Also a zone, or brackets anywhere that mention a unit, as (0.1 dBm) does."""
    for text in reversed(_BRACKETS.findall(header)):
        if any(unit_in(f"_ {word}") or _TELLING.fullmatch(word) for word in re.findall(r"[^\W\d_]+", text)):
            return str(text)
    last = re.split(r"[\s_]", header)[-1]
    return last if last != header and _TELLING.fullmatch(last) else ""


def with_unit_of(old: str, new: str) -> str:
    """A column keeps its unit, unless its new name states one in brackets. Where two disagree, its reader says so."""
    unit = unit_in(old) or _stated_in(old)
    return (
        f"{new} ({unit})"
        if new and unit and new == without_unit(new) and unit != (unit_in(new) or _stated_in(new))
        else new
    )


def knowing(known: Known, names: Iterable[str | None]) -> Known:
    """A heading that the user names shows where the header is, as a known one does."""
    named = {squash(name) for name in names if name}
    return (
        (lambda header: known(header) or bool(named & {squash(header), squash(without_unit(header))}))
        if named
        else known
    )


def _place(table: Table, old: str) -> int | None:
    if columns_called(table, old):
        return find_column(table, old)
    position = _POSITION.fullmatch(old)
    return int(position[1]) - 1 if position and int(position[1]) <= len(table.headers) else None


def renamed(table: Table, rename: Conditions, shared: Conditions = ()) -> Table:
    """`shared` names are for several files, so this one need not have them. An empty name leaves a column out.

    Advice speaks of a column by its new name, so that may be renamed in its turn.
    """
    left = (*rename, *shared)
    while places := [(old, new, at) for old, new in left if (at := _place(table, old)) is not None]:
        table, done = _renamed(table, places), {old for old, *_ in places}
        left = tuple(pair for pair in left if pair[0] not in done)
    for old, _ in (pair for pair in left if pair in rename):
        raise InputError(f"{table.name}: there is no column {quote(old)} to rename. {choices(old, table.headers)}")
    return table


def _renamed(table: Table, places: list[tuple[str, str, int]]) -> Table:
    names = {at: with_unit_of(table.headers[at], new) for _, new, at in places}
    taken = {squash(without_unit(name)) for name in names.values() if name}
    displaced = [at for at, old in enumerate(table.headers) if at not in names and squash(without_unit(old)) in taken]
    for at, new in (names | dict.fromkeys(displaced, "")).items():
        old = quote(table.headers[at])
        table.notes.append(f"Read {old} as {quote(new)}." if new else f"Left out {old}.")
    headers = [names.get(at, header) for at, header in enumerate(table.headers)]
    former = table.renamed | {old: names[at] for old, _, at in places}
    table = replace(table, headers=headers, renamed=former, headless=table.headless and not any(names.values()))
    return table.with_columns([at for at in range(len(headers)) if names.get(at) != "" and at not in displaced])

"""The columns and the rows that a user asks for."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from decimal import Decimal, InvalidOperation

import numpy as np

from netalloc.errors import InputError, choices, count, listing, quote
from netalloc.files.quantities import plain_spaces, squash
from netalloc.files.tables.table import Conditions, Table
from netalloc.files.tables.write import cell_text

Where = Mapping[str, object] | Iterable[str] | str | None


def columns_called(table: Table, name: str) -> list[int]:
    """By the very name, else in any case and spacing, else without the unit in brackets."""
    forms: tuple[Callable[[str], str], ...] = (str, squash, lambda header: squash(re.split(r"[(\[]", header)[0]))
    for form, wanted in zip(forms, (name, squash(name), squash(name)), strict=True):
        if found := [at for at, header in enumerate(table.headers) if form(header) == wanted]:
            return found
    return []


def find_column(table: Table, name: str) -> int:
    """The column that an option names."""
    found = columns_called(table, name)
    if not found:
        raise InputError(f"{table.name}: there is no column {quote(name)}. {choices(name, table.headers)}")
    if found[1:]:
        raise InputError(f"{table.name}: {len(found)} columns are called {quote(name)}. Rename one.")
    return found[0]


def conditions(where: Where) -> Conditions:
    """From headings that map to a value or a list of them, or from texts of the form COLUMN=VALUE."""
    if isinstance(where, Mapping):
        listed = {name: value if isinstance(value, list | tuple | set) else [value] for name, value in where.items()}
        if empty := [name for name, values in listed.items() if not values]:
            raise InputError(f"where: {listing(empty)} is given no value. Give one or more.")
        return tuple((str(name), cell_text(value)) for name, values in listed.items() for value in values)
    found = []
    for text in where if isinstance(where, Iterable) and not isinstance(where, str) else [where] if where else []:
        name, equals, value = str(text).partition("=")
        if not (name.strip() and equals):
            raise InputError(f"where: {quote(text)} must be COLUMN=VALUE.")
        found.append((name.strip(), value.strip()))
    return tuple(found)


def _as_number(text: str) -> object:
    try:
        return Decimal(text).normalize() if len(text) < 28 else text
    except (InvalidOperation, ArithmeticError):
        return text


def _matching(names: list[str], value: str) -> list[int]:
    """The names that are the value itself, else those in another case, else the same number."""
    forms: tuple[Callable[[str], object], ...] = (str, str.casefold, _as_number)
    for form in forms:
        wanted = form(plain_spaces(value))
        if found := [code for code, name in enumerate(names) if form(plain_spaces(name)) == wanted]:
            return found
    return []


def rows_where(table: Table, where: Conditions, may_be_empty: bool = False) -> Table:
    """The rows that have, in each of the named columns, one of the values given for it."""
    wanted: dict[int, list[str]] = {}
    for name, value in where:
        wanted.setdefault(find_column(table, name), []).append(value)
    for at, values in wanted.items():
        header, (codes, names) = table.headers[at], table.labels(at)
        matches = {value: _matching(names, value) for value in values}
        absent = [value for value, found in matches.items() if not found]
        if absent and names and not may_be_empty:
            among = f" among those picked by {listing(table.picked)}" if table.picked else ""
            raise InputError(
                f"{table.name}: no row{among} has {quote(absent[0])} under {quote(header)}. {choices(absent[0], names)}"
            )
        kept = np.isin(codes, [code for found in matches.values() for code in found])
        table.notes.append(f"Kept {kept.sum():,} of {count(len(kept), 'row')}: {quote(header)} is {listing(values)}.")
        table = replace(table.only(kept), picked=(*table.picked, header))
    return table

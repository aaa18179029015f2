"""The columns and the rows that a user asks for."""

import re
import shlex
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from decimal import Decimal, InvalidOperation

import numpy as np

from netalloc.errors import InputError, choices, count, listing, quote
from netalloc.files.quantities import plain_spaces, squash
from netalloc.files.tables.table import Conditions, Dialect, Table
from netalloc.files.tables.write import cell_text

Where = Mapping[str, object] | Iterable[str] | str | None
Rename = Mapping[str, str] | Iterable[str] | str | None


def without_unit(header: str) -> str:
    return re.split(r"[(\[]", header)[0]


def as_flag(option: str, header: str, value: str | None = None) -> str:
    """Advice that can be pasted into a shell: whole, and in quotes."""
    text = header if value is None else f"{header}={value}"
    if "'" not in text:
        return f"--{option} '{text}'"
    return f"--{option} " + (shlex.quote(text) if re.search(r'["$`\\!]', text) else f'"{text}"')


def columns_called(table: Table, name: str) -> list[int]:
    """By the very name, else in any case and spacing, else without the unit in brackets, else as before a renaming."""
    forms: tuple[Callable[[str], str], ...] = (str, squash, lambda header: squash(without_unit(header)))
    for form, wanted in zip(forms, (name, squash(name), squash(name)), strict=True):
        if found := [at for at, header in enumerate(table.headers) if form(header) == wanted]:
            return found
    now = {new for old, new in table.renamed.items() if squash(name) in map(squash, (old, without_unit(old)))}
    return [at for at, header in enumerate(table.headers) if header in now]


def find_column(table: Table, name: str) -> int:
    """The column that an option names."""
    found = columns_called(table, name)
    if not found:
        raise InputError(f"{table.name}: there is no column {quote(name)}. {choices(name, table.headers)}")
    if found[1:]:
        raise InputError(
            f"{table.name}: {len(found)} columns are called {quote(name)}. Rename one by its place, as in "
            "--rename 'column 3=other'."
        )
    return found[0]


def as_names(given: object) -> tuple[str, ...]:
    """An option that takes one heading or several."""
    return tuple(
        map(str, given if isinstance(given, Iterable) and not isinstance(given, str) else filter(None, [given]))
    )


def find_columns(table: Table, names: Iterable[str]) -> list[int]:
    """Each name is a heading, or else several with commas between them."""
    parts = ([name] if columns_called(table, name) else name.split(",") for name in names)
    return list(dict.fromkeys(find_column(table, part.strip()) for several in parts for part in several))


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


def renames(rename: Rename) -> Conditions:
    """From headings that map to their new names, or from texts of the form OLD=NEW."""
    if isinstance(rename, Mapping):
        parts = [(str(old), "=", new) for old, new in rename.items()]
    else:
        texts = rename if isinstance(rename, Iterable) and not isinstance(rename, str) else [rename] if rename else []
        parts = [str(text).rpartition("=") for text in texts]
    found: dict[str, str] = {}
    for old, equals, new in parts:
        if not (old.strip() and isinstance(new, str)) or found.setdefault(old.strip(), new.strip()) != new.strip():
            raise InputError(f"rename: {quote(f'{old}{equals}{new}')} must be OLD=NEW, with each column named once.")
    return tuple(found.items())


def dialect_of(where: Where = None, rename: Rename = None, **form: str | None) -> Dialect:
    """From the options for reading a table, as a user gives them."""
    return Dialect(**form, where=conditions(where), rename=renames(rename))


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

"""Reading options for one of several files."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any

from netalloc.errors import InputError, choices, quote
from netalloc.files.reading import MOST_BYTES, Source, from_path
from netalloc.files.tables.selection import as_names, dialect_of
from netalloc.files.tables.table import Dialect

# {"price": {"sheet": "Tariff"}}, or "price.sheet=Tariff"
Read = Mapping[str, Mapping[str, Any]] | Iterable[str] | str | None
OPTIONS = tuple(field.name for field in fields(Dialect))


def _parsed(texts: Iterable[str]) -> dict[str, dict[str, Any]]:
    found: dict[str, dict[str, Any]] = {}
    for text in texts:
        key, _, value = (part.strip() for part in text.partition("="))
        name, _, option = key.partition(".")
        own = found.setdefault(name, {})
        is_list = option in ("where", "rename")
        if not (option and value) or (option in own and not is_list):
            raise InputError(f"read: {quote(text)} must be FILE.OPTION=VALUE, with each option given once.")
        own[option] = [*own.get(option, []), value] if is_list else value
    return found


def own_options(read: Read, **files: object) -> dict[str, dict[str, Any]]:
    """What is said of each of the `files`, as the arguments of `dialect_of`."""
    given = read if isinstance(read, Mapping) else _parsed(as_names(read))
    known = [f"{name}.{option}" for name in files for option in OPTIONS]
    for name, own in given.items():
        for key in (f"{name}.{option}" for option in (own if isinstance(own, Mapping) else [own])):
            if key not in known or not isinstance(own, Mapping):
                raise InputError(f"read: {quote(key)} is not an option for a file. {choices(key, known)}")
            if not isinstance(files[name], str | os.PathLike | Source):
                raise InputError(f"read: {quote(key)} is for a file of {name}, and none is given.")
    return {name: dict(given.get(name, {})) for name in files}


def read_as(file: Any, own: Mapping[str, Any]) -> Any:
    """The file as it is, or opened with its `own` options. Counters may be twice the usual size."""
    return from_path(file, 2 * MOST_BYTES)._replace(own=vars(dialect_of(**own))) if own else file


def each_read(read: Read, **files: Any) -> list[Any]:
    return [read_as(files[name], own) for name, own in own_options(read, **files).items()]

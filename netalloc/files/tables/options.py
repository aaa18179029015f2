"""The options for reading a file, and the mapping that holds them for each of a command's files."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, Self
from zoneinfo import available_timezones

from pydantic import BeforeValidator, Field, field_validator, model_validator

from netalloc.errors import InputError, choices, listing, quote
from netalloc.files.reading import PathLike, Source, as_utf8, from_path
from netalloc.files.tables.write import cell_text
from netalloc.model.schema import Model

Where = Mapping[str, object] | Iterable[str] | str | None
Rename = Mapping[str, str] | Iterable[str] | str | None
Names = Iterable[str | float] | str | None
# {"price": {"sheet": "Tariff"}}, or "price.sheet=Tariff"
Read = Mapping[str, Mapping[str, Any]] | Iterable[str] | str | None
MappingLike = PathLike | Source | Mapping[str, Mapping[str, Any]] | None

SCENARIO_FILES = ("links", "events", "cells", "trace", "history", "gains", "load", "price")
FILES = (*SCENARIO_FILES, "sites", "counters", "meters")
_MAPPING_FORMAT = 1


def as_names(given: object) -> tuple[str, ...]:
    """An option that takes one value or several, as texts."""
    if given is None or given == "":
        return ()
    if isinstance(given, Iterable) and not isinstance(given, str):
        return tuple(map(cell_text, given))
    return (cell_text(given),)


def conditions(where: Where) -> dict[str, tuple[str, ...]]:
    """The values for each heading, from a dictionary or from texts of the form COLUMN=VALUE."""
    if isinstance(where, Mapping):
        return {str(name): as_names(values) or ("",) for name, values in where.items()}
    found: dict[str, tuple[str, ...]] = {}
    for text in as_names(where):
        name, equals, value = map(str.strip, text.partition("="))
        if not (name and equals):
            raise InputError(f"{quote(text)} must be COLUMN=VALUE.")
        found[name] = (*found.get(name, ()), value)
    return found


def _renames(rename: Rename) -> Mapping[str, str]:
    if isinstance(rename, Mapping):
        return rename
    found: dict[str, str] = {}
    for text in as_names(rename):
        old, _, new = map(str.strip, text.rpartition("="))
        if not old or found.setdefault(old, new) != new:
            raise InputError(f"{quote(text)} must be OLD=NEW, with each column named once.")
    return found


Texts = Annotated[tuple[str, ...], BeforeValidator(as_names)]


class Rule(Model):
    """A column that is computed from others. The operands of `add` and `divide` are headings or numbers."""

    add: tuple[float | str, ...] = ()
    divide: tuple[float | str, float | str] | None = None
    source: str | None = Field(None, alias="from")
    pattern: re.Pattern[str] | None = None
    values: dict[str, str | float] | None = None

    @property
    def headings(self) -> list[str]:
        return [one for one in (*self.add, *(self.divide or ()), self.source) if isinstance(one, str)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(map(bool, (self.add, self.divide, self.source))) != 1 or (
            (self.pattern or self.values) and not self.source
        ):
            raise ValueError("give one of `add`, `divide` and `from`. `pattern` and `values` go with `from`.")
        return self


def _rule(given: Any) -> Any:
    return {"from": given} if isinstance(given, str) else given


class Options(Model):
    """How one file is read. docs/files.md explains each option."""

    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    sheet: Annotated[str | None, Field(coerce_numbers_to_str=True)] = None
    dates: Literal["day-first", "month-first", "year-first"] | None = None
    where: Annotated[dict[str, tuple[str, ...]], BeforeValidator(conditions)] = Field(default_factory=dict)
    rename: Annotated[dict[str, str], BeforeValidator(_renames)] = Field(default_factory=dict)
    columns: dict[str, Annotated[Rule, BeforeValidator(_rule)]] = Field(default_factory=dict)
    missing: Texts = ()
    column: str | None = None
    time_column: Texts = ()
    link_columns: Texts = ()
    time_zone: str | None = None
    unit: str | None = None
    zeros: Literal["keep", "missing"] | None = None
    load_is: Literal["traffic", "utilisation"] | None = None
    axes: str | None = None

    @field_validator("time_zone")
    @classmethod
    def _check_zone(cls, zone: str | None) -> str | None:
        if zone and zone not in available_timezones():
            raise ValueError(f"{quote(zone)} is not a time zone. Give one such as Europe/Paris or UTC.")
        return zone

    def under(self, other: "Options") -> "Options":
        """With what the `other` options state. Conditions, names and markers add to these."""
        changes = other.given()
        for name in changes.keys() & {"where", "rename", "columns"}:
            changes[name] = getattr(self, name) | changes[name]
        return self.model_copy(update=changes | {"missing": self.missing + other.missing})


def options_of(given: Mapping[str, Any], place: str = "") -> Options:
    """None stands for an option that is not given. A fault is laid at the `place`."""
    try:
        return Options(**{name: value for name, value in given.items() if value is not None})
    except InputError as error:
        raise InputError(*(place + problem for problem in error.problems)) from None


def read_toml(source: Source, encoding: str | None = None) -> dict[str, Any]:
    try:
        return tomllib.loads(as_utf8(source, encoding).decode())
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{source.name}: this is not valid TOML: {error}.") from None


def by_file(name: str, sections: Mapping[str, Any], files: Iterable[str]) -> dict[str, Options]:
    for file, given in sections.items():
        if file not in files or not isinstance(given, Mapping):
            raise InputError(f"{name}: {quote(file)} does not name a file's options here. {choices(file, files)}")
    return {file: options_of(given, f"{name}, [{file}], ") for file, given in sections.items()}


def mapped_options(mapping: MappingLike, files: Iterable[str]) -> dict[str, Options]:
    """A mapping's sections. It may have those of other commands, but must have one for these `files`."""
    if mapping is None:
        return {}
    if isinstance(mapping, Mapping):
        name = "mapping"
        document: dict[str, Any] = dict(mapping)
    else:
        source = from_path(mapping)
        name = source.name
        document = read_toml(source)
    if document.pop("format", _MAPPING_FORMAT) != _MAPPING_FORMAT:
        raise InputError(f"{name}: this netalloc reads mappings of format {_MAPPING_FORMAT}. Upgrade it.")
    sections = by_file(name, document, FILES)
    if not sections.keys() & files:
        raise InputError(f"{name}: it has no section for the files that are read here, which are {listing(files, 12)}.")
    return sections


def read_sections(read: Read) -> dict[str, Any]:
    """What `--read` gives to each file."""
    if isinstance(read, Mapping):
        return dict(read)
    found: dict[str, dict[str, Any]] = {}
    for key, values in conditions(read).items():
        file, _, option = key.replace("-", "_").partition(".")
        found.setdefault(file, {})[option] = values if len(values) > 1 else values[0]
    return found

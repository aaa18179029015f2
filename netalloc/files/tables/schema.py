"""The kinds of table, and the field that a heading names. A heading matches whole, or not at all."""

import re
import tomllib
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

from netalloc.files.prices import is_price_unit
from netalloc.files.quantities import UNITS, squash, tidy
from netalloc.model import Event, Link
from netalloc.model.schema import Model, columns

HEADINGS = tomllib.loads(Path(__file__).with_name("headings.toml").read_text(encoding="utf-8"))
TIME_FIELDS = tuple(HEADINGS["groups"]["times"])
_SI_SUFFIX = re.compile(r"_(?:bps_hz|db|hz|bps|w|j|deg|mps|bits|s|(?<!nakagami_)m)$")
_BRACKETED = re.compile(r"(.+?)\s*[(\[{]([^()\[\]{}]*)[)\]}]\W*")
_TIME_FORM = re.compile(
    r"(?i)(?:utc|gmt) ?(?:[-+]\d\d?(?::?\d\d)?)?|local|[cew]et/[cew]est|hh:?mm(?::ss)?|mm:ss|\d+ ?min"
)
_LONGEST_HEADING = 120


class Heading(NamedTuple):
    """The `unit` is as it was written. It may be one that does not suit the field."""

    field: str
    unit: str


def split_brackets(header: str) -> tuple[str, str]:
    """A heading without the brackets that it ends in, and what they hold."""
    header = tidy(header).removesuffix("(None)")  # one vendor's word for no unit
    found = _BRACKETED.fullmatch(header)
    return (found[1], found[2].strip()) if found else (header.strip(), "")


def spellings(header: str) -> set[str]:
    """The squashed forms by which an option may name a heading: with its unit, and without."""
    return {squash(header), squash(split_brackets(header)[0])} - {""}


def stem(field: str) -> str:
    """A field's name without its unit."""
    return _SI_SUFFIX.sub("", field)


def suits(kind: str, unit: str) -> bool:
    if kind == "price":
        return is_price_unit(unit)
    if kind == "time" and _TIME_FORM.fullmatch(unit):
        return True
    return (squash(unit) or unit) in UNITS.get(kind, ())


@dataclass(frozen=True, eq=False)
class Schema:
    """`kinds` gives each field's kind of unit. `names` gives what each squashed heading stands for."""

    kinds: dict[str, str]
    names: dict[str, Heading]

    @lru_cache(maxsize=2**14)  # noqa: B019 - there are a dozen schemas, and all are kept anyway
    def match(self, header: str) -> Heading | None:
        """A heading is a known name, and perhaps a unit: as a suffix, in brackets, or both alike."""
        if len(header) > _LONGEST_HEADING:
            return None
        name, stated = split_brackets(header)
        for cut in range(len(name), 0, -1):
            squashed = squash(name[:cut])
            known = self.names.get(squashed) or self.names.get(re.sub(r"\d+$", "1", squashed))
            if not known:
                continue
            kind = self.kinds[known.field]
            suffix = re.sub(r"(?i)^in[\W_]+", "", name[cut:])
            is_plural = suffix in ("s", "S") and name[cut - 1].isalpha()
            if suffix and (is_plural or not suits(kind, suffix)):
                continue
            if stated and kind == "text":
                return None
            if stated and suffix and squash(stated) != squash(suffix):
                stated = f"{suffix}, {stated}"
            return Heading(known.field, stated or suffix or known.unit)
        return None


@cache
def model_schema(model: type[Model]) -> Schema:
    """That of links, events or any other part of a scenario."""
    names = {squash(stem(field)): Heading(field, "") for field in columns(model)}
    for field, aliases in HEADINGS["aliases"].get(model.__name__, {}).items():
        names |= {squash(alias): Heading(field, "") for alias in aliases}
    return Schema({field: column.kind for field, column in columns(model).items()}, names)


@cache
def schema_of(kind: str) -> Schema:
    """`kind` is one of those in headings.toml."""
    if kind in ("links", "events"):
        return model_schema(Link if kind == "links" else Event)
    schema = Schema({}, {})
    for group in HEADINGS["kinds"][kind]["groups"]:
        for field, entry in HEADINGS["groups"][group].items():
            schema.kinds[field] = entry.get("kind", "text")
            for name, unit in map(split_brackets, [field, *entry.get("names", [])]):
                schema.names[squash(name)] = Heading(field, unit)
    return schema


@cache
def any_schema() -> Schema:
    """It knows the headings of every kind, and so finds the header of a file whose kind is not known yet."""
    merged = Schema({}, {})
    for kind in HEADINGS["kinds"]:
        merged.kinds.update(schema_of(kind).kinds)
        merged.names.update(schema_of(kind).names)
    return merged


def kinds_with(headers: list[str]) -> list[str]:
    """The kinds of table whose required headings are all among these."""
    fitting = {}
    for kind, entry in HEADINGS["kinds"].items():
        fields = {heading.field for heading in map(schema_of(kind).match, headers) if heading}
        if fields.intersection(TIME_FIELDS):
            fields.add("TIME")
        if all(fields.intersection(need.split()) for need in entry["needs"]):
            fitting[kind] = entry
    return [
        entry.get("read_as", kind) for kind, entry in fitting.items() if not fitting.keys() & entry.get("unless", [])
    ]

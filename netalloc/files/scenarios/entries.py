"""From a table, or from TOML's tables, to the fields of links or events, with every fault put at its place."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from netalloc.errors import InputError, count, nearest, quote
from netalloc.files.quantities import NoUnit, plain_spaces, squash
from netalloc.files.reading import Source
from netalloc.files.scenarios.cells import match_heading, parse_cell
from netalloc.files.scenarios.toml_sections import FILE_KEYS, keyed, named_file, options_in
from netalloc.files.tables.formats.cells import is_value
from netalloc.files.tables.numbers import decimal_mark
from netalloc.files.tables.reader import Reader
from netalloc.files.tables.schema import Heading, model_schema, split_brackets, stem
from netalloc.files.tables.table import Column, Table
from netalloc.model import Link, SiteType
from netalloc.model.scenario import MOST_LINKS
from netalloc.model.schema import FieldError, Invalid, Model, columns

M = TypeVar("M", bound=Model)


@dataclass
class Findings:
    """`site_types` are those that the scenario defines."""

    warnings: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    site_types: tuple[SiteType, ...] = ()

    def error(self) -> InputError:
        """All the problems at once, in the order of their rows."""

        def row(problem: str) -> int:
            return int(match[1]) if (match := re.search(r", row (\d+)", problem)) else 0

        return InputError(*sorted(dict.fromkeys(self.problems), key=row))


@dataclass
class Entry:
    """One row. `cells` holds each field's heading and text, as the user wrote them."""

    place: str
    fields: dict[str, Any] = field(default_factory=dict)
    cells: dict[str, tuple[str, str]] = field(default_factory=dict)
    is_unreadable: bool = False  # in one of its cells

    def blame(self, fault: FieldError, links: Sequence["Entry"] = ()) -> str:
        """`links` are the rows among which the fault may name another."""
        other = "" if fault.other is None else f" The other is at {links[fault.other].place}."
        header, text = self.cells.get(fault.field, (fault.field, ""))
        column = f", column {quote(header)}" if header else ""
        return f"{self.place}{column}{f', value {quote(text)}' if text else ''}: {fault}{other}"


def build(model: type[M], entries: list[Entry], findings: Findings) -> list[tuple[Entry, M]]:
    """The entries that are valid, and what they make."""
    built = []
    for entry in entries:
        try:
            built.append((entry, model(**entry.fields)))
        except Invalid as error:
            # A cell that could not be read is not reported again as missing.
            faults = (fault for fault in error.faults if not entry.is_unreadable or fault.field in entry.fields)
            findings.problems += map(entry.blame, faults)
    for name, column in columns(model).items():
        low, high = column.plausible or (-math.inf, math.inf)
        if column.plausible and (odd := [one for one, _ in built if not low <= one.fields.get(name, low) <= high]):
            doubt = FieldError(name, f"{name} is seldom outside {low:g} to {high:g}. Check the value and its unit.")
            findings.warnings.append(f"{odd[0].blame(doubt)} ({count(len(odd), 'row')} in all)")
    return built


def _read_cell(
    model: type[Model], entry: Entry, heading: Heading, header: str, text: str, mark: str | None, findings: Findings
) -> None:
    entry.cells[heading.field] = (header, text)
    try:
        if (value := parse_cell(model, heading, text, mark, findings.site_types)) is not None:
            entry.fields[heading.field] = value
    except ValueError as error:
        entry.is_unreadable = True
        problem = f"{entry.place}, column {quote(header)}: {quote(text)} {error}"
        if isinstance(error, NoUnit):  # without its row, so that it is said once for a column
            remedy = f"Write it after the value, or in the heading, as in '{stem(heading.field)} (UNIT)'."
            problem = f"{entry.place.partition(', row ')[0]}, column {quote(header)}: it {error} {remedy}"
        findings.problems.append(problem)


def _did_you_mean(model: type[Model], header: str) -> str:
    names = model_schema(model).names
    meant = nearest(squash(stem(split_brackets(header)[0])), names, 0.82)
    return f" Did you mean {quote(stem(names[meant].field))}?" if meant else ""


def _check_unknown(model: type[Model], table: Table, column: Column, findings: Findings) -> None:
    """People type these tables, so a column of numbers was meant to count."""
    meant = _did_you_mean(model, column.named or column.header)
    if meant or any(map(is_value, table.texts(column))):
        findings.problems.append(
            f"{table.place(None, column)}: this is not a known column.{meant} `netalloc columns` lists them. Give it "
            f"one with {column.renaming('NAME')}, or leave it out with {column.renaming('')}."
        )
    else:
        findings.warnings.append(f"{table.name}: the column {quote(column.header)} is not known, and was ignored.")


def _table_entries(model: type[Model], table: Table, findings: Findings) -> list[Entry]:
    if len(table.rows) > MOST_LINKS:
        raise InputError(f"{table.name}: the limit is {MOST_LINKS:,} rows. For measurements, use `netalloc replay`.")
    entries = [Entry(place=table.place(row)) for row in range(len(table.rows))]
    first = table.columns[0]
    if model is Link and first.header == "Unnamed: 0" and not (first.named or table.all("link")):
        table.columns[0] = replace(first, field="link")  # the index that pandas writes
    for name in dict.fromkeys(column.field for column in table.columns):
        if column := table.find(name) if name else None:
            heading = Heading(name, squash(column.unit) or column.unit)
            mark = decimal_mark(table, column)
            missing = table.options.missing
            texts = column.text().to_pylist()
            if name != "link":  # sites or channels that differ only in their spaces are one
                spelt = {plain_spaces(text): text for text in reversed(texts)}
                texts = [spelt[plain_spaces(text)] for text in texts]
            for entry, text in zip(entries, texts, strict=True):
                _read_cell(model, entry, heading, column.header, "" if text in missing else text, mark, findings)
    for column in table.all(""):
        if column.header not in table.used and squash(column.header) not in ("index", "unnamed0"):
            _check_unknown(model, table, column, findings)
    return entries


def mapping_entry(
    model: type[Model],
    place: str,
    given: Any,
    findings: Findings,
    nested: Mapping[str, Callable[[Any], Any]] | None = None,
) -> Entry:
    """An entry from keys and values, which follow the rules of headings and cells. `nested` reads other keys."""
    entry = Entry(place=place)
    for key, value in keyed(place, given).items():
        if nested and key in nested:
            entry.fields[key] = nested[key](value)
            continue
        text = "|".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
        try:
            if (heading := match_heading(model, key)) is None:
                raise ValueError(f"this is not a known key.{_did_you_mean(model, key) or ' Remove it.'}")
            if heading.field in entry.cells:
                raise ValueError(f"{quote(entry.cells[heading.field][0])} gives {heading.field} too. Keep one.")
        except ValueError as error:
            findings.problems.append(f"{place}, key {quote(key)}: {error}")
            entry.is_unreadable = True
            continue
        _read_cell(model, entry, heading, key, text, None if "," in text else ".", findings)
        if text and columns(model)[heading.field].kind == "text":  # TOML needs no guard against formulas
            entry.fields[heading.field] = text
    return entry


def read_entries(
    model: type[Model],
    reader: Reader,
    source: Source,
    name: str,
    given: Any,
    findings: Findings,
    nested: Mapping[str, Callable[[Any], Any]] | None = None,
) -> list[Entry]:
    """A scenario's links, events or cells: from a list of TOML's tables, a `file`, or a `table` as text."""
    place = f"{source.name}, [[{name}]]"
    if isinstance(given, list):
        return [mapping_entry(model, f"{place} {at}", one, findings, nested) for at, one in enumerate(given, 1)]
    keys = keyed(place, given, (*FILE_KEYS, "table"))
    file = (
        source._replace(name=place, data=str(keys["table"]).encode())
        if "table" in keys
        else named_file(source, place, keys)
    )
    table = reader.table(file, name, model_schema(model), may_be_empty=name == "events", **options_in(keys))
    return _table_entries(model, table, findings)

"""From a table, or from TOML's tables, to the fields of links or events, with every fault put at its place."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from netalloc.errors import InputError, count, quote
from netalloc.files.quantities import OFFERS, NoUnit, decimal_marks, plain_spaces, squash
from netalloc.files.scenarios.cells import parse_cell
from netalloc.files.scenarios.headings import Heading, match_heading, near_miss, stem
from netalloc.files.tables.escaping import TOTALS
from netalloc.files.tables.selection import as_flag
from netalloc.files.tables.table import Table
from netalloc.model import Link, SiteType
from netalloc.model.schema import FieldError, Invalid, Model, columns

M = TypeVar("M", bound=Model)
_WORDY = ("text", "file", "choice", "flag", "db list")
_UNKNOWN = "is not known, and was ignored. --rename can name it."
_EITHER = re.compile(r"(?<![0-9.,])[1-9][0-9]{0,2}([.,])[0-9]{3}(?![0-9.,eE])")


@dataclass
class Findings:
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    guesses: list[str] = field(default_factory=list)  # made in reading the tables, and told with any refusal
    site_types: Sequence[SiteType] = ()  # that the file defines
    spellings: dict[tuple[str, str], str] = field(default_factory=dict)

    def spelt(self, field: str, name: str) -> str:
        """Names that differ only in their spaces are one name, as it was first written."""
        return self.spellings.setdefault((field, plain_spaces(name)), name)

    def error(self) -> InputError:
        """All the problems at once, in the order of their rows."""

        def row(problem: str) -> int:
            return int(match[1]) if (match := re.search(r", row (\d+)", problem)) else 0

        is_lacking = any("is missing" in problem for problem in self.problems)
        unknown = [warning for warning in self.warnings if is_lacking and warning.endswith(_UNKNOWN)]
        return InputError(*sorted(dict.fromkeys(self.problems), key=row), *unknown)


@dataclass
class Entry:
    """One row. `cells` holds each field's heading and text, as the user wrote them."""

    place: str
    fields: dict[str, Any] = field(default_factory=dict)
    cells: dict[str, tuple[str, str]] = field(default_factory=dict)
    unreadable: set[str] = field(default_factory=set)
    faults: dict[str, str] = field(default_factory=dict)  # by field, where the caller deals with them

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
            item = model(**entry.fields)
        except Invalid as error:
            # A cell that could not be read is not reported again as missing.
            faults = (fault for fault in error.faults if not entry.unreadable or fault.field in entry.fields)
            findings.problems += map(entry.blame, faults)
        else:
            built.append((entry, item))
    for name, column in columns(model).items():
        low, high = column.plausible or (-math.inf, math.inf)
        if column.plausible and (odd := [e for e, _ in built if not low <= e.fields.get(name, low) <= high]):
            doubt = FieldError(name, f"{name} is seldom outside {low:g} to {high:g}. Check the value and its unit.")
            findings.warnings.append(odd[0].blame(doubt) + (f" ({count(len(odd), 'row')} in all)" if odd[1:] else ""))
    return built


def _headings(model: type[Model], table: Table, findings: Findings) -> dict[int, Heading | None]:
    """The columns to read. None marks one whose heading is at fault."""
    found: dict[int, Heading | None] = {}
    for at, (header, unit) in enumerate(zip(table.headers, table.units, strict=True)):
        try:
            heading = match_heading(model, "name" if header == "unnamed index" else header, unit)
            if heading is None and header not in table.picked and (meant := near_miss(model, header)):
                raise ValueError(
                    f"this is not a known column. Did you mean {quote(meant)}? Then give "
                    f"{as_flag('rename', header, meant)}, and if not, {as_flag('rename', header, '')}."
                )
        except ValueError as error:
            findings.problems.append(f"{table.at(None, at)}: {error}")
            found[at] = None
            continue
        if heading:
            found[at] = heading
        elif squash(header) != "index" and header not in table.picked:
            findings.warnings.append(f"{table.name}: the column {quote(header)} {_UNKNOWN}")
    chosen: dict[str, int] = {}
    for at, heading in sorted(found.items(), key=lambda pair: not (pair[1] and pair[1].exact)):
        if heading and (first := chosen.setdefault(heading.field, at)) != at:
            rival, other = found[first], quote(table.headers[first])
            if columns(model)[heading.field].kind == "text" or (rival and rival.exact and not heading.exact):
                findings.warnings.append(
                    f"{table.name}: {other} gives {heading.field}, so {quote(table.headers[at])} was ignored."
                )
            else:
                findings.problems.append(f"{table.at(None, at)}: {other} gives {heading.field} too. Keep one.")
            del found[at]
    return found


def _decimal(table: Table, at: int, cells: Iterable[str], proved: set[str], findings: Findings) -> str | None:
    """A column's decimal mark. Where no number proves it, the separator may."""
    marks = {table.decimal} if table.decimal else decimal_marks(cells) or proved
    if len(marks) == 1:
        return next(iter(marks))
    doubtful = {match[1]: match[0] for cell in cells if (match := _EITHER.search(cell))}
    if marks or len(doubtful) > 1:
        return None
    if "," not in doubtful:
        return None if table.delimiter == ";" else "."
    if mark := {",": ".", ";": ","}.get(table.delimiter):
        reading = doubtful[","].replace(",", "" if mark == "." else ".")
        findings.warnings.append(
            f"{table.at(None, at)}: {doubtful[',']} was read as {reading}. If not, give --decimal."
        )
    return mark


def table_entries(
    model: type[Model], table: Table, findings: Findings, chosen: Mapping[int, Heading] | None = None
) -> list[Entry]:
    """A caller who has `chosen` the columns also deals with a cell that is at fault, unless its whole column is."""
    findings.problems += table.problems
    findings.warnings += table.warnings
    findings.notes += table.notes
    headings: Mapping[int, Heading | None] = chosen or _headings(model, table, findings)
    entries = [Entry(place=f"{table.name}, row {row}") for row in table.rows.tolist()]
    texts = {at: table.text(at).to_pylist() for at in headings}
    numeric = [at for at, heading in headings.items() if heading and columns(model)[heading.field].kind not in _WORDY]
    proved = decimal_marks({cell for at in numeric for cell in texts[at]})
    failures: list[tuple[Entry, str]] = []
    for at, heading in headings.items():
        if heading is None:
            for entry in entries:
                entry.unreadable.add(table.headers[at])
            continue
        header, distinct = table.headers[at], dict.fromkeys(texts[at])
        decimal: str | None = "."
        if columns(model)[heading.field].kind == "angle":  # none runs to thousands
            decimal = table.decimal or ("," if any("," in text for text in distinct) else ".")
        elif at in numeric:
            decimal = _decimal(table, at, distinct, proved, findings)
        values = {text: _attempt(model, heading, text, decimal, findings) for text in distinct}
        if header != heading.field:
            findings.notes.append(
                f"{quote(header)} gives {heading.field}" + (f", from {heading.unit}." if heading.unit else ".")
            )
        unitless = False
        for entry, text in zip(entries, texts[at], strict=True):
            value, entry.cells[heading.field] = values[text], (header, text)
            if not isinstance(value, ValueError):
                entry.fields |= {} if value is None else {heading.field: value}
                continue
            entry.unreadable.add(heading.field)
            fault = f"{entry.place}, column {quote(header)}: {_explain(model, heading, text, value)}"
            if chosen and not (isinstance(value, NoUnit) or "--decimal" in str(value)):
                entry.faults[heading.field] = fault
            elif not (unitless and isinstance(value, NoUnit)):  # once is enough for a whole column
                failures.append((entry, fault))
            unitless |= isinstance(value, NoUnit)
    kept = entries if chosen else _without_totals(entries, findings)
    dropped = {id(entry) for entry in entries[len(kept) :]}
    _warn_of_blanks(model, kept, findings)
    if model is Link:
        _gains_as_losses(table, kept, findings)
    findings.problems += [message for entry, message in failures if id(entry) not in dropped]
    return kept


def _gains_as_losses(table: Table, entries: list[Entry], findings: Findings) -> None:
    """As in a trace, a loss that is negative throughout is a gain in dB. One among positive ones stays a fault."""
    given = [entry for entry in entries if "path_loss_db" in entry.fields]
    if given and all(entry.fields["path_loss_db"] < 0 for entry in given):
        for entry in given:
            entry.fields["path_loss_db"] *= -1
        header = quote(given[0].cells["path_loss_db"][0])
        findings.warnings.append(f"{table.name}: {header} is negative throughout, and was read as a loss of that size.")


def _warn_of_blanks(model: type[Model], entries: list[Entry], findings: Findings) -> None:
    """Merged cells that were saved as CSV leave blanks, which look like "as above" and take the default."""
    for name, (header, _) in entries[0].cells.items() if entries else ():
        blank = [entry for entry in entries if not entry.cells[name][1]]
        has_default = isinstance(default := model.model_fields[name].default, float) and default > 0
        if has_default and blank and blank[0] is not entries[0]:
            findings.warnings.append(
                f"{blank[0].place}, column {quote(header)}: an empty cell takes the default, not the value above it "
                f"({count(len(blank), 'row')} in all)."
            )


def _attempt(model: type[Model], heading: Heading, text: str, decimal: str | None, findings: Findings) -> Any:
    try:
        value = parse_cell(model, heading, text, decimal, findings.site_types)
    except ValueError as error:
        return error
    return findings.spelt(heading.field, value) if value and columns(model)[heading.field].kind == "text" else value


def _explain(model: type[Model], heading: Heading, text: str, error: ValueError) -> str:
    remedy = ""
    if isinstance(error, NoUnit):
        unit = OFFERS[columns(model)[heading.field].kind][-1]
        remedy = f" Write the unit after the value, or in the heading, as in '{stem(heading.field)} ({unit})'."
    return f"{quote(text)} {error}{remedy}"


def _without_totals(entries: list[Entry], findings: Findings) -> list[Entry]:
    """Closing rows that are labelled as totals, or that have no name and hold the sums, are not links."""
    while len(entries) > 1:
        *others, last = entries
        label = next((text for _, text in last.cells.values() if re.fullmatch(TOTALS, text)), None)
        nameless = "link" not in last.fields and all("link" in entry.fields for entry in others)
        if not label and not (nameless and len(others) > 1 and _sums_up(last, others)):
            break
        findings.warnings.append(f"{last.place} was taken for a row of totals, and ignored.")
        entries = others
    return entries


def _sums_up(last: Entry, others: list[Entry]) -> bool:
    return any(
        math.isclose(value, sum(entry.fields.get(name, 0) for entry in others), rel_tol=1e-3)
        for name, value in last.fields.items()
        if isinstance(value, float) and value > 0
    )


def mapping_entry(
    model: type[Model],
    place: str,
    given: Mapping[str, Any],
    findings: Findings,
    nested: Mapping[str, Callable[[Any], Any]] | None = None,
) -> Entry:
    """An entry from keys and values, which follow the rules of headings and cells. `nested` reads other keys."""
    entry = Entry(place=place)
    for key, value in given.items():
        if nested and key in nested:
            entry.fields[key] = nested[key](value)
            continue
        text = "|".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
        try:
            heading = match_heading(model, key)
            if heading is None:
                meant = near_miss(model, key)
                raise ValueError(
                    "this is not a known key. " + (f"Did you mean {quote(meant)}?" if meant else "Remove it.")
                )
            if heading.field in entry.cells:
                raise ValueError(f"{quote(entry.cells[heading.field][0])} gives {heading.field} too. Keep one.")
            entry.cells[heading.field] = key, text
            is_text = columns(model)[heading.field].kind == "text"
            decimal = None if "," in text else "."
            parsed = (
                (findings.spelt(heading.field, text) or None)
                if is_text
                else _attempt(model, heading, text, decimal, findings)
            )
            if isinstance(parsed, ValueError):
                raise ValueError(_explain(model, heading, text, parsed))
            entry.fields |= {} if parsed is None else {heading.field: parsed}
        except ValueError as error:
            findings.problems.append(f"{place}, key {quote(key)}: {error}")
            entry.unreadable.add(key)
    return entry

"""Scenarios from tables and from TOML."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path, PurePath
from typing import Any

from netalloc.errors import InputError, listing
from netalloc.files.quantities import option
from netalloc.files.reading import PathLike, Source, from_path
from netalloc.files.scenarios.area import read_area
from netalloc.files.scenarios.attachments import FILE_KEYS, Attachments
from netalloc.files.scenarios.entries import Entry, Findings, build, mapping_entry, table_entries
from netalloc.files.scenarios.fitted import Fitted, read_fitted, with_fitted
from netalloc.files.scenarios.gain_file import Matrix
from netalloc.files.scenarios.headings import is_heading, near_miss
from netalloc.files.scenarios.measured import Measured, Wanted
from netalloc.files.scenarios.site_columns import has_places
from netalloc.files.scenarios.site_types import read_site_types
from netalloc.files.scenarios.stored_gains import restore_gains
from netalloc.files.scenarios.toml_sections import keyed, located, read_document, read_settings
from netalloc.files.tables.encoding import naming_the_encoding
from netalloc.files.tables.read import no_header
from netalloc.files.tables.selection import Rename, Where, as_flag, dialect_of
from netalloc.files.tables.table import Dialect, Table
from netalloc.model import Cell, Event, Gains, Link, Scenario, Settings, Trace
from netalloc.model.checks import link_faults
from netalloc.model.matrix import link_fields
from netalloc.model.scenario import AUTO, MOST_LINKS
from netalloc.model.schema import Invalid, Model

_CHANNEL_FIELDS = {"path_loss_db", "distance_m", "tx_x_m", "tx_lat", "tx_point", "trace", "gains"}
_FAR_ENDS = _CHANNEL_FIELDS - {"tx_lat", "tx_point"} | {"rx_lat", "rx_lon", "rx_point"}


def is_toml(name: str) -> bool:
    return bool(re.search(r"(?i)\.toml(\.gz|\.txt)?$", name))


def load_scenario(
    path: PathLike | Source,
    *,
    repeat: int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    dates: str | None = None,
    where: Where = None,
    rename: Rename = None,
) -> Scenario:
    """Read a table of links (CSV, a workbook, Parquet or JSON lines, gzipped or not) or a TOML scenario.

    The file states its own units, and the scenario holds those that its fields' names end in.
    `repeat` plays every trace that many times. `encoding` (such as "cp1251"), `decimal` ("." or ","),
    `sheet` (a workbook's) and `dates` ("day-first" or "month-first") settle a file that is ambiguous.
    `where` picks rows: `{"operator": "A", "band": [7, 20]}`. `rename` reads a column under another name, and
    keeps its unit: `{"Ziel (Mbit/s)": "target"}`. For TOML, both apply to each table that has the column.
    All of a file's faults are raised in one InputError, and its doubts are in `Scenario.warnings`.
    """
    dialect = dialect_of(where, rename, encoding=encoding, decimal=decimal, sheet=sheet, dates=dates)
    return read_scenario(from_path(path), dialect, Findings(), repeat)


def read_scenario(source: Source, dialect: Dialect, findings: Findings, repeat: int | None = None) -> Scenario:
    with naming_the_encoding(findings.guesses):
        return _timed_scenario(source, dialect, findings, repeat)


def _timed_scenario(source: Source, dialect: Dialect, findings: Findings, repeat: int | None) -> Scenario:
    document: dict[str, Any] = read_document(source, dialect, findings) if is_toml(source.name) else {"links": source}
    if "stored_gains" in document:
        restore_gains(source, document)
    settings, auto = read_settings(source.name, document)
    if auto:  # times in other files may be counted in slots, so all is read again once their length is known
        first = _scenario(
            source, document, settings, dialect, Findings(findings.problems, guesses=findings.guesses), repeat
        )
        try:
            settings = first.with_settings(slot_s=AUTO).settings
        except InputError as error:
            raise located(f"{source.name}, [run]", error) from None
    return _scenario(source, document, settings, dialect, findings, repeat)


def _scenario(
    source: Source,
    document: Mapping[str, Any],
    settings: Settings,
    dialect: Dialect,
    findings: Findings,
    repeat: int | None,
) -> Scenario:
    attachments = Attachments(source, dialect, settings.slot_s, findings)
    fitted = _fitted(source, document["power_model"]) if "power_model" in document else None
    findings.site_types = [
        *read_site_types(source.name, document.get("site_types", {})),
        *(fitted.kinds if fitted else ()),
    ]

    def entries(model: type[Model], key: str, nested: Mapping[str, Callable[[Any], Any]]) -> list[Entry]:
        given = document.get(key, [])
        top = {name: document[name] for name in ("where", "rename") if key == "links" and name in document}
        if isinstance(given, str | Source) or (isinstance(given, dict) and "file" in given):
            given = keyed(f"{source.name}, {key}", given, FILE_KEYS) if isinstance(given, dict) else {"file": given}
            table = attachments.table(top | given, partial(is_heading, model), may_be_empty=model is Event)
            return _table_entries(model, table, findings, "target_bps" in defaults.fields)
        if top:
            raise InputError(f"{source.name}: `{min(top)}` is for a file of links, and there is none. Remove it.")
        if not isinstance(given, list):
            raise InputError(f"{source.name}: {key} must be a file's name, or [[{key}]] tables.")
        places = (f"{source.name}, [[{key}]] {number}" for number in range(1, len(given) + 1))
        return [
            mapping_entry(model, at, keyed(at, one), findings, nested) for at, one in zip(places, given, strict=True)
        ]

    def finished(make: Callable[..., Scenario], events: list[tuple[Entry, Event]]) -> Scenario:
        price = attachments.profile("price", document["price"]) if "price" in document else None
        attachments.check_names()
        scenario = make(
            events=tuple(event for _, event in events),
            price=price,
            settings=settings,
            name=str(document.get("name", PurePath(source.name).name)),
            description=str(document.get("description", "")),
            warnings=tuple(dict.fromkeys(findings.warnings)),
        )
        return with_fitted(scenario, fitted) if fitted else scenario

    if document.keys() & {"cells", "area"}:
        if "gains" in document:
            raise InputError(f"{source.name}: [gains] is for links, and an area makes its own. Remove one.")
        events = build(Event, entries(Event, "events", {}), findings)
        return finished(read_area(source, document, attachments, findings).replace, events)

    nested: dict[str, Callable[[Any], Any]] = {
        "trace": lambda given: given,
        "history": lambda given: given,
        "gains": lambda given: Gains(**keyed(f"{source.name}, gains", given)),
        "demand": partial(attachments.profile, "demand"),
    }
    place = f"{source.name}, [defaults]"
    defaults = mapping_entry(Link, place, keyed(place, document.get("defaults", {})), findings, nested)
    rows = entries(Link, "links", nested)
    if "gains" in document:
        rows = _with_gains(f"{source.name}, [gains]", rows, attachments.matrix(document["gains"]))
    if not rows and not findings.problems:
        raise InputError(f"{source.name}: there are no links. Give each link a row below the header.")
    demand = attachments.demands(document["demand"]) if "demand" in document else None
    shared = keyed(f"{source.name}, [traces]", document.get("traces", {}))
    measured: dict[int, dict[str, Any]] = {}
    for entry in rows:
        entry.fields = defaults.fields | entry.fields
        entry.unreadable = defaults.unreadable | entry.unreadable
        if demand and "traffic" in entry.fields and "demand" not in entry.fields:
            entry.fields["demand"] = demand(entry.fields)
        if "file" in shared and not (entry.fields.keys() | entry.unreadable) & _CHANNEL_FIELDS:
            entry.fields["trace"] = {}
        # Reading these takes the link's own power and bandwidth.
        measured[id(entry)] = {key: entry.fields.pop(key) for key in ("trace", "history") if key in entry.fields}
        if "trace" in measured[id(entry)]:
            entry.fields["trace"] = Trace(snr_db=[0])
    if rows and not any(entry.unreadable or entry.fields.keys() & _CHANNEL_FIELDS for entry in rows):
        findings.problems.append(
            f"{source.name}: no link has a path_loss_db, a distance_m, positions or a trace. Add one of these "
            "columns, or name one as in --rename 'COLUMN=path_loss_db'. For a file of measurements, use "
            "`netalloc replay`."
        )
        raise findings.error()
    if demand and not any("traffic" in entry.fields for entry in rows):
        findings.problems.append(f"{source.name}: [demand] needs links whose traffic is poisson or steady.")

    built: dict[str, list[tuple[Entry, Any]]] = {
        "links": build(Link, rows, findings),
        "empty_cells": build(Cell, entries(Cell, "empty_cells", {}), findings),
        "events": build(Event, entries(Event, "events", {}), findings),
    }
    wanted = [Wanted(entry.place, link, measured[id(entry)]) for entry, link in built["links"]]
    links = Measured(attachments, shared, findings).links(wanted, repeat)
    if repeat is not None and not any("trace" in given for given in measured.values()):
        findings.warnings.append(f"{source.name}: no link has a trace, so there is nothing to repeat.")
    try:
        if findings.problems:
            raise Invalid.of(*link_faults(links))
        empty_cells = tuple(cell for _, cell in built["empty_cells"])
        return finished(partial(Scenario, links=tuple(links), empty_cells=empty_cells), built["events"])
    except Invalid as error:
        for fault in error.faults:
            entry = built[fault.item[0]][fault.item[1]][0] if fault.item else Entry(place=source.name)
            findings.problems.append(entry.blame(fault, [row for row, _ in built["links"]]))
    raise findings.error()


def _with_gains(place: str, rows: list[Entry], matrix: Matrix) -> list[Entry]:
    """Links, if any are listed, are the matrix's rows in order."""
    size = matrix.gain.shape[-1]
    rows = rows or [Entry(place=f"{place}, link {number}") for number in range(1, size + 1)]
    if len(rows) != size:
        raise InputError(f"{place}: the matrix is of {size:,} links, and {len(rows):,} are listed. List all, or none.")
    own = matrix.names or [str(number) for number in range(1, size + 1)]
    names = [row.fields.get("link", name) for row, name in zip(rows, own, strict=True)]
    if len(set(names)) < size or (matrix.names and tuple(names) != matrix.names):
        raise InputError(
            f"{place}: its links are {listing(own)}, and {listing(names)} are listed. List each once, in order."
        )
    for row, fields in zip(rows, link_fields(matrix.gain, names), strict=True):
        row.fields = fields | row.fields
    return rows


def _fitted(source: Source, given: Any) -> Fitted:
    place = f"{source.name}, power_model"
    keys = keyed(place, {"file": given} if isinstance(given, str) else given, ("file", "scale"))
    if "file" not in keys:
        raise InputError(f"{place}: name the `file` that `netalloc fit` wrote.")
    return read_fitted(
        source.beside(str(keys["file"])), option(place, str(keys["scale"]), "number") if "scale" in keys else None
    )


def _table_entries(model: type[Model], table: Table, findings: Findings, has_target: bool) -> list[Entry]:
    if table.headless:
        raise no_header(
            table.name,
            ", or name each as in --rename 'column 2=path_loss_db'. For the gains between links, give --gains",
        )
    if len(table.rows) > MOST_LINKS + 10:
        raise InputError(
            f"{table.name}: {len(table.rows):,} rows, and the limit is {MOST_LINKS:,}. "
            "For a file of measurements, use `netalloc replay`."
        )
    entries = table_entries(model, table, findings)
    if model is Link and has_places(table) and not any(entry.fields.keys() & _FAR_ENDS for entry in entries):
        raise InputError(
            f"{table.name} has sites, and no receivers. Make a scenario of it with `netalloc new FILE --sites`."
        )
    if entries and not any(entry.cells or entry.unreadable for entry in entries):
        raise InputError(
            f"{table.name}: none of its columns, {listing(table.headers)}, is known. Name them with --rename OLD=NEW: "
            "`netalloc columns` lists the names. For a file of measurements, use `netalloc replay`."
        )
    if model is Link and not (has_target or any("target_bps" in entry.cells for entry in entries[:1])):
        findings.problems += _unread_targets(table)
    return entries


def _unread_targets(table: Table) -> list[str]:
    """Links with no target meet it at no cost, which would pass for an answer."""
    return [
        f"{table.at(None, at)}: no link has a target, and this rate was not read. If it is the target, give "
        f"{as_flag('rename', header, 'target')}, and if not, {as_flag('rename', header, '')}."
        for at, header in enumerate(table.headers)
        if not (is_heading(Link, header) or near_miss(Link, header) or header in table.picked)
        and re.search(r"(?i)(?:b|bits?|bytes?) ?[p/] ?s(?:ec)?\W*$", f"{header} {table.units[at]}")
    ]


def sweep_design(path: Path | None, encoding: str | None = None) -> tuple[dict[str, Any], Any]:
    """What a TOML scenario's [sweep] varies, and its number of seeds."""
    if path is None or not path.is_file() or not is_toml((source := from_path(path)).name):
        return {}, 1
    place = f"{source.name}, [sweep]"
    design = keyed(
        place, read_document(source, Dialect(encoding=encoding), Findings()).get("sweep", {}), ("vary", "seeds")
    )
    return keyed(f"{place}, vary", design.get("vary", {})), design.get("seeds", 1)

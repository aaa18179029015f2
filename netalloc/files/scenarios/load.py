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
from netalloc.files.scenarios.entries import Entry, Findings, build, mapping_entry, read_entries
from netalloc.files.scenarios.fitted import Fitted, read_fitted, with_fitted
from netalloc.files.scenarios.gains import Matrix, read_matrix
from netalloc.files.scenarios.measured import Measured, Wanted
from netalloc.files.scenarios.profiles import Profiles
from netalloc.files.scenarios.site_types import read_site_types
from netalloc.files.scenarios.stored_gains import restore_gains
from netalloc.files.scenarios.toml_sections import (
    FILE_KEYS,
    keyed,
    located,
    named_file,
    only,
    options_in,
    read_document,
    read_settings,
)
from netalloc.files.tables.options import SCENARIO_FILES, MappingLike, Names, Rename, Where
from netalloc.files.tables.reader import Reader
from netalloc.model import Cell, Event, Gains, Link, Scenario, Settings, Trace
from netalloc.model.checks import link_faults
from netalloc.model.matrix import link_fields
from netalloc.model.scenario import AUTO
from netalloc.model.schema import Invalid

_CHANNEL_FIELDS = {"path_loss_db", "distance_m", "tx_x_m", "tx_lat", "tx_point", "trace", "gains"}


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
    missing: Names = None,
    mapping: MappingLike = None,
) -> Scenario:
    """Read a table of links (CSV, a workbook, Parquet or JSON lines, gzipped or not) or a TOML scenario.

    The file states its own units, and the scenario holds those that its fields' names end in.
    `repeat` plays every trace that many times. `encoding` (such as "cp1251"), `decimal` ("." or ","),
    `sheet` (a workbook's) and `dates` ("day-first", "month-first" or "year-first") settle an ambiguous file.
    `where` picks rows: `{"operator": "A", "band": [7, 20]}`. `rename` reads a column under another name, and
    keeps its unit: `{"Ziel (Mbit/s)": "target"}`. For TOML, both apply to each table that has the column.
    `missing` lists the texts that stand for no value. `mapping` is a TOML file, or a dictionary, that holds such
    options for each kind of file: docs/files.md has its form.
    All of a file's faults are raised in one InputError, and its doubts are in `Scenario.warnings`.
    """
    form = {"encoding": encoding, "decimal": decimal, "sheet": sheet, "dates": dates}
    reader = Reader(SCENARIO_FILES, mapping, where=where, rename=rename, missing=missing, **form)
    return read_scenario(from_path(path), reader, repeat)


def read_scenario(source: Source, reader: Reader, repeat: int | None = None) -> Scenario:
    """Unless it states a slot's length, that is the time between its traces' stamps."""
    document: dict[str, Any] = {"links": source}
    if is_toml(source.name):
        document = read_document(source, reader.options("", source).encoding)
    if "stored_gains" in document:
        restore_gains(source, document)
    settings, auto = read_settings(source.name, document)
    scenario = _scenario(source, document, settings, reader, repeat)
    if not (auto or ("slot_s" not in settings.model_fields_set and scenario.trace_steps_s())):
        return scenario
    try:
        settings = scenario.with_settings(slot_s=AUTO).settings
    except InputError as error:
        raise located(f"{source.name}, [run]", error) from None
    return _scenario(source, document, settings, reader, repeat)  # other files may count their times in slots


def _scenario(
    source: Source, document: Mapping[str, Any], settings: Settings, reader: Reader, repeat: int | None
) -> Scenario:
    profiles = Profiles(reader, source, settings.slot_s)
    fitted = _fitted(source, document["power_model"]) if "power_model" in document else None
    site_types = read_site_types(source.name, document.get("site_types", {}))
    findings = Findings(reader.warnings, site_types=(*site_types, *(fitted.kinds if fitted else ())))

    events = build(Event, read_entries(Event, reader, source, "events", document.get("events", []), findings), findings)

    def finished(make: Callable[..., Scenario]) -> Scenario:
        price = profiles.price(document["price"]) if "price" in document else None
        reader.check_shared()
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
        return finished(read_area(source, document, reader, findings).replace)

    nested: dict[str, Callable[[Any], Any]] = {
        "trace": lambda given: given,
        "history": lambda given: given,
        "gains": lambda given: Gains(**keyed(f"{source.name}, gains", given)),
        "demand": lambda given: profiles.demands(given)({}),
    }
    defaults = mapping_entry(Link, f"{source.name}, [defaults]", document.get("defaults", {}), findings, nested)
    given = document.get("links", [])
    if picks := only(document, ("where", "rename")):
        given = picks | keyed(f"{source.name}, links", given)
    rows = read_entries(Link, reader, source, "links", given, findings, nested)
    if "gains" in document:
        place = f"{source.name}, [gains]"
        keys = keyed(place, document["gains"], FILE_KEYS)
        rows = _with_gains(place, rows, read_matrix(reader, named_file(source, place, keys), **options_in(keys)))
    demand = profiles.demands(document["demand"]) if "demand" in document else None
    shared = keyed(f"{source.name}, [traces]", document.get("traces", {}))
    measured: dict[int, dict[str, Any]] = {}
    for entry in rows:
        entry.fields = defaults.fields | entry.fields
        entry.is_unreadable |= defaults.is_unreadable
        if demand and "traffic" in entry.fields and "demand" not in entry.fields:
            entry.fields["demand"] = demand(entry.fields)
        if "file" in shared and not entry.fields.keys() & _CHANNEL_FIELDS:
            entry.fields["trace"] = {}
        # Reading these takes the link's own power and bandwidth.
        measured[id(entry)] = {key: entry.fields.pop(key) for key in ("trace", "history") if key in entry.fields}
        if "trace" in measured[id(entry)]:
            entry.fields["trace"] = Trace(snr_db=[0])
    if not any(entry.is_unreadable or entry.fields.keys() & _CHANNEL_FIELDS for entry in rows):
        findings.problems.append(
            f"{source.name}: no link has a path_loss_db, a distance_m, positions or a trace. Add one of these "
            "columns, or name one with --rename 'HEADING=path_loss_db'. For measurements, use `netalloc replay`. "
            "For a list of sites, use `netalloc new --sites`. For the gains between links, give --gains."
        )
        raise findings.error()
    if demand and not any("traffic" in entry.fields for entry in rows):
        findings.problems.append(f"{source.name}: [demand] needs links whose traffic is poisson or steady.")

    built: dict[str, list[tuple[Entry, Any]]] = {
        "links": build(Link, rows, findings),
        "empty_cells": build(
            Cell, read_entries(Cell, reader, source, "empty_cells", document.get("empty_cells", []), findings), findings
        ),
        "events": events,
    }
    wanted = [Wanted(entry.place, link, measured[id(entry)]) for entry, link in built["links"]]
    links = Measured(reader, source, shared).links(wanted, repeat)
    if repeat is not None and not any("trace" in given for given in measured.values()):
        findings.warnings.append(f"{source.name}: no link has a trace, so there is nothing to repeat.")
    try:
        if findings.problems:
            raise Invalid.of(*link_faults(links))
        empty_cells = tuple(cell for _, cell in built["empty_cells"])
        return finished(partial(Scenario, links=tuple(links), empty_cells=empty_cells))
    except Invalid as error:
        for fault in error.faults:
            entry = built[fault.item[0]][fault.item[1]][0] if fault.item else Entry(place=source.name)
            findings.problems.append(entry.blame(fault, [row for row, _ in built["links"]]))
    raise findings.error()


def _with_gains(place: str, rows: list[Entry], matrix: Matrix) -> list[Entry]:
    """Links, if any are listed, are the matrix's rows in order."""
    size = matrix.gain.shape[-1]
    own = matrix.names or [str(number + 1) for number in range(size)]
    rows = rows or [Entry(place=f"{place}, link {name}") for name in own]
    names = [row.fields.get("link", name) for row, name in zip(rows, own, strict=False)]
    if not len(set(names)) == len(rows) == size or (matrix.names and tuple(names) != matrix.names):
        raise InputError(
            f"{place}: the matrix has the links {listing(own)}. List each once and in order, or list none."
        )
    for row, fields in zip(rows, link_fields(matrix.gain, names), strict=True):
        row.fields = fields | row.fields
    return rows


def _fitted(source: Source, given: Any) -> Fitted:
    place = f"{source.name}, power_model"
    keys = keyed(place, given, ("file", "scale"))
    return read_fitted(
        named_file(source, place, keys), option(place, str(keys["scale"]), "number") if "scale" in keys else None
    )


def sweep_design(path: Path | None, encoding: str | None = None) -> tuple[dict[str, Any], Any]:
    """What a TOML scenario's [sweep] varies, and its number of seeds."""
    if path is None or not path.is_file() or not is_toml((source := from_path(path)).name):
        return {}, 1
    place = f"{source.name}, [sweep]"
    design = keyed(place, read_document(source, encoding).get("sweep", {}), ("vary", "seeds"))
    return keyed(f"{place}, vary", design.get("vary", {})), design.get("seeds", 1)

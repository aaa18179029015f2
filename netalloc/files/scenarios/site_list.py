"""A list of base station sites, and the scenario that is made from it."""

from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

import numpy as np

from netalloc.errors import InputError, choices, count, listing, quote
from netalloc.files.reading import PathLike, Source, from_path
from netalloc.files.scenarios.bands import BandsOption, bands_option
from netalloc.files.scenarios.carriers import Sector, cells_of
from netalloc.files.scenarios.entries import Findings
from netalloc.files.scenarios.masts import sectors_of
from netalloc.files.scenarios.origin import origin
from netalloc.files.scenarios.site_columns import band_columns, fields_of, groupings, operators, read_site_table
from netalloc.files.scenarios.site_rows import Departure, read_rows
from netalloc.files.tables.encoding import naming_the_encoding
from netalloc.files.tables.selection import Rename, Where, as_flag, dialect_of
from netalloc.files.tables.table import Dialect, Table
from netalloc.model import Area, Cell, Scenario, Settings, earth
from netalloc.model.schema import words

MOST_SITES = 20_000
_SLOTS = {"files": 10_000}  # a user gets about one file a second
_USUAL_SLOTS = 2000


def _networks(table: Table) -> Iterator[Departure]:
    for at, names in (several := operators(table)).items():
        header = table.headers[at]
        yield Departure(
            f"{quote(header)} holds {len(names):,} operators, {listing(names, 4)}, which were taken for one network.",
            f"Give {as_flag('where', header, names[0])} for one.",
        )
    for at, names in () if several else list(groupings(table).items())[:3]:
        header = table.headers[at]
        yield Departure(
            "",
            f"The rows are of {len(names)} kinds under {quote(header)}, {listing(names, 4)}, and all were taken "
            f"for one network. If these are operators, give {as_flag('where', header, names[0])} for one.",
        )


def _whereabouts(table: Table, sectors: list[Sector]) -> str:
    middle = earth.middle(np.array([(one.lat, one.lon) for one in sectors]))
    north, east = (f"{abs(angle):.2f}° {way[int(angle < 0)]}" for angle, way in zip(middle, ("NS", "EW"), strict=True))
    # A swap of headings would move only the degrees of an angle that was in several columns.
    plain = {at: one for at, one in fields_of(table, []).items() if not any(map(earth.needs_parsing, table.sample(at)))}
    at = {heading.field: table.headers[at] for at, heading in plain.items()}
    swap = ""
    if {"lat", "lon"} <= at.keys():
        swap = f": give {as_flag('rename', at['lat'], 'lon')} {as_flag('rename', at['lon'], 'lat')}"
    return f"The sites lie about {north}, {east}. If that is wrong, latitude and longitude are swapped{swap}."


def _unread(table: Table) -> list[str]:
    read = {*fields_of(table, []), *band_columns(table)}
    headers = [header for at, header in enumerate(table.headers) if at not in read and header not in table.picked]
    return [f"Columns that were not read: {listing(headers, 30)}."] if headers else []


def site_fields(
    source: Source, dialect: Dialect, area: Area, bands: BandsOption | None = None, radio: str | None = None
) -> dict[str, Any]:
    """Those of its scenario. Making that places the users, which is slow."""
    chosen = None if bands is None else bands_option(bands)
    if radio is not None and radio not in (known := words(Cell, "radio_type")):
        raise InputError(f"The radio {quote(radio)} is not known. {choices(radio, known)}")
    table, findings = read_site_table(source, dialect), Findings()
    if not 0 < len(table.rows) <= MOST_SITES:
        remedy = " Pick some with --where." * bool(len(table.rows))
        raise InputError(
            f"{table.name}: {count(len(table.rows), 'row')}. A site list takes 1 to {MOST_SITES:,}.{remedy}"
        )
    with naming_the_encoding(table.warnings):
        rows, odd = read_rows(table, findings)
    sectors, assumed = sectors_of(table, rows)
    cells, silences = cells_of(sectors, area, chosen, radio)
    departures = [*odd, *assumed, *silences, *_networks(table)]
    told = [f"From {origin(source, table)}.", *_unread(table), *(one.what for one in departures)]
    return {
        "cells": cells,
        "area": area,
        "settings": Settings(slots=_SLOTS.get(area.traffic, _USUAL_SLOTS)),
        "name": PurePath(source.name).name,
        "description": " ".join(filter(None, told)),  # a saved scenario keeps this, and not its warnings
        "warnings": (*findings.warnings, _whereabouts(table, sectors), *(" ".join(one).strip() for one in departures)),
    }


def load_sites(
    path: PathLike,
    users: int | None = None,
    *,
    load: float = 0.3,
    seed: int = 0,
    bands: BandsOption | None = None,
    radio: str | None = None,
    environment: str = "urban",
    indoor_share: float | None = None,
    traffic: str = "steady",
    where: Where = None,
    rename: Rename = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Scenario:
    """A scenario from a table or a map of sites, sectors or cells, in degrees. Its `description` says how it was read.

    `bands`, as in "800:10,1800:20" or [(800, 10)] and in MHz, are for sectors that the list gives none. `radio`, such
    as "rrh", is every cell's power model. `users`, `load`, `seed`, `environment`, `indoor_share` and `traffic` are
    those of its `Area`. The other arguments are those of `load_scenario`.
    """
    dialect = dialect_of(where, rename, encoding=encoding, decimal=decimal, sheet=sheet)
    area = Area(users=users, load=load, seed=seed, environment=environment, indoor_share=indoor_share, traffic=traffic)
    return Scenario(**site_fields(from_path(path), dialect, area, bands, radio))

"""A list of base station sites, and the scenario that is made from it."""

from pathlib import PurePath
from typing import Any

from netalloc.errors import InputError, choices, listing, quote
from netalloc.files.reading import PathLike
from netalloc.files.sites.carriers import BandsOption, bands_option, cells_of
from netalloc.files.sites.masts import sectors_of
from netalloc.files.sites.rows import check_one_network, read_rows
from netalloc.files.tables.options import MappingLike, Names, Rename, Where
from netalloc.files.tables.reader import Reader
from netalloc.files.tables.table import Table
from netalloc.model import Area, Cell, Scenario, Settings
from netalloc.model.schema import words

MOST_SITES = 20_000
_SLOTS = {"files": 10_000}  # a user gets about one file a second
_USUAL_SLOTS = 2000
_ASSUMED = {"band": "band", "height_m": "height", "tilt_deg": "tilt", "max_power_w": "power", "chains": "chains"}


def site_fields(table: Table, area: Area, bands: BandsOption | None = None, radio: str | None = None) -> dict[str, Any]:
    """Those of its scenario. Making that places the users, which is slow."""
    if radio is not None and radio not in (known := words(Cell, "radio_type")):
        raise InputError(f"The radio {quote(radio)} is not known. {choices(radio, known)}")
    if len(table.rows) > MOST_SITES:
        raise InputError(f"{table.name}: a site list takes up to {MOST_SITES:,} rows. Pick some with --where.")
    check_one_network(table)
    sectors = sectors_of(table, read_rows(table))
    told = list(table.warnings)
    if lacking := [word for field, word in _ASSUMED.items() if any(getattr(one, field) is None for one in sectors)]:
        told.append(f"The list gave no {', '.join(lacking)} for some cells or all, so the usual ones hold there.")
    if table.ignored:
        told.append(f"Columns that were not read: {listing(table.ignored, 30)}.")
    first = sectors[0]
    place = (
        f"The first site is at latitude {first.lat:.2f}, longitude {first.lon:.2f}. Check that they are not swapped."
    )
    return {
        "cells": cells_of(sectors, area, None if bands is None else bands_option(bands), radio),
        "area": area,
        "settings": Settings(slots=_SLOTS.get(area.traffic, _USUAL_SLOTS)),
        "name": PurePath(table.name).name,
        "description": " ".join([f"From {table.origin}.", *told]),  # a saved scenario keeps this, and not its warnings
        "warnings": (*told, place),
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
    missing: Names = None,
    mapping: MappingLike = None,
) -> Scenario:
    """A scenario from a table or a map of sites, sectors or cells, in degrees. Its `description` says how it was read.

    `bands`, as in "800:10,1800:20" or [(800, 10)] and in MHz, are for sectors that the list gives none. `radio`, such
    as "rrh", is every cell's power model. `users`, `load`, `seed`, `environment`, `indoor_share` and `traffic` are
    those of its `Area`. The other arguments are those of `load_scenario`.
    """
    area = Area(users=users, load=load, seed=seed, environment=environment, indoor_share=indoor_share, traffic=traffic)
    table = Reader(["sites"], mapping).table(
        path, "sites", where=where, rename=rename, encoding=encoding, decimal=decimal, sheet=sheet, missing=missing
    )
    return Scenario(**site_fields(table, area, bands, radio))

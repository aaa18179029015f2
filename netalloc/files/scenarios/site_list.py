"""A list of base station sites, and the scenario that is made from it."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath
from typing import Annotated, Self

import numpy as np
import pyarrow as pa
from pydantic import Field, model_validator

from netalloc.errors import InputError, count, listing, quote
from netalloc.files.reading import PathLike, Source, from_path
from netalloc.files.scenarios.entries import Entry, Findings, build, table_entries
from netalloc.files.scenarios.headings import is_heading, match_heading
from netalloc.files.scenarios.origin import origin
from netalloc.files.tables.read import read_table
from netalloc.files.tables.selection import Where, conditions
from netalloc.files.tables.table import Dialect, Table
from netalloc.model import Scenario, earth
from netalloc.model.city import Sector, city
from netalloc.model.schema import Column, FieldError, Model

MOST_SITES = 20_000
_STRAY_M = 200e3  # from the middle of the list
_OPERATOR = re.compile(r"(?i)op[eé]rat|provider|^mnc$")
_ID_WORDS = ("site_id", "site_name", "site_code", "code_site", "id", "name", "station", "station_id", "enodeb", "gnb")
_POINT_WORDS = ("geo_point", "geo_point_2d", "position", "location", "coordinates", "lat_lon", "geometry", "wkt")


class SiteRow(Model):
    """A mast, or one sector of it."""

    site: Annotated[str | None, Field(max_length=900), Column("text", "name", _ID_WORDS)] = None
    lat: Annotated[float | None, Column("angle", "latitude", ("latitude", "tx_lat"))] = None
    lon: Annotated[float | None, Column("angle", "longitude", ("longitude", "lng", "long", "tx_lon"))] = None
    point: Annotated[str | None, Column("text", "both in one cell", _POINT_WORDS)] = None
    azimuth_deg: Annotated[
        float | None, Field(ge=-360, le=360), Column("angle", "of one sector", ("tx_azimuth", "bearing", "azimut"))
    ] = None
    sectors: Annotated[int | None, Field(ge=1, le=12), Column("count", "evenly spaced", ("sector_count",))] = None
    height_m: Annotated[
        float | None, Field(gt=1.5, le=1000), Column("length", "height", ("antenna_height", "tx_height", "hauteur"))
    ] = None
    max_power_w: Annotated[
        float | None, Field(ge=1e-3, le=1e4), Column("power", "of a sector", ("power", "tx_power"))
    ] = None

    @property
    def degrees(self) -> tuple[float, float]:
        return earth.parse_point(self.point or "") if self.lat is None or self.lon is None else (self.lat, self.lon)

    @model_validator(mode="after")
    def _check(self) -> Self:
        field = "point" if self.point else "lat" if self.lat is None or self.lon is not None else "lon"
        if not self.point and (self.lat is None or self.lon is None):
            raise FieldError(field, "the site has no position. Give it one, or remove the row.")
        try:
            why = earth.fault(*self.degrees)
        except ValueError as error:
            why = str(error)
        if why:
            raise FieldError(field, why)
        return self


def is_known(header: str) -> bool:
    return is_heading(SiteRow, header)


def _field(header: str) -> str | None:
    try:
        heading = match_heading(SiteRow, header)
    except ValueError:
        return "unsuitable"
    return heading and heading.field


def has_places(table: Table) -> bool:
    fields = set(map(_field, table.headers))
    return "point" in fields or {"lat", "lon"} <= fields


def _in_metres(table: Table) -> Table:
    """No mast is measured in kilometres, so a bare height need not be refused. It may be in feet, so it is said."""
    units = list(table.units)
    for at, header in enumerate(table.headers):
        heading = match_heading(SiteRow, header) if _field(header) == "height_m" else None
        if heading and not (heading.unit or units[at]) and any(cell[-1:].isdigit() for cell in table.sample(at)):
            units[at] = "m"
            table.warnings.append(f"{table.name}: {quote(header)} names no unit, and was taken to be in metres.")
    return replace(table, units=units)


def _with_point(table: Table) -> Table:
    """Angles with minutes or compass letters are no numbers, so their two columns are read as one point."""
    fields = [_field(header) for header in table.headers]
    if fields.count("lat") != 1 or fields.count("lon") != 1:
        return table
    lat, lon = (table.text(fields.index(name)) for name in ("lat", "lon"))
    if not any(map(earth.needs_parsing, lat.to_pylist() + lon.to_pylist())):
        return table
    rest = table.with_columns([at for at, field in enumerate(fields) if field not in ("lat", "lon", "point")])
    pairs = zip(lat.to_pylist(), lon.to_pylist(), strict=True)
    point = pa.array(["; ".join(pair) if all(pair) else "" for pair in pairs], lat.type)
    return replace(rest, headers=[*rest.headers, "position"], units=[*rest.units, ""], columns=[*rest.columns, point])


def _check_strays(rows: list[tuple[Entry, SiteRow]], findings: Findings) -> None:
    points = np.array([row.degrees for _, row in rows])
    middle = earth.middle(points)
    far_m, swapped_m = (np.hypot(*earth.apart_m(middle, one).T) for one in (points, points[:, ::-1]))
    for at in np.flatnonzero(far_m > _STRAY_M):
        where = f"{rows[at][0].place}: this site is {far_m[at] / 1e3:,.0f} km from the others."
        swapped = swapped_m[at] <= _STRAY_M
        findings.problems.append(
            f"{where} " + ("Are its latitude and longitude swapped?" if swapped else "Pick one area with --where.")
        )
    north, east = (
        f"{abs(angle):.2f}° {letters[int(angle < 0)]}" for angle, letters in zip(middle, ("NS", "EW"), strict=True)
    )
    findings.warnings.append(
        f"The sites lie about {north}, {east}. If that is wrong, latitude and longitude are swapped."
    )


def _sectors(rows: list[SiteRow]) -> tuple[list[Sector], int]:
    """A row with an azimuth is one sector. Any other is a whole site, with three unless it says.

    Lists often have a row for each band or cell. A sector that repeats an earlier one could get no user, so it is left
    out. Also returns how many rows had such a sector.
    """
    sectors: dict[tuple[float, float, float | None], Sector] = {}
    repeats = set[int]()
    for number, row in enumerate(rows, 1):
        ways, name = row.sectors or (3 if row.azimuth_deg is None else 1), row.site or f"site {number}"
        lat, lon = (round(angle, 7) for angle in row.degrees)
        for way in range(ways):
            azimuth_deg = (
                None if ways == 1 and row.azimuth_deg is None else ((row.azimuth_deg or 0) + 360 * way / ways) % 360
            )
            if (place := (lat, lon, azimuth_deg)) in sectors:
                repeats.add(number)
                continue
            sectors[place] = Sector(name, *place, row.height_m, row.max_power_w)
    return list(sectors.values()), len(repeats)


def operator_column(table: Table) -> str | None:
    """The heading by which the list still seems to hold several networks."""
    several = (
        header for at, header in enumerate(table.headers) if _OPERATOR.search(header) and table.labels(at)[1][1:]
    )
    return next(several, None)


def _departures(table: Table, repeats: int) -> Iterator[tuple[str, str]]:
    """Where the scenario is not what the list says, each with its remedy."""
    if repeats:
        yield (
            f"Rows that repeat an earlier row's position and direction add no carrier, and no energy: {repeats:,}.",
            "A sector has one carrier, whatever its bands. If the rows are a mast's sectors, give each its azimuth.",
        )
    if (header := operator_column(table)) is not None:
        names = table.labels(table.headers.index(header))[1]
        yield (
            f"The sites are those of {listing(names, 4)}, and were taken for one network.",
            f"Give --where {quote(f'{header}={names[0]}')} for one.",
        )


def _unread(table: Table) -> list[str]:
    headers = [header for header in table.headers if not _field(header) and header not in table.picked]
    return [f"Columns that were not read: {listing(headers, 30)}."] if headers else []


def read_sites(
    source: Source, dialect: Dialect, users: int | None = None, load: float = 0.3, seed: int = 0
) -> Scenario:
    table = read_table(source, is_known, dialect)
    if not has_places(table):
        raise InputError(
            f"{table.name}: a site list needs columns lat and lon, or a column point with both, "
            f"and it has {listing(table.headers)}."
        )
    if not 0 < len(table.rows) <= MOST_SITES:
        raise InputError(f"{table.name}: {count(len(table.rows), 'row')}. A site list takes 1 to {MOST_SITES:,}.")
    findings, known = Findings(), table.with_columns([at for at, header in enumerate(table.headers) if _field(header)])
    rows = build(SiteRow, table_entries(SiteRow, _with_point(_in_metres(known)), findings), findings)
    if rows:
        _check_strays(rows, findings)
    if findings.problems:
        raise findings.error()
    sectors, repeats = _sectors([row for _, row in rows])
    scenario, departures = city(sectors, users, load, seed), dict(_departures(table, repeats))
    return scenario.model_copy(
        update={
            "name": PurePath(source.name).name,
            # A saved scenario keeps its description, and not its warnings.
            "description": " ".join(
                [f"From {origin(source, table)}.", *_unread(table), scenario.description, *departures]
            ),
            "warnings": (
                *findings.warnings,
                *(f"{what} {remedy}" for what, remedy in departures.items()),
            ),
        }
    )


def load_sites(
    path: PathLike,
    users: int | None = None,
    *,
    load: float = 0.3,
    seed: int = 0,
    where: Where = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Scenario:
    """A scenario from a table of sites in degrees. Its `description` says what was assumed.

    `users`, by default ten a site, are placed by `seed`. Their targets give the sectors a mean `load`, from 0 to 0.8,
    at full power. The other arguments are those of `load_scenario`.
    """
    dialect = Dialect(encoding=encoding, decimal=decimal, sheet=sheet, where=conditions(where))
    return read_sites(from_path(path), dialect, users, load, seed)

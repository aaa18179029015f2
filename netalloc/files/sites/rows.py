"""The rows of a site list as values."""

from dataclasses import replace

import numpy as np
import pandas as pd

from netalloc.arrays import Floats
from netalloc.errors import InputError, count, listing, quote
from netalloc.files import bands
from netalloc.files.counters.names import ROLES, facts_in
from netalloc.files.quantities import squash
from netalloc.files.tables.formats.cells import as_text
from netalloc.files.tables.numbers import in_si, refuse
from netalloc.files.tables.table import Column, Table, as_flag
from netalloc.model import earth
from netalloc.radio.power import EARTH, NR

_RANGES = {
    "sectors": (1, 12),
    "height_agl": (1.6, 1000),
    "height": (1.6, 300),
    "max_power": (1e-3, 1e3),
    "tilt": (-30, 60),
    "mechanical_tilt": (-30, 60),
    "electrical_tilt": (-30, 60),
    "chains": (1, 1024),
}
_USUAL_MAST_M = 100.0
_STRAY_M = 200e3
_CELLS_AN_ENODEB = 256  # TS 36.413: the first 20 of a cell identity's 28 bits are its eNodeB's
_RADIOS = {squash(name): name for name in (*EARTH, *NR)}


def check_one_network(table: Table) -> None:
    """Rivals' sites, or dismantled ones, would pass for part of the network."""
    for column in table.all("operator", "status"):
        names = sorted(table.labels(column)[1])
        if len(names) > 1 and column.header not in table.picked:
            raise InputError(
                f"{table.place(None, column)}: it holds {listing(names, 12)}. Pick the rows of one network, with "
                f"{as_flag('where', column.header + '=VALUE')}. If all are meant, give "
                f"{as_flag('where', column.header + '=*')}."
            )


def _angles(table: Table, axis: str) -> list[str]:
    """Each in one text, as in 40°7'3"N."""
    parts = zip(*(table.texts(table.find(axis + part)) for part in ("", "_min", "_sec", "_dir")), strict=True)
    return [f"{whole}°{m}'{s or 0}\"{side[:1]}" if m else whole + side[:1] for whole, m, s, side in parts]


def _take_hemispheres(table: Table) -> None:
    """A heading such as "Longitude (W)" stands for a column of that letter."""
    for column in table.all("lat", "lon"):
        if (letter := column.unit.lstrip("° ").upper()) in ("N", "S", "E", "W"):
            table.columns[table.columns.index(column)] = replace(column, unit="")
            if letter in "SW":  # a negative angle to the north or east is plain enough
                table.columns.append(Column("", as_text(letter * len(table.rows)), f"{column.field}_dir"))


def _positions(table: Table) -> Floats:
    """Latitudes and longitudes, with NaN for a row that gives none."""
    _take_hemispheres(table)
    if (column := table.find("lat")) and table.find("lon"):
        pairs = zip(_angles(table, "lat"), _angles(table, "lon"), strict=True)
        texts = [f"{lat}; {lon}" if lat and lon else "" for lat, lon in pairs]
    elif column := table.find("point"):
        texts = table.texts(column)
    else:
        raise table.lacks("the latitude and the longitude", "lat' --rename 'HEADING=lon")
    degrees = np.full((len(texts), 2), np.nan)
    for row in np.flatnonzero(texts):
        try:
            point = earth.parse_point(texts[row])
            if not any(point):  # registers write 0, 0 for a position that they lack
                continue
            degrees[row] = point
            why = earth.fault(*point)
        except ValueError as error:
            why = str(error)
        if why:
            raise InputError(f"{table.place(row)}, position {quote(texts[row])}: {why}")
    if np.isnan(degrees).all():
        raise InputError(f"{table.name}: no row has a position.")
    middle = earth.middle(degrees[~np.isnan(degrees[:, 0])])
    if (far := np.hypot(*earth.apart_m(middle, degrees).T) > _STRAY_M).any():
        raise table.fault(far.argmax(), column, "is over 200 km from the middle of the list. Mend it, or give --where.")
    return degrees


def _numbers(table: Table) -> pd.DataFrame:
    rows = pd.DataFrame(np.nan, range(len(table.rows)), list(_RANGES))
    for field, (low, high) in _RANGES.items():
        if column := table.find(field):
            rows[field] = values = in_si(table, column)
            if field == "height" and pd.Series(values).median() > _USUAL_MAST_M:
                raise InputError(
                    f"{table.place(None, column)}: these may be altitudes. Leave them out with {column.renaming('')}. "
                    f"If they are above the ground, give {column.renaming('height_agl')}."
                )
            why = f"is outside {low:g} to {high:g}{' W' if field == 'max_power' else ''}"
            refuse(table, column, (values < low) | (values > high), why, f"Mend it, or give {column.renaming('')}.")
    rows["height"] = rows["height_agl"].fillna(rows["height"])
    parts = rows[["mechanical_tilt", "electrical_tilt"]].sum(axis=1, min_count=1)
    if (tilt := table.find("tilt")) and not tilt.named and (differ := (rows["tilt"] - parts).abs() > 0.5).any():
        advice = f"If it is the whole tilt, give {tilt.renaming('tilt')}. If it is a part, name it as that part."
        raise table.fault(differ.argmax(), tilt, f"is not the sum of the mechanical and the electrical tilt. {advice}")
    rows["tilt"] = rows["tilt"].fillna(parts)
    return rows


def read_rows(table: Table) -> pd.DataFrame:
    """A row for each of the table's that has a position, under its index. A number that is not given is NaN."""
    rows = _numbers(table)
    rows[["lat", "lon"]] = _positions(table)
    rows["network"] = table.texts(table.find("operator"))
    rows["sector"] = table.texts(table.find("sector"))
    cell = table.find("eci", "cell", "cell_id", "pci")
    rows["cell"] = table.texts(cell)
    radios = table.texts(table.find("radio"))
    rows["radio"] = [_RADIOS.get(squash(text), "") for text in radios]
    facts = facts_in(table, bands.FIELDS)
    facts["technology"] += " " + pd.Series(radios)
    azimuths = zip(*map(table.texts, map(table.use, table.all("azimuth"))), [""] * len(rows), strict=True)
    found = []
    for row, (texts, ways) in enumerate(zip(facts.itertuples(index=False), azimuths, strict=True)):
        try:
            if radios[row] and not (rows["radio"][row] or bands.technology_of(radios[row])):
                raise ValueError(f"the radio {quote(radios[row])} is neither a power model nor a technology.")
            found.append((bands.carriers_in(*texts), [way for text in ways for way in bands.azimuths_in(text)]))
        except ValueError as error:
            raise InputError(
                f"{table.place(row)}: {error} If a word stands for no value, give --missing WORD."
            ) from None
    rows[["bands", "azimuths"]] = pd.DataFrame(found)

    site = table.find(*ROLES["site"])
    rows["site"] = table.texts(site or table.find("name", "id"))
    if cell and not site:
        identity = pd.to_numeric(rows["cell"].str.replace(r"[.,]0$|[.,\s]", "", regex=True), errors="coerce")
        is_lte = (facts["technology"].map(bands.technology_of) == "lte") | (cell.field == "eci")
        enodeb = (identity // _CELLS_AN_ENODEB).where(is_lte & (identity >= _CELLS_AN_ENODEB)).dropna()
        rows.loc[enodeb.index, "site"] = [f"eNodeB {number:.0f}" for number in enodeb]
    if lost := rows["lat"].isna().sum():
        table.warnings.append(f"Left out {count(lost, 'row')} with no position, and their energy.")
    return rows.dropna(subset="lat")

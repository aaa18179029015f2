"""What a row of a site list is: a whole site, a sector or a cell. The rows of one mast become its sectors."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from netalloc.arrays import Ints
from netalloc.errors import InputError, count
from netalloc.files.bands import Band
from netalloc.files.quantities import folded
from netalloc.files.sites.carriers import Sector
from netalloc.files.tables.table import Table
from netalloc.model import earth
from netalloc.model.city import in_order

_SECTORS = 3  # of a site that says nothing of them
_BESIDE_M = 15.0  # sectors this near are on one mast, whatever their names
# Rows of one name are one mast this far apart. Where cells have no azimuth, their positions are estimates.
_SURVEYED_M = 150.0
_ESTIMATED_M = 2000.0
_NUMBERS = {"height_m": "height", "max_power_w": "max_power", "tilt_deg": "tilt", "chains": "chains"}


def _masts(rows: pd.DataFrame, are_parts: bool) -> Ints:
    """Rows are of one mast if they share a position, if they are sectors side by side, or if they share a name."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    degrees = rows[["lat", "lon"]].to_numpy()
    at_m = earth.apart_m(earth.middle(degrees), degrees)
    is_estimated = (rows["cell"] != "").all() and not rows["azimuths"].any()
    name = pd.factorize(rows["network"] + rows["site"].map(folded))[0]
    name = np.where(rows["site"] == "", -1 - np.arange(len(rows)), name)
    by_name = KDTree(np.column_stack([at_m, 2 * _ESTIMATED_M * name]))
    pairs = [
        by_name.query_pairs(_ESTIMATED_M if is_estimated else _SURVEYED_M, output_type="ndarray"),
        KDTree(at_m).query_pairs(_BESIDE_M if are_parts else 0.01, output_type="ndarray"),
    ]
    ends = np.concatenate(pairs).T
    links = coo_array((np.ones(ends.shape[1]), tuple(ends)), (len(rows), len(rows)))
    return np.asarray(connected_components(links, directed=False)[1])


def _directions(row: Any, mast: list[Any], are_parts: bool) -> list[float | None]:
    """A site has evenly spaced sectors. So has a mast whose rows are sectors with no azimuth, band by band."""
    aimed = {way for other in mast for way in other.azimuths}
    ways = 1 if are_parts or aimed else _SECTORS
    if row.sectors > 0 and len(aimed) <= 1 and not row.cell:
        ways = int(row.sectors)
    if ways > 1 and None not in aimed:
        return [(max(aimed, default=0) + 360 * way / ways) % 360 for way in range(ways)]
    if aimed:
        return list(row.azimuths or [None])
    labels = sorted({other.sector or other.cell for other in mast if other.bands == row.bands})
    return [360 * labels.index(row.sector or row.cell) / len(labels) if len(labels) > 1 else None]


def _sectors(table: Table, mast: list[Any], are_parts: bool) -> list[tuple[Any, float | None, Band | None]]:
    found: dict[tuple[float, float, str, str], tuple[Any, float | None, Band | None]] = {}
    for row in mast:
        for way in _directions(row, mast, are_parts):
            for band in row.bands or [None]:
                key = (-1 if way is None else way, band.frequency_hz if band else 0, row.cell, row.network)
                if key in found and repr(found[key][0][1:]) != repr(row[1:]):
                    raise InputError(
                        f"{table.place(row.Index)}: it has the mast, the direction and the band of another row. Name "
                        "the column that tells them apart, with --rename 'HEADING=cell', 'HEADING=azimuth' or "
                        "'HEADING=band', or pick rows with --where."
                    )
                found[key] = (row, way, band)
    return [found[key] for key in sorted(found)]


def _given(value: float) -> Any:
    return None if np.isnan(value) else value


def sectors_of(table: Table, rows: pd.DataFrame) -> list[Sector]:
    """In order of name and position, whatever the order of the rows. There is no model of 2G or 3G carriers."""
    modelled = rows["bands"].map(lambda bands: [band for band in bands if band.technology != "older"])
    is_older = rows["bands"].map(bool) & ~modelled.map(bool)
    if is_older.all():
        raise InputError(f"{table.name}: every carrier is 2G or 3G, and only LTE and NR are modelled.")
    if is_older.any():
        table.warnings.append(f"Left out {count(is_older.sum(), 'row')} of 2G or 3G carriers, and their energy.")
    rows = rows.assign(bands=modelled)[~is_older]
    has_own_sectors = (rows.groupby(["lat", "lon"])["sector"].nunique() > 1).any()
    are_parts = bool((rows["cell"] != "").any() or has_own_sectors or (rows["azimuths"].map(len) == 1).mean() > 0.5)
    if unaimed := (rows["azimuths"].map(len) == 0).sum():
        whole = f"a site with {_SECTORS} sectors, unless it says how many"
        part = "one sector. A mast's are spaced evenly, and a lone one has no direction"
        table.warnings.append(f"Rows with no azimuth: {unaimed:,}. Each is {part if are_parts else whole}.")

    records: list[Any] = list(rows.itertuples())
    masts = []
    for members in rows.groupby(_masts(rows, are_parts)).indices.values():
        mast = [records[at] for at in members]
        places = np.unique([(row.lat, row.lon) for row in mast], axis=0)
        middle = earth.middle(places) if len(places) > 1 else places[0]
        name = min((row.site for row in mast if row.site), key=in_order, default="")
        masts.append((name, middle.round(7).tolist(), mast))
    masts.sort(key=lambda one: (in_order(one[0]), one[1]))
    sectors = []
    taken = Counter[str]()
    for number, (name, (lat, lon), mast) in enumerate(masts, 1):
        taken[name] += 1
        site = f"{name} ({taken[name]})" if taken[name] > 1 else name
        for row, azimuth_deg, band in _sectors(table, mast, are_parts):
            sector = Sector(site if name else f"site {number}", lat, lon, azimuth_deg, band)
            numbers = {field: _given(getattr(row, column)) for field, column in _NUMBERS.items()}
            sectors.append(sector._replace(radio=row.radio, cell=row.cell, **numbers))
    return sectors

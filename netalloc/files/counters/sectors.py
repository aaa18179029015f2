"""What counters say of their cells' sectors and carriers."""

import numpy as np
import pandas as pd

from netalloc.errors import InputError, count, listing, quote
from netalloc.files import bands
from netalloc.files.counters.frames import by_cell
from netalloc.files.counters.loads import Counters
from netalloc.files.counters.names import joined
from netalloc.metering.activity import regular_cells

SAME_WAY_DEG = 30  # a sector's azimuths differ from band to band


def _carriers(counters: Counters) -> pd.DataFrame:
    """Each cell's frequency and bandwidth, and its azimuth or NaN."""
    rows = set()
    for at, *texts, azimuth in counters.facts[[*bands.FIELDS, "azimuth"]].itertuples():
        name = counters.keys.index[at]
        try:
            found = bands.carriers_in(*texts)
            azimuth_deg = bands.azimuths_in(azimuth)[0] if azimuth and "sector" not in counters.keys else None
        except ValueError as error:
            raise InputError(f"{counters.name}, cell {quote(name)}: {error}") from None
        if len(found) != 1:
            raise counters.table.lacks(f"one band for {quote(name)}, and no table of --cells does", "band")
        rows.add((name, found[0].frequency_hz, found[0].bandwidth_hz, azimuth_deg))
    columns = ["cell", "frequency_hz", "bandwidth_hz", "azimuth_deg"]
    cells = pd.DataFrame(list(rows), columns=columns).set_index("cell").astype(float)
    if cells.index.has_duplicates:
        raise InputError(
            f"{counters.name}: {quote(cells.index[cells.index.duplicated()].min())} has several bands, bandwidths or "
            "azimuths. If the column of cells names sectors, give --rename 'HEADING=sector'. If they change over time, "
            "replay each period alone, or give each cell one in a table of --cells."
        )
    return cells.loc[counters.keys.index].reset_index()


def _by_azimuth(cells: pd.DataFrame) -> list[str]:
    """From the lowest band up, a cell joins the nearest sector of its site that lacks its frequency, or starts one."""
    names = [""] * len(cells)
    sites: dict[str, list[tuple[float, str, set[float]]]] = {}
    ordered = cells.sort_values("frequency_hz", kind="stable")[["cell", "site", "frequency_hz", "azimuth_deg"]]
    for at, cell, site, frequency_hz, way in ordered.itertuples():
        own = sites.setdefault(site, [])
        near = [(abs((way - one[0] + 180) % 360 - 180), one) for one in own if frequency_hz not in one[2]]
        apart_deg, sector = min(near, key=lambda pair: pair[0], default=(np.inf, None))
        if sector is None or not apart_deg <= SAME_WAY_DEG:
            name = f"{site}/{way:g}°"
            sector = (way, f"{name} {cell}" if any(name == one[1] for one in own) else name, set())
            own.append(sector)
        sector[2].add(frequency_hz)
        names[at] = sector[1]
    return names


def sectors_of(counters: Counters) -> pd.DataFrame:
    """A row for each cell of the counters: `cell`, `site`, `sector`, `frequency_hz` and `bandwidth_hz`."""
    keys = counters.keys
    table = counters.table
    cells = _carriers(counters)
    if not (roles := [role for role in ("site", "sector") if role in keys]):
        raise table.lacks("each cell's site or sector, and no table of --cells does", "site")
    cells["site"] = keys[roles[0]].to_numpy()
    cells["sector"] = joined(keys, roles)
    if cells["azimuth_deg"].notna().any():
        cells["sector"] = _by_azimuth(cells)
    elif "sector" not in keys:
        table.warnings.append(f"{table.name}: no column gives a sector or an azimuth, so each site is one sector.")
    if (twice := cells.duplicated(["sector", "frequency_hz"])).any():
        raise InputError(
            f"{table.name}: the sector {quote(cells['sector'][twice].min())} has several cells on one frequency. Name "
            "the column that tells its sectors apart, with --rename 'HEADING=sector', or each carrier's own EARFCN."
        )
    if not cells["sector"].duplicated().any():
        raise InputError(f"{table.name}: each sector has one carrier, so there is nothing to switch off.")
    if cells["bandwidth_hz"].isna().any():
        table.warnings.append(
            f"{table.name}: a bandwidth that is not given is 10 MHz below 1 GHz, 20 MHz up to 3 GHz and 100 MHz above."
        )
        cells["bandwidth_hz"] = cells["bandwidth_hz"].fillna(cells["frequency_hz"].map(bands.usual_bandwidth_hz))
    # A sector's load is known only while all its cells report, so one that seldom does is set apart.
    seldom = ~regular_cells(by_cell(counters.load), pd.factorize(cells["sector"])[0])
    if seldom.any():
        table.warnings.append(
            f"{table.name}: {count(int(seldom.sum()), 'cell')} with under half the rows of another in the same "
            f"sector stayed on, and took no traffic from others: {listing(cells['cell'][seldom], 3)}."
        )
        cells.loc[seldom, "sector"] += ", " + cells["cell"] + " alone"
    return cells[["cell", "site", "sector", "frequency_hz", "bandwidth_hz"]]

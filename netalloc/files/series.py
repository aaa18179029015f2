"""A price, a carbon intensity or a load over time: as a scenario's profile, or folded into a day's hours."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from netalloc.arrays import Floats
from netalloc.errors import InputError, quote
from netalloc.files.counters.frames import Grid, check_falls, grid_of, rises, run_lengths
from netalloc.files.counters.loads import LOADS, check_alive, read_shares
from netalloc.files.counters.names import joined, key_columns, naming_roles, with_cells
from netalloc.files.prices import amount, for_each_kwh, is_price_unit, price_unit
from netalloc.files.quantities import squash
from netalloc.files.reading import Files
from netalloc.files.tables.naming import chosen_values, named
from netalloc.files.tables.numbers import read_numbers, refuse
from netalloc.files.tables.reader import Reader
from netalloc.files.tables.schema import suits
from netalloc.files.tables.table import Column, Table
from netalloc.model.daily import DAY_S, HOUR_S, HOURS, NO_HOURS, THURSDAY_S, WEEK, DayCurve, folding

_VOLUMES = ("volume", "cumulative")
_TRAFFIC = (*_VOLUMES, "traffic", "users")
_SHORT_S = 3 * HOUR_S  # a value holds through a gap of up to this
MOST_MULTIPLIER = 10  # a larger value is an amount of traffic
_PLACEHOLDERS = (999, 9999, 99999, 65535)
_NEW_STEP = 3  # so many equal steps in a row are no gaps


@dataclass(frozen=True)
class Series:
    """Steps in order of time. Each starts at `starts_s`, which is `clock_s` on the local clock.

    `lengths_s` are shorter than the steps only before a long gap. `cells` has a column for each cell of a load,
    with NaN in its long gaps, and `values` are then their mean or their sum. `unit` is a price's money.
    """

    table: Table
    column: Column
    starts_s: Floats
    clock_s: Floats
    lengths_s: Floats
    values: Floats
    cells: pd.DataFrame
    grid: Grid
    unit: str = ""


def _lengths_s(grid: Grid, is_volume: bool) -> Floats:
    """How long each row's value is known to hold. In an even series, a longer step holds a gap."""
    apart_s = np.diff(grid.times_s).round(6)
    usual_s = np.median(apart_s) if len(apart_s) else DAY_S
    last_s = usual_s
    if np.count_nonzero(apart_s == usual_s) >= max(2, len(apart_s) / 2):
        apart_s = np.where(run_lengths(apart_s) >= _NEW_STEP, apart_s, np.minimum(apart_s, usual_s))
        last_s = apart_s[-1]
    elif is_volume and len(apart_s):
        last_s = apart_s[0 if grid.at_end else -1]
    elif not grid.dated and apart_s.sum() < DAY_S:  # as in a tariff, whose first step comes round again
        last_s = DAY_S - apart_s.sum()
    lengths_s = np.roll(np.append(apart_s, last_s), grid.at_end)
    return np.where(np.isnan(grid.lengths_s), lengths_s, grid.lengths_s)


def _series(table: Table, column: Column, values: Floats, slot_s: float, *, are_shares: bool = False) -> Series:
    """The cells' mean load or the sum of their traffic, or the one series. A short hole must not show as a dip."""
    is_running = column.field == "cumulative"
    grid = grid_of(table, as_written=is_running, slot_s=slot_s)
    grid = replace(grid, at_end=grid.at_end and not is_running)
    cells = grid.frame(table, column, values)
    if column.field in _TRAFFIC and (values > MOST_MULTIPLIER).any():  # a multiplier may well rise all along
        check_falls(table, column, cells, "cumulative volume")
    if column.field in LOADS:
        check_alive(table, column, grid, cells)
    is_volume = (column.field in _VOLUMES or suits("volume", column.unit)) and "/" not in column.unit
    lengths_s = _lengths_s(grid, is_volume)
    if is_running:
        cells = rises(cells)
    if is_volume:
        cells = cells.mul(np.median(lengths_s) / lengths_s, axis=0)
    known = cells.notna().any(axis=1).to_numpy()
    if not known.any():
        raise InputError(f"{table.place(None, column)}: it holds no values.")

    elapsed_s = pd.DataFrame(np.where(cells.isna(), np.nan, np.cumsum(lengths_s)[:, None]))
    silent_s = (elapsed_s.bfill() - lengths_s[0]).fillna(lengths_s.sum()) - elapsed_s.ffill().fillna(0)
    held = cells.bfill().ffill() if grid.at_end else cells.ffill().bfill()
    held = held.where(cells.notna() | (silent_s <= _SHORT_S).to_numpy())[known]
    starts_s = (grid.times_s - lengths_s if grid.at_end else grid.times_s)[known]
    clock_s = starts_s + grid.shifts_s[known]
    lengths_s = lengths_s[known]
    gaps_s = np.append(np.diff(starts_s) - lengths_s[:-1], 0)
    if (np.maximum(np.diff(starts_s), np.diff(clock_s)) < lengths_s[:-1] - 1).any():
        raise InputError(f"{table.name}: its rows' intervals overlap. Pick those of one series with --where.")
    if cells.isna().any(axis=None) or (gaps_s > 1e-6).any():
        table.warnings.append(
            f"{table.name}: some values are missing. The nearest holds through a gap of up to 3 h. In a longer one, a "
            "cell is taken to be off."
        )
    total = held.mean(axis=1) if are_shares else held.sum(axis=1)
    lengths_s += np.where(gaps_s <= _SHORT_S, gaps_s, 0)
    by_name = held if key_columns(table) else held[[]]
    return Series(table, column, starts_s, clock_s, lengths_s, total.to_numpy(), by_name, grid)


def read_load(reader: Reader, files: Files, slot_s: float, cells: Files | None = None, **keys: Any) -> Series:
    """A share of the cells' resources, or traffic. The option `load_is` says which, where the heading does not."""
    table, column = chosen_values(reader.table(files, "load", **keys), "cell")
    is_traffic = table.options.load_is == "traffic"
    column = column or table.find(*(_TRAFFIC + LOADS if is_traffic else LOADS + _TRAFFIC))
    table.columns += [named(table, one, "cell") for one in table.several(table.options.link_columns) if not one.field]
    if column is None:
        raise table.lacks("the load or the traffic", "load' or 'HEADING=traffic")
    if column.field not in LOADS + _TRAFFIC:
        column = named(table, column, "traffic")
        if not table.options.load_is and not (suits("rate", column.unit) or suits("volume", column.unit)):
            raise InputError(f"{table.place(None, column)}: say what it is, with --load-is traffic or utilisation.")
    are_shares = column.field in LOADS or squash(column.unit) == "percent"
    if table.options.load_is and is_traffic == (column.field in LOADS):
        column = replace(column, field="traffic" if is_traffic else "load")
    table.use(column)
    if column.field in LOADS:
        values = read_shares(table, column)
    else:
        values, unit = read_numbers(table, column)
        values /= 100 if squash(unit) == "percent" else 1
        refuse(table, column, values < 0, "is negative")
    series = _series(table, column, values, slot_s, are_shares=are_shares or column.field in LOADS)
    named_by = with_cells(table, series.grid.keys, reader.table(cells, "cells"))[0] if cells else series.grid.keys
    if "site" in named_by and not table.options.link_columns:  # a scenario may know only the site
        series.cells.columns = pd.Index(joined(named_by, dict.fromkeys(["site", *naming_roles(named_by)])))
    return series


def read_price(reader: Reader, files: Files, slot_s: float, **keys: Any) -> Series:
    """For each kWh. The option `unit` gives what the file does not state, and the money to convert to."""
    table, column = chosen_values(reader.table(files, "price", **keys), "")
    if not (column := column or table.find("price")):
        raise table.lacks("the price", "price")
    column = named(table, column, column.named or "price")
    values, unit = read_numbers(table, column)
    beside = [cell for field in ("currency", "price_unit") for cell in set(table.texts(table.find(field)))]
    stated = [price_unit(one) for one in (unit, column.unit, *beside) if is_price_unit(one)]
    moneys = [one.money for one in stated if one.money]
    energies = {one.kwh for one in stated if one.kwh}
    asked = price_unit(table.options.unit or "")
    is_odd = unit != column.unit and not is_price_unit(unit)
    is_odd |= any(set(amount(one)[1]).isdisjoint(amount(moneys[0])[1]) for one in moneys)
    if is_odd or len(beside) > 2 or len(energies) > 1 or not (energies or asked.kwh):
        raise InputError(
            f"{table.place(None, column)}: it needs one unit for all its rows, with the energy that it is for. Give "
            f"it with {column.renaming('price (EUR/MWh)')}, or with the price's option `unit`. Leave out a column "
            "of other units with --rename 'HEADING='."
        )
    sizes = np.abs(values)
    is_placeholder = np.isin(sizes // 1, _PLACEHOLDERS) & (sizes > 20 * pd.Series(sizes).quantile(0.5, "lower"))
    refuse(table, column, is_placeholder, "looks like a placeholder")
    spellings = [one for one in moneys if amount(one) == amount(moneys[0])]  # the heading's EUR, for a cell's €
    own = asked._replace(money=min(spellings, default=""), kwh=next(iter(energies), None))
    values, money = for_each_kwh(values, own, asked)
    return replace(_series(table, column, values, slot_s), unit=money)


def read_curve(reader: Reader, what: str, files: Files, slot_s: float, **keys: Any) -> DayCurve:
    """`what` is "load" or "price"."""
    return day_curve((read_load if what == "load" else read_price)(reader, files, slot_s, **keys))


def day_curve(series: Series) -> DayCurve:
    """Its mean in each hour of the day, and of the week if it has a week's worth. A load is scaled to a peak of 1."""
    table = series.table
    is_load = series.column.field != "price"
    if is_load and len(series.values) > 1 and series.lengths_s.min() >= DAY_S - HOUR_S:
        raise InputError(f"{table.place(None, series.column)}: {NO_HOURS}")
    daily = folding(series.clock_s, series.lengths_s, HOURS)
    if daily is None:
        raise InputError(
            f"{table.name}: it covers only part of the day, and the other hours are missing. Give rows for every hour."
        )
    weekly = None
    if series.grid.dated or series.lengths_s.sum() >= WEEK * HOUR_S:
        weekly = folding(series.clock_s + (THURSDAY_S if series.grid.dated else 0), series.lengths_s, WEEK)
    means = daily if weekly is None else weekly
    if series.lengths_s.sum() > (means.shape[1] + HOURS / 2) * HOUR_S:
        table.warnings.append(f"{table.name}: each hour is a mean over several days, so the worst day is not in it.")
    scale = (series.values.max() or 1.0) if is_load else 1.0
    cells = series.cells.fillna(0).T @ means / (series.cells.notna().T @ means) / scale
    return DayCurve(
        times_s=HOUR_S * np.arange(HOURS),
        values=series.values @ daily / scale,
        period_s=DAY_S,
        unit=series.unit,
        source=f"{table.origin}, column {quote(series.column.header)}",
        week=None if weekly is None else series.values @ weekly / scale,
        scale=scale,
        is_utilisation=series.column.field in LOADS,
        cells=dict(zip(cells.index, cells.fillna(0).to_numpy(), strict=True)),
    )

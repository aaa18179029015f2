"""Each cell's load and saving modes at each step."""

import re
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from netalloc.arrays import Floats
from netalloc.errors import InputError, listing, quote
from netalloc.files.counters.frames import Grid, grid_of
from netalloc.files.counters.names import FACTS, facts_in, with_cells
from netalloc.files.quantities import UNITS, squash
from netalloc.files.reading import Files
from netalloc.files.tables.naming import chosen_values, named
from netalloc.files.tables.numbers import in_si, read_numbers, refuse
from netalloc.files.tables.reader import Reader
from netalloc.files.tables.schema import schema_of, split_brackets
from netalloc.files.tables.table import Column, Table, combined, first_rows
from netalloc.metering.activity import SHUT_SHARE
from netalloc.sim.sectors import MOST_LOAD
from netalloc.threads import each

LOADS = ("load", "offered_load", "prb_used")
_DEAD_STEPS = 8
_MOST_SHARE = 1.05  # counters are rounded, and their periods are not exact


@dataclass(frozen=True, eq=False)
class Counters:
    """`load` and `modes` are frames of time by cell, with NaN where a cell has no counters. Their values are shares.

    `keys` name each cell's site, unit and sector, where either file does. `facts` has the FACTS as text, in one row or
    more for each cell, under its position. It has several if they change, or if a unit's counters stand for its cells.
    """

    table: Table
    grid: Grid
    load: pd.DataFrame
    modes: dict[str, pd.DataFrame]
    keys: pd.DataFrame
    facts: pd.DataFrame

    @property
    def name(self) -> str:
        return self.table.name


def read_shares(table: Table, column: Column) -> Floats:
    """The load of each row, from a column of one of the LOADS."""
    if column.field == "prb_used":
        if not (available := table.find("prb_available")):
            raise InputError(
                f"{table.place(None, column)}: it counts resource blocks, and no column says how many there are. Name "
                "one with --rename 'HEADING=prb_available'. Or put their number in a mapping's columns, as in "
                f'load = {{ divide = ["{column.header}", 273] }}'
            )
        blocks = in_si(table, available)
        shares = in_si(table, column) / np.where(blocks > 0, blocks, np.nan)
    else:
        shares = in_si(table, column)
    most = MOST_LOAD if column.field == "offered_load" else _MOST_SHARE
    highest = np.fmax.reduce(shares)
    if highest > most or np.fmin.reduce(shares) < 0:
        advice = (
            f"For percentages, give {column.renaming('load (%)')}. For counts of blocks, give "
            f"{column.renaming('prb_used')}. For loads that are scaled for growth, up to {MOST_LOAD:g}, give "
            f"{column.renaming('offered load')}."
        )
        if table.schema is schema_of("load"):
            advice += " For a curve of traffic, give --load-is traffic."
        refuse(table, column, (shares < 0) | (shares > most), "is no share of a cell's resources", advice)
    only_heading_says = "%" in column.header and "%" not in column.named + str(column.cells[0])
    if only_heading_says and 0 < highest <= 0.01:
        raise InputError(
            f"{table.place(None, column)}: it never passes 1%, as shares would not. Give "
            f"{column.renaming('load (share)')} or {column.renaming('load (%)')}."
        )
    return shares


def check_alive(table: Table, column: Column, grid: Grid, load: pd.DataFrame) -> None:
    """A load that stays at 0 while there is as much traffic as usual is a counter that is not collected."""
    if not (witnesses := table.all("volume", "traffic", "users", "user_throughput")):
        return
    is_zero = load == 0
    least_steps = min(_DEAD_STEPS, len(load) / 2)
    if not (is_zero.sum() > least_steps).any():
        return
    for traffic in witnesses:
        amounts = grid.spread(read_numbers(table, traffic)[0])
        # Users and their throughput do not rise with the load, so they tell only of a load that is always 0.
        usual = amounts.where(load > 0).median()
        trickle = np.nan_to_num(usual.median()) / 100  # in a cell that is truly idle
        usual *= 1 if traffic.field in ("volume", "traffic") else np.inf
        dead_steps = (is_zero & (amounts > usual.fillna(trickle))).sum()
        if dead_steps.max() > least_steps:
            cell = dead_steps.idxmax()
            raise InputError(
                f"{table.place(None, column)}: the load of {quote(cell)} is 0 in {dead_steps.max():,} steps, though "
                f"{quote(traffic.header)} shows traffic. Name another column with --rename 'HEADING=load', leave the "
                "cell out with --where, or give --missing 0."
            )


def _mode(table: Table, grid: Grid, column: Column) -> tuple[str, pd.DataFrame]:
    name = re.sub(r"(?i)^mode\W+", "", split_brackets(column.named or column.header)[0])
    shares = in_si(table, column).astype(np.float32)
    if squash(column.unit) in UNITS["time"]:
        shares /= grid.clock.step_s
    advice = f"Give the column's unit, as in {column.renaming(f'mode {name} (s)')}."
    refuse(table, column, (shares < 0) | (shares > _MOST_SHARE), "is no share of the step", advice)
    return name, grid.frame(table, column, shares)


def _modes(table: Table, grid: Grid, load: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """A cell that is shut down has no resources, so exports often give no load for it. That load becomes 0."""
    modes = dict(each(lambda column: _mode(table, grid, table.use(column)), table.all("saving_mode")))
    for frame in modes.values():
        load.mask(load.isna() & (frame >= SHUT_SHARE), 0, inplace=True)
    no_load = load.isna()
    for frame in modes.values():
        frame.fillna(0, inplace=True)
        frame.mask(no_load, inplace=True)
    return modes


def _own_facts(table: Table, grid: Grid) -> pd.DataFrame:
    columns = table.all(*FACTS)
    if not columns:
        return pd.DataFrame("", range(len(grid.keys)), list(FACTS))
    cell = grid.places // len(grid.times_s)
    rows = first_rows(combined(len(cell), [pd.factorize(cell)[0], *(column.encoded()[0] for column in columns)]))
    facts = facts_in(table.take(rows, columns)).set_index(cell[rows]).replace("", None)
    return facts.fillna(facts.groupby(level=0).transform("first")).fillna("")


def read_counters(
    reader: Reader, files: Files, cells: Files | None = None, *, as_written: bool = False, **keys: Any
) -> Counters:
    """From tables with a row for each cell and time, and perhaps a table of `cells`. `as_written` is for a fit."""
    table, chosen = chosen_values(reader.table(files, "counters", **keys), "cell")
    if chosen and chosen.field not in LOADS:
        chosen = named(table, chosen, "load")
    if not (column := chosen or table.find(*LOADS)):
        raise table.lacks("the load", "load")
    shares = read_shares(table, table.use(column))
    if np.isnan(shares).all():
        raise InputError(f"{table.place(None, column)}: it holds no values.")
    grid = grid_of(table, as_written=as_written)
    load = grid.frame(table, column, shares)
    check_alive(table, column, grid, load)
    if np.fmax.reduce(shares) == 0 or (table.all("prb_used") and np.fmin.reduce(shares) == 1):
        raise InputError(f"{table.place(None, column)}: it never changes. Name the load with --rename 'HEADING=load'.")
    modes = _modes(table, grid, load)
    facts = _own_facts(table, grid)
    table.notes.append(
        f"{PurePath(table.name).name}: the load is {quote(column.header)}. "
        f"Saving modes: {listing(modes, 10) or 'none'}. Not read: {listing(table.ignored, 30) or 'nothing'}."
    )
    cell_keys = grid.keys
    if cells:  # what its table says of a cell wins over what its counters say
        cell_keys, listed = with_cells(table, cell_keys, reader.table(cells, "cells"))
        facts = facts.drop(columns=listed.columns).join(listed)
    return Counters(table.take(np.arange(1)), grid, load, modes, cell_keys, facts)

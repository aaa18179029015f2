"""Each meter's readings: energy or mean power, for each step or as a running total."""

from dataclasses import dataclass
from pathlib import PurePath

import numpy as np
import pandas as pd

from netalloc.arrays import Floats
from netalloc.errors import InputError, listing, quote
from netalloc.files.counters.frames import Grid, check_falls, check_no_total, grid_of, rises
from netalloc.files.quantities import UNITS, squash, to_si
from netalloc.files.reading import Files
from netalloc.files.tables.naming import EVERY
from netalloc.files.tables.numbers import no_unit, read_numbers
from netalloc.files.tables.reader import Reader
from netalloc.files.tables.table import Column, Table
from netalloc.model.daily import HOUR_S


@dataclass(frozen=True, eq=False)
class Meters:
    """`readings` are a frame of time by meter, in `unit`, which is "" if the file gives none.

    They are mean powers if `is_power`, and else the energy of a step. `draw_per_reading` makes a reading a draw: watts,
    or if it has no unit, so much an hour.
    """

    name: str
    grid: Grid
    readings: pd.DataFrame
    unit: str
    is_power: bool
    draw_per_reading: float


def _readings(table: Table, column: Column, grid: Grid, values: Floats) -> pd.DataFrame:
    """A unit's several meters or phases are added only if the user says so, because one may include the others."""
    added = [table.called(name) for name, picked in table.picked.items() if EVERY in picked]
    parts = [grid.places, *(table.labels(column)[0] for column in added)]
    others = [*table.ignored, *(name.removesuffix("!") for name in table.picked)]
    if not (added or others) or len(values) == grid.present.sum():
        return grid.frame(table, column, values)
    is_repeat = pd.DataFrame(np.column_stack(parts)).duplicated()
    if is_repeat.mean() > 1 / 3:
        raise InputError(
            f"{table.name}: a unit has several rows for each time. Its other columns are {listing(others, 30)}. "
            "Pick one meter with --where 'HEADING=VALUE', or add all with --where 'HEADING=*'."
        )
    for one in added:
        check_no_total(table, one)
    if added:
        by_place = pd.Series(values).mask(is_repeat).groupby(grid.places)
        counts = by_place.transform("count")
        is_whole = counts == counts.groupby(grid.places // len(grid.times_s)).transform("max")
        values = by_place.transform("sum").where(is_whole & (counts > 0)).to_numpy()
        values = np.where(grid.shown_twice[grid.places % len(grid.times_s)], np.nan, values)
    return grid.frame(table, column, values)


def read_meters(reader: Reader, files: Files) -> Meters:
    table = reader.table(files, "meters")
    rivals = table.all("energy", "cumulative_energy", "power")
    if len(rivals) > 1 and not any(column.named for column in rivals):
        raise InputError(
            f"{table.name}: {' and '.join(repr(one.header) for one in rivals)} may each be the readings. Name the one "
            "to read with --rename 'HEADING=energy' or --rename 'HEADING=power'."
        )
    if not (column := table.find("energy", "cumulative_energy", "power")):
        raise table.lacks("the energy or the mean power", "energy (kWh)' or 'HEADING=power (W)")
    values, unit = read_numbers(table, column)
    kind = table.schema.kinds[column.field]
    if unit and (squash(unit) not in UNITS[kind] or unit == "mWh"):
        raise no_unit(table, column)
    grid = grid_of(table, as_written=True)
    if not grid.dated:
        raise InputError(f"{table.name}: its times have no dates, and the fit is judged by the day. Add them.")
    readings = _readings(table, column, grid, values)
    check_falls(table, column, readings, "cumulative energy")
    if column.field == "cumulative_energy":
        readings = rises(readings)
    is_power = column.field == "power"
    draw_per_reading = to_si("1", kind, squash(unit))
    if not is_power:
        stated_s = pd.Series(grid.lengths_s).median() if column.field == "energy" else np.nan
        readings *= np.nan_to_num(grid.clock.step_s / stated_s, nan=1)  # an interval may be shorter than the step
        draw_per_reading *= HOUR_S / grid.clock.step_s
    what = column.field.replace("_", " ")
    table.notes.append(f"{PurePath(table.name).name}: {quote(column.header)} is the {what}, in {unit or 'no unit'}.")
    return Meters(table.name, grid, readings, unit, is_power, draw_per_reading)

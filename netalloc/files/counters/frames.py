"""A table with a row for each cell and time, as a frame of time by cell. A meter counts as a cell here.

Only the distinct stamps and names are interpreted. The rest is array work.
"""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netalloc.arrays import Bools, Floats, Ints
from netalloc.errors import InputError, quote
from netalloc.files.counters.names import joined, key_columns, naming_roles
from netalloc.files.tables.escaping import TOTALS
from netalloc.files.tables.schema import TIME_FIELDS
from netalloc.files.tables.table import Codes, Column, Table, as_flag, combined, first_rows
from netalloc.files.tables.times import Times, check_starts, read_times
from netalloc.metering.clock import Clock
from netalloc.model.daily import DAY_S, HOUR_S
from netalloc.units import duration

_MOST_VALUES = 50_000_000
_SAMPLED_CELLS = 200  # that tell the step
_OTHER_STEP = 20  # so many equal gaps in a row are no accident
_TELLING_RISES = 12  # that show a running total


@dataclass(frozen=True, eq=False)
class Grid:
    """The cell and the step of each row. Cells are in order of their names, whatever the order of the rows.

    `keys` has a row for each cell, under its name, and a column for each role. `times_s` are as the file has them: they
    are the steps' ends if `at_end`. Those of a price or a load run on through a change of the clocks, and `shifts_s`
    put them on the local clock. `places` are those of the rows in a flattened array of (cells, steps).
    """

    keys: pd.DataFrame
    times_s: Floats
    shifts_s: Floats
    lengths_s: Floats  # by step: NaN unless the file states its start and its end
    form: str  # that of its Times
    in_utc: bool
    at_end: bool
    places: Codes
    present: Bools  # as (cells, steps): whether there is a row
    shown_twice: Bools  # by step: whether the clocks go back over it

    @property
    def dated(self) -> bool:
        return self.form == "dates"

    @property
    def stamps(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.times_s.astype("datetime64[s]"), tz="UTC" if self.in_utc else None, name="time")

    @property
    def clock(self) -> Clock:
        """If the steps are even."""
        return Clock(int(self.times_s[0]), int(self.times_s[1] - self.times_s[0]), len(self.times_s))

    def frame(self, table: Table, column: Column, values: NDArray[Any]) -> pd.DataFrame:
        """The `values` of the rows, with NaN where there is none. An hour that the clocks show twice has its mean."""
        if len(self.places) > np.count_nonzero(self.present):
            rows = np.flatnonzero((np.bincount(self.places) > 1)[self.places])
            alike = pd.Series(values[rows]).groupby(self.places[rows])
            differ = alike.transform("min") < alike.transform("max")
            if len(clashes := rows[differ & ~self.shown_twice[self.places[rows] % len(self.times_s)]]):
                raise table.fault(
                    clashes[-1],
                    column,
                    "differs from another row of the same time. If a column tells them apart, name it with --rename "
                    "'HEADING=cell' or 'HEADING=hour', or pick rows with --where. If the clocks go back then, give "
                    "--time-zone.",
                )
            values = values.copy()
            values[rows] = alike.transform("mean")
        return self.spread(values)

    def spread(self, values: NDArray[Any]) -> pd.DataFrame:
        """As `frame`, but of several rows for one cell and step, the last counts."""
        spread = np.full(self.present.size, np.nan, values.dtype)
        spread[self.places] = values
        return pd.DataFrame(spread.reshape(self.present.shape).T, self.stamps, self.keys.index, copy=False)


def _step_s(table: Table, cell: Codes, seconds: Floats) -> int:
    """The commonest time between two rows of a cell, in whole minutes, because polls are some seconds late."""
    ordered = pd.Series(seconds).sort_values()
    gaps_s = ordered.groupby(cell[ordered.index]).diff()
    gaps_s = gaps_s.where(gaps_s < 45, (gaps_s + 30) // 60 * 60)
    usual_s = gaps_s[gaps_s > 0].mode().min()
    if not usual_s <= DAY_S:
        raise InputError(f"{table.name}: each cell needs rows at two times or more, at most a day apart.")
    return int(usual_s)


def run_lengths(values: NDArray[Any]) -> Ints:
    """For each value, how many equal ones stand in a row there."""
    runs = np.cumsum(np.diff(values, prepend=0) != 0)
    return np.asarray(np.bincount(runs)[runs])


def _check_one_step(table: Table, grid: Grid) -> None:
    """An hour's energy that passed for a quarter's would be four times too much."""
    lone = grid.present[:, 1:-1] & ~(grid.present[:, :-2] | grid.present[:, 2:])
    for cell in np.flatnonzero(np.count_nonzero(lone, axis=1) >= _OTHER_STEP - 1).tolist():
        gaps = np.diff(np.flatnonzero(grid.present[cell]))
        if (gaps[run_lengths(gaps) >= _OTHER_STEP] > 1).any():
            raise InputError(
                f"{table.name}: most rows are {duration(grid.clock.step_s)} apart, but those of "
                f"{quote(grid.keys.index[cell])} have a longer step. Keep to one step, or pick rows with --where."
            )


def check_no_total(table: Table, column: Column) -> None:
    """A total among the column's names would count twice."""
    codes, names = table.labels(column)
    for row, name in zip(first_rows(codes), names, strict=True):
        if not name or re.fullmatch(rf"{TOTALS}|(?i:all|.+ total)", name):
            others = as_flag("where", f"{column.header}!={name}")
            raise InputError(f"{table.place(row)}: it has no name, or is a total. Leave such rows out with {others}.")


def _cells(table: Table) -> tuple[Codes, pd.DataFrame]:
    """Each row's cell, and the cells' keys under their names. A table with no names holds one unit."""
    columns = key_columns(table)
    labels = {role: table.labels(column) for role, column in columns.items()}
    cell = combined(len(table.rows), [codes for codes, _ in reversed(labels.values())])
    firsts = first_rows(cell)
    keys = pd.DataFrame({role: np.take(names, codes[firsts]) for role, (codes, names) in labels.items()})
    if keys.empty:
        keys["unit"] = ["1"]
    keys.index = pd.Index(joined(keys, naming_roles(keys)), name="cell")
    if labels:
        narrowest = table.take(firsts, list(columns.values())[-1:])
        check_no_total(narrowest, narrowest.columns[0])
    return cell, keys


def _even_steps(table: Table, times: Times, seconds: Floats, step_s: int) -> tuple[Floats, Ints]:
    """Evenly spaced times that take in all the `seconds`, and the place of each of those."""
    phase_s = pd.Series(seconds % step_s // 60 * 60).mode().min()
    steps = np.rint((seconds - phase_s) / step_s).astype(np.int64)
    if (astray := np.abs(seconds - phase_s - steps * step_s) >= step_s / 4).any():
        raise table.fault(astray.argmax(), times.column, f"falls between the steps of {duration(step_s)}.")
    return phase_s + step_s * np.arange(steps.min(), steps.max() + 1.0), steps - steps.min()


def _is_shown_twice(zone: str, clock_s: Floats) -> Bools:
    return np.asarray(pd.to_datetime(clock_s, unit="s").tz_localize(zone, "NaT", "shift_forward").isna())


def _with_repeated_hour(zone: str, cell: Codes, stamp: Codes, times: Times) -> tuple[Codes, Times]:
    """When the clocks go back, a cell has two rows with one bare stamp. Their order tells which is an hour later."""
    assert times.offsets_s is not None
    rows = np.flatnonzero(_is_shown_twice(zone, times.seconds)[stamp])
    pairs = pd.DataFrame({"cell": cell[rows], "utc": (times.seconds - times.offsets_s)[stamp[rows]]})
    is_later = np.zeros(len(stamp), np.int32)
    is_later[rows] = pairs.duplicated(keep="first" if times.seconds[0] <= times.seconds[-1] else "last")
    split = combined(len(stamp), [stamp, is_later])
    firsts = first_rows(split)
    old = stamp[firsts]
    times = times._replace(seconds=times.seconds[old], offsets_s=times.offsets_s[old] - HOUR_S * is_later[firsts])
    if times.lengths_s is not None:  # such as that from 02:45 to 02:00
        times = times._replace(lengths_s=times.lengths_s[old] + HOUR_S * (times.lengths_s[old] <= 0))
    return split, times


def _check_one_clock(table: Table, offsets_s: set[float]) -> None:
    """Each file's hours are those of its own clock, so a load in local time does not line up with a price in UTC."""
    for name, theirs in table.clocks.items():
        if offsets_s.isdisjoint(theirs):
            raise InputError(f"{table.name} and {name} have different offsets from UTC. Give the local --time-zone.")
    table.clocks[table.name] = offsets_s


def grid_of(table: Table, *, as_written: bool = False, slot_s: float | None = None) -> Grid:
    """`as_written` is for a fit, which finds the clocks' offset by itself. Stamps with an offset are then in UTC.

    With a `slot_s`, a table that names no cells may have steps of any length, as a tariff has, and may count in slots.
    """
    timed = table.all(*TIME_FIELDS)
    stamp = combined(len(table.rows), [column.encoded()[0] for column in timed])
    distinct = table.take(first_rows(stamp), timed)
    times = read_times(distinct, dates_matter=slot_s is None)
    if times is None or (times.form == "slots" and not slot_s):
        raise table.lacks("the time", "time")
    if not as_written:
        check_starts(distinct, times)
    zone = table.options.time_zone
    cell, keys = _cells(table)
    if zone and slot_s and times.form == "dates":
        stamp, times = _with_repeated_hour(zone, cell, stamp, times)
        distinct = table.take(first_rows(stamp), timed)
    if times.offsets_s is not None and not zone and (slot_s or not as_written):
        _check_one_clock(table, set(times.offsets_s))
    offsets_s = np.zeros(len(times.seconds)) if times.offsets_s is None else times.offsets_s
    in_utc = times.offsets_s is not None and not zone and (as_written or not offsets_s.any())
    seconds = times.seconds - offsets_s if in_utc or slot_s else times.seconds
    if slot_s and times.form == "slots":
        seconds = seconds * slot_s

    if is_even := bool(key_columns(table) or not slot_s):
        sampled = np.flatnonzero(cell < _SAMPLED_CELLS)
        times_s, steps = _even_steps(distinct, times, seconds, _step_s(table, cell[sampled], seconds[stamp[sampled]]))
    else:
        times_s, steps = np.unique(seconds, return_inverse=True)
    if len(keys) * len(times_s) > _MOST_VALUES:
        raise InputError(f"{table.name}: its cells times its steps are over {_MOST_VALUES:,}. Check the dates.")
    places = (keys.index.argsort().argsort() * len(times_s)).astype(np.int32)[cell]
    places += steps.astype(np.int32)[stamp]
    present = np.zeros((len(keys), len(times_s)), bool)
    present.ravel()[places] = True

    by_step = pd.DataFrame({"offset": offsets_s, "length": times.lengths_s}, dtype=float).groupby(steps)
    every_step = range(len(times_s))
    shifts_s = by_step["offset"].max().reindex(every_step).ffill().to_numpy() if slot_s else np.zeros(len(times_s))
    shown_twice = by_step["offset"].nunique().reindex(every_step).to_numpy() > 1
    if zone:
        for before_s in {0, int(times.at_end)}:  # an end at the change may be written by either clock
            shown_twice |= _is_shown_twice(zone, times_s + shifts_s - before_s)
    lengths_s = by_step["length"].max().reindex(every_step).to_numpy()
    grid = Grid(
        keys.sort_index(), times_s, shifts_s, lengths_s, times.form, in_utc, times.at_end, places, present, shown_twice
    )
    if is_even:
        _check_one_step(table, grid)
    return grid


def check_falls(table: Table, column: Column, frame: pd.DataFrame, running: str) -> None:
    """What passes in a step often falls, and a running total does not. `running` is the heading that says so."""
    changes = np.diff(frame.where(frame != 0), axis=0)  # a failed poll often reads 0
    rises = np.count_nonzero(changes > 0, axis=0)
    never_falls = (rises >= _TELLING_RISES) & (np.count_nonzero(changes < 0, axis=0) < rises / 10)
    is_running = column.field.startswith("cumulative")
    if never_falls.any() and not is_running:
        raise InputError(
            f"{table.place(None, column)}: it hardly ever falls for {quote(frame.columns[never_falls.argmax()])}. "
            f"If it is a running total, give {column.renaming(running)}. If only some are, pick rows with --where."
        )
    if is_running and (falls := np.count_nonzero(changes < 0, axis=0) > np.maximum(rises / 4, 2)).any():
        raise InputError(
            f"{table.place(None, column)}: it often falls for {quote(frame.columns[falls.argmax()])}, so it is no "
            "running total. Give it another heading, or pick rows with --where."
        )


def rises(totals: pd.DataFrame) -> pd.DataFrame:
    """From each reading of a running total to the next. NaN at a restart, a failed poll or a stale reading."""
    known = totals.where(totals != 0)
    totals = totals.mask((totals == 0) & (known.bfill() >= known.ffill()))
    steps = -totals.diff(-1).round(9)
    after_a_low_reading = (steps.shift() < 0) | (totals == 0)
    is_jump = after_a_low_reading & (steps > 10 * steps.where(steps > 0).median())
    return steps.mask((steps < 0) | is_jump | ((steps.shift() == 0) & (steps > 0)))


def by_cell(frame: pd.DataFrame) -> Floats:
    """As (cells, steps), with no copy."""
    return frame.to_numpy().T

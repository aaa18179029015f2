"""Counters, meters and a table of cells, joined by unit."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from netalloc.arrays import Floats
from netalloc.errors import InputError, count, listing
from netalloc.files.counters.frames import by_cell
from netalloc.files.counters.loads import Counters, read_counters
from netalloc.files.counters.meters import Meters, read_meters
from netalloc.files.counters.names import Units, joined, no_match
from netalloc.files.counters.radios import radios_of
from netalloc.files.quantities import folded
from netalloc.files.reading import Files
from netalloc.files.tables.reader import Reader
from netalloc.metering.activity import Activity, activity_of, regular_cells, shutdown_shares
from netalloc.metering.pairing import Metered
from netalloc.units import duration, percent


@dataclass(frozen=True, eq=False)
class Records:
    """Arrays have a row for each unit, as `radios` has: its name under `unit`, `cells`, `kind` and `configuration`."""

    radios: pd.DataFrame
    per: str
    activity: Activity
    modes: list[str]
    shut: Floats  # as `shutdown_shares` gives it
    metered: Metered  # as the file has them
    meters: Meters
    notes: list[str]
    warnings: list[str]


def unit_activity(counters: Counters, units: Units, modes: list[str], warnings: list[str]) -> Activity:
    """With these of the counters' modes."""
    load = by_cell(counters.load)
    if (seldom := ~regular_cells(load, units.of_cell)).any():
        warnings.append(
            f"{counters.name}: left out {count(seldom.sum(), 'cell')} with under half the rows of another in the same "
            f"unit: {listing(counters.load.columns[seldom], 3)}."
        )
    activity = activity_of(load, [by_cell(counters.modes[name]) for name in modes], units.of_cell, counters.grid.clock)
    # Some exports have no row for a cell that is shut down.
    if partial := np.count_nonzero((activity.coverage > 0) & (activity.coverage < 1)):
        counters.table.notes.append(
            f"In {percent(partial / np.count_nonzero(activity.coverage))} of the units' steps, a cell has no counters, "
            "and is taken to be like the others. If it was shut down, the draw is too high: give it rows that say so."
        )
    return activity


def _by_unit(counters: Counters, units: Units, meters: Meters, warnings: list[str]) -> Metered:
    keys = meters.grid.keys
    role = units.roles[-1]
    names = pd.Index(joined(keys, [one for one in units.roles if one in keys] if role in keys else keys.columns[-1:]))
    places = pd.Index(map(folded, units.names)).get_indexer(names.map(folded))
    if (places < 0).all():
        raise no_match(counters.name, units.names, meters.name, names.tolist(), role)
    if names.has_duplicates:
        raise InputError(
            f"{meters.name}: it has several meters for the {role} {listing(names[names.duplicated()])}, and "
            f"{counters.name} does not say which cells each serves. Give both files the same columns of names."
        )
    if (places < 0).any():
        warnings.append(f"{meters.name}: left out the meters with no counters, {listing(names[places < 0])}.")
    values = np.full((len(units.names), meters.grid.clock.steps), np.nan)
    values[places[places >= 0]] = by_cell(meters.readings)[places >= 0]
    return Metered(values, meters.grid.clock)


def read_records(reader: Reader, counters: Files, meters: Files, cells: Files | None) -> Records:
    loads = read_counters(reader, counters, cells, as_written=True)
    readings = read_meters(reader, meters)
    reader.check_shared()
    shorter_s, longer_s = sorted((loads.grid.clock.step_s, readings.grid.clock.step_s))
    if longer_s % shorter_s:
        raise InputError(
            f"The files' steps are {duration(shorter_s)} and {duration(longer_s)}. One must be a multiple of the other."
        )
    if loads.grid.in_utc != readings.grid.in_utc:
        reader.warnings.append(
            "One file is in UTC, and the other names no zone. If that is in local time, give --time-zone: one offset "
            "cannot follow a change of the clocks."
        )
    units, radios = radios_of(loads, readings.grid.keys.columns[-1])
    modes = [name for name, shares in loads.modes.items() if (by_cell(shares) > 0).any()]
    return Records(
        radios=radios.assign(unit=units.names),
        per=units.roles[-1],
        metered=_by_unit(loads, units, readings, reader.warnings),
        activity=unit_activity(loads, units, modes, reader.warnings),
        modes=modes,
        shut=shutdown_shares(by_cell(loads.load), [by_cell(loads.modes[name]) for name in modes], units.of_cell),
        meters=readings,
        notes=reader.notes,
        warnings=reader.warnings,
    )

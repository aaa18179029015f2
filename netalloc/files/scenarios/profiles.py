"""A price, carbon intensity or demand over time, from a table."""

import re

import numpy as np

from netalloc.arrays import Floats
from netalloc.errors import InputError, listing, quote
from netalloc.files.quantities import squash
from netalloc.files.reading import Source
from netalloc.files.scenarios.entries import Findings
from netalloc.files.tables.numbers import read_numbers
from netalloc.files.tables.read import read_table
from netalloc.files.tables.table import Dialect, Table
from netalloc.files.tables.times import read_times
from netalloc.files.traces import column_roles
from netalloc.scenario import Profile

_VALUE = re.compile(r"(?i)(?:price|tariff|cost|carbon|intensity|demand|load|factor|value)[\W_]*")
_PER_ENERGY = re.compile(r"(?i)(.*?)(?:[\W_]|per)*([km]) ?wh[\W_]*")


def _is_time(header: str) -> bool:
    return column_roles.is_time(header) or squash(header) in ("slot", "start", "from")


def read_profile(
    source: Source, column: str | None, slot_s: float, dialect: Dialect, findings: Findings
) -> tuple[Profile, bool]:
    """The profile, and whether its values are stated for each unit of energy."""
    table = read_table(source, lambda header: _is_time(header) or bool(_VALUE.match(header)), dialect).without_totals()
    findings.warnings += table.warnings
    time_at = next((at for at, header in enumerate(table.headers) if _is_time(header)), None)
    if time_at is None or not len(table.rows):
        raise InputError(f"{table.name}: it needs rows with a time, headed time_s or slot, and a value.")
    others = [at for at, header in enumerate(table.headers) if not _is_time(header)]
    others = [at for at in others if _VALUE.search(table.headers[at])] or others
    if not column and len(others) != 1:
        raise InputError(f"{table.name}: which of {listing(table.headers)} holds the values? Name it with `column`.")
    at = column_roles.find_column(table, column) if column else others[0]

    values, units, problems = read_numbers(table, at)
    times_s = _times_s(table, time_at, slot_s)
    if not problems:
        problems += [f"{table.at(row, at)}: there is no value. Give one." for row in np.flatnonzero(np.isnan(values))]
    if len(units) > 1:
        problems.append(f"{table.at(None, at)}: the cells are in {listing(sorted(units))}. Use one unit.")
    late = np.flatnonzero(~(np.diff(times_s, prepend=-1) > 0))
    problems += [f"{table.at(row, time_at)}: each time must be later than the one above it." for row in late]
    if table.problems or problems:
        raise InputError(*table.problems, *problems)

    stated = [table.units[at], *units, _VALUE.sub("", re.split(r"[(\[]", table.headers[at])[-1])]
    per_energy = next(filter(None, map(_PER_ENERGY.fullmatch, stated)), None)
    if per_energy and per_energy[2] in "mM":
        values = values / 1000
    if "%" in "".join(stated):
        values = values / 100
    unit = per_energy[1].strip(" _([{").replace("_", " ") if per_energy else ""
    return Profile(times_s=times_s, values=values, unit=unit), bool(per_energy)


def _times_s(table: Table, at: int, slot_s: float) -> Floats:
    """Counted from the first row, where they are dates or times of day."""
    header = table.headers[at]
    times = read_times(table, at, column_roles.time_unit(header, table.units[at]))
    if times is None:
        raise InputError(f"{table.at(None, at)}: these are not times. Write 90 s, 06:30 or 2024-01-31 06:30.")
    if not times.known_unit and squash(header) != "slot":
        raise InputError(
            f"{table.at(None, at)}: the times have no unit: is it ms, s, min or h? Head it '{header} (s)'."
        )
    if not times.absolute and times.seconds[0] != 0:
        raise InputError(
            f"{table.at(0, at)}: {quote(table.sample(at)[0])} leaves the start without a value. Begin at 0."
        )
    return np.asarray((times.seconds - times.seconds[0]) * (1.0 if times.known_unit else slot_s))

"""Samples with no report: those that a placeholder stands for, and those that are left out of a replay."""

from collections.abc import Iterable

import numpy as np

from netalloc.arrays import Bools, Floats
from netalloc.errors import count, quote
from netalloc.files.tables.numbers import held, read_numbers
from netalloc.files.tables.table import Table
from netalloc.files.traces.column_roles import quality

_LONGEST_HELD = 20  # in a log's usual steps from one report to the next


def _unreported(table: Table, at: int) -> Bools:
    """The rows in which a column of received powers holds what cannot be one."""
    dbm = read_numbers(table, at).values
    real = (dbm > -190) & (dbm < -10)
    return ~real if real.any() else np.zeros(len(dbm), bool)


def drop_placeholder(table: Table, at: int, values: Floats, keep_zeros: bool) -> None:
    """A value is no report if the column holds just that wherever a received power is missing, or if it is -1 in a
    spike, far above the values on either side of it.
    """
    sample = values[:: len(values) // 2000 + 1]
    levels, times = np.unique(sample[np.isfinite(sample)], return_counts=True)
    powers = [
        other
        for other, header in enumerate(table.headers)
        if other != at and (kind := quality(header)) and kind.measure == "power" and not kind.sideline
    ]
    if len(levels) < 2 or times.max() < 3:
        return None
    rows = np.arange(0, len(values), len(values) // 2000 + 1)
    marks = {-1, 0, levels[0], levels[-1]} - ({0} if keep_zeros else set())
    for other in powers:
        there = sample[_unreported(table.take(rows), other) & np.isfinite(sample)]
        if len(there) >= 3 and not np.ptp(there) and there[0] in marks:
            marked = (values == there[0]) & _unreported(table, other)
            return _drop(table, at, values, marked, f"where {quote(table.headers[other])} has no report")
    if (spike := times[levels == -1].sum()) >= 5 and spike > 10 * times[(abs(levels + 1) <= 3) & (levels != -1)].sum():
        return _drop(table, at, values, values == -1, "far more often than any value near it")
    return None


def _drop(table: Table, at: int, values: Floats, marked: Bools, why: str) -> None:
    table.warnings.append(
        f"{table.name}: {quote(table.headers[at])} is {values[marked][0]:g} in {count(int(marked.sum()), 'row')}, "
        f"{why}, which was taken as no report."
    )
    values[marked] = np.nan


def _long_silences(values: Floats) -> Bools:
    silent = np.isnan(values)
    if not silent.any() or silent.all():
        return np.zeros(len(values), bool)
    reports = np.flatnonzero(~silent)
    usual = np.median(np.diff(reports)) if reports[1:].size else 1
    stretches = np.cumsum(~silent)
    return np.asarray(silent & (np.bincount(stretches, silent) > _LONGEST_HELD * usual)[stretches])


def played(values: Floats) -> Floats:
    """A missing sample holds the last valid one. Held for long, that would be a fade that nobody measured."""
    return held(values[~long]) if (long := _long_silences(values)).any() else held(values)


def left_out_note(name: str, series: Iterable[Floats]) -> tuple[int, str]:
    """How many samples are not played, and the same in words."""
    samples = sum(int(_long_silences(values).sum()) for values in series)
    note = f"{name}: left out {count(samples, 'sample')} in long stretches with no report, and closed the gaps."
    return samples, note if samples else ""

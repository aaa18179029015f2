"""What a counter export needs before it is one load: differences, values for its holes, and a sum over its cells."""

import re

import numpy as np
import pandas as pd

from netalloc.arrays import Bools, Floats
from netalloc.errors import InputError, count
from netalloc.files.profiles.hours import DAY_S, HOUR_S
from netalloc.files.profiles.timeline import Timeline
from netalloc.files.tables.selection import as_flag
from netalloc.files.tables.table import Table
from netalloc.files.traces.column_roles import spaced

_RUNNING = re.compile(r"\b(?:cum|cumul\w*|accumulated|running|since)\b")
_LEVEL = re.compile(r"\b(?:load|demand|factor|rate|throughput|users|util\w*|erl\w*)\b|bps\b|bit s\b")
_WRAP = 2**32
_SHORT_S = 3 * HOUR_S  # a cell that is silent for longer is taken to be off


def is_running(table: Table, at: int, values: Floats, times_s: Floats, percent: bool) -> bool:
    """Whether the column counts on from row to row. A load may rise all day too, but does not start high, or go on."""
    header = table.headers[at]
    if _RUNNING.search(spaced(header)):
        return len(times_s) > 1
    steps = pd.DataFrame(values.T).ffill().diff().where(np.isfinite(values.T))
    highest = np.nanmax(values, initial=0)
    if highest < _WRAP:  # a busy port's counter wraps several times a day
        steps = steps.mask(steps < -_WRAP / 2, steps + _WRAP)
    rises, falls, moves = steps.where(steps > 0), int((steps < 0).sum().sum()), steps.count().sum()
    if percent or (risen := rises.count().sum()) < max(4, moves / 2) or falls > moves / 12:
        if 0.95 * _WRAP < highest < _WRAP and header not in table.renamed.values():
            table.warnings.append(
                f"{table.at(None, at)}: it stays just below 2^32, but was taken for the load itself. If it is a "
                f"counter that wraps, give {as_flag('rename', header, 'cumulative')}."
            )
        return False
    starts_high = pd.DataFrame(values.T).bfill().iloc[0].mean() > 10 * rises.mean().mean()
    goes_on = times_s[-1] >= 0.75 * DAY_S and risen >= 12 * len(values)
    is_ramp = not (rises.max() > 1.001 * rises.min()).any()  # no traffic is so even
    if risen >= 6 and (starts_high or goes_on) and not (is_ramp or _LEVEL.search(spaced(header))):
        often = "seldom" if falls or (np.diff(values) < 0).any() else "never"
        table.warnings.append(
            f"{table.at(None, at)}: it {often} falls, so it was taken for a running counter, "
            f"and its differences for the load. If it is the load itself, give {as_flag('rename', header, 'load')}."
        )
        return True
    if not falls and header not in table.renamed.values():
        table.warnings.append(
            f"{table.at(None, at)}: it never falls, but was taken for the load itself. If it is a running counter, "
            f"give {as_flag('rename', header, 'cumulative')}."
        )
    return False


def _failed_polls(readings: Floats) -> Bools:
    """A counter that drops and then carries on where it was did not restart. Its way back up is no traffic."""
    starts = np.diff(readings, prepend=np.nan) != 0  # of each run of equal readings
    levels = readings[starts]
    before, jumps = np.append(0, levels[:-1]), np.diff(levels, append=np.nan)
    is_low = (levels < before) | (levels == 0)
    is_leap = jumps > 3 * (np.nanmax(jumps[~is_low], initial=0) or np.inf)
    failed = is_low & (levels + jumps >= before) & (is_leap | ((levels <= 0) & (before > 0)))
    return np.asarray(failed[np.cumsum(starts) - 1])


def differences(table: Table, at: int, values: Floats, line: Timeline, at_end: bool) -> tuple[Floats, Timeline]:
    """What would pass in a step of the usual length, from each reading to the next."""
    read_s = np.append(line.times_s[1:], line.end_s or np.nan) if at_end else line.times_s
    rates, restarts, failures = np.full((len(values), len(read_s) - 1), np.nan), 0, 0
    clock_s = np.nan * read_s if line.clock_s is None else line.clock_s + read_s - line.times_s
    for own, readings in zip(rates, values, strict=True):
        rows = np.flatnonzero(np.isfinite(readings))
        if len(rows) > 2:
            failed = _failed_polls(readings[rows])
            rows, failures = rows[~failed], failures + int(failed.sum())
        before, after = readings[rows[:-1]], readings[rows[1:]]
        rises, fell = after - before, after < before
        wrapped = fell & (readings[rows] < _WRAP).all() & (rises + _WRAP <= 2 * rises.max(initial=0))
        daily = fell.sum() > 1 and not np.ptp(read_s[rows[1:]][fell] % DAY_S)
        daily |= clock_s[rows[:-1]] % DAY_S == 0
        # After a restart the reading is only a part of what passed, unless the counter is cleared as each day begins.
        rises = np.select([wrapped, fell & daily & (after > 0), fell], [rises + _WRAP, after, np.nan], rises)
        restarts += int(fell.sum())
        if len(rises):
            own[rows[0] : rows[-1]] = np.repeat(rises / np.diff(read_s[rows]), np.diff(rows))
    table.notes.append("The load is the counter's rise from each reading to the next.")
    if failures:
        table.warnings.append(
            f"{table.at(None, at)}: left out {count(failures, 'reading')} where the counter drops and then carries on."
        )
    if restarts:
        table.warnings.append(f"{table.at(None, at)}: the counter wraps or starts again {count(restarts, 'time')}.")
    return rates * np.median(np.diff(read_s)), line.part(int(at_end), len(read_s) - (not at_end))


def without_negatives(table: Table, at: int, values: Floats) -> Floats:
    """Exports write -1 for no value. In a sum over cells it would pass unseen."""
    if len(rows := np.flatnonzero(values < 0)):
        table.warnings.append(
            f"{table.at(rows[0], at)}: a load cannot be negative, so this was taken for no value "
            f"({count(len(rows), 'row')} in all)."
        )
    return np.where(values < 0, np.nan, values)


def held(values: Floats, at_end: bool) -> Floats:
    """As through a gap: a hole takes the value before it, or the one after it if rows give only their ends."""
    frame = pd.DataFrame(values.T)
    return np.asarray(frame.bfill().ffill() if at_end else frame.ffill().bfill()).T.reshape(values.shape)


def combined(table: Table, values: Floats, times_s: Floats, at_end: bool, averaged: bool) -> Floats:
    """The cells' sum or mean. A short hole in one must not show as a dip in all."""
    holes, step_s = np.isnan(values), np.median(np.diff(times_s)) if times_s[1:].size else 0
    seen_s = pd.DataFrame(np.where(holes, np.nan, times_s).T)
    silent_s = seen_s.bfill().fillna(times_s[-1] + step_s) - seen_s.ffill().fillna(times_s[0] - step_s) - step_s
    filled = np.where(max(_SHORT_S, step_s) >= silent_s.to_numpy().T, held(values, at_end), np.nan)
    filled[:, holes.all(axis=0)] = np.nan
    if missing := int(holes[:, ~holes.all(axis=0)].sum()):
        off = int(np.isnan(filled[:, ~holes.all(axis=0)]).sum())
        table.warnings.append(
            f"{table.name}: {missing:,} of the cells' {values.size:,} values are missing. A cell's "
            f"{'next' if at_end else 'last'} value holds through a hole of up to {_SHORT_S / HOUR_S:g} h."
            + f" {off:,} are in longer ones, where the cell is left out."
            * bool(off)
        )
    frame = pd.DataFrame(filled)
    return np.asarray(frame.mean() if averaged else frame.sum(min_count=1))


def valued_part(table: Table, at: int, values: Floats, line: Timeline, at_end: bool) -> slice:
    """The rows to keep. An export may run on past its last value, as a market's does into the future."""
    valued = np.flatnonzero(np.isfinite(values))
    if not len(valued):
        raise InputError(f"{table.at(None, at)}: it holds no values. Choose another with --column.")
    start = valued[0] if valued[0] > 3 and line.clock_s is not None else 0
    stop = valued[-1] + 1 if len(values) - valued[-1] > 4 else len(values)
    if outer := len(values) - (stop - start):
        table.warnings.append(f"{table.name}: left out {count(int(outer), 'row')} with no value, at its start or end.")
    if len(empty := line.rows[start:stop][np.isnan(values[start:stop])]):
        fault = f"{table.at(empty[0], at)}: there is no value ({count(len(empty), 'row')} in all)."
        if len(empty) > len(valued):
            raise InputError(f"{fault} That is most of them. Give their values, or remove the rows.")
        table.warnings.append(f"{fault} The value {'after' if at_end else 'before'} such a row holds through it.")
    return slice(start, stop)

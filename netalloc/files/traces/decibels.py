"""A trace's quality column in decibels: its unit, its markers for "no report", and its plausibility."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netalloc.arrays import Floats
from netalloc.errors import InputError, count, listing, quote
from netalloc.files.tables.numbers import read_numbers
from netalloc.files.tables.table import Table
from netalloc.files.traces.column_roles import UNIT_WORDS, quality, stated_unit
from netalloc.files.traces.gaps import drop_placeholder

# What each choice of --unit means.
UNIT_OPTIONS = {
    "db": ("snr", "db"),
    "linear": ("snr", "linear"),
    "dbm": ("power", "dbm"),
    "loss": ("loss", "db"),
    "gain": ("gain", ""),
}
MEANINGS = {
    "snr": "SNR in dB",
    "power": "received power in dBm",
    "loss": "path loss in dB",
    "gain": "channel gain in dB",
}
_PLAUSIBLE = {"snr": (-100, 100), "power": (-190, 40), "loss": (0, 250), "gain": (-300, 0)}
_HUGE_MARKERS = (2**31 - 1, -(2**31), 2**32 - 1)
_MARKERS = (32767, -32768, 65535, 999, -999, 9999, -9999, -200)
_LEAST_MARKER = min(map(abs, _MARKERS))
PLACEHOLDERS = {str(marker) for marker in (*_HUGE_MARKERS, *_MARKERS)}
# These are also real values, so they mean "no report" only where they stand far from all the others.
_LONE_MARKERS = {"snr": (99, 127, 255, -99, -127, -128), "power": (-1, 99, 127, 255), "loss": (-1,), "gain": (-1,)}
_FAR_DB = 15
_MOST_DB = 60  # no receiver reports more
_MOST_GAIN_DB = -15  # a typical gain above this has no path loss in it
_IN_STEPS = re.compile(r"(?i)(?<![\d.,])(?:0[.,]\d+|1/\d+) ?db|dbm? ?[x*×/] ?10+\b")
_LINEAR = ("linear", "w", "mw")


class Levels(NamedTuple):
    measure: str
    values: Floats  # (columns, rows), with NaN for no report


def read_levels(table: Table, columns: list[int], unit: str | None, zeros: str | None) -> Levels:
    read = [read_numbers(table, at) for at in columns]
    values = np.array([numbers.values for numbers in read])
    name = listing([table.headers[at] for at in columns], 3)
    problems = [*table.problems, *(problem for numbers in read for problem in numbers.problems)]
    named = quality(table.headers[columns[0]])
    stated = {stated_unit(table.headers[at], table.units[at]) for at in columns} - {""}
    stated |= {UNIT_WORDS.get(word, word) for numbers in read for word in numbers.units}
    if stated - set(UNIT_WORDS) or (len(stated) > 1 and stated != {"db", "dbm"}):
        problems.append(
            f"{table.name}: {name} holds values in {listing(sorted(stated))}. Use one of dB, dBm and linear."
        )
    if steps := _IN_STEPS.search(f"{table.headers[columns[0]]} {table.units[columns[0]]}"):
        raise InputError(
            f"{table.name}: {name} counts in fractions of a decibel ({quote(steps[0])}). Convert the values to dB "
            "or dBm, and head them so."
        )
    _drop(values, _HUGE_MARKERS)
    unmarked = values.flatten()
    if not (np.abs(unmarked) < _LEAST_MARKER).all():
        unmarked = values[np.isfinite(values) & ~np.isin(values, _MARKERS)]
    if not len(unmarked):
        raise InputError(*problems or [f"{table.name}: {name} holds no values. Choose another with --column."])
    heading = named.measure if named else ""
    if heading == "snr" and unmarked.max() > _MOST_DB:  # a mark of no report must not pass for a linear ratio
        rest = unmarked[~np.isin(unmarked, _LONE_MARKERS["snr"])]
        unmarked = rest if len(rest) and rest.max() <= _MOST_DB else unmarked
    if unit:
        measure, written = _as_told(unit, heading, max(stated, default=""), unmarked)
    else:
        measure, written = _as_it_seems(table, name, heading, max(stated, default=""), unmarked)

    if written in _LINEAR:
        _drop(values, [marker for marker in _MARKERS if marker < 0])
        problems += _faults(
            table, columns, values < 0, f"is negative, so it is not linear. {_offer(unmarked, heading)}"
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            values = np.where(values > 0, 10 * np.log10(values), np.nan)
        table.notes.append(f"Converted {name} from {'a linear ratio' if written == 'linear' else written} to decibels.")
    else:
        _drop(values, _MARKERS)
        if len(columns) == 1:
            drop_placeholder(table, columns[0], values[0], keep_zeros=zeros == "keep")
        _treat_zeros(table, name, values, measure, zeros)
        _drop_lone_markers(table, name, values, measure)
    if np.isnan(values).all():
        raise InputError(
            *problems or [f"{table.name}: {name} holds only marks of no report. Give --column for another."]
        )
    if measure == "loss" and np.nanmax(values) < 0:
        values = -values
        table.warnings.append(f"{table.name}: {name} is negative throughout, and was read as a loss of that size.")
    if offset_db := {"w": 30, "dbw": 30}.get(written):
        values += offset_db
    problems += _doubts(table, name, values, measure, unit)
    low, high = _PLAUSIBLE[measure]
    if (faulty := (values < low) | (values > high)).any() and not problems:
        remedy = f"is not plausible as {MEANINGS[measure]}. {_offer(unmarked, heading)}"
        problems = _faults(table, columns, faulty, remedy)
    if problems:
        raise InputError(*problems)
    return Levels(measure=measure, values=values)


def _as_told(unit: str, heading: str, stated: str, values: Floats) -> tuple[str, str]:
    """The measure and its scale. "db" and "linear" are only a scale, if the heading names the measure."""
    measure, written = UNIT_OPTIONS[unit]
    if unit in ("db", "linear") and heading:
        return heading, "w" if (heading, unit) == ("power", "linear") else written
    return measure, written or _gain_scale(stated, values)


def _gain_scale(stated: str, values: Floats) -> str:
    return stated if stated in ("db", "linear") else "linear" if np.median(values) >= 0 else "db"


def _as_it_seems(table: Table, name: str, heading: str, written: str, values: Floats) -> tuple[str, str]:
    measure = "power" if written in ("dbm", "dbw", "w", "mw") else heading
    if not measure:
        typical = np.median(values)
        if written != "linear" and (typical > _MOST_DB or 0 < typical < 1e-4):
            raise InputError(f"{table.name}: {name} does not say what it measures. {_offer(values, heading, 'Give')}")
        measure = "power" if typical < -40 and written != "linear" else "snr"
        table.warnings.append(f"{table.name}: {name} was taken for {MEANINGS[measure]}. If not, give --unit.")
    if measure == "power" and written in ("", "linear"):
        return measure, "w" if 0 <= values.min() <= values.max() < 1e-2 else "dbm"
    if measure == "gain":
        return measure, _gain_scale(written, values)
    return measure, written or (_guess_scale(table, name, values) if measure == "snr" else "db")


def _offer(values: Floats, heading: str, lead: str = "If it is something else, give") -> str:
    """The choices of --unit under which all the values are plausible."""
    fitting, values = {}, values[values != 0]
    for unit in UNIT_OPTIONS if len(values) else ():
        measure, written = reading = _as_told(unit, heading, "", values)
        if written in _LINEAR and values.min() < 0:
            continue
        levels = 10 * np.log10(values) + 30 * (written == "w") if written in _LINEAR else values
        levels = -levels if measure == "loss" and levels.max() < 0 else levels
        low, high = _PLAUSIBLE[measure]
        typical = {"snr": _MOST_DB, "power": 0, "gain": _MOST_GAIN_DB}.get(measure, high)
        if low <= levels.min() and levels.max() <= high and np.median(levels) < typical:
            fitting[reading] = f"--unit {unit}"
    others = f"{lead} {' or '.join(fitting.values())}. " if fitting else ""
    return f"{others}Empty any cell that is no measurement."


def _doubts(table: Table, name: str, values: Floats, measure: str, unit: str | None) -> list[str]:
    """Warns of a column that may be a placeholder, and gives the faults of one that cannot be what it is called."""
    low, high = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
    if low == high and values.shape[1] > 2:
        table.warnings.append(f"{table.name}: {name} never changes, so it may be a placeholder. Check it.")
    if measure == "power" and not unit and high >= -1 and np.nanmedian(values) >= -1:
        return [
            f"{table.name}: {name} runs from {low:g} to {high:g}, too high for received dBm. If these are index "
            "values, such as CSQ or ASU, convert them to dBm. If they are dBm, give --unit dbm."
        ]
    if measure == "gain" and high > _MOST_GAIN_DB and np.nanmedian(values) > _MOST_GAIN_DB:
        return [
            f"{table.name}: {name} is typically {np.nanmedian(values):.0f} dB, so it has no path loss in it. "
            "Scale it by the path's gain, or by the mean SNR and call it snr_linear."
        ]
    return []


def _drop_lone_markers(table: Table, name: str, values: Floats, measure: str) -> None:
    for marker in _LONE_MARKERS.get(measure, ()):
        marked = values == marker
        if marked.any() and marked.sum() == (np.abs(values - marker) < _FAR_DB).sum():
            values[marked] = np.nan
            table.warnings.append(
                f"{table.name}: {name} is {marker} in {count(int(marked.sum()), 'row')}, far from its other values, "
                "which was taken as no report."
            )


def _drop(values: Floats, markers: Sequence[int]) -> None:
    if not -_LEAST_MARKER < values.min() <= values.max() < _LEAST_MARKER:
        values[np.isin(values, markers)] = np.nan


def _faults(table: Table, columns: list[int], faulty: np.ndarray, remedy: str) -> list[str]:
    found = np.argwhere(faulty.T if faulty.any() else faulty[:, :0])
    shown = [
        f"{table.at(row, columns[at])}: {quote(table.columns[columns[at]][row].as_py())} {remedy}"
        for row, at in found[:20]
    ]
    return shown + ([f"{table.name}: so it is with {count(len(found) - 20, 'more cell')}."] if len(found) > 20 else [])


def _guess_scale(table: Table, name: str, values: Floats) -> str:
    """An SNR in dB goes below zero and seldom far above 40. A linear one does the opposite."""
    if values.min() < 0:
        table.notes.append(f"{name} names no unit. It has negative values, so it is in dB.")
        return "db"
    positive = values[values > 0]
    if (positive > _MOST_DB).sum() > max(1, 0.01 * len(positive)) and positive.max() > 2 * positive.min():
        table.warnings.append(
            f"{table.name}: {name} names no unit. It is never negative and reaches {values.max():,.0f}, "
            "so it was taken as linear. If not, give --unit db."
        )
        return "linear"
    skewed = len(positive) >= 10 and (positive % 1).any() and positive.mean() > 1.25 * np.median(positive)
    if skewed or values.max() > _MOST_DB:
        raise InputError(
            f"{table.name}: {name} names no unit, and its values, {values.min():g} to {values.max():g}, "
            "may be dB or linear. Give --unit db or --unit linear."
        )
    table.warnings.append(f"{table.name}: {name} names no unit, and was taken as dB. If not, give --unit linear.")
    return "db"


def _treat_zeros(table: Table, name: str, values: Floats, measure: str, zeros: str | None) -> None:
    """Some loggers write 0 for no report. That shows as a spike, far above the values on either side of it."""
    zero = values == 0
    number, beside = int(np.count_nonzero(zero)), np.count_nonzero((values >= -2) & (values <= 2))
    spike = number >= 5 and number > 10 * (beside - number) and beside < np.isfinite(values).sum()
    if number and (zeros == "missing" or (zeros is None and (spike or measure != "snr"))):
        values[zero] = np.nan
        if zeros is None:
            table.warnings.append(
                f"{table.name}: {name} is exactly 0 in {count(number, 'row')}, which was taken as no report. "
                "Give --zeros keep if they are real."
            )

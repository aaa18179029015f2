"""A trace's quality column in decibels: its unit, its markers for "no report", and its plausibility."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netalloc.arrays import Floats
from netalloc.errors import InputError, count, listing, quote
from netalloc.files.tables.numbers import read_numbers
from netalloc.files.tables.table import Table
from netalloc.files.traces.column_roles import UNIT_WORDS, quality, stated_unit

# What each choice of --unit means.
UNIT_OPTIONS = {
    "db": ("snr", "db"),
    "linear": ("snr", "linear"),
    "dbm": ("power", "dbm"),
    "loss": ("loss", "db"),
}
MEANINGS = {"snr": "SNR in dB", "power": "received power in dBm", "loss": "path loss in dB"}
_PLAUSIBLE = {"snr": (-100, 100), "power": (-190, 40), "loss": (0, 250)}
_HUGE_MARKERS = (2**31 - 1, -(2**31), 2**32 - 1)
_MARKERS = (32767, -32768, 65535, 999, -999, 9999, -9999, -200)
_LEAST_MARKER = min(map(abs, _MARKERS))
_MOST_DB = 60  # no receiver reports more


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
    _drop(values, _HUGE_MARKERS)
    measure, written = named.measure if named else "", max(stated, default="")
    if unit:
        measure, written = (measure, written) if unit == "db" and measure else UNIT_OPTIONS[unit]
        measure, written = (
            ("power", "w") if unit == "linear" and named and named.measure == "power" else (measure, written)
        )
        written = "db" if unit == "db" else written
    unmarked = values.ravel()
    if not (np.abs(unmarked) < _LEAST_MARKER).all():
        unmarked = values[np.isfinite(values) & ~np.isin(values, _MARKERS)]
    if not len(unmarked):
        raise InputError(*problems or [f"{table.name}: {name} holds no values. Choose another with --column."])
    if written in ("dbm", "dbw", "w", "mw"):
        measure = "power"
    elif not measure:
        measure = "power" if np.median(unmarked) < -40 and written != "linear" else "snr"
        table.warnings.append(f"{table.name}: {name} was taken for {MEANINGS[measure]}. If not, give --unit.")
    if measure == "power" and written in ("", "linear"):
        written = "w" if 0 <= unmarked.min() <= unmarked.max() < 1e-2 else "dbm"
    elif measure == "snr" and not written:
        written = _guess_scale(table, name, unmarked)

    if written in ("linear", "w", "mw"):
        _drop(values, [marker for marker in _MARKERS if marker < 0])
        problems += _faults(table, columns, values < 0, "is negative, so it is not linear. Give --unit db.")
        with np.errstate(divide="ignore", invalid="ignore"):
            values = np.where(values > 0, 10 * np.log10(values), np.nan)
        table.notes.append(f"Converted {name} from {'a linear ratio' if written == 'linear' else written} to decibels.")
    else:
        _drop(values, _MARKERS)
        _treat_zeros(table, name, values, measure, zeros)
    values += {"w": 30, "dbw": 30}.get(written, 0)
    low, high = _PLAUSIBLE[measure]
    remedy = f"is not plausible as {MEANINGS[measure]}. Give --unit if it is something else, or empty the cell."
    if problems := problems + _faults(table, columns, (values < low) | (values > high), remedy):
        raise InputError(*problems)
    return Levels(measure=measure, values=values)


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

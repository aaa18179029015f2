"""A long column of numbers, read without a Python loop over the rows."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from netalloc.arrays import Floats
from netalloc.errors import quote
from netalloc.files.quantities import NO_VALUE, decimal_marks, split_quantity, squash, tidy
from netalloc.files.tables.body import Strings, on_all_cores
from netalloc.files.tables.table import Table

NO_REPORT = NO_VALUE | {
    "inf",
    "-inf",
    "+inf",
    "infinity",
    "-infinity",
    "-nan",
    "nil",
    "n/e",
    "/0",
    "#div/0!",
    "missing",
    "invalid",
    "unknown",
}
_PLAIN = r"^[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?$"


class Numbers(NamedTuple):
    values: Floats  # NaN for no report
    units: set[str]  # written in the cells
    problems: list[str]


def without_markers(text: Strings, sample: list[str]) -> Iterator[Strings]:
    """The column as it is, if that may do, and then with nulls for "no report"."""
    seen = {cell for cell in sample if cell.casefold() in NO_REPORT}
    if not seen:
        yield text
    text = pc.utf8_trim_whitespace(text)
    yield pc.if_else(pc.is_in(text, pa.array(sorted(seen | NO_VALUE))), None, text)


def read_numbers(table: Table, at: int) -> Numbers:
    """A lone point or comma is the decimal mark, unless the column or the user says otherwise."""
    sample, text = table.sample(at), table.columns[at]
    marks = {table.decimal} if table.decimal else decimal_marks(sample) if "," in "".join(sample) else {"."}
    decimal = "," if marks == {","} or (not marks and any("," in cell for cell in sample)) else "."
    if decimal == ",":  # swap the marks, so that a point cannot pass for a decimal one
        text = pc.replace_substring(pc.replace_substring(text, ".", "'"), ",", ".")
    for reading in without_markers(text, sample):
        with suppress(pa.ArrowInvalid):
            return Numbers(values=_finite(on_all_cores(pc.cast, reading, pa.float64())), units=set(), problems=[])
    text = pc.replace_substring(pc.utf8_trim_whitespace(text), "−", "-")
    plain = pc.match_substring_regex(text, _PLAIN)
    numbers = Numbers(values=_finite(pc.cast(pc.if_else(plain, text, None), pa.float64())), units=set(), problems=[])
    rest = np.flatnonzero(~plain.to_numpy())
    codes, distinct = pd.factorize(table.text(at).take(rest).to_pandas())
    parsed = np.full(len(distinct), np.nan)
    for code, cell in enumerate(distinct):
        try:
            if tidy(cell).casefold() not in NO_REPORT:
                value, unit = split_quantity(cell, decimal)
                parsed[code] = float(value)
                numbers.units.update([squash(unit) or unit] if unit else [])
        except ValueError as error:
            rows = rest[codes == code][:50]
            numbers.problems.extend(f"{table.at(row, at)}: {quote(cell)} {error}" for row in rows)
            if len(numbers.problems) > 200:
                break
    numbers.values[rest] = np.where(np.isfinite(parsed), parsed, np.nan)[codes]
    return numbers


def doubtful_marks(table: Table, at: int) -> list[str]:
    """The fault of a column that may run to thousands, if nothing shows what the mark in 1,234 or 1.234 is."""
    mark = "." if table.delimiter == ";" else ","
    if (
        table.decimal
        or decimal_marks(table.sample(at))
        or not pc.any(pc.match_substring(table.columns[at], mark)).as_py()
    ):
        return []
    if decimal_marks(set(cells := table.text(at).to_pylist())):
        return []
    for row, cell in enumerate(cells):
        try:
            if mark in cell and cell.casefold() not in NO_REPORT:
                split_quantity(cell, None)
        except ValueError as error:
            return [f"{table.at(row, at)}: {quote(cell)} {error}"]
    return []


def _finite(values: Strings) -> Floats:
    array = values.to_numpy()
    return (
        np.require(array, requirements="W") if np.isfinite(array).all() else np.where(np.isfinite(array), array, np.nan)
    )


def held(values: Floats) -> Floats:
    """Each NaN takes the last value before it, or at the start the first."""
    return np.asarray(pd.Series(values).ffill().bfill()) if np.isnan(values).any() else values

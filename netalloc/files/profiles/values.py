"""A profile's column of values: its numbers, the units written with them, and what looks like a placeholder."""

import math
import re
from typing import NamedTuple

import numpy as np

from netalloc.arrays import Floats
from netalloc.errors import InputError, count, listing, quote
from netalloc.files.profiles.units import PRICE_WORDS, is_money, price_unit
from netalloc.files.quantities import NO_VALUE, tidy
from netalloc.files.tables.numbers import doubtful_marks, read_numbers
from netalloc.files.tables.table import Table
from netalloc.files.traces.column_roles import spaced

_BRACKETED = re.compile(r"([€$£¥]?) ?\(([^()+-]+)\)(.*)")  # negative, as accounts write it
_CELL = re.compile(
    r"(?P<sign>[-+]?) ?(?P<money>[€$£¥]?) ?(?P<number>[-+]?[.,]?\d[\d.,' _]*(?:[eE][-+]?\d+)?(?:-(?!\S))?)(?P<unit>.*)"
)
_UNIT_HEADING = re.compile(
    rf"(?:(?:{PRICE_WORDS}|value|energy) )?"
    r"(?:(?:measure )?units?|uom|currency|einheit|währung|unité)(?: of \w+| name| code)?"
)
_DATA = re.compile(r"([kKmMgGtT]?)(i?)(B|b|[Bb]ytes?|[Bb]its?)(ps|/s)?")
_PERCENT = re.compile(r"(?i)%|percent|(?<![a-z])pct")
_PLACEHOLDER = re.compile(r"9{3,}(\.9+)?|3276[78]|65535|214748364[78]|4294967295")
_DWARFED = 1 / 3  # of a placeholder


class Values(NamedTuple):
    values: Floats  # NaN where there is none
    cell_units: list[str]  # with "" if some cells have none
    percent: bool


def unit_columns(table: Table, at: int) -> list[int]:
    """Those that may state the unit of the column `at`, as a field does in JSON."""
    headers = enumerate(table.headers)
    return [other for other, name in headers if other != at and _UNIT_HEADING.fullmatch(spaced(name.split(".")[-1]))]


def _split(cell: str) -> tuple[str, str]:
    """The number and the unit. A cell that is neither is left whole, for the reader of numbers to judge."""
    text = tidy(cell)
    if bracketed := _BRACKETED.fullmatch(text):
        text = "-" + "".join(bracketed.groups())
    found = _CELL.fullmatch(text) if len(text) < 200 else None
    if not found:
        return cell, ""
    money, unit = found["money"], found["unit"].strip()
    return found["sign"] + found["number"].strip(), unit if is_money(price_unit(unit).money) else money + unit


def _data_size(unit: str) -> tuple[float, str] | None:
    """A unit of data's size, and the family within which that holds. Nobody agrees whether Mb is bits or bytes."""
    if not (found := _DATA.fullmatch(unit)):
        return None
    prefix, binary, name, per_second = found.groups()
    size = (1024 if binary else 1000) ** " kmgt".index(prefix.lower() or " ")
    is_bytes = name == "B" or "yte" in name
    return size * (8 if is_bytes else 1), "rate" if per_second else "b" if name == "b" else "size"


def _row_units(table: Table, at: int, own: list[str]) -> list[str]:
    """A cell with no unit of its own takes that of data, or the per cent sign, from a column of units."""
    for other in unit_columns(table, at):
        beside = table.text(other).to_pylist()
        if all(cell.casefold() in NO_VALUE or _data_size(cell) or _PERCENT.fullmatch(cell) for cell in set(beside)):
            return [unit or cell * (cell.casefold() not in NO_VALUE) for unit, cell in zip(own, beside, strict=True)]
    return own


def _in_one_unit(table: Table, at: int, values: Floats, units: list[str]) -> tuple[Floats, list[str]]:
    """Amounts of data are converted to the smallest of their units. Prices are checked where their unit is settled."""
    distinct = sorted({unit for unit, value in zip(units, values, strict=True) if unit or abs(value) > 0})
    written = [unit for unit in distinct if unit]
    if odd := [unit for unit in written if not re.match(r"[^\W\d]|[€£$¥¢/]", unit)]:
        raise InputError(f"{table.at(None, at)}: {quote(odd[0])} follows a number, and is no unit. Remove it.")
    if len(distinct) < 2 or all(is_money(unit) or price_unit(unit).kwh for unit in written):
        return values, distinct
    words = re.findall(r"[A-Za-z/]+", f"{table.headers[at]} {table.units[at]}")
    column_unit = next((word for word in reversed(words) if _data_size(word)), "")
    sizes = {unit: size for unit in distinct if (size := _data_size(unit or column_unit))}
    if len(sizes) < len(distinct) or len({family for _, family in sizes.values()}) > 1:
        found = listing(written) + " and in no unit" * ("" in distinct)
        raise InputError(f"{table.at(None, at)}: the cells are in {found}. Use one unit.")
    least = min(sizes, key=lambda unit: sizes[unit])
    table.notes.append(f"Converted {listing(written)} to {least or column_unit}. A kB is 1,000 bytes, and a KiB 1,024.")
    factors = np.array([sizes.get(unit, sizes[least])[0] for unit in units]) / sizes[least][0]
    return values * factors, [least or column_unit]


def _check_placeholders(table: Table, at: int, values: Floats) -> None:
    """9999 is also the real cap of some markets, so it is refused only where it dwarfs the other values."""
    sizes = np.abs(values)
    marks = [one for one in np.unique(values[sizes >= 999]).tolist() if _PLACEHOLDER.fullmatch(f"{abs(one):.12g}")]
    others = values[np.isfinite(values) & ~np.isin(values, marks)]
    for mark in marks:
        if (np.abs(others - mark) < 0.1 * abs(mark)).any():
            continue
        rows = np.flatnonzero(values == mark)
        seen = f"{table.at(rows[0], at)}: {mark:.12g} looks like a placeholder ({count(len(rows), 'row')} in all)"
        if len(others) and (others / mark).max() < _DWARFED:
            raise InputError(
                f"{seen}. Remove such rows, or give their values. If it is a true value, write "
                f"{math.trunc(mark) - math.copysign(2, mark):.12g} for it."
            )
        table.warnings.append(f"{seen}, but was read as a value. If it is none, remove such rows or give their values.")


def read_values(table: Table, at: int) -> Values:
    cells = table.text(at).to_pylist()
    split = {cell: _split(cell) for cell in set(cells)}
    bare = table.with_cells(at, [split[cell][0] for cell in cells])
    values, _, problems = read_numbers(bare, at)
    if problems := problems or doubtful_marks(bare, at):
        raise InputError(*problems)
    _check_placeholders(table, at, values)
    units = _row_units(table, at, [split[cell][1] for cell in cells])
    percents = {unit for unit in set(units) if _PERCENT.fullmatch(unit)}
    headed = bool(_PERCENT.search(table.headers[at] + table.units[at]))
    values = np.where(np.array([headed or unit in percents for unit in units]), values / 100, values)
    values, distinct = _in_one_unit(table, at, values, ["" if unit in percents else unit for unit in units])
    return Values(values=values, cell_units=distinct, percent=headed or bool(percents))
